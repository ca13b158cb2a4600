"""Starts, corners, doors and lifts: against the motion step by step, queueing theory and the bound."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest
from random_lanes import random_site, vehicle, winding_aisle, with_parking
from random_tours import all_policies
from trace_checker import events_of

import lpagv
from lpagv.analysis.cycle import measured_cycle
from lpagv.plant.variants import on_another_plan
from lpagv.policies.rules import rule
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate

FLOWS = [("A", "B", 9), ("B", "C", 6), ("C", "A", 3), ("B", "A", 4)]


def one_run(plant, horizon, policy="fifo"):
    policy = rule(plant, policy) if isinstance(policy, str) else policy
    return replicate(plant, policy, Design(horizon, 0, 1, seed=3, times="described", traced=True))


@pytest.mark.parametrize("seed", range(100))
def test_a_trip_takes_what_its_motion_does_step_by_step(seed, tmp_path):
    site, keys = winding_aisle(seed), vehicle(seed)
    route = list(site.points)
    plant = site.plant(tmp_path, [(route[0], route[-1], 10)], traffic=False, **keys)
    out, back = site.seconds(route, **keys), site.seconds(route[::-1], **keys)
    network = plant.network
    assert (network.flows[0].trip.mean, network.empty_times[1, 0]) == pytest.approx((out, back), rel=1e-5)
    assert lpagv.check(replace(plant, traffic=True)).workload == pytest.approx((out + back) / 360, rel=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_no_route_is_quicker(seed, tmp_path):
    site, keys = random_site(seed), vehicle(seed)
    point = {place: name for name, place in site.docks.items()}
    least = min(site.seconds(route, **keys) for route in site.routes(point["A"], point["B"]))
    assert site.plant(tmp_path, FLOWS, **keys).network.flows[0].trip.mean == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_one_agv_does_as_without_traffic(seed, tmp_path):
    options = {"control": ("safe", "opentcs")[seed % 2], "route": ("quickest", "shortest")[seed % 3 == 0]}
    options |= {"handling": 10, "idle": "stay", "efficiency": (1, 0.8)[seed % 5 == 0]}
    plant = random_site(seed).plant(tmp_path, FLOWS, **options, **vehicle(seed))
    plant = plant.with_travel(cv=(0, 0.3)[seed % 4 == 0], empty_speed=(None, 2.5)[seed % 7 == 0])
    runs = [one_run(one, 20_000) for one in (plant, replace(plant, traffic=False))]
    delivered = [[e.time for e in events_of(run.trace.frame()) if e.event == "unload"] for run in runs]
    first = 0 if options["control"] == "safe" else 20  # under openTCS, it starts on another dock
    assert len(delivered[0]) > 60 and delivered[0][first:60] == pytest.approx(
        delivered[1][first:60], rel=1e-9
    )
    if not (first or plant.travel.cv):
        parts = [[row.time for row in measured_cycle(plant, run.measures, run.measures)] for run in runs]
        assert parts[0] == pytest.approx(parts[1], rel=0.03, abs=1e-6)


@pytest.mark.parametrize(
    "seed", [*range(40), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(40, 150))]
)
def test_no_run_beats_the_bound(seed, tmp_path):
    """What an overloaded floor delivers must be within the track limit and the workload of just those loads."""
    options = {"control": ("safe", "opentcs")[seed % 3 == 0], "capacity": (1, 3)[seed % 4 == 0]}
    options |= {"agvs": 2 + seed % 5, "handling": 5, "availability": (1, 0.8)[seed % 5 == 0]}
    site, horizon = with_parking(random_site(seed), seed), 100_000
    plant = site.plant(tmp_path, FLOWS, demand_factor=(40, 3)[seed % 2], **options, **vehicle(seed))
    policies = list(all_policies(plant).values())
    runs = replicate(plant, policies[seed % len(policies)], Design(horizon, 0, 1, seed=3, times="described"))
    assert options["control"] == "opentcs" or not runs.deadlocks
    flows = [replace(flow, rate=moved) for flow, moved in zip(plant.flows, runs.measures.moved, strict=True)]
    if runs.measures.moved.any():
        delivered, fleet = (
            lpagv.check(replace(plant, flows=flows, demand_factor=1)),
            runs.measures.fleet(plant.agvs),
        )
        ways_back = plant.agvs * plant.network.empty_times.max() / horizon  # which a run need not drive
        driving = fleet.utilisation + fleet.idle * plant.network.floor.parks
        assert (
            1 / delivered.track_limit <= 1 + ways_back
            and delivered.workload <= plant.agvs * driving + ways_back
        )


def with_turns_barred(plant, seed):
    """As many as leave every trip a way."""
    rng = Random(seed)
    for number in rng.sample(range(len(plant.floor_plan.edges)), len(plant.floor_plan.edges) // 2):
        edges = list(plant.floor_plan.edges)
        onward = rng.choice([edge.end for edge in edges if edge.start == edges[number].end])
        edges[number] = edges[number]._replace(barred=(onward,))
        with suppress(lpagv.InputError):
            plant = on_another_plan(plant, replace(plant.floor_plan, edges=tuple(edges)))
    return plant


@pytest.mark.parametrize(
    "seed", [*range(25), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(25, 100))]
)
def test_in_traffic_no_zone_holds_two_agvs_and_none_takes_a_forbidden_turn(seed, tmp_path):
    options = {"agvs": 2 + seed % 4, "handling": 5, "demand_factor": 2, "spacing": 50 if seed % 2 else 3}
    site = with_parking(random_site(seed), seed)
    plant = with_turns_barred(
        site.plant(tmp_path, FLOWS, **options, **vehicle(seed) if seed % 3 else {"speed": 1}), seed
    )
    runs, plan = one_run(plant, 10_000), plant.floor_plan
    barred = {(edge.start, edge.end, onward) for edge in plan.edges for onward in edge.barred}
    holders, passed = {}, defaultdict(list)
    for event in events_of(runs.trace.frame()):
        if event.event == "claim":
            assert holders.setdefault(event.at, event.agv) == event.agv
        elif event.event == "free":
            del holders[event.at]
        elif event.event in ("arrive", "load", "unload") or (
            event.event == "drive" and event.at in site.parking
        ):
            passed[event.agv] = []
        if event.event == "drive":
            way = passed[event.agv] = passed[event.agv] or [event.at]
            way += [event.to] * (event.to in plan.nodes)
            assert tuple(way[-3:]) not in barred
    assert runs.measures.moved.all() and not runs.deadlocks


def ring(folder, lanes, orders, keys):
    (folder / "lanes.csv").write_text(f"From,To,Way,Length (m),Delay (s),Block\n{lanes}")
    (folder / "plant.toml").write_text(f'time_unit = "s"\n{orders}\n[travel]\nfile = "lanes.csv"\n{keys}')
    return lpagv.load(folder / "plant.toml")


@pytest.mark.parametrize(
    ("control", "change_over"),
    [
        (
            "safe",
            3.5 + 2 * (3 / 0.5) ** 0.5,
        ),  # the last one's first 3 m, and then 3 m between two standstills
        ("opentcs", 6 / 1.5 + 3),  # it keeps 6 m clear, and both start at once
    ],
)
def test_an_agv_that_had_to_wait_pays_for_starting_again(tmp_path, control, change_over):
    """AGVs queue for a dock."""
    lanes = "Store,Dock,one-way,60\nDock,Store,one-way,60\n"
    flows = f'agvs = 4\nflows = [{{ from = "Store", to = "Dock" }}]\ntraffic = {{ control = "{control}" }}'
    plant = ring(tmp_path, lanes, flows, "speed = 1.5\nacceleration = 0.5\nload_time = 0\nunload_time = 100")
    times = [event.time for event in events_of(one_run(plant, 3000).trace.frame()) if event.event == "unload"]
    assert times[-1] - times[-2] == pytest.approx(100 + change_over)


@pytest.mark.parametrize("busy", [0.4, 0.7])
def test_one_lift_is_an_m_d_1_queue(tmp_path, busy):
    """AGVs come back by a ramp. The next one gets to the car once the last has left it: 3 m, the ride, and 3 m."""
    lanes = "Store,Below,one-way,150\nBelow,Above,one-way,0,45,Lift\nAbove,Ward,one-way,3\nWard,Store,one-way,30\n"
    held, speed = 45 + 6 / 2, 2
    flows = f'agvs = 40\nidle = "Store"\nflows = [{{ from = "Store", to = "Ward", rate = {busy / held} }}]'
    plant = ring(tmp_path, lanes, flows, f"speed = {speed}")
    result = lpagv.simulate(plant, "fifo", horizon=1_000_000, replications=4)
    queueing = result.flows.lead_time[0] - (153 / speed + 45)
    assert queueing == pytest.approx(busy * held / (2 * (1 - busy)), rel=0.03)
    assert lpagv.check(plant).track_limit == pytest.approx(1 / busy)
