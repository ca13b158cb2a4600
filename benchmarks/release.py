"""The first answer, warm answers and start-up, side by side with the release. It lists the budgets that are missed.

It takes the release from git, and runs both under this Python and its libraries, by turns.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.harness import ROOT, python

RELEASE = "cbc4c8a"
_DATA, _CASES = ROOT / "scenarios" / "data", ROOT / "tests" / "cases"
_FIRST_COMMAND = (
    *("size", _DATA / "loads.xlsx", "--travel", _DATA / "distances.csv"),
    *("--speed", "50 m/min", "--handling", "1 min", "--per", "8 h"),
)
_MOST_RATIOS = {"first answer": 0.5, "five-stations": 1.0, "twelve-places": 1.0, "example-1": 0.7}
_MOST_HELP_SECONDS = 0.15


def _seconds(checkout: Path, arguments: tuple[object, ...], cache: Path) -> float:
    run = python("-m", "lpagv", *arguments, checkout=checkout, NUMBA_CACHE_DIR=str(cache))
    if not run.output:
        raise RuntimeError(f"lpagv {arguments} failed in {checkout}")
    return run.seconds


def _by_turns(
    release: Path, arguments: tuple[object, ...], turns: int, *, cold: bool = False
) -> dict[str, float]:
    """Medians. An untimed run of each comes first, for the caches of bytecode and of machine code."""
    checkouts, seconds = {"release": release, "now": ROOT}, {"release": [], "now": []}
    for name, checkout in checkouts.items():
        _seconds(checkout, arguments, release / f"cache-{name}")
    for turn in range(turns):
        for name, checkout in checkouts.items():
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
        commands = {
            "first answer": _by_turns(release, _FIRST_COMMAND, 5, cold=True),
            "five-stations": _by_turns(release, ("size", _CASES / "five-stations.toml"), 9),
            "twelve-places": _by_turns(release, ("size", _CASES / "twelve-places.toml"), 7),
            "example-1": _by_turns(release, ("solve", ROOT / "scenarios" / "example-1.toml"), 21),
            "--help": _by_turns(release, ("--help",), 21),
        }
        proof = _seconds_to_the_proof(release / "empty")
    missed = [name for name, most in _MOST_RATIOS.items() if commands[name]["ratio"] > most]
    if commands["--help"]["now"] > _MOST_HELP_SECONDS:
        missed.append("--help")
    return {"release": RELEASE, "seconds": commands, "seconds_to_the_proof": proof, "missed": missed}
