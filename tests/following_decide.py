"""A controller that keeps no plan and asks `decide` at every event, on a chart with constant trips and no stop time."""

import heapq
from collections import Counter
from dataclasses import dataclass, field
from random import Random


@dataclass
class Vehicle:
    at: str
    bound_for: str
    busy: bool = False
    loads: list = field(default_factory=list)  # of (destination, when it was ready)


def lead_time_by_decide(plant, policy, horizon):
    network, rng = plant.network, Random(0)
    number, start = {name: i for i, name in enumerate(network.places)}, network.places[network.start]
    load_time, unload_time = network.stop_times.load[0], network.stop_times.unload[0]
    vehicles = [Vehicle(start, start) for _ in range(plant.agvs)]
    queues, leads = {(flow.origin, flow.destination): [] for flow in plant.flows}, []
    agenda = sorted((rng.expovariate(flow.rate), "load", f) for f, flow in enumerate(plant.flows))

    def time_to_follow(vehicle, stop, now):
        if stop.place != vehicle.at:
            vehicle.bound_for = stop.place
            return network.loaded_drives[number[vehicle.at], number[stop.place]]
        here = [ready for destination, ready in vehicle.loads if destination == vehicle.at]
        assert len(here) == stop.unload
        leads.extend(now + unload_time * n - ready for n, ready in enumerate(here, 1))
        vehicle.loads = [load for load in vehicle.loads if load[0] != vehicle.at]
        vehicle.loads += [(destination, queues[vehicle.at, destination].pop(0)) for destination in stop.load]
        return stop.unload * unload_time + len(stop.load) * load_time

    while (event := heapq.heappop(agenda))[0] < horizon:
        now, kind, which = event
        if kind == "load":
            flow = plant.flows[which]
            queues[flow.origin, flow.destination].append(now)
            heapq.heappush(agenda, (now + rng.expovariate(flow.rate), "load", which))
        else:
            vehicles[which].at, vehicles[which].busy = vehicles[which].bound_for, False
        if all(vehicle.busy for vehicle in vehicles):
            continue
        decision = policy.decide(
            aboard=[
                ((v.at, v.bound_for), Counter(destination for destination, _ in v.loads)) for v in vehicles
            ],
            waiting={ends: len(queue) for ends, queue in queues.items()},
            oldest_wait={ends: now - queue[0] for ends, queue in queues.items() if queue},
        )
        for a, (vehicle, tour) in enumerate(zip(vehicles, decision.tours, strict=True)):
            if tour.stops and not vehicle.busy:
                vehicle.busy = True
                heapq.heappush(agenda, (now + time_to_follow(vehicle, tour.stops[0], now), "agv", a))
    return sum(leads) / len(leads)
