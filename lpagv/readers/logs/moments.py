"""Tells a log's columns of moments, such as starts and ends, from those of durations."""

import datetime
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from lpagv.errors import InputError, shown
from lpagv.plant import units
from lpagv.readers.logs.stamps import stamp
from lpagv.readers.tables.cells import text_of
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.merges import NumberedRow
from lpagv.readers.tables.sheet import SAMPLE_ROWS, SheetTable

_WHEN = (
    "(?:actual|job|cycle|process|operation|op|date|time|stamp|ts|at|utc|"
    "zeit|punkt|datum|uhrzeit|日時|時刻|時間|日)*"
)
ENDS = {
    "start": f"{_WHEN}(?:start(?:ed)?|beginn?|anfang|von|開始){_WHEN}",
    "end": f"{_WHEN}(?:end(?:ed?)?|finish(?:ed)?|stop(?:ped)?|complet(?:ed?|ion)|bis|終了|完了){_WHEN}",
}
_DURATION = re.compile(
    r"duration|elapsed|cycle|process|run|repair|takt|dauer|zyklus|bearbeit|所要|加工|サイクル"
)
_MOMENT = re.compile(r"stamp$|ofday|uhrzeit|zeitpunkt|時刻|日時")
_DATED_OR_MARKED = re.compile(r"\d[-/.年]\d+[-/.月]\d.*\d[:時]\d|[^\W\d].*\d:\d\d|\d:\d\d.*[^\W\d]")
SERIAL_DATES = range(32_874, 73_051)  # 1990 to 2099
_CLOCK = re.compile(r"\d\d?(?::\d\d){1,2}(?:[.,]\d+)?")
_DAWN = 5 * units.SECONDS["h"]
_MOSTLY = 0.75


def _is_moment(cell: object) -> bool:
    """A time with a date, or with a mark such as PM."""
    if isinstance(cell, str) and _DATED_OR_MARKED.search(cell):
        with suppress(InputError):
            return bool(stamp(cell, "")) and not re.search(r"(?i)\d\d ?h(rs?)?$", cell)
    return isinstance(cell, datetime.datetime) and cell.time() != datetime.time()


def _clock_seconds(table: SheetTable, cell: object, note: str) -> float | None:
    """None where it is not written like a time of day."""
    if not isinstance(cell, datetime.timedelta) and not _CLOCK.fullmatch(text_of(cell)):
        return None
    with suppress(InputError):
        return table.notation.time(cell, note or "h:mm")[0]
    return None


def _are_in_order(seconds: list[float]) -> bool:
    """Mostly, as a log may run over midnight."""
    rises = [later > earlier for earlier, later in pairwise(seconds) if later != earlier]
    return bool(rises) and max(sum(rises), len(rises) - sum(rises)) >= _MOSTLY * len(rises)


def _seem_times_of_day(table: SheetTable, heading: Heading, cells: list[object]) -> bool:
    """These follow one another, or lie in the working day. Measured times seldom do either."""
    seconds = [time for cell in cells if (time := _clock_seconds(table, cell, heading.note)) is not None]
    if len(seconds) < len(cells) or max(seconds) >= units.SECONDS["d"]:
        return False
    if _MOMENT.search(heading.key) or any(re.fullmatch(words, heading.key) for words in ENDS.values()):
        return _are_in_order(seconds) or max(seconds) >= _DAWN
    if _DURATION.search(heading.key):
        return False
    return min(seconds) >= _DAWN or (_are_in_order(seconds) and max(seconds) >= units.SECONDS["h"])


def check_are_durations(
    table: SheetTable, rows: list[NumberedRow], number: int, keys: Mapping[str, Any]
) -> None:
    heading, cells = table.headings[number], [cells[number] for _, cells in rows[:SAMPLE_ROWS]]
    if not cells:
        return
    if all(map(_is_moment, cells)):
        remedy = ""
    elif "unit" not in keys and _seem_times_of_day(table, heading, cells):
        remedy = ' If they are durations, head the column "Duration".'
    else:
        return
    raise InputError(
        f"{table.place}the column {shown(heading.text)} holds times of day, which do not say how long a job took. "
        f"Give each row its start and its end, or add a column of durations and name it with column.{remedy}"
    )


def are_serial_dates(table: SheetTable, start: int, end: int) -> bool:
    """What is left of dates whose cells lost their format."""
    if table.headings[start].note:
        return False
    try:
        days = [table.notation.number(cell) for column in (start, end) for cell in table.sample(column)]
    except InputError:
        return False
    has_fine_fractions = any(round(day, 2) != day for day in days)
    return has_fine_fractions and all(int(day) in SERIAL_DATES for day in days if math.isfinite(day))
