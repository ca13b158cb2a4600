"""openTCS control: against a real kernel's runs, its rules one by one, and its deadlocks."""

from random import Random

import numpy as np
import pytest
from kernel_runs import figures_of, measured, simulation_of
from random_floors import Hall, plant_on, random_floor, random_hall, ring
from random_tours import all_policies
from trace_checker import events_of
from zone_checker import replayed_in

import lpagv
from lpagv.analysis.fleets.curing import with_blocks
from lpagv.policies.rules import rule
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.simulation.traffic.locks import unguarded_stretches

OPENTCS = {"control": "opentcs"}
RUNNING = [row for row in measured() if row.plan == "loop"]


def one_run(plant, policy, horizon):
    policy = rule(plant, policy) if isinstance(policy, str) else policy
    runs = replicate(plant, policy, Design(horizon, 0, 1, times="described", traced=True))
    return runs, events_of(runs.trace.frame())


@pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")
def test_throughputs_and_waits_are_those_of_the_kernel():
    ours = list(map(figures_of, RUNNING))
    assert [f.loads_per_hour for f in ours] == pytest.approx(
        [row.loads_per_hour for row in RUNNING], rel=0.03
    )
    errors = np.array(
        [abs(f.wait / row.wait - 1) for f, row in zip(ours, RUNNING, strict=True) if row.wait > 0]
    )
    assert len(errors) == 7 and errors.mean() <= 0.05 and (errors > 0.15).sum() <= 1


@pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")
@pytest.mark.parametrize("row", [row for row in measured() if row.plan == "loop-no-block"])
def test_it_locks_where_the_kernel_did(row):
    result, _ = simulation_of(row)
    assert result.deadlocks == 2 and result.cause["kind"] == "deadlock"
    assert len(result.cause["agvs"]) == 2 and set(result.cause["names"]) < {"L12", "S1", "S2"}


@pytest.mark.parametrize(
    "seed", [*range(70), *(pytest.param(s, marks=pytest.mark.slow) for s in range(70, 250))]
)
def test_no_zone_holds_two_agvs_and_a_standstill_has_its_cause(seed, tmp_path):
    keys = {"agvs": 2 + seed % 3} if seed % 5 else {}
    hall, plant = random_floor(seed, tmp_path, more=True, traffic=OPENTCS, **keys)
    policies = list(all_policies(plant).values())
    runs, events = one_run(plant, policies[seed % len(policies)], 300.0)
    replay = replayed_in(hall, plant, events)
    for lock in runs.locks:
        names, circle = plant.network.zone_names, [a + 1 for a in lock.agvs]
        assert all(replay.last_moved[agv] <= lock.time for agv in circle)
        for wanted, ahead in zip(lock.zones, [*circle[1:], circle[0]], strict=True):
            assert replay.holders.get(names[wanted], ahead) == ahead
    if replay.aboard and max(replay.last_moved.values(), default=0) < 200:
        assert runs.locks or runs.measures.congestion.behind_idle


@pytest.mark.parametrize("seed", range(100))
def test_the_proposed_blocks_leave_no_head_on_lock(seed, tmp_path):
    """Of spurs, two-way grids, dead ends, corridors and mixed plans."""
    rng, places = Random(seed), ["A", "B", "C", "D"]
    hall = random_hall(7 * seed + 2 + seed % 5, places)
    hall.blocks = {}
    for number in range(rng.choice([0, 3])):
        hall.parking.append(point := f"park {number}")
        hall.join(rng.choice(hall.nodes), point, 0.2, two_way=True)
    flows = [
        {"from": a, "to": b, "rate": 0.05} for a, b in zip(places, [*places[1:], places[0]], strict=True)
    ]
    document = {"agvs": rng.randint(2, 4), "flows": flows, "traffic": OPENTCS, "travel": {"load_time": 0.5}}
    plant = plant_on(hall, document | ({"idle": "park"} if hall.parking else {}), tmp_path)
    blocks = tuple(unguarded_stretches(plant.network))
    cured = with_blocks(plant, blocks)
    hall.areas = {f"New block {number}": points for number, points in enumerate(blocks, 1)}
    runs, events = one_run(cured, ("first-idle", "fifo", "nearest")[seed % 3], 2000.0)
    replay = replayed_in(hall, cured, events)
    assert not unguarded_stretches(cured.network) and not any(lock.is_head_on for lock in runs.locks)
    assert bool(runs.locks) == bool(runs.deadlocks)
    assert runs.locks or max(replay.last_moved.values()) > 1900


def loop(tmp_path, agvs, orders, hall=None, **keys):
    """Orders are their times, origins and destinations. A last one comes long after them."""
    hall = hall or ring(12)
    hall.places = {"A": ["n2"], "B": ["n6"], "C": ["n9"]}
    rows = [f"{time},{origin},{destination}" for time, origin, destination in [*orders, (900, "A", "B")]]
    (tmp_path / "orders.csv").write_text("\n".join(["Created (s),From,To", *rows]))
    document = {
        "agvs": agvs,
        "orders": "orders.csv",
        "traffic": OPENTCS,
        "travel": {"load_time": 5, "unload_time": 5},
    }
    return plant_on(hall, document | keys, tmp_path)


def happenings(plant, policy, *kinds):
    return [(e.time, e.event, e.agv, e.at) for e in one_run(plant, policy, 100.0)[1] if e.event in kinds]


def test_an_agv_holds_two_steps_ahead_and_frees_the_last_only_after_its_work(tmp_path):
    events = happenings(loop(tmp_path, 1, [(0, "A", "B")]), "fifo", "claim", "free")
    claims, frees = (
        {at: time for time, event, _, at in events if event == kind} for kind in ("claim", "free")
    )
    assert claims == {"n2": 0, "n3": 5, "n4": 5, "n5": 6, "n6": 7}
    assert frees == {"n2": 6, "n3": 7, "n4": 8, "n5": 14}


def with_sidings():
    hall = ring(12)
    hall.parking = ["p1", "p4", "p7"]
    for point, node in zip(hall.parking, (1, 4, 7), strict=True):
        hall.join(f"n{node - 1}", point, 1.0, two_way=False)
        hall.join(point, f"n{node + 1}", 1.5, two_way=False)
    return hall


@pytest.mark.parametrize(("policy", "agv"), [("first-idle", 1), ("fifo", 3), ("nearest", 3)])
@pytest.mark.parametrize("control", ["opentcs", "safe"])
def test_an_order_takes_the_first_or_the_nearest_parked_agv(tmp_path, control, policy, agv):
    plant = loop(tmp_path, 3, [(0, "C", "A")], with_sidings(), idle="park", traffic={"control": control})
    assert [who for _, _, who, _ in happenings(plant, policy, "load")] == [agv]


@pytest.mark.parametrize(("policy", "order"), [("fifo", "ACB"), ("first-idle", "ACB"), ("nearest", "ABC")])
def test_with_orders_to_spare_an_agv_takes_the_oldest_or_the_nearest(tmp_path, policy, order):
    plant = loop(tmp_path, 1, [(0, "A", "B"), (1, "C", "A"), (2, "B", "C")])
    assert "".join(at for *_, at in happenings(plant, policy, "load")) == order


@pytest.mark.parametrize("control", ["opentcs", "safe"])
def test_an_idle_agv_drives_to_the_nearest_free_parking_point(tmp_path, control):
    """Those at p4 and p7 are taken, so from B it goes round to p1."""
    plant = loop(tmp_path, 3, [(0, "A", "B")], with_sidings(), idle="park", traffic={"control": control})
    assert happenings(plant, "fifo", "claim")[-1][2:] == (1, "p1")


def test_safe_control_needs_bays_only_where_parking_points_are_too_few(tmp_path):
    flows = [{"from": "A", "to": "B", "rate": 0.002}, {"from": "C", "to": "A", "rate": 0.002}]
    hall = with_sidings()
    hall.places = {"A": ["n2"], "B": ["n6"], "C": ["n9"]}
    plant = plant_on(hall, {"agvs": 3, "flows": flows, "idle": "park"}, tmp_path)
    bays = [
        lpagv.simulate(plant.with_agvs(agvs), "first-idle", horizon=1e5).bays.bays.sum() for agvs in (3, 5)
    ]
    assert bays[0] == 0 and bays[1] >= 2


def test_an_agv_that_stays_holds_up_the_others_and_that_is_no_deadlock(tmp_path):
    plant = loop(tmp_path, 2, [(0, "A", "C")])
    assert not happenings(plant, "first-idle", "unload")  # the second stands on the way
    congestion = one_run(plant, "first-idle", 100.0)[0].measures.congestion
    assert congestion.behind_idle == pytest.approx(congestion.blocked) and congestion.blocked > 0.5


def test_a_full_circle_is_a_lock_but_no_head_on_one(tmp_path):
    hall = ring(4)
    hall.places = {"A": ["n0"], "B": ["n2"]}
    plant = plant_on(hall, {"agvs": 4, "flows": [{"from": "A", "to": "B"}], "traffic": OPENTCS}, tmp_path)
    (lock,) = one_run(plant, "fifo", 50.0)[0].locks
    assert sorted(lock.agvs) == [0, 1, 2, 3] and not lock.is_head_on and lpagv.check(plant).unguarded == []


def test_a_block_for_one_direction_keeps_oncoming_agvs_out(tmp_path):
    """Two loops share one aisle, which they drive in opposite ways."""
    hall = Hall(places={"A": ["w0"], "B": ["e0"]})
    for start, end in [("w0", "w1"), ("w1", "m0"), ("m0", "w2"), ("w2", "w0")]:
        hall.join(start, end, 1.0, two_way=False)
        hall.join(*(node.replace("w", "e").replace("m0", "m3") for node in (start, end)), 1.0, two_way=False)
    for i in range(3):
        hall.join(f"m{i}", f"m{i + 1}", 1.0, two_way=True)
    document = {"agvs": 2, "flows": [{"from": "A", "to": "B"}], "traffic": OPENTCS}
    plant = plant_on(hall, document, tmp_path)
    assert (
        lpagv.check(plant).unguarded == [("m0", "m1", "m2", "m3")] and one_run(plant, "fifo", 200.0)[0].locks
    )
    hall.blocks["aisle"] = False, [("w1", "m0"), ("m0", "m1"), ("m1", "m2"), ("m2", "m3"), ("m3", "e1")]
    plant = plant_on(hall, document, tmp_path)
    assert lpagv.check(plant).unguarded == [] and not one_run(plant, "fifo", 200.0)[0].locks


def test_first_idle_takes_the_lowest_number_without_a_floor_too():
    trips = {"A": {"B": 9}, "B": {"A": 9}}
    flows = [lpagv.Flow("A", "B", rate=0.001), lpagv.Flow("B", "A", rate=0.001)]
    plant = lpagv.Scenario(agvs=3, flows=flows, travel=lpagv.Travel(times=trips))
    shares = {}
    for name in ("fifo", "first-idle"):
        trace = lpagv.simulate(plant, name, horizon=1e5, replications=2, trace=True).trace
        shares[name] = (trace[trace.event == "load"].agv == 1).mean()
    assert shares["first-idle"] > 0.9 > shares["fifo"]
