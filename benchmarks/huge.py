"""One full solve of 43 million states. It takes minutes and about 9 GB, so it runs only when named."""

from typing import Any

from benchmarks.engine import row
from benchmarks.harness import lpagv_run, plant_file


def measure() -> dict[str, Any]:
    return row("bench-43m", "lpagv", lpagv_run("solve", plant_file("bench-43m"), "--method", "iterative"))
