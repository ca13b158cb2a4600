"""The quickest loaded trip out and empty trip back on a track."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from lpagv.arrays import Floats
from lpagv.errors import InputError, shown, suggest, warn
from lpagv.readers.cells import text_of
from lpagv.readers.layouts.track import Edge, Place, Track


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


@dataclass(frozen=True)
class Router:
    track: Track
    speed: float | None
    load_set: str | None

    def _seconds(self, edge: Edge) -> float:
        if edge.seconds is not None:
            return edge.seconds
        speeds = [speed for speed in (edge.top_speed, self.speed) if speed is not None]
        if not speeds:
            raise InputError(
                f"edge {shown(edge.name)} has no speed. Pass the vehicles' own, such as --speed 1.0 (m/s)."
            )
        return edge.metres / min(speeds) if min(speeds) else np.inf

    def _times(self, edges: list[Edge], home: Place, stations: Sequence[Place], *, back: bool) -> list[float]:
        number = {node: i for i, node in enumerate(self.track.nodes)}
        quickest: dict[tuple[int, int], float] = {}  # a sparse matrix would add parallel edges up
        for edge in edges:
            if (seconds := self._seconds(edge)) < np.inf:
                pair = (
                    (number[edge.end], number[edge.start]) if back else (number[edge.start], number[edge.end])
                )
                quickest[pair] = min(seconds, quickest.get(pair, np.inf))
        pairs = np.array(list(quickest), dtype=np.int32).reshape(-1, 2)
        graph = sparse.csr_array(
            (list(quickest.values()), tuple(pairs.T)), shape=(len(number),) * 2, dtype=float
        )
        sources = [number[node] for node in home.nodes]
        times = dijkstra(graph, indices=sources, min_only=True)
        if self.track.direct:
            ends = {station.name: number[station.nodes[0]] for station in stations}
            if pieced := [
                name
                for name, end in ends.items()
                if (sources[0], end) not in quickest and 0 < times[end] < np.inf
            ]:
                warn(
                    f"The table has no trip {'back from' if back else 'to'} {', '.join(pieced)}, so others are joined."
                )
            times = [quickest.get((sources[0], node), time) for node, time in enumerate(times)]
        return [
            min((float(times[number[node]]) for node in station.nodes), default=np.inf)
            for station in stations
        ]

    def _for_vehicle(self, edges: list[Edge], home: Place, stations: Sequence[Place]) -> Floats:
        loaded = [
            e
            for e in edges
            if e.loaded and (not (self.load_set and e.load_sets) or self.load_set in e.load_sets)
        ]
        empty = [edge for edge in edges if edge.empty]
        return np.array(
            [self._times(loaded, home, stations, back=False), self._times(empty, home, stations, back=True)]
        ).T

    def trips(self, home: Place, stations: Sequence[Place], vehicle: str | None) -> Floats:
        """Per station, the seconds out and back. They are infinite where there is no way."""
        by_vehicle = self.track.edges
        if not home.nodes:
            raise InputError(
                f"{shown(home.name)} is locked, or linked to no point of the track. Choose another --home."
            )
        if vehicle is not None:
            if vehicle not in by_vehicle:
                raise InputError(f"there is no vehicle type {shown(vehicle)}. {suggest(vehicle, by_vehicle)}")
            by_vehicle = {vehicle: by_vehicle[vehicle]}
        load_sets = sorted(
            {
                name
                for edges in by_vehicle.values()
                for edge in edges
                for name in edge.load_sets
                if edge.loaded
            }
        )
        if load_sets and not self.load_set:
            warn(
                f"Some edges carry only certain loads ({', '.join(load_sets[:9])}). Without --load-set, all are used."
            )
        elif load_sets and self.load_set not in load_sets:
            warn(
                f"No edge names the load set {shown(self.load_set)}. {suggest(self.load_set or '', load_sets)}"
            )
        distinct = {id(edges): edges for edges in by_vehicle.values()}.values()
        results = [self._for_vehicle(edges, home, stations) for edges in distinct]
        able = [result for result in results if np.isfinite(result).all()] or results
        if not all(np.allclose(result, able[0], rtol=1e-9, atol=0) for result in able):
            if able is results and not any(np.isfinite(result).all(axis=1).any() for result in results):
                return results[0]
            raise InputError(
                f"the trips depend on the vehicle type, so pass --vehicle. {suggest('', by_vehicle)}"
            )
        return able[0]
