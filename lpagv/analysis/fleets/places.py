"""The buffers that a search of places starts from."""

from dataclasses import replace
from math import ceil, inf

import numpy as np

from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import Station
from lpagv.solving.bounds.relaxation import most_throughput
from lpagv.solving.bounds.station_alone import star_stations
from lpagv.solving.infeasible import flow_causes
from lpagv.solving.solver import Solver


def with_room(plant: Scenario, total: float | None, solver: Solver) -> Scenario:
    """Where places cost money, none is unlimited. These are the model's, and any that are proven to lack."""
    plant = _with_buffers(plant, [station.buffer for station in plant.network.stations])
    if solver.may_use_model and PlantShape.of(plant).is_plain_star:
        return _with_room_for_targets(plant, total or 0)
    return _with_room_for_flows(plant, total)


def _with_buffers(plant: Scenario, buffers: list[int]) -> Scenario:
    stations = zip(plant.stations, buffers, strict=True)
    return replace(plant, stations=tuple(replace(station, buffer=buffer) for station, buffer in stations))


def _with_room_for_flows(plant: Scenario, total: float | None) -> Scenario:
    """Add places where the flow LP shows that a buffer cannot let through what is asked."""
    while short := [
        found for found in flow_causes(plant, total, inf, with_rates=True) if found.cause == "buffer"
    ]:
        for found in short:
            assert found.station and found.needed and found.available
            plant = plant.with_station(
                found.station, buffer=max(ceil(found.needed), int(found.available) + 1)
            )
    return plant


def _grown(station: Station) -> Station:
    return replace(station, buffer=station.buffer + 1)


def _with_room_for_targets(plant: Scenario, total: float) -> Scenario:
    """On the paper's plant: add places until the buffers let through what is asked, where the machines can make it."""
    stations = star_stations(plant)
    for i, station in enumerate(stations):
        target = station.min_throughput or 0
        machine_can = 0 < target * station.processing_time.mean < 1
        while machine_can and most_throughput(stations[i]) <= target:
            stations[i] = _grown(stations[i])
    machines = np.array([1 / station.processing_time.mean for station in stations])
    if 0 < total < machines.sum():
        most = np.array(list(map(most_throughput, stations)))
        while most.sum() <= total:
            tightest = int(np.argmax(machines - most))
            stations[tightest] = _grown(stations[tightest])
            most[tightest] = most_throughput(stations[tightest])
    return _with_buffers(plant, [station.buffer for station in stations])
