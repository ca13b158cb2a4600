"""Zone control, as the traces and closed forms show it."""

from collections import Counter
from dataclasses import replace

import pytest
from random_floors import Hall, plant_on, random_floor, ring
from random_tours import all_policies
from scipy.sparse.csgraph import dijkstra
from support import ROOT
from trace_checker import events_of
from zone_checker import replayed_in

import lpagv
from lpagv.policies.rules import rule
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate

GRID = lpagv.load(ROOT / "tests" / "cases" / "grid-hall.toml")
RUSH = 30.0  # all loads at given rates come within this time
ONE_RUSH = {"period": RUSH, "demand": [1] + [0] * 19}
PLANS = [*range(50), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(50, 200))]  # their seeds


def one_run(plant, policy="nearest", horizon=200.0, *, traced=True):
    policy = rule(plant, policy) if isinstance(policy, str) else policy
    runs = replicate(plant, policy, Design(horizon, 0, 1, seed=3, times="described", traced=traced))
    return runs, events_of(runs.trace.frame()) if traced else None


def check_every_load_arrives(hall, plant, policy):
    endless = plant.network.has_supply
    runs, events = one_run(plant, policy, horizon=(5 if endless else 20) * RUSH)
    replay = replayed_in(hall, plant, events)
    if runs.deadlocks:  # its stations lock one another, as they may under a rule without traffic too
        return
    if not endless:
        assert (not replay.aboard and not replay.waiting and not replay.holders) or plant.round
    early = {event.load for event in events if event.event == "load" and event.time < RUSH}
    assert early <= replay.delivered


@pytest.mark.parametrize("seed", PLANS)
def test_no_zone_holds_two_agvs_and_every_load_arrives(seed, tmp_path):
    hall, plant = random_floor(seed, tmp_path, day=ONE_RUSH)
    policies = list(all_policies(plant).values())
    check_every_load_arrives(hall, plant, policies[seed % len(policies)])


@pytest.mark.parametrize("seed", [*PLANS, 443])  # there, an AGV shuttles between two places on one node
def test_the_same_with_parking_long_vehicles_and_blocks_of_points(seed, tmp_path):
    hall, plant = random_floor(seed, tmp_path, more=True, day=ONE_RUSH)
    policies = list(all_policies(plant).values())
    check_every_load_arrives(hall, plant, policies[seed % len(policies)])


@pytest.mark.parametrize("seed", range(200, 230))
@pytest.mark.slow
def test_the_same_under_every_policy(seed, tmp_path):
    hall, plant = random_floor(seed, tmp_path, day=ONE_RUSH)
    for policy in all_policies(plant).values():
        check_every_load_arrives(hall, plant, policy)


@pytest.mark.parametrize("seed", PLANS)
@pytest.mark.parametrize(("control", "more"), [("safe", False), ("safe", True), ("opentcs", True)])
def test_no_run_beats_the_zone_lp(seed, control, more, tmp_path):
    """What an overloaded plant delivers must be within the track limit and the workload of just those loads."""
    _, plant = random_floor(seed, tmp_path, more=more, demand_factor=30, traffic={"control": control})
    policies, horizon = list(all_policies(plant).values()), 1500.0
    measures = one_run(plant, policies[seed % len(policies)], horizon, traced=False)[0].measures
    names = plant.network.places
    flows = [
        lpagv.Flow(names[flow.origin], names[flow.destination], rate=moved)
        for flow, moved in zip(plant.network.flows, measures.moved, strict=True)
    ]
    driven = plant.round and lpagv.Round(plant.round.stops)
    delivered = lpagv.check(
        replace(plant, stations=(), battery=None, flows=flows, demand_factor=1, round=driven)
    )
    if measures.moved.any():
        # The LP brings each AGV back to where it began, which a run of limited length need not.
        floor = plant.network.floor
        ways_back = plant.agvs * dijkstra(floor.moves[0].graph(floor.moves[0].times)).max() / horizon
        assert 1 / delivered.track_limit <= 1 + ways_back
        fleet = measures.fleet(plant.agvs)
        driving = fleet.utilisation + fleet.idle * floor.parks  # an AGV on its way to park counts as idle
        assert delivered.workload <= plant.agvs * driving + ways_back


@pytest.mark.parametrize("seed", range(40))
def test_one_agv_does_as_without_traffic(seed, tmp_path):
    _, plant = random_floor(seed, tmp_path, second_docks=False, agvs=1)
    plant = plant.with_travel(cv=(0, 0.5)[seed % 2])
    if plant.network.has_tours:  # there, the time out of service for a stop comes only with the next drive
        plant = replace(plant, availability=1)
    policies = all_policies(plant)
    if plant.network.has_tours:
        policies.pop("tours", None)  # it picks among equally good tours by the last digit of a time
    for name, policy in policies.items():
        (runs, ours), (_, plain) = (
            one_run(one, policy, 60.0) for one in (plant, replace(plant, traffic=False))
        )
        ours, plain = (
            [e for e in events if e.event in ("ready", "load", "unload")] for events in (ours, plain)
        )
        assert [event[1:6] for event in ours] == [event[1:6] for event in plain], name
        assert [event.time for event in ours] == pytest.approx([event.time for event in plain], abs=1e-9)
        assert runs.measures.fleet(1).blocked == 0 and runs.measures.congestion.detours == pytest.approx(0)


def loop(tmp_path, agvs, nodes=20, **keys):
    hall = ring(nodes)
    hall.places = {"Store": ["n0"], "Line": [f"n{nodes // 2}"]}
    document = {"agvs": agvs, "flows": [{"from": "Store", "to": "Line"}]} | keys
    return plant_on(hall, {"travel": {"load_time": 3.0, "unload_time": 2.0}} | document, tmp_path)


@pytest.mark.parametrize("agvs", [1, 2, 4, 5, 6, 9, 14])
def test_a_single_loop_in_saturation_has_its_closed_form(tmp_path, agvs):
    """A lap takes 20 s and 5 of handling. The store's node is held for 1 s in, 3 s of loading and 1 s out."""
    plant = loop(tmp_path, agvs)
    result = lpagv.simulate(plant, "nearest", horizon=5000, replications=2)
    loads = min(agvs / 25, 1 / 5)
    assert result.gain == pytest.approx(loads, rel=2e-3) == lpagv.check(plant).flow_bound
    assert result.traffic_factor == pytest.approx(25 * loads / agvs, abs=2e-3)
    assert result.fleet.blocked == pytest.approx(1 - 25 * loads / agvs, abs=2e-3)
    assert result.zones.use[0] == pytest.approx(5 * loads, rel=3e-3)
    assert result.zones.blocking.sum() == pytest.approx(agvs * result.fleet.blocked)


def test_an_agv_that_is_out_of_service_holds_no_zone(tmp_path):
    plant = loop(tmp_path, 4, availability=0.5)
    result = lpagv.simulate(plant, "nearest", horizon=20_000, replications=2)
    assert result.zones.use[0] == pytest.approx(5 * result.gain, rel=0.05)
    assert lpagv.check(plant.with_agvs(30)).flow_bound == pytest.approx(1 / 5)


def corridor(tmp_path, agvs, flows, blocks=None, **keys):
    hall = Hall(places={"West": ["n0"], "East": ["n8"], "Yard": ["n4"]}, blocks=blocks or {})
    for i in range(8):
        hall.join(f"n{i}", f"n{i + 1}", 1.0, two_way=True)
    flows = [{"from": origin, "to": destination} | rate for origin, destination, rate in flows]
    return hall, plant_on(hall, {"agvs": agvs, "flows": flows} | keys, tmp_path)


def test_a_stream_of_agvs_starves_none_that_wants_to_go_the_other_way(tmp_path):
    hall, plant = corridor(tmp_path, 30, [("West", "East", {}), ("East", "West", {})])
    _, events = one_run(plant, horizon=3000.0)
    replay = replayed_in(hall, plant, events)
    assert len(replay.last_moved) == 30 and min(replay.last_moved.values()) > 2000


def test_the_agv_that_has_waited_longest_gets_the_zone(tmp_path):
    """Three AGVs leave their bays at the store one after the other, in the order in which they got their loads."""
    _, events = one_run(loop(tmp_path, 3), horizon=20.0)
    assert [(event.time, event.agv) for event in events if event.event == "load"] == [(0, 1), (4, 2), (8, 3)]


@pytest.mark.parametrize(("is_single", "most"), [(True, 1), (False, 3)])
def test_blocks_admit_one_agv_or_all_that_go_one_way(tmp_path, is_single, most):
    aisles = [(f"n{i}", f"n{i + 1}") for i in range(1, 7)]
    hall, plant = corridor(tmp_path, 6, [("West", "East", {})], {"Tunnel": (is_single, aisles)})
    _, events = one_run(plant)
    replayed_in(hall, plant, events)
    inside = Counter(
        e.time for e in events if e.event == "drive" and {(e.at, e.to), (e.to, e.at)} & set(aisles)
    )
    assert max(inside.values()) == most


def test_a_second_node_is_a_second_dock(tmp_path):
    hall = ring(12)
    hall.join("n0", "side", 1.0, two_way=False)
    hall.join("side", "n2", 1.0, two_way=False)
    document = {"agvs": 6, "flows": [{"from": "Store", "to": "Line"}], "travel": {"load_time": 10.0}}
    gains = []
    for docks in (["n1"], ["n1", "side"]):
        hall.places = {"Store": docks, "Line": ["n6"]}
        plant = plant_on(hall, document, tmp_path)
        gains.append(lpagv.simulate(plant, "nearest", horizon=5000, replications=2).gain)
        assert lpagv.check(plant).flow_bound == pytest.approx(len(docks) / 12)
    assert gains == pytest.approx([1 / 12, 2 / 12], rel=0.01)


def test_idle_agvs_stand_in_bays(tmp_path):
    plant = loop(tmp_path, 3, flows=[{"from": "Store", "to": "Line", "rate": 0.001}])
    result = lpagv.simulate(plant, "nearest", horizon=1e5, replications=2)
    assert result.to_dict()["bays"] == [{"place": "Store", "bays": 0}, {"place": "Line", "bays": 3}]
    assert result.zones.use.max() < 0.01


def test_a_trace_changes_no_result_and_agrees_with_the_figures(tmp_path):
    hall, plant = corridor(tmp_path, 5, [("West", "East", {"rate": 0.1}), ("East", "Yard", {"rate": 0.1})])
    (plain, _), (traced, events) = (one_run(plant, horizon=2000.0, traced=traced) for traced in (False, True))
    assert (plain.gain, plain.events) == (traced.gain, traced.events)
    held = replayed_in(hall, plant, events).held_time
    assert [held[name] / 2000 for name in plant.network.zone_names] == pytest.approx(
        plain.measures.congestion.use, abs=0.005
    )


def test_a_rule_in_python_runs_with_traffic():
    def first_possible(seen):
        return next((order for order in seen.orders if order and order[0] == "carry"), None)

    result = lpagv.simulate(GRID, first_possible, horizon=1000, replications=2)
    assert result.gain > 0 and result.fleet.blocked > 0


@pytest.mark.parametrize(("agvs", "prototype"), [(11, 64), (13, 40)])
def test_the_waits_on_the_grid(agvs, prototype):
    result = lpagv.simulate(GRID.with_agvs(agvs), "nearest", horizon=1e5, replications=6)
    assert result.mean_wait < 1.15 * prototype
    fleet = result.fleet
    assert fleet.loaded + fleet.empty + fleet.blocked + fleet.idle == pytest.approx(1)
    alone = lpagv.simulate(replace(GRID, traffic=False, agvs=agvs), "nearest", horizon=1e5, replications=6)
    assert alone.fleet.loaded < fleet.loaded < 1.05 * alone.fleet.loaded and alone.traffic_factor is None


@pytest.mark.slow
def test_the_wait_on_the_grid_near_its_limit():
    assert lpagv.simulate(GRID.with_agvs(9), "nearest").mean_wait < 1.15 * 167


def with_docks(agvs, docks, rate=None, **keys):
    trips = {"Store": {"Line": 5}, "Line": {"Store": 5}}
    travel = lpagv.Travel(times=trips, load_time=2, unload_time=1)
    flows, places = [lpagv.Flow("Store", "Line", rate=rate)], [lpagv.Place("Store", docks=docks)]
    return lpagv.Scenario(agvs=agvs, flows=flows, travel=travel, places=places, **keys)


@pytest.mark.parametrize(
    ("agvs", "docks", "loads"), [(4, 1, 4 / 13), (9, 1, 1 / 2), (20, 2, 1), (20, 4, 20 / 13)]
)
def test_docks_in_saturation(agvs, docks, loads):
    plant = with_docks(agvs, docks)
    assert lpagv.simulate(plant, "nearest", horizon=5000, replications=2).gain == pytest.approx(
        loads, rel=2e-3
    )
    assert lpagv.check(plant).flow_bound == pytest.approx(loads)


def test_one_dock_with_agvs_to_spare_is_an_md1_queue():
    result = lpagv.simulate(
        replace(plant := with_docks(60, 1, rate=0.3), idle=plant.flows[0].origin), "nearest"
    )
    assert result.mean_wait == pytest.approx(0.6 * 2 / (2 * (1 - 0.6)), rel=0.03)
    assert result.zones.to_dict("records") == [
        {
            "name": "Store",
            "use": pytest.approx(0.6, rel=0.01),
            "blocking": pytest.approx(0.3 * result.mean_wait, rel=0.01),
        }
    ]


@pytest.mark.parametrize("seed", range(20))
def test_no_place_has_more_agvs_at_work_than_docks(seed, tmp_path):
    _, plant = random_floor(seed, tmp_path, traffic=False, agvs=6, demand_factor=5)
    docks = {name: 1 + (seed + i) % 2 for i, name in enumerate(plant.network.places)}
    plant = replace(plant, places=[lpagv.Place(name, docks=count) for name, count in docks.items()])
    for policy in all_policies(plant).values():
        docked = {}
        for event in one_run(plant, policy, 40.0)[1]:
            if event.event == "dock":
                docked[event.agv] = event.at
                assert Counter(docked.values())[event.at] <= docks[event.at]
            elif event.event == "undock":
                assert docked.pop(event.agv) == event.at
            elif event.event in ("load", "unload", "drive"):
                assert docked.get(event.agv) == (None if event.event == "drive" else event.at)


@pytest.mark.parametrize("agvs", range(1, 8))
def test_on_a_short_loop_more_agvs_carry_less(tmp_path, agvs):
    """Each move needs a free node, so the fewer of the AGVs and the free nodes set the pace."""
    result = lpagv.simulate(loop(tmp_path, agvs, nodes=8, travel={}), "nearest", horizon=2000, replications=2)
    assert result.gain == pytest.approx(min(agvs, 8 - agvs) / 8, rel=3e-3)
