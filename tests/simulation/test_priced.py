"""The priced policy: its promises, its search and its file."""

import json
import subprocess
import sys
import time
from pathlib import Path
from random import Random

import pytest
from support import ROOT
from test_networks import assert_same_in_python, seeded, stored

import lpagv
from lpagv.model.targets import Targets
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import rule
from lpagv.policies.saved.priced_file import from_text, to_text
from lpagv.readers.document import scenario_from
from lpagv.readers.reading import Reading
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.solving.standard import Service
from lpagv.solving.tuning.merit import Merit
from lpagv.solving.tuning.pricing import aim_of, priced
from lpagv.solving.tuning.search import Contest
from lpagv.solving.tuning.weights import Tuner

pytestmark = pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")
SAMPLE = ROOT / "tests" / "stored" / "format-2" / "priced.json"


def search(plant, total=None, **options):
    return Contest(plant, Targets.of(plant, total), **{"thorough": False} | options).winner()


def priced_for(plant):
    """Its starting weights, whichever policy would win."""
    targets = Targets.of(plant)
    blank = priced(plant, targets, aim_of(plant))
    tuner = Tuner(plant, blank, Merit(plant, targets, Service()), Design(1, 0), float("inf"))
    return tuner.policy(tuner.best)


def jammed_shop(seed):
    """Far too much work for tiny buffers, on routes that cross and come back."""
    rng, names = Random(seed), list("ABCD")
    stations = [
        {"name": name, "processing_time": rng.uniform(1, 4), "machines": (machines := rng.choice([1, 1, 2]))}
        | {"buffer": machines, "output_buffer": rng.choice([1, 1, 2])}
        for name in names
    ]
    routes = [[*rng.sample(names, 4), "Out"] for _ in range(3)]
    routes = [["In"] * rng.randint(0, 1) + [route[2], *route] for route in routes]
    products = [{"name": f"P{i}", "rate": 0.3, "route": route} for i, route in enumerate(routes)]
    places = sorted({place for route in routes for place in route})
    times = {a: {b: rng.uniform(0.2, 1) for b in places if b != a} for a in places}
    document = {
        "agvs": rng.randint(1, 3),
        "stations": stations,
        "products": products,
        "travel": {"times": times},
    }
    return scenario_from(document, Reading(Path("plant.toml")))


def test_it_never_locks_where_rules_do():
    design, locked = Design(2000, 2000, 3, times="described"), 0
    for plant in map(jammed_shop, range(25)):
        runs = replicate(plant, priced_for(plant), design)
        assert runs.deadlocks == 0 and (runs.made.sum(axis=1) > 0.02).all()
        locked += replicate(plant, rule(plant, "nearest"), design).deadlocks > 0
    assert locked > 12


@pytest.mark.parametrize("seed", range(20))
def test_the_saved_policy_decides_as_the_simulator_does(seed):
    plant = seeded(seed)
    if seed % 2:
        flow = plant.flows[0]
        plant = plant.with_flow(flow.origin, flow.destination, min_throughput=0.01)
    policy = priced_for(plant)
    saved = from_text(to_text(policy), Path("policy.json"))
    assert saved.shape == policy.shape and to_text(saved) == to_text(policy)
    assert_same_in_python(plant, saved)


@pytest.mark.parametrize(
    ("name", "agvs"),
    [("steady-cell", 3), ("takt", 4), ("small-targets", 5), ("loop", 4), ("five-stations", 3)],
)
@pytest.mark.slow
@pytest.mark.usefixtures("brief_runs")
def test_the_least_fleets_of_the_cases_are_enough(name, agvs):
    plant = stored(name, "cases").with_agvs(agvs)
    runs = search(plant).runs
    assert runs.measures.missed(plant, 0.001) == () and runs.settled and not runs.carried < 0.99
    fewer = plant.with_agvs(agvs - 1)
    runs = search(fewer).runs
    assert runs.measures.missed(fewer, 0.001) or runs.carried < 0.99


def test_a_target_that_loses_money_is_not_overshot():
    times = {"processing_time": 1, "delivery_time": 1, "return_time": 1, "buffer": 2}
    for others in ([], [Station(**times, reward=3)]):
        plant = Scenario(agvs=2, stations=[Station(**times, reward=-5, min_throughput=0.1), *others])
        assert 0.0999 <= search(plant).runs.measures.throughput[0] <= 0.101


def test_a_total_target_is_met():
    near = Station(processing_time=1, delivery_time=0.5, return_time=0.5, buffer=2, reward=1)
    far = Station(processing_time=1, delivery_time=2, return_time=2, buffer=2, reward=20)
    plant = Scenario(agvs=1, stations=[near, far])
    assert search(plant).runs.measures.throughput.sum() < 0.4
    assert 0.5 * 0.999 <= search(plant, 0.5, thorough=True).runs.measures.throughput.sum() < 0.52


def test_the_furthest_behind_goes_first():
    policy = priced_for(stored("steady-cell", "cases"))
    delivered = {("home", f"W{i}"): count for i, count in enumerate([190, 119, 126, 95], 1)}
    assert policy.decide(delivered=delivered).station == "W3"
    assert policy.decide(delivered=delivered, elapsed=1000).station == "W3"


def test_no_flow_starves_in_a_fleet_that_is_too_small():
    plant = stored("chart-12").with_agvs(4)
    assert search(plant).runs.measures.moved.min() > 0


def test_it_charges_before_it_must():
    policy = priced_for(stored("battery-away").with_agvs(2))
    busy = {"stock": {"Lathe": 2, "Mill": 1}, "loaded": {("Store", "Mill"): 1}}
    assert policy.decide(**busy, idle={("Store", 0): 1}).destination == "Dock"
    assert policy.with_weights({"charge": 9}).decide(**busy, idle={("Store", 1): 1}).destination == "Dock"
    assert policy.with_weights({"charge": 9}).decide(**busy, idle={("Store", 3): 1}).destination != "Dock"


def test_place_prices_are_the_drives_that_they_save():
    plant = stored("loop", "cases")
    prices = aim_of(plant).prices
    assert prices[0] - prices[1] == pytest.approx(plant.network.empty_times[1, 0])


def test_a_given_policy_stays_unless_another_is_clearly_better():
    plant = stored("tending-2-agvs")
    given = {"table": lpagv.solve(plant).policy}
    found = search(plant, given=given)
    assert found.name == "table" and found.policy is given["table"]
    plant = stored("shop-20")
    assert search(plant, given={"poor": rule(plant, "oldest")}).name == "priced"


def test_tuning_gains_and_repeats():
    plant = stored("shop-3-cycles")
    quick, tuned, again = search(plant), search(plant, thorough=True), search(plant, thorough=True)
    assert quick.runs.gain < tuned.runs.gain == again.runs.gain and tuned.runs.gain > 0.9 * 1.61929544


def test_a_deadline_that_has_passed_still_gives_a_policy():
    found = search(stored("shop-20-cycles"), deadline=time.monotonic() - 1, thorough=True)
    assert found.hurried and found.runs.gain > 0 and not found.runs.deadlocks


def test_the_stored_sample_opens_without_a_solver():
    code = (
        "import sys, pathlib; from lpagv.policies.saved.priced_file import from_text; file = pathlib.Path(sys.argv[1]);"
        "print(from_text(file.read_text(), file).decide(stock={'Lathe': 2}).destination, *sys.modules)"
    )
    order, *modules = subprocess.check_output([sys.executable, "-c", code, SAMPLE], text=True).split()
    assert order == "Mill" and not {"pulp", "highspy", "scipy", "numba", "pandas"} & set(modules)


def test_a_rule_on_flows_is_saved_too():
    plant = stored("rework")
    saved = from_text(to_text(rule(plant, "pull", guarded=True)), Path("policy.json"))
    saved.check_plant(plant)
    assert (saved.name, saved.terms.guarded) == ("pull", True)
    assert (saved.terms.drives == plant.network.empty_times).all()


def test_a_damaged_file_is_refused_clearly():
    text = SAMPLE.read_text()
    document = json.loads(text)
    damaged = [text[:cut] for cut in range(0, len(text) - 2, 37)] + ["[]", "{}"]
    damaged += [json.dumps({k: v for k, v in document.items() if k != key}) for key in document]
    damaged += [json.dumps(document | {key: wrong}) for key in document for wrong in ("x", [[]], -1)]
    damaged += [text.replace('"flow": 0', '"flow": 99'), text.replace('"to": "Mill"', '"to": "Lathe"')]
    for own in damaged:
        with pytest.raises(lpagv.InputError, match=r"policy\.json"):
            from_text(own, Path("policy.json"))
    with pytest.raises(lpagv.InputError, match="format"):
        from_text(json.dumps(document | {"format": 5}), Path("policy.json"))
