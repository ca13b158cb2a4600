"""[traffic] and docks in files, options and studies, and the plans that cannot take traffic."""

import pickle
import shutil
import warnings
from dataclasses import replace

import pytest
from random_floors import Hall, plant_on, ring
from support import ROOT
from workbooks import write_workbook

import lpagv
from lpagv.analysis.batch.case import fingerprint

pytestmark = pytest.mark.usefixtures("brief_runs")
SAMPLES, CASES = ROOT / "tests" / "stored" / "format-3", ROOT / "tests" / "cases"
YARD = SAMPLES / "traffic.toml"


def edited(tmp_path, old, new, name="traffic.toml"):
    for file in ("traffic.toml", "traffic.xml"):
        shutil.copy(SAMPLES / file, tmp_path)
    text = (tmp_path / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new))
    return tmp_path / "traffic.toml"


def test_the_stored_sample_opens_whole():
    plant = lpagv.load(YARD)
    assert plant.traffic == lpagv.Traffic(spacing=3)
    assert plant.network.zone_names == (*"ABCD", "Gate")
    # The gate is held for 12 s to C, 12 s of unloading there, 9 s away from it, and 6 s from D.
    assert lpagv.check(plant).track_limit == pytest.approx(60 / 39)
    assert lpagv.check(pickle.loads(pickle.dumps(plant))).track_limit == pytest.approx(60 / 39)


@pytest.mark.slow
def test_the_stored_study_runs(tmp_path):
    results = lpagv.batch(SAMPLES / "traffic-study.toml", tmp_path, jobs=1).results
    assert results["traffic"].astype(str).str.lower().tolist() == ["false", "false", "true", "true"]
    waits, blocked = results.mean_wait.tolist(), results.fleet_blocked.tolist()
    assert waits[0] == waits[1] and 0 < blocked[0] < 0.1
    assert blocked[2:] == [1, 1] and results.falls_behind[2:].all(), (
        "Under the kernel's rules, its gate locks"
    )


def test_options_take_the_place_of_the_keys(cli):
    def limit(*options):
        return cli("check", YARD, "--json", *options).json["track_limit"]

    assert limit("--no-traffic") is None and limit("--traffic") == limit() == pytest.approx(60 / 39)
    assert lpagv.load(YARD, traffic=False).traffic is False
    assert lpagv.load(YARD, spacing="20 ft", control="Safe").traffic == lpagv.Traffic(
        control="safe", spacing=6.096
    )


@pytest.mark.parametrize(
    ("new", "traffic"), [("traffic = true", lpagv.Traffic()), ("traffic = false", False)]
)
def test_a_switch_may_stand_for_the_table(tmp_path, new, traffic):
    file = edited(tmp_path, '[traffic]\nspacing = "3 m"', "")
    file.write_text(f"{new}\n{file.read_text()}")
    assert lpagv.load(file).traffic == traffic and lpagv.load(file, traffic=True).traffic == lpagv.Traffic()


@pytest.mark.parametrize("file", [YARD, CASES / "grid-hall.toml"])
def test_check_writes_what_it_read(cli, tmp_path, file):
    assert cli("check", file, "--out", tmp_path / "again.toml").code == 0
    assert fingerprint(lpagv.load(tmp_path / "again.toml")) == fingerprint(lpagv.load(file))


def test_the_plan_tells_plants_apart_only_with_traffic(tmp_path):
    other = edited(tmp_path, '<member name="D-A"/>', "", "traffic.xml")
    assert fingerprint(lpagv.load(other)) != fingerprint(lpagv.load(YARD))
    assert fingerprint(lpagv.load(other, traffic=False)) == fingerprint(lpagv.load(YARD, traffic=False))


@pytest.mark.parametrize(
    ("old", "new", "code", "said"),
    [
        ('"3 m"', "0", 2, "spacing must be a finite number above 0"),
        ('"3 m"', '"3 s"', 2, "the unit of spacing"),
        ('spacing = "3 m"', 'control = "mine"', 2, "control must be opentcs or safe"),
        ("spacing", "spacng", 2, 'Did you mean "spacing"'),
        ("unload_time = 12", "docks = 0", 2, "docks must be a whole number of at least 1"),
        ("unload_time = 12", "docks = 1.5", 2, "docks must be a whole number"),
        (
            'file = "traffic.xml"\nspeed = "1 m/s"',
            "times = { Store.Line = 5, Line.Store = 5 }",
            2,
            "needs a floor plan",
        ),
    ],
)
def test_clear_errors(cli, tmp_path, old, new, code, said):
    ran = cli("check", edited(tmp_path, old, new))
    assert ran.code == code and said in ran.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["check", ROOT / "scenarios" / "example-1.toml", "--traffic"], "which a star lacks"),
        (["solve", YARD, "--method", "lp"], "cannot hold traffic"),
        (["check", CASES / "grid-hall.toml", "--spacing", "1 mm"], "past the limit of 30,000. Raise spacing"),
        (["check", YARD, "--spacing", "0"], "--spacing must be"),
        (["simulate", YARD, "--no-traffic", "--animate", "film.html"], "leave its traffic on"),
        (["simulate", YARD, "--animate", "film.gif"], "must end in .html"),
    ],
)
def test_refusals(cli, arguments, said):
    ran = cli(*arguments)
    assert ran.code and said in ran.err


@pytest.mark.parametrize(
    ("settings", "traffic", "said"),
    [
        ("Traffic,Yes\nSpacing (ft),10", lpagv.Traffic(spacing=10 * 0.3048), None),
        ("Traffic,no", False, None),
        ("Traffic,no\nSpacing,3 m", False, "spacing are not read"),
        ("Control,safe", lpagv.Traffic(control="safe"), None),
    ],
)
def test_a_workbook_has_them_as_settings(tmp_path, recwarn, settings, traffic, said):
    sheets = {"Loads": "From,To,Loads/h\nStore,Line,12", "Settings": f"Setting,Value\nAGVs,2\n{settings}"}
    file = write_workbook(tmp_path / "plant.xlsx", sheets)
    assert lpagv.load(file, travel=SAMPLES / "traffic.xml").traffic == traffic
    assert [said in str(warning.message) for warning in recwarn] == [True] * bool(said)


def test_a_changed_trip_is_not_on_the_plan():
    with pytest.raises(lpagv.InputError, match="needs a floor plan"):
        lpagv.load(YARD).with_trip("Store", "Line", 5)


def test_a_table_has_no_orders_for_traffic():
    plain = lpagv.load(YARD, traffic=False).with_flow("Store", "Line", queue=2)
    with pytest.raises(lpagv.InputError, match="is a table"):
        lpagv.simulate(replace(plain, traffic=lpagv.Traffic()), lpagv.solve(plain).policy)


@pytest.mark.parametrize(
    ("old", "new", "name", "said"),
    [
        ("agvs = 2", "agvs = 2\ntraffic_factor = 0.85", "traffic.toml", "counted twice"),
        ("unload_time = 12", "docks = 2", "traffic.toml", "docks has no effect with"),
    ],
)
def test_warnings(tmp_path, old, new, name, said):
    with pytest.warns(lpagv.LpagvWarning, match=said):
        lpagv.load(edited(tmp_path, old, new, name))
    with warnings.catch_warnings(action="error"):
        lpagv.load(tmp_path / "traffic.toml", traffic=False)


def test_a_node_with_no_way_out_is_not_used(tmp_path):
    hall = ring(4)
    hall.join("n1", "trap", 0.1, two_way=False)
    hall.places = {"A": ["n0"], "B": ["trap", "n2"]}
    plant = plant_on(
        hall, {"agvs": 2, "flows": [{"from": "A", "to": "B", "rate": 0.1}], "traffic": False}, tmp_path
    )
    with pytest.warns(lpagv.LpagvWarning, match='the node "trap" of "B" is not used'):
        plant = lpagv.Scenario(agvs=2, flows=plant.flows, travel=plant.travel, traffic=lpagv.Traffic())
    assert lpagv.check(plant).workload == pytest.approx(0.4)


def test_a_plan_that_would_strand_an_agv_is_refused(tmp_path):
    """Without traffic, an AGV would jump from the node of B that it can reach to the one that it can leave."""
    hall = Hall({("a", "b in"): 1.0, ("b out", "a"): 1.0}, {"A": ["a"], "B": ["b in", "b out"]})
    document = {"agvs": 1, "flows": [{"from": "A", "to": "B", "rate": 0.1}]}
    assert lpagv.check(plant_on(hall, document | {"traffic": False}, tmp_path)).workload == pytest.approx(0.2)
    with pytest.raises(lpagv.InputError, match=r'stranded at "A".* no loaded way to "B"'):
        plant_on(hall, document, tmp_path)


def test_an_old_file_opens_although_its_plan_cannot_take_traffic(tmp_path):
    Hall({("a", "b in"): 1.0, ("b out", "a"): 1.0}, {"A": ["a"], "B": ["b in", "b out"]}).write(
        tmp_path / "h.xml"
    )
    text = 'time_unit = "s"\nagvs = 1\nflows = [{ from = "A", to = "B", rate = 0.1 }]\ntravel.file = "h.xml"'
    (file := tmp_path / "plant.toml").write_text(text)
    with pytest.raises(lpagv.InputError, match="--no-traffic"):
        lpagv.load(file)
    file.write_text(f"format = 3\n{text}")
    with pytest.warns(lpagv.LpagvWarning, match="AGVs pass one another"):
        assert lpagv.load(file).traffic is False


@pytest.mark.parametrize(
    ("plan", "home"),
    [
        (ROOT / "scenarios" / "data" / "hall.lif.json", "Store"),
        (SAMPLES / "traffic.xml", "Store"),
        (ROOT / "tests" / "faults" / "rmf-nav-graph.yaml", "Dock"),
        (ROOT / "tests" / "faults" / "nav2-route.geojson", "1"),
    ],
)
def test_every_kind_of_plan_takes_traffic(tmp_path, plan, home):
    trip = lpagv.layout(plan, home, speed=1, two_way=True).station_rows[0]
    (tmp_path / "chart.csv").write_text(f"From,To,Loads per hour\n{home},{trip.name},10\n")
    plant = lpagv.load(
        tmp_path / "chart.csv",
        agvs=2,
        travel=plan,
        speed="1 m/s",
        two_way=True,
        time_unit="s",
        control="safe",
    )
    assert lpagv.check(plant).workload == pytest.approx((trip.delivery_time + trip.return_time) / 360)
    result = lpagv.simulate(plant, "nearest", horizon=1e5, replications=2)
    assert 0 < result.fleet.blocked < 0.05 and result.lead_time > trip.delivery_time
