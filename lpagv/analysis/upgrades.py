"""Changes to a floor plan that no derivative tells: a second car for a lift, and a door that stands open."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import inf

from lpagv.analysis.drives import drives_of, passages_of
from lpagv.deadline import each_in_time
from lpagv.plant.floor import FloorPlan, Lane, PlanEdge, shafts
from lpagv.plant.scenario import Scenario
from lpagv.plant.variants import on_another_plan
from lpagv.solving.bound import Slopes
from lpagv.solving.flows.bound import agv_times
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.flows.track import Track
from lpagv.tables import Json, Row

SECOND_CAR, OPEN_DOOR = "second car", "open door"
_TRIED = 3  # of each kind: those that AGVs pass most often
_SECOND = "{} (second car)"
_ROUNDING = 1e-9  # of the workload


@dataclass(frozen=True)
class Upgrade:
    kind: str
    name: str
    plan: FloorPlan = field(repr=False)  # with it

    def applied_to(self, scenario: Scenario) -> Scenario:
        return on_another_plan(scenario, self.plan)

    def to_dict(self) -> Json:
        return {"parameter": self.kind, "station": self.name, "change": 1}


@dataclass(frozen=True)
class UpgradeRow(Row):
    """By the flow LP, solved again."""

    upgrade: Upgrade
    agvs_saved: float | None  # of the workload. None where no fleet is enough without it
    track_limit: float | None  # with it

    def to_dict(self) -> Json:
        figures = {"agvs_saved": self.agvs_saved, "track_limit": self.track_limit}
        return {"kind": self.upgrade.kind, "name": self.upgrade.name} | figures


def _second_car(plan: FloorPlan, stops: tuple[str, ...]) -> Upgrade:
    """It stands beside the first, and has the same lanes to it."""
    twins = {stop: _SECOND.format(stop) for stop in stops}
    rides = {edge.name for edge in plan.edges if edge.is_ride and edge.start in twins}
    cars = [block for block in plan.blocks if rides & set(block.edges) or twins.keys() & set(block.nodes)]
    names = {name: _SECOND.format(name) for block in cars for name in block.edges}
    edges = [
        edge._replace(barred=(*edge.barred, *(twins[node] for node in edge.barred if node in twins)))
        for edge in plan.edges
    ]
    edges += [
        edge._replace(
            name=names.get(edge.name, edge.name),
            start=twins.get(edge.start, edge.start),
            end=twins.get(edge.end, edge.end),
        )
        for edge in edges
        if edge.start in twins or edge.end in twins
    ]
    more = [
        car._replace(
            name=_SECOND.format(car.name),
            edges=tuple(map(names.__getitem__, car.edges)),
            nodes=tuple(twins.get(node, node) for node in car.nodes),
        )
        for car in cars
    ]
    with_it = replace(
        plan, nodes=(*plan.nodes, *twins.values()), edges=tuple(edges), blocks=(*plan.blocks, *more)
    )
    return Upgrade(SECOND_CAR, plan.lifts.get(stops[0], stops[0]), with_it)


def _open_door(plan: FloorPlan, door: PlanEdge) -> Upgrade:
    edges = (edge._replace(delay=0.0, device="") if edge.lane == door.lane else edge for edge in plan.edges)
    return Upgrade(OPEN_DOOR, f"{door.start} to {door.end}", replace(plan, edges=tuple(edges)))


def _upgrades(scenario: Scenario, plan: FloorPlan, slopes: Slopes) -> Iterator[Upgrade]:
    use: dict[Lane, float] = defaultdict(float)
    for edge, terms in passages_of(scenario, drives_of(scenario)).items():
        use[edge.lane] += abs(sum(weight * slopes.get(figure, 0.0) for figure, weight in terms.items()))
    rides = [edge for edge in plan.edges if edge.is_ride]
    lifts = shafts(((ride.start, ride.end) for ride in rides), plan.nodes) if scenario.network.floor else []
    of_lifts = {stops: sum(use[ride.lane] for ride in rides if ride.start in stops) for stops in lifts}
    for stops in sorted(filter(of_lifts.get, lifts), key=lambda stops: -of_lifts[stops])[:_TRIED]:
        yield _second_car(plan, stops)
    doors = {edge.lane: edge for edge in reversed(plan.edges) if edge.has_wait and not edge.is_ride}
    for lane in sorted(filter(use.get, doors), key=lambda lane: -use[lane])[:_TRIED]:
        yield _open_door(plan, doors[lane])


def upgrade_rows(scenario: Scenario, total: float | None, deadline: float) -> list[UpgradeRow]:
    """They need rates or targets."""
    plan = scenario.floor_plan
    if not plan or plan.is_plain or not (lp := FlowLp(scenario, total)).has_demand:
        return []
    least = lp.workload_if_any()

    def row_of(upgrade: Upgrade) -> UpgradeRow:
        changed, saved = upgrade.applied_to(scenario), None
        if least and (new := FlowLp(changed, total).workload_if_any(deadline)):
            saved = new.value - least.value  # each is minus the workload
            saved = saved if abs(saved) > _ROUNDING * abs(least.value) else 0.0
        limit = (track := Track.of(changed, total, None, deadline)) and track.limit
        return UpgradeRow(upgrade, saved, limit.factor if limit else None)

    times = agv_times(lp, least or lp.reach(inf, with_rates=True))
    return each_in_time(deadline, "Trying lifts and doors", list(_upgrades(scenario, plan, times)), row_of)
