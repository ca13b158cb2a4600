"""The simulator against the exact model, and against cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from support import path, reference

import lpagv
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.policies.rules import FIRST_STAR_RULES, rule
from lpagv.tables import plain


@pytest.mark.parametrize("name", ["cell-2-agvs", "erlang", "two-targets"])
@pytest.mark.slow
def test_intervals_cover_the_exact_gain(name):
    plant = reference(name)
    comparison = lpagv.compare(plant)
    cases = [(comparison.solution.policy, comparison.solution.gain)]
    cases += zip(
        (rule(plant, own) for own in FIRST_STAR_RULES),
        comparison.rules.gain[: len(FIRST_STAR_RULES)],
        strict=True,
    )
    for policy, exact in cases:
        runs = [lpagv.simulate(plant, policy, seed=seed, replications=5, horizon=1500) for seed in range(200)]
        covered = sum(run.gain_interval[0] <= exact <= run.gain_interval[1] for run in runs)
        assert 180 <= covered <= 198  # 190, give or take three standard deviations
        gains = np.array([run.gain for run in runs])
        assert abs(gains.mean() - exact) < 3.5 * gains.std() / np.sqrt(len(gains))


@pytest.mark.parametrize("count", [1, 5, 9])
@pytest.mark.slow
def test_any_number_of_stations_is_ranked_rightly(count):
    stations = [replace(s, buffer=1) for s in reference("wide-12").stations[:count]]
    plant = Scenario(agvs=1, stations=stations)
    for row in lpagv.compare(plant).rules.itertuples():
        assert list(lpagv.simulate(plant, row.name).stations.throughput) == pytest.approx(
            row.throughputs, abs=1e-3
        )


def test_the_table_and_the_measures(cli):
    result = cli("simulate", path("erlang"), "--policy", "table", "--json").json
    table = lpagv.solve(reference("erlang")).dispatch_table
    assert result["model_gain"] == table.gain == pytest.approx(result["gain"], rel=0.005)
    for simulated, exact in zip(
        result["stations"], plain(table.measures.station_rows(reference("erlang"))), strict=True
    ):
        del exact["name"]
        assert {key: simulated[key] for key in exact} == pytest.approx(exact, rel=0.01)
    assert result["fleet"] == pytest.approx(vars(table.measures.fleet(2)), rel=0.01)


def test_constant_times_by_hand():
    station = Station(processing_time=3, delivery_time=2, return_time=1, buffer=1, reward=10, holding_cost=1)
    result = lpagv.simulate(
        Scenario(agvs=1, stations=[station]), "nearest", times="constant", horizon=5000, warm_up=1
    )
    assert result.gain_interval == pytest.approx(((10 - 3) / 5,) * 2)


def test_a_controller_sends_several_agvs_at_once():
    station = Station(processing_time=1, delivery_time=Time(1000), return_time=1, buffer=3)
    plant = Scenario(agvs=3, stations=[station])
    loaded = [
        lpagv.simulate(plant, "nearest", controller=own, horizon=1e-3, warm_up=0).fleet.loaded
        for own in (False, True)
    ]
    assert loaded == pytest.approx([1 / 3, 1])


def test_seeds_and_common_random_numbers():
    plant = reference("cell-2-agvs")
    one, again, paired, apart = (
        np.array(lpagv.simulate(plant, name, seed=seed).gains)
        for name, seed in [("most-free", 1), ("most-free", 1), ("least-stock", 1), ("least-stock", 2)]
    )
    assert list(one) == list(again)
    assert (one - paired).std() < (one - apart).std() / 2


def test_other_times_use_the_table(cli, tmp_path):
    ran = cli("simulate", path("erlang"), "--times", "lognormal")
    assert "policy table, lognormal times" in ran.out and "cannot see Erlang phases" in ran.err
    cli("solve", path("erlang"), "--out", tmp_path)
    assert cli("simulate", path("erlang"), "--controller", "--policy", tmp_path / "dispatch.csv").code == 0
    assert cli("simulate", path("erlang"), "--controller", "--policy", tmp_path / "policy.csv").code == 2


@pytest.mark.parametrize(
    ("option", "code"),
    [
        (("--policy", "mostfree"), 2),
        (("--times", "normal"), 2),
        (("--replications", 1), 2),
        (("--seed", -1), 2),
        (("--horizon", 1e12), 4),
    ],
)
def test_bad_options(cli, option, code):
    ran = cli("simulate", path("twins"), *option)
    assert ran.code == code and option[0] in ran.err
