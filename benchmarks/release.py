"""Whole commands, side by side with the release. It fails where a budget is missed.

It takes the release from git, and runs both under this Python and its libraries, by turns. The log of a real cross-dock
is not shipped: `LPAGV_CROSS_DOCK` names a folder with its `orders-8.csv` and `times-8.csv`.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.charts import write_chart
from benchmarks.harness import ROOT, plant_file, python
from benchmarks.sizing import write_hall, write_log
from lpagv.formats import FORMAT

RELEASE = "cf014c1"
_DATA = ROOT / "scenarios" / "data"
_FIRST_COMMAND = (
    *("size", _DATA / "loads.xlsx", "--travel", _DATA / "distances.csv"),
    *("--speed", "50 m/min", "--handling", "1 min", "--per", "8 h"),
)
_MOST_RATIOS = {
    "first answer": 2.5,
    "shop": 0.5,
    "30 places": 0.2,
    "cross-dock": 0.2,
    "bench-1m": 1.15,
    "log": 1,
}
# On a virtual machine, memory that was just freed is quicker to touch. That favours the smaller of two processes.
_IDLE_SECONDS = 3
_MOST_HELP_SECONDS = 0.15
_MOST_SECONDS_TO_THE_PROOF = 1


def _seconds(checkout: Path, arguments: tuple[object, ...], cache: Path) -> float:
    run = python("-m", "lpagv", *arguments, checkout=checkout, NUMBA_CACHE_DIR=str(cache))
    if not run.output:
        raise RuntimeError(f"lpagv {arguments} failed in {checkout}")
    return run.seconds


def _by_turns(
    release: Path, arguments: tuple[object, ...], turns: int, *, cold: bool = False, pause: float = 0
) -> dict[str, float]:
    """Medians. An untimed run of each comes first, for the caches of bytecode and of machine code."""
    checkouts, seconds = {"release": release, "now": ROOT}, {"release": [], "now": []}
    for name, checkout in checkouts.items():
        _seconds(checkout, arguments, release / f"cache-{name}")
    for turn in range(turns):
        for name, checkout in checkouts.items():
            time.sleep(pause)
            cache = f"cache-{name}-{turn}" if cold else f"cache-{name}"
            seconds[name].append(_seconds(checkout, arguments, release / cache))
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    return medians | {"ratio": medians["now"] / medians["release"]}


def _seconds_to_the_proof(cache: Path) -> float:
    """Until the first command says what is proven."""
    command, began = [sys.executable, "-m", "lpagv", *_FIRST_COMMAND], time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, cwd=ROOT, env=environment
    ) as process:
        line, seconds = process.stderr.readline(), time.perf_counter() - began
        process.communicate()
    if "(proven)" not in line:
        raise RuntimeError(f"The first line is not the proof: {line}")
    return seconds


def measure() -> dict[str, Any]:
    archive = subprocess.check_output(["git", "archive", RELEASE, "lpagv"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release := Path(folder), filter="data")
        chart = write_chart(release / "chart.toml", places=30, busy_agvs=20)
        # The release would refuse the newest format.
        chart.write_text(chart.read_text().replace(f"format = {FORMAT}", ""))
        write_hall(hall := release / "hall.csv", rng := np.random.default_rng(0))
        write_log(orders := release / "orders.csv", 400_000, rng)
        commands = {
            "log": _by_turns(
                release, ("check", orders, "--travel", hall, "--speed", "1 m/s", "--agvs", 9), 3
            ),
            "first answer": _by_turns(release, _FIRST_COMMAND, 5, cold=True),
            "shop": _by_turns(release, _FIRST_COMMAND, 7),
            "30 places": _by_turns(release, ("size", chart), 3),
            "bench-1m": _by_turns(release, ("solve", plant_file("bench-1m")), 11, pause=_IDLE_SECONDS),
            "example-1": _by_turns(release, ("solve", ROOT / "scenarios" / "example-1.toml"), 21),
            "--help": _by_turns(release, ("--help",), 21),
        }
        if dock := os.environ.get("LPAGV_CROSS_DOCK"):
            log, times = (Path(dock).resolve() / f"{name}-8.csv" for name in ("orders", "times"))
            arguments = ("size", log, "--travel", times, "--handling", "90 s", "--per", "72 h")
            commands["cross-dock"] = _by_turns(release, arguments, 3)
        proof = _seconds_to_the_proof(release / "empty")
    figures = {"release": RELEASE, "seconds": commands, "seconds_to_the_proof": proof}
    too_slow = any(times["ratio"] > _MOST_RATIOS.get(name, inf) for name, times in commands.items())
    if too_slow or commands["--help"]["now"] > _MOST_HELP_SECONDS or proof > _MOST_SECONDS_TO_THE_PROOF:
        raise RuntimeError(f"A budget is missed: {figures}")
    return figures
