"""A map of the flows: on the floor plan's coordinates where there are any, and otherwise laid out by travel time."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from lpagv.arrays import Floats
from lpagv.output.pictures.drawing import COLOURS, label, new_axes
from lpagv.output.text.words import figure as in_figures
from lpagv.output.text.words import hourly
from lpagv.plant.scenario import Scenario

_MOST_ARROWS = 60
_MOST_NAMES = 60
_NOISE = 0.005  # of the widest arrow: simulated rates do not balance exactly


def _apart(points: Floats, least: float) -> Floats:
    """Push points that are too near for their names away from each other."""
    points = points + np.random.default_rng(0).normal(0, 1e-4, points.shape)
    for _ in range(150):
        gaps = (points[:, None] - points) * [0.75, 1]  # names are wider than they are high
        lengths = np.linalg.norm(gaps, axis=2) + np.eye(len(points))
        points = points + 0.3 * (gaps * (np.maximum(least - lengths, 0) / lengths)[:, :, None]).sum(axis=1)
    return points


def _positions(scenario: Scenario) -> Floats:
    network, count = scenario.network, len(scenario.network.places)
    known = (scenario.travel and scenario.travel.positions) or {}
    if all(name in known for name in network.places):
        return np.array([known[name] for name in network.places], dtype=float)
    if network.is_star:
        angles = 2 * np.pi * np.arange(count - 1) / (count - 1)
        return np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    times = np.minimum(network.empty_times, network.empty_times.T)
    squares = np.where(np.isfinite(times), times, times[np.isfinite(times)].max()) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)  # classical scaling
    points = vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], [0, values[-1] / 10]))
    return _apart(points / np.ptp(points, axis=0).max(), min(0.8 / np.sqrt(count), 0.3))


def flow_figure(scenario: Scenario, trips: Floats, *, loaded: bool) -> Figure:
    """`trips` has the trips per unit time from each place to each other."""
    network, points, (factor, period) = scenario.network, _positions(scenario), hourly(scenario)
    few, colour = len(points) <= 12, COLOURS[0 if loaded else 5]
    figure, axes = new_axes(5.4, 3.8 if few else 5.4)
    driven = sorted(
        map(tuple, np.argwhere(trips > _NOISE * trips.max(initial=0)).tolist()), key=lambda ends: -trips[ends]
    )
    for ends in reversed(driven[:_MOST_ARROWS]):
        share, (start, end) = trips[ends] / trips.max(), points[list(ends)]
        width, gap = (0.8 + 4 * share, 13) if few else (0.4 + 2.2 * share, 7)
        style = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.15", "mutation_scale": 7 + 2 * width}
        axes.add_patch(
            FancyArrowPatch(
                start,
                end,
                lw=width,
                color=colour,
                alpha=0.75 if few else 0.25 + 0.6 * share,
                shrinkA=gap,
                shrinkB=gap,
                **style,
            )
        )
        if len(driven) <= 16:
            x, y = (start + end) / 2 + 0.075 * np.array([end[1] - start[1], start[0] - end[0]])
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.9}
            axes.text(
                x,
                y,
                in_figures(float(trips[ends]) * factor, 2),
                ha="center",
                va="center",
                fontsize=8,
                color=colour,
                bbox=box,
            )
    axes.scatter(points[:, 0], points[:, 1], s=8, color="#535C65")
    busiest = np.argsort(-(trips.sum(axis=0) + trips.sum(axis=1)), kind="stable")[:_MOST_NAMES]
    for place in busiest.tolist():
        box = {
            "boxstyle": "square" if place < len(network.stations) else "round",
            "facecolor": "white",
            "edgecolor": "#535C65",
            "linewidth": 0.6,
        }
        name = label(network.places[place], 14 if few else 8)
        axes.text(
            points[place, 0],
            points[place, 1],
            name,
            ha="center",
            va="center",
            fontsize=9 if few else 7,
            bbox=box,
        )
    shown = f", the {_MOST_ARROWS} largest of {len(driven):,}" if len(driven) > _MOST_ARROWS else ""
    widest = f" (widest: {in_figures(float(trips.max()) * factor, 2)})" if len(driven) > 16 else ""
    axes.set_title(f"{'Loads' if loaded else 'Empty trips'} {period}{shown}{widest}")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12 if few else 0.05)
    axes.set_axis_off()
    return figure
