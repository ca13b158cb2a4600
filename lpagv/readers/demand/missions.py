"""A controller's log of missions. Its orders are read as those of any log, and this adds who did them, when."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.errors import InputError, listed, shown, warn
from lpagv.plant import units
from lpagv.plant.missions import CHARGING, OTHER, TRANSPORT, Missions
from lpagv.plant.orders import LogClock, OrderLog
from lpagv.readers.demand.areas import area_finder
from lpagv.readers.demand.log_columns import LogColumns
from lpagv.readers.demand.log_later import since_ready
from lpagv.readers.demand.log_rows import LogRows, is_charging
from lpagv.readers.demand.log_times import Moments, moments_in
from lpagv.readers.demand.mission_columns import ROLES, with_mission_columns
from lpagv.readers.demand.replay import Orders, in_plant_unit
from lpagv.readers.tables.cells import folded, is_missing, name_in, text_of
from lpagv.readers.tables.grid import NumberedRow
from lpagv.readers.tables.sources import note_source
from lpagv.records import NONE

LEAST_MISSIONS = 200
_MOST_UNUSABLE = 0.1  # of the orders. With more, a column is more likely misread
_HOUR, _DAY = units.SECONDS["h"], units.SECONDS["d"]
_ROUNDING = 1.001  # seconds by which two clocks of one controller may differ


class LeftOut(NamedTuple):
    """Orders that count as demand, but whose times are of no use."""

    backwards: int
    unfinished: int


@lru_cache(maxsize=4096, typed=True)
def _key(cell: object) -> str:
    return "" if is_missing(cell) else folded(name_in(cell))


def _in_natural_order(name: str) -> list[str]:
    """AGV 2 comes before AGV 10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _with_other_missions(log: LogColumns, orders: Orders, agvs: dict[str, int]) -> tuple[LogRows, Ints]:
    """The orders, and what else their AGVs did, as the file has them. And each row's number among the orders."""
    number_of = {id(cells): number for number, (_, cells) in enumerate(orders.rows.rows)}
    vehicle, ready, assigned, finished = map(
        log.by_role.__getitem__, ("vehicle", "ready", "assigned", "finished")
    )
    rows, numbers = [], []
    for row in (row for table in orders.rows.tables for row in table.rows):
        cells, number = row[1], number_of.get(id(row[1]), NONE)
        if number == NONE:
            if is_missing(cells[assigned]) or is_missing(cells[finished]) or _key(cells[vehicle]) not in agvs:
                continue
            if is_missing(cells[ready]):  # nobody orders a charge
                cells[ready] = cells[assigned]
        rows.append(row)
        numbers.append(number)
    return LogRows(log, orders.rows.tables, rows), np.array(numbers)


def _across_changes_of_the_clock(spans: Floats, moments: Moments, log: LogColumns) -> Floats:
    """A mission during which the clock was put forward or back seems that much longer or shorter."""
    order, mended = np.argsort(moments.values), np.broadcast_to(moments.mended, spans.shape)
    if "half" in log.by_role or np.abs(mended).max() > _HOUR:  # it has the hours from 1 to 12
        return spans % (12 * _HOUR)
    for change in moments.values[order[1:]][np.diff(mended[order]) != 0]:
        spans = np.where(np.abs(moments.values - change) < _HOUR, spans % _HOUR, spans)
    return spans


def _times(rows: LogRows) -> dict[str, Floats]:
    """By role, in the plant's unit."""
    log, table, moments = rows.log, rows.log.table, moments_in(rows)
    if moments.rounded_to:
        raise InputError(
            f"{table.place}its times are rounded to {moments.rounded_to / 60:.3g} min, which hides how long a mission "
            "takes. Export them with their seconds."
        )
    second = in_plant_unit(1, table)
    has_numbers = moments.clock is LogClock.NUMBERS
    unit, day = (1, _DAY * second) if has_numbers else (second, _DAY)
    ready = moments.values - moments.values.min() // day * day
    times = {"ready": ready, "loading": np.full(len(ready), np.nan)}
    for role in log.by_role.keys() & {"assigned", "loading", "finished"}:
        spans = since_ready(rows, moments, role)
        times[role] = ready + (spans if has_numbers else _across_changes_of_the_clock(spans, moments, log))
    return {role: (time * unit / second).round(3) * second for role, time in times.items()}


def _is_charging(row: NumberedRow, log: LogColumns) -> bool:
    not_these = {log.by_role["from"], log.by_role["vehicle"]}
    return any(is_charging(cell) for column, cell in enumerate(row[1]) if column not in not_these)


def _unusable(times: dict[str, Floats], agvs: Ints, slack: float) -> tuple[Flags, Flags]:
    """The rows that run backwards, and the others that lack a vehicle or a time."""
    in_order = np.array([times[role] for role in ("ready", "assigned", "loading", "finished")])
    is_backwards = (in_order < np.fmax.accumulate(in_order) - slack).any(axis=0)
    is_open = np.isnan(times["assigned"] + times["finished"]) | (agvs == NONE)
    return is_backwards, is_open & ~is_backwards


def _left_out(rows: LogRows, is_backwards: Flags, is_open: Flags, orders: int) -> LeftOut:
    table = rows.log.table
    causes = {"have times that run backwards": is_backwards, "lack a vehicle or a time": is_open}
    for cause, flags in causes.items():
        numbers = [str(rows.rows[n][0]) for n in np.flatnonzero(flags)]
        problem = (
            f"{table.place}{len(numbers):,} of its {orders:,} orders {cause}: rows {listed(numbers, 5)}."
        )
        if len(numbers) > _MOST_UNUSABLE * orders:
            roles = [
                role
                for role in ("vehicle", "ready", "assigned", "loading", "finished")
                if role in rows.log.by_role
            ]
            taken = ", ".join(
                f"{role} = {shown(table.headings[rows.log.by_role[role]].text)}" for role in roles
            )
            raise InputError(
                f"{problem} The columns are taken as {taken}. Name others with --column ROLE=HEADER, or keep only "
                "finished missions with --where."
            )
        if numbers:  # a log ends with some orders under way
            tell = warn if flags is is_backwards else table.reading.note
            tell(f"{problem} They count as demand, and their times are left out.")
    left_out = LeftOut(int(is_backwards.sum()), int(is_open.sum()))
    if (usable := orders - sum(left_out)) < LEAST_MISSIONS:
        raise InputError(
            f"{table.place}it has {usable} finished missions with a load, and calibrate needs at least "
            f"{LEAST_MISSIONS}: half to fit, and half to test. Export a longer stretch."
        )
    return left_out


def _check_one_at_a_time(missions: Missions, rows: LogRows, row_numbers: Ints, slack: float) -> None:
    orders, row_numbers = missions.orders, row_numbers[missions.kinds == TRANSPORT]
    if len(early := np.flatnonzero(orders.rests < -slack)):
        earlier, later = (rows.rows[row_numbers[n]] for n in (orders.before[early[0]], early[0]))
        vehicle = shown(text_of(later[1][rows.log.by_role["vehicle"]]))
        more = f" That happens {len(early):,} times." if len(early) > 1 else ""
        raise InputError(
            f"{rows.place_of(later, rows.log.by_role['assigned'])}: the vehicle {vehicle} does two missions at once: "
            f"it gets this one before it has finished that of row {earlier[0]}.{more} calibrate knows AGVs that do "
            "one at a time. If yours get their next mission early, name the time when they set out as --column "
            "assigned=HEADER. Otherwise correct or delete such rows."
        )


def _flows_of(orders: Orders, log: OrderLog) -> Ints:
    """Per order: its flow as the log numbers them."""
    priorities = log.priorities or [None] * len(log.pairs)
    numbers = {flow: number for number, flow in enumerate(zip(log.pairs, priorities, strict=True))}
    flows = zip(orders.pairs, orders.priorities, strict=True)
    return np.array([numbers[pair, priority or None] for pair, priority in flows])[orders.flow_numbers]


def missions_in(orders: Orders, log: OrderLog) -> tuple[Missions, LeftOut]:
    """`orders` are the rows that `log` was made of."""
    columns, table = with_mission_columns(orders.rows.log), orders.rows.log.table
    if (orders.loads > 1).any():
        raise InputError(
            f"{table.place}some of its missions carry several loads, by "
            f"{shown(table.headings[columns.by_role['loads']].text)}, and calibrate knows one load a trip. If each row "
            "is one trip, delete that column."
        )
    vehicle = columns.by_role["vehicle"]
    names = sorted({_key(cells[vehicle]) for _, cells in orders.rows.rows} - {""}, key=_in_natural_order)
    numbered = {name: number for number, name in enumerate(names)}
    rows, of_orders = _with_other_missions(columns, orders, numbered)
    agvs = np.array([numbered.get(_key(cells[vehicle]), NONE) for _, cells in rows.rows])
    times, is_order, slack = _times(rows), of_orders != NONE, in_plant_unit(_ROUNDING, table)
    is_backwards, is_open = _unusable(times, agvs, slack)
    left_out = _left_out(rows, is_backwards & is_order, is_open & is_order, len(orders.loads))
    for role in ("assigned", "loading", "finished"):
        times[role][is_backwards | is_open] = np.nan

    places = list(dict.fromkeys(name for pair in log.pairs for name in pair))
    flows = np.where(is_order, _flows_of(orders, log)[of_orders], NONE)
    ends = np.array([[*map(places.index, pair)] for pair in log.pairs] + [[NONE, NONE]])[flows]
    kinds, area_of = np.where(is_order, TRANSPORT, OTHER), area_finder(table.reading)
    known = {folded(name): number for number, name in enumerate(places)}
    for n in np.flatnonzero(~is_order):
        if _is_charging(rows.rows[n], columns):
            kinds[n] = CHARGING
            if not is_missing(cell := rows.rows[n][1][columns.by_role["to"]]):
                if folded(name := area_of(name_in(cell))) not in known:
                    known[folded(name)] = len(places)
                    places.append(name)
                ends[n, 1] = known[folded(name)]

    order = np.lexsort((agvs, times["assigned"], times["ready"]))
    missions = Missions(
        places=tuple(places),
        hour=in_plant_unit(_HOUR, table),
        kinds=kinds,
        flows=flows,
        origins=ends[:, 0],
        destinations=ends[:, 1],
        agvs=agvs,
        **times,
    ).only(order)
    _check_one_at_a_time(missions, rows, order, slack)
    note_source("missions", table, {role: n for role, n in columns.by_role.items() if role in ROLES}, ROLES)
    return missions, left_out
