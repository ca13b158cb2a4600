"""A station's index: the highest price of AGV time at which sending one still beats holding.

We solve the station alone for a grid of prices, by dense policy iteration on all of them at once, and
interpolate where the advantage of a launch changes sign. A discount too slight to matter keeps every policy's
equations regular. A controller cannot see phases, so the index is averaged over them.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from threadpoolctl import ThreadpoolController

from lpagv.arrays import Floats
from lpagv.model.counting import count_states
from lpagv.plant.station import Station
from lpagv.plant.times import Time
from lpagv.policies.index import held_grid
from lpagv.solving.bounds.station_alone import StationAlone
from lpagv.solving.plan import shape_alone

_PRICES = 48
_MOST_STATES = 200
_DISCOUNT = 1e-7  # of the slowest rate
_MOST_ROUNDS = 60
_ROUNDING = 1e-13  # of the largest value
_LEAST_TOP, _PAST_THE_TOP = 1e-9, 1.001  # the grid of prices must end above every index
_THREADS = ThreadpoolController()


def _small_enough(station: Station, agvs: int) -> Station:
    """The index only ranks stations, so fewer phases, and then fewer places, will do where they must."""
    while count_states(shape_alone(station, agvs)) > _MOST_STATES:
        work, out, _ = station.times
        if work.phases > out.phases:
            station = replace(station, processing_time=Time(work.mean, work.phases * 3 // 4))
        elif out.phases > 1:
            station = replace(station, delivery_time=Time(out.mean, out.phases * 3 // 4))
        else:
            station = replace(station, buffer=station.buffer * 9 // 10)
    return station


def _advantages(alone: StationAlone, prices: Floats) -> Floats:
    """Per price and local state that can launch: the value of launching less that of holding."""
    size, can, (state, rate, target) = alone.states, alone.launching, alone.events
    leaving = np.bincount(state, rate, size) + _DISCOUNT * min(alone.model.rates.values())
    holding, launching = np.eye(size), np.eye(size)
    holding[state, target] = -rate / leaving[state]
    launching[can, alone.launched] = -1
    hold_earns = (alone.model.process.reward - np.outer(prices, alone.busy)) / leaving
    launch_earns = -prices[:, None] * alone.charge
    launches = np.zeros((len(prices), size), dtype=bool)
    launches[:, can] = True
    values, unsettled = np.zeros(launches.shape), np.ones(len(prices), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        system = np.where(launches[unsettled, :, None], launching, holding)
        earns = np.where(launches, launch_earns, hold_earns)[unsettled, :, None]
        values[unsettled] = np.linalg.solve(system, earns)[:, :, 0]
        advantage = (launch_earns - hold_earns + values @ (holding - launching).T)[:, can]
        flips = (advantage > 0) != launches[:, can]
        flips &= np.abs(advantage) > _ROUNDING * np.abs(values).max(axis=1, keepdims=True)
        if not (unsettled := flips.any(axis=1)).any():
            break
        launches[:, can] ^= flips
    return np.asarray(advantage)


def _crossings(advantages: Floats, prices: Floats, trip: float) -> Floats:
    """Where a launch loses even at price 0, the index is that loss per unit of AGV time."""
    last = np.where(advantages > 0, np.arange(len(prices))[:, None], 0).max(axis=0).clip(max=len(prices) - 2)
    here, there = (advantages[last + step, np.arange(len(last))] for step in (0, 1))
    share = np.divide(here, here - there, out=np.zeros(len(last)), where=here > there).clip(0, 1)
    crossing = prices[last] + share * (prices[last + 1] - prices[last])
    return np.asarray(np.where(here > 0, crossing, here / trip))


@lru_cache(maxsize=2000)
def index_table(station: Station, agvs: int, lead: float) -> Floats:
    """By stock and inbound AGVs, with minus infinity where there is no room.

    A station alone never waits for an AGV, so it orders too late. `lead` adds such a wait, as a share of the
    round trip, to the delivery time but not to the AGV time that is charged.
    """
    small = _small_enough(station, agvs)
    wait, out = lead * station.round_trip, small.delivery_time
    alone = StationAlone.of(
        replace(small, delivery_time=Time(out.mean + wait, out.phases)), agvs, with_returns=False
    )
    alone = replace(alone, charge=alone.charge - wait)
    # A lone part earns this per unit of AGV time. No launch is worth more, so it is the empty station's index.
    top = (station.reward - station.holding_cost * station.processing_time.mean) / station.round_trip
    prices = np.linspace(0, max(top, _LEAST_TOP) * _PAST_THE_TOP, _PRICES)
    # On systems this small, BLAS threads gain nothing, and on a busy machine they wait for each other.
    with _THREADS.limit(limits=1, user_api="blas"):
        advantages = _advantages(alone, prices)
    indices = np.minimum(_crossings(advantages, prices, station.round_trip), top)
    indices[0] = top
    space = alone.model.space
    blocks, parts = space.unrank(alone.launching)
    cells = space.axes[0].stock[parts[0]], space.fleet.inbound[0, blocks]
    held = held_grid(station.buffer, agvs)
    sums, counts = np.zeros((2, *held.shape))
    np.add.at(sums, cells, indices)
    np.add.at(counts, cells, 1)
    means = np.divide(sums, counts, out=np.full(held.shape, indices.min()), where=counts > 0)
    return np.where(held < station.buffer, means, -np.inf)
