"""AGVs that hold several loads, under rules and under our policy, as their traces show them."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations_with_replacement, pairwise
from random import Random

import numpy as np
import pytest
from random_tours import all_policies, random_tours, tour_policy
from support import ROOT
from trace_checker import events_of, replayed

import lpagv
from lpagv.policies.routines.board import (
    DROP_OFF,
    EMPTY,
    PICK_UP,
    VISIT,
    Board,
    SeenAgv,
    SeenFlow,
    SeenStatus,
    SeenStop,
)
from lpagv.policies.routines.insertion import cheapest_insertion, survey_tour
from lpagv.policies.rules import rule
from lpagv.records import NONE
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.solving.flows.flow_lp import FlowLp

CASES, FLOWS = ROOT / "tests" / "cases", ROOT / "tests" / "flows"
TWELVE = lpagv.load(CASES / "twelve-places.toml", agvs=5, capacity=3)
HORIZON = 600.0


def one_run(plant, policy, horizon=HORIZON):
    runs = replicate(
        plant, policy, Design(horizon, 0, replications=1, seed=3, times="described", traced=True)
    )
    return runs, events_of(runs.trace.frame())


def visits(events):
    """For each time that an AGV came to a place and left it: its events from the arrival to the next drive."""
    by_agv = defaultdict(list)
    for event in events:
        if event.agv and event.event not in ("plug", "unplug"):
            by_agv[event.agv].append(event)
    for of_agv in by_agv.values():
        visit = []
        for event in of_agv:
            visit.append(event)
            if event.event == "drive":
                yield visit
                visit = []


def least_agv_time(plant, moved):
    """The bound, for a chart with just these loads per unit time. It has the plant's buffers nowhere."""
    flows = [lpagv.Flow(*ends, rate=count) for ends, count in moved.items()]
    if plant.round:
        stops = plant.round.stops
        return (
            -FlowLp(
                replace(
                    plant, stations=(), battery=None, flows=flows, demand_factor=1, round=lpagv.Round(stops)
                )
            )
            .workload()
            .value
        )
    # A rate of 0 keeps every place, since a chain of trips may lead through any.
    places = plant.network.places
    flows += [
        lpagv.Flow(*ends, rate=0)
        for ends in pairwise(places)
        if ends not in moved and set(ends) <= set(plant.travel.trips.names)
    ]
    return -FlowLp(replace(plant, stations=(), battery=None, flows=flows, demand_factor=1)).workload().value


@pytest.mark.parametrize("on_a_round", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_no_agv_is_overfull_each_load_arrives_once_and_none_beats_the_bound(seed, on_a_round):
    plant = random_tours(seed, on_a_round=on_a_round)
    network = plant.network
    longest_way_back = (len(network.places) + 1) * network.empty_times[np.isfinite(network.empty_times)].max()
    for name, policy in all_policies(plant).items():
        runs, events = one_run(plant, policy)
        replay = replayed(plant, events)
        assert len(replay.aboard) <= plant.agvs * plant.capacity
        assert sum(replay.moved.values()) == round(runs.measures.moved.sum() * HORIZON), name
        if replay.moved:
            busy = runs.measures.fleet(plant.agvs).utilisation * plant.agvs * HORIZON
            assert busy + plant.agvs * longest_way_back >= least_agv_time(plant, replay.moved), name


@pytest.mark.parametrize("on_a_round", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_every_drive_and_every_stop_takes_its_time(seed, on_a_round):
    plant = random_tours(seed, on_a_round=on_a_round)
    network, number = plant.network, {name: i for i, name in enumerate(plant.network.places)}
    for name, policy in all_policies(plant).items():
        events, aboard, setting_out = one_run(plant, policy)[1], Counter(), {}
        for event in events:
            aboard[event.agv] += (event.event == "load") - (event.event == "unload")
            if event.event == "drive":
                setting_out[event.agv] = event
            elif event.event == "arrive":
                left, times = (
                    setting_out[event.agv],
                    network.loaded_drives if aboard[event.agv] else network.empty_times,
                )
                assert event.time - left.time == pytest.approx(times[number[left.at], number[left.to]]), name
        for first, *handled, leaving in (visit for visit in visits(events) if visit[0].event == "arrive"):
            load, unload, stop = (times[number[first.at]] for times in network.stop_times)
            kinds = [event.event for event in handled]
            assert kinds == sorted(kinds, reverse=True), f"{name} loads before it unloads"
            unloaded = [event.time - first.time for event in handled if event.event == "unload"]
            assert unloaded == pytest.approx([stop + unload * n for n in range(1, len(unloaded) + 1)]), name
            work = (
                len(unloaded) * unload + kinds.count("load") * load + (stop if handled or on_a_round else 0)
            )
            assert leaving.time - first.time >= work - 1e-9, name


def test_a_chain_of_trips_undercuts_what_the_direct_trips_would_allow():
    times = {"A": {"B": 1, "C": 9}, "B": {"A": 1, "C": 1}, "C": {"A": 1, "B": 1}}
    flows = [lpagv.Flow("A", "C", rate=0.5), lpagv.Flow("A", "B", rate=0.5)]
    plant = lpagv.Scenario(agvs=2, flows=flows, travel=lpagv.Travel(times=times), capacity=4)
    busy = lpagv.simulate(plant, tour_policy(plant)).fleet.utilisation * plant.agvs
    single = lpagv.check(replace(plant, capacity=1)).workload
    assert lpagv.check(plant).workload == pytest.approx((0.5 * 3 + 0.5 * 2) / 4)
    one = lpagv.simulate(plant.with_agvs(1), tour_policy(plant.with_agvs(1)))
    assert one.settled and single / 4 > 1 and lpagv.check(plant).workload < busy


def test_agvs_that_always_drive_full_meet_the_bound():
    travel = lpagv.Travel(
        distances={"A": {"B": 6}, "B": {"A": 6}},
        speed=2,
        empty_speed=3,
        load_time=0.5,
        unload_time=0.25,
        stop_time=1,
    )
    plant = lpagv.Scenario(agvs=2, flows=[lpagv.Flow("A", "B")], travel=travel, capacity=4)
    by_hand = 2 * 4 / (3 + 2 + 2 * 1 + 4 * 0.75)
    assert lpagv.check(plant).flow_bound == pytest.approx(by_hand)
    for policy in ("nearest", "described"):
        result = lpagv.simulate(plant, policy)
        assert result.gain == pytest.approx(by_hand, rel=1e-3) and result.fill == pytest.approx(
            3 / 5, rel=1e-3
        )


@pytest.mark.parametrize("name", ["nearest", "oldest", "fifo"])
def test_a_rule_fills_up_oldest_first_and_goes_to_the_nearest_destination(name):
    plant = replace(TWELVE, agvs=1, demand_factor=0.2)  # so no other AGV has booked a load
    number, waiting, aboard, checked = {place: i for i, place in enumerate(plant.network.places)}, {}, {}, 0
    events = one_run(plant, rule(plant, name), 3000)[1]
    last_unloading = 0.0
    for event in events:
        if event.event == "ready":
            waiting[event.load] = event
        elif event.event == "load":
            here = [load for load, ready in waiting.items() if ready.at == event.at]
            assert event.load == min(here) or not aboard  # the rule itself picks the first
            aboard[event.load] = waiting.pop(event.load).to
        elif event.event in ("unload", "arrive"):
            last_unloading = event.time
            if event.event == "unload":
                del aboard[event.load]
        elif event.event == "drive" and aboard:
            drives = plant.network.loaded_drives[number[event.at]]
            assert drives[number[event.to]] == min(drives[number[to]] for to in aboard.values())
            left = [
                ready for ready in waiting.values() if ready.at == event.at and ready.time < last_unloading
            ]
            assert len(aboard) == plant.capacity or not left
            checked += len(aboard) == plant.capacity
    assert checked > 20


def test_a_rule_in_python_fills_up_as_the_built_in_ones_do():
    plant = replace(lpagv.load(FLOWS / "shop-3.toml"), capacity=3)

    def first_load_or_drive(seen):
        assert all(
            seen.stock[name] + seen.inbound[name] <= station.buffer
            for name, station in zip(plant.names, plant.network.stations, strict=True)
        )
        origins = {origin for (origin, _), count in seen.waiting.items() if count} | {plant.flows[0].origin}
        orders = [order for order in seen.orders if order and (order[0] == "carry" or order[2] in origins)]
        return min(orders, default=None)

    result = lpagv.simulate(plant, first_load_or_drive, horizon=400, replications=2, trace=True)
    assert replayed(plant, events_of(result.trace)).fullest > 1


@pytest.mark.parametrize("seed", range(30))
def test_the_cheapest_insertion_is_that_of_trying_all(seed):
    rng, plant = Random(seed), replace(TWELVE, travel=replace(TWELVE.travel, stop_time=0.2))
    prices, flows = tour_policy(plant, wait=0.3, patience=0).prices, plant.network.flows
    weights, order, aboard = prices.weights[0], [], []
    while len(order) < 8 or aboard:  # of (action, flow)
        if len(order) < 8 and len(aboard) < 3 and (not aboard or rng.random() < 0.6):
            aboard.append(rng.randrange(len(flows)))
            order.append((PICK_UP, aboard[-1]))
        else:
            order.append((DROP_OFF, aboard.pop(rng.randrange(len(aboard)))))

    def place_of(action, f):
        return flows[f].origin if action == PICK_UP else flows[f].destination

    def cost(tour):
        at, clock, total, held = 0, 0.0, 0.0, 0
        for action, f in tour:
            clock += prices.drives[at, place_of(action, f)]
            total += weights.wait * clock * (action == PICK_UP)
            at, clock, held = place_of(action, f), clock + 0.25, held + (1 if action == PICK_UP else -1)
            total += clock * (action == DROP_OFF) + (np.inf if held > 3 else 0)
        return total + weights.growth * clock - weights.place * prices.places[at].price

    new = rng.randrange(len(flows))
    tried = [
        cost([*order[:i], (PICK_UP, new), *order[i:j], (DROP_OFF, new), *order[j:]])
        for i, j in combinations_with_replacement(range(len(order) + 1), 2)
    ]
    stops = [
        SeenStop(action=VISIT, place=0),
        *(SeenStop(action=a, place=place_of(a, f), flow=f) for a, f in order),
    ]
    for s, stop in enumerate(stops):
        stop.next = s + 1 if s < len(order) else NONE
    seen_flows = [SeenFlow(origin=flow.origin, destination=flow.destination) for flow in flows]
    board = Board([SeenStatus(capacity=3)], [], seen_flows, [SeenAgv(task=EMPTY, first_stop=0)], stops)
    survey_tour(board, prices, 0)
    assert cheapest_insertion(board, prices, 0, new, 1.0).cost == pytest.approx(min(tried) - cost(order))


def test_our_policy_on_twelve_places():
    solution = lpagv.solve(TWELVE).to_dict()
    assert solution["method"] == "relaxation" and solution["lead_time"] <= 8.2
    with_four = lpagv.simulate(
        TWELVE.with_agvs(4), tour_policy(TWELVE.with_agvs(4)), replications=4, horizon=10_000
    )
    assert with_four.settled and with_four.lead_time < 22


@pytest.mark.parametrize("seed", range(60))
def test_our_policy_never_locks_a_shop_nor_lets_it_stand(seed):
    plant = random_tours(seed)
    runs = replicate(
        plant, tour_policy(plant, base=-5), Design(3000, 3000, replications=2, times="described")
    )
    assert runs.deadlocks == 0 and runs.measures.moved.sum() > 0


def test_rules_lock_a_shop_that_our_policy_keeps_running():
    plant = replace(lpagv.load(FLOWS / "shop-3-cycles.toml"), capacity=3)
    assert lpagv.simulate(plant, "oldest", replications=4).deadlocks == 4
    for policy in (rule(plant, "oldest", guarded=True), tour_policy(plant)):
        assert lpagv.simulate(plant, policy, replications=4).deadlocks == 0


def test_our_policy_starves_no_far_flow_even_when_it_falls_behind():
    times = {"A": {"B": 1, "Far": 12}, "B": {"A": 1, "Far": 12}, "Far": {"A": 12, "B": 12}}
    flows = [
        lpagv.Flow("A", "B", rate=1.2),
        lpagv.Flow("B", "A", rate=1.2),
        lpagv.Flow("Far", "A", rate=0.002),
    ]
    plant = lpagv.Scenario(agvs=1, flows=flows, travel=lpagv.Travel(times=times), capacity=2)
    events = one_run(plant, tour_policy(plant), 20_000)[1]
    early = {
        event.load for event in events if event.event == "ready" and event.at == "Far" and event.time < 10_000
    }
    assert len(early) > 10 and early <= replayed(plant, events).delivered


@pytest.mark.parametrize(
    "file",
    [
        "tests/cases/job-shop.toml",
        "tests/cases/five-stations-day.toml",
        "tests/stored/format-3/orders.toml",
        "tests/flows/battery-away.toml",
    ],
)
def test_our_policy_with_products_days_logs_and_batteries(file):
    plant = replace(lpagv.load(ROOT / file), capacity=3)
    single = lpagv.simulate(replace(plant, capacity=1), "nearest", replications=4)
    result = lpagv.simulate(plant, tour_policy(plant), replications=4)
    assert result.settled and not result.deadlocks
    assert result.flows.throughput.sum() > 0.98 * single.flows.throughput.sum()
    assert result.gain <= lpagv.check(plant).flow_bound * 1.02


def test_a_tour_is_not_lengthened_past_the_battery():
    plant = replace(TWELVE, agvs=4).with_battery(runtime=60, charge_time=10)
    events = one_run(plant, tour_policy(plant), 3000)[1]
    longest, unplugged = 0.0, {}
    for event in events:
        if event.event == "unplug":
            unplugged[event.agv] = event.time
        elif event.event == "plug":
            longest = max(longest, event.time - unplugged.get(event.agv, 0))
    assert 25 < longest < 60 + 3 * plant.network.loaded_drives.max()


def test_an_agv_of_the_largest_capacity_changes_all_its_loads_at_once():
    travel = lpagv.Travel(times={"A": {"B": 1}, "B": {"A": 1}})
    plant = lpagv.Scenario(
        agvs=2, flows=[lpagv.Flow("A", "B"), lpagv.Flow("B", "A")], travel=travel, capacity=200
    )
    for plant_tried, name in ((plant, "nearest"), (replace(plant, round=lpagv.Round(["A", "B"])), "round")):
        assert replayed(plant_tried, one_run(plant_tried, rule(plant_tried, name), 10)[1]).fullest == 200


def test_with_one_load_a_trip_the_times_add_up_to_the_handling():
    plant = lpagv.load(FLOWS / "chart.toml")
    whole = plant.with_travel(handling_time=1.0)
    parts = plant.with_travel(load_time=0.25, unload_time=0.25, stop_time=0.25)
    assert parts.travel.handling_time is None
    assert lpagv.solve(parts, gain_only=True).status == "optimal"
    assert one_run(parts, rule(parts, "nearest"))[1] == one_run(whole, rule(whole, "nearest"))[1]
