"""Tells a log, with a row for each order or each day, from a list that is a chart."""

import re
from contextlib import suppress

from lpagv.errors import InputError, shown
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.charts.lists import column_roles, holds_moments
from lpagv.readers.charts.quantity import Rank
from lpagv.readers.tables.cells import folded, is_blank, text_of
from lpagv.readers.tables.periods import period_in, spaced
from lpagv.readers.tables.sheet import SheetTable

_MOMENT = re.compile(
    r"\b(?:created?|released?|requested|request|due|date|timestamp|stamp|when|datum|zeitpunkt|uhrzeit|erstellt)\b"
    r"|(?:start|end|arrival|order|pickup|call) time|日時|時刻"
)
ORDER_WORDS = re.compile(r"\b(?:order|task|job|mission|request|id)\b|auftrag")
_LEAST_RISING = 4  # figures in a row, for a column to pass for a clock


def _rows_of_a_repeated_pair(table: SheetTable, roles: list[str | None]) -> list[list[object]]:
    """Of the pair that has most rows. It is empty where each has just one."""
    keys = [roles.index(role) for role in ("from", "to", "layout") if role in roles]
    by_pair: dict[tuple[str, ...], list[list[object]]] = {}
    for _, cells in table.distinct_rows(keys):
        if not any(is_blank(cells[column]) for column in keys):
            by_pair.setdefault(tuple(folded(text_of(cells[column])) for column in keys), []).append(cells)
    rows = max(by_pair.values(), key=len, default=[])
    return rows if len(rows) > 1 else []


def only_rises(table: SheetTable, column: int) -> bool:
    with suppress(InputError):
        figures = [table.notation.time(cell)[0] for cell in table.sample(column)]
        return len(set(figures)) >= _LEAST_RISING and figures == sorted(figures)
    return False


def _telling_columns(table: SheetTable, roles: list[str | None], loads: Chart | None) -> list[int]:
    """Those that say when each row happened, or which order it is."""
    has_period = loads is not None and period_in(loads.heading.whole) is not None
    telling = []
    for column, heading in enumerate(table.headings):
        if roles[column] in ("from", "to"):
            continue
        words = spaced(heading.text)
        is_nameless_clock = (
            loads is not None and loads.column == column and not loads.kind and only_rises(table, column)
        )
        # Rates may well be listed by production order, and add up.
        is_order = ORDER_WORDS.search(words) and not has_period
        if _MOMENT.search(words) or holds_moments(table, column) or is_nameless_clock or is_order:
            telling.append(column)
    return telling


def _varying(rows: list[list[object]], columns: list[int]) -> list[int]:
    return [column for column in columns if len({str(cells[column]) for cells in rows}) > 1]


def _log_error(table: SheetTable, telling: list[int], remedy: str = "") -> InputError:
    sign = f" ({shown(table.headings[telling[0]].text)})" if telling else ""
    return InputError(
        f"{table.place}this looks like a log, with a row for each order or day{sign}, and not a chart. "
        'Count the loads of each pair, and give a row for each, with a column such as "Loads per hour". '
        f"A log that says when each load was ready is named by orders, in place of flows.{remedy}"
    )


def _is_beyond_doubt(loads: Chart) -> bool:
    """Plain counts of loads add up rightly, even from a log."""
    return (
        loads.is_chosen
        or not loads.columns
        or (loads.rank == Rank.PLAIN and not period_in(loads.heading.whole))
    )


def check_not_a_log(table: SheetTable, loads: Chart | None) -> None:
    """`loads` is the chart that would be read from the table."""
    if loads and _is_beyond_doubt(loads):
        return
    roles = column_roles(table)
    telling = _telling_columns(table, roles, loads)
    if loads and not telling:
        return
    rows = _rows_of_a_repeated_pair(table, roles)
    varying = _varying(rows, telling)
    if loads is None and rows:
        raise _log_error(table, varying or telling)
    if loads and (varying or (loads.kind is None and loads.column in telling)):
        remedy = f" If its figures are loads that add up, pass --column loads={shown(loads.heading.text)}."
        raise _log_error(table, varying or telling, remedy)
