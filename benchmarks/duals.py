"""What derivatives and binding targets cost, against one full solve in the same warm process and as whole processes."""

import tempfile
from pathlib import Path
from typing import Any

import lpagv
from benchmarks.harness import lpagv_run, plant_file, seconds_of
from lpagv.output.files.scenario import write_scenario


def measure() -> dict[str, Any]:
    plant = lpagv.load(plant_file("bench-201k"))
    made = lpagv.solve(plant).stations.throughput
    bound = plant
    for i in (3, 4):  # halfway from what each makes to its machine's capacity
        station = plant.stations[i]
        bound = bound.with_station(
            station.name, min_throughput=(made[i] + 1 / station.processing_time.mean) / 2
        )
    solution = lpagv.solve(bound)
    if solution.status != "optimal" or (solution.stations.target_price < 0).sum() != 2:
        raise RuntimeError("The two targets do not bind.")
    full = seconds_of(lambda: lpagv.solve(plant), 5)
    derivatives = seconds_of(lambda: lpagv.sensitivity(plant, steps=False), 5)
    targets = seconds_of(lambda: lpagv.solve(bound), 5)
    with tempfile.TemporaryDirectory() as scratch:
        write_scenario(bound, file := Path(scratch) / "bound.toml")
        whole, whole_targets = (
            lpagv_run("solve", one, repeats=5) for one in (plant_file("bench-201k"), file)
        )
    return {
        "full_solve_seconds": full,
        "derivatives_ratio": derivatives / full,
        "two_targets_ratio": targets / full,
        "two_targets_ratio_of_whole_processes": whole_targets.seconds / whole.seconds,
    }
