"""A log of orders as the keys of a scenario: the log to replay or, with no times, the chart that it adds up to."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, LimitError, listed, shown, warn
from lpagv.plant import fields, units
from lpagv.plant.orders import LONG_PAUSE, LogClock, LogFile, OrderLog
from lpagv.readers.charts.from_to import Chart, Entry
from lpagv.readers.charts.lists import column_roles, holds_moments
from lpagv.readers.charts.pieces import LoadSizes, gives_load_size
from lpagv.readers.charts.quantity import Rank, is_other_column, rank_in, text_beside
from lpagv.readers.choices import period_of
from lpagv.readers.demand.areas import AREAS_REMEDY, area_finder, inner_places, inside
from lpagv.readers.demand.log_columns import ROLES, LogColumns
from lpagv.readers.demand.log_rows import LogRows, order_rows
from lpagv.readers.demand.log_times import Moments, moments_in
from lpagv.readers.keys import Record, needs_time_unit
from lpagv.readers.tables.cells import folded, is_blank, is_nothing, name_in, spellings
from lpagv.readers.tables.filters import filtered_columns, on_chosen_sheets
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import WORKING_TIMES
from lpagv.readers.tables.sheet import SheetTable, two_columns
from lpagv.readers.tables.sources import note_source

MOST_LOADS = 5_000_000  # in all rows together
_STRAY_SHARE = 0.05  # of the orders; so few, far from all others, more likely have a wrong date
_CUT_WORK = 0.75  # of the log's own working time; a shorter --per cuts more than pauses
_CHOICES = ("per", "per_load", "areas", "hidden", "repeats", "decimal", "date_order", "clock", "spread")
_Pair = tuple[str, str]


class _Orders(NamedTuple):
    """The rows that need an AGV. The arrays have an entry for each."""

    rows: LogRows
    pairs: tuple[_Pair, ...]
    flow_numbers: Ints
    loads: Ints
    skipped: int  # rows from a place to itself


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
    roles = enumerate(column_roles(log.table))
    counts = [
        n
        for n, role in roles
        if role == "loads" or (role != "per_load" and _counts_pieces(log.table.headings[n]))
    ]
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
    if (places := len({name for pair in distinct for name in pair})) > fields.MAX_WAYPOINTS or len(
        distinct
    ) > fields.MAX_FLOWS:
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


def _orders(logs: Sequence[LogColumns]) -> _Orders:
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
    used, numbers = np.unique(numbers[numbers >= 0][loads > 0], return_inverse=True)
    return _Orders(rows, tuple(map(list(pairs).__getitem__, used)), numbers, loads[loads > 0], skipped)


def _own_trips(orders: _Orders, column: int) -> Chart:
    table, rows = orders.rows.log.table, orders.rows.rows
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


def _overlap(orders: _Orders, moments: Floats) -> bool:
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


def _ask_for_span(log: LogColumns, cause: str) -> float:
    """Returns a stand-in."""
    table = log.table
    others = [heading.text for n, heading in enumerate(table.headings) if holds_moments(table, n)]
    hint = ""
    if others and "ready" not in log.by_role:
        hint = f" If {shown(others[-1])} says when the loads were ready, pass --column ready={shown(others[-1])}."
    message = f'{table.place}{cause}. Pass the time that the log covers, such as --per "8 h".{hint}'
    table.reading.ask(message, "per", WORKING_TIMES)
    return 1.0


def _as_chart(log: LogColumns, orders: _Orders, span: float | None) -> list[Record]:
    span = span or _ask_for_span(
        log, "it has a row for each order, but no time of day at which that was ready"
    )
    log.table.remark("it gives no times, so its loads are taken to come at random.")
    loads = np.bincount(orders.flow_numbers, orders.loads).tolist()
    return [
        {"from": a, "to": b, "rate": count / span} for (a, b), count in zip(orders.pairs, loads, strict=True)
    ]


def _shortened(times: Floats, length: float) -> Floats:
    """Cuts the longest pauses, such as nights, all down to one size, so that the times end at `length`."""
    pauses = np.diff(times)
    in_order = np.sort(pauses)
    shorter = np.append(0, np.cumsum(in_order)[:-1])  # the sum of the pauses before each
    sizes = (length - shorter) / np.arange(len(pauses), 0, -1)  # if that one and all longer ones are cut
    longest = sizes[np.argmax(sizes <= in_order)]
    return np.append(0, np.cumsum(np.minimum(pauses, longest)))


def _within_span(log: LogColumns, times: Floats, span: float | None) -> tuple[Floats, float]:
    """The times of the replay, and its span. `times` rise from 0."""
    elapsed, gaps = float(times[-1]), len(times) - 1
    if span is None and not elapsed:
        return times, _ask_for_span(log, "all its orders have the same time")
    if span is None:
        return times, elapsed + elapsed / gaps
    if span < elapsed:
        return _shortened(times, span * gaps / len(times)), span
    return times, span


def _check_working_time(log: LogColumns, replay: OrderLog) -> OrderLog:
    """Returns the log with its closed time, unless --per overrules that."""
    table, own, hour = log.table, replay.with_closed_time(), replay.hour or math.inf
    if table.reading.given("per"):
        return replay
    pauses = np.diff(replay.times, append=replay.times[-1])
    before = int(pauses.argmax()) + 1
    is_stray = 0 < min(before, len(replay) - before) <= _STRAY_SHARE * len(replay)
    if not own.closed and is_stray and pauses.max() > max(24 * hour, replay.span / 2):
        table.reading.ask(
            f"{table.place}the pause from {replay.when(before - 1)} to {replay.when(before)} is most of its span. "
            "Correct a wrong date, or pass the working time as --per.",
            "per",
            WORKING_TIMES,
            old=f"the long pause in {table.sheet.path.name} is working time",
            old_answer=f"{replay.span / hour!r} h",
        )
    return own


def _warn_of_short_span(log: LogColumns, hours: Floats, span: float) -> None:
    """One day's hours are an easy slip for those of all. `hours` rise."""
    pauses = np.diff(hours)
    if span < _CUT_WORK * (busy := pauses[pauses <= LONG_PAUSE].sum()):
        warn(
            f"{log.table.place}--per gives {span:.3g} h to orders that take {busy:.3g} h without their long pauses, so "
            "they come that much faster. If that is not meant, pass the working time of all days together."
        )


def _choices_of(logs: Sequence[LogColumns]) -> Record:
    """The keys with which a scenario reads it so again."""
    table, reading = logs[0].table, logs[0].table.reading
    named = {role: table.headings[n] for role, n in logs[0].by_role.items()}
    columns = {
        role: one.text for role, one in named.items() if one.roles or (role == "ready" and logs[0].rivals)
    }
    keys = {key: reading.given(key) for key in _CHOICES if key in reading.used} | {
        "sheet": list(dict.fromkeys(log.table.sheet.title for log in logs if log.table.sheet.title)),
        "columns": columns,
        "where": {header: reading.pairs("where")[header] for header in filtered_columns(table).values()},
    }
    if keys.get("areas"):
        keys["areas"] = reading.file(reading.given("areas")).absolute()
    return {key: value for key, value in (keys | reading.old_answers).items() if value}


def _unrounded(moments: Moments, ranks: Ints, table: SheetTable) -> Floats:
    """Each at a random time that is rounded to its own. `ranks` make that the same for any order of the rows."""
    values, step = moments.values, moments.rounded_to
    table.remark(f"its times are rounded to {step / 60:.3g} min, so orders come at random within that.")
    if moments.clock is LogClock.NUMBERS:
        step = _in_plant_unit(step, table)
    earliest, latest = values, values + step
    if moments.is_to_nearest:
        earliest, latest = (
            np.maximum(values - step / 2, values.min()),
            np.minimum(values + step / 2, values.max()),
        )
    return earliest + (latest - earliest) * np.random.default_rng(0).random(len(values))[ranks]


def _replay(logs: Sequence[LogColumns], orders: _Orders, moments: Moments, span: float | None) -> OrderLog:
    log, time_unit, values = logs[0], logs[0].table.reading.time_unit, moments.values
    # Rows of one moment go by their places, so that the order of the rows changes nothing.
    ranks = np.argsort(sorted(range(len(orders.pairs)), key=orders.pairs.__getitem__))
    order = np.lexsort((orders.loads, ranks[orders.flow_numbers], values))
    if moments.rounded_to:
        values = _unrounded(moments, np.argsort(order), log.table)
        order = np.argsort(values)
    times: Floats = values[order] - values.min()
    if moments.clock is not LogClock.NUMBERS:
        times = times.round(3) * _in_plant_unit(1, log.table)
    hour = units.SECONDS["h"] / units.SECONDS[time_unit] if time_unit else None
    if span and hour:
        _warn_of_short_span(log, times / hour, span / hour)
    elapsed = float(times[-1])
    times, span = _within_span(log, times, span)
    # The flows are numbered as they first come in time.
    numbers, loads = orders.flow_numbers[order], orders.loads[order]
    by_first_order = np.argsort(np.unique(numbers, return_index=True)[1])
    replay = OrderLog(
        pairs=tuple(orders.pairs[number] for number in by_first_order),
        flow_numbers=np.repeat(np.argsort(by_first_order)[numbers], loads),
        times=np.repeat(times, loads),
        span=span,
        moments=np.repeat(values[order], loads),
        clock=moments.clock,
        hour=hour,
        file=LogFile(
            path=log.table.sheet.path.absolute(), skipped=orders.skipped, is_shortened=span < elapsed
        ),
    )
    replay = _check_working_time(log, replay)
    return replace(replay, file=replace(replay.file, choices=_choices_of(logs)))


def _in_plant_unit(seconds: float, table: SheetTable) -> float:
    if table.reading.time_unit is None:
        raise needs_time_unit(f"{table.place}its times have a unit")
    return seconds / units.SECONDS[table.reading.time_unit]


def _ask_which_is_ready(log: LogColumns) -> None:
    table, ready = log.table, log.table.headings[log.by_role["ready"]].text
    question = two_columns(table, "ready", [ready, *(table.headings[n].text for n in log.rivals)])
    table.reading.put(question, old=f"a load of {table.sheet.path.name} is ready at {shown(ready)}")


def orders_in(logs: Sequence[LogColumns]) -> tuple[Record, Callable[[], Chart] | None]:
    """The key orders, or else flows. And what gives the log's own distances, if it has any."""
    orders = _orders(logs := _sheets_of_one_log(logs))
    log, table = logs[0], logs[0].table
    if log.rivals:
        _ask_which_is_ready(log)
    per = table.reading.choice("per")
    span = per and _in_plant_unit(period_of("per", per), table)
    moments = moments_in(orders.rows) if "ready" in log.by_role else None
    # With no times, nothing shows whether sheets are parts or variants.
    if len(logs) > 1 and (not moments or _overlap(orders, moments.values)):
        chosen = on_chosen_sheets([part.table for part in logs], "orders")
        if len(chosen) < len(logs):
            return orders_in([part for part in logs if any(part.table is one for one in chosen)])
    keys = (
        {"orders": _replay(logs, orders, moments, span)}
        if moments
        else {"flows": _as_chart(log, orders, span)}
    )
    for part in logs:
        note_source("orders" if moments else "loads", part.table, log.by_role, ROLES)
    roles = column_roles(table)
    return keys, partial(_own_trips, orders, roles.index("distance")) if "distance" in roles else None
