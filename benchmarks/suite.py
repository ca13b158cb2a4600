"""How long `.ci/run` takes, and within it the README's test command, which begins there with an empty cache."""

import re
import subprocess
import time
from typing import Any

from benchmarks.harness import ROOT

_BUDGETS = {"newest": 4 * 60, "all": 12 * 60}  # seconds


def measure() -> dict[str, Any]:
    began = time.perf_counter()
    ran = subprocess.run(["bash", ".ci/run"], cwd=ROOT, stdout=subprocess.PIPE, text=True)
    ended = time.perf_counter() - began
    print(ran.stdout)
    ran.check_returncode()
    lowest, newest, slow = map(int, re.findall(r"^== After (\d+) s", ran.stdout, re.MULTILINE))
    seconds = {
        "installs and lint": lowest,
        "lowest": newest - lowest,
        "newest": slow - newest,
        "slow": ended - slow,
        "all": ended,
    }
    return {"seconds": seconds, "missed": [name for name, most in _BUDGETS.items() if seconds[name] > most]}
