"""Derivatives, steps, ranges and fleet sizes."""

from dataclasses import replace

import literal_model
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support import EXPECTED, alike, having, path, plants, reference, with_targets

import lpagv
from lpagv.solving import plan

pytestmark = pytest.mark.usefixtures("brief_runs")
METHODS = ["lp", "iterative"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", having("derivatives"))
def test_reference_derivatives_and_steps(cli, name, method):
    result, expected = cli("sensitivity", path(name), "--method", method, "--json").json, EXPECTED[name]
    assert len(result["derivatives"]) == 5 * len(expected["derivatives"])
    for row in result["derivatives"]:
        assert row["derivative"] == pytest.approx(
            expected["derivatives"][row["station"]][row["parameter"]], rel=1e-5
        )
        assert row["elasticity"] == pytest.approx(row["derivative"] * row["value"] / expected["gain"])
        assert not row["kink"]
    more = [row["gain"] for row in result["steps"] if row["change"] == 1]
    assert more == pytest.approx(
        [expected["gain_with_one_more_agv"], *expected["gain_with_one_more_place"]], rel=1e-8
    )


@settings(max_examples=20)
@given(plants(most_states=200), st.booleans(), st.integers(0, 14))
def test_derivatives_match_finite_differences(plant, targets, pick):
    plant = with_targets(plant) if targets else plant
    result = lpagv.sensitivity(plant, steps=False)
    rows = [row for row in result.derivatives.itertuples() if row.value and not row.kink]
    if not rows or result.solution.status != "optimal":
        return
    row = rows[pick % len(rows)]
    up, down = (
        lpagv.solve(plant.with_station(row.station, **{row.parameter: row.value * f}))
        for f in (1 + 1e-5, 1 - 1e-5)
    )
    assert (up.gain - down.gain) / 2e-5 == pytest.approx(row.derivative * row.value, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_kink_is_flagged(cli, method):
    rows = lpagv.sensitivity(reference("twins"), steps=False, method=method).derivatives
    row = rows[(rows.station == "W1") & (rows.parameter == "reward")].iloc[0]
    assert row.kink and (row.derivative_low, row.derivative_high) == pytest.approx((0.867, 0.878), abs=1e-3)
    assert "kink" in cli("sensitivity", path("twins"), "--method", method).out


@pytest.mark.parametrize("name", ["cell-2-agvs", "held", "target-2-agvs", "two-targets"])
@pytest.mark.slow
def test_the_policy_stays_optimal_in_its_ranges(name):
    plant = reference(name)
    result = lpagv.sensitivity(plant, steps=False)
    slopes = result.derivatives.set_index(["station", "parameter"]).derivative
    for row in result.ranges.itertuples():
        assert not row.low >= row.value and not row.high <= row.value
        for edge in (edge for edge in (row.low, row.high) if np.isfinite(edge)):
            kept = result.solution.gain + slopes[row.station, row.parameter] * (edge - row.value)
            best = lpagv.solve(
                plant.with_station(row.station, **{row.parameter: edge}), cross_check=False
            ).gain
            assert best == pytest.approx(kept, rel=1e-9)


def test_worth_of_a_part_and_losses_of_actions():
    plant = reference("cell-1-agv")
    result = lpagv.sensitivity(plant, steps=False)
    exact = result.solution.optimum
    flat = list(map(tuple, exact.model.space.flat(np.arange(219)).tolist()))
    bias = dict(zip(flat, exact.answer.bias, strict=True))
    added = [
        (bias[s[0] + 1, *s[1:]] - bias[s], p)
        for s, p in zip(flat, exact.occupancy.shares, strict=True)
        if s[0] + s[3] < 3
    ]
    assert result.part_worth.worth[0] == pytest.approx(
        sum(d * p for d, p in added) / sum(p for _, p in added)
    )
    worths, states = (
        literal_model.worths(plant, bias),
        {literal_model.flat(plant, s): s for s in literal_model.states(plant)},
    )
    assert len(result.action_losses) > 20
    for row in result.action_losses.itertuples():
        state = tuple(map(int, row.state.split(",")))
        rates = literal_model.events(plant, literal_model.actions(plant, states[state])[row.action])[1]
        assert row.loss == pytest.approx(
            (result.solution.gain - worths[state][row.action]) / sum(rates.values()), abs=1e-9
        )


def test_steps_that_cannot_be_taken(monkeypatch):
    monkeypatch.setitem(plan._MOST_STATES, "lp", 1200)
    steps = lpagv.sensitivity(reference("two-targets"), method="lp").steps
    assert list(steps[steps.parameter == "agvs"].status) == ["too large", "infeasible"]


def test_in_the_planners_words(cli):
    assert (
        "W1: 10% less processing time adds about 0.13 per time unit"
        in cli("sensitivity", path("cell-2-agvs")).out
    )


@pytest.mark.parametrize("method", ["auto", "iterative"])
@pytest.mark.slow
def test_reference_fleet_sizes(cli, method):
    result = cli("size", path("cell-2-agvs"), "--method", method, "--json").json
    curve = {str(row["agvs"]): row["gain"] for row in result["curve"][:5]}
    assert {row["method"] for row in result["curve"][:4]} == {"lp" if method == "auto" else method}
    assert curve == pytest.approx(EXPECTED["cell-2-agvs"]["gain_by_fleet_size"], rel=1e-8)
    assert (result["agvs"], result["spreadsheet_agvs"]) == (5, 3)  # four AGVs earn 98.998% of what nine do
    sizing = lpagv.size(reference("targets-out-of-reach"), method=method)
    assert sizing.agvs == EXPECTED["targets-out-of-reach"]["smallest_fleet"]
    assert list(sizing.curve.status[:3]) == ["infeasible", "infeasible", "optimal"]


def test_a_total_throughput(cli):
    plant = reference("example-1")  # every part earns 1, so its gain is the most that it can make
    most = lpagv.solve(plant).gain
    assert [lpagv.size(plant, throughput=most + margin).agvs for margin in (-1e-4, 1e-4)] == [2, 3]
    ran = cli("size", path("example-1"), "--throughput", 3.5)
    assert ran.code == 3 and "by any fleet" in ran.err


def test_costs(cli):
    gains = EXPECTED["cell-2-agvs"]["gain_by_fleet_size"]
    sizing = lpagv.size(reference("cell-2-agvs"), agv_cost=0.2)
    assert (sizing.agvs, sizing.search, sizing.net_gain) == (3, "exhaustive", pytest.approx(gains["3"] - 0.6))
    ran = cli("size", path("cell-2-agvs"), "--agv-cost", 0.6, "--place-cost", 0.2)
    assert "local search" in ran.out and "Buffers: W1 2, W2 1, W3 2" in ran.out


def test_sizing_ends_on_a_plant_that_loses_money():
    assert lpagv.size(replace(reference("loss"), agvs=3)).agvs == 1


@pytest.mark.parametrize(
    "option", [("--availability", 85), ("--availability", 0), ("--agv-cost", -1), ("--throughput", "x")]
)
def test_bad_sizing_options(cli, option):
    ran = cli("size", path("twins"), *option)
    assert ran.code == 2 and option[0] in ran.err


@pytest.mark.parametrize("method", ["lp", "iterative"])
@pytest.mark.parametrize(
    ("plant", "parameter"),
    [
        (alike(2, agvs=2, times=(0.2, 1, 1), buffer=1, reward=5), "return_time"),
        (alike(1, agvs=2, times=(1, 1, 1), reward=0), "reward"),
    ],
)
def test_kinks_beside_values_of_zero(plant, parameter, method):
    result = lpagv.sensitivity(plant, steps=False, method=method)
    row = result.derivatives.set_index(["station", "parameter"]).loc["W1", parameter]
    sides = [
        (lpagv.solve(plant.with_station("W1", **{parameter: row.value + step})).gain - result.solution.gain)
        / step
        for step in (-1e-5, 1e-5)
    ]
    assert row.kink and [row.derivative_low, row.derivative_high] == pytest.approx(sorted(sides), rel=1e-3)


def test_a_fleet_search_stops_where_the_gain_levels_off():
    found = lpagv.size(alike(1, agvs=1, times=(1, 1, 1), holding_cost=5), agv_cost=0.001)
    assert (found.agvs, found.search, len(found.curve)) == (1, "local", 3)


def test_buffers_grow_for_a_total_target():
    plant = alike(2, agvs=1, times=(1, 1, 1), buffer=1)
    found = lpagv.size(plant, throughput=1.2, agv_cost=0.5, place_cost=0.2)
    assert lpagv.solve(found.scenario).stations.throughput.sum() >= 1.2


def test_the_plant_that_was_simulated_for_the_checks_stays_with_the_solution():
    plant = reference("twins").with_station("W1", processing_time=lpagv.Time.uniform(0.5, 1.5, max_phases=2))
    result = lpagv.sensitivity(plant)
    assert len(result.checks) == 3 and result.solution.as_described is result.solution.outcome
