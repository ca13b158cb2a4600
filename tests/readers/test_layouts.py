"""Floor plans: our own small ones, and public ones where a copy lies beside the checkout."""

import json
import math
import os
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT

import lpagv

HALL = ROOT / "scenarios" / "data" / "hall.lif.json"
ARC = math.pi * 5 / 0.5
HALL_TRIPS = {"Saw": (30, 80 + 70), "Drill": (70 + ARC, 150), "Paint": (100 + ARC, 70)}
MODEL = """<?xml version="1.0" encoding="UTF-8"?>
<model version="7.0.0" name="loop">
  <point name="A" positionX="0"/><point name="B" positionX="1"/><point name="C" positionX="2"/>
  <path name="AB" sourcePoint="A" destinationPoint="B" length="10000" maxVelocity="2000" maxReverseVelocity="250"/>
  <path name="BC" sourcePoint="B" destinationPoint="C" length="20000" maxVelocity="500" maxReverseVelocity="0"/>
  <path name="CA" sourcePoint="C" destinationPoint="A" length="30000" maxVelocity="1000" maxReverseVelocity="0"/>
  <path name="AC" sourcePoint="A" destinationPoint="C" length="1" maxVelocity="9" maxReverseVelocity="9" locked="true"/>
  <vehicle name="V1" maxVelocity="1000" maxReverseVelocity="1000"/>
  <location name="Store"><link point="A"/></location>
  <location name="Lathe "><link point="B"/></location>
  <location name="Mill"><link point="C"/></location>
  <location name="Door"/>
</model>
"""
LIST = "from,to,time (min)\nStore,Lathe,2\nLathe,Store,9\nLathe,Mill,1\nMill,Store,3\n"
MATRIX = "Travel times\nFrom/to (min);Store;Lathe;Mill\nStore;0;2,0;\nLathe;9;0;1\nMill;3;-;0\n"


def trips(file, home="Store", stations=(), **options):
    rows = lpagv.layout(file, home, stations, **options).stations.itertuples()
    return {row.name: pytest.approx((row.delivery_time, row.return_time), rel=1e-5) for row in rows}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "plan").write_bytes(text.encode(encoding))
        return tmp_path / "plan"

    return save


def test_lif():
    assert trips(HALL) == HALL_TRIPS
    assert trips(HALL, stations=["saw"], speed=0.8, handling="1 min", traffic_factor=0.5) == {
        "Saw": (135, 335)
    }


def test_the_lif_2_draft(saved):
    text = HALL.read_text().replace(
        '"vehicleTypeId": "tugger"', '"mobileRobotTypes": [{"manufacturer": "M", "seriesName": "T"}]'
    )
    old = json.loads(text.replace("vehicleType", "mobileRobotType").replace("maxSpeed", "maximumSpeed"))
    assert trips(saved(json.dumps({"origins": [old]})), vehicle="M.T") == HALL_TRIPS


def test_vehicle_types_and_load_sets(saved):
    plan = json.loads(HALL.read_text())
    hall = plan["layouts"][0]
    for node in hall["nodes"]:
        node["vehicleTypeNodeProperties"].append({"vehicleTypeId": "lift"})
    for edge in hall["edges"]:
        edge["vehicleTypeEdgeProperties"].append({"vehicleTypeId": "lift", "maxSpeed": 2})
    hall["edges"][-1]["vehicleTypeEdgeProperties"][1]["loadRestriction"] = {
        "loaded": True,
        "unloaded": True,
        "loadSetNames": ["box"],
    }
    file = saved(json.dumps(plan))
    with pytest.raises(lpagv.InputError, match=r"--vehicle.*tugger, lift"):
        trips(file, load_set="box")
    with pytest.raises(lpagv.InputError, match=r"only certain loads \(box\)"):
        trips(file, vehicle="lift")
    assert trips(file, vehicle="tugger") == HALL_TRIPS
    assert trips(file, stations=["Paint"], vehicle="lift", load_set="box") == {"Paint": (35, 35)}
    assert trips(file, stations=["Paint"], vehicle="lift", load_set="pallet") == {
        "Paint": (50 + math.sqrt(200) / 2, 35)
    }


@pytest.mark.parametrize(
    "change", [("[0, 0, 0, 1, 1, 1]", "[0, 1]"), ('[{"x": 70', '[{"x": 7'), ("0.70710678", '"heavy"')]
)
def test_a_broken_trajectory_falls_back(saved, change):
    with pytest.warns(lpagv.LpagvWarning, match='"N3-N4" is broken.*straight line'):
        assert trips(saved(HALL.read_text().replace(*change)))["Drill"] == (70 + math.sqrt(200) / 0.5, 150)


@pytest.mark.parametrize("old", [False, True])
def test_opentcs(saved, old):
    text = MODEL.replace("7.0.0", "0.0.2").replace("positionX", "xPosition") if old else MODEL
    with pytest.warns(lpagv.LpagvWarning, match="Door"):
        assert trips(saved(text)) == {"Lathe": (10, 40), "Mill": (50, 30)}


@pytest.mark.parametrize(
    "text",
    [
        LIST,
        MATRIX,
        LIST.replace("Lathe,Store", "LATHE,store"),
        LIST.replace(",", "\t")
        .upper()
        .replace("STORE", "Store")
        .replace("ATHE", "athe")
        .replace("ILL", "ill"),
    ],
)
def test_from_to_tables(saved, text):
    assert trips(saved(text)) == {"Lathe": (120, 540), "Mill": (180, 180)}


@pytest.mark.parametrize(
    ("encoding", "name"), [("utf-8-sig", "旋盤"), ("utf-16", "旋盤"), ("cp932", "旋盤"), ("cp1252", "Fräse")]
)
@pytest.mark.parametrize(
    "text", [HALL.read_text().replace("Saw", "Lathe"), MODEL, LIST], ids=["lif", "opentcs", "table"]
)
def test_encodings(saved, text, encoding, name):
    clean = lpagv.layout(saved(text), "Store", ["Lathe"]).station_rows[0]
    file = saved(text.replace("Lathe", name).replace("\n", "\r\n"), encoding)
    assert lpagv.layout(file, "Store", [name]).station_rows == [replace(clean, name=name)]


@pytest.mark.parametrize(
    ("text", "station", "code", "said"),
    [
        (re.sub(r', "maxSpeed": [\d.]+', "", HALL.read_text()), "Saw", 2, "--speed"),
        (HALL.read_text(), "Drll", 2, 'Did you mean "Drill"?'),
        (HALL.read_text().replace('"endNodeId": "N1"', '"endNodeId": "N2"'), "Saw", 2, "no empty way back"),
        (MODEL, "Door", 2, "has no link"),
        ('<!DOCTYPE model [<!ENTITY a "aaaa">]><model name="&a;"/>', "Saw", 2, "never expanded"),
        ("<model>" + "<a>" * 100_000 + "</a>" * 100_000 + "</model>", "Saw", 2, "no place"),
        ('{"layouts":' + "[" * 100_000, "Saw", 4, "nested"),
        ("layout,from,to,time\n1,Store,Saw,5\n2,Store,Saw,6\n", "Saw", 2, "--layout"),
    ],
    ids=range(8),
)
def test_clear_errors(cli, saved, text, station, code, said):
    ran = cli("layout", saved(text), "--home", "Store", "--station", station)
    assert ran.code == code and said in ran.err and "plan: " in ran.err


def test_a_plan_with_no_reachable_station_is_an_error(cli, tmp_path):
    (tmp_path / "half.csv").write_text(",Store,Lathe,Mill\nStore,,60,\nLathe,,,70\nMill,,,\n")
    ran = cli("layout", tmp_path / "half.csv", "--home", "Store")
    assert ran.code == 2 and "Add that trip, or pass --two-way" in ran.err


def test_a_scenario_is_not_written_as_a_table(cli, tmp_path):
    (tmp_path / "trips.csv").write_text("from,to,time\nA,B,60\nB,A,50\n")
    assert cli("layout", tmp_path / "trips.csv", "--home", "A", "--out", tmp_path / "plant.xlsx").code == 2
    assert not (tmp_path / "plant.xlsx").exists()


def test_the_shipped_scenario_comes_from_the_plan(cli, tmp_path):
    assert "Paint" in cli("layout", HALL).out
    command = [
        "layout",
        HALL,
        "--home",
        "Store",
        "--handling",
        40,
        "--phases",
        2,
        "--out",
        tmp_path / "hall.toml",
    ]
    assert [cli(*command).code, cli(*command).code] == [0, 2]
    text = (tmp_path / "hall.toml").read_text()
    assert "exponential" in text and "processing_time is missing" in cli("check", tmp_path / "hall.toml").err
    shipped = tomllib.loads((ROOT / "scenarios" / "hall.toml").read_text())["stations"]
    for made, kept in zip(tomllib.loads(text)["stations"], shipped, strict=True):
        assert all(made[key] == kept[key] for key in ("name", "delivery_time", "return_time"))


PUBLIC = Path(os.environ.get("LPAGV_PUBLIC_LAYOUTS", "no such folder"))
public = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the public layouts belong to others and are not shipped"
)


@public
@pytest.mark.parametrize("name", ["opentcs_demo01_v7.xml", "lif_kit_ifl.json"])
def test_public_travel_times(name):
    expected = json.loads((PUBLIC / "expected.json").read_text())[name]
    rows = lpagv.layout(PUBLIC / name, expected["home"], list(expected["stations"]), speed=1).stations
    times = {row.name: (round(row.delivery_time, 3), round(row.return_time, 3)) for row in rows.itertuples()}
    assert times == {name: (own["out_s"], own["back_s"]) for name, own in expected["stations"].items()}


@public
def test_public_oddities():
    assert trips(PUBLIC / "lif2_vdma_06_station.json", "N1", ["SOURCE_01"], speed=1) == {
        "SOURCE_01": (11, 11)
    }
    assert trips(PUBLIC / "lif_vdma_10_17_trajectory.json", "N1", ["N2"], speed=1) == {"N2": (10, 10)}
    restricted = PUBLIC / "lif_vdma_10_11_load_restrictions.json"
    assert trips(restricted, "N1", ["N3"], speed=1, load_set="Load_Type_EUR") == {"N3": (20, 20)}
    assert trips(PUBLIC / "bilge_ulusoy_layouts.csv", "L/U", variant="1", time_unit="min") == {
        s.name: (60 * s.delivery_time.mean, 60 * s.return_time.mean)
        for s in lpagv.load(ROOT / "scenarios" / "bilge-ulusoy.toml").stations
    }
    assert "Enschede" in trips(PUBLIC / "opentcs_nena_v002.xml", "Hengelo")
    for name, ends, load_set in [
        (restricted.name, ("N1", "N4"), "Load_Type_EUR"),
        ("lif_continua_example.json", ("node-001", "node-002"), None),
    ]:
        with pytest.raises(lpagv.InputError, match="unreachable"):
            trips(PUBLIC / name, ends[0], ends[1:], speed=1, load_set=load_set)


@public
def test_traffic_on_the_opentcs_demo(tmp_path):
    """Against a separate prototype of safe control, which knows no envelopes and no doors."""
    model = (PUBLIC / "opentcs_demo01_v7.xml").read_text(encoding="utf-8")
    (plan := tmp_path / "demo.xml").write_text(model.replace("envelopeKey=", "unused="), encoding="utf-8")
    options = {"travel": plan, "speed": "1 m/s", "handling": "30 s", "control": "safe", "route": "quickest"}
    plant = lpagv.load(ROOT / "tests" / "cases" / "demo-flows.csv", agvs=8, time_unit="s", **options)
    with_its_door, plant = plant, plant.with_travel(door_time=0)
    assert lpagv.check(with_its_door).workload > lpagv.check(plant).workload
    for factor, figures in ((1, (5.6638, 1.5326)), (1.5, (9.6649, 1.0218))):
        plan = lpagv.check(replace(plant, demand_factor=factor)).to_dict()
        assert (plan["workload"], plan["track_limit"]) == pytest.approx(figures, abs=1e-4)
        assert plan["bound_by"] == ["Point-0013", "Point-0016"]
    with pytest.raises(lpagv.InfeasibleError) as caught:
        lpagv.size(replace(plant, demand_factor=1.75))
    assert caught.value.track_limit == pytest.approx(0.8758, abs=1e-4)
    for agvs, prototype in ((7, 318), (8, 172), (10, 112)):
        assert lpagv.simulate(plant.with_agvs(agvs), "nearest").mean_wait < prototype
