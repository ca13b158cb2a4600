"""Whether a list of from-to pairs is a log of orders, and which of its columns say what."""

import datetime
import re
from collections import defaultdict
from contextlib import suppress
from enum import Enum, IntEnum
from typing import NamedTuple

from lpagv.errors import InputError
from lpagv.plant import fields, units
from lpagv.readers.charts import lists
from lpagv.readers.charts.quantity import is_other_column
from lpagv.readers.logs.stamps import SERIAL_DATES, date_in, stamp
from lpagv.readers.tables.cells import folded, is_figure, is_missing, is_plain_number, text_of
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in, spaced
from lpagv.readers.tables.sheet import SheetTable

URGENCY_ROLES = ("priority", "due")  # systems count these in different ways, so only --column gives them
# That --column may give.
ROLES = {
    role: role for role in ("from", "to", "loads", "per_load", "ready", "date", "status", *URGENCY_ROLES)
}
ORDER_WORDS = re.compile(r"\b(?:order|task|job|mission|request|id)\b|auftrag")
_LOOKED_AT = fields.MAX_FLOWS + 1  # rows. Some pair must come twice among these, if any ever does
_LEAST_RISING = 4  # figures in a row, for a column to pass for a clock
_SAMPLE = 200  # cells, which tell how a column writes its times
_DIGITS_OF_A_DATE = 8  # 20310506
_BARE = re.compile(r"(?!0\d)\d{1,4}(?!\d)")  # 0830 is a time of day, and 47910 may be a date
_DATE_WORDS = re.compile(r"date|datum|day|\btag\b|日")
_FIGURES = {"loads", "time", "distance", lists.UNNAMED}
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
    r"(?:loads|unitloads|hus|handlingunits|trips|moves|pallets|containers|bins|totes|carts|ladungen|paletten|fahrten|behälter)"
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
    by_role: dict[str, int]  # those of `ROLES` that it has, and half (AM or PM)
    cells: Cells | None = None  # of ready
    rivals: tuple[int, ...] = ()  # the columns that may as well be ready
    may_be_trips: bool = False  # it has times or distances, and little shows that it is a log

    @property
    def unit(self) -> str | None:
        """That the header of ready states."""
        heading = self.table.headings[self.by_role["ready"]]
        words = re.findall(r"[^\W\d_]+", heading.note) or [heading.text]
        return next(filter(None, map(units.find_unit, words)), None)

    @property
    def is_bare(self) -> bool:
        """Whether its times are small numbers with no unit."""
        if self.cells is not Cells.NUMBERS or self.unit or "date" in self.by_role:
            return False
        return all(
            is_plain_number(cell) and _BARE.match(text_of(cell))
            for cell in self.table.sample(self.by_role["ready"])
        )


def _only_rises(table: SheetTable, column: int) -> bool:
    with suppress(InputError):
        figures = [table.notation.time(cell)[0] for cell in table.sample(column)]
        return len(set(figures)) >= _LEAST_RISING and figures == sorted(figures)
    return False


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


def kind_of_column(table: SheetTable, column: int) -> Cells | None:
    """By most of its cells. Midnight is often written as a date alone."""
    cells = [cells[column] for _, cells in table.rows[:_SAMPLE] if not is_missing(cells[column])]
    kinds = list(map(_kind_of_cell, cells))
    kind = max(dict.fromkeys(kinds), key=kinds.count, default=None)
    if kind is Cells.DATES and Cells.STAMPS in kinds:
        return Cells.STAMPS
    texts = list(map(text_of, cells))
    if kind is Cells.NUMBERS and all(map(str.isdecimal, texts)):
        are_serial = _DATE_WORDS.search(spaced(table.headings[column].text)) and all(
            int(text[:9]) in SERIAL_DATES for text in texts
        )
        if are_serial or all(len(text) == _DIGITS_OF_A_DATE and date_in(text) for text in texts):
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
        role == lists.UNNAMED and not ORDER_WORDS.search(spaced(heading.text)) and _only_rises(table, column)
    )


def _holds_halves(table: SheetTable, column: int) -> bool:
    if column >= len(table.headings):
        return False
    marks = {folded(text_of(cell)) for cell in table.sample(column)}
    return bool(marks) and marks <= HALVES.keys()


def _differ(table: SheetTable, one: int, other: int) -> bool:
    return table.sample(one) != table.sample(other)


def _time_columns(table: SheetTable, roles: list[str | None], taken: set[int]) -> LogColumns:
    """With only those of ready, date and half."""
    free = [number for number, heading in enumerate(table.headings) if heading.text and number not in taken]
    kinds = {number: kind_of_column(table, number) for number in free}
    says = {number: _says(table.headings[number]) for number in free}
    ready, rivals = _chosen(table, "ready"), []
    if ready is None:  # in a chart, the role time is that of the trips
        timed = (n for n in free if "time" in table.headings[n].roles and kinds[n] is Cells.STAMPS)
        ready = next(timed, None)
    if ready is None:
        possible = [
            n for n in free if not table.headings[n].roles and _may_be_ready(table, n, kinds[n], roles[n])
        ]
        ranks = {n: (says[n], kinds[n] is Cells.NUMBERS) for n in possible}
        ready = min(possible, key=ranks.__getitem__, default=None)
        rivals = [
            n for n in possible if ready is not None and ranks[n] == ranks[ready] and _differ(table, n, ready)
        ]
    if ready is None:
        return LogColumns(table, {})
    kind, date = kinds.get(ready), _chosen(table, "date")
    if date is None and kind in (Cells.CLOCKS, Cells.NUMBERS):
        dates = [n for n in free if kinds[n] is Cells.DATES and says[n] < _Says.SOMETHING_ELSE and n != ready]
        dates = [n for n in dates if says[n] != _Says.NOTHING or not text_of(table.sample(n)[0]).isdecimal()]
        date = min(dates, key=lambda n: (says[n] != says[ready], says[n], abs(n - ready)), default=None)
    columns = {"ready": ready}
    if _holds_halves(table, ready + 1):
        columns["half"] = ready + 1
    if date is None:
        return LogColumns(table, columns, kind or Cells.STAMPS, tuple(rivals))
    return LogColumns(table, columns | {"date": date}, kind or Cells.CLOCKS, tuple(rivals))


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


def log_columns(table: SheetTable, *, is_sure: bool = False) -> LogColumns | None:
    """None for a list that is a chart. Where the user `is_sure` that it is a log, it needs no signs of that."""
    roles = lists.column_roles(table)
    if "from" not in roles or "to" not in roles or _gives_rates(table, roles):
        return None
    columns = {role: roles.index(role) for role in ("from", "to")}
    if (loads := _loads_column(table)) is not None:
        columns["loads"] = loads
    columns |= {role: n for role in ("status", *URGENCY_ROLES) if (n := _chosen(table, role)) is not None}
    timed = _time_columns(table, roles, set(columns.values()))
    repeats = _pair_with_most_rows(table, columns["from"], columns["to"])
    has_trips = bool({"time", "distance"} & set(roles))
    if times := timed.by_role:
        ready, are_stamps = table.headings[times["ready"]], timed.cells is Cells.STAMPS
        figures = {role for n, role in enumerate(roles) if n not in times.values()} & _FIGURES
        is_plain = not figures and (are_stamps or _says(ready) <= _Says.CREATED)
        varies = any(_varies(repeats, n) for n in times.values())
        if is_sure or ready.roles or is_plain or varies or (are_stamps and figures == {"distance"}):
            return timed._replace(by_role=columns | times, may_be_trips=has_trips and not varies)
    if is_sure or (loads is None and _is_a_row_per_order(table, roles, repeats)):
        return LogColumns(table, columns, may_be_trips=has_trips)
    return None
