"""The zone LP, against the same LP with a variable for each edge, and its duals against differences."""

import json
from dataclasses import replace
from itertools import count
from random import Random

import numpy as np
import pytest
from random_floors import plant_on, random_floor, random_hall, ring
from scipy.optimize import linprog
from support import ROOT

import lpagv
from lpagv.analysis.parameters import with_values

GRID = lpagv.load(ROOT / "tests" / "cases" / "grid-hall.toml")
PLACES = ["A", "B", "C", "D"]
LOAD, UNLOAD, EMPTY_SPEED = 0.5, 0.2, 1.6


def chart_in(hall, seed, tmp_path, **keys):
    rng = Random(seed)
    pairs = rng.sample([(a, b) for a in PLACES for b in PLACES if a != b], 5)
    flows = [{"from": a, "to": b, "rate": rng.uniform(0.05, 0.2)} for a, b in pairs]
    travel = {"load_time": LOAD, "unload_time": UNLOAD, "empty_speed": EMPTY_SPEED}
    return plant_on(hall, {"agvs": 3, "flows": flows, "travel": travel} | keys, tmp_path)


def blocks_on(hall, edge):
    of_aisles = {
        name
        for name, (is_single, aisles) in hall.blocks.items()
        if is_single and {edge, edge[::-1]} & set(aisles)
    }
    return of_aisles | {name for name, points in hall.areas.items() if edge[1] in points}


def blocks_at(hall, node):
    """An AGV keeps the edge that it came by, so it holds the blocks that all edges to its node have."""
    return set.intersection(*(blocks_on(hall, edge) for edge in hall.metres if edge[1] == node))


def on_edges(hall, plant, *, for_limit):
    """The workload or the track limit, written out. Each flow is a commodity, and so are the empty AGVs."""
    numbers, balances, zones, times = count(1), {}, {}, {}  # column 0 is the multiple of the demand

    def add(rows, row, column, value):
        rows.setdefault(row, {}).setdefault(column, 0)
        rows[row][column] += value

    for kind in ("empty", *plant.flows):
        for (start, end), metres in hall.metres.items():
            column = next(numbers)
            times[column] = metres / (EMPTY_SPEED if kind == "empty" else 1)
            add(balances, (kind, start), column, -1)
            add(balances, (kind, end), column, 1)
            for zone in {start, end, *blocks_on(hall, (start, end)), *blocks_at(hall, start)}:
                add(zones, zone, column, times[column])
    for flow in plant.flows:
        add(balances, flow, 0, -flow.rate * plant.demand_factor)
        for place, time, sign in ((flow.origin, LOAD, 1), (flow.destination, UNLOAD, -1)):
            for node in hall.places[place]:
                times[column := next(numbers)] = time
                add(balances, (flow, node), column, sign)
                add(balances, ("empty", node), column, -sign)
                add(balances, flow, column, sign > 0)
                for zone in (node, *blocks_at(hall, node)):
                    add(zones, zone, column, time)
    width = next(numbers)
    equal, at_most, cost = (
        np.array([[row.get(column, 0) for column in range(width)] for row in rows])
        for rows in (balances.values(), zones.values(), [{0: -1} if for_limit else times])
    )
    bounds = [(0, None) if for_limit else (1, 1)] + [(0, None)] * (width - 1)
    solved = linprog(cost[0], at_most, np.ones(len(at_most)), equal, np.zeros(len(equal)), bounds)
    return abs(solved.fun) if solved.success else None


@pytest.mark.parametrize("seed", range(42))
def test_routes_give_the_optimum_over_all_edges(seed, tmp_path):
    hall = random_hall(seed, PLACES)
    hall.areas = {"area": hall.nodes[: seed % 3]}
    plant = chart_in(hall, seed, tmp_path)
    limit = on_edges(hall, plant, for_limit=True)
    assert lpagv.check(plant).track_limit == pytest.approx(limit, rel=1e-7)
    # Near the limit, zones force detours.
    near = replace(plant, demand_factor=0.98 * limit)
    plan = lpagv.check(near)
    assert plan.workload == pytest.approx(on_edges(hall, near, for_limit=False), rel=1e-7)
    assert 0.98 - 1e-6 <= plan.zones.use.max() <= 1 + 1e-6
    beyond = lpagv.check(replace(plant, demand_factor=1.02 * limit))
    assert beyond.workload is None and beyond.zones.use.max() == pytest.approx(1.02)


@pytest.mark.parametrize("seed", range(30))
def test_at_a_low_demand_traffic_changes_no_workload(seed, tmp_path):
    _, plant = random_floor(seed, tmp_path, second_docks=False, demand_factor=0.01)
    if plant.round:
        plant = replace(plant, round=lpagv.Round(plant.round.stops))
    if not lpagv.check(plant).has_demand:
        plant = plant.with_flow(plant.flows[0].origin, plant.flows[0].destination, min_throughput=0.01)
    plain = lpagv.check(replace(plant, traffic=False))
    assert lpagv.check(plant).workload == pytest.approx(
        plain.workload, rel=1e-2
    )  # places on one node are 1 mm apart


def test_the_grid():
    plan = lpagv.check(GRID).to_dict()
    assert (plan["workload"], plan["track_limit"]) == pytest.approx((6.3387, 3.0611), abs=1e-4)
    assert plan["bound_by"] == ["d4"] and len(plan["zones"]) == 154
    assert max(plan["zones"], key=lambda zone: zone["use"]) == {
        "name": "d4",
        "use": pytest.approx(1 / 3.0611, 1e-4),
    }
    assert lpagv.check(replace(GRID, demand_factor=5)).workload == pytest.approx(10.5646, abs=1e-4)


def test_availability_takes_agvs_and_leaves_the_track_alone():
    plan, unavailable, slow = (
        lpagv.check(replace(GRID, **keys)) for keys in ({}, {"availability": 0.8}, {"efficiency": 0.8})
    )
    assert unavailable.workload == pytest.approx(plan.workload / 0.8) == slow.workload
    assert unavailable.track_limit == pytest.approx(plan.track_limit) == slow.track_limit / 0.8


@pytest.mark.parametrize(("spacing", "held"), [(None, 20 / 3), (10, 20), (6, 20), (2.5, 5), (15, 30)])
def test_long_lanes_are_split_and_long_vehicles_hold_more(tmp_path, spacing, held):
    """On a ring of lanes of 10 m. An AGV that holds a node is on its way in, on its way out, or covers it."""
    corners = [[0, 0, {"name": "A"}], [10, 0], [10, 10, {"name": "B"}], [0, 10]]
    level = {"vertices": corners, "lanes": [[i, (i + 1) % 4] for i in range(4)]}
    (plan := tmp_path / "ring.yaml").write_text(json.dumps({"levels": {"hall": level}}))
    (chart := tmp_path / "chart.csv").write_text("From,To,Loads per hour\nA,B,36")
    plant = lpagv.load(chart, travel=plan, agvs=2, speed="1 m/s", spacing=spacing)
    assert lpagv.check(plant).track_limit == pytest.approx(100 / held)


def _figures(plant):
    plan = lpagv.check(plant)
    return np.array([plan.workload, plan.track_limit])


@pytest.mark.parametrize("keys", [{}, {"capacity": 3}, {"round": {"stops": PLACES}}, {"traffic": False}])
@pytest.mark.parametrize("seed", [1, 6])
def test_the_derivatives_of_the_workload_and_the_track_limit(seed, keys, tmp_path):
    places = {"A": {"docks": 1, "stop_time": 0.37}, "B": {"docks": 2}}
    keys = {"availability": 0.9, "efficiency": 0.95, "traffic_factor": 0.97, "places": places} | keys
    plant = chart_in(random_hall(seed, PLACES), seed, tmp_path, **keys)
    plant = replace(plant, demand_factor=0.97 * lpagv.check(plant).track_limit)
    rows = [
        row for row in lpagv.sensitivity(plant, steps=False).derivative_rows if row.of_track_limit is not None
    ]
    assert {"speed", "load_time", "stop_time", "availability", "efficiency"} <= {
        row.parameter.key for row in rows
    }
    for row in rows:
        parameter = row.parameter if row.parameter.part else replace(row.parameter, part="plant")
        below, here, above = (
            _figures(with_values(plant, {parameter: parameter.value + step})) for step in (-1e-5, 0, 1e-5)
        )
        sides = np.array([here - below, above - here]) / 1e-5
        found = np.array([row.of_workload, row.of_track_limit])
        assert (sides.min(axis=0) - 1e-3 <= found).all() and (found <= sides.max(axis=0) + 1e-3).all(), (
            parameter.key
        )


def test_the_prices_of_an_edge_and_of_a_second_dock(tmp_path):
    """The node of A is held for 1 s in, 4 s of loading and 1 s out, by 0.1 AGVs a second."""
    hall = ring(6)
    hall.places = {"A": ["n0"], "B": ["n3"]}
    document = {"agvs": 2, "flows": [{"from": "A", "to": "B", "rate": 0.1}], "travel": {"load_time": 4.0}}
    result = lpagv.sensitivity(plant_on(hall, document, tmp_path), steps=False)
    zones, edges, limit = result.zones.set_index("name"), result.edges.set_index("name"), 1 / 0.6
    assert result.to_dict()["track_limit"] == pytest.approx(limit)
    assert zones.track_limit_derivative.tolist() == pytest.approx([limit, 0, 0, 0, 0, 0])
    assert zones.second_dock["n0"] == pytest.approx(limit * 2 / 6)
    assert edges.track_limit_derivative.tolist() == pytest.approx([-limit / 6, 0, 0, 0, 0, -limit / 6])
    assert edges.workload_derivative.tolist() == pytest.approx([0.1] * 6)
