"""Scenarios and studies with unlimited places, held parts, trips of 0 and chosen columns."""

from math import inf

import pytest
from support import ROOT

import lpagv

pytestmark = pytest.mark.usefixtures("brief_runs")
SAMPLES = ROOT / "tests" / "stored" / "format-3"


def test_the_stored_scenario_opens_whole():
    plant = lpagv.load(SAMPLES / "scenario.toml")
    network = plant.network
    assert network.limits == ((2,), (1,), (inf, 0)) and network.stations[0].holds_parts
    assert network.flows[0].rate == pytest.approx(0.1) and plant.travel.times["Dock"] == {"Store": 0}


def test_the_stored_study_runs(tmp_path):
    results = lpagv.batch(SAMPLES / "study.toml", tmp_path, jobs=1).results
    assert list(results["flows.Store.Saw.queue"]) == [2, "unlimited"]
    assert results.carried[0] < 0.999 < results.carried[1] and results.described_mean_wait.notna().all()


def test_a_range_cannot_end_at_unlimited(tmp_path):
    vary = '"stations.Saw.buffer" = { from = 1, to = "unlimited", steps = 3 }'
    (tmp_path / "study.toml").write_text(f"scenarios = ['{SAMPLES / 'scenario.toml'}']\n[vary]\n{vary}")
    with pytest.raises(lpagv.InputError, match="a range needs two numbers"):
        lpagv.batch(tmp_path / "study.toml", tmp_path)


def test_the_stored_samples_of_a_day_and_a_log(tmp_path):
    folder = ROOT / "tests" / "stored" / "format-3"
    plant = lpagv.load(folder / "day.toml")
    assert (plant.day, plant.efficiency) == (lpagv.Day(240, [0.5, 1.5], start=360), 0.8)
    assert [flow.due for flow in plant.network.flows] == [15, 20]
    log = lpagv.load(folder / "orders.toml").orders
    assert (log.times.tolist(), log.span) == ([0, 0, 30], 60)
    results = lpagv.batch([folder / "day-study.toml"], tmp_path / "days", jobs=1).results
    assert results["day.demand"].tolist() == ["1 1", "1 1", "0.5 1.5 4", "0.5 1.5 4"]
    assert results.mean_wait.is_unique and results.gain[2] == pytest.approx(2 * results.gain[0], rel=0.02)
    assert lpagv.batch(folder / "orders.toml", tmp_path / "log", jobs=1).results.mean_wait[
        0
    ] == pytest.approx(4 / 3)
