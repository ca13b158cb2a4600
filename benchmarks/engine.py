"""lpagv, Storm and cold HiGHS on the same plants, each as a whole process."""

import json
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import lpagv
from benchmarks.harness import RESULTS, Run, lpagv_run, plant_file, python
from benchmarks.peers import prism
from benchmarks.prism import prism_of_flows

PLANTS = ("example-1", "bench-4k", "bench-29k", "bench-99k", "bench-201k", "bench-1m", "bench-19m")
HIGHS_SECONDS = 15
_QUICK_SECONDS = 15  # a run of Storm this short is repeated as often as ours
GAIN_ONLY = "lpagv --gain-only"
OURS = ("lpagv", GAIN_ONLY)
_PEERS = {"storm": 1e-6, "highs": 1e-7}  # their default tolerances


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


def warm_up() -> None:
    """Fills the cache of machine code."""
    lpagv_run("solve", plant_file("stiff"), "--method", "iterative")


def rows_of(
    name: str, scratch: Path, repeats: int, storm: float = 0, highs: float = 0
) -> list[dict[str, Any]]:
    """`storm` and `highs` are the seconds that each peer may take."""
    file = plant_file(name)
    plant = lpagv.load(file)
    rows = [
        row(name, GAIN_ONLY, lpagv_run("solve", file, "--gain-only", repeats=repeats)),
        row(name, "lpagv", lpagv_run("solve", file, repeats=repeats)),
    ]
    if storm:
        text, shift = (prism if plant.network.is_star else prism_of_flows)(plant)
        (scratch / "plant.prism").write_text(text)
        ask = partial(python, "-m", "benchmarks.peers", "storm", scratch / "plant.prism", limit=storm)
        if (run := ask()).seconds < _QUICK_SECONDS:
            run = sorted([run, *(ask() for _ in range(repeats - 1))])[repeats // 2]
        if not run.output and run.seconds < storm:
            raise RuntimeError(f"Storm failed on {name}")
        rows.append(row(name, "storm", run, _PEERS["storm"], shift))
    if highs:
        lpagv_run("export", file, scratch / "plant.mps")
        run = python("-m", "benchmarks.peers", "highs", scratch / "plant.mps", limit=highs)
        rows.append(row(name, "highs", run, _PEERS["highs"]))
    for other in rows:
        if other["gain"] is not None and abs(other["gain"] / rows[0]["gain"] - 1) > 10 * other["tolerance"]:
            raise RuntimeError(f"The gains disagree: {rows[0]} and {other}")
    return rows


def _draw(rows: list[dict[str, Any]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    styles = {"highs": ("#E69F00", "^"), "storm": ("#CC79A7", "s"), "lpagv": ("#0072B2", "o")}
    for tool, (colour, marker) in (styles | {GAIN_ONLY: ("#56B4E9", ".")}).items():
        points = [(r["states"], r["seconds"]) for r in rows if r["tool"] == tool and r["gain"] is not None]
        label = {"highs": f"cold HiGHS (stopped at {HIGHS_SECONDS} s)", "storm": "Storm"}.get(tool, tool)
        axes.loglog(*zip(*points, strict=True), color=colour, marker=marker, label=label)
    axes.set(xlabel="States", ylabel="Whole process (s)")
    axes.legend(frameon=False)
    RESULTS.mkdir(parents=True, exist_ok=True)
    figure.savefig(RESULTS / "engine.png", dpi=110)


def _run(rows: list[dict[str, Any]], plant: str, tool: str) -> dict[str, Any]:
    return next(r for r in rows if (r["plant"], r["tool"]) == (plant, tool))


def ratio(rows: list[dict[str, Any]], plant: str, tool: str) -> float:
    """How many times as long Storm takes."""
    return float(_run(rows, plant, "storm")["seconds"] / _run(rows, plant, tool)["seconds"])


def per_state(rows: list[dict[str, Any]], plant: str, other: str, tool: str) -> float:
    """The time per state of one plant over that of another."""
    top, bottom = (
        run["seconds"] / run["states"] for run in (_run(rows, name, tool) for name in (plant, other))
    )
    return float(top / bottom)


def measure() -> dict[str, Any]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        first, second = (
            lpagv_run("solve", plant_file("bench-29k"), NUMBA_CACHE_DIR=scratch) for _ in range(2)
        )
        warm_up()
        for name in PLANTS:
            states = lpagv.check(lpagv.load(plant_file(name))).states
            repeats, storm = (3, 600) if states < 2_000_000 else (1, 0)
            rows += rows_of(name, Path(scratch), repeats, storm, HIGHS_SECONDS * (states < 30_000))
    _draw(rows)
    return {
        "compile_seconds": first.seconds - second.seconds,
        "times_faster_than_storm_on_1m": {t: ratio(rows, "bench-1m", t) for t in OURS},
        "time_per_state_19m_over_1m": {t: per_state(rows, "bench-19m", "bench-1m", t) for t in OURS},
        "bytes_per_state_19m": rows[-1]["peak_bytes"] / rows[-1]["states"],
        "runs": rows,
    }
