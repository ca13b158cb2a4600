"""lpagv, Storm and cold HiGHS on the same plants, each as a whole process."""

import json
import tempfile
from pathlib import Path
from typing import Any

import lpagv
from benchmarks.harness import RESULTS, Run, lpagv_run, plant_file, python
from benchmarks.peers import prism

PLANTS = ("example-1", "bench-4k", "bench-29k", "bench-99k", "bench-201k", "bench-1m", "bench-19m")
HIGHS_SECONDS = 40
# The largest plant that each peer is given, and its default tolerance.
_PEERS = {"storm": (2_000_000, 1e-6), "highs": (30_000, 1e-7)}


def row(name: str, tool: str, run: Run, tolerance: float = 1e-8, shift: float = 0.0) -> dict[str, Any]:
    plan = lpagv.check(lpagv.load(plant_file(name)), method="iterative" if "43m" in name else "auto")
    result = json.loads(run.output.splitlines()[-1] if tool in _PEERS else run.output) if run.output else {}
    figures = {"plant": name, "states": plan.states, "tool": tool, "tolerance": tolerance}
    figures |= {"seconds": round(run.seconds, 3), "peak_bytes": run.peak_bytes}
    figures["gain"] = result["gain"] - shift if result else None
    if tool not in _PEERS:
        if result["status"] != "optimal":
            raise RuntimeError(f"{name} was not solved to optimality")
        figures |= {"method": result["method"], "gain_bounds": result["gain_bounds"]}
        figures["predicted_bytes"] = plan.memory_bytes
    return figures


def _rows(name: str, scratch: Path) -> list[dict[str, Any]]:
    file = plant_file(name)
    plant = lpagv.load(file)
    states = lpagv.check(plant).states
    repeats = 5 if states < 2_000_000 else 1
    rows = [
        row(name, "lpagv --gain-only", lpagv_run("solve", file, "--gain-only", repeats=repeats)),
        row(name, "lpagv", lpagv_run("solve", file, repeats=repeats)),
    ]
    if states <= _PEERS["storm"][0]:
        text, shift = prism(plant)
        (scratch / "plant.prism").write_text(text)
        run = python("-m", "benchmarks.peers", "storm", scratch / "plant.prism")
        rows.append(row(name, "storm", run, _PEERS["storm"][1], shift))
    if states <= _PEERS["highs"][0]:
        lpagv_run("export", file, scratch / "plant.mps")
        run = python("-m", "benchmarks.peers", "highs", scratch / "plant.mps", limit=HIGHS_SECONDS)
        rows.append(row(name, "highs", run, _PEERS["highs"][1]))
    for other in rows:
        if other["gain"] is not None and abs(other["gain"] / rows[0]["gain"] - 1) > 10 * other["tolerance"]:
            raise RuntimeError(f"The gains disagree: {rows[0]} and {other}")
    return rows


def _draw(rows: list[dict[str, Any]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    styles = {"highs": ("#E69F00", "^"), "storm": ("#CC79A7", "s"), "lpagv": ("#0072B2", "o")}
    for tool, (colour, marker) in (styles | {"lpagv --gain-only": ("#56B4E9", ".")}).items():
        points = [(r["states"], r["seconds"]) for r in rows if r["tool"] == tool and r["gain"] is not None]
        label = {"highs": f"cold HiGHS (stopped at {HIGHS_SECONDS} s)", "storm": "Storm"}.get(tool, tool)
        axes.loglog(*zip(*points, strict=True), color=colour, marker=marker, label=label)
    axes.set(xlabel="States", ylabel="Whole process (s)")
    axes.legend(frameon=False)
    RESULTS.mkdir(parents=True, exist_ok=True)
    figure.savefig(RESULTS / "engine.png", dpi=110)


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        first, second = (
            lpagv_run("solve", plant_file("bench-29k"), NUMBA_CACHE_DIR=scratch) for _ in range(2)
        )
        lpagv_run("solve", plant_file("bench-29k"))  # fills the usual cache
        rows = [entry for name in PLANTS for entry in _rows(name, Path(scratch))]
    _draw(rows)
    seconds = {(r["plant"], r["tool"]): r["seconds"] for r in rows}
    per_state = {(r["plant"], r["tool"]): r["seconds"] / r["states"] for r in rows}
    ours = ("lpagv --gain-only", "lpagv")
    return {
        "compile_seconds": first.seconds - second.seconds,
        "times_faster_than_storm_on_1m": {
            t: seconds["bench-1m", "storm"] / seconds["bench-1m", t] for t in ours
        },
        "time_per_state_19m_over_1m": {t: per_state["bench-19m", t] / per_state["bench-1m", t] for t in ours},
        "bytes_per_state_19m": rows[-1]["peak_bytes"] / rows[-1]["states"],
        "runs": rows,
    }
