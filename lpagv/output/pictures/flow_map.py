"""A map of the flows, or of a round."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch

from lpagv.arrays import Floats
from lpagv.output.pictures.drawing import COLOURS, WIDTH, label, new_figure
from lpagv.output.pictures.labels import Box, Sheet, box_of, spots_around
from lpagv.output.text.words import figure as in_figures, hourly, lists_flows
from lpagv.plant.scenario import Scenario

if TYPE_CHECKING:
    from lpagv.solving.flows.lap import Lap

_RING_WIDTH = 1.4  # over its height

_MOST_ARROWS = 60
_MOST_NAMES = 60
_NOISE = 0.005  # of the widest arrow: simulated rates do not balance exactly
_MOST_FIGURES = 16  # with more arrows, it would not be clear whose figure is which
_MOST_LEG_FIGURES = 40
_FEW_PLACES = 12
_BEND = 0.15  # of an arrow, so that the two directions of a trip lie apart
_ALONG = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74)  # where on its arrow a figure may stand
_LETTERS = 18  # of a name
_INK = "#535C65"
# In points, as are all sizes here.
_INCH, _TITLE, _SIDE_MARGIN, _TOP_MARGIN = 72, 24, 40, 30
_DOT, _FIGURE_FONT, _ARROW_GAP = 4, 8, 2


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


class _Look(NamedTuple):
    width: float
    height: float
    thinnest: float  # arrow
    widening: float  # of the widest one
    faintest: float
    darkening: float
    font: int


_ROOMY = _Look(WIDTH * _INCH, 275, thinnest=0.8, widening=4, faintest=0.75, darkening=0, font=9)
_CROWDED = _Look(540, 430, thinnest=0.4, widening=2.2, faintest=0.25, darkening=0.6, font=8)


def is_crowded(scenario: Scenario) -> bool:
    """Whether its maps need the whole width of a page."""
    return len(scenario.network.places) > _FEW_PLACES


def _fitted(points: Floats, look: _Look) -> Floats:
    """To the middle of the picture, at one scale for both directions."""
    size = np.array([look.width, look.height])
    room = size - 2 * np.array([_SIDE_MARGIN, _TOP_MARGIN])
    scale = (room / np.maximum(np.ptp(points, axis=0), 1e-9)).min()
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return np.asarray((points - middle) * scale + size / 2)


class _Map:
    """Its axes count in points, so that the room of each label is known before anything is drawn."""

    def __init__(self, scenario: Scenario, title: str, trips: Floats) -> None:
        """The places with most `trips` have the first choice of a spot for their name."""
        self._network = scenario.network
        self._look = look = _CROWDED if is_crowded(scenario) else _ROOMY
        self._points = _fitted(positions_of(scenario), look)
        self._sheet = Sheet(look.width, look.height)
        self._dots = [Box(x, y, _DOT, _DOT) for x, y in self._points.tolist()]
        self._frames: dict[int, Patch] = {}  # of the names that stand on their place

        self.figure = new_figure(look.width / _INCH, (look.height + _TITLE) / _INCH)
        self.figure.set_layout_engine("none")
        self._axes = self.figure.add_axes((0, 0, 1, look.height / (look.height + _TITLE)))
        self._axes.set(xlim=(0, look.width), ylim=(0, look.height), aspect="equal", title=title)
        self._axes.set_axis_off()
        self._axes.scatter(self._points[:, 0], self._points[:, 1], s=2 * _DOT, color=_INK, zorder=2)
        busiest = np.argsort(-(trips.sum(axis=0) + trips.sum(axis=1)), kind="stable")[:_MOST_NAMES]
        for place in busiest.tolist():
            self._name(place)

    def _name(self, place: int) -> None:
        """On its place, or else beside it with a line to it. Where there is no room at all, only the dot shows."""
        dot, name = self._dots[place], label(self._network.places[place], _LETTERS)
        on_place = box_of(name, self._look.font, dot.x, dot.y)
        others = self._dots[:place] + self._dots[place + 1 :]
        box = self._sheet.take_first_free(chain([on_place], spots_around(on_place, _DOT)), others)
        if not box:
            return
        is_station = place < len(self._network.stations)
        frame = FancyBboxPatch(
            (box.x - box.width / 2, box.y - box.height / 2),
            box.width,
            box.height,
            boxstyle="square,pad=0" if is_station else "round,pad=0,rounding_size=3",
            facecolor="white",
            edgecolor=_INK,
            linewidth=0.6,
            zorder=3,
        )
        self._axes.add_patch(frame)
        self._axes.text(box.x, box.y, name, ha="center", va="center", fontsize=self._look.font, zorder=4)
        if box == on_place:
            self._frames[place] = frame
        else:
            self._axes.plot([dot.x, box.x], [dot.y, box.y], color=_INK, linewidth=0.6, zorder=2)

    def arrow(self, origin: int, destination: int, share: float, colour: str) -> None:
        """`share` is of the widest arrow's trips."""
        width = self._look.thinnest + self._look.widening * share
        arrow = FancyArrowPatch(
            tuple(self._points[origin]),
            tuple(self._points[destination]),
            patchA=self._frames.get(origin),
            patchB=self._frames.get(destination),
            shrinkA=_ARROW_GAP + width / 2,
            shrinkB=_ARROW_GAP,
            lw=width,
            color=colour,
            alpha=self._look.faintest + self._look.darkening * share,
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={_BEND}",
            mutation_scale=7 + 2 * width,
        )
        self._axes.add_patch(arrow)

    def write_on_arrow(self, origin: int, destination: int, text: str, colour: str) -> None:
        """It is left out where the arrow has no room for it."""
        start, end = self._points[origin], self._points[destination]
        bulge = _BEND * np.array([end[1] - start[1], start[0] - end[0]])
        on_curve = [start + along * (end - start) + 2 * along * (1 - along) * bulge for along in _ALONG]
        spots = [box_of(text, _FIGURE_FONT, x, y) for x, y in on_curve]
        if box := self._sheet.take_first_free(spots, self._dots):
            ground = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.9}
            self._axes.text(
                box.x, box.y, text, ha="center", va="center", fontsize=_FIGURE_FONT, color=colour, bbox=ground
            )


def flow_figure(scenario: Scenario, trips: Floats, *, loaded: bool) -> Figure:
    """`trips` has the trips per unit time from each place to each other."""
    factor, period = hourly(scenario)
    title, colour = f"Empty trips {period}", COLOURS[5]
    if loaded:
        title, colour = f"Loads {period}", COLOURS[0]
    driven = list(map(tuple, np.argwhere(trips > _NOISE * trips.max(initial=0)).tolist()))
    driven.sort(key=lambda ends: -trips[ends])
    if len(driven) > _MOST_ARROWS:
        title += f", the {_MOST_ARROWS} largest of {len(driven):,}"
    if len(driven) > _MOST_FIGURES:
        title += f" (widest: {in_figures(float(trips.max()) * factor, 2)})"
    drawn = _Map(scenario, title, trips)
    for origin, destination in reversed(driven[:_MOST_ARROWS]):
        drawn.arrow(origin, destination, trips[origin, destination] / trips.max(), colour)
    if len(driven) <= _MOST_FIGURES:
        for origin, destination in driven:
            loads = in_figures(float(trips[origin, destination]) * factor, 2)
            drawn.write_on_arrow(origin, destination, loads, colour)
    return drawn.figure


def round_figure(scenario: Scenario, lap: "Lap") -> Figure:
    """Each leg with the mean number of loads aboard. The fullest one stands out."""
    network, fullest = scenario.network, lap.fullest.fill
    assert network.round
    trips = np.zeros(network.empty_times.shape)
    visits: dict[tuple[int, int], list[float]] = defaultdict(list)  # a round may drive one leg twice
    for ends, leg in zip(network.round.legs, lap.legs, strict=True):
        visits[ends].append(leg.fill)
        trips[ends] += 1
    drawn = _Map(scenario, f"The round: mean loads aboard, of {network.capacity}", trips)
    for ends, fills in sorted(visits.items(), key=lambda visit: -max(visit[1])):
        colour = COLOURS[5] if fullest in fills else COLOURS[0]
        drawn.arrow(*ends, max(fills) / (fullest or 1), colour)
        if len(visits) <= _MOST_LEG_FIGURES or fullest in fills:
            aboard = " / ".join(f"{fill * network.capacity:.1f}" for fill in fills)
            drawn.write_on_arrow(*ends, aboard, colour)
    return drawn.figure
