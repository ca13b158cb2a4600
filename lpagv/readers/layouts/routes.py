"""The quickest or shortest loaded and empty trips on a track."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lpagv.arrays import Floats
from lpagv.errors import InputError, listed, shown, suggest, warn, warn_no_effect
from lpagv.plant.floor import LIFT, Course, FloorPlan, PlanEdge
from lpagv.plant.motion import STARTING, Motion, moves_on, single_runs
from lpagv.plant.trip_times import Ways
from lpagv.readers.layouts.track import Edge, Place, Track, narrowed
from lpagv.readers.reading import Reading
from lpagv.readers.tables.cells import text_of

ROUTES = ("quickest", "shortest")
_TIE_BREAK = 1e-9  # metres per second of a way, so that of equally short ways the quickest is taken
_SAME_VEHICLE = 1e-9  # relative; times that differ by less are the same
_LISTED_LOAD_SETS = 9
DRIVING_ALONE = Motion(lift_time=0, door_time=0, second=0)  # the sizes of the edges, with no wait or limit

_Steps = dict[tuple[str, str], tuple[float, float]]  # between two nodes: the best edge's cost and its seconds


def check_route(route: str | None) -> None:
    if route not in (None, *ROUTES):
        raise InputError(f"--route must be {' or '.join(ROUTES)}, not {shown(route)}.")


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


def lift_question(track: Track, place: str = "") -> InputError:
    rides = [edge for edge in chain(*track.edges.values()) if edge.device == LIFT]
    cause = "some trips take a lift. Give"
    if row := track.rows.get((rides[0].start, rides[0].end)):
        cause = f"{row}: this lane between floors has no time. Fill in its Delay, or give"
    return InputError(
        f'{place}{cause} the time of a ride, with its call and doors, such as --lift-time "45 s".',
        "lift_time",
        ("30 s", "45 s", "1 min", "90 s"),
    )


def _numbered(plan: FloorPlan, places: Sequence[Place]) -> list[list[int]]:
    return [[plan.numbers[node] for node in place.nodes] for place in places]


def _out_and_back(plan: FloorPlan, home: Place, stations: Sequence[Place], motion: Motion) -> Floats:
    """[station, out or back]."""
    at_home, *at_stations = _numbered(plan, [home, *stations])
    lanes, stops = plan.lanes, set(chain(at_home, *at_stations))
    out = Ways(moves_on(lanes, lanes.loaded, motion, stops), [at_home], at_stations).times()[0]
    empty = moves_on(lanes, lanes.empty, motion, stops)
    search = empty.search(empty.stops_at(at_home), backwards=True)
    times = empty.times_of(search, backwards=True)
    back = [times[min(nodes, key=search.costs.__getitem__)] if nodes else np.inf for nodes in at_stations]
    return np.column_stack([out, back])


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
    motion: Motion = DRIVING_ALONE  # in seconds

    def __post_init__(self) -> None:
        check_route(self.route)

    @property
    def by_distance(self) -> bool:
        return (self.route or self.track.route) == "shortest"

    def with_lift_time(self, seconds: float) -> "Router":
        return replace(self, motion=self.motion._replace(lift_time=seconds))

    def _seconds(self, edge: Edge, vehicle_speed: float | None) -> float:
        if edge.seconds is not None:
            return edge.seconds
        if not edge.metres and edge.top_speed != 0:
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
                f'edge {shown(edge.name)} has no speed. Pass the vehicles\' own, such as --speed "1 m/s".',
                "speed",
                ("1 m/s", "1.5 m/s"),
            )
        if min(speeds) == 0:
            return np.inf
        return edge.metres / min(speeds)

    def _steps(self, edges: list[Edge], speed: float | None) -> _Steps:
        """A sparse matrix would add parallel edges up, so only the best of them is kept."""
        best: _Steps = {}
        for edge in edges:
            cost = seconds = self._seconds(edge, speed or self.speed)
            if self.by_distance:
                cost = edge.weight + _TIE_BREAK * seconds
            if seconds < np.inf:
                pair = edge.start, edge.end
                best[pair] = min((cost, seconds), best.get(pair, (np.inf, np.inf)))
        return best

    def _plan_edge(self, edge: Edge, loaded: float, empty: float) -> PlanEdge:
        start, end = map(self.track.points.get, (edge.start, edge.end))
        return PlanEdge(
            *(edge.name, edge.start, edge.end, edge.metres, edge.weight, loaded, empty),
            delay=edge.delay,
            device=edge.device,
            is_double=edge.is_double,
            course=edge.course or Course.between(start, end, edge.metres),
            barred=edge.barred,
            is_ride=edge.is_ride,
        )

    def plan(self, edges: list[Edge], empty_speed: float | None = None) -> FloorPlan:
        """With no places yet. It has an edge for each pair of nodes that AGVs can drive between, sized in seconds."""
        loaded = self._steps(self._loaded(edges), None)
        empty = self._steps([edge for edge in edges if edge.empty], empty_speed)
        found: dict[tuple[str, str], PlanEdge] = {}
        for edge in edges:
            pair = edge.start, edge.end
            seconds = [steps.get(pair, (np.inf, np.inf))[1] for steps in (loaded, empty)]
            if edge.start == edge.end or min(seconds) == np.inf:
                continue
            # Of parallel edges, the best gives its name, its length and all else.
            if pair not in found or self._seconds(edge, self.speed) == seconds[0]:
                found[pair] = self._plan_edge(edge, *seconds)
        nodes = tuple(dict.fromkeys(self.track.nodes))
        return FloorPlan(
            nodes=nodes, points=self.track.points, edges=tuple(found.values()), by_distance=self.by_distance
        )

    def _as_listed(self, plan: FloorPlan, home: Place, stations: Sequence[Place]) -> Floats:
        """The same from a table, whose trips are taken as they are. Each is one run."""
        times = _out_and_back(plan, home, stations, DRIVING_ALONE)
        known = {(edge.start, edge.end): edge.loaded for edge in plan.edges}
        for way, direction in enumerate(("to", "back from")):
            pairs = [(home.nodes[0], station.nodes[0]) for station in stations]
            pairs = [(end, start) for start, end in pairs] if way else pairs
            pieced = [
                station.name
                for station, pair, time in zip(stations, pairs, times[:, way], strict=True)
                if pair not in known and 0 < time < np.inf
            ]
            if pieced:
                warn(f"The table has no trip {direction} {', '.join(pieced)}, so others are joined.")
            times[:, way] = list(map(known.get, pairs, times[:, way]))
        if self.speed and self.motion.acceleration < np.inf and any(edge.metres for edge in plan.edges):
            times += single_runs(
                np.nan_to_num(times, posinf=0) * self.speed, self.speed, self.motion.acceleration
            )[..., STARTING]
        return times

    def _warn_of_load_sets(self, edges: list[Edge]) -> None:
        names = sorted({name for edge in edges if edge.loaded for name in edge.load_sets})
        if not names:
            warn_no_effect("the plan names no load sets", load_set=self.load_set)
        elif self.load_set and self.load_set not in names:
            warn(f"No edge names the load set {shown(self.load_set)}. {suggest(self.load_set, names)}")

    def _by_vehicle(self, vehicle: str | None) -> dict[str, list[Edge]]:
        if any(self.track.edges):
            return self.track.edges_of(vehicle)
        warn_no_effect("the plan names no vehicle types", vehicle=vehicle or None)
        return self.track.edges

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
        if self.track.direct:
            return self._as_listed(self.plan(edges), home, stations)
        return _out_and_back(self.plan(edges), home, stations, self.motion)

    def between(self, plan: FloorPlan, places: Sequence[Place], is_flow: NDArray[np.bool_]) -> list[Floats]:
        """The sizes of the trips between all places: with a load, and without."""
        starts, ends = (_numbered(plan, side) for side in loading_and_unloading(places, is_flow))
        loaded, empty = (
            moves_on(plan.lanes, sizes, self.motion) for sizes in (plan.lanes.loaded, plan.lanes.empty)
        )
        # An empty AGV leaves from where it has unloaded, for where it will load.
        return [Ways(loaded, starts, ends).times(), Ways(empty, ends, starts).times()]

    def trips(self, home: Place, stations: Sequence[Place], vehicle: str | None) -> Floats:
        """Per station, the seconds out and back. They are infinite where there is no way."""
        if not home.nodes:
            raise InputError(
                f"{shown(home.name)} is locked, or linked to no point of the track. Choose another --home."
            )
        edges = self.edges_of(vehicle, lambda of_vehicle: self.for_vehicle(of_vehicle, home, stations))
        trips = self.for_vehicle(edges, home, stations)
        has_closed_lifts = self.motion.lift_time == np.inf and any(edge.device == LIFT for edge in edges)
        if has_closed_lifts and (trips != self.with_lift_time(0).for_vehicle(edges, home, stations)).any():
            raise lift_question(self.track)
        return trips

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
