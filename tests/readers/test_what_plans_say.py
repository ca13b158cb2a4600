"""What a plan says of blocks, vehicles, docks, loads and costs counts."""

from math import hypot

import pytest
from support import ROOT

import lpagv

PLANS = ROOT / "tests" / "faults" / "plans"
RING = {"speed": "1 m/s", "handling": "10 s", "agvs": 1}


def plant(name, **options):
    return lpagv.load(PLANS / f"{name}.toml", agvs=1, **options)


def edited(tmp_path, name, plan, old, new):
    text = (PLANS / plan).read_text()
    assert old in text
    (tmp_path / plan).write_text(text.replace(old, new))
    return plant(name, travel=tmp_path / plan)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        (
            "tcs_block_default",
            80 / 130.385,
        ),  # a load every 80 s holds the aisles for 120 s, and on leaving them
        ("rmf_mutex", 80 / 130.385),
        ("tcs_env", 80 / 130.385),
        ("tcs_paths", 54.2 / 70),
        ("tcs_long", 12 / 14),
        ("tcs_plain_spacing", 3600 / 70 / 65.385),
    ],
)
def test_no_fleet_is_enough_and_that_is_proven(cli, name, limit):
    ran = cli("size", PLANS / f"{name}.toml", "--json")
    assert (ran.code, ran.json["status"]) == (3, "infeasible")
    assert ran.json["track_limit"] == pytest.approx(limit, rel=1e-3)


@pytest.mark.slow
def test_one_aisle_for_both_ways_takes_more_agvs():
    sized = [lpagv.size(plant("aisle", **options)).recommended_agvs for options in ({}, {"traffic": False})]
    assert sized == [6, 4]


@pytest.mark.parametrize(
    ("name", "workload"), [("tcs_route", 4.78), ("lif_actions", 2.11), ("nav_cost", 1.91)]
)
def test_agvs_take_the_way_that_their_controller_takes(name, workload):
    assert lpagv.check(plant(name, traffic=False)).workload == pytest.approx(workload, abs=0.005)


def test_dense_points_let_no_agv_come_closer():
    """A load comes every 9 s. It holds a dock for 5 s, the lane in, and 3 m out. The lanes are chords of a circle."""
    dense, coarse = (
        lpagv.check(lpagv.load(PLANS / "kiln-400.csv", travel=PLANS / name, **RING)).track_limit
        for name in ("dense.yaml", "coarse.yaml")
    )
    assert (dense, coarse) == pytest.approx((9 / 8.5, 9 / 11), abs=0.005)


def test_an_edge_for_one_load_set_gets_a_question():
    with pytest.raises(lpagv.InputError) as caught:
        plant("lif_sets")
    assert (caught.value.key, list(caught.value.choices)) == ("load_set", ["tote"])
    direct, around = (
        plant("lif_sets", load_set=name).network.flows[0].loaded_time for name in ("tote", "pallet")
    )
    assert (60 * direct, 60 * around) == pytest.approx((20 + 30, 2 * hypot(10, 60) + 30))


def test_the_route_is_an_option(cli):
    ran = cli("check", PLANS / "tcs_route.toml", "--no-traffic", "--route", "quickest", "--json")
    assert ran.json["workload"] < 2
    assert (
        "--route has no effect"
        in cli("check", ROOT / "scenarios" / "data" / "shop.toml", "--route", "shortest").err
    )


def test_coordinates_in_degrees_become_metres():
    trip = lpagv.layout(PLANS / "degrees.geojson", "1", speed=1).station_rows[0]
    assert trip.delivery_time == pytest.approx(295, abs=0.5)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('y="500"', 'y="1501"'),
        ('envelopeKey="wide"', 'envelopeKey="narrow"'),
        ('positionY="2000" positionZ="0"', 'positionY="2000" positionZ="4000"'),
    ],
    ids=["apart", "of another vehicle", "on another floor"],
)
def test_envelopes_that_do_not_meet_are_no_block(tmp_path, old, new):
    apart = edited(tmp_path, "tcs_env", "tcs_env.xml", old, new)
    assert lpagv.check(apart).track_limit == pytest.approx(80 / (60 + hypot(5, 2)), rel=1e-3)


def test_a_traffic_factor_stands_in_for_traffic_but_the_track_keeps_its_limit():
    guessed = plant("tcs_block_default", traffic_factor=0.8)
    assert lpagv.simulate(guessed.with_agvs(5), "fifo", horizon=100, replications=2).zones.empty
    with pytest.raises(lpagv.InfeasibleError, match="would have to be held 163"):
        lpagv.size(guessed)
    assert lpagv.check(plant("tcs_block_default", traffic=False)).track_limit is None
