"""How long `calibrate` takes on the guide's log, on ten times its rows, and on a million. It fails past a budget."""

import statistics
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.harness import ROOT, lpagv_run
from lpagv.plant.fields import MAX_ORDERS

_FLEET = ROOT / "scenarios" / "data" / "fleet"
_TIMES, _STAMP = ["Created", "Started", "Arrived at source", "Finished"], "%d.%m.%Y %H:%M:%S"
_TURNS = 3
_MOST_SECONDS, _MOST_RATIO = 20, 12


def _longer_log(rows: int, file: Path) -> Path:
    """The same two weeks, again and again."""
    log = pd.read_csv(_FLEET / "missions.csv", sep=";")
    times = log[_TIMES].apply(pd.to_datetime, format=_STAMP)
    copies = (log.assign(**(times + pd.Timedelta(weeks=2 * copy))) for copy in range(rows // len(log) + 1))
    longer = pd.concat(copies, ignore_index=True).head(rows).drop(columns="Mission ID")
    longer.to_csv(file, sep=";", index_label="Mission ID", date_format=_STAMP)
    return file


def measure() -> dict[str, Any]:
    log, travel = _FLEET / "missions.csv", ("--travel", _FLEET / "distances.csv")
    with tempfile.TemporaryDirectory() as folder:
        longer = _longer_log(10 * len(pd.read_csv(log, sep=";")), Path(folder) / "longer.csv")
        # The first turn warms the cache.
        _, *turns = [
            [lpagv_run("calibrate", file, *travel).seconds for file in (log, longer)]
            for _ in range(_TURNS + 1)
        ]
        seconds, ten_times = map(statistics.median, zip(*turns, strict=True))
        longest = lpagv_run("calibrate", _longer_log(MAX_ORDERS, Path(folder) / "longest.csv"), *travel)
    figures = {
        "seconds": seconds,
        "ratio_of_ten_times_the_rows": ten_times / seconds,
        "million_rows": {"seconds": longest.seconds, "peak_bytes": longest.peak_bytes},
    }
    if seconds > _MOST_SECONDS or ten_times > _MOST_RATIO * seconds:
        raise RuntimeError(f"A budget is missed: {figures}")
    return figures
