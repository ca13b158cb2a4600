import sys
from importlib import import_module

from benchmarks.harness import record

USUAL = (
    "release",
    "simulator",
    "small",
    "engine",
    "shops",
    "slow_modes",
    "sharing",
    "duals",
    "batch",
    "floor",
    "wide",
    "flows",
    "sizing",
    "purchase",
    "calibration",
    "tours",
    "traffic",
    "page",
)
NAMES = (*USUAL, "huge", "suite")

for name in sys.argv[1:] or USUAL:
    if name not in NAMES:
        sys.exit(f"There is no benchmark {name}. Choose from: {', '.join(NAMES)}.")
    record(name, import_module(f"benchmarks.{name}").measure())
