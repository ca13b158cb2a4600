"""The flow LP where AGVs hold several loads or drive a round: its value, and its slopes."""

from dataclasses import replace

import numpy as np
import pytest
from random_tours import all_policies, random_tours
from scipy.optimize import linprog
from support import ROOT

import lpagv
from lpagv.analysis.parameters import parameters_of, with_values
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.flows.bound import slopes_of
from lpagv.solving.flows.flow_lp import FlowLp

TWELVE = lpagv.load(ROOT / "tests" / "cases" / "twelve-places.toml", capacity=3)


def test_the_workload_of_twelve_places():
    assert lpagv.check(TWELVE).workload == pytest.approx(2.9671, abs=1e-4)


@pytest.mark.parametrize("empty_speed", [0.5, 1, 2])
def test_the_workload_is_that_of_loads_and_agvs_on_every_arc(empty_speed):
    """That LP has a column for each flow, for the loaded AGVs and for the empty ones, on each trip."""
    rng, names, capacity = np.random.default_rng(0), "ABCDE", 3
    arcs = [(a, b) for a in names for b in names if a != b]
    lengths = rng.uniform(1, 9, len(arcs))
    flows = [lpagv.Flow(*arcs[i], rate=rng.uniform(0.1, 1)) for i in rng.choice(len(arcs), 7, replace=False)]
    table = {
        a: {b: length for (start, b), length in zip(arcs, lengths, strict=True) if start == a} for a in names
    }
    travel = lpagv.Travel(distances=table, speed=1, empty_speed=empty_speed)
    plant = lpagv.Scenario(agvs=1, flows=flows, travel=travel, capacity=capacity)

    leaving = np.array([[(a == name) - (b == name) for a, b in arcs] for name in names])
    kinds = np.vstack([np.eye(len(flows), len(flows) + 2), [0] * len(flows) + [1, 1]])
    supplies = [
        flow.rate * ((flow.origin == name) - (flow.destination == name)) for flow in flows for name in names
    ]
    literal = linprog(
        np.concatenate([np.zeros(len(flows) * len(arcs)), lengths, lengths / empty_speed]),
        A_ub=np.kron([[1] * len(flows) + [-capacity, 0]], np.eye(len(arcs))),
        b_ub=np.zeros(len(arcs)),
        A_eq=np.kron(kinds, leaving),
        b_eq=supplies + [0] * len(names),
    )
    assert lpagv.check(plant).workload == pytest.approx(literal.fun)


def test_one_stop_serves_for_unloading_and_loading_but_a_small_buffer_needs_more():
    travel = lpagv.Travel(times={"A": {"B": 1}, "B": {"A": 1}}, stop_time=2)
    flows = [lpagv.Flow("A", "B", rate=0.1), lpagv.Flow("B", "A", rate=0.1)]
    plant = lpagv.Scenario(agvs=1, flows=flows, travel=travel, capacity=4)
    assert lpagv.check(plant).workload == pytest.approx(0.1 / 4 * (2 + 2 * 2))
    shop = replace(plant, stations=[lpagv.Station("B", processing_time=1, buffer=1)])
    assert lpagv.check(shop).workload == pytest.approx(0.1 / 4 * (2 + 2) + 0.1 * 2)


@pytest.mark.parametrize("on_a_round", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_no_policy_earns_more_than_the_bound(seed, on_a_round):
    plant = random_tours(seed, on_a_round=on_a_round)
    bound = lpagv.check(plant).flow_bound
    for name, policy in all_policies(plant).items():
        runs = replicate(plant, policy, Design(4000, 400, replications=6, times="described"))
        assert runs.gain_interval[0] <= bound * (1 + 2e-3), name


@pytest.mark.parametrize("of_workload", [False, True])
@pytest.mark.parametrize("kind", [{}, {"on_a_round": True}, {"capacity": 1}])
@pytest.mark.parametrize("seed", range(8))
def test_the_slopes_of_all_times_lie_between_the_differences(seed, kind, of_workload):
    plant = random_tours(seed, **kind)

    def optimum(scenario):
        lp = FlowLp(scenario)
        return lp, lp.workload() if of_workload else lp.bound()

    try:
        lp, best = optimum(plant)
    except OutOfReach:
        plant = replace(plant, demand_factor=0.02)
        lp, best = optimum(plant)
    slopes, step = slopes_of(lp, best, of_workload=of_workload), 1e-5
    for parameter in parameters_of(plant, of_flow_lp=True):
        if parameter.key == "availability" and parameter.value < 1:
            parameter = replace(parameter, part="plant")
        elif parameter.part not in ("travel", "trips", "places", "round") or not parameter.value:
            continue
        above, below = (
            optimum(with_values(plant, {parameter: parameter.value + h}))[1].value for h in (step, -step)
        )
        low, high = sorted(((above - best.value) / step, (best.value - below) / step))
        assert low - 1e-4 <= parameter.derivative(slopes) <= high + 1e-4, parameter


@pytest.mark.parametrize("method", ["lp", "iterative", "policy-iteration"])
def test_the_exact_methods_refuse_by_name(method):
    with pytest.raises(lpagv.LimitError, match="cannot hold AGVs that carry several loads"):
        lpagv.solve(TWELVE, method=method)
    with pytest.raises(lpagv.LimitError, match="cannot hold a round"):
        lpagv.solve(replace(TWELVE, capacity=1, round=lpagv.Round("shortest")), method=method)


def test_sensitivity_tries_the_capacity_and_the_interval():
    result = lpagv.sensitivity(lpagv.load(ROOT / "tests" / "cases" / "milk-run.toml"))
    steps = result.steps.set_index(["parameter", "change"])
    assert steps.wait_change["capacity", 1] < -500 and steps.throughput_change["capacity", -1] < 0
    assert result.checks.parameter[0] == "interval" and result.checks.wait_change[0] < -300
    at_store = result.derivatives[result.derivatives.place == "Store"]
    assert at_store.workload_derivative.tolist() == pytest.approx([1 / 600])
