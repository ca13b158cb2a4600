"""The fleet to buy, under the planner's own controller and limits."""

import shlex
from collections import Counter
from dataclasses import replace

import pytest
from lpagv.analysis.fleets.variants import Variants
from support import ROOT

import lpagv
from lpagv import progress
from lpagv.output.text.sizing import sizing_lines
from lpagv.policies.controller import Controller
from lpagv.policies.on_board import FlowRule
from lpagv.solving import long_run
from lpagv.solving.solver import Solver

pytestmark = [
    pytest.mark.usefixtures("brief_runs"),
    pytest.mark.filterwarnings("ignore:.*is fitted as:lpagv.LpagvWarning"),
]
CASES = ROOT / "tests" / "cases"
FIVE = CASES / "five-stations.toml"


def fleets(result):
    return result["proven_least_agvs"], result["agvs"], result["recommended_agvs"]


def by_rule(result):
    return {row["policy"]: row["agvs"] for row in result["by_rule"]}


def said(result):
    return "\n".join(sizing_lines(result))


@pytest.mark.parametrize(
    ("command", "expected", "rules"),
    [
        ("five-stations", (3, 3, 4), {"described": 3, "nearest": 3, "fifo": 5}),
        ("five-stations --policy fifo", (3, 5, 5), {"described": 3, "nearest": 3, "fifo": 5}),
        ("five-stations --policy nearest --due 15 --on-time 98%", (3, 5, 5), {"nearest": 5, "fifo": 6}),
        ("five-stations --max-utilisation 0.6", (5, 5, 5), {"described": 5, "fifo": 5}),
        ("twelve-places", (8, 8, 9), {"nearest": 8, "fifo": 11}),
        ("twelve-places --policy fifo", (8, 11, 12), {"described": 8}),
        ("five-stations-day", (3, 3, 5), {}),
    ],
)
@pytest.mark.full_runs
@pytest.mark.slow
def test_the_cases(cli, command, expected, rules):
    name, *options = shlex.split(command)
    result = cli("size", CASES / f"{name}.toml", *options, "--json").json
    assert fleets(result) == expected
    assert rules.items() <= by_rule(result).items()
    assert result["recommended_policy"] == ("fifo" if "fifo" in options else "nearest")


@pytest.mark.full_runs
def test_the_text_leads_with_the_recommendation_and_shows_the_gap(cli):
    first, second, third, *rest = cli("size", FIVE).out.splitlines()
    assert first.startswith(
        "Buy 4 AGVs. Sent to the nearest load, they keep up with 10% more than your demand"
    )
    assert second.startswith("3 would do at exactly your demand") and second.endswith("2.615 AGVs (proven).")
    assert "first come, first served, you need 5 at exactly your demand (a wait of 4." in third
    assert third.endswith("min): 2 more than under lpagv's own policy.")
    assert "7.47 min, twice the AGV time" in rest[1] and rest[2].startswith(
        "With 3 under the rule nearest, a load"
    )
    assert rest[-1].endswith("keeps 4.211 AGVs busy. So fewer than 5 never clear a backlog.")


@pytest.fixture
def simulated(monkeypatch):
    """The plant, the policy and the design of each set of runs, beside those of tuning."""
    made, replicate = [], long_run.replicate
    monkeypatch.setattr(long_run, "replicate", lambda *given: made.append(given[:3]) or replicate(*given))
    return made


def test_the_proof_is_told_before_any_run_and_no_rule_runs_twice(simulated):
    told = []
    with progress.hearing(lambda finding: told.append((finding, len(simulated)))):
        lpagv.size(lpagv.load(FIVE))
    ((finding, runs_before),) = told
    assert finding.startswith("The workload is 2.615 AGVs, so the fleet is at least 3") and runs_before == 0
    of_rules = Counter(
        (plant, policy.name, design) for plant, policy, design in simulated if isinstance(policy, FlowRule)
    )
    assert set(of_rules.values()) == {1} and {name for _, name, _ in of_rules} == {"nearest", "fifo"}


@pytest.mark.full_runs
@pytest.mark.slow
def test_only_a_wait_that_decides_nothing_stays_rough():
    def error_of(limit):
        variants = Variants(
            Solver().for_sizing(plant, simulate=True), controller=nearest, precise_up_to=limit
        )
        low, high = variants.row(plant).queues.mean_wait_interval
        return (high - low) / (high + low)

    plant, nearest = lpagv.load(CASES / "twelve-places.toml", agvs=8), Controller.of_rule("nearest")
    assert error_of(8.2) <= 0.03 < error_of(7) <= 0.15  # the wait is 8.3


def test_a_rate_and_a_cycle_need_no_file(cli):
    result = cli("size", "--rate", "20/h", "--cycle", "12 min", "--json").json
    assert (fleets(result), result["workload"]) == ((5, 5, 5), pytest.approx(4))
    slower = cli("size", "--rate", "20/h", "--cycle", "720 s", "--efficiency", "80%", "--margin", "25%")
    assert slower.out.startswith("Buy 7 AGVs") and "half loaded" in slower.out
    assert (
        slower.err
        == "The workload is 5 AGVs, so the fleet is at least 6 (proven). Simulating to find what is enough.\n"
    )


@pytest.mark.parametrize("rate", [["160/8 h"], ["160", "--per", "8 h"]])
def test_a_rate_may_be_that_of_a_shift(cli, rate):
    assert cli("size", "--cycle", "12 min", "--rate", *rate, "--json").json["workload"] == pytest.approx(4)


@pytest.mark.slow
@pytest.mark.full_runs
def test_where_there_is_nothing_to_decide_our_policy_saves_no_agv(cli):
    """So large a fleet settles slowly. The rules must get as long for that as our policy does."""
    result = cli("size", "--rate", "600/h", "--cycle", "12 min", "--json").json
    assert fleets(result) == (121, 121, 133) and set(by_rule(result).values()) == {121}


@pytest.mark.slow
def test_without_rates_a_due_never_shrinks_the_fleet():
    plant = lpagv.load(ROOT / "scenarios" / "machine-tending.toml")
    result = lpagv.size(plant, due="8 h")
    assert (result.goal, result.agvs) == ("near best", lpagv.size(plant).agvs)
    with pytest.warns(lpagv.LpagvWarning, match="may meet --max-wait by making little"):
        assert lpagv.size(plant, max_wait="60 min").goal == "targets"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "size needs a file, or else both --rate and --cycle"),
        ("--rate 40/h", "both --rate and --cycle"),
        ('--rate 40 --cycle "6 min"', '--rate needs its unit, as in --rate "40/h"'),
        ("--rate 40/h --cycle 6", '--cycle needs its unit, as in --cycle "6 min"'),
        ('--rate 0/h --cycle "6 min"', "--rate must be a finite number above 0"),
        (f'{FIVE} --rate 40/h --cycle "6 min"', "stand in place of a file"),
        (f"{FIVE} --on-time 98%", "needs a time by which loads are due"),
        (f"{FIVE} --due 15 --on-time 98", "Write 98% as 0.98"),
        (f"{FIVE} --max-utilisation high", "a share such as 0.85 or 85%"),
        (f"{FIVE} --margin 10", "Write 10% or 0.1"),
        (f"{FIVE} --margin=-5%", "at least 0"),
        (f"{FIVE} --policy fifi", "Did you mean fifo"),
        (f"{FIVE} --efficiency 0", "above 0"),
    ],
)
def test_bad_options(cli, options, message):
    ran = cli("size", *shlex.split(options))
    assert ran.code == 2 and message in ran.err.replace('"fifo"', "fifo")


def test_the_margin_decides():
    plant = lpagv.load(FIVE)
    sized = [lpagv.size(plant, policy="fifo", margin=margin) for margin in (0, "15%", 0.19)]
    assert [result.recommended_agvs for result in sized] == [5, 5, 6]  # in saturation, it takes 4.211
    assert "they keep up with your demand" in said(sized[0])


def test_efficiency_divides_the_times_as_availability_does():
    plant = lpagv.load(FIVE)
    efficient, available = (replace(plant, **{key: 0.8}) for key in ("efficiency", "availability"))
    assert lpagv.check(efficient).workload == pytest.approx(2.6148 / 0.8, abs=1e-3)
    assert (efficient.network.empty_times == available.network.empty_times).all()
    assert (efficient.format, available.format) == (3, 2)
    slopes = lpagv.sensitivity(efficient, steps=False).derivatives.set_index("parameter").workload_derivative
    assert slopes["efficiency"] == pytest.approx(-2.6148 / 0.8**2, abs=1e-3)


def shuttle(rate=1.0, trip=1.0, machine=None, **keys):
    travel = lpagv.Travel(times={"A": {"B": trip}, "B": {"A": trip}})
    stations = [machine] if machine else []
    return lpagv.Scenario(
        agvs=1, stations=stations, flows=[lpagv.Flow("A", "B", rate=rate)], travel=travel, **keys
    )


@pytest.mark.slow
def test_the_margin_is_what_a_machine_can_take():
    machine = lpagv.Station("B", processing_time=lpagv.Time.gamma(0.95, 0))
    result = lpagv.size(shuttle(trip=1.4, machine=machine), max_wait=10)
    assert result.margin == 0.031 and result.recommended_agvs == 3
    assert "The margin is cut to 3.1%, because that takes 98% of the machine at B." in said(result)


def test_a_machine_that_is_full_leaves_no_margin():
    machine = lpagv.Station("B", processing_time=lpagv.Time.gamma(1, 0))
    result = lpagv.size(shuttle(trip=0.4, machine=machine).with_flow("A", "B", cv=0))
    assert (result.margin, result.recommended_agvs) == (0, 1)
    assert "your demand takes 100% of the machine at B already" in said(result)


def test_a_wait_that_the_user_never_asked_for_gives_way():
    """Loads wait for room here, however many AGVs there are."""
    machine = lpagv.Station("B", processing_time=0.7, buffer=1)
    result = lpagv.size(shuttle(trip=0.05, machine=machine))
    assert result.recommended_agvs == 1
    assert "No fleet tried holds the mean wait to 0.200" in said(result)


def test_bursts_take_a_fleet_that_is_mostly_idle():
    day = lpagv.Day(5, [40] + [0] * 39)
    result = lpagv.size(shuttle(rate=0.2, day=day), due=4, policy="nearest")
    assert result.enough and result.workload == pytest.approx(0.4) and 10 < result.agvs < 16
    assert (
        result.curve.set_index("agvs").on_time[result.agvs]
        >= 0.95
        > result.row_for(result.agvs - 1).deliveries.on_time
    )


def rework(rate):
    return lpagv.load(ROOT / "tests" / "flows" / "rework.toml").with_flow("In", "A", rate=rate)


def test_a_rule_that_could_lock_the_plant_is_not_called_safe():
    assert "Stations can lock one another here: A > B > A" in said(lpagv.size(rework(0.03)))


def test_our_policy_is_recommended_where_nearest_locks_the_plant():
    plant = rework(0.03)
    result = lpagv.size(replace(plant, flows=[*plant.flows, lpagv.Flow("In", "Out", rate=0.5)]))
    assert result.recommended_policy == "described" and result.recommended_agvs >= result.agvs
    assert by_rule(result.to_dict())["nearest"] is None
    assert "This plant needs lpagv's own policy" in said(result)
    under_nearest = lpagv.size(result.scenario, policy="nearest")
    assert not under_nearest.enough and under_nearest.recommended_agvs is None
    assert f"Under lpagv's own policy, {result.agvs} would do (a wait of" in said(under_nearest)


@pytest.mark.slow
def test_a_function_runs_every_fleet():
    def mine(seen):
        return seen.orders[-1]

    result = lpagv.size(shuttle(rate=0.7), policy=mine)
    assert (result.agvs, result.policy, result.recommended_policy) == (2, "mine", "mine")
    assert result.by_rule.policy.tolist() == ["described", "nearest", "fifo", "mine"]


@pytest.mark.slow
def test_a_saved_policy_runs_other_fleets_than_its_own(tmp_path):
    plant = lpagv.load(FIVE)
    lpagv.save(lpagv.solve(plant), tmp_path)
    result = lpagv.size(plant, policy=tmp_path / "policy.json", max_wait=3)
    assert (result.agvs, result.recommended_agvs, len(result.by_rule)) == (5, 5, 4)
    with pytest.raises(lpagv.InputError, match="not of this plant"):
        lpagv.size(shuttle(), policy=tmp_path / "policy.json")


def test_a_table_is_judged_for_its_own_fleet():
    plant = shuttle(rate=0.7).with_agvs(3)
    table = lpagv.solve(plant).policy
    result = lpagv.size(plant, policy=table)
    assert (result.agvs, result.recommended_agvs, result.curve.agvs.tolist()) == (3, 3, [3])
    assert "has orders for 3 AGVs only" in said(result)
    assert not lpagv.size(plant, policy=table, max_wait=0.001).enough
    with pytest.raises(lpagv.InputError, match="orders for one fleet"):
        lpagv.size(plant, policy=table, agv_cost=0.1)


def test_without_rates_there_is_no_recommendation():
    plant = lpagv.load(CASES / "takt.toml")
    with pytest.warns(lpagv.LpagvWarning, match="--margin has no effect"):
        result = lpagv.size(plant, margin=0.2, max_utilisation="60%", policy="most-free")
    assert (result.recommended_agvs, result.proven_least_agvs, result.agvs) == (None, 6, 6)
    assert result.by_rule.empty and said(result).startswith("takt, under the rule most-free: 6 AGVs")


def test_costs_lead_where_they_are_given():
    result = lpagv.size(shuttle(rate=0.7), agv_cost=0.05)
    assert (result.goal, result.agvs, result.recommended_agvs) == ("net gain", 2, 2)
    assert "the best net gain" in sizing_lines(result)[0] and "Leaving costs aside, buy 2 AGVs" in said(
        result
    )


def test_fifo_is_not_trusted_below_its_saturation():
    """With many idle AGVs one is always near, so it runs well until its first backlog."""
    plant = replace(lpagv.load(CASES / "twelve-places.toml"), demand_factor=12)
    assert lpagv.simulate(plant.with_agvs(126), "fifo", replications=4, horizon=500).settled
    variants = Variants(Solver(), controller=Controller.of_rule("fifo"))
    assert variants.least_under_controller(plant) == 127  # 12 times 10.504
    assert variants.least_under_controller(plant.with_flow("P5", "P11", queue=50)) == 85  # the workload


def test_the_report_leads_with_the_recommendation_and_plots_the_day(tmp_path):
    summary = lpagv.report(lpagv.load(CASES / "five-stations-day.toml"), tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text()
    answer, fleets, day = (
        page.partition(f'<section id="{name}">')[2].partition("</section>")[0]
        for name in ("answer", "fleet-size", "day")
    )
    assert summary[0].startswith("Buy 5 AGVs") and len(summary) == 3
    assert "Buy 5 AGVs" in answer and "3 would do" in fleets and "first come, first served" in fleets
    assert "The worst hour is 2:00 to 3:00" in fleets and all(
        word in day for word in ("<svg", "Demand", "Busy AGVs")
    )
    assert "priced (ours)" in page and "nearest (ours)" not in page


@pytest.mark.slow
def test_agvs_that_hold_three_loads_on_twelve_places():
    result = lpagv.size(lpagv.load(ROOT / "tests" / "cases" / "twelve-places.toml", capacity=3))
    assert (result.proven_least_agvs, result.agvs, result.recommended_policy) == (3, 4, "nearest")
    assert result.recommendation.usual_wait == pytest.approx(
        2 * 7.0172 / 1.8841, rel=1e-3
    )  # of one load a trip
    assert "may be the bound's own" in "\n".join(sizing_lines(result))
