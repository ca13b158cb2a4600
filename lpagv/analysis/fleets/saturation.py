"""The fleet that first come, first served takes once loads wait everywhere."""

from math import floor, inf
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.plant.network import Network

_ROUNDING = 1e-6


class Saturation(NamedTuple):
    """Each load then costs its own trip, and the mean drive from a random destination to a random origin."""

    agvs: float
    is_exact: bool  # so that a fleet which is no larger never clears a backlog, and in the long run gets one

    @classmethod
    def of(cls, network: Network, loads: Floats) -> "Saturation":
        """`loads` are per flow and unit time."""
        flows, places = network.flows, len(network.places)
        leaving = np.bincount([flow.origin for flow in flows], loads, places)
        arriving = np.bincount([flow.destination for flow in flows], loads, places)
        origins, destinations = np.flatnonzero(leaving), np.flatnonzero(arriving)
        drives = network.empty_times[np.ix_(destinations, origins)]
        empty = arriving[destinations] @ drives @ leaving[origins] / (loads.sum() or 1)
        # Only Poisson loads that are never turned away, and never wait for room, follow one another at random.
        is_exact = (
            not (network.stations or network.battery or network.has_zones)
            and all(flow.cv == 1 for flow in flows)
            and set(network.limits.queues) == {inf}
        )
        return cls(float(loads @ [flow.loaded_time for flow in flows] + empty), is_exact)

    @property
    def fleet(self) -> int:
        """The smallest that is larger."""
        return floor(self.agvs * (1 + _ROUNDING)) + 1
