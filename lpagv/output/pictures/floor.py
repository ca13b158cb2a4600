"""A floor plan on the page, in the coordinates that `floor.html` draws with, and what its fleets can carry."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lpagv.analysis.overview import Throughputs
from lpagv.arrays import Floats
from lpagv.model.rows import ZoneRow
from lpagv.output.pictures.drawing import COLOURS, GREY, WIDTH, label, new_axes
from lpagv.output.pictures.labels import DIRECTIONS, Box, Sheet, box_around, box_of, spots_around
from lpagv.output.pictures.placing import node_points
from lpagv.output.text.words import figure, hourly, percent
from lpagv.plant.floor import Zones
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario

_WIDTH, _MOST_HEIGHT, _BORDER = 720, 640, 46
_LEAST_RADIUS, _MOST_RADIUS = 2.5, 8  # of a zone
_LABEL_GAP = 4
_FONTS = {"wide": 12, "narrow": 22}  # a phone shrinks the whole plan, so it gets larger labels
_LEAST_BLOCKING = 0.01  # of the worst zone's. Less gets no ring
USE_COLOURS = [to_hex(colormaps["YlOrRd"](share)) for share in np.linspace(0.05, 1, 11)]  # for each tenth


class Label(NamedTuple):
    x: float
    y: float
    text: str
    line: str  # to its place, as an SVG path. It is empty where the label stands right beside that


class Dot(NamedTuple):
    """A zone that is used."""

    x: float
    y: float
    colour: str
    ring: float  # its radius, or 0
    title: str


class Drawing(NamedTuple):
    width: float
    height: float
    radius: float
    points: list[list[float]]  # per node
    aisles: str  # as an SVG path, as is the next
    arrows: str  # on those that are one-way
    rides: str  # in lifts, as arcs
    floors: list[Label]
    docks: list[list[float]]
    labels: dict[str, tuple[int, list[Label]]]  # for each kind of screen, with their font's size


def _arrows(starts: Floats, ends: Floats, size: float) -> str:
    """In the middle of each edge that is long enough."""
    lengths = np.hypot(*(ends - starts).T)
    long = lengths > 5 * size
    tips, along = (starts + ends)[long] / 2, ((ends - starts)[long].T / lengths[long]).T * size
    across = along[:, ::-1] * [0.6, -0.6]
    corners = np.hstack([tips - along / 2 + across, tips + along / 2, tips - along / 2 - across])
    return "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}L{:.1f} {:.1f}".format(*row) for row in corners.tolist())


def _arc(x: float, y: float, to_x: float, to_y: float) -> str:
    return f"M{x:g} {y:g}Q{(x + to_x) / 2:g} {min(y, to_y) - _BORDER:g} {to_x:g} {to_y:g}"


def _floor_names(zones: Zones, points: Floats, height: float) -> list[Label]:
    """Each under its floor."""
    across = defaultdict(list)
    for node, name in zones.plan.floors.items():
        across[name].append(points[zones.plan.numbers[node], 0])
    return [
        Label(round((min(xs) + max(xs)) / 2, 1), height - 8, label(name, 22), "")
        for name, xs in across.items()
    ]


def _nodes_under(box: Box, points: Floats, radius: float) -> Floats:
    reach = np.array([box.width, box.height]) / 2 + radius
    return np.asarray(points[(abs(points - [box.x, box.y]) < reach).all(axis=1)])


def _labels(
    labelled: Sequence[tuple[str, int]], points: Floats, radius: float, height: float, font: int
) -> list[Label]:
    """Each name beside its node, where it hides the fewest others. One that finds no room is left out."""
    sheet, gap = Sheet(_WIDTH, height), radius + _LABEL_GAP
    places = [Box(x, y, 2 * radius, 2 * radius) for x, y in points[[node for _, node in labelled]].tolist()]
    labels = []
    for (name, _), place in zip(labelled, places, strict=True):
        text = label(name, 22)
        spots = spots_around(box_of(text, font, place.x, place.y), gap)
        beside = list(islice(spots, DIRECTIONS))
        near = _nodes_under(box_around(beside), points, radius)
        beside.sort(key=lambda spot: len(_nodes_under(spot, near, radius)))
        if box := sheet.take_first_free(chain(beside, spots), places):
            x, y, line = round(box.x, 1), round(box.y, 1), ""
            if box not in beside:
                line = f"M{place.x:g} {place.y:g}L{x:g} {y:g}"
            labels.append(Label(x, y, text, line))
    return labels


def drawing_of(network: Network, named_zones: Sequence[str] = ()) -> Drawing:
    """It has labels for the places, and for those of these zones that are nodes of no place."""
    assert network.floor
    floor, zones = network.floor, network.floor.zones
    points = node_points(zones) * [1, -1]  # the page's y runs down
    points -= points.min(axis=0)
    spans = np.maximum(points.max(axis=0), 1e-9)
    points *= ((np.array([_WIDTH, _MOST_HEIGHT]) - 2 * _BORDER) / spans).min()
    points = (points + np.array([(_WIDTH - points[:, 0].max()) / 2, _BORDER])).round(1)
    is_ride = np.array([edge.is_ride for edge in zones.plan.edges], bool)[zones.plan_edges]
    starts, ends, is_one_way = points[zones.starts], points[zones.ends], ~zones.is_two_way & ~is_ride
    usual = float(np.median(np.hypot(*(ends - starts).T))) if len(starts) else np.inf
    radius = round(float(np.clip(usual / 3, _LEAST_RADIUS, _MOST_RADIUS)), 1)
    is_drawn, lines = ~zones.is_two_way | (zones.starts < zones.ends), np.hstack([starts, ends])
    labelled = [(name, floor.nodes_of(place)[0]) for place, name in enumerate(network.places)]
    others = set(range(zones.nodes)) - set(floor.all_docks)
    labelled += [(name, node) for name in named_zones if (node := zones.names.index(name)) in others]
    height = round(float(points[:, 1].max()) + _BORDER, 1)
    return Drawing(
        width=_WIDTH,
        height=height,
        radius=radius,
        points=points.tolist(),
        aisles="".join("M{:g} {:g}L{:g} {:g}".format(*line) for line in lines[is_drawn & ~is_ride].tolist()),
        rides="".join(_arc(*line) for line in lines[is_drawn & is_ride].tolist()),
        floors=_floor_names(zones, points, height),
        arrows=_arrows(starts[is_one_way], ends[is_one_way], radius * 0.8),
        docks=points[list(floor.all_docks)].tolist(),
        labels={
            screen: (font, _labels(labelled, points, radius, height, font)) for screen, font in _FONTS.items()
        },
    )


def dots_of(drawing: Drawing, zones: Sequence[ZoneRow]) -> list[Dot]:
    """A ring's area beyond its dot grows with the time that is lost there. Blocks have no dot."""
    worst, dots = max(zone.blocking or 0.0 for zone in zones) or 1.0, []
    for (x, y), zone in zip(drawing.points, zones, strict=False):
        if zone.use:
            share = (zone.blocking or 0.0) / worst
            ring = drawing.radius * (1 + 8 * share) ** 0.5 if share > _LEAST_BLOCKING else 0.0
            title = f"{zone.name}: held {percent(zone.use)}, with {figure(zone.blocking, 2)} AGVs waiting"
            dots.append(Dot(x, y, USE_COLOURS[round(10 * zone.use)], round(ring, 1), title))
    return dots


def throughput_figure(
    scenario: Scenario, found: Throughputs, demand: float, track_limit: float | None
) -> Figure:
    """`demand` is in loads per unit time, and 0 where the plant has no rates."""
    (factor, period), (drawn, axes) = hourly(scenario), new_axes(WIDTH, 3.2)
    fleets, loads = [row.agvs for row in found.rows], [row.loads * factor for row in found.rows]
    axes.plot(fleets, loads, "s-", color=COLOURS[2], label="Carried (simulated)")
    if demand:
        axes.axhline(demand * factor, color=COLOURS[0], linestyle=":", label="Your demand")
    if demand and track_limit == found.demand_factor:
        axes.axhline(
            demand * factor * found.demand_factor, color=COLOURS[5], linestyle="--", label="Limit (proven)"
        )
    axes.axvline(scenario.agvs, color=GREY, linewidth=4, zorder=0, label="This fleet")
    axes.set(ylim=(0, None), xlim=(0, None), xlabel="Fleet (AGVs)", ylabel=f"Loads {period}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower right", fontsize=9)
    return drawn
