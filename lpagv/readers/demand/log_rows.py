"""The rows of a log that are orders to carry a load. Others are cancelled, send an AGV to charge, or tell of events."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from lpagv.errors import InputError, listed, shown
from lpagv.plant import fields
from lpagv.readers.demand.log_columns import LogColumns
from lpagv.readers.tables.cells import cell_name, is_missing
from lpagv.readers.tables.filters import MOST_CHOICES, conditions, filtered_columns, kept_rows, values_in
from lpagv.readers.tables.grid import NumberedRow
from lpagv.readers.tables.periods import spaced
from lpagv.readers.tables.sheet import SheetTable

_Value = TypeVar("_Value")
_OF_AN_ORDER = "(?:order|task|job|mission|transport|final|auftrags?)?"
_STATUS = re.compile(
    rf"{_OF_AN_ORDER}(?:status|state|result|outcome|zustand|ergebnis|状態|ステータス)(?:code|text|name)?"
)
_EVENT = re.compile(
    rf"{_OF_AN_ORDER}(?:event|action|activity|step|phase|stage|ereignis|aktion)(?:type|name|code)?"
)
_KIND = re.compile("stat(?:us|e)$|(?:type|kind|category|typ|art)$|^(?:mission|task|job|order)(?:name)?$")
_FLAG = re.compile(
    r"(?:is)?(?:cancell?ed|withdrawn|failed|aborted|deleted|storn\w*)(?:at|on|time|date|flag)?"
)
_SUCCESS = re.compile("(?:is)?(?:success(?:ful)?|completed|done|loaded|erfolgreich)")
_NO = ("0", "no", "n", "false", "nein", "falsch")
_UNDENIED = r"^(?!not? |nicht )(?:.*\b)?"
_CANCELLED = re.compile(rf"{_UNDENIED}(?:cancel|withdraw|storn)|取消|キャンセル")
_FAILED = re.compile(
    rf"{_UNDENIED}(?:fail|unrout|abort|reject|void|delet|error|invalid|expired|timed? ?out|unsuccess"
    "|abgebrochen|abbruch|fehl|gelöscht)|中止|失敗"
)
_ERRAND = r"(?:(?:go|move|drive|auto|battery) )?(?:to )?(?:{})(?: (?:mission|order|task|job|battery|trip))?"
_CHARGING = re.compile(
    _ERRAND.format("(?:re)?charg(?:e|er|ing)")
    + "|ladefahrt|aufladen|batterieladung|(?:batterie|akku) laden|充電"
)
_NO_TRANSPORT = re.compile(
    f"{_CHARGING.pattern}|{_ERRAND.format('park(?:ing)?')}|empty (?:move|run|trip)|leerfahrt|parken"
)
_ORDER_NUMBER = re.compile(r"\b(?:order|task|job|mission|request|transport)\b|auftrag|^id$")
_CARRIER_ID = re.compile(
    "sscc|lpn|hu|handlingunit|(?:pallet|paletten|hu|load|container)(?:id|no|nr|number|nummer)"
)
_CHARGER = re.compile(r"(?:(?:battery )?charger|charg(?:e|ing) ?(?:station|point|spot)|ladestation)\W*\d*")
_EARLY = "creat|new|open|request|releas|receiv|queue|pending|wait|raw|ready|erstellt|angelegt|offen|neu|受付"
_UNDER_WAY = (
    "assign|dispatch|start|activ|running|progress|being|process|execut|pick|load|transit|aktiv|gestart|aufgen"
)
_LATE = (
    "done|finish|complet|succe|ok|closed|confirm|deliver|drop"
    "|erledigt|abgeschlossen|abgegeben|fertig|beendet|quittiert|fehlerfrei|完了"
)
_STAGES = [re.compile(f"{_UNDENIED}(?:{words})") for words in (_EARLY, _UNDER_WAY, _LATE)]


def _plain(text: str) -> str:
    return spaced(text).strip()


def is_charging(cell: object) -> bool:
    """Whether it names a charger, or a mission to one."""
    text = _plain(cell) if isinstance(cell, str) and len(cell) < 100 else ""
    return bool(_CHARGING.fullmatch(text) or _CHARGER.fullmatch(text))


@dataclass
class LogRows:
    """Of one table, or of several with the same header."""

    log: LogColumns
    tables: Sequence[SheetTable]
    rows: list[NumberedRow]

    def place_of(self, row: NumberedRow, column: int) -> str:
        table = next(table for table in self.tables if any(cells is row[1] for _, cells in table.rows))
        return f"{table.place}{cell_name(row[0], column)}"

    def each(self, role: str, read: Callable[[object], _Value], remedy: str) -> list[_Value]:
        """The value of each row. `remedy` is for an empty cell."""
        column, values = self.log.by_role[role], []
        for row in self.rows:
            try:
                if is_missing(cell := row[1][column]):
                    raise InputError(f"it is empty. {remedy}")
                values.append(read(cell))
            except InputError as error:
                raise fields.placed(f"{self.place_of(row, column)}: ", error) from None
        return values


def _order_numbers(table: SheetTable, rows: list[NumberedRow], taken: set[int]) -> int | None:
    """The column that tells the most orders apart."""
    numbered = (n for n, heading in enumerate(table.headings) if _ORDER_NUMBER.search(spaced(heading.text)))
    counts = {n: len({cells[n] for _, cells in rows}) for n in numbered if n not in taken}
    most = max(counts, key=counts.__getitem__, default=None)
    return most if most is not None and counts[most] * MOST_CHOICES >= len(rows) else None


def _are_events(table: SheetTable, rows: list[NumberedRow], column: int, taken: set[int]) -> bool:
    """Whether an order has a row for each value of this column, and not just one for its last."""
    texts = values_in(rows, column)
    if not 1 < len(texts) <= MOST_CHOICES:
        return False
    if (number := _order_numbers(table, rows, taken | {column})) is not None:
        orders = {cells[number] for _, cells in rows}
        events = {(cells[number], cells[column]) for _, cells in rows}
        return len(events) >= max(1.5 * len(orders), len(rows) / 3)
    counts = Counter(cells[column] for _, cells in rows)
    early, _, late = (
        sum(counts[cell] for cell, text in texts.items() if stage.search(_plain(text))) for stage in _STAGES
    )
    is_named_so = table.headings[column].key.startswith(("event", "ereignis"))
    return is_named_so or 2 * early >= late > 1


def _ask_which_count(table: SheetTable, rows: list[NumberedRow], column: int, cause: str) -> None:
    choices = conditions(table, column, rows)
    example = next(
        (text for stage in _STAGES for text in choices if stage.search(_plain(text.partition("=")[2]))),
        choices[0],
    )
    table.reading.ask(
        f"{table.place}{cause}: {listed([shown(text.partition('=')[2]) for text in choices])}. "
        f"Keep the rows that are orders, as in --where {shown(example)}, which may be repeated.",
        "where",
        sorted(choices, key=lambda text: text != example)[:MOST_CHOICES],
        old=f"all rows of {table.sheet.path.name} count",
        old_answer=choices,
    )


def _without(
    table: SheetTable, rows: list[NumberedRow], column: int, is_out: Callable[[str], object]
) -> list[NumberedRow]:
    out = {cell: text for cell, text in values_in(rows, column).items() if text and is_out(_plain(text))}
    if not out:
        return rows
    counts = Counter(out[cells[column]] for _, cells in rows if cells[column] in out)
    each = [f"{count:,} {shown(text)}" for text, count in counts.items()]
    table.reading.note(
        f"{table.place}{counts.total():,} of its rows carry no load, and are left out, by "
        f"{shown(table.headings[column].text)}: {listed(each, 5)}."
    )
    return [row for row in rows if row[1][column] not in out]


def _is_not_carried(text: str) -> bool:
    """A load that is "completed with errors" is carried all the same."""
    return bool(_CANCELLED.search(text) or (_FAILED.search(text) and not re.match(_LATE, text)))


def _is_set(flag: str) -> bool:
    return flag == "x" or not (flag in _NO or is_missing(flag))


def _by_status(log: LogColumns, rows: list[NumberedRow], column: int) -> list[NumberedRow]:
    table, heading = log.table, log.table.headings[column]
    if _FLAG.fullmatch(heading.key):
        return _without(table, rows, column, _is_set)
    if _SUCCESS.fullmatch(heading.key):
        return _without(table, rows, column, _NO.__contains__)
    is_status = column == log.by_role["status"] if "status" in log.by_role else _STATUS.fullmatch(heading.key)
    names_events = is_status or _EVENT.fullmatch(heading.key)
    has_stages = any(_STAGES[0].search(_plain(str(cell))) for cell in set(table.sample(column)))
    if (names_events or has_stages) and _are_events(table, rows, column, set(log.by_role.values())):
        _ask_which_count(table, rows, column, f"an order seems to have a row for each {shown(heading.text)}")
        return rows
    if not (names_events or _KIND.search(heading.key)):
        return rows
    # A load whose quality is "Rejected" is carried too.
    is_off = _is_not_carried if is_status else _CANCELLED.search
    rows = _without(table, rows, column, lambda text: is_off(text) or _NO_TRANSPORT.fullmatch(text))
    texts = {_plain(text) for text in values_in(rows, column).values() if text} if is_status else set()
    if len(texts) > 1 and not all(any(stage.search(text) for stage in _STAGES) for text in texts):
        _ask_which_count(table, rows, column, f"it is not clear which {shown(heading.text)} carries a load")
    return rows


def _without_cancelled_later(
    log: LogColumns, rows: list[NumberedRow], every_row: list[NumberedRow]
) -> list[NumberedRow]:
    """Where --where keeps one event of each order, another may say that it was cancelled."""
    table, taken = log.table, set(log.by_role.values())
    for column in filtered_columns(table):
        out = {cell for cell, text in values_in(every_row, column).items() if _is_not_carried(_plain(text))}
        if out <= values_in(rows, column).keys():
            continue
        number = _order_numbers(table, every_row, taken | {column})
        if number is not None and _are_events(table, every_row, column, taken):
            orders = {cells[number] for _, cells in every_row if cells[column] in out}
            table.reading.note(
                f"{table.place}{len(orders):,} of its orders were cancelled or failed, and are left out."
            )
            rows = [row for row in rows if row[1][number] not in orders]
    return rows


def _one_row_a_pallet(log: LogColumns, rows: list[NumberedRow]) -> list[NumberedRow]:
    """A warehouse system has a line for each item on it."""
    table, taken = log.table, set(log.by_role.values())
    carriers = [
        n for n, heading in enumerate(table.headings) if _CARRIER_ID.fullmatch(heading.key) and n not in taken
    ]
    if not carriers or "ready" not in log.by_role:
        return rows
    named = (row for row in rows if not is_missing(row[1][carriers[0]]))
    lines = set({tuple(row[1][n] for n in (carriers[0], *taken)): id(row) for row in named}.values())
    kept = [row for row in rows if id(row) in lines or is_missing(row[1][carriers[0]])]
    if len(kept) < len(rows):
        table.remark(f"rows with one {shown(table.headings[carriers[0]].text)}, time and way are one load.")
    return kept


def _without_repeats(log: LogColumns, rows: list[NumberedRow]) -> list[NumberedRow]:
    """Rows that are the same, down to the order's number, may be several loads or a slip of the export."""
    table, number = log.table, _order_numbers(log.table, rows, set(log.by_role.values()))
    if number is None or len({cells[number] for _, cells in rows}) == len(rows):
        return rows
    distinct = {tuple(row[1]): row for row in rows}
    if len(distinct) < len(rows) and not table.reading.choice("repeats"):
        table.reading.ask(
            f"{table.place}{len(rows) - len(distinct):,} rows are the same as another, with its "
            f"{shown(table.headings[number].text)}. Pass --repeats count if each is a load, or else --repeats skip.",
            "repeats",
            ("count", "skip"),
            old=f"rows of {table.sheet.path.name} that come twice count",
            old_answer="count",
        )
    return list(distinct.values()) if table.reading.given("repeats") == "skip" else rows


def order_rows(logs: Sequence[LogColumns]) -> LogRows:
    """What --where says of a column stands, whatever its values are."""
    log, tables = logs[0], [part.table for part in logs]
    every_row = [row for table in tables for row in table.distinct_rows(log.by_role.values())]
    rows, settled = kept_rows(tables, every_row), filtered_columns(log.table)
    rows = _without_cancelled_later(log, rows, every_row)
    for column, heading in enumerate(log.table.headings):
        if column in settled or not heading.text:
            continue
        if column in (log.by_role["from"], log.by_role["to"]):
            rows = _without(log.table, rows, column, _CHARGER.fullmatch)
        elif column not in log.by_role.values() or column == log.by_role.get("status"):
            rows = _by_status(log, rows, column)
    return LogRows(log, tables, _without_repeats(log, _one_row_a_pallet(log, rows)))
