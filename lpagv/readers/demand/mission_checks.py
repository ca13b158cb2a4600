"""Refuses a log of missions whose times cannot mean what their columns are taken for."""

import numpy as np

from lpagv.arrays import Ints
from lpagv.errors import InputError, listed, shown
from lpagv.plant.missions import TRANSPORT, Missions
from lpagv.readers.demand.log_rows import LogRows
from lpagv.records import NONE

_NEARLY_ALL = 0.9
_SEVERAL = 10


def _check_one_at_a_time(orders: Missions, rows: LogRows, row_numbers: Ints) -> None:
    if not len(early := np.flatnonzero(orders.rests < -orders.moment)):
        return
    later, earlier = ([rows.rows[row_numbers[n]] for n in some] for some in (early, orders.before[early]))
    others = listed(
        [f"{one[0]} and {other[0]}" for one, other in zip(earlier[1:], later[1:], strict=True)], 8
    )
    raise InputError(
        f"{rows.place_of(later[0], rows.log.by_role['assigned'])}: the vehicle "
        f"{shown(orders.vehicles[orders.agvs[early[0]]])} does two missions at once: it gets this one before it has "
        f"finished that of row {earlier[0][0]}.{others and f' So it is in rows {others}.'} calibrate knows AGVs that "
        "do one at a time. If yours get their next mission early, name the time when they set out as --column "
        "assigned=HEADER. Otherwise correct or delete such rows."
    )


def _check_loading(orders: Missions, rows: LogRows) -> None:
    table, by_role = rows.log.table, rows.log.by_role
    loading, has_loading = shown(table.headings[by_role["loading"]].text), np.isfinite(orders.loading)
    is_elsewhere = has_loading & (orders.starts != NONE) & (orders.starts != orders.origins)
    # Where all loads start at one place, AGVs may always be there already.
    if len(set(orders.origins[is_elsewhere])) > 1 and (orders.loading <= orders.assigned)[is_elsewhere].all():
        raise InputError(
            f"{table.place}{shown(table.headings[by_role['assigned']].text)} is always the same as {loading}, so it is "
            "not when a vehicle got its mission. Export that time, and name it as --column assigned=HEADER."
        )
    missions, loads = (np.bincount(orders.destinations, some) for some in (orders.is_done, has_loading))
    unloaded = np.flatnonzero((missions >= _SEVERAL) & (loads == 0))
    if len(unloaded) and loads.sum() > _NEARLY_ALL * missions.sum():
        place = unloaded[0]
        raise InputError(
            f"{table.place}none of its {missions[place]:,.0f} missions to {shown(orders.places[place])} has a time in "
            f'{loading}, so they may carry no load. If they charge, call their type "Charge". Or keep only the '
            'transports, as in --where "Type=Transport".',
            "where",
        )


def check_missions(missions: Missions, rows: LogRows, row_numbers: Ints) -> None:
    """`row_numbers` has each mission's position in `rows`."""
    if missions.usual <= 0:
        assigned, finished = (
            shown(rows.log.table.headings[rows.log.by_role[role]].text) for role in ("assigned", "finished")
        )
        raise InputError(
            f"{rows.log.table.place}most missions take no time from {assigned} to {finished}. Export the times with "
            "their seconds, or name other columns with --column ROLE=HEADER."
        )
    _check_one_at_a_time(missions.orders, rows, row_numbers[missions.kinds == TRANSPORT])
    if missions.has_loading:
        _check_loading(missions.orders, rows)
