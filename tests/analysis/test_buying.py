"""The fleet to buy, under the planner's own controller and limits."""

import math
import pickle
import re
import shlex
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import pytest
from support import ROOT

import lpagv
from lpagv import deadline, progress
from lpagv.model.targets import Targets
from lpagv.output.text.sizing import sizing_lines
from lpagv.policies.controller import Controller
from lpagv.policies.on_board import FlowRule
from lpagv.solving import outcome
from lpagv.solving.evaluation import evaluate

pytestmark = [
    pytest.mark.usefixtures("brief_runs"),
    pytest.mark.filterwarnings("ignore:.*is fitted as:lpagv.LpagvWarning"),
]
CASES = ROOT / "tests" / "cases"
FIVE, SHOP = CASES / "five-stations.toml", ROOT / "scenarios" / "data" / "shop.toml"
STAR = ROOT / "scenarios" / "example-1.toml"


def fleets(result):
    return result["proven_least_agvs"], result["agvs"], result["recommended_agvs"]


def by_rule(result):
    return {row["policy"]: row["agvs"] for row in result["by_rule"]}


def said(result):
    return "\n".join(sizing_lines(result))


@pytest.mark.parametrize(
    ("file", "least", "bare", "buy", "nearest", "waits"),
    [
        (SHOP, 4, [6], [6], 5, (1.88, 3.2, 4.86)),
        (FIVE, 3, [5], [6], 4, (2.30, 2.87, 7.47)),
        (CASES / "five-stations-day.toml", 3, [7], [7], 5, (3.84, 6.3, 7.47)),
        (CASES / "twelve-places.toml", 8, [11, 12], [12, 13], 9, (2.64, 7.2, 7.45)),
        (CASES / "loop.toml", 4, [5], [5], 5, (3.35, 4.87, 11.8)),
        (CASES / "full-load.toml", 5, [5], [5], 5, (8.3, 12.1, 24)),
    ],
    ids=lambda value: getattr(value, "stem", ""),
)
@pytest.mark.full_runs
def test_the_cases(file, least, bare, buy, nearest, waits):
    """The waits are those of the first fleet to buy that is listed: at the demand, at the margin, and their limit."""
    plant = lpagv.load(file)
    result = lpagv.size(plant)
    assert (result.proven_least_agvs, result.recommended_policy, result.policy) == (least, "fifo", "fifo")
    assert result.agvs in bare and result.recommended_agvs in buy and result.margin == 0.1
    assert by_rule(result.to_dict()) == {"fifo": result.recommended_agvs, "nearest": nearest}
    at_margin = lpagv.simulate(replace(plant, agvs=buy[0], demand_factor=1.1), "fifo", replications=10)
    at_demand = result.curve.set_index("agvs").mean_wait[buy[0]]
    assert (at_demand, at_margin.mean_wait) == pytest.approx(waits[:2], rel=0.1)
    assert result.found.service.max_wait == pytest.approx(waits[2], rel=0.005)
    assert any("close call" in note for note in result.notes) == (len(buy) > 1)


@pytest.mark.full_runs
def test_the_answer_is_short_and_in_the_planners_words(cli):
    text = cli("size", SHOP).out
    buy, promise, service, proof, blank, limit, fewer, down, *table = text.splitlines()
    assert buy == "Buy 6 AGVs, or 5 if your controller sends them to the nearest load."
    assert promise == (
        "The 6 serve loads in the order they come, and meet your limits with 10% more than your demand."
    )
    assert service.startswith("At your demand, a load waits 1.9") and "wait longest: 2.4" in service
    assert proof == "No controller can do with fewer than 4: the work alone takes 3.61 AGVs (proven)."
    assert not blank and "4.86 min" in limit and fewer.startswith("With 5 and 10% more demand, a backlog")
    assert down.startswith("With one AGV down, loads pile up")
    assert [row.split()[0] for row in table[1:]] == ["AGVs", "5", "6", "7", "8"]
    for words in (text, cli("check", SHOP).out):
        assert not re.search("gain|reward|states|holding", words, re.IGNORECASE)
    assert "Receiving  Store        18      35          1.7" in cli("check", SHOP).out
    assert "states" in cli("check", SHOP, "--model").out and "Reward" in cli("check", STAR).out


@pytest.fixture
def simulated(monkeypatch):
    """The plant, the policy and the design of each set of runs, beside those of tuning."""
    made, replicate = [], outcome.replicate
    monkeypatch.setattr(outcome, "replicate", lambda *given: made.append(given[:3]) or replicate(*given))
    return made


def test_the_proof_is_told_first_nothing_runs_twice_and_no_policy_is_tuned(simulated):
    told = []
    with progress.hearing(lambda finding: told.append((finding, len(simulated)))):
        lpagv.size(lpagv.load(FIVE))
    assert told == [("The fleet is at least 3 (proven). Simulating to find what is enough.", 0)]
    assert all(isinstance(policy, FlowRule) for _, policy, _ in simulated)
    runs = Counter((plant, policy.name, design) for plant, policy, design in simulated)
    assert set(runs.values()) == {1} and {name for _, name, _ in runs} == {"nearest", "fifo"}


def test_progress_names_the_fleet_and_says_why_it_counts_again():
    heard = []
    with progress.listening(lambda text, done, total: heard.append((text, done))):
        lpagv.size(lpagv.load(CASES / "twelve-places.toml"))
    counts = [(text, done) for text, done in heard if text.endswith("Simulating")]
    assert counts and all(text.startswith("Trying a fleet of") for text, _ in counts)
    again = [text for (before, _), (text, done) in pairwise(counts) if not done and text == before]
    assert all("Longer runs, " in text for text in again) and any("Longer runs" in text for text, _ in counts)


@pytest.mark.full_runs
def test_size_and_compare_give_a_fleet_the_same_wait():
    plant = lpagv.load(FIVE)
    result = lpagv.size(plant)
    for row in result.by_rule.itertuples():
        assert (
            lpagv.compare(plant.with_agvs(row.agvs)).rules.set_index("name").mean_wait[row.policy]
            == row.mean_wait
        )


def test_a_result_is_plain_data():
    result = lpagv.size(lpagv.load(FIVE))
    stored = pickle.dumps(result)
    assert pickle.loads(stored).to_dict() == result.to_dict()
    assert not re.search(rb"Solver|SolvedPlant|FlowLp|Fleets|Search\b", stored)


@pytest.mark.parametrize("sets_of_runs", [0, 4, 5])
def test_at_the_time_limit_it_gives_the_smallest_fleet_seen_to_be_enough(
    monkeypatch, simulated, sets_of_runs
):
    """Here the clock stands still, until it jumps past the limit after so many sets of runs."""
    clock = SimpleNamespace(monotonic=lambda: math.inf if len(simulated) >= sets_of_runs else 0)
    monkeypatch.setattr(deadline, "time", clock)
    plant = lpagv.load(CASES / "twelve-places.toml")
    if not sets_of_runs:
        with pytest.raises(lpagv.LimitError, match="--time-limit"):
            lpagv.size(plant, time_limit=1000)
        return
    result = lpagv.size(plant, time_limit=1000)
    assert (result.recommended_agvs, result.search) == (13, "local") and result.recommended_mean_wait < 2
    assert "The time limit ended the search, so a smaller fleet may do." in said(result).splitlines()[:5]


@pytest.mark.full_runs
def test_a_rate_and_a_cycle_need_no_file(cli):
    result = cli("size", "--rate", "20/h", "--cycle", "12 min", "--json").json
    assert (fleets(result), result["workload"]) == ((5, 5, 5), pytest.approx(4))
    assert result["recommended_mean_wait"] == pytest.approx(3.47, rel=0.05)
    slower = cli("size", "--rate", "20/h", "--cycle", "720 s", "--efficiency", "80%", "--margin", "25%")
    assert slower.out.startswith("Buy 7 AGVs") and "half loaded" in slower.out
    assert slower.err == "The fleet is at least 6 (proven). Simulating to find what is enough.\n"


@pytest.mark.parametrize("rate", [["160/8 h"], ["160", "--per", "8 h"]])
def test_a_rate_may_be_that_of_a_shift(cli, rate):
    assert cli("size", "--cycle", "12 min", "--rate", *rate, "--json").json["workload"] == pytest.approx(4)


@pytest.mark.slow
@pytest.mark.full_runs
def test_a_large_fleet_that_settles_slowly(cli):
    result = cli("size", "--rate", "600/h", "--cycle", "12 min", "--json").json
    assert fleets(result) == (121, 121, 133) and set(by_rule(result).values()) == {133}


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
        ('FIVE --rate 40/h --cycle "6 min"', "stand in place of a file"),
        ("FIVE --on-time 98%", "needs a time by which loads are due"),
        ("FIVE --due 15 --on-time 98", "Write 98% as 0.98"),
        ("FIVE --max-utilisation high", "a share such as 0.85 or 85%"),
        ("FIVE --margin 10", "Write 10% or 0.1"),
        ("FIVE --margin=-5%", "at least 0"),
        ("FIVE --policy fifi", "Did you mean fifo"),
        ("FIVE --efficiency 0", "above 0"),
    ],
)
def test_bad_options(cli, options, message):
    ran = cli("size", *(FIVE if word == "FIVE" else word for word in shlex.split(options)))
    assert ran.code == 2 and message in ran.err.replace('"fifo"', "fifo")


def test_the_margin_decides():
    plant = lpagv.load(FIVE)
    sized = [lpagv.size(plant, margin=margin, max_wait=60) for margin in (0, "15%", 0.19)]
    assert [result.recommended_agvs for result in sized] == [5, 5, 6]  # in saturation, it takes 4.211
    assert "and meet your limits at your demand." in said(sized[0])


def test_a_due_holds_at_the_margin():
    plant = replace(lpagv.load(FIVE), due=15)
    result = lpagv.size(plant, margin="30%")
    enough, fewer = (
        lpagv.simulate(replace(plant, agvs=agvs, demand_factor=1.3), "fifo", seed=1).on_time or 0
        for agvs in (result.recommended_agvs, result.recommended_agvs - 1)
    )
    assert fewer < 0.95 <= enough and result.recommended_agvs > result.agvs


def test_efficiency_divides_the_times_as_availability_does():
    plant = lpagv.load(FIVE)
    efficient, available = (replace(plant, **{key: 0.8}) for key in ("efficiency", "availability"))
    assert lpagv.check(efficient).workload == pytest.approx(2.6148 / 0.8, abs=1e-3)
    assert (efficient.network.empty_times == available.network.empty_times).all()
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
    result = lpagv.size(shuttle(trip=1.4, machine=machine, idle="A"), max_wait=10)
    assert (result.margin, result.agvs, result.recommended_agvs) == (0.031, 3, 4)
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
    assert (result.recommended_agvs, result.recommended_policy) == (1, "fifo")
    assert "a fifth over the shortest seen: no fleet tried reaches 0.200" in said(result)


def test_no_other_controller_is_offered_on_terms_that_were_eased():
    result = lpagv.size(lpagv.load(CASES / "five-stations.toml"))
    assert ", or 4 if" in said(result)
    bought = replace(result.to_buy, failed=((result.to_buy.terms, result.to_buy.searched),))
    assert said(replace(result, found=replace(result.found, purchase=bought))).startswith("Buy 6 AGVs.\n")


def test_bursts_take_a_fleet_that_is_mostly_idle():
    day = lpagv.Day(5, [40] + [0] * 39)
    result = lpagv.size(shuttle(rate=0.2, day=day), due=4, policy="nearest")
    assert result.enough and result.workload == pytest.approx(0.4) and 10 < result.agvs < 22
    on_time = result.curve.set_index("agvs").on_time
    assert on_time[result.agvs] >= 0.95 > on_time[result.agvs - 1]


def rework(rate):
    return lpagv.load(ROOT / "tests" / "flows" / "rework.toml").with_flow("In", "A", rate=rate)


@pytest.mark.parametrize("policy", [None, "nearest"])
def test_a_rule_that_would_lock_the_plant_runs_with_a_guard(policy):
    plant = rework(0.03)
    plant = replace(plant, flows=[*plant.flows, lpagv.Flow("In", "Out", rate=0.5)])
    result = lpagv.size(plant, policy=policy)
    assert result.recommended_policy == (policy or "fifo") and not result.shown.outcome.runs.deadlocks
    assert "must have a guard that holds back a load that would lock the stations A > B > A" in said(result)
    assert lpagv.simulate(plant.with_agvs(result.recommended_agvs), policy or "fifo").deadlocks


@pytest.mark.slow
def test_the_guard_holds_a_function_back_too():
    def eager(seen):
        return next((order for order in seen.orders if order and order[0] == "carry"), seen.orders[-1])

    plant = rework(0.1).with_agvs(3)
    careless, guarded = (
        evaluate(plant, Targets.of(plant), Controller("eager", eager, guard)).runs for guard in (False, True)
    )
    assert careless.deadlocks and not guarded.deadlocks


def test_where_the_default_is_never_enough_the_first_sentence_names_the_next_controller():
    """Our policy sends an idle AGV back to the loads, and a rule does not."""
    result = lpagv.size(shuttle(rate=0.2), max_wait=0.1)
    assert (result.recommended_policy, result.policy) == ("described", "described")
    assert by_rule(result.to_dict()) == {"described": result.recommended_agvs, "fifo": None, "nearest": None}
    assert sizing_lines(result)[0].endswith(
        "and a controller that follows lpagv's own policy: "
        "no fleet tried is enough with one that serves loads in the order they come."
    )
    under_fifo = lpagv.size(shuttle(rate=0.2), max_wait=0.1, policy="fifo")
    assert not under_fifo.enough and under_fifo.recommended_agvs is None and "--idle" in under_fifo.notes[0]
    assert lpagv.size(shuttle(rate=0.2, idle="A"), max_wait=0.1).recommended_policy == "fifo"


@pytest.mark.slow
def test_a_function_runs_every_fleet():
    def mine(seen):
        return seen.orders[-1]

    result = lpagv.size(shuttle(rate=0.7, idle="A"), policy=mine)
    assert (result.agvs, result.policy, result.recommended_policy) == (2, "mine", "mine")
    assert result.by_rule.policy.tolist() == ["mine", "fifo", "nearest"]


@pytest.mark.slow
def test_a_saved_policy_runs_other_fleets_than_its_own(tmp_path):
    plant = lpagv.load(FIVE)
    lpagv.save(lpagv.solve(plant), tmp_path)
    result = lpagv.size(plant, policy=tmp_path / "policy.json", max_wait=3)
    assert (result.agvs, result.recommended_agvs, len(result.by_rule)) == (5, 5, 3)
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
    assert "the best net gain" in sizing_lines(result)[0] and "Leaving costs aside" in said(result)


def test_fifo_is_not_trusted_below_its_saturation():
    """With many idle AGVs one is always near, so it runs well until its first backlog."""
    plant = replace(lpagv.load(CASES / "twelve-places.toml"), demand_factor=12)
    assert lpagv.simulate(plant.with_agvs(126), "fifo", replications=4, horizon=500).settled
    fifo = Controller.of_rule("fifo")
    behind = [
        evaluate(fleet, Targets.of(fleet), fifo).runs.falls_behind
        for fleet in (
            plant.with_agvs(126),
            plant.with_agvs(127),
            plant.with_agvs(126).with_flow("P5", "P11", queue=50),
        )
    ]
    assert behind == [True, False, False]  # it takes 12 times 10.504, where no load is ever turned away


def test_the_report_leads_with_the_recommendation_and_plots_the_day(tmp_path):
    summary = lpagv.report(lpagv.load(CASES / "five-stations-day.toml"), tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text()
    answer, fleets, day = (
        page.partition(f'<section id="{name}">')[2].partition("</section>")[0]
        for name in ("answer", "fleet-size", "day")
    )
    assert summary[0].startswith("Buy 7 AGVs, or 5") and len(summary) == 3
    assert (
        "Buy 7 AGVs" in answer and "The worst hour is 2:00 to 3:00" in answer and "the rule nearest" in fleets
    )
    assert not re.search("gain|reward|states", answer)
    assert all(word in day for word in ("<svg", "Demand", "Busy AGVs"))
    assert "priced (ours)" in page and "nearest (ours)" not in page


@pytest.mark.slow
def test_agvs_that_hold_three_loads_on_twelve_places():
    result = lpagv.size(lpagv.load(ROOT / "tests" / "cases" / "twelve-places.toml", capacity=3))
    assert (result.proven_least_agvs, result.recommended_policy) == (3, "fifo")
    assert result.to_buy.usual_wait == pytest.approx(2 * 7.0172 / 1.8841, rel=1e-3)  # of one load a trip
    assert "may be the bound's own" in "\n".join(sizing_lines(result))
