"""The number of a plant's states, in closed form, so that it is known before anything is built."""

from collections import Counter
from functools import lru_cache
from itertools import accumulate
from math import comb, log10, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpagv.model.shape import PlantShape, StationShape

_MOST_IN_JSON = 10**300


def _multisets(kinds: int, size: int) -> int:
    return comb(kinds + size - 1, size) if kinds else int(size == 0)


def _local_states(station: StationShape, outflows: int) -> list[int]:
    """How many local states have at most each stock."""

    def with_free_places(least: int) -> int:
        filled = station.output_buffer - least
        if not outflows:
            return 1
        if filled < 0:
            return 0
        return comb(filled + outflows, outflows)

    # Machines are down only while they hold a part that has an output place.
    most_down = station.machines if station.fails else 0
    by_most_down = list(accumulate(map(with_free_places, range(most_down + 1))))
    by_stock = [
        station.phases * by_most_down[min(stock, most_down)] for stock in range(1, station.buffer + 1)
    ]
    return list(accumulate([by_most_down[0], *by_stock]))


def agv_kinds(shape: PlantShape) -> tuple[Counter[int], int]:
    """The states of one AGV: those with a load for each station, and all others."""
    levels, goals = len(shape.levels), set(shape.goals)
    loaded: Counter[int] = Counter()
    for flow in shape.flows:
        loaded[flow.destination if flow.destination < len(shape.stations) else -1] += flow.phases * levels
    empty = sum(shape.empty_phases[at] * (len(goals) - (at in goals)) for at in shape.visited)
    return loaded, loaded.pop(-1, 0) + levels * (empty + len(shape.idle_places))


@lru_cache(maxsize=64)
def count_states(shape: PlantShape) -> int:
    agvs, (loaded, others) = shape.agvs, agv_kinds(shape)
    outflows = Counter(flow.origin for flow in shape.flows)
    ways: NDArray[Any] = np.ones(1, dtype=object)  # by the number of AGVs with a load for a station
    for i, station in enumerate(shape.stations):
        fitting = _local_states(station, outflows[i])[::-1]
        by_inbound = [
            _multisets(loaded[i], inbound) * count for inbound, count in enumerate(fitting[: agvs + 1])
        ]
        ways = np.convolve(ways, np.array(by_inbound, dtype=object))[: agvs + 1]
    fleets = sum(count * _multisets(others, agvs - inbound) for inbound, count in enumerate(ways))
    return int(fleets) * prod(flow.queue + 1 for flow in shape.flows)


def count_in_words(states: int) -> str:
    if states < 10**21:
        return f"{states:,}"
    exponent = int(log10(states))
    return f"about {states // 10 ** (exponent - 1) / 10}e{exponent}"


def count_for_json(states: int) -> int | None:
    return states if states <= _MOST_IN_JSON else None
