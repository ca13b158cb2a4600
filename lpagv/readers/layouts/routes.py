"""The quickest or shortest loaded and empty trips on a track."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, listed, shown, suggest, warn, warn_no_effect
from lpagv.plant.floor import PlanEdge
from lpagv.readers.layouts.track import Edge, Place, Track, narrowed
from lpagv.readers.reading import Reading
from lpagv.readers.tables.cells import text_of

ROUTES = ("quickest", "shortest")
_TIE_BREAK = 1e-9  # metres per second of a way, so that of equally short ways the quickest is taken
_SAME_VEHICLE = 1e-9  # relative; times that differ by less are the same
_LISTED_LOAD_SETS = 9

_Steps = dict[tuple[int, int], tuple[float, float]]  # between two nodes: the best edge's cost and its seconds


def find_place(track: Track, name: str) -> Place:
    """By a station's id or name, or by a node's. Letter case counts only where it tells two apart."""
    wanted = text_of(name)
    candidates = [(place.name, place) for place in track.places]
    candidates += [(place.alias, place._replace(name=place.alias)) for place in track.places if place.alias]
    nodes = [(node, Place(node, (node,))) for node in track.nodes]
    for fold in (str, str.casefold):
        for group in (candidates, nodes):
            found = list(dict.fromkeys(place for key, place in group if fold(key) == fold(wanted)))
            if len({place.nodes for place in found}) > 1:
                raise InputError(
                    f"several places are named {shown(name)}. Give the station's id, or a node's."
                )
            if found:
                return found[0]
    raise InputError(
        f"there is no place {shown(name)}. {suggest(wanted, [key for key, _ in candidates or nodes])}"
    )


def loading_and_unloading(places: Sequence[Place], is_flow: NDArray[np.bool_]) -> list[list[Place]]:
    """The places twice: with only their nodes for loading where a flow starts, and for unloading where one ends."""
    return [
        [
            narrowed(place, kind) if used else place
            for place, used in zip(places, np.ravel(is_flow.any(axis=axis)), strict=True)
        ]
        for kind, axis in (("loading", 1), ("unloading", 0))
    ]


def ask_for_load_set(track: Track, vehicle: str | None, reading: Reading, file: Path) -> None:
    """Where none was given, and some edges are closed to some loads."""
    types = [track.edges[vehicle]] if vehicle in track.edges else track.edges.values()
    allowed = {frozenset(edge.load_sets) for edges in types for edge in edges if edge.loaded}
    if len(allowed) > 1:
        names = sorted(frozenset().union(*allowed))[:_LISTED_LOAD_SETS]
        reading.ask(
            f"{file}: some edges carry only certain loads ({listed(names)}). Say which the AGVs carry, with "
            "--load-set, or load_set under [travel]. Any other name keeps them off those edges.",
            "load_set",
            names,
            old="loads may take the edges of every load set",
        )


def _seconds_to(node: int, before: Ints, best: _Steps, known: dict[int, float]) -> float:
    way = []
    while node not in known:
        way.append(node)
        node = int(before[node])
    for step in reversed(way):
        known[step], node = known[node] + best[node, step][1], step
    return known[node]


def _graph(steps: _Steps, nodes: int) -> Any:
    from scipy import sparse

    pairs = np.array(list(steps), dtype=np.int32).reshape(-1, 2)
    return sparse.csr_array(
        ([cost for cost, _ in steps.values()], tuple(pairs.T)), shape=(nodes, nodes), dtype=float
    )


def _one_for_all(trips: list[Floats]) -> int | None:
    """Of several vehicle types' trips: the number of one that can stand for all, if the choice does not matter."""
    able = [number for number, times in enumerate(trips) if np.isfinite(times).all()]
    if not able and not any(np.isfinite(times).all(axis=1).any() for times in trips):
        return 0  # no type gets anywhere, which the caller will report
    first, *others = able or range(len(trips))
    if all(np.allclose(trips[other], trips[first], rtol=_SAME_VEHICLE, atol=0) for other in others):
        return first
    return None


@dataclass(frozen=True)
class Router:
    track: Track
    speed: float | None
    load_set: str | None
    route: str | None = None  # by default, the track's own

    def __post_init__(self) -> None:
        if self.route not in (None, *ROUTES):
            raise InputError(f"--route must be {' or '.join(ROUTES)}, not {shown(self.route)}.")

    @property
    def by_distance(self) -> bool:
        return (self.route or self.track.route) == "shortest"

    def _seconds(self, edge: Edge, vehicle_speed: float | None) -> float:
        if edge.seconds is not None:
            return edge.seconds
        if not edge.metres and edge.top_speed is None:
            return 0.0
        speeds = [
            speed
            for speed in (edge.top_speed, vehicle_speed and vehicle_speed * edge.pace)
            if speed is not None
        ]
        if not speeds and self.track.direct:
            raise InputError(
                "it holds distances. Pass the vehicles' speed, such as --speed 1.0 (m/s). "
                'If they are times, head them "Time (s)" or the like.'
            )
        if not speeds:
            raise InputError(
                f'edge {shown(edge.name)} has no speed. Pass the vehicles\' own, such as --speed "1 m/s".'
            )
        if min(speeds) == 0:
            return np.inf
        return edge.metres / min(speeds)

    def _steps(self, edges: list[Edge], number: dict[str, int], speed: float | None) -> _Steps:
        """A sparse matrix would add parallel edges up, so only the best of them is kept."""
        best: _Steps = {}
        for edge in edges:
            cost = seconds = self._seconds(edge, speed or self.speed)
            if self.by_distance:
                cost = edge.weight + _TIE_BREAK * seconds
            if seconds < np.inf:
                pair = number[edge.start], number[edge.end]
                best[pair] = min((cost, seconds), best.get(pair, (np.inf, np.inf)))
        return best

    def _times(
        self,
        edges: list[Edge],
        homes: Sequence[Place],
        stations: Sequence[Place],
        *,
        back: bool = False,
        speed: float | None = None,
    ) -> Floats:
        """From each home to each station, or `back`."""
        from scipy.sparse.csgraph import dijkstra

        number = {node: i for i, node in enumerate(self.track.nodes)}
        best, direction = self._steps(edges, number, speed), "to"
        if back:
            best, direction = {(end, start): step for (start, end), step in best.items()}, "back from"
        graph = _graph(best, len(number))
        times, pieced = np.full((len(homes), len(stations)), np.inf), []
        for row, home in zip(times, homes, strict=True):
            if not (sources := [number[node] for node in home.nodes]):
                continue
            costs, before, _ = dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)
            known = dict.fromkeys(sources, 0.0)
            for i, station in enumerate(stations):
                end = min(map(number.__getitem__, station.nodes), key=costs.__getitem__, default=None)
                if end is None or costs[end] == np.inf:
                    continue
                if self.track.direct and (sources[0], end) in best:
                    row[i] = best[sources[0], end][1]
                    continue
                row[i] = _seconds_to(end, before, best, known) if self.by_distance else costs[end]
                if self.track.direct and row[i] > 0:
                    pieced.append(station.name)
        if pieced:
            warn(f"The table has no trip {direction} {', '.join(pieced)}, so others are joined.")
        return times

    def _warn_of_load_sets(self, edges: list[Edge]) -> None:
        names = sorted({name for edge in edges if edge.loaded for name in edge.load_sets})
        if not names:
            warn_no_effect("the plan names no load sets", load_set=self.load_set)
        elif self.load_set and self.load_set not in names:
            warn(f"No edge names the load set {shown(self.load_set)}. {suggest(self.load_set, names)}")

    def _by_vehicle(self, vehicle: str | None) -> dict[str, list[Edge]]:
        """Only the type that was asked for, if any was."""
        by_vehicle = self.track.edges
        if not any(by_vehicle):
            warn_no_effect("the plan names no vehicle types", vehicle=vehicle or None)
        elif vehicle is not None:
            if vehicle not in by_vehicle:
                raise InputError(f"there is no vehicle type {shown(vehicle)}. {suggest(vehicle, by_vehicle)}")
            return {vehicle: by_vehicle[vehicle]}
        return by_vehicle

    def _warn_of_speed(self, edges: list[Edge]) -> None:
        if edges and all(edge.seconds is not None for edge in edges):
            warn_no_effect("the table holds times, not distances", speed=self.speed)
        elif (
            self.speed
            and edges
            and all(edge.top_speed is not None and edge.top_speed < self.speed for edge in edges)
        ):
            warn_no_effect("every edge has a lower limit", speed=self.speed)

    def _loaded(self, edges: list[Edge]) -> list[Edge]:
        return [
            edge
            for edge in edges
            if edge.loaded and (not (self.load_set and edge.load_sets) or self.load_set in edge.load_sets)
        ]

    def for_vehicle(self, edges: list[Edge], home: Place, stations: Sequence[Place]) -> Floats:
        out = self._times(self._loaded(edges), [home], stations)
        return np.concatenate(
            [out, self._times([edge for edge in edges if edge.empty], [home], stations, back=True)]
        ).T

    def between(
        self,
        edges: list[Edge],
        places: Sequence[Place],
        is_flow: NDArray[np.bool_],
        empty_speed: float | None = None,
        *,
        warns: bool = False,
    ) -> Floats:
        """The seconds between all places: with a load where there is a flow, and else empty."""
        starts, ends = loading_and_unloading(places, is_flow)
        loaded = self._times(self._loaded(edges), starts, ends)
        # An empty AGV leaves from where it has unloaded, for where it will load.
        empty = self._times([edge for edge in edges if edge.empty], ends, starts, speed=empty_speed)
        times = np.where(is_flow, loaded, empty)
        if warns and len(differ := np.argwhere(is_flow & np.isfinite(loaded) & ~np.isclose(loaded, empty))):
            a, b = (shown(places[i].name) for i in differ[0])
            warn(f"An empty trip along a flow, as from {a} to {b}, is taken to be as long as the loaded one.")
        return times

    def plan_edges(self, edges: list[Edge], empty_speed: float | None) -> tuple[PlanEdge, ...]:
        """One for each pair of nodes that AGVs can drive between, with the seconds that this takes."""
        number = {node: i for i, node in enumerate(self.track.nodes)}
        loaded = self._steps(self._loaded(edges), number, None)
        empty = self._steps([edge for edge in edges if edge.empty], number, empty_speed)
        found: dict[tuple[int, int], PlanEdge] = {}
        for edge in edges:
            pair = number[edge.start], number[edge.end]
            seconds = [steps.get(pair, (np.inf, np.inf))[1] for steps in (loaded, empty)]
            if edge.start == edge.end or min(seconds) == np.inf:
                continue
            # Of parallel edges, the best gives its name and its length.
            if pair not in found or self._seconds(edge, self.speed) == seconds[0]:
                found[pair] = PlanEdge(edge.name, edge.start, edge.end, edge.metres, edge.weight, *seconds)
        return tuple(found.values())

    def trips(self, home: Place, stations: Sequence[Place], vehicle: str | None) -> Floats:
        """Per station, the seconds out and back. They are infinite where there is no way."""
        if not home.nodes:
            raise InputError(
                f"{shown(home.name)} is locked, or linked to no point of the track. Choose another --home."
            )
        edges = self.edges_of(vehicle, lambda of_vehicle: self.for_vehicle(of_vehicle, home, stations))
        return self.for_vehicle(edges, home, stations)

    def edges_of(self, vehicle: str | None, measure: Callable[[list[Edge]], Floats]) -> list[Edge]:
        """Those of the vehicle type. It may be left out where all that can make the trips `measure` the same."""
        by_vehicle = self._by_vehicle(vehicle)
        distinct = list({id(edges): edges for edges in by_vehicle.values()}.values())
        every_edge = list(chain(*distinct))
        self._warn_of_load_sets(every_edge)
        self._warn_of_speed(every_edge)
        if len(distinct) == 1:
            return distinct[0]
        if (chosen := _one_for_all(list(map(measure, distinct)))) is None:
            raise InputError(
                f"the trips depend on the vehicle type, so pass --vehicle, or set vehicle under [travel]. "
                f"{suggest('', by_vehicle)}"
            )
        return distinct[chosen]
