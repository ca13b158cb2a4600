"""The model of plants with flows, against reference values and the literal model."""

import json
import random

import literal_flows
import numpy as np
import pytest
from random_networks import as_toml, random_network
from support import ROOT, reference

import lpagv
from lpagv import Flow
from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.model.space import StateSpace
from lpagv.plant.parts import Battery, Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.travel import Travel

FLOWS = ROOT / "tests" / "flows"
EXPECTED = json.loads((FLOWS / "expected.json").read_text())
SMALL = [name for name, values in EXPECTED.items() if "can_deadlock" in values]


def plant(name):
    return lpagv.load(FLOWS / f"{name}.toml")


def loaded(document, tmp_path):
    (tmp_path / "plant.toml").write_text(as_toml(document))
    return lpagv.load(tmp_path / "plant.toml")


def assert_balanced(solution):
    network, measures, fleet = solution.scenario.network, solution.measures, solution.fleet
    for i, station in enumerate(network.stations):
        entering = sum(
            x for flow, x in zip(network.flows, measures.moved, strict=True) if flow.destination == i
        )
        leaving = sum(x for flow, x in zip(network.flows, measures.moved, strict=True) if flow.origin == i)
        made = measures.throughput[i]
        assert leaving == pytest.approx(made * (1 - station.remainder), abs=1e-8)
        assert -1e-8 <= made - entering <= station.arrivals + 1e-8
        assert measures.utilisation[i] * station.machines == pytest.approx(
            made * station.processing.mean, abs=1e-8
        )
    assert fleet.loaded + fleet.empty + fleet.idle + fleet.charging == pytest.approx(1)
    assert list(measures.loaded) == pytest.approx(
        [x * flow.loaded_time for flow, x in zip(network.flows, measures.moved, strict=True)], abs=1e-8
    )
    money = np.array([(own.reward, own.holding_cost) for own in (*network.stations, *network.flows)])
    earned = measures.outputs @ money[:, 0] - measures.held(solution.scenario) @ money[:, 1]
    assert earned == pytest.approx(solution.gain, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("method", ["lp", "policy-iteration", "iterative"])
@pytest.mark.parametrize("name", SMALL)
def test_reference_values(name, method):
    if (name, method) == ("chart", "policy-iteration"):
        pytest.skip("its factorisations take ten seconds; the cross-check of the LP covers it")
    solution, expected = lpagv.solve(plant(name), method=method, gain_only=True), EXPECTED[name]
    assert (solution.status, solution.can_deadlock) == ("optimal", expected["can_deadlock"])
    assert solution.gain == pytest.approx(expected["gain"], rel=1e-8)
    assert_balanced(solution)


@pytest.mark.parametrize("name", ["shop-3", "shop-3-cycles"])
def test_larger_reference_values(name):
    solution = lpagv.solve(plant(name), gain_only=True)
    assert (solution.method, solution.states) == ("iterative", EXPECTED[name]["states_about"])
    assert solution.gain == pytest.approx(EXPECTED[name]["gain"], rel=1e-7)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_flow_lp(name):
    plan, expected = lpagv.check(plant(name)), EXPECTED[name]
    assert plan.flow_bound == pytest.approx(expected["flow_lp"], rel=1e-6)
    if "least_workload" in expected:
        assert plan.workload == pytest.approx(expected["least_workload"], rel=1e-6)


@pytest.mark.parametrize("method", ["lp", "policy-iteration", "iterative"])
@pytest.mark.parametrize("name", [name for name in SMALL if "derivatives" in EXPECTED[name]])
def test_reference_derivatives(name, method):
    rows = lpagv.sensitivity(plant(name), steps=False, method=method).to_dict()["derivatives"]
    found = {" ".join(filter(None, (row["station"], row["parameter"]))): row["derivative"] for row in rows}
    expected = EXPECTED[name]["derivatives"]
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_random_networks_agree_with_the_literal_model(tmp_path, seed):
    document = random_network(seed)
    scenario, literal = loaded(document, tmp_path), literal_flows.solve(document)
    solution = lpagv.solve(scenario, method=("lp", "iterative")[seed % 2], gain_only=True)
    assert (solution.gain, solution.can_deadlock) == (
        pytest.approx(literal.gain, rel=1e-8, abs=1e-11),
        literal.can_deadlock,
    )
    assert count_states(PlantShape.of(scenario)) == StateSpace(PlantShape.of(scenario)).size >= literal.states
    assert_balanced(solution)


@pytest.mark.parametrize("seed", range(25))
def test_a_saved_policy_earns_its_gain_in_the_literal_model(tmp_path, seed):
    document = random_network(seed, phases=False)
    solution = lpagv.solve(loaded(document, tmp_path), gain_only=True)
    lpagv.save(solution, tmp_path)
    policy = lpagv.load_policy(tmp_path / ("policy.csv", "dispatch.csv")[seed % 2])
    earned = literal_flows.evaluate(document, lambda **counts: policy.decide(**counts).probabilities)
    assert earned == pytest.approx(solution.gain, rel=1e-8, abs=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_derivatives_match_finite_differences(tmp_path, seed):
    from lpagv.analysis.parameters import parameters_of, with_values

    scenario = loaded(random_network(100 + seed), tmp_path)
    slopes = lpagv.solve(scenario, gain_only=True).optimum.slopes()
    settable = [own for own in parameters_of(scenario) if own.part and own.value]
    for own in random.Random(seed).sample(settable, min(len(settable), 4)):
        up, down = (
            lpagv.solve(with_values(scenario, {own: own.value * f}), gain_only=True, cross_check=False).gain
            for f in (1 + 1e-5, 1 - 1e-5)
        )
        assert (up - down) / 2e-5 == pytest.approx(own.derivative(slopes) * own.value, rel=1e-4, abs=1e-6), (
            own
        )


def test_breakdowns_machines_and_a_battery_on_a_star():
    times = {
        "processing_time": 6,
        "buffer": 3,
        "reward": 10,
        "holding_cost": 0.1,
        "machines": 2,
        "mtbf": 50,
        "mttr": 9,
    }
    battery = Battery(60, 20, chargers=1)
    star = Scenario(agvs=2, stations=[Station("A", delivery_time=2, return_time=1, **times)], battery=battery)
    travel = Travel(times={"H": {"A": 2}, "A": {"H": 1}}, phases=1)
    flows = Scenario(
        agvs=2, stations=[Station("A", **times)], flows=[Flow("H", "A")], travel=travel, battery=battery
    )
    solution = lpagv.solve(star, gain_only=True)
    assert solution.gain == pytest.approx(lpagv.solve(flows, gain_only=True).gain, rel=1e-10)
    assert solution.decide(idle={("home", 0): 2}).action == 0 and solution.decide(stock=[0]).station == "A"


def test_the_factors_slow_the_trips_of_a_star():
    star = reference("cell-2-agvs")
    slower = star
    for s in star.stations:
        slower = slower.with_station(
            s.name, delivery_time=s.delivery_time.mean / 0.4, return_time=s.return_time.mean / 0.4
        )
    factored = Scenario(agvs=2, stations=star.stations, availability=0.8, traffic_factor=0.5)
    for method in ("lp", "relaxation"):
        assert lpagv.solve(factored, method=method).gain_bounds[1] == pytest.approx(
            lpagv.solve(slower, method=method).gain_bounds[1]
        )


@pytest.mark.parametrize("method", ["lp", "iterative"])
def test_a_target_on_a_flow(method):
    solution = lpagv.solve(
        plant("tending-1-agv").with_flow("Mill", "Store", min_throughput=0.11), method=method, gain_only=True
    )
    row = solution.flows.iloc[3]
    assert (solution.status, row.throughput, row.target_met) == ("optimal", pytest.approx(0.11), True)
    assert solution.gain < EXPECTED["tending-1-agv"]["gain"] and row.target_price < 0


def test_the_dispatch_table_of_a_plant_that_can_lock(tmp_path):
    solution = lpagv.solve(plant("rework").with_travel(phases=2), gain_only=True)
    table = solution.dispatch_table
    assert 0 <= table.loss < 0.02 * solution.gain
    lpagv.save(solution, tmp_path)
    for policy in (table.policy, lpagv.load_policy(tmp_path / "dispatch.csv")):
        risky = {"stock": {"B": 1}, "waiting": {("A", "B"): 1, ("B", "A"): 1}}
        assert "carry" not in [row.order for row in policy.decide(**risky).alternatives]
        with pytest.raises(lpagv.InputError, match="locked"):
            policy.decide(**risky | {"stock": {"A": 1, "B": 1}})
