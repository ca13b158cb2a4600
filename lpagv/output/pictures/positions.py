"""Where a map draws each place: at the floor plan's coordinates if there are any, and otherwise by travel time."""

from collections.abc import Sequence

import numpy as np

from lpagv.arrays import Floats
from lpagv.output.text.words import lists_flows
from lpagv.plant.scenario import Scenario

_RING_WIDTH = 1.4  # over its height


def _apart(points: Floats, least: float) -> Floats:
    """Push points that are too near for their names away from each other."""
    points = points + np.random.default_rng(0).normal(0, 1e-4, points.shape)
    for _ in range(150):
        gaps = (points[:, None] - points) * [0.75, 1]  # names are wider than they are high
        lengths = np.linalg.norm(gaps, axis=2) + np.eye(len(points))
        points = points + 0.3 * (gaps * (np.maximum(least - lengths, 0) / lengths)[:, :, None]).sum(axis=1)
    return points


def _in_a_ring(stops: Sequence[int], places: int) -> Floats:
    """From the left and anticlockwise, so that arrows bend outward. A station that the round leaves out comes last."""
    order = list(dict.fromkeys((*stops, *range(places))))
    angles = np.pi + 2 * np.pi * np.argsort(order) / places
    return np.column_stack([_RING_WIDTH * np.cos(angles), np.sin(angles)])


def positions_of(scenario: Scenario) -> Floats:
    network, count = scenario.network, len(scenario.network.places)
    known = (scenario.travel and scenario.travel.positions) or {}
    if all(name in known for name in network.places):
        return np.array([known[name] for name in network.places], dtype=float)
    if network.round:
        return _in_a_ring(network.round.stops, count)
    if not lists_flows(scenario):  # a star has its stations around its home
        angles = 2 * np.pi * np.arange(count - 1) / (count - 1)
        return np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    times = np.minimum(network.empty_times, network.empty_times.T)
    squares = np.where(np.isfinite(times), times, times[np.isfinite(times)].max()) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)  # classical scaling
    points = vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], [0, values[-1] / 10]))
    return _apart(points / np.ptp(points, axis=0).max(), min(0.8 / np.sqrt(count), 0.3))
