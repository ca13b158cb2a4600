"""From-to charts as scenarios, and matrices as they are typed."""

import csv
import io
import json
import shutil
from dataclasses import fields, replace

import numpy as np
import openpyxl
import pytest
import xlwt
from support import ROOT

import lpagv
from lpagv.analysis.batch.case import fingerprint

FAULTS, DATA = ROOT / "tests" / "faults", ROOT / "scenarios" / "data"
FIVE = ROOT / "tests" / "cases" / "five-stations.toml"
FIVE_LOADS = "Loads per hour,S1,S2,S3,S4,S5\nS1,,9,5,6,\nS2,,,,,9\nS3,,,,2,3\nS4,,,,,8\nS5,,,,,\n"
FIVE_METRES = "Distance (m),S1,S2,S3,S4,S5\nS1,0,50,120,205,NA\nS2,110,0,NA,NA,80\nS3,200,NA,0,85,170\nS4,115,NA,NA,0,85\nS5,30,NA,NA,NA,0\n"  # noqa: E501
LOADS = "Loads/h,A,B,C\nA,0,9,5\nB,0,0,4\nC,0,0,0\n"
METRES = "Distance (m),A,B,C\nA,0,40,70\nB,50,0,30\nC,80,35,0\n"
FLOWS = {(0, 1): 9, (0, 2): 5, (1, 2): 4}
TRIPS = [[0, 40, 70], [50, 0, 30], [80, 35, 0]]


def cells(text):
    return [
        [float(c) if c.replace(".", "").isdigit() else c or None for c in row]
        for row in csv.reader(io.StringIO(text))
    ]


def xlsx(file, sheets):
    book = openpyxl.Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells(text):
            sheet.append(row)
    book.save(file)
    return file


def xls(file, sheets, formats=()):
    book = xlwt.Workbook()
    for title, text in sheets.items():
        sheet = book.add_sheet(title)
        for i, row in enumerate(cells(text)):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, xlwt.easyxf(num_format_str=dict(formats).get((i, j), "General")))
    book.save(file)
    return file


def assert_same_network(one, other):
    for own in fields(one.network):
        np.testing.assert_equal(getattr(one.network, own.name), getattr(other.network, own.name), own.name)


@pytest.fixture
def load(tmp_path):
    def run(text, travel=None, **options):
        (tmp_path / "loads.csv").write_text(text, encoding="utf-8")
        if travel:
            (tmp_path / "trips.txt").write_text(travel, encoding="utf-8")
            options["travel"] = tmp_path / "trips.txt"
        return lpagv.load(tmp_path / "loads.csv", **{"agvs": 1, "speed": "1 m/min"} | options)

    return run


def understood(plant):
    """Loads per hour and minutes, by the places' alphabetical order."""
    network = plant.network
    order = sorted(range(len(network.places)), key=network.places.__getitem__)
    flows = {
        (order.index(f.origin), order.index(f.destination)): round(f.rate * 60, 9) for f in network.flows
    }
    return flows, network.empty_times[np.ix_(order, order)].round(9).tolist()


@pytest.mark.parametrize(
    ("name", "options", "trips"),
    [
        ("other-headers.csv", "--home Dock", {"Saw": (180, 240)}),
        ("spaced-matrix.txt", "--home Dock", {"Saw": (3, 4)}),
        ("bare-matrix.txt", "--home 1", {"2": (3, 4), "3": (5, 6)}),
        ("two-charts.csv", "--home Dock", {"Saw": (30, 45)}),
        ("aisles-once.lif.json", "--home Dock --speed 1 --two-way", {"Saw": (12, 12)}),
        ("no-stations.lif.json", "--home a --speed 1", {"b": (7, 7), "c": (12, 12)}),
        ("rmf-nav-graph.yaml", "--home Dock --speed 1", {"Saw": (6, 6)}),
        ("nav2-route.geojson", "--home 0 --speed 60m/min", {"1": (6, 6)}),
    ],
)
def test_ordinary_plans(cli, name, options, trips):
    rows = cli("layout", FAULTS / name, *options.split(), "--json").json["stations"]
    assert {row["name"]: (row["delivery_time"], row["return_time"]) for row in rows} == trips


def test_aisles_listed_once(cli):
    ran = cli("layout", FAULTS / "aisles-once.lif.json", "--home", "Dock", "--speed", 1)
    assert ran.code == 2 and "--two-way" in ran.err


@pytest.mark.parametrize("form", ["csv", xlsx, xls])
def test_five_stations(cli, tmp_path, load, form):
    options = {"agvs": 4, "speed": "50 m/min", "handling": "1 min", "traffic_factor": 0.9}
    if form == "csv":
        plant = load(FIVE_LOADS, FIVE_METRES, **options)
    else:
        plant = lpagv.load(
            form(tmp_path / f"five.{form.__name__}", {"A": FIVE_LOADS, "B": FIVE_METRES}), **options
        )
    assert_same_network(plant, lpagv.load(FIVE))


def numbered(text):
    return text.replace("A,", "1,").replace("B,", "2,").replace("C,", "3,").replace(",C", ",3")


MATRICES = {
    "plain": METRES,
    "title": "Hall 3, as of May\n\nDistances in metres\n" + METRES.replace("Distance (m)", ""),
    "offset": ",,,,,\n" + "".join(f",,{line}\n" for line in METRES.splitlines()),
    "no corner": METRES.replace("Distance (m),", ""),
    "from and to around it": ",,To,,\n,,A,B,C\nFrom,A,-,40,70\n,B,50,-,30\n,C,80,35,-\n",
    "directions in the names": ",To A,To B,To C\nFrom A,0,40,70\nFrom B,50,0,30\nFrom C,80,35,0\n",
    "turned by its labels": ",,From,,\n,,A,B,C\nTo,A,0,50,80\n,B,40,0,35\n,C,70,30,0\n",
    "turned": "To\\From,A,B,C\nA,0,50,80\nB,40,0,35\nC,70,30,0\n",
    "labels last": "A,B,C,Distance (m)\n0,40,70,A\n50,0,30,B\n80,35,0,C\n",
    "more columns": "No,Place,Remark,A,B,C,Note\n1,A,old,0,40,70,\n2,B,new,50,0,30,ramp\n3,C,old,80,35,0,\n",
    "totals": "m,A,B,C,Total\nA,0,40,70,110\nB,50,0,30,80\nC,80,35,0,115\nTotal,130,75,100,305\n",
    "other totals": "m,A,B,C,Out\nA,0,40,70,110\nB,50,0,30,80\nC,80,35,0,115\nIn,130,75,100,305\n",
    "header only": "A,B,C\n0,40,70\n50,0,30\n80,35,0\n",
    "labels only": "A,0,40,70\nB,50,0,30\nC,80,35,0\n",
    "numbered columns": ",1,2,3\nA,0,40,70\nB,50,0,30\nC,80,35,0\n",
    "numbered rows": ",A,B,C\n0,0,40,70\n1,50,0,30\n2,80,35,0\n",
    "tabs": METRES.replace(",", "\t"),
    "spaces": "A B C\nA 0 40 70\nB 50 0 30\nC 80 35 0\n",
    "aligned with gaps": "Distances in metres\n     A    B    C\nA        40   70\nB   50        30\nC   80   35\n",
    "german": "Entfernungen in Metern\nvon/nach;A;B;C\nA;-;40,0;70\nB;50;-;30\nC;80;35;-\nSumme;130;75;100\n",
    "japanese": METRES.replace("Distance (m)", "距離(m)") + "合計,130,75,100\n",
    "blank rows": METRES.replace("\n", "\n\n"),
    "letter case": METRES.lower(),
}


@pytest.mark.parametrize("form", MATRICES)
def test_matrices(load, form):
    assert understood(load(LOADS, MATRICES[form])) == (FLOWS, TRIPS)


@pytest.mark.parametrize(
    "text",
    [
        numbered(METRES),
        numbered(METRES).replace("Distance (m)", ""),
        "0,40,70\n50,0,30\n80,35,0\n",
        "3\n\n0 40 70\n50 0 30\n80 35 0\n",
        "1,2,3\n0,40,70\n50,0,30\n80,35,0\n",
        "1 2 3\n1 0 40 70\n2 50 0 30\n3 80 35 0\n",
        "-;40;70\n50;-;30\n80;35;-\n",
    ],
)
def test_numbered_places(load, text):
    assert understood(load("0 9 5\n0 0 4\n0 0 0\n", text, per="1 h")) == (FLOWS, TRIPS)


@pytest.mark.parametrize(
    "text",
    [
        "m,1,2,3\n1,0,40,70\n2,,0,30\n3,,,0\n",
        "m,1,2,3\n1,0,0,0\n2,40,0,0\n3,70,30,0\n",
        "0\n40,0\n70,30,0\n",
        "0 40 70\n0 30\n0\n",
        "0,40,70\n40,0,30\n70,30,0\n",
    ],
)
def test_one_triangle(load, text):
    assert understood(load(numbered(LOADS), text))[1] == [[0, 40, 70], [40, 0, 30], [70, 30, 0]]


LIST = "From,To,Loads per hour,Distance (m)\nA,B,9,40\nA,C,5,70\nB,A,,50\nB,C,4,30\nC,A,0,80\nC,B,-,35\n"
HEADER = LIST.splitlines()[0]
WHOLE = {
    "list": LIST,
    "list with a total": LIST + "Total,,18,\n",
    "merged origins": LIST.replace("A,C,", ",C,"),
    "split loads": LIST.replace("A,B,9,40", "A,B,4,40\nA,B,5,40"),
    "units row": LIST.replace(HEADER, "Origin,Destination,Loads,Distance\n,,1/h,m"),
    "snake case": LIST.replace(HEADER, "from_station,to_station,trips_per_hour,distance_m"),
    "german list": LIST.replace(HEADER, "Von,Nach,Transporte pro Stunde,Entfernung [m]"),
    "japanese list": LIST.replace(HEADER, "搬送元,搬送先,搬送回数(回/時間),距離(m)"),
    "times": LIST.replace("Distance (m)", "Travel time (min)"),
    "units in cells": LIST.replace(" per hour", "")
    .replace(",9,", ",9/h,")
    .replace(",5,", ",5/h,")
    .replace(",4,", ",4 per hour,"),
    "labels last, not square": "C,B,A,Loads/h\n5,9,,A\n4,,0.0E+00,B\n\n" + METRES,
    "stacked": LOADS + "\n" + METRES,
    "stacked closely": METRES + LOADS,
    "titles": "Loads per hour\n"
    + LOADS.replace("Loads/h", "")
    + "\nDistances (m)\n"
    + METRES.replace("Distance (m)", ""),
    "numbered and stacked": numbered(LOADS + "\n" + METRES),
    "side by side": "".join(
        f"{a},,{b}\n" for a, b in zip(LOADS.splitlines(), METRES.splitlines(), strict=True)
    ),
    "list above matrix": "From,To,Loads/h\nA,B,9\nA,C,5\nB,C,4\n\n" + METRES,
    "two lists": "From,To,Loads/h\nA,B,9\nA,C,5\nB,C,4\n\n"
    "From,To,Metres\nA,B,40\nA,C,70\nB,A,50\nB,C,30\nC,A,80\nC,B,35\n",
    "not square": "Loads/h,B,C\nA,9,5\nB,,4\n\n" + METRES,
    "both in a cell": "Loads per hour and distances (m)\n"
    "From/To,A,B,C\nA,0/0,9L/40,5/70\nB,0/50,0,4/30\nC,9E/80,-/35,-\n",
}


@pytest.mark.parametrize("form", WHOLE)
def test_loads_and_trips_in_one_file(load, form):
    assert understood(load(WHOLE[form])) == (FLOWS, TRIPS)


@pytest.mark.parametrize(
    ("corner", "per", "hours"),
    [
        ("Loads", "8 h", 8),
        ("", "30 min", 0.5),
        ("Loads per shift", "7,5 h", 7.5),
        ("Loads per 8 h shift", None, 8),
        ("Loads per shift (8 h)", None, 8),
        ("Pallets/day", "16 h", 16),
        ("Hourly moves", None, 1),
        ("Fahrten/Std.", None, 1),
        ("LoadsPerMinute", None, 1 / 60),
    ],
)
def test_periods(load, corner, per, hours):
    plant = load(LOADS.replace("Loads/h", corner), METRES, per=per)
    assert plant.flows[0].rate * 60 * hours == pytest.approx(9)


@pytest.mark.parametrize(
    ("text", "travel", "options", "said"),
    [
        (LOADS.replace("/h", ""), METRES, {}, "--per"),
        (LOADS.replace("/h", " per week"), METRES, {}, "week.*--per"),
        (LOADS.replace("/h", " per day"), METRES, {}, "day.*--per"),
        (LOADS, METRES, {"per": "8"}, "--per needs its unit"),
        (LOADS, None, {}, "--travel"),
        (METRES, None, {}, "no loads"),
        (LOADS, LOADS, {}, "no distances or times"),
        (LOADS, METRES, {"speed": None}, "--speed"),
        (LOADS, METRES, {"agvs": None}, "--agvs"),
        (LOADS, METRES, {"traffic_factor": 1.2}, "--traffic-factor must be at most 1"),
        (LOADS.replace("9", "nine"), METRES, {}, "cell C2"),
        (LOADS, "from,to,m\nA,B,40\nB,C,30\n", {}, "--two-way"),
        (LOADS.replace("Loads/h", "") + "\n" + METRES.replace("Distance (m)", ""), None, {}, "corner"),
    ],
)
def test_a_doubt_names_what_settles_it(load, text, travel, options, said):
    with pytest.raises(lpagv.InputError, match=said):
        load(text, travel, **options)


def test_two_way_keeps_a_listed_reverse(load):
    plant = load(LOADS, "from,to,m\nA,B,40\nB,A,45\nB,C,30\n", two_way=True)
    assert understood(plant)[1] == [[0, 40, 70], [45, 0, 30], [75, 30, 0]]


def test_bare_distances_follow_a_speed_in_feet(load):
    assert understood(load(LOADS, METRES.replace(" (m)", ""), speed="1 ft/min"))[1] == TRIPS


def test_too_many_flows(load):
    with pytest.raises(lpagv.LimitError, match="10,201 flows"):
        load("from,to,loads/h\n" + "".join(f"a{i},b{j},1\n" for i in range(101) for j in range(101)), METRES)


STAR = "Name,Processing time (s),Delivery time (s),Return time (s),Buffer\nLathe,360,{},60,2\n"


@pytest.mark.parametrize(
    ("value", "number_format", "outcome"),
    [
        (0.0625, "[h]:mm:ss", 5400),
        (2, '0" min"', 120),
        (0.0625, "h:mm", "ambiguous"),
        (46024, "yyyy-mm-dd", "a date"),
        ("", "General", "empty"),
    ],
)
def test_old_workbooks_mean_what_they_show(tmp_path, value, number_format, outcome):
    file = xls(tmp_path / "a.xls", {"A": STAR.format(value)}, {(1, 2): number_format})
    if isinstance(outcome, str):
        with pytest.raises(lpagv.InputError, match=f"cell C2.*({outcome})"):
            lpagv.load(file, agvs=1)
    else:
        assert lpagv.load(file, agvs=1).stations[0].delivery_time.mean == outcome


def test_a_plan_gives_all_pairs_and_positions(load):
    loads = "from,to,loads/h\nStore,Saw,2\nSaw,Paint,2\n"
    plant = load(loads, (DATA / "hall.lif.json").read_text(), speed=None, time_unit="s")
    assert (plant.travel.times["Store"]["Saw"], plant.travel.times["Paint"]["Store"]) == (30, 70)
    assert len(plant.travel.times["Saw"]) == 2 and set(plant.travel.positions) == {"Store", "Saw", "Paint"}
    plain = plant.with_travel(positions=None)
    assert (plain, fingerprint(plain)) == (plant, fingerprint(plant))
    assert plant.with_travel(handling_time=1).travel.positions == plant.travel.positions


def test_a_plan_without_limits_gives_distances(load):
    plan = (FAULTS / "aisles-once.lif.json").read_text()
    travel = load("from,to,loads/h\nDock,Saw,2\n", plan, two_way=True).travel
    assert dict(travel.distances) == {"Dock": {"Saw": 12}, "Saw": {"Dock": 12}}
    assert travel.positions == {"Dock": (0, 0), "Saw": (12, 0)}


def test_a_flow_takes_the_loaded_way(load):
    plan = (FAULTS / "node-load.lif.json").read_text()
    plant = load("from,to,loads/h\nH,S,2\n", plan, speed=None, time_unit="s")
    assert dict(plant.travel.times) == {"H": {"S": 100}, "S": {"H": 20}}


def test_limits_of_ros_graphs(tmp_path):
    def trip(text, home):
        (tmp_path / "graph").write_text(text)
        (row,) = lpagv.layout(tmp_path / "graph", home, speed=2, lift_time=40).to_dict()["stations"]
        return row["delivery_time"], row["return_time"]

    rmf = (FAULTS / "rmf-nav-graph.yaml").read_text()
    assert trip(
        rmf.replace("1, {}", "1, {speed_limit: 0.5}").replace("0, {}", "0, {speed_limit: 0}"), "Dock"
    ) == (12, 3)
    upstairs = (
        "  U:\n    lanes: [[0, 1, {}], [1, 0, {}]]\n    vertices: [[6, 0, {lift: L}], [6, 4, {name: Saw}]]\n"
    )
    assert trip(rmf.replace("name: Saw", "lift: L") + upstairs, "Dock") == (45, 45)
    with pytest.raises(lpagv.InputError, match="building_map_generator"):
        trip(rmf.replace("{name: Dock}", "0, Dock"), "Dock")
    nav2 = json.loads((FAULTS / "nav2-route.geojson").read_text())
    for metadata, seconds in (
        ({"speed_limit": 50}, 6),
        ({"abs_speed_limit": 0.5}, 12),
        ({"abs_time_taken": 7}, 7),
    ):
        nav2["features"][2]["properties"]["metadata"] = metadata
        assert trip(json.dumps(nav2), "0") == (seconds, 3)


def test_a_scenario_names_its_tables(tmp_path, load):
    load(LOADS, "from,to,distance\nA,B,40\nB,C,30\n", two_way=True)
    text = 'time_unit = "h"\nagvs = 1\nflows = "loads.csv"\n[travel]\nfile = "trips.txt"\ntwo_way = true\n'
    (tmp_path / "plant.toml").write_text(text + 'speed = "100 ft/h"\ndistance_unit = "ft"')
    plant = lpagv.load(tmp_path / "plant.toml")
    assert (plant.flows[0].rate, plant.network.empty_times[2, 0]) == pytest.approx((9, 0.7))


def test_options_replace_a_scenario_s_values():
    plant = lpagv.load(FIVE, speed="1 m/s", handling="30 s", availability=0.8, two_way=True)
    assert (plant.travel.speed, plant.travel.handling_time, plant.availability) == (60, 0.5, 0.8)
    assert (plant.travel.distances["S1"]["S5"], plant.travel.distances["S2"]["S1"]) == (30, 110)


def test_the_shipped_example(cli):
    options = (
        "--travel",
        DATA / "distances.csv",
        "--speed",
        "50 m/min",
        "--handling",
        "1 min",
        "--per",
        "8 h",
    )
    ran = cli("check", DATA / "loads.xlsx", "--agvs", 5, *options, "--json")
    assert 3 < ran.json["workload"] < 4.5 and "no effect" not in ran.err


def test_export_and_batch_read_charts(cli, tmp_path):
    (tmp_path / "a.csv").write_text("from,to,loads,m,queue\nA,B,8,40,1\n")
    options = ("--agvs", 1, "--per", "8 h", "--speed", "1 m/s", "--two-way")
    assert cli("export", tmp_path / "a.csv", tmp_path / "a.lp", *options).code == 0
    assert cli("batch", tmp_path / "a.csv", "--out", tmp_path / "out", "--jobs", 1, *options).code == 0


def test_starters_with_flows_agree(cli, tmp_path):
    for ending in ("toml", "xlsx", "csv"):
        assert cli("init", tmp_path / f"plant.{ending}", "--flows").code == 0
    plant = lpagv.load(tmp_path / "plant.toml")
    assert_same_network(lpagv.load(tmp_path / "plant.xlsx"), plant)
    listed = lpagv.load(tmp_path / "plant.csv", agvs=1, speed="50 m/min", handling="1 min")
    assert (listed.flows, listed.travel) == (plant.flows, plant.travel)


@pytest.mark.parametrize(
    "file",
    [
        *sorted((ROOT / "scenarios").glob("*.toml")),
        ROOT / "tests/stored/format-2/scenario.toml",
        ROOT / "tests/cases/test-and-repair.toml",
    ],
    ids=lambda file: file.stem,
)
def test_what_is_written_reads_back(tmp_path, file):
    from lpagv.output.files.scenario import write_scenario

    def flat(value):
        if hasattr(value, "__dataclass_fields__"):
            return flat([getattr(value, own.name) for own in fields(value)])
        if isinstance(value, list | tuple):
            return [x for own in value for x in flat(own)]
        return [pytest.approx(value, rel=1e-12) if isinstance(value, float) else value]

    plant = lpagv.load(file, max_phases=6)
    write_scenario(replace(plant, name='a "b"\x1b\\'), tmp_path / "copy.toml")
    copy = lpagv.load(tmp_path / "copy.toml")
    assert copy.name == 'a "b"\x1b\\' and np.allclose(copy.network.empty_times, plant.network.empty_times)
    for key in ("stations", "flows", "products", "battery"):
        assert flat(getattr(copy.network, key)) == flat(getattr(plant.network, key))


def test_check_writes_what_it_understood(cli, tmp_path):
    shutil.copy(FAULTS / "two-charts.csv", tmp_path)
    command = (
        "check",
        tmp_path / "two-charts.csv",
        "--per",
        "10 h",
        "--agvs",
        1,
        "--out",
        tmp_path / "plant.toml",
    )
    assert [cli(*command).code, cli(*command).code] == [0, 2]
    text = (tmp_path / "plant.toml").read_text()
    assert 'rate = "9/h"' in text and "[travel.times.Saw]\nDock = 0.75" in text


@pytest.mark.slow
def test_two_tables_are_sized_as_their_scenario_is(cli, tmp_path):
    (tmp_path / "loads.csv").write_text(FIVE_LOADS)
    (tmp_path / "metres.csv").write_text(FIVE_METRES)
    options = ["--speed", "50 m/min", "--handling", "1 min", "--traffic-factor", 0.9, "--json"]
    result = cli("size", tmp_path / "loads.csv", "--travel", tmp_path / "metres.csv", *options).json
    assert (result["recommended_agvs"], result["workload"]) == (6, pytest.approx(2.6148, abs=5e-5))
