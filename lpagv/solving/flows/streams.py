"""The *streams* of a plant, which are the first columns of its flow LP.

With products, each product is one. Otherwise each flow is one, and then each station's arrivals.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats
from lpagv.model.shape import Clock
from lpagv.plant.network import Network


class Streams(NamedTuple):
    """The matrices say what one unit of each stream brings, and have a column for each."""

    loads: sparse.csr_array  # on each flow
    parts: sparse.csr_array  # through each station
    work: sparse.csr_array  # each station's machine time, with repairs
    rewards: Floats
    rates: Floats  # infinite where there is none
    least: Floats  # a product's own target, and else 0
    clocks: list[Clock]  # what the slopes call each rate


def summed(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix from its entries as row, column and value. Those in one cell add up."""
    rows, columns, values = np.array(entries).reshape(-1, 3).T
    matrix = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
    matrix.sum_duplicates()  # some versions of SciPy keep them apart, and PuLP 3 would then take only the last
    return matrix


def _of_products(network: Network) -> Streams:
    stations, products = network.stations, network.products
    loads: list[tuple[int, int, float]] = []
    parts: list[tuple[int, int, float]] = []
    work: list[tuple[int, int, float]] = []
    for p, product in enumerate(products):
        loads += [(f, p, 1) for f in product.flows]
        for i, time in zip(product.places, product.times, strict=True):
            if time:
                parts.append((i, p, 1))
                work.append((i, p, time.mean * (stations[i].stay / stations[i].processing.mean)))
    return Streams(
        loads=summed(loads, (len(network.flows), len(products))),
        parts=summed(parts, (len(stations), len(products))),
        work=summed(work, (len(stations), len(products))),
        rewards=np.array([product.reward + product.station_rewards for product in products]),
        rates=np.array([product.rate for product in products]),
        least=np.array([product.min_throughput or 0.0 for product in products]),
        clocks=[Clock("route", p) for p in range(len(products))],
    )


def _of_flows(network: Network) -> Streams:
    stations, flows = network.stations, network.flows
    count = len(flows) + len(stations)
    entering = [(flow.destination, f) for f, flow in enumerate(flows) if flow.to_station]
    entering += [(i, len(flows) + i) for i in range(len(stations))]
    loads = sparse.eye_array(len(flows), count, format="csr")
    parts = summed([(i, stream, 1) for i, stream in entering], (len(stations), count))
    at_stations = parts.T @ np.array([station.reward for station in stations])
    rates = [np.inf if flow.rate is None else flow.rate for flow in flows]
    return Streams(
        loads=loads,
        parts=parts,
        work=summed([(i, stream, stations[i].stay) for i, stream in entering], (len(stations), count)),
        rewards=at_stations + loads.T @ np.array([flow.reward for flow in flows]),
        rates=np.array(rates + [station.arrivals for station in stations]),
        least=np.zeros(count),
        clocks=[Clock("rate", f) for f in range(len(flows))]
        + [Clock("arrivals", i) for i in range(len(stations))],
    )


def streams_of(network: Network) -> Streams:
    if network.products:
        return _of_products(network)
    return _of_flows(network)
