"""Plants with flows and with batteries: beside Storm, and per state against a star. All are whole processes."""

import tempfile
from pathlib import Path
from typing import Any

from benchmarks.engine import GAIN_ONLY, OURS, per_state, ratio, rows_of, warm_up

STORM_SECONDS = 1200
_WITH_STORM = ("battery-away", "shop-3", "shop-3-battery")


def measure() -> dict[str, Any]:
    warm_up()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in (*_WITH_STORM, "shop-4", "bench-1m"):
            repeats = 7 if name in ("battery-away", "shop-3") else 3
            rows += rows_of(name, Path(scratch), repeats, storm=STORM_SECONDS * (name in _WITH_STORM))
    largest = next(r for r in rows if (r["plant"], r["tool"]) == ("shop-4", "lpagv"))
    return {
        "times_faster_than_storm": {name: ratio(rows, name, GAIN_ONLY) for name in _WITH_STORM[1:]},
        "storm_was_stopped_on": [r["plant"] for r in rows if r["gain"] is None],  # so its ratio is a floor
        "time_per_state_battery_over_shop_4": {
            t: per_state(rows, "shop-3-battery", "shop-4", t) for t in OURS
        },
        "time_per_state_shop_4_over_1m": {t: per_state(rows, "shop-4", "bench-1m", t) for t in OURS},
        "bytes_per_state_shop_4": largest["peak_bytes"] / largest["states"],
        "runs": rows,
    }
