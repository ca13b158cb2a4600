"""A map of the flows: on the floor plan's coordinates where there are any, and otherwise laid out by travel time."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from lpagv.arrays import Floats
from lpagv.output.pictures.drawing import COLOURS, label, new_axes
from lpagv.output.text.words import figure as in_figures
from lpagv.output.text.words import hourly, lists_flows
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario

if TYPE_CHECKING:
    from lpagv.solving.flows.lap import Lap

_MOST_ARROWS = 60
_MOST_NAMES = 60
_NOISE = 0.005  # of the widest arrow: simulated rates do not balance exactly
_MOST_FIGURES = 16  # with more arrows, their figures would hide one another
_FEW_PLACES = 12
_BEND = 0.15  # of an arrow, so that the two directions of a trip lie apart
_RING_WIDTH = 1.4  # over its height
_MOST_LEG_FIGURES = 40
_INK = "#535C65"


class _Look(NamedTuple):
    """Sizes are in points, and the height in inches."""

    height: float
    margin: float
    thinnest: float  # arrow
    widening: float  # of the widest one
    gap: int  # between an arrow and its places
    faintest: float
    darkening: float
    letters: int  # of a name
    font: int


_ROOMY = _Look(
    height=3.8, margin=0.12, thinnest=0.8, widening=4, gap=13, faintest=0.75, darkening=0, letters=14, font=9
)
_CROWDED = _Look(
    height=5.4,
    margin=0.05,
    thinnest=0.4,
    widening=2.2,
    gap=7,
    faintest=0.25,
    darkening=0.6,
    letters=8,
    font=7,
)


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


def _positions(scenario: Scenario) -> Floats:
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


def _arrow(start: Floats, end: Floats, share: float, colour: str, look: _Look) -> FancyArrowPatch:
    """`share` is of the widest arrow's trips."""
    width = look.thinnest + look.widening * share
    return FancyArrowPatch(
        tuple(start),
        tuple(end),
        lw=width,
        color=colour,
        alpha=look.faintest + look.darkening * share,
        shrinkA=look.gap,
        shrinkB=look.gap,
        arrowstyle="-|>",
        connectionstyle=f"arc3,rad={_BEND}",
        mutation_scale=7 + 2 * width,
    )


def _write_on_arrow(axes: Axes, start: Floats, end: Floats, text: str, colour: str) -> None:
    x, y = (start + end) / 2 + _BEND / 2 * np.array([end[1] - start[1], start[0] - end[0]])
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.9}
    axes.text(x, y, text, ha="center", va="center", fontsize=8, color=colour, bbox=box)


def _draw_places(axes: Axes, network: Network, points: Floats, trips: Floats, look: _Look) -> None:
    axes.scatter(points[:, 0], points[:, 1], s=8, color=_INK)
    busiest = np.argsort(-(trips.sum(axis=0) + trips.sum(axis=1)), kind="stable")[:_MOST_NAMES]
    for place in busiest.tolist():
        outline = "square" if place < len(network.stations) else "round"
        box = {"boxstyle": outline, "facecolor": "white", "edgecolor": _INK, "linewidth": 0.6}
        (x, y), name = points[place], label(network.places[place], look.letters)
        axes.text(x, y, name, ha="center", va="center", fontsize=look.font, bbox=box)


def _finish(axes: Axes, title: str, look: _Look) -> None:
    axes.set_title(title)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(look.margin)
    axes.set_axis_off()


def flow_figure(scenario: Scenario, trips: Floats, *, loaded: bool) -> Figure:
    """`trips` has the trips per unit time from each place to each other."""
    points, (factor, period) = _positions(scenario), hourly(scenario)
    look = _ROOMY if len(points) <= _FEW_PLACES else _CROWDED
    title, colour = f"Empty trips {period}", COLOURS[5]
    if loaded:
        title, colour = f"Loads {period}", COLOURS[0]
    figure, axes = new_axes(5.4, look.height)
    driven = list(map(tuple, np.argwhere(trips > _NOISE * trips.max(initial=0)).tolist()))
    driven.sort(key=lambda ends: -trips[ends])
    for ends in reversed(driven[:_MOST_ARROWS]):
        start, end = points[list(ends)]
        axes.add_patch(_arrow(start, end, trips[ends] / trips.max(), colour, look))
        if len(driven) <= _MOST_FIGURES:
            _write_on_arrow(axes, start, end, in_figures(float(trips[ends]) * factor, 2), colour)
    _draw_places(axes, scenario.network, points, trips, look)
    if len(driven) > _MOST_ARROWS:
        title += f", the {_MOST_ARROWS} largest of {len(driven):,}"
    if len(driven) > _MOST_FIGURES:
        title += f" (widest: {in_figures(float(trips.max()) * factor, 2)})"
    _finish(axes, title, look)
    return figure


def round_figure(scenario: Scenario, lap: "Lap") -> Figure:
    """Each leg with the mean number of loads aboard. The fullest one stands out."""
    network, points = scenario.network, _positions(scenario)
    assert network.round
    look = _ROOMY if len(points) <= _FEW_PLACES else _CROWDED
    figure, axes = new_axes(5.4, look.height)
    visits: dict[tuple[int, int], list[float]] = defaultdict(list)  # a round may drive one leg twice
    for ends, leg in zip(network.round.legs, lap.legs, strict=True):
        visits[ends].append(leg.fill)
    trips, fullest = np.zeros(network.empty_times.shape), lap.fullest.fill
    for ends, fills in visits.items():
        (start, end), trips[ends] = points[list(ends)], len(fills)
        colour = COLOURS[5] if fullest in fills else COLOURS[0]
        axes.add_patch(_arrow(start, end, max(fills) / (fullest or 1), colour, look))
        if len(visits) <= _MOST_LEG_FIGURES or fullest in fills:
            aboard = " / ".join(f"{fill * network.capacity:.1f}" for fill in fills)
            _write_on_arrow(axes, start, end, aboard, colour)
    _draw_places(axes, network, points, trips, look)
    _finish(axes, f"The round: mean loads aboard, of {network.capacity}", look)
    return figure
