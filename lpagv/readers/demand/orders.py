"""A log of orders as the keys of a scenario: the log to replay or, with no times, the chart that it adds up to."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import compress, pairwise

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, LimitError, listed, shown
from lpagv.plant import fields
from lpagv.readers.charts.from_to import Chart, Entry
from lpagv.readers.charts.lists import column_roles
from lpagv.readers.charts.pieces import LoadSizes, gives_load_size
from lpagv.readers.charts.quantity import Rank, is_other_column, rank_in, text_beside
from lpagv.readers.choices import period_of
from lpagv.readers.demand.areas import AREAS_REMEDY, area_finder, inner_places, inside
from lpagv.readers.demand.log_columns import ROLES, URGENCY_ROLES, LogColumns
from lpagv.readers.demand.log_rows import LogRows, order_rows
from lpagv.readers.demand.log_times import moments_in
from lpagv.readers.demand.log_urgency import name_unread_columns, priorities_in
from lpagv.readers.demand.replay import Orders, ask_for_span, in_plant_unit, replay_of
from lpagv.readers.keys import Record
from lpagv.readers.tables.cells import folded, is_blank, is_nothing, name_in, spellings
from lpagv.readers.tables.filters import on_chosen_sheets
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import SheetTable, two_columns
from lpagv.readers.tables.sources import note_source

MOST_LOADS = 5_000_000  # in all rows together
_Pair = tuple[str, str]


def _is_note(log: LogColumns, cells: list[object]) -> bool:
    """Such as a row of units, or "412 rows exported" under the last order."""
    is_one_cell = sum(not is_blank(cell) for cell in cells) == 1
    return is_one_cell or all(is_blank(cells[column]) for column in log.by_role.values())


def _with_both_places(rows: LogRows) -> tuple[LogRows, list[_Pair]]:
    """Without the notes among them. And the places of each."""
    log, start, end = rows.log, rows.log.by_role["from"], rows.log.by_role["to"]
    name_of = lru_cache(maxsize=None, typed=True)(name_in)
    kept, ends, notes = [], [], []
    for row in rows.rows:
        column = start
        try:
            pair = name_of(row[1][start]), name_of(row[1][column := end])
        except InputError as error:
            raise fields.placed(f"{rows.place_of(row, column)}: ", error) from None
        if all(pair):
            kept.append(row)
            ends.append(pair)
        elif _is_note(log, row[1]):
            notes.append(str(row[0]))
        else:
            raise InputError(
                f"{rows.place_of(row, end if pair[0] else start)} is empty. Name a place there, or delete the row."
            )
    if notes:
        log.table.remark(f"these rows are no orders, and are left out: {listed(notes)}.")
    return replace(rows, rows=kept), ends


def _pieces_column(log: LogColumns) -> int | None:
    """The one that counts what a load holds several of."""
    columns = enumerate(zip(column_roles(log.table), log.table.headings, strict=True))
    counts = [number for number, (role, heading) in columns if role == "loads" or _counts_pieces(heading)]
    return log.by_role.get("loads", counts[0] if len(counts) == 1 else None)


def _counts_pieces(heading: Heading) -> bool:
    return (
        rank_in([heading.whole]) == Rank.PIECES
        and not is_other_column(heading.whole)
        and not gives_load_size(heading)
    )


def _counts_pallets(cell: object) -> bool:
    return rank_in([text_beside(cell)]) <= Rank.CARRIERS


def _loads(rows: LogRows) -> Ints:
    """Of each row. Its pieces count only where it is known how many a load holds."""
    log, table, sizes = rows.log, rows.log.table, None
    if (column := _pieces_column(log)) is not None:
        sizes = LoadSizes.of(table, [table.headings[column].whole], is_chosen=True)
    in_pallets = column is not None and any(map(_counts_pallets, table.sample(column)))
    if column is None or not (sizes or in_pallets or "loads" in log.by_role):
        if column is not None:
            name = shown(table.headings[column].text)
            table.remark(f"each row is one load. If {name} counts loads, pass --column loads={name}.")
        return np.ones(len(rows.rows), int)
    log.by_role["loads"] = column
    if sizes and sizes.column is not None:
        log.by_role["per_load"] = sizes.column

    def count(cell: object) -> float:
        if in_pallets and not sizes and not _counts_pallets(cell):
            return 1
        number = table.notation.split(cell)[0] if sizes or in_pallets else table.notation.number(cell)
        if sizes:
            return fields.number("the pieces", number, least=0)
        return fields.whole(
            "the number of loads", number, least=0, most=MOST_LOADS, hint="Each takes one trip."
        )

    counts = np.array(rows.each("loads", count, "Fill in the number of loads."))
    if sizes:
        counts = np.ceil((counts / [sizes.in_row(*row) for row in rows.rows]).round(9))
    if (loads := counts.sum()) > MOST_LOADS:
        raise LimitError(
            f"{table.place}its rows add up to {loads:,.0f} loads, and the limit is {MOST_LOADS:,}. "
            "Check that the column of loads counts trips, or keep fewer days."
        )
    return counts.astype(int)


def _flows_of(written: Iterable[_Pair], table: SheetTable) -> dict[_Pair, _Pair]:
    """For each pair of places that differ: its areas, or its tidiest spelling."""
    area_of = cache(area_finder(table.reading))
    flows = {(a, b): (area_of(a), area_of(b)) for a, b in written if folded(a) != folded(b)}
    spelt = spellings(name for pair in flows.values() for name in pair)
    flows = {
        pair: (spelt[a], inside(spelt[b]) if spelt[a] == spelt[b] else spelt[b])
        for pair, (a, b) in flows.items()
    }
    distinct = set(flows.values())
    places = len({name for pair in distinct for name in pair})
    if places > fields.MAX_WAYPOINTS or len(distinct) > fields.MAX_FLOWS:
        raise InputError(
            f"{table.place}its {places:,} places and {len(distinct):,} flows are past the limits of "
            f"{fields.MAX_WAYPOINTS} and {fields.MAX_FLOWS:,}. Keep fewer. {AREAS_REMEDY}",
            "areas",
        )
    if inner := inner_places(end for _, end in flows.values()):
        table.remark(
            f"a load that stays in its area goes to a place beside it, such as {shown(next(iter(inner)))}."
        )
    return flows


def _orders(logs: Sequence[LogColumns]) -> Orders:
    table = logs[0].table
    with fields.located(table.place):
        count = sum(len(log.table.rows) for log in logs)
        fields.check_count("rows of a log", count, fields.MAX_ORDERS, "Keep fewer days.")
    rows, ends = _with_both_places(order_rows(logs))
    flows = _flows_of(dict.fromkeys(ends), table)
    pairs = {pair: number for number, pair in enumerate(dict.fromkeys(flows.values()))}
    number_of = {written: pairs[pair] for written, pair in flows.items()}
    numbers = np.array([number_of.get(pair, -1) for pair in ends], int)
    rows.rows, skipped = list(compress(rows.rows, numbers >= 0)), int((numbers < 0).sum())
    loads = _loads(rows)
    if not loads.any():
        raise InputError(
            f"{table.place}no order takes a load from one place to another. Check the columns from and to."
        )
    rows.rows = list(compress(rows.rows, loads))
    # Two places have a flow for each priority of their orders.
    classes = fields.MAX_PRIORITY + 1
    used, numbers = np.unique(
        numbers[numbers >= 0][loads > 0] * classes + priorities_in(rows), return_inverse=True
    )
    flow_ends = tuple(map(list(pairs).__getitem__, used // classes))
    with fields.located(table.place):
        fields.check_count(
            "flows, with one for each priority,", len(used), fields.MAX_FLOWS, "Keep fewer priorities."
        )
    return Orders(rows, flow_ends, (used % classes).tolist(), numbers, loads[loads > 0], skipped)


def own_trips(orders: Orders) -> Chart | None:
    """The log's own distances, if it has any."""
    table, rows = orders.rows.log.table, orders.rows.rows
    if "distance" not in (roles := column_roles(table)):
        return None
    column = roles.index("distance")
    entries = [
        Entry(orders.pairs[flow][0], orders.pairs[flow][1], row, column, cells[column])
        for flow, (row, cells) in zip(orders.flow_numbers.tolist(), rows, strict=True)
        if not is_nothing(cells[column])
    ]
    table.remark("each trip is the median of its rows.")
    ends = {role: orders.rows.log.by_role[role] for role in ("from", "to")}
    return Chart(table, table.headings[column], column, entries, "distance", columns=ends, is_measured=True)


def _sheets_of_one_log(logs: Sequence[LogColumns]) -> Sequence[LogColumns]:
    """Sheets with the same header are parts of one log. With others, the user must choose."""
    first = logs[0]
    if all(log.table.headings == first.table.headings for log in logs):
        return logs
    chosen = on_chosen_sheets([log.table for log in logs], "orders")
    if any(table.headings != chosen[0].headings for table in chosen):
        raise InputError(
            f"{first.table.sheet.path}: its tables of orders have different columns. Make them alike."
        )
    return [log for log in logs if any(log.table is table for table in chosen)]


def _overlap(orders: Orders, moments: Floats) -> bool:
    """Whether its sheets cover the same time, as variants or copies do, and not one time after another."""
    if len(tables := orders.rows.tables) == 1:
        return False
    moment_of = dict(zip((id(cells) for _, cells in orders.rows.rows), moments.tolist(), strict=True))
    parts = ([moment_of[id(cells)] for _, cells in table.rows if id(cells) in moment_of] for table in tables)
    spans = sorted((min(part), max(part)) for part in parts if part)
    return any(
        later[0] < (earlier[0] + 9 * earlier[1]) / 10 or later == earlier
        for earlier, later in pairwise(spans)
    )


def _as_chart(log: LogColumns, orders: Orders, span: float | None) -> list[Record]:
    if role := next((role for role in URGENCY_ROLES if role in log.by_role), None):
        raise InputError(
            f"{log.table.place}--column {role} needs the time at which each order was ready. Name that column as "
            f"--column ready=HEADER, or list the loads of each flow with their {role}."
        )
    span = span or ask_for_span(
        log, "it has a row for each order, but no time of day at which that was ready"
    )
    log.table.remark("it gives no times, so its loads are taken to come at random.")
    loads = np.bincount(orders.flow_numbers, orders.loads).tolist()
    return [
        {"from": a, "to": b, "rate": count / span} for (a, b), count in zip(orders.pairs, loads, strict=True)
    ]


def _ask_which_is_ready(log: LogColumns) -> None:
    table, ready = log.table, log.table.headings[log.by_role["ready"]].text
    question = two_columns(table, "ready", [ready, *(table.headings[n].text for n in log.rivals)])
    table.reading.put(question, old=f"a load of {table.sheet.path.name} is ready at {shown(ready)}")


def orders_in(logs: Sequence[LogColumns]) -> tuple[Record, Orders]:
    """The key orders, or else flows. And the rows that they were made of."""
    orders = _orders(logs := _sheets_of_one_log(logs))
    log, table = logs[0], logs[0].table
    if log.rivals:
        _ask_which_is_ready(log)
    per = table.reading.choice("per")
    span = per and in_plant_unit(period_of("per", per), table)
    moments = moments_in(orders.rows) if "ready" in log.by_role else None
    # With no times, nothing shows whether sheets are parts or variants.
    if len(logs) > 1 and (not moments or _overlap(orders, moments.values)):
        chosen = on_chosen_sheets([part.table for part in logs], "orders")
        if len(chosen) < len(logs):
            return orders_in([part for part in logs if any(part.table is one for one in chosen)])
    keys = (
        {"orders": replay_of(logs, orders, moments, span)}
        if moments
        else {"flows": _as_chart(log, orders, span)}
    )
    name_unread_columns(log)
    for part in logs:
        note_source("orders" if moments else "loads", part.table, log.by_role, ROLES)
    return keys, orders
