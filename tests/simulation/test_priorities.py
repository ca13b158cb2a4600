"""Priorities: against Cobham's formula, in traces, and as a log gives them."""

import datetime
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from random_tours import all_policies
from support import ROOT, case
from trace_checker import events_of, replayed

import lpagv
from lpagv.policies.rules import rule, rule_names
from lpagv.policies.saved.priced_file import from_text, to_text
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate

pytestmark = pytest.mark.usefixtures("brief_runs")
URGENT = case("five-stations").with_agvs(5).with_flow("S1", "S4", priority=1)


@pytest.mark.parametrize("policy", ["fifo", "nearest", "longest-queue", "described"])
def test_one_agv_waits_as_in_cobhams_formula(policy):
    """All loads start at the store, and the AGV goes back at once. So a load's service is its round trip."""
    classes = {"A": (2, 0.05, 2.0), "B": (1, 0.06, 1.0), "C": (None, 0.04, 3.0)}  # priority, rate, trip
    flows = [lpagv.Flow("Store", name, rate=rate, priority=one) for name, (one, rate, _) in classes.items()]
    times = {"Store": {name: trip for name, (*_, trip) in classes.items()}}
    times |= {name: {"Store": trip} for name, (*_, trip) in classes.items()}
    plant = lpagv.Scenario(agvs=1, flows=flows, travel=lpagv.Travel(times=times), idle="Store")
    rates, services = np.array([[rate, 2 * trip] for _, rate, trip in map(classes.get, "BAC")]).T
    load_up_to = np.cumsum(rates * services)
    cobham = rates @ services**2 / 2 / (1 - load_up_to) / (1 - np.append(0, load_up_to[:-1]))
    rows = lpagv.simulate(plant, policy, horizon=200_000).priorities
    assert rows.priority.tolist()[:2] == [1, 2] and rows.mean_wait.to_numpy() == pytest.approx(
        cobham, rel=0.02
    )


@pytest.mark.full_runs
def test_the_urgent_flow_of_five_stations():
    result = lpagv.simulate(URGENT, "fifo").to_dict()
    assert [(row["priority"], row["mean_wait"]) for row in result["priorities"]] == [
        (1, pytest.approx(2.27, rel=0.1)),
        (None, pytest.approx(5.24, rel=0.1)),
    ]


@pytest.mark.parametrize(
    "keys", [{}, {"capacity": 3, "agvs": 3}, {"capacity": 4, "agvs": 4, "round": lpagv.Round("shortest")}]
)
def test_a_priority_shortens_a_flows_wait_under_every_policy(keys):
    urgent, plain = (
        replace(plant, **keys) for plant in (URGENT, URGENT.with_flow("S1", "S4", priority=None))
    )
    f = next(f for f, flow in enumerate(urgent.flows) if flow.priority)
    for (name, policy), before in zip(
        all_policies(urgent).items(), all_policies(plain).values(), strict=True
    ):
        result = lpagv.simulate(urgent, policy, horizon=3000, replications=4, trace=True)
        replayed(urgent, events_of(result.trace))
        without = lpagv.simulate(plain, before, horizon=3000, replications=4)
        assert result.flows.mean_wait[f] < without.flows.mean_wait[f], name


def test_one_priority_for_all_changes_nothing():
    plain = case("five-stations").with_agvs(5)
    alike = replace(plain, flows=[replace(flow, priority=3) for flow in plain.flows])
    for name in rule_names(plain):
        runs = [lpagv.simulate(plant, name, horizon=500, replications=2) for plant in (plain, alike)]
        assert runs[0].mean_wait == runs[1].mean_wait


@pytest.mark.parametrize("name", ["fifo", "nearest"])
def test_a_saved_rule_drives_past_a_load_to_an_urgent_one(name):
    plant = URGENT.with_agvs(1)
    other = next(flow for flow in plant.flows if flow.origin != "S1")
    policy = from_text(to_text(rule(plant, name)), ROOT)
    waiting = {(other.origin, other.destination): 5, ("S1", "S4"): 1}
    decision = policy.decide(waiting=waiting, idle={other.origin: 1})
    assert (decision.order, decision.destination) == ("drive", "S1")


def test_the_model_has_no_priorities_and_its_table_does_not_run_them():
    plain = lpagv.load(ROOT / "tests" / "flows" / "chart.toml")
    plant = plain.with_flow(plain.flows[0].origin, plain.flows[0].destination, priority=1)
    solution = lpagv.solve(plant)
    assert solution.gain == lpagv.solve(plain).gain and solution.to_dict()["as_described"]["priorities"]
    with pytest.raises(lpagv.InputError, match="knows no priorities"):
        lpagv.simulate(plant, solution.dispatch_table.policy)


@pytest.mark.parametrize("priority", [1.5, 0, "high", True])
def test_a_priority_is_a_whole_number(priority):
    with pytest.raises(lpagv.InputError, match="priority must be a whole number of at least 1"):
        lpagv.Flow("A", "B", priority=priority)


def orders():
    """(ready, from, to, priority, minutes allowed)"""
    rng, ready = Random(0), datetime.datetime(2031, 5, 20, 22)
    for _ in range(240):
        ready += datetime.timedelta(seconds=round(rng.expovariate(1 / 60)) + 1)
        priority = rng.choice([1, 2, ""])
        yield ready, *rng.sample("AB", 2), priority, {1: rng.choice([2, 3]), 2: 30, "": None}[priority]


def minutes(moment):
    return (moment - datetime.datetime(2031, 5, 20, 22)).total_seconds() / 60


FORMS = {
    "stamps": ("Created", str, "Due", lambda due, _: due),
    "day first": (
        "Created",
        lambda t: f"{t:%d.%m.%Y %H:%M:%S}",
        "Due",
        lambda due, _: f"{due:%d.%m.%Y %H:%M:%S}",
    ),
    "zones": (
        "Created",
        lambda t: f"{t:%Y-%m-%dT%H:%M:%S}+02:00",
        "Due",
        lambda due, _: f"{due - datetime.timedelta(hours=2):%Y-%m-%dT%H:%M:%S}Z",
    ),
    "clocks": ("Created", lambda t: f"{t:%H:%M:%S}", "Due", lambda due, _: f"{due:%H:%M:%S}"),
    "a clock beside stamps": ("Created", str, "Due", lambda due, _: f"{due:%H:%M:%S}"),
    "allowed as a clock": ("Created", str, "Due", lambda _, allowed: f"00:{allowed:02}:00"),
    "allowed": ("Created", str, "Due (s)", lambda _, allowed: 60 * allowed),
    "allowed with units": ("Created", str, "Due", lambda _, allowed: f"{allowed} min"),
    "numbers": ("Time (min)", minutes, "Due", lambda due, _: minutes(due)),
    "allowed beside numbers": ("Time (min)", minutes, "Due (min)", lambda _, allowed: allowed),
}


def log_in(folder, form="stamps", change=lambda text: text, **options):
    ready_header, ready_as, due_header, due_as = FORMS[form]
    rows = [
        f"{ready_as(ready)},{a},{b},{one},{due_as(ready + datetime.timedelta(minutes=due), due) if due else ''}"
        for ready, a, b, one, due in orders()
    ]
    (folder / "log.csv").write_text(change("\n".join([f"{ready_header},From,To,Prio,{due_header}", *rows])))
    (folder / "trips.csv").write_text("From,To,Time (min)\nA,B,1\nB,A,1\n")
    options.setdefault("columns", {"priority": "Prio", "due": due_header})
    return lpagv.load(folder / "log.csv", travel=folder / "trips.csv", agvs=2, **options)


@pytest.mark.parametrize("form", FORMS)
def test_a_log_gives_each_order_its_priority_and_its_due(tmp_path, form):
    plant = log_in(tmp_path, form)
    log, in_minutes = plant.orders, {"min": 1, "s": 1 / 60}[plant.time_unit]
    assert [log.priorities[f] or "" for f in log.flow_numbers] == [order[3] for order in orders()]
    assert log.dues * in_minutes == pytest.approx([order[4] or 0 for order in orders()], abs=1e-6)


def test_without_the_columns_a_log_has_neither_and_check_says_so(cli, tmp_path):
    assert not (plant := log_in(tmp_path, columns={})).network.by_priority and not plant.network.has_dues
    said = cli("check", tmp_path / "log.csv", "--travel", tmp_path / "trips.csv").out
    assert '--column priority="Prio"' in said and '--column due="Due"' in said


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace(",B,1,", ",B,1.5,", 1), r"D\d+: priority must be a whole number"),
        (
            lambda text: text.replace(",B,1,", ",B,high,", 1),
            r'D\d+: priority must be a whole number .* not "high"',
        ),
        (lambda text: text.replace(",B,1,", ",B,x,", 1), r'D\d+: priority must be a whole number .* not "x"'),
        (lambda text: text + "\n2031-05-21 09:00:00,A,B,1,ASAP", 'E242: "ASAP" is no due'),
        (lambda text: text.replace(",2031-05-2", ",2031-05-1"), "due by the time it is ready"),
    ],
)
def test_what_a_log_cannot_mean_is_refused(tmp_path, change, cause):
    with pytest.raises(lpagv.InputError, match=cause):
        log_in(tmp_path, change=change)


def test_each_order_is_held_to_its_own_due(tmp_path):
    plant = log_in(tmp_path, due="20 min")
    span, allowed = plant.orders.span, [order[4] or 20 for order in orders()]
    runs = replicate(
        plant, rule(plant, "fifo"), Design(span, 0, replications=1, times="described", traced=True)
    )
    trace = runs.trace.frame()
    ready, delivered = (trace[trace.event == event].set_index("load").time for event in ("ready", "unload"))
    punctual = [time - ready[load] <= allowed[load - 1] + 1e-9 for load, time in delivered.items()]
    assert 0.5 < runs.measures.timing.deliveries().on_time == pytest.approx(np.mean(punctual)) and not all(
        punctual
    )


def test_size_holds_each_priority_to_the_share_and_check_writes_the_columns(cli, tmp_path):
    plant = log_in(tmp_path)
    result = lpagv.size(plant, margin=0)
    assert result.recommended_agvs == 3 and "orders of priority 1 are on time" in " ".join(result.notes)
    columns = ("--column", "priority=Prio", "--column", "due=Due", "--travel", tmp_path / "trips.csv")
    for name in ("plant.toml", "plant.xlsx"):
        assert cli("check", tmp_path / "log.csv", *columns, "--out", tmp_path / name).code == 0
        assert lpagv.load(tmp_path / name).orders == plant.orders


def test_a_chart_has_a_column_of_priorities_unless_it_was_stored_before(tmp_path):
    (tmp_path / "loads.csv").write_text("From,To,Loads per hour,Time (min),Priority\nA,B,6,1,\nB,A,4,1,1\n")
    for version, priorities in ((4, [None, 1]), (3, [None, None])):
        text = f'format = {version}\nagvs = 1\ntime_unit = "min"\nflows = "loads.csv"\n[travel]\nfile = "loads.csv"\n'
        (tmp_path / "plant.toml").write_text(text)
        assert [flow.priority for flow in lpagv.load(tmp_path / "plant.toml").flows] == priorities
