"""Saved tour policies, and the stops that `decide` gives AGVs with several loads."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from following_decide import lead_time_by_decide
from random_tours import all_policies, random_tours, tour_policy
from support import ROOT

import lpagv
from lpagv.policies.rules import rule
from lpagv.policies.saved.priced_file import from_text, to_text

LINE = {a: {b: abs(i - j) for j, b in enumerate("ABCD") if i != j} for i, a in enumerate("ABCD")}
FLOWS = [lpagv.Flow(*ends, rate=0.05) for ends in ("AB", "AD", "BC", "BD", "DA")]
PLANT = lpagv.Scenario(agvs=2, flows=FLOWS, travel=lpagv.Travel(times=LINE, handling_time=0.2), capacity=3)
STORED = ROOT / "tests" / "stored" / "format-3"


def stops_of(decision):
    return [[(stop.place, stop.unload, *stop.load) for stop in tour.stops] for tour in decision.tours]


def test_a_load_on_the_way_is_taken_along():
    decision = tour_policy(PLANT).decide(aboard=[("A", {"D": 2})], idle={"D": 1}, waiting={("B", "C"): 1})
    assert stops_of(decision) == [[("B", 0, "C"), ("C", 1), ("D", 2)], []]
    assert (decision.order, decision.origin, decision.destination) == ("carry", "A", "B")
    assert [tour.next_stop for tour in decision.tours] == ["B", None]


def test_a_full_agv_leaves_it_to_another():
    decision = tour_policy(PLANT).decide(
        aboard=[(("A", "D"), {"D": 3})], idle={"A": 1}, waiting={("B", "C"): 1}
    )
    assert stops_of(decision) == [[("D", 3)], [("B", 0, "C"), ("C", 1)]]
    assert (decision.order, decision.destination) == ("drive", "B")


@pytest.mark.parametrize("name", ["nearest", "fifo"])
def test_a_rule_unloads_fills_up_and_goes_to_the_nearest(name):
    waiting, waits = {("B", "C"): 1, ("B", "D"): 2}, {("B", "C"): 1, ("B", "D"): 5}
    aboard = [("B", {"B": 2, "C": 1})]
    decision = rule(PLANT, name).decide(aboard=aboard, idle={"D": 1}, waiting=waiting, oldest_wait=waits)
    assert stops_of(decision) == [[("B", 2, "D", "D"), ("C", 1)], [("B", 0)]]


@pytest.mark.parametrize("seed", range(30))
def test_any_plan_keeps_to_the_capacity_the_loads_and_the_buffers(seed):
    rng, plant = Random(seed), random_tours(seed)
    network, names = plant.network, plant.network.places
    ends = [(names[flow.origin], names[flow.destination]) for flow in network.flows]
    waiting = {pair: 1 for pair, flow in zip(ends, network.flows, strict=True) if flow.queue}
    at, to = rng.choice(ends)
    for name, policy in all_policies(plant).items():
        decision, taken = policy.decide(aboard=[(at, {to: 1})], waiting=waiting), Counter()
        for tour in decision.tours:
            aboard = Counter([to] * (tour.agv == 1))
            for stop in tour.stops:
                aboard[stop.place] -= stop.unload
                aboard.update(stop.load)
                taken.update((stop.place, destination) for destination in stop.load)
                assert min(aboard.values()) >= 0 and aboard.total() <= plant.capacity, name
            assert name != "tours" or not aboard.total()
        assert decision.tours[0].next_stop
        for pair, flow in zip(ends, network.flows, strict=True):
            assert flow.is_supply or taken[pair] <= waiting.get(pair, 0), name
        for station, places in zip(plant.names, network.limits.buffers, strict=True):
            assert (
                sum(count for (_, goal), count in taken.items() if goal == station) + (to == station)
                <= places
            )


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ({"aboard": [("A", {"D": 4})]}, "holds at most 3 loads"),
        ({"aboard": [("A", {"E": 1})]}, '"E"'),
        ({"aboard": {"A": 1}}, "takes a list"),
        ({"aboard": ["A"]}, "lists each AGV's place or trip"),
        ({"aboard": [("A", {})] * 3}, "add up to 3"),
    ],
)
def test_a_wrong_state_is_refused(counts, words):
    with pytest.raises(lpagv.InputError, match=words):
        rule(PLANT, "nearest").decide(**counts)


def test_aboard_needs_a_capacity():
    with pytest.raises(lpagv.InputError, match="set capacity"):
        rule(replace(PLANT, capacity=1), "nearest").decide(aboard=[("A", {"B": 1})])


@pytest.mark.parametrize("seed", range(10))
def test_a_saved_policy_runs_as_it_did(seed):
    plant = random_tours(seed)
    for policy in (tour_policy(plant), rule(plant, "oldest", guarded=True)):
        text, settings = to_text(policy), {"horizon": 300, "replications": 2}
        again = from_text(text, ROOT)
        assert to_text(again) == text
        assert (
            lpagv.simulate(plant, again, **settings).gains == lpagv.simulate(plant, policy, **settings).gains
        )


def test_a_policy_is_for_its_own_capacity():
    with pytest.raises(lpagv.InputError, match="it is for capacity = 3, not 2"):
        lpagv.simulate(replace(PLANT, capacity=2), tour_policy(PLANT))


def test_the_stored_policy_still_plans():
    policy = lpagv.load_policy(STORED / "tours.json")
    policy.check_plant(lpagv.load(STORED / "tours.toml"))
    decision = policy.decide(aboard=[("Store", {"Dock": 1})], waiting={("Saw", "Dock"): 1}, idle={"Dock": 1})
    assert stops_of(decision)[0] == [("Saw", 0, "Dock"), ("Dock", 2)]


def test_a_controller_that_only_asks_decide_does_about_as_well_as_the_simulated_policy():
    plant = lpagv.load(ROOT / "tests" / "cases" / "five-stations.toml", agvs=3, capacity=3)
    for policy in (tour_policy(plant), rule(plant, "nearest")):
        simulated = lpagv.simulate(plant, policy, replications=4).lead_time
        assert lead_time_by_decide(plant, policy, 1500) == pytest.approx(simulated, rel=0.1)
