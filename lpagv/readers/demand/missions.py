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
from lpagv.readers.demand.clocks import may_change_clocks
from lpagv.readers.demand.log_columns import LogColumns
from lpagv.readers.demand.log_later import since_ready
from lpagv.readers.demand.log_rows import LogRows, is_charging
from lpagv.readers.demand.log_times import Moments, moments_in
from lpagv.readers.demand.mission_checks import check_missions
from lpagv.readers.demand.mission_columns import ROLES, with_mission_columns
from lpagv.readers.demand.replay import Orders, in_plant_unit
from lpagv.readers.tables.cells import folded, is_missing, name_in, text_of
from lpagv.readers.tables.grid import NumberedRow
from lpagv.readers.tables.sources import note_source
from lpagv.records import NONE

LEAST_MISSIONS = 200
_MOST_UNUSABLE = 0.1  # of the orders. With more, a column is more likely misread
_HOUR, _DAY = units.SECONDS["h"], units.SECONDS["d"]
_NEVER = 365  # days. Databases write a date long past for a time that they lack
_ROUNDING = 1.001  # seconds by which two clocks of one controller may differ


class LeftOut(NamedTuple):
    """Orders that count as demand, but whose times are of no use."""

    backwards: int
    unfinished: int
    clock_change: int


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


def _at_a_change_of_the_clocks(moments: Moments, times: dict[str, Floats], hour: float) -> Flags:
    """The rows of an hour in which a mission is an hour off, as those are that run while the clocks are changed."""
    if moments.clock is not LogClock.DATES:
        return np.zeros(len(moments.values), bool)
    written = moments.values - moments.mended
    steps = np.diff([times[role] for role in ("ready", "assigned", "finished")], axis=0)
    suspects = written[(np.abs(steps) > hour / 2).any(axis=0)]
    hours = [second // _HOUR for second in suspects.tolist() if may_change_clocks(second)]
    return np.asarray(np.isin(written // _HOUR, hours))


def _times(rows: LogRows) -> tuple[dict[str, Floats], Flags]:
    """By role, in the plant's unit. And the rows whose clock is in doubt."""
    log, table, moments = rows.log, rows.log.table, moments_in(rows)
    if moments.rounded_to:
        raise InputError(
            f"{table.place}its times are rounded to {moments.rounded_to / 60:.3g} min, which hides how long a mission "
            "takes. Export them with their seconds."
        )
    second = in_plant_unit(1, table)
    has_numbers = moments.clock is LogClock.NUMBERS
    unit, day = (1, _DAY * second) if has_numbers else (second, _DAY)
    has_12_hours = not has_numbers and ("half" in log.by_role or np.abs(moments.mended).max() > _HOUR)
    ready = moments.values - moments.values.min() // day * day
    times = {"ready": ready, "loading": np.full(len(ready), np.nan)}
    for role in log.by_role.keys() & {"assigned", "loading", "finished"}:
        spans = since_ready(rows, moments, role)
        spans[spans < -_NEVER * day] = np.nan
        times[role] = ready + (spans % (12 * _HOUR) if has_12_hours else spans)
    times = {role: (time * unit / second).round(3) * second for role, time in times.items()}
    return times, _at_a_change_of_the_clocks(moments, times, _HOUR * second)


def _is_charging(row: NumberedRow, log: LogColumns) -> bool:
    not_these = {log.by_role["from"], log.by_role["vehicle"]}
    cells = (cell for column, cell in enumerate(row[1]) if column not in not_these)
    # In German, that may also mean to load. But this row is known to carry nothing.
    return any(is_charging(cell) or cell == "Laden" for cell in cells)


def _unusable(times: dict[str, Floats], agvs: Ints, slack: float) -> tuple[Flags, Flags]:
    """The rows that run backwards, and the others that lack a vehicle or a time."""
    in_order = np.array([times[role] for role in ("ready", "assigned", "loading", "finished")])
    is_backwards = (in_order < np.fmax.accumulate(in_order) - slack).any(axis=0)
    is_open = np.isnan(times["assigned"] + times["finished"]) | (agvs == NONE)
    return is_backwards, is_open & ~is_backwards


def _left_out(rows: LogRows, is_backwards: Flags, is_open: Flags, is_in_doubt: Flags, orders: int) -> LeftOut:
    table = rows.log.table
    causes = {"have times that run backwards": is_backwards, "lack a vehicle or a time": is_open}
    for cause, flags in causes.items():
        numbers = [str(rows.rows[n][0]) for n in np.flatnonzero(flags)]
        problem = (
            f"{table.place}{len(numbers):,} of its {orders:,} orders {cause}: rows {listed(numbers, 5)}."
        )
        if len(numbers) > _MOST_UNUSABLE * orders:
            roles = {role: n for role, n in rows.log.by_role.items() if role in ("ready", *ROLES)}
            taken = ", ".join(f"{role} = {shown(table.headings[n].text)}" for role, n in roles.items())
            raise InputError(
                f"{problem} The columns are taken as {taken}. Name others with --column ROLE=HEADER, or keep only "
                "finished missions with --where."
            )
        if numbers:  # a log ends with some orders under way
            tell = warn if flags is is_backwards else table.reading.note
            tell(f"{problem} They count as demand, and their times are left out.")
    left_out = LeftOut(int(is_backwards.sum()), int(is_open.sum()), int(is_in_doubt.sum()))
    if (usable := orders - sum(left_out)) < LEAST_MISSIONS:
        raise InputError(
            f"{table.place}it has {usable} finished missions with a load, and calibrate needs at least "
            f"{LEAST_MISSIONS}: half to fit, and half to test. Export a longer stretch."
        )
    return left_out


def _flows_of(orders: Orders, log: OrderLog) -> Ints:
    """Per order: its flow as the log numbers them."""
    priorities = log.priorities or [None] * len(log.pairs)
    numbers = {flow: number for number, flow in enumerate(zip(log.pairs, priorities, strict=True))}
    flows = zip(orders.pairs, orders.priorities, strict=True)
    return np.array([numbers[pair, priority or None] for pair, priority in flows])[orders.flow_numbers]


def _places_and_kinds(rows: LogRows, flows: Ints, log: OrderLog) -> tuple[list[str], Ints, Ints]:
    """The places of the orders, and then those of the chargers. And each row's kind, and its two ends."""
    places = list(dict.fromkeys(name for pair in log.pairs for name in pair))
    known = {folded(name): number for number, name in enumerate(places)}
    ends = np.array([[known[folded(name)] for name in pair] for pair in log.pairs] + [[NONE, NONE]])[flows]
    kinds, area_of = np.where(flows == NONE, OTHER, TRANSPORT), area_finder(rows.log.table.reading)
    for n in np.flatnonzero(flows == NONE):
        if _is_charging(rows.rows[n], rows.log):
            kinds[n] = CHARGING
            if not is_missing(cell := rows.rows[n][1][rows.log.by_role["to"]]):
                if folded(name := area_of(name_in(cell))) not in known:
                    known[folded(name)] = len(places)
                    places.append(name)
                ends[n, 1] = known[folded(name)]
    return places, kinds, ends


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
    names = {_key(cells[vehicle]): cells[vehicle] for _, cells in reversed(orders.rows.rows)}
    numbered = {key: number for number, key in enumerate(sorted(names.keys() - {""}, key=_in_natural_order))}
    rows, of_orders = _with_other_missions(columns, orders, numbered)
    agvs = np.array([numbered.get(_key(cells[vehicle]), NONE) for _, cells in rows.rows])
    (times, is_in_doubt), is_order = _times(rows), of_orders != NONE
    times["loading"][~is_order] = np.nan
    is_backwards, is_open = _unusable(times, agvs, in_plant_unit(_ROUNDING, table))
    is_sure = is_order & ~is_in_doubt
    left_out = _left_out(
        rows, is_backwards & is_sure, is_open & is_sure, is_in_doubt & is_order, len(orders.loads)
    )
    for role in ("assigned", "loading", "finished"):
        times[role][is_backwards | is_open | is_in_doubt] = np.nan

    flows = np.where(is_order, _flows_of(orders, log)[of_orders], NONE)
    places, kinds, ends = _places_and_kinds(rows, flows, log)
    order = np.lexsort((agvs, times["assigned"], times["ready"]))
    missions = Missions(
        places=tuple(places),
        vehicles=tuple(text_of(names[key]) for key in numbered),
        hour=in_plant_unit(_HOUR, table),
        kinds=kinds,
        flows=flows,
        origins=ends[:, 0],
        destinations=ends[:, 1],
        agvs=agvs,
        **times,
    ).only(order)
    check_missions(missions, rows, order)
    note_source("missions", table, {role: n for role, n in columns.by_role.items() if role in ROLES}, ROLES)
    return missions, left_out
