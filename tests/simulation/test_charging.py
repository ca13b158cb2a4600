"""The charging rule: against a literal simulator, in the traces of all kinds of plant, and on the cases."""

from collections import defaultdict
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from literal_charging import Literal
from random_floors import random_floor
from random_networks import random_network
from random_tours import all_policies, random_tours
from support import ROOT
from trace_checker import events_of

import lpagv
from lpagv.plant.changing import round_as_driven
from lpagv.policies.rules import rule
from lpagv.readers.document import scenario_from
from lpagv.readers.reading import Reading
from lpagv.records import column
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.simulation.run import Run, Simulator
from lpagv.solving.flows.flow_lp import FlowLp

FORKLIFTS = lpagv.load(ROOT / "tests" / "cases" / "forklifts.toml", agvs=5)
FAULTS = ROOT / "tests" / "faults" / "verdicts"


def random_battery(rng, agvs):
    return {
        "runtime": rng.uniform(20, 120),
        "charge_time": rng.uniform(5, 30),
        "chargers": rng.randint(1, min(agvs, 3)),
        "top_up_below": rng.choice([0, 0.21, 0.8, 1]),
        "resume_above": rng.choice([0.1, 0.3, 0.3, 1]),
    }


def traced(plant, policy, horizon):
    design = Design(horizon, 0, replications=1, seed=5, times="described", traced=True)
    runs = replicate(plant, policy, design)
    return design, runs, events_of(runs.trace.frame())


@pytest.mark.parametrize("seed", range(24))
def test_every_load_and_every_charge_goes_as_in_a_literal_simulator(seed):
    rng, horizon = Random(seed), 1500
    # Many trips of the case add up to the same time, and rounding would decide which AGV is free first.
    trips = {
        a: {b: d * rng.uniform(1, 1.01) for b, d in row.items()} for a, row in FORKLIFTS.travel.trips.items()
    }
    plant = FORKLIFTS.with_travel(distances=trips).with_agvs(agvs := rng.randint(3, 8))
    plant = plant.with_battery(**random_battery(rng, agvs), place=rng.choice(["Charging", "High bay"]))
    events, places = traced(plant, rule(plant, "fifo"), horizon)[2], plant.network.places
    loads = [(e.time, e.load, places.index(e.at), places.index(e.to)) for e in events if e.event == "ready"]
    literal = Literal(plant).run(loads, horizon)
    for kind in ("load", "unload", "plug", "unplug"):
        for agv in range(1, agvs + 1):
            ours = [(e.load, e.time) for e in events if (e.event, e.agv) == (kind, agv)]
            its = [
                (load, pytest.approx(time, abs=1e-4)) for *who, load, time in literal if who == [kind, agv]
            ]
            assert ours == its, (kind, agv)
    assert sum(event.event == "plug" for event in events) > 20


def plant_with_a_battery(kind, seed, folder):
    if kind == "traffic":
        plant = random_floor(seed, folder)[1]
    elif kind == "single":
        plant = scenario_from(random_network(seed, phases=False), Reading(folder / "plant.toml"))
    else:
        plant = random_tours(seed, on_a_round=kind == "round")
    return plant.with_battery(**random_battery(Random(seed), plant.agvs))


def time_on_chargers(plant, events, horizon):
    """Per AGV. It fails where more AGVs charge than there are chargers, or one works while it charges."""
    since, charged, battery = {}, defaultdict(float), plant.network.battery
    working = {}
    for event in events:
        if event.event == "plug":
            assert event.agv not in since and event.at == plant.network.places[battery.place]
            since[event.agv] = event.time
            assert len(since) <= battery.chargers, f"a charger has two AGVs: {event}"
        elif event.event == "unplug":
            charged[event.agv] += event.time - since.pop(event.agv)
            assert working.pop(event.agv, event.time) == event.time, f"it worked while it charged: {event}"
        elif event.event in ("load", "unload", "drive") and event.agv in since:
            working.setdefault(event.agv, event.time)
    for agv, time in since.items():
        charged[agv] += horizon - time
    return charged


@pytest.mark.parametrize("kind", ["single", "tours", "round", "traffic"])
@pytest.mark.parametrize("seed", range(8))
def test_no_charger_has_two_agvs_charge_is_conserved_and_no_run_beats_the_bound(kind, seed, tmp_path):
    plant, horizon = plant_with_a_battery(kind, seed, tmp_path), 4000.0
    battery, policies = plant.network.battery, all_policies(plant)
    for name in {"fifo", "nearest", "tours", "round"} & set(policies):
        design, runs, events = traced(plant, policies[name], horizon)
        charged, fleet = (
            sum(time_on_chargers(plant, events, horizon).values()),
            runs.measures.fleet(plant.agvs),
        )
        assert charged == pytest.approx(fleet.charging * plant.agvs * horizon), name
        run = Run(Simulator(plant, policies[name], design), 0)
        at_first = column(run.plant.agvs, "charge").sum()
        run.run_to(horizon)
        charges = column(run.plant.agvs, "charge")
        drained = (fleet.utilisation + fleet.blocked) * plant.agvs * horizon / battery.runtime
        assert charges.sum() == pytest.approx(at_first + charged / battery.charge_time - drained, abs=1e-6), (
            name
        )
        assert charges.max() <= 1
        # The loads that came are the demand here, so that chance cannot help a run past the bound.
        if runs.measures.moved.any():
            from_batteries = (at_first - charges.sum()) * battery.charge_time + plant.agvs * 30
            lp = FlowLp(chart_of(plant, runs.measures.moved), agvs_alone=True, timetable=False).workload()
            assert -lp.value <= fleet.busy * plant.agvs + from_batteries / horizon, name
            assert lp.chargers.use <= battery.chargers + from_batteries / horizon, name


def chart_of(plant, moved):
    places = plant.network.places
    flows = [
        lpagv.Flow(places[flow.origin], places[flow.destination], rate=rate)
        for flow, rate in zip(plant.network.flows, moved.tolist(), strict=True)
    ]
    return replace(plant, stations=(), flows=flows, demand_factor=1, round=round_as_driven(plant.network))


def test_runs_start_with_the_charges_spread_evenly():
    run = Run(Simulator(FORKLIFTS, rule(FORKLIFTS, "fifo"), Design(1, 0)), 0)
    assert column(run.plant.agvs, "charge") == pytest.approx(np.array([1, 0.8, 0.6, 0.4, 0.2]))


@pytest.mark.parametrize(
    ("chargers", "agvs", "wait"), [(2, 5, 0.72), (2, 6, 0.53), (1, 5, 0.78), (1, 6, 0.51)]
)
def test_the_forklifts_wait_as_under_a_real_charging_rule(chargers, agvs, wait):
    plant = FORKLIFTS.with_agvs(agvs).with_battery(chargers=chargers)
    assert lpagv.simulate(plant, "fifo").mean_wait == pytest.approx(wait, rel=0.1)


@pytest.mark.parametrize(
    ("name", "agvs", "policy", "waits"),
    [
        ("chargers", 12, "nearest", (0, 2)),
        ("chargers", 13, "fifo", (0.5, 0.8)),
        ("chargers-large", 28, "nearest", (0, 2)),
    ],
)
def test_a_fleet_does_not_run_out_together(name, agvs, policy, waits):
    result = lpagv.simulate(lpagv.load(FAULTS / f"{name}.toml", agvs=agvs), policy, replications=4)
    assert result.settled and waits[0] < result.mean_wait < waits[1]


def test_an_agv_does_not_leave_the_charger_too_empty_to_reach_a_load():
    plant = FORKLIFTS.with_agvs(12).with_battery(top_up_below=0, resume_above=0)
    assert lpagv.simulate(plant, "nearest", replications=4).settled


def test_too_few_chargers_are_named(cli):
    ran = cli(
        "simulate",
        FAULTS / "chargers-large.toml",
        "--agvs",
        28,
        "--chargers",
        2,
        "--policy",
        "nearest",
        "--json",
    )
    fleet = ran.json["fleet"]
    assert ran.json["falls_behind"] and ran.json["cause"]["kind"] == "chargers" and fleet["queueing"] > 0.3
    assert sum(fleet.values()) - fleet["utilisation"] == pytest.approx(1)


def test_a_rule_in_python_gets_the_charging_rule():
    def never_charges(seen):
        carries = [order for order in seen.orders if order and order[0] == "carry"]
        origins = {origin for (origin, _), loads in seen.waiting.items() if loads}
        return next(iter(carries + [order for order in seen.orders if order and order[2] in origins]), None)

    fleet = lpagv.simulate(
        FORKLIFTS.with_battery(runtime=40, charge_time=5), never_charges, horizon=600, replications=2
    ).fleet
    assert fleet.charging == pytest.approx(fleet.utilisation / 8, rel=0.1) and fleet.loaded > 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    "plant", [FORKLIFTS.with_battery(chargers=1), lpagv.load(FAULTS / "chargers.toml", agvs=12)]
)
def test_our_policy_does_no_worse_than_the_rules(plant):
    ours, *rules = (lpagv.simulate(plant, policy, seed=9) for policy in ("described", "fifo", "nearest"))
    assert all(ours.mean_wait <= other.mean_wait_interval[1] for other in rules)


@pytest.mark.parametrize(
    ("key", "value"), [("top_up_below", '"120%"'), ("resume_above", -0.1), ("resume_above", 30)]
)
def test_a_threshold_is_a_share(tmp_path, key, value):
    text = (FAULTS / "chargers.toml").read_text().replace("chargers = 2", f"{key} = {value}")
    (tmp_path / "plant.toml").write_text(text)
    with pytest.raises(lpagv.InputError, match=f"battery: {key} must be"):
        lpagv.load(tmp_path / "plant.toml", agvs=12)
