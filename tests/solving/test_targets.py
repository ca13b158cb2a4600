"""Production targets."""

import csv
import random

import literal_model
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from support import (
    EXPECTED,
    FORK,
    TEXTBOOK,
    alike,
    having,
    path,
    plants,
    reference,
    textbook_process,
    with_targets,
)

import lpagv
from lpagv.smdp.direct import chain, lp
from lpagv.smdp.engine import iterative
from lpagv.smdp.targets import newton
from lpagv.smdp.targets.decomposition import Decomposition
from lpagv.smdp.targets.rows import TargetRows
from lpagv.solving.exact import methods

METHODS = ["lp", "iterative", "policy-iteration"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", having("target_price"))
def test_reference_gains_and_prices(name, method):
    solution = lpagv.solve(reference(name), method=method)
    assert (solution.status, solution.method, solution.targets_met) == ("optimal", method, True)
    assert solution.gain == pytest.approx(EXPECTED[name]["gain"], rel=1e-8)
    assert list(solution.stations.target_price.fillna(0)) == pytest.approx(
        EXPECTED[name]["target_price"], rel=1e-5
    )
    assert bool(solution.cross_check) == (method != "policy-iteration")


def test_tijms_with_limited_repairs():
    process, case = textbook_process("tijms-maintenance"), TEXTBOOK["tijms-maintenance"]
    targets = TargetRows(
        np.array([[float(pair["action"] == "run") for pair in case["pairs"]]]), np.array([0.92])
    )
    by_engine = Decomposition(
        process,
        lambda priced, start, _: iterative.solve(priced, start, tolerance=1e-10),
        lambda p: chain.occupancy(process, p),
    )
    for mix in (lp.solve_with_targets(process, targets), by_engine.optimise(targets)):
        assert (mix.value, mix.prices[0]) == pytest.approx(
            tuple(case["repair_at_most_8_percent"].values()), rel=1e-8
        )


@given(plants(most_states=200, least_stations=2), st.sampled_from(["lp", "iterative"]))
@pytest.mark.slow
def test_the_random_policy_does_what_is_reported(plant, method):
    plant = with_targets(plant)
    solution = lpagv.solve(plant, method=method)
    gain, throughputs = literal_model.evaluate(plant, lambda state: solution.decide(state).probabilities)
    assert solution.targets_met
    assert gain == pytest.approx(solution.gain, rel=1e-8, abs=1e-10)
    assert all(
        made >= s.min_throughput * (1 - 1e-8) for made, s in zip(throughputs, plant.stations, strict=True)
    )


@pytest.mark.parametrize("method", ["lp", "policy-iteration"])
def test_an_optimum_that_mixes_closed_classes_is_approached(method):
    answer = methods.with_targets(
        FORK, TargetRows(np.array([[0.0, 1, 0, 0, 0]]), np.array([0.5])), method, np.inf
    )
    assert answer.bounds.high == pytest.approx(2)
    assert 2 - 1e-4 < answer.gain == answer.bounds.low < 2 - 1e-8
    assert chain.occupancy(FORK, answer.policy).shares[1] >= 0.5


def test_probabilities_reach_the_file_and_decide(cli, tmp_path):
    cli("solve", path("target-2-agvs"), "--out", tmp_path)
    with (tmp_path / "policy.csv").open(encoding="utf-8-sig") as file:
        mixed = [row for row in csv.DictReader(file) if float(row["probability"]) < 1]
    assert len(mixed) == 2 and mixed[0]["state"] == mixed[1]["state"]
    odds = {int(row["action"]): float(row["probability"]) for row in mixed}
    asked = cli("decide", path("target-2-agvs"), "--state", mixed[0]["state"], "--json").json
    assert {row["action"]: row["probability"] for row in asked["alternatives"] if row["probability"]} == odds
    policy, rng = lpagv.load_policy(tmp_path / "policy.csv"), random.Random(0)
    draws = [policy.decide(list(map(int, mixed[0]["state"].split(","))), rng=rng).action for _ in range(2000)]
    assert {action: draws.count(action) / 2000 for action in odds} == pytest.approx(odds, abs=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_out_of_reach(cli, method):
    ran = cli("solve", path("targets-out-of-reach"), "--method", method, "--json")
    assert (ran.code, ran.json["status"]) == (3, "infeasible")
    assert "The fleet is too small" in ran.err and '"W2" (0.2 per time unit)' in ran.err

    def scaled(factor):
        plant = reference("targets-out-of-reach")
        for s in plant.stations:
            plant = plant.with_station(
                s.name, min_throughput=s.min_throughput * ran.json["reachable_fraction"] * factor
            )
        return plant

    assert lpagv.solve(scaled(1 - 1e-5), method=method).targets_met
    with pytest.raises(lpagv.InfeasibleError):
        lpagv.solve(scaled(1 + 1e-5), method=method)


@pytest.mark.parametrize(("target", "cause"), [(0.26, "machine"), (0.22, "buffer")])
def test_the_cause_is_named(target, cause):
    plant = (
        reference("cell-2-agvs")
        .with_station("W2", min_throughput=target)
        .with_station("W1", min_throughput=0.01)
    )
    for question in (lpagv.solve, lpagv.size):
        with pytest.raises(lpagv.InfeasibleError) as found:
            question(plant)
        assert found.value.causes[["station", "cause"]].to_numpy().tolist() == [["W2", cause]]


def test_a_target_with_a_unit(tmp_path):
    (tmp_path / "a.toml").write_text(
        'time_unit = "min"\n' + path("target-2-agvs").read_text() + 'min_throughput = "3/h"'
    )
    assert lpagv.load(tmp_path / "a.toml").stations[2].min_throughput == 0.05


def test_targets_past_the_lp():
    plant = reference("bench-29k").with_station("W1", min_throughput=0.995)
    solution = lpagv.solve(plant)
    assert (solution.method, solution.status) == ("iterative", "optimal")
    assert solution.stations.throughput[0] == pytest.approx(0.995, rel=1e-8)


def two_binding_targets():
    plant = reference("bench-29k")
    return plant.with_station("W1", min_throughput=0.995).with_station("W4", min_throughput=0.765)


def test_the_head_start_saves_priced_solves_and_changes_no_answer(monkeypatch):
    calls, solve = [], iterative.solve
    monkeypatch.setattr(iterative, "solve", lambda *given, **named: calls.append(1) or solve(*given, **named))
    quick, with_it = lpagv.solve(two_binding_targets()), len(calls)
    monkeypatch.setattr(Decomposition, "_head_start", lambda *_: None)
    plain = lpagv.solve(two_binding_targets())
    assert (quick.status, (quick.stations.target_price < 0).sum()) == ("optimal", 2)
    assert quick.gain == pytest.approx(plain.gain, rel=1e-8)
    assert with_it <= 2 / 3 * (len(calls) - with_it)


@pytest.mark.parametrize("lie", [-1e-3, 1e-3])
def test_nothing_foretold_is_believed(monkeypatch, lie):
    head_start = newton.head_start

    def misled(*arguments):
        start = head_start(*arguments)
        wrong = [c._replace(gain=c.gain + lie, rates=c.rates + lie, error=np.inf) for c in start.columns]
        return start._replace(columns=wrong)

    monkeypatch.setattr(newton, "head_start", misled)
    solution = lpagv.solve(reference("target-2-agvs"), method="iterative")
    assert (solution.status, solution.targets_met) == ("optimal", True)
    assert solution.gain == pytest.approx(EXPECTED["target-2-agvs"]["gain"], rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_price_that_cancels_the_reward(method):
    station = lpagv.Station(
        processing_time=3, delivery_time=1, return_time=1, buffer=2, reward=-1, min_throughput=0.25
    )
    solution = lpagv.solve(lpagv.Scenario(agvs=2, stations=[station]), method=method)
    assert (solution.status, solution.gain) == ("optimal", pytest.approx(-0.25))


@pytest.mark.parametrize("method", METHODS)
def test_tied_classes_are_joined_without_loss(method):
    """Serving either station alone is optimal for the priced rewards, and never lets the plant run empty."""
    plant = alike(2, agvs=3, times=(60, 2, 1), reward=-1, min_throughput=0.8 / 60)
    solution = lpagv.solve(plant, method=method)
    assert (solution.status, solution.gain) == ("optimal", pytest.approx(-1.6 / 60))
    assert list(lpagv.simulate(plant, solution.policy).stations.throughput) == pytest.approx(
        [0.8 / 60] * 2, rel=0.02
    )


def test_the_cross_check_allows_for_prices_that_cancel_the_gain():
    solution = lpagv.solve(alike(2, agvs=3, times=(100, 10, 1), holding_cost=0.5, min_throughput=0.009))
    assert solution.cross_check.gain == pytest.approx(2 * 0.009 * (1 - 0.5 * 100))


@pytest.mark.parametrize("method", METHODS)
def test_a_target_at_the_very_limit(method):
    plant = alike(1, agvs=3, times=(0.1, 10, lpagv.Time(1, 2)), buffer=3)
    most = lpagv.solve(plant).gain
    assert lpagv.solve(plant.with_station("W1", reward=0, min_throughput=most), method=method).targets_met


@pytest.mark.parametrize("method", ["lp", "policy-iteration"])
def test_rounding_does_not_make_the_reference_cycle(method):
    def station(work, out, back, buffer, **money):
        return lpagv.Station(
            processing_time=work, delivery_time=out, return_time=back, buffer=buffer, **money
        )

    stations = [
        station(10, 0.001, 1, 3, min_throughput=0.009500817928769742),
        station(100, lpagv.Time(0.01, 2), 100, 2, holding_cost=0.5, min_throughput=0.00028502453786309227),
        station(
            lpagv.Time(0.01, 2), 0.001, lpagv.Time(0.1, 2), 1, reward=10, min_throughput=9.50081792876974
        ),
    ]
    assert lpagv.solve(lpagv.Scenario(agvs=1, stations=stations), method=method).status == "optimal"


def test_a_policy_that_was_solved_for_its_gain_only_is_saved_without_time_shares(tmp_path):
    lpagv.save(lpagv.solve(reference("target-2-agvs"), gain_only=True), tmp_path)
    assert pd.read_csv(tmp_path / "policy.csv").time_share.isna().all()
