"""Plants past the exact methods: the bound, the index policy, and the commands on them."""

import numpy as np
import pytest
from hypothesis import given, settings
from support import EXPECTED, having, path, plants, reference, with_targets
from threadpoolctl import threadpool_info

import lpagv
from lpagv.analysis.comparison import rule_rows
from lpagv.model.targets import Targets
from lpagv.output.files.folder import _write_dispatch
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.policies.rules import FIRST_STAR_RULES, rule
from lpagv.solving.solver import Solver
from lpagv.solving.star_lp import StationAlone, relax
from lpagv.solving.tuning.indices import index_table, tune

BOUND = Solver("relaxation")


@pytest.mark.parametrize("name", having("upper_bound"))
@pytest.mark.slow
def test_reference_bounds_and_policies(cli, name):
    result, expected = cli("solve", path(name), "--method", "relaxation", "--json").json, EXPECTED[name]
    assert (result["status"], result["method"], result["gain_kind"]) == ("bounded", "relaxation", "simulated")
    assert result["gain_bounds"] == [None, pytest.approx(expected["upper_bound"], rel=1e-6)]
    assert result["agv_price"] == pytest.approx(expected["agv_price"], rel=1e-4)
    assert result["gain_interval"][0] < result["gain"] < result["gain_interval"][1]
    share = {"wide-12": 0.945, "wide-20": 0.945, "wide-40": 0.975}.get(name)
    assert result["gain"] >= (share * expected["upper_bound"] if share else max(expected["rules"].values()))


@pytest.mark.slow
def test_forty_stations_with_four_phases():
    plant = reference("wide-40")
    for s in plant.stations:
        work, out, back = (Time(time.mean, 4) for time in s.times)
        plant = plant.with_station(s.name, processing_time=work, delivery_time=out, return_time=back)
    solution = lpagv.solve(plant)
    assert 0.975 * solution.gain_bounds[1] < solution.gain < solution.gain_bounds[1]


@settings(max_examples=15)
@given(plants())
@pytest.mark.slow
def test_bound_optimum_and_index_policy_are_in_order(plant):
    exact, bounded = lpagv.solve(plant), lpagv.solve(plant, method="relaxation")
    earned = exact.optimum.evaluate("index", bounded.policy)[0].gain
    without_returns = [StationAlone.of(s, plant.agvs, with_returns=False) for s in plant.stations]
    figures = [
        relax(without_returns, plant.agvs, Targets.of(plant)).bound,
        bounded.gain_bounds[1],
        exact.gain,
        earned,
    ]
    assert (np.diff(figures) <= 1e-7).all()
    assert all(bounded.gain >= row.gain for row in rule_rows(bounded))


@settings(max_examples=15)
@given(plants(most_states=200, least_stations=2))
def test_the_bound_holds_with_targets(plant):
    plant = with_targets(plant)
    assert BOUND.bound(plant).high >= lpagv.solve(plant).gain - 1e-9


def test_auto_says_why(cli):
    assert "exact methods stop at" in cli("solve", path("wide-12")).out
    plan = cli("check", path("bench-19m"), "--max-memory", "1GB", "--json").json
    assert plan["method"] == "relaxation" and "1.0 GB" in plan["reason"]
    assert (
        "would take"
        in lpagv.check(
            reference("bench-19m").with_station("W1", min_throughput=0.5), max_memory="99GB"
        ).reason
    )
    assert (
        cli("solve", path("wide-12"), "--method", "iterative").code
        == cli("structure", path("wide-12")).code
        == 4
    )


def test_limits():
    station = lpagv.Station(processing_time=Time(9, 20), delivery_time=Time(2, 20), return_time=1, buffer=9)
    solution = lpagv.solve(Scenario(agvs=9, stations=[station]))  # too large for the star's relaxation too
    assert (solution.status, solution.gain_bounds[1]) == ("bounded", pytest.approx(1 / 9))
    with pytest.raises(lpagv.LimitError, match="501 stations"):
        Scenario(agvs=9, stations=[station] * 501)


def test_the_saved_index_policy_is_the_one_measured(cli, tmp_path):
    solved = cli("solve", path("wide-12"), "--out", tmp_path, "--json").json
    saved = ["--policy", tmp_path / "dispatch.csv", "--json"]
    assert cli("simulate", path("wide-12"), *saved).json["gain"] == solved["gain"]
    asked = ["decide", path("wide-12"), "--stock", "W2=2", "--inbound", "W1=1"]
    stored, fresh = cli(*asked, *saved).json, cli(*asked, "--json").json
    assert stored["alternatives"] == fresh["alternatives"]
    assert (stored["source"], fresh["status"], fresh["method"]) == ("file", "bounded", "relaxation")


@pytest.mark.parametrize("name", FIRST_STAR_RULES)
def test_a_rule_that_wins_can_be_saved(tmp_path, name):
    plant = reference("cell-2-agvs")
    saved = lpagv.load_policy(_write_dispatch(tmp_path, rule(plant, name)))
    assert lpagv.compare(plant, {"saved": saved}).rules.gain.iloc[-1] == pytest.approx(
        EXPECTED["cell-2-agvs"]["rules"][name]
    )


@pytest.mark.slow
def test_compare_and_batch_label_simulated_figures(cli, tmp_path):
    result = cli("compare", path("wide-12"), "--json").json
    for row in result["rules"]:
        assert (row["gain_kind"], row["share_of_optimum"]) == ("simulated", None) and row["gain"] <= result[
            "gain"
        ]
    row = lpagv.batch(path("wide-12"), tmp_path).results.iloc[0]
    assert (row.status, row.gain_kind, row.gain, row.gain_high) == (
        "bounded",
        "simulated",
        result["gain"],
        result["gain_bounds"][1],
    )


@pytest.mark.parametrize("agvs", [5, 13])  # with and without returning AGVs in the local states
@pytest.mark.slow
def test_derivatives_of_the_bound(agvs):
    plant = reference("wide-20").with_agvs(agvs)
    result = lpagv.sensitivity(plant, steps=False)
    assert result.of == "upper bound"
    for row in result.derivatives.groupby("parameter").head(1).itertuples():
        up, down = (
            BOUND.bound(plant.with_station(row.station, **{row.parameter: row.value * f}))
            for f in (1.0001, 0.9999)
        )
        assert (up.high - down.high) / 2e-4 == pytest.approx(row.derivative * row.value, rel=1e-3)


def wide_with_targets():
    plant = reference("wide-12")
    for s in plant.stations:
        plant = plant.with_station(s.name, min_throughput=0.7 / s.processing_time.mean)
    return plant


@pytest.mark.slow
@pytest.mark.usefixtures("brief_runs")
def test_size_gives_a_proven_and_a_simulated_fleet():
    plant = wide_with_targets()
    sizing = lpagv.size(plant)
    with pytest.raises(lpagv.InfeasibleError):
        lpagv.solve(plant.with_agvs(sizing.proven_least_agvs - 1))
    for agvs in range(sizing.proven_least_agvs, sizing.agvs + 1):
        solution = lpagv.solve(plant.with_agvs(agvs))
        met = solution.stations.throughput >= solution.stations.min_throughput
        assert solution.targets_met == met.all() == (agvs == sizing.agvs)
        assert list(solution.stations.target_met) == list(met)


def test_a_missed_target_is_reported(cli, tmp_path):
    # The bound allows this much, but the exact method shows that no real policy reaches it.
    file = tmp_path / "plant.toml"
    file.write_text(path("two-targets").read_text().replace("0.16", "0.165"))
    assert cli("solve", file, "--json").json["status"] == "infeasible"
    ran = cli("solve", file, "--method", "relaxation")
    assert ran.code == 3 and "This policy misses the target of W" in ran.out


def test_targets_that_highs_gives_up_on_are_infeasible():
    rows = [
        (9, 2.8, 2.2, 39, 5.0), (8, 2.1, 1.7, 35, 5.6), (16, 2.8, 2.2, 9, 2.8), (15, 1.0, 0.8, 35, 3.0),
        (10, 2.7, 2.2, 19, 4.5), (9, 3.2, 2.6, 35, 5.0), (14, 2.7, 2.2, 35, 3.2), (12, 3.0, 2.4, 14, 3.8),
        (9, 3.0, 2.4, 14, 5.0), (19, 2.6, 2.1, 29, 2.4), (17, 1.0, 0.8, 9, 2.6), (8, 3.4, 2.7, 7, 5.6),
        (10, 3.4, 2.7, 6, 4.5), (19, 1.8, 1.4, 35, 2.4), (15, 3.3, 2.6, 29, 3.0),
    ]  # fmt: skip
    stations = [
        lpagv.Station(
            processing_time=work,
            delivery_time=out,
            return_time=back,
            buffer=3,
            reward=reward,
            holding_cost=0.05,
            min_throughput=hourly / 60,
        )
        for work, out, back, reward, hourly in rows
    ]
    with pytest.raises(lpagv.InfeasibleError) as raised:
        lpagv.solve(Scenario(agvs=4, stations=stations))
    assert raised.value.fraction == pytest.approx(4 / sum(s.min_throughput * s.round_trip for s in stations))


def test_the_index_is_found_on_one_thread(monkeypatch):
    solve, threads = np.linalg.solve, set()

    def watched(*arguments):
        threads.add(min(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"))
        return solve(*arguments)

    monkeypatch.setattr(np.linalg, "solve", watched)
    index_table.__wrapped__(reference("twins").stations[0], 2, 0.4)
    assert threads == {1}


def test_size_says_what_simulation_cannot_tell_apart(cli):
    asked = ["size", path("twins"), "--method", "relaxation", "--agv-cost"]
    gains = [lpagv.solve(reference("twins").with_agvs(agvs), method="relaxation").gain for agvs in (2, 3)]
    said = cli(*asked, gains[1] - gains[0]).out
    assert "Its gain is simulated" in said and "may be as good" in said


def test_a_late_search_ends_on_short_simulations():
    assert len(tune(BOUND.bound(reference("twins")), deadline=0).runs.gains) == 4
