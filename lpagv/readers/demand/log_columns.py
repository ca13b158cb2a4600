"""Whether a list of from-to pairs is a log of orders, and which of its columns say what."""

import datetime
import re
from collections import defaultdict
from contextlib import suppress
from enum import Enum, IntEnum
from typing import NamedTuple

from lpagv.errors import InputError
from lpagv.plant import fields
from lpagv.readers.charts import lists
from lpagv.readers.charts.order_logs import ORDER_WORDS, only_rises
from lpagv.readers.charts.quantity import is_other_column
from lpagv.readers.logs.stamps import date_in, stamp
from lpagv.readers.tables.cells import folded, is_figure, is_missing, text_of
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in, spaced
from lpagv.readers.tables.sheet import SheetTable

ROLES = {role: role for role in ("from", "to", "loads", "ready", "date")}  # that --column may give
_LOOKED_AT = fields.MAX_FLOWS + 1  # rows. Some pair must come twice among these, if any ever does
_SAMPLE = 200  # cells, which tell how a column writes its times
_DIGITS_OF_A_DATE = 8  # 20310506
_DUMMY_DATE = re.compile(r"\b(?:1899|1900|1970)\b")  # which databases put before a time of day
# The hours that each adds. `logs/stamps` knows more marks, but a column of "A" or "P" may as well be a class.
HALVES = {"am": 0, "pm": 12}


class _Says(IntEnum):
    """What a header says of its times. Of several columns, the earliest here gives the time when a load was ready."""

    READY = 0
    CREATED = 1
    JUST_A_TIME = 2
    NOTHING = 3
    STARTED = 4
    SOMETHING_ELSE = 5


_WORDS = {  # the first that fits
    _Says.SOMETHING_ELSE: r"\b(?:due|deadline|end|ended|finish|complet|deliver|done|confirm|closed|drop|unload|update"
    r"|modif|chang|cancel|valid|duration|elapsed|travel|trip|driv|transit|wait|cycle|lead|handling|process)"
    r"|ende|fertig|termin|dauer|fahrt?zeit|quittier|完了|終了|納期|所要",
    _Says.READY: r"\b(?:ready|release|available)|bereit|freigabe|準備",
    _Says.CREATED: r"\b(?:creat|request|call|receiv|enter|generat|issued|submit|placed|ordered|order (?:time|date))"
    r"|erstell|angelegt|anforder|auftrags(?:zeit|datum)|eingang|発生|受付|要求|作成",
    _Says.STARTED: r"\b(?:start|begin|pick|assign|dispatch|arriv)|開始",
    _Says.JUST_A_TIME: r"\b(?:time|timestamp|stamp|ts|t|date|datetime|when|epoch|minutes?|min|seconds?|hours?|day"
    r"|datum|zeit|uhrzeit|zeitpunkt|zeitstempel)\b|日時|時刻|日付|時間|时间",
}
_COUNT = re.compile(
    r"(?:(?:number|no|nr|num|n|qty|quantity|count)(?:of)?|anzahl)?"
    r"(?:loads|unitloads|trips|moves|pallets|containers|bins|totes|carts|ladungen|paletten|fahrten|behälter)"
    r"(?:count|qty)?|(?:load|trip|pallet)count|count|搬送数|回数|件数"
)


class Cells(Enum):
    """How a column writes its times."""

    STAMPS = "a date and a time"
    DATES = "a date alone"
    CLOCKS = "a time of day"
    NUMBERS = "a number"


class LogColumns(NamedTuple):
    table: SheetTable
    by_role: dict[str, int]  # from and to, and where it has them loads, ready, date and half (AM or PM)
    cells: Cells | None = None  # of ready
    is_guess: bool = False  # the header of ready does not say that it is that


def _says(heading: Heading) -> _Says:
    if "ready" in heading.roles or "date" in heading.roles:
        return _Says.READY
    words = spaced(heading.text)
    return next((says for says, pattern in _WORDS.items() if re.search(pattern, words)), _Says.NOTHING)


def _kind_of_cell(cell: object) -> Cells | None:
    if isinstance(cell, datetime.date) and not _DUMMY_DATE.search(str(cell.year)):
        has_time = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
        return Cells.STAMPS if has_time else Cells.DATES
    with suppress(InputError):
        moment = stamp(cell, "")
        if not moment.date or _DUMMY_DATE.search(moment.date):
            return Cells.CLOCKS
        return Cells.STAMPS if moment.seconds else Cells.DATES
    text = text_of(cell)
    if not text.isdecimal() and date_in(text):
        return Cells.DATES
    if re.search(r"\d:\d\d", text):  # it is refused later, with the cause
        return Cells.STAMPS
    return Cells.NUMBERS if is_figure(cell) else None


def _kind_of_column(table: SheetTable, column: int) -> Cells | None:
    """By most of its cells. Midnight is often written as a date alone."""
    cells = [cells[column] for _, cells in table.rows[:_SAMPLE] if not is_missing(cells[column])]
    kinds = list(map(_kind_of_cell, cells))
    kind = max(dict.fromkeys(kinds), key=kinds.count, default=None)
    if kind is Cells.DATES and Cells.STAMPS in kinds:
        return Cells.STAMPS
    texts = list(map(text_of, cells))
    if kind is Cells.NUMBERS and all(
        len(text) == _DIGITS_OF_A_DATE and text.isdecimal() and date_in(text) for text in texts
    ):
        return Cells.DATES
    return kind


def _pair_with_most_rows(table: SheetTable, origin: int, destination: int) -> list[list[object]]:
    by_pair = defaultdict(list)
    for _, cells in table.distinct_rows((origin, destination))[:_LOOKED_AT]:
        if not is_missing(cells[origin]) and not is_missing(cells[destination]):
            by_pair[folded(text_of(cells[origin])), folded(text_of(cells[destination]))].append(cells)
    return max(by_pair.values(), key=len, default=[])


def _varies(rows: list[list[object]], column: int) -> bool:
    return len({str(cells[column]) for cells in rows}) > 1


def _chosen(table: SheetTable, role: str) -> int | None:
    return next((n for n, heading in enumerate(table.headings) if heading.role_among(ROLES) == role), None)


def _loads_column(table: SheetTable) -> int | None:
    """Only one whose header plainly counts loads. A quantity may as well be the pieces in one."""
    chosen = _chosen(table, "loads")
    if chosen is not None:
        return chosen
    for number, heading in enumerate(table.headings):
        if _COUNT.fullmatch(heading.key) and not heading.roles and not is_other_column(heading.whole):
            return number
    return None


def _may_be_ready(table: SheetTable, column: int, kind: Cells | None, role: str | None) -> bool:
    heading = table.headings[column]
    says = _says(heading)
    if kind in (None, Cells.DATES) or says is _Says.SOMETHING_ELSE:
        return False
    if kind is not Cells.NUMBERS:
        return True
    is_named = says < _Says.NOTHING or (says is _Says.STARTED and bool(heading.note or "time" in heading.key))
    if is_other_column(heading.whole) or role in ("loads", "distance"):
        return False
    return is_named or (
        role == lists.UNNAMED and not ORDER_WORDS.search(spaced(heading.text)) and only_rises(table, column)
    )


def _holds_halves(table: SheetTable, column: int) -> bool:
    if column >= len(table.headings):
        return False
    marks = {folded(text_of(cell)) for cell in table.sample(column)}
    return bool(marks) and marks <= HALVES.keys()


def _time_columns(
    table: SheetTable, roles: list[str | None], taken: set[int]
) -> tuple[dict[str, int], Cells | None]:
    """Those of ready and date, and how the first is written."""
    free = [number for number, heading in enumerate(table.headings) if heading.text and number not in taken]
    kinds = {number: _kind_of_column(table, number) for number in free}
    says = {number: _says(table.headings[number]) for number in free}
    ready = _chosen(table, "ready")
    if ready is None:  # in a chart, the role time is that of the trips
        timed = (n for n in free if "time" in table.headings[n].roles and kinds[n] is Cells.STAMPS)
        ready = next(timed, None)
    if ready is None:
        possible = [
            n for n in free if not table.headings[n].roles and _may_be_ready(table, n, kinds[n], roles[n])
        ]
        ready = min(possible, key=lambda n: (says[n], kinds[n] is Cells.NUMBERS), default=None)
    if ready is None:
        return {}, None
    kind, date = kinds.get(ready), _chosen(table, "date")
    if date is None and kind in (Cells.CLOCKS, Cells.NUMBERS):
        dates = [n for n in free if kinds[n] is Cells.DATES and says[n] < _Says.SOMETHING_ELSE and n != ready]
        dates = [n for n in dates if says[n] != _Says.NOTHING or not text_of(table.sample(n)[0]).isdecimal()]
        date = min(dates, key=lambda n: (says[n] != says[ready], says[n], abs(n - ready)), default=None)
    columns = {"ready": ready}
    if _holds_halves(table, ready + 1):
        columns["half"] = ready + 1
    if date is None:
        return columns, kind or Cells.STAMPS
    return columns | {"date": date}, kind or Cells.CLOCKS


def _gives_rates(table: SheetTable, roles: list[str | None]) -> bool:
    headings = zip(table.headings, roles, strict=True)
    return "share" in roles or any(role == "loads" and period_in(heading.whole) for heading, role in headings)


def _is_a_row_per_order(table: SheetTable, roles: list[str | None], repeats: list[list[object]]) -> bool:
    """Of a list with no times, and no plain count of loads."""
    if len(repeats) < 2:
        return False
    if not {"loads", lists.UNNAMED} & set(roles):
        return True
    numbered = (n for n, heading in enumerate(table.headings) if ORDER_WORDS.search(spaced(heading.text)))
    return any(roles[n] not in ("from", "to") and _varies(repeats, n) for n in numbered)


def log_columns(table: SheetTable, *, is_named_as_log: bool) -> LogColumns | None:
    """None for a list that is a chart. One that the user names as a log needs no signs of being one."""
    roles = lists.column_roles(table)
    if "from" not in roles or "to" not in roles or _gives_rates(table, roles):
        return None
    columns = {role: roles.index(role) for role in ("from", "to")}
    if (loads := _loads_column(table)) is not None:
        columns["loads"] = loads
    times, cells = _time_columns(table, roles, set(columns.values()))
    repeats = _pair_with_most_rows(table, columns["from"], columns["to"])
    if times:
        ready = table.headings[times["ready"]]
        figures = {n for n, role in enumerate(roles) if role in ("loads", "time", "distance", lists.UNNAMED)}
        is_plain = _says(ready) <= _Says.CREATED and not figures - set(times.values())
        if is_named_as_log or ready.roles or is_plain or any(_varies(repeats, n) for n in times.values()):
            is_guess = _says(ready) > _Says.JUST_A_TIME
            return LogColumns(table, columns | times, cells, is_guess)
    if is_named_as_log or (loads is None and _is_a_row_per_order(table, roles, repeats)):
        return LogColumns(table, columns)
    return None
