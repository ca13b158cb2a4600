"""Whether the queues of some runs have settled, and so whether their figures are those of the long run.

Here a *queue* is the stock of a station or the waiting loads of a flow. Arrays have the stations first.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats
from lpagv.plant.network import Network
from lpagv.simulation.confidence import margin

_FALSE_ALARM_OF_QUEUES, _FALSE_ALARM_OF_TOTAL = 0.005, 0.01  # the risks of seeing growth where there is none
_LEAST_RISE = 0.5  # loads, on top of the next
_GROWTH = 0.2  # of a queue's mean, from the first half of a run to the second
# If a queue takes the time r to forget its length, its mean over a run of length T is off by sqrt(2 r / T) of itself.
# At this spread T is 32 r, and the start from an empty plant no longer shows.
_SETTLED_SPREAD = 0.25
_NEGLIGIBLE_LOADS = 1
# At most this share of the waiting loads may be in queues whose wait fits into a run less often than this.
_SLOW_SHARE, _WAITS_IN_A_RUN = 0.1, 32
_STEADY_GROWTH = 0.8  # of a queue's growth in the first half of a run, that it keeps up in the second
# Some policies waste less driving once loads wait everywhere, so a queue may grow to this length and then settle.
_BACKLOG, _BACKLOG_PER_PLACE = 200, 10
_STARVED_LOADS = 5


class Trend(Enum):
    SETTLED = "settled"
    UNSETTLED = "unsettled"  # longer runs may tell
    BEHIND = "behind"  # a queue grows without end, or the plant is locked


class Queues(NamedTuple):
    """Each is in loads, by [replication, half of the run, queue]."""

    lengths: Floats  # the mean over that half
    entered: Floats
    growth: Floats


def _with_total(loads: Floats) -> Floats:
    """All queues together count as one more."""
    return np.concatenate([loads, loads.sum(axis=-1, keepdims=True)], axis=-1)


def _clearly_positive(samples: Floats) -> Flags:
    """Per queue and for their total, from [replication, queue]."""
    count, queues = samples.shape
    if count == 1:
        return np.zeros(queues, dtype=bool)
    risks = np.append(np.full(queues - 1, _FALSE_ALARM_OF_QUEUES / queues), _FALSE_ALARM_OF_TOTAL)
    return np.asarray(samples.mean(axis=0) > margin(samples, 1 - risks))


def growing(queues: Queues) -> Flags:
    """Per queue: whether it, or all together, are clearly longer in the second half of the runs."""
    lengths = _with_total(queues.lengths)
    rise = lengths[:, 1] - lengths[:, 0]
    grows = _clearly_positive(rise) & (rise.mean(axis=0) > _LEAST_RISE + _GROWTH * lengths.mean(axis=(0, 1)))
    return np.asarray(grows[:-1] | grows[-1])


def _unlimited(network: Network) -> Flags:
    limits = network.limits
    of_flows = [
        limits.outputs[flow.origin] if flow.from_station else queue
        for flow, queue in zip(network.flows, limits.queues, strict=True)
    ]
    return np.isinf([*limits.buffers, *of_flows])


def _falls_behind(network: Network, queues: Queues) -> bool:
    """Whether an unlimited queue grows as fast at the end of the runs as at their start, and is long or starved."""
    unlimited = _unlimited(network)
    lengths, entered, growth = (_with_total(loads[:, :, unlimited]) for loads in queues)
    first, second = growth.mean(axis=0)
    steady = _clearly_positive(growth[:, 1]) & (second > _STEADY_GROWTH * first)
    long = lengths[:, 1].mean(axis=0) > _BACKLOG + _BACKLOG_PER_PLACE * len(network.places)
    starved = (second > entered[:, 1].mean(axis=0) / 2) & (second > _STARVED_LOADS)
    return bool((steady & (long | starved)).any())


def _wanders(network: Network, queues: Queues) -> bool:
    """Whether a station's stock, or the loads that wait for an AGV, still differ much between the halves of a run.

    Differences between the runs would not do: takts keep the phases that they start with, however long they run.
    """
    stock, waiting = np.split(queues.lengths, [len(network.stations)], axis=2)
    lengths = np.concatenate([stock, waiting.sum(axis=2, keepdims=True)], axis=2)
    spread = np.sqrt(np.mean((lengths[:, 1] - lengths[:, 0]) ** 2, axis=0)) / 2
    allowed = np.maximum(_SETTLED_SPREAD * lengths.mean(axis=(0, 1)), _NEGLIGIBLE_LOADS)
    return bool((spread > allowed).any())


def _starves(network: Network, queues: Queues) -> bool:
    """Whether many of the waiting loads are in queues whose wait is long beside the runs.

    A rule that prefers near loads can leave far ones for days. The mean wait then rises too slowly to show as growth.
    """
    unlimited = _unlimited(network)
    lengths, entered = queues.lengths.mean(axis=(0, 1)), queues.entered.sum(axis=1).mean(axis=0)
    is_slow = unlimited & (lengths * _WAITS_IN_A_RUN > entered)
    return bool(lengths[is_slow].sum() > max(_SLOW_SHARE * float(lengths.sum()), _NEGLIGIBLE_LOADS))


def trend_of(network: Network, queues: Queues, any_growing: bool) -> Trend:
    if any_growing and _falls_behind(network, queues):
        return Trend.BEHIND
    if any_growing or _wanders(network, queues) or _starves(network, queues):
        return Trend.UNSETTLED
    return Trend.SETTLED
