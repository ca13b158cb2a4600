"""What a battery costs `size`, and how long the report of a purchase takes. It fails where a budget is missed."""

import re
import statistics
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.harness import ROOT, lpagv_run

_FORKLIFTS = ROOT / "tests" / "cases" / "forklifts.toml"
_TURNS = 7
_MOST_RATIO, _MOST_REPORT_SECONDS = 3, 30


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        plain, page = Path(folder) / "plain.toml", Path(folder) / "report.html"
        plain.write_text(re.sub(r"\[battery\][^[]*", "", _FORKLIFTS.read_text()))
        # The first turn warms the cache.
        _, *turns = [
            [lpagv_run("size", file).seconds for file in (_FORKLIFTS, plain)] for _ in range(_TURNS + 1)
        ]
        with_battery, without = map(statistics.median, zip(*turns, strict=True))
        report = lpagv_run("report", _FORKLIFTS, "--out", page, repeats=3).seconds
    figures = {
        "size_seconds": with_battery,
        "ratio_to_no_battery": with_battery / without,
        "report_seconds": report,
    }
    if with_battery > _MOST_RATIO * without or report > _MOST_REPORT_SECONDS:
        raise RuntimeError(f"A budget is missed: {figures}")
    return figures
