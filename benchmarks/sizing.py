"""How long `size` takes with its recommendation, and how the reading of a log grows with its rows.

It fails where a budget is missed.
"""

import datetime
import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import lpagv
from benchmarks.charts import write_chart
from benchmarks.harness import ROOT, lpagv_run, plant_file, seconds_of

_PLACES, _ORDERS = 50, 100_000
_HALL_METRES, _MEAN_GAP_SECONDS = 150, 20
_SPEED, _HANDLING = "60 m/min", "1 min"
_BUDGETS = {"five-stations": 6, "chart-40": 60, "300 places": 60, "log": 60}  # seconds
_MOST_READING_RATIO = 12  # for ten times the rows


def write_hall(file: Path, rng: np.random.Generator) -> None:
    points = rng.uniform(0, _HALL_METRES, (_PLACES, 2))
    metres = np.abs(points[:, None] - points).sum(axis=2) + 1
    rows = [f"P{i},P{j},{metres[i, j]:.1f}" for i in range(_PLACES) for j in range(_PLACES) if i != j]
    file.write_text("\n".join(["From,To,Distance (m)", *rows]))


def write_log(file: Path, orders: int, rng: np.random.Generator) -> None:
    """Between all pairs of places, unsorted, and with the extra columns of an export."""
    seconds, origins = rng.integers(0, orders * _MEAN_GAP_SECONDS, orders), rng.integers(0, _PLACES, orders)
    destinations, start = (
        (origins + rng.integers(1, _PLACES, orders)) % _PLACES,
        datetime.datetime(2031, 5, 6),
    )
    with file.open("w") as out:
        out.write("Order no;Created;Source;Destination;Weight (kg);Priority\n")
        for n, second in enumerate(seconds.tolist()):
            created = start + datetime.timedelta(seconds=second)
            out.write(
                f"{70_000 + n};{created:%d.%m.%Y %H:%M:%S};P{origins[n]};P{destinations[n]};{n % 700};{n % 3}\n"
            )


def _sized(*arguments: object) -> dict[str, Any]:
    run = lpagv_run("size", *arguments, repeats=3)
    result = json.loads(run.output)
    by_rule = {row["policy"]: row["agvs"] for row in result["by_rule"]}
    return {"seconds": run.seconds, "recommended_agvs": result["recommended_agvs"], "by_rule": by_rule}


def _reading_seconds(log: Path, hall: Path) -> float:
    with warnings.catch_warnings(action="ignore", category=lpagv.LpagvWarning):
        return seconds_of(lambda: lpagv.load(log, agvs=1, travel=hall, speed=_SPEED, handling=_HANDLING))


def measure() -> dict[str, Any]:
    rng, five_stations = np.random.default_rng(0), ROOT / "tests" / "cases" / "five-stations.toml"
    lpagv_run("size", five_stations)  # warms the cache
    with tempfile.TemporaryDirectory() as folder:
        hall, log, long_log = (Path(folder) / f"{name}.csv" for name in ("hall", "log", "long-log"))
        write_hall(hall, rng)
        write_log(log, _ORDERS, rng)
        write_log(long_log, 10 * _ORDERS, rng)
        sized = {
            "five-stations": _sized(five_stations),
            "chart-40": _sized(plant_file("chart-40")),
            "300 places": _sized(write_chart(Path(folder) / "chart.toml", places=300, busy_agvs=110)),
            "log": _sized(log, "--travel", hall, "--speed", _SPEED, "--handling", _HANDLING),
        }
        reading = [_reading_seconds(file, hall) for file in (log, long_log)]
    figures = {"size": sized, "reading_seconds": reading, "reading_ratio": reading[1] / reading[0]}
    too_slow = any(sized[name]["seconds"] > budget for name, budget in _BUDGETS.items())
    if too_slow or reading[1] > _MOST_READING_RATIO * reading[0]:
        raise RuntimeError(f"A budget is missed: {figures}")
    return figures
