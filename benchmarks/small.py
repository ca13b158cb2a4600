"""What the starting basis saves, and what a small solve costs beyond its imports."""

import statistics
from typing import Any

import lpagv
from benchmarks.harness import lpagv_run, plant_file, python, seconds_of
from lpagv.model.plant_model import Model
from lpagv.smdp import linear
from lpagv.smdp.direct import lp


def measure() -> dict[str, Any]:
    process = Model.of(lpagv.load(plant_file("bench-4k"))).process
    program = lp.program(process, process.states, process.reward_scale)
    cold = seconds_of(lambda: linear.maximise(program), repeats=1)
    warm = seconds_of(lambda: linear.maximise(program, lp.starting_basis(process)))
    imports = statistics.median(
        python("-c", "import numpy, scipy.sparse, pulp, highspy").seconds for _ in range(7)
    )
    example = lpagv_run("solve", plant_file("example-1"), repeats=7).seconds
    return {
        "bench-4k": {"cold_seconds": cold, "basis_and_solve_seconds": warm, "speed_up": cold / warm},
        "example-1": {"import_seconds": imports, "solve_seconds": example, "ratio": example / imports},
    }
