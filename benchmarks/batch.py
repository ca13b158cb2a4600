"""How a study of the paper's size scales with cores and with cases."""

import tempfile
from pathlib import Path
from typing import Any

from benchmarks.harness import plant_file, python

# The peak of the parent alone. The operating system's figure for a process may be that of one of its workers.
_RUN = (
    "import resource, sys, lpagv; result = lpagv.batch(sys.argv[1], sys.argv[2], jobs=int(sys.argv[3]));"
    "assert set(result.statuses) == {'optimal'}; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)"
)


def _run(cases: int, jobs: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch) / "study.toml"
        study.write_text(
            f"scenarios = ['{plant_file('example-1')}']\n[vary]\n"
            "'stations.W1.delivery_time' = { from = 0.1, to = 0.5, steps = 20 }\n"
            f"'stations.W2.processing_time' = {{ from = 0.8, to = 1.6, steps = {cases // 20} }}\n"
        )
        run = python("-c", _RUN, study, Path(scratch) / "out", jobs)
    return {"cases": cases, "jobs": jobs, "seconds": run.seconds, "parent_peak_bytes": int(run.output)}


def measure() -> dict[str, Any]:
    one, two, many = _run(1000, 1), _run(1000, 2), _run(10_000, 2)
    return {
        "speed_up_on_two_cores": one["seconds"] / two["seconds"],
        "time_per_case_10000_over_1000": many["seconds"] / two["seconds"] / 10,
        "parent_memory_10000_over_1000": many["parent_peak_bytes"] / two["parent_peak_bytes"],
        "runs": [one, two, many],
    }
