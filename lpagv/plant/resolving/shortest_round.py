"""The shortest round through all places: a travelling salesman's problem, solved exactly by HiGHS.

Each place gets one trip out and one trip in. Where those form several small rounds, a row forbids each of them, and
HiGHS runs again. The first answer that is one round is the shortest.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import InputError, SolverError

MOST_PLACES = 40
_INFEASIBLE = 2  # a status of `milp`
_LONGEST_TRIP = 1e6  # trips are scaled to this, so that the solver's absolute gap of 1e-6 is mere rounding


def _rounds(following: dict[int, int]) -> Iterator[list[int]]:
    """Those that the chosen trips form. The first begins with place 0."""
    left = dict(sorted(following.items()))
    while left:
        stops = [next(iter(left))]
        while (place := left.pop(stops[-1])) != stops[0]:
            stops.append(place)
        yield stops


@lru_cache(maxsize=8)  # every copy of a scenario asks again
def _solved(table: bytes, places: int) -> tuple[int, ...]:
    from scipy.optimize import Bounds, LinearConstraint, milp

    times = np.frombuffer(table).reshape(places, places)
    origins, destinations = np.nonzero(np.isfinite(times) & ~np.eye(places, dtype=bool))
    costs = times[origins, destinations] * (_LONGEST_TRIP / times[origins, destinations].max())
    each_place = np.arange(places)[:, None]
    rows = [LinearConstraint(ends == each_place, 1, 1) for ends in (origins, destinations)]
    while True:
        result = milp(costs, integrality=1, bounds=Bounds(0, 1), constraints=rows, options={"mip_rel_gap": 0})
        if result.status == _INFEASIBLE:
            raise InputError("no round leads through all places and back. Add the missing trips to [travel].")
        if not result.success:
            raise SolverError(
                f'HiGHS found no shortest round, and ended with "{result.message}". List the stops.'
            )
        taken = result.x > 0.5
        rounds = list(_rounds(dict(zip(origins[taken].tolist(), destinations[taken].tolist(), strict=True))))
        if len(rounds) == 1:
            return tuple(rounds[0])
        for stops in rounds:
            within = np.isin(origins, stops) & np.isin(destinations, stops)
            rows.append(LinearConstraint(within, ub=len(stops) - 1))


def shortest_round(times: Floats) -> tuple[int, ...]:
    """The places in their order, from place 0. `times` is by [from, to], and infinite where there is no way."""
    return _solved(np.ascontiguousarray(times, dtype=float).tobytes(), len(times))
