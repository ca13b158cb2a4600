"""Scenarios and studies with flows."""

import pytest
from support import ROOT

import lpagv
from lpagv.readers.study import read_study

SAMPLES = ROOT / "tests" / "stored" / "format-2"


def cases(tmp_path, scenario, vary):
    (tmp_path / "study.toml").write_text(f"scenarios = ['{ROOT / scenario}.toml']\n[vary]\n{vary}", "utf-8")
    return [scenario for _, _, scenario in read_study([tmp_path / "study.toml"]).cases()]


def test_the_stored_scenario_opens_whole():
    network = lpagv.load(SAMPLES / "scenario.toml").network
    (station,), (supply, out) = network.stations, network.flows
    assert network.places == ("旋盤, A", "=Store", "Dock")
    assert station.processing.description == (6, 1, "triangular", (0.5, 1, 1.5))
    assert (station.stay, station.arrivals, station.remainder) == pytest.approx((6.375, 0.05, 0.3))
    assert (supply.rate, supply.cv, supply.queue, supply.loaded_time) == pytest.approx((0.1, 0, 1, 1.3))
    assert (out.trip.mean, out.trip.described_cv, out.min_throughput) == pytest.approx((1, 0.1, 0.01))
    assert (network.empty_times[2, 0], network.battery.runtime) == pytest.approx((1.2, 360))


def test_the_stored_study_opens_whole():
    found = [(s.flows[0].rate, s.battery.runtime) for _, _, s in read_study([SAMPLES / "study.toml"]).cases()]
    assert found == [(0.025, 240), (0.025, 360), (0.05, 240), (0.05, 360)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('mtbf = "8 h"', "", "mttr comes with mtbf"),
        ("share = 0.7", "share = 70", "Write 70% as 0.7"),
        ("queue = 1", "agvs = 1", "top of the file"),
        ("mode = 6", "mode = 1", "min <= mode <= max"),
        ('place = "=Store"', 'place = "Stor"', 'Did you mean "=Store"'),
        ('"6 km/h"', '"6 km"', "50 m/min"),
        ("cv = 0.1", 'file = "hall.csv"', "a file and a list both give the trips"),
    ],
)
def test_faults_in_a_file(tmp_path, old, new, message):
    (tmp_path / "a.toml").write_text(
        (SAMPLES / "scenario.toml").read_text("utf-8").replace(old, new), "utf-8"
    )
    with pytest.raises(lpagv.InputError, match=message):
        lpagv.load(tmp_path / "a.toml")


def test_a_study_makes_its_changes_together(tmp_path):
    vary = """
    flows.Inspection.Mill.share = [0.4]
    flows.Inspection.Shipping.share = [0.6]
    "stations.*.mtbf" = ["2 h"]
    "stations.*.mttr" = [30]
    "travel.times.Mill.*" = ["2 min"]
    availability = [0.5]
    """
    (shop,) = cases(tmp_path, "scenarios/job-shop", vary)
    assert [flow.share for flow in shop.network.flows] == [0, 1, 0.4, 0.6]
    assert (shop.network.stations[0].stay, shop.network.flows[1].loaded_time) == (10, 5)


def test_a_study_varies_products_and_speeds(tmp_path):
    vary = '"products.Plan 2.rate" = ["6/h"]\n"products.*.reward" = [3]\n"travel.speed" = ["1 m/s"]'
    (shop,) = cases(tmp_path, "tests/cases/test-and-repair", vary)
    assert (shop.products[1].rate, shop.network.stations[-1].reward, shop.travel.speed) == pytest.approx(
        (0.1, 3, 60)
    )


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("flows.Inspection.Mill.share = [0.1, 0.5]", "add up to 1.3"),
        ("flows.Mil.Inspection.share = [1]", 'Did you mean "Mill.Inspection"'),
        ('"flows.*.*.rate" = [1]', "none of these flows has a rate"),
        ("battery.chargers = [1]", "runtime is missing"),
        ("handling_time = [1]", 'Did you mean "travel.handling_time"'),
        ("stations.Mill.delivery_phases = [2]", "has no delivery_time"),
    ],
)
def test_faults_in_a_study(tmp_path, vary, message):
    with pytest.raises(lpagv.InputError, match=message):
        cases(tmp_path, "scenarios/job-shop", vary)
