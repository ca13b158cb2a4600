"""How long the README's test command takes with an empty cache, and `.ci/run`. It fails where a budget is missed."""

import subprocess
import tempfile
from typing import Any

from benchmarks.harness import ROOT, python, seconds_of

_BUDGETS = {"pytest": 5 * 60, "ci": 15 * 60}  # seconds


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as cache:
        tests = python("-m", "pytest", NUMBA_CACHE_DIR=cache)
    if not tests.output:
        raise RuntimeError("The tests fail.")
    ci = seconds_of(lambda: subprocess.run(["bash", ".ci/run"], cwd=ROOT, check=True), repeats=1)
    figures = {"seconds": {"pytest": tests.seconds, "ci": ci}, "outcome": tests.output.splitlines()[-1]}
    if any(figures["seconds"][name] > budget for name, budget in _BUDGETS.items()):
        raise RuntimeError(f"A budget is missed: {figures}")
    return figures
