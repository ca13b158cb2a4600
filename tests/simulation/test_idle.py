"""Where AGVs with no order go."""

from dataclasses import replace

import pytest
from random_floors import random_floor
from random_tours import all_policies, random_tours
from support import ROOT, case
from trace_checker import events_of, replayed

import lpagv
from lpagv.simulation.timeline import timeline

pytestmark = pytest.mark.usefixtures("brief_runs")
SAMPLE = ROOT / "tests" / "stored" / "format-4" / "idle.toml"
YARD = ROOT / "tests" / "stored" / "format-3" / "traffic.toml"


def test_the_key_is_read_written_and_varied(cli, tmp_path):
    plant = lpagv.load(SAMPLE)
    assert plant.idle == "Kiln"
    assert (
        "An idle AGV drives to Park."
        in cli("check", SAMPLE, "--idle", "Park", "--out", tmp_path / "a.toml").out
    )
    assert lpagv.load(tmp_path / "a.toml").idle == "Park"
    (tmp_path / "study.toml").write_text(
        f"scenarios = ['{SAMPLE}']\nrules = true\n[vary]\nidle = ['Kiln', 'stay']"
    )
    results = lpagv.batch(tmp_path / "study.toml", tmp_path / "out", jobs=1).results
    assert results.idle.tolist() == ["Kiln", "stay"] and results.gain.nunique() == 1
    assert results.gain_fifo[0] > results.gain_fifo[1]


@pytest.mark.parametrize(("idle", "wait"), [("Kiln", 0), ("stay", 5), ("Yard", 5), ("Park", 6)])
def test_a_rare_load_waits_for_the_drive_from_there(idle, wait):
    plant = replace(lpagv.load(SAMPLE), idle=idle, demand_factor=0.01)
    assert lpagv.simulate(plant, "fifo").mean_wait == pytest.approx(wait, abs=0.01)


@pytest.mark.parametrize("policy", ["fifo", "nearest"])
@pytest.mark.parametrize(
    "plant",
    [
        replace(case("five-stations"), agvs=6, idle="S3"),
        replace(case("five-stations"), agvs=6, idle="S3", battery=lpagv.Battery(200, 30, place="S1")),
        lpagv.load(YARD, idle="Line", control="safe"),
    ],
    ids=["chart", "battery", "traffic"],
)
def test_every_agv_with_no_order_ends_up_there(plant, policy):
    seen = lpagv.simulate(plant, policy, horizon=600 * plant.network.flows[0].loaded_time, trace=True)
    allowed = {plant.idle, *["S1"] * bool(plant.battery)}
    spans = timeline(
        plant, seen.followed, seen.design, 100 * plant.network.flows[0].loaded_time, seen.design.horizon / 3
    )
    stands = {span.origin for span in spans if span.activity == "idle" and span.end > span.begin}
    assert plant.idle in stands <= allowed and not seen.falls_behind


@pytest.mark.parametrize("seed", range(24))
def test_any_plant_and_policy_runs_with_any_idle_place(seed, tmp_path):
    plant = random_tours(seed, capacity=1 + seed % 2) if seed % 3 else random_floor(seed, tmp_path)[1]
    goals = [plant.network.places[goal] for goal in plant.network.goals]
    plant = replace(plant, round=None, idle=goals[seed % len(goals)])
    for policy in all_policies(plant).values():
        seen = lpagv.simulate(plant, policy, horizon=200, warm_up=0, replications=2, trace=True)
        assert "unload" in set(seen.trace.event) or seen.deadlocks
        if not plant.network.has_zones:
            replayed(plant, events_of(seen.trace))


def test_the_exact_model_does_not_change():
    plant = lpagv.load(SAMPLE, agvs=2)
    back, stay, park = (lpagv.solve(replace(plant, idle=idle)) for idle in ("Kiln", None, "Park"))
    assert back.gain == stay.gain == pytest.approx(park.gain, rel=1e-9) and park.status == "optimal"
    assert back.as_described.mean_wait == stay.as_described.mean_wait < park.as_described.mean_wait
    with pytest.raises(lpagv.InputError, match="has its own orders for idle AGVs"):
        lpagv.simulate(park.scenario, park.policy)


def test_decide_takes_an_agv_that_stayed(cli):
    state = ("decide", SAMPLE, "--idle", "Yard=4", "--waiting", "Kiln>Yard=1")
    assert cli(*state, "--policy", "fifo", "--json").json["order"] == "drive"
    assert "no AGV stays at" in cli(*state).err


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lpagv.load(SAMPLE, idle="Klin"), 'idle: there is no place "Klin". Did you mean "Kiln"'),
        (lambda: replace(case("milk-run"), idle="Store"), "idle does not go with a round"),
        (lambda: lpagv.load(ROOT / "scenarios" / "example-1.toml", idle="W1"), "idle: .* a star"),
    ],
)
def test_what_is_refused(make, message):
    with pytest.raises(lpagv.InputError, match=message):
        make()
