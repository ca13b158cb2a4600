"""Floors as tables, and the lifts, doors and turns of every kind of plan."""

import csv
import json
import re
import shutil
import warnings
from dataclasses import replace

import openpyxl
import pytest
from support import ROOT

import lpagv

CASES, PLANS = ROOT / "tests" / "cases", ROOT / "tests" / "faults" / "plans"
LANES = [
    ["From", "To", "Way", "Length (m)", "Speed (m/s)", "Delay (s)", "Block"],
    ["Küche", "Lift 0", "double", None, 0.8, None, None],
    ["Lift 0", "Lift 3", "two-way", None, None, 45.5, "Lift"],
    ["Lift 3", "7", "one-way", 1240.5, None, 8, None],
    ["7", "Lift 3", "one-way", 1300, None, None, None],
    ["Küche", "P", "two-way", None, None, None, None],
]
POINTS = [
    ["Point", "X (m)", "Y (m)", "Floor", "Place", "Parking"],
    ["Küche", 0, 0, 0, None, None],
    ["Lift 0", 60.5, 0, 0, None, None],
    ["Lift 3", 60.5, 0, 3, None, None],
    ["7", 60.5, 1240.5, 3, "Ward", None],
    ["P", 0, -4, 0, None, "yes"],
]
LOADS = [["From", "To", "Loads per hour"], ["Küche", "Ward", 2]]
VEHICLE = {"speed": "1.2 m/s", "handling": "1 min", "acceleration": "0.5 m/s2", "turn_time": "3 s", "agvs": 2}


def write(file, rows, encoding="utf-8", decimal=".", **dialect):
    with file.open("w", newline="", encoding=encoding) as out:
        cells = ([str(c).replace(".", decimal) if isinstance(c, float) else c for c in row] for row in rows)
        csv.writer(out, **dialect).writerows(cells)
    return file


def workbook(file, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file


def load(folder, lanes=LANES, points=POINTS, options=None, **form):
    files = {"travel": write(folder / "lanes.csv", lanes, **form)}
    files |= {"points": write(folder / "points.csv", points, **form)} if points else {}
    return lpagv.load(write(folder / "loads.csv", LOADS), **files, **VEHICLE | (options or {}))


def figures(plant):
    found, floor = lpagv.check(plant), plant.network.floor
    return pytest.approx((found.workload, found.track_limit, len(floor.zones.names), len(floor.parking)))


def with_cells(rows, column, change, header=None):
    first = [*rows[0][:column], header or rows[0][column], *rows[0][column + 1 :]]
    return [first] + [
        [c if i != column or c is None else change(c) for i, c in enumerate(row)] for row in rows[1:]
    ]


def renamed(rows, old, new):
    return [[new if cell == old else cell for cell in row] for row in rows]


def changed(rows, row, column, cell):
    return [
        [cell if (r, c) == (row - 1, column) else old for c, old in enumerate(cells)]
        for r, cells in enumerate(rows)
    ]


@pytest.mark.parametrize(
    ("name", "options", "workload"),
    [("ward", ["--no-traffic"], 1.94444), ("ward", [], 1.94444), ("corners", ["--no-traffic"], 1.72778)],
)
def test_the_workloads_of_the_cases(cli, name, options, workload):
    assert cli("check", CASES / f"{name}.toml", *options, "--json").json["workload"] == pytest.approx(
        workload, abs=1e-5
    )


def test_the_lift_of_the_ward_is_its_limit(cli):
    assert 1.6 < cli("check", CASES / "ward.toml", "--json").json["track_limit"] < 2
    ran = cli("size", CASES / "ward.toml", "--demand-factor", 2.25)
    assert ran.code == 3 and "(proven)" in ran.out + ran.err and 'The lift "Lift"' in ran.out + ran.err


def test_the_cycle_has_corners_and_lifts_as_parts():
    corners, ward = (lpagv.load(CASES / f"{name}.toml", agvs=2) for name in ("corners", "ward"))
    assert (corners.network.flows[0].trip.mean, corners.network.empty_times[1, 0]) == pytest.approx(
        (251 / 3,) * 2
    )
    for plant, parts in ((corners, {"starting": 34, "doors": 0}), (ward, {"starting": 0, "doors": 90})):
        for one in (plant, replace(plant, traffic=False)):
            assert lpagv.check(one).cycle.set_index("part").time[list(parts)].to_dict() == pytest.approx(
                parts
            )


@pytest.mark.parametrize(("metres", "seconds"), [(100, 100 / 1.5 + 3), (3, 4.89898)])
@pytest.mark.parametrize("unit", ["s", "min"])
def test_a_trip_of_a_table_is_one_run(tmp_path, metres, seconds, unit):
    write(tmp_path / "trips.csv", [["From", "To", "Distance (m)"], ["A", "B", metres], ["B", "A", metres]])
    loads = write(tmp_path / "loads.csv", [LOADS[0], ["A", "B", 30]])
    keys = {"speed": 1.5, "acceleration": 0.5, "handling": 40, "time_unit": unit}
    plant = lpagv.load(loads, travel=tmp_path / "trips.csv", agvs=2, **keys)
    assert lpagv.check(plant).workload == pytest.approx((2 * seconds + 40) / 120)  # 1.49444 for 100 m
    trips = lpagv.layout(tmp_path / "trips.csv", "A", speed=1.5, acceleration=0.5).stations
    assert trips.delivery_time[0] == pytest.approx(seconds)


def test_a_table_of_times_is_left_as_it_is():
    trips = lpagv.Travel(times={"A": {"B": 30}, "B": {"A": 30}}, acceleration=0.5)
    with pytest.warns(lpagv.LpagvWarning, match="acceleration has no effect"):
        plant = lpagv.Scenario(agvs=1, flows=[lpagv.Flow("A", "B", rate=0.01)], travel=trips)
    assert plant.network.flows[0].trip.mean == 30


@pytest.mark.parametrize(
    "form",
    [
        {"delimiter": ";", "decimal": ",", "encoding": "cp1252"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"encoding": "utf-8-sig", "quoting": csv.QUOTE_ALL, "lineterminator": "\r"},
        {
            "lanes": [["Lanes of the hospital"], [], *LANES, [], ["As of May"]],
            "points": [["Points"], *POINTS],
        },
        {"lanes": [row[::-1] for row in LANES], "points": [[*row[::-1], "Note"] for row in POINTS]},
        {"lanes": with_cells(LANES, 2, lambda way: way.replace("-", " ").title(), "WAY")},
        {"lanes": with_cells(with_cells(LANES, 0, str.upper), 1, " {} ".format, "To point")},
        {"lanes": with_cells(LANES, 3, lambda metres: metres / 0.3048, "Length ft")},
        {"lanes": with_cells(LANES, 3, "{:,.2f} m".format, "Distance")},
        {"lanes": with_cells(LANES, 4, lambda speed: speed * 60, "Speed limit [m/min]")},
        {"lanes": with_cells(LANES, 4, lambda speed: speed, "Speed")},
        {"lanes": with_cells(LANES, 5, lambda seconds: seconds / 60, "Delay (min)")},
        {"lanes": with_cells(LANES, 5, "{} s".format, "Delay")},
        {
            "lanes": [
                ["From", "To", "Way", "Length", "Speed", "Delay", "Block"],
                [*[""] * 3, "m", "m/s", "s"],
                *LANES[1:],
            ]
        },
        {"lanes": renamed(LANES, "7", "Total"), "points": renamed(POINTS, "7", "Total")},
        {"lanes": [*LANES, ["Total", None, None, 2540.5, None, 53.5]]},
        {"points": [*POINTS, ["Total", 181.5, 1236.5], ["As of May"]]},
        {"lanes": [[cell or "-" for cell in row] for row in LANES]},
        {"lanes": [*LANES, ["Lift 0", "Küche", "double", None, 0.8], LANES[2]]},
        {"lanes": changed(LANES, 1, 2, "Art"), "options": {"columns": {"way": "Art"}}},
        {"lanes": changed(changed(LANES, 3, 5, None), 3, 6, None), "options": {"lift_time": "45.5 s"}},
        {
            "points": with_cells(
                with_cells(POINTS, 1, lambda x: x * 1000, "x_mm"), 2, lambda y: y * 1000, "y_mm"
            )
        },
        {"points": with_cells(with_cells(POINTS, 5, lambda _: "X"), 3, "Level {}".format, "Level")},
    ],
)
def test_both_tables_are_read_as_people_save_them(tmp_path, form):
    assert figures(load(tmp_path, **form)).expected == figures(load(tmp_path))


def test_one_workbook_holds_them_too_and_is_written_back(cli, tmp_path):
    settings = [["Setting", "Value"], ["Speed", "1.2 m/s"], ["Handling time", "1 min"], ["AGVs", 2]]
    settings += [["Acceleration (m/s²)", 0.5], ["Turn time", "3 s"]]
    file = workbook(tmp_path / "all.xlsx", Points=POINTS, Loads=LOADS, Lanes=LANES, Settings=settings)
    with warnings.catch_warnings(action="error"):
        assert figures(lpagv.load(file)).expected == figures(clean := load(tmp_path))
    options = [item for key, value in VEHICLE.items() for item in (f"--{key.replace('_', '-')}", value)]
    files = ("--travel", tmp_path / "lanes.csv", "--points", tmp_path / "points.csv")
    for name, more in (("again.toml", ()), ("again.xlsx", ()), ("empty.toml", ("--no-traffic",))):
        assert (
            cli("check", tmp_path / "loads.csv", *files, *options, *more, "--out", tmp_path / name).code == 0
        )
        assert figures(lpagv.load(tmp_path / name, traffic=True)).expected == figures(clean)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"lanes": changed(LANES, 2, 1, "Lift O")},
            'row 2: the table of points lacks "Lift O". Did you mean',
        ),
        (
            {"lanes": changed(LANES, 3, 2, "one-way")},
            'row 3: its lane leads one way to "Lift 3", so an AGV at "Ward"',
        ),
        ({"lanes": changed(LANES, 3, 5, None)}, "row 3: this lane between floors has no time"),
        ({"lanes": changed(LANES, 2, 2, "sideways")}, "row 2, cell C2: the way must be one-way"),
        ({"lanes": changed(LANES, 2, 4, 0)}, "row 2, cell E2: a speed limit must be above 0"),
        ({"lanes": changed(LANES, 4, 3, -5)}, "row 4, cell D4: length must be"),
        ({"lanes": with_cells(LANES, 4, lambda speed: 50, "Speed")}, "row 2, cell E2: 50 would be 50 m/s"),
        ({"lanes": changed(LANES, 1, 5, "Delay")}, "its delays have no unit"),
        ({"lanes": [*LANES, [*LANES[2][:6], "Lift B"]]}, "row 7: row 3 has another lane"),
        ({"points": None}, 'row 2: the lane from "Küche" to "Lift 0" has no length'),
        ({"points": [*POINTS, ["p", 1, 1, 0]]}, 'row 7: there is another point "P"'),
        ({"points": changed(POINTS, 2, 2, None)}, 'row 2: "Küche" has only one of X and Y'),
        ({"lanes": changed(LANES, 3, 5, 0)}, 'row 3: this lane leads from the floor "0" to "3" in no time'),
        (
            {"points": changed(POINTS, 2, 3, "Ground")},
            'row 2: this lane leads from the floor "Ground" to "0", but its',
        ),
        ({"lanes": [row[:4] for row in changed(LANES, 1, 2, "Direction")]}, 'pass --column way="Direction"'),
        (
            {"lanes": [LANES[0], LANES[2], ["Lift 3", "Lift 0", "two-way", 0]], "points": None},
            "a lift only one way",
        ),
        (
            {
                "points": with_cells(
                    with_cells(POINTS, 1, lambda x: x * 1000, "X"), 2, lambda y: y * 1000, "Y"
                )
            },
            "the distances have no unit",
        ),
        ({"points": changed(POINTS, 3, 3, None)}, 'row 2: the point "Lift 0" has no Floor'),
        (
            {"lanes": [LANES[0], ["Küche", "Ward", "two-way", 0, None, None, "Lift"]], "points": None},
            "row 2: this lane between",
        ),
        ({"options": {"acceleration": 0}}, "--acceleration must be"),
    ],
)
def test_a_fault_names_its_row(tmp_path, tables, message):
    with pytest.raises(lpagv.InputError, match=re.escape(message)):
        load(tmp_path, **tables)


def test_a_lift_that_is_typed_floor_by_floor_is_one_ride_in_one_car(tmp_path):
    points = [*POINTS, ["Lift 1", 60.5, 0, 1], ["Lift 2", 60.5, 0, 2]]
    lanes = [*LANES[:2], *([f"Lift {i}", f"Lift {i + 1}", "two-way"] for i in range(3)), *LANES[3:]]
    plant = load(tmp_path, lanes, points, {"lift_time": "45.5 s"})
    assert figures(plant).expected[:2] == pytest.approx(figures(load(tmp_path)).expected[:2])
    zones = plant.network.floor.zones
    assert {passage.edge for passage in zones.passages} == {
        e for e, metres in enumerate(zones.lengths) if not metres
    }


def test_an_acceleration_of_0_names_its_cell(tmp_path):
    settings = [["Setting", "Value"], ["Speed", "1 m/s"], ["Acceleration", "0 m/s2"]]
    with pytest.raises(lpagv.InputError, match='"Settings": cell B3: acceleration must be'):
        lpagv.load(
            workbook(tmp_path / "all.xlsx", Points=POINTS, Loads=LOADS, Lanes=LANES, Settings=settings)
        )


@pytest.mark.parametrize("key", ["acceleration = 0.5", "door_time = 8", "lift_time = 45", "turn_time = 4"])
def test_a_bare_figure_that_is_absurd_in_minutes_is_asked_about(tmp_path, key):
    shutil.copy(PLANS / "rmf_door.yaml", tmp_path)
    (tmp_path / "plant.toml").write_text(f"{(PLANS / 'rmf_door.toml').read_text()}{key}\n")
    with pytest.raises(lpagv.InputError, match="hardly fits an AGV"):
        lpagv.load(tmp_path / "plant.toml")


def seconds_of(plant):
    return pytest.approx((60 * plant.network.flows[0].trip.mean, 60 * plant.network.empty_times[1, 0]))


def edited(tmp_path, name, plan, change, **options):
    text = (PLANS / plan).read_text()
    assert change(text) != text
    (tmp_path / plan).write_text(change(text))
    return lpagv.load(PLANS / f"{name}.toml", travel=tmp_path / plan, agvs=1, **options)


def lif_with(edges, **keys):
    def change(text):
        document = json.loads(text)
        for edge in document["layouts"][0]["edges"]:
            edge["vehicleTypeEdgeProperties"][0] |= keys if edge["edgeId"] in edges else {}
        return json.dumps(document)

    return change


@pytest.mark.parametrize("traffic", [False, True])
@pytest.mark.parametrize("control", ["safe", "opentcs"])
def test_no_route_takes_a_forbidden_turn(traffic, control):
    plant = lpagv.load(PLANS / "lif_turn.toml", agvs=1)
    plant = replace(plant, traffic=traffic and lpagv.Traffic(control=control))
    assert lpagv.check(plant).workload == pytest.approx((130.8276 + 14.1421 + 30) / 180)
    trace = lpagv.simulate(plant, "fifo", horizon=60, replications=2, trace=True).trace
    loading, unloading = (trace[trace.event == event].time.iloc[0] for event in ("load", "unload"))
    assert 130.8 < 60 * (unloading - loading) < 160.9
    assert lpagv.layout(PLANS / "lif_turn.json", "Kiln", speed=1).stations.delivery_time[0] == pytest.approx(
        130.8276
    )


@pytest.mark.parametrize(
    ("change", "metres"),
    [
        (lif_with({"KC", "CY"}, rotationAtStartNodeAllowed="CW", rotationAtEndNodeAllowed="BOTH"), 20),
        (lif_with({"KC", "CY"}, rotationAtStartNodeAllowed="CW", rotationAtEndNodeAllowed="CCW"), 130.8276),
        (lif_with({"KC", "CY"}, orientationType="GLOBAL"), 20),  # it drives sideways
        (lif_with({"CY"}, rotationAllowed=True), 20),
        (lif_with({"KC", "CY"}, vehicleOrientation=None), 130.8276),
    ],
)
def test_where_lif_lets_a_vehicle_rotate(tmp_path, change, metres):
    plant = edited(tmp_path, "lif_turn", "lif_turn.json", change)
    assert 60 * plant.network.flows[0].trip.mean == pytest.approx(metres)


def test_a_curve_is_no_corner(tmp_path):
    """From C, a quarter of a circle leads round to F, which is moved to its end."""
    points = [{"x": 10, "y": 0}, {"x": 20, "y": 0, "weight": 0.5**0.5}, {"x": 20, "y": 10}]
    curve = lif_with(
        {"CF"}, trajectory={"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": points}
    )

    def change(text):
        return curve(text).replace('"x": 70, "y": 0', '"x": 20, "y": 10')

    plant = edited(tmp_path, "lif_turn", "lif_turn.json", change, turn_time="5 s")
    assert 60 * plant.network.flows[0].trip.mean == pytest.approx(10 + 15.708 + 10 + 5, abs=1e-3)


@pytest.mark.parametrize(
    ("loads", "options", "metres"),
    [
        ("lif_lift.toml", {}, 20),
        ("rmf_lift.toml", {}, 20),
        ("meals.csv", {"travel": PLANS / "levels.lif.json", "speed": 1, "handling": 10}, 40),
    ],
)
def test_a_lift_needs_its_time(loads, options, metres):
    with pytest.raises(lpagv.InputError, match="--lift-time") as raised:
        lpagv.load(PLANS / loads, **options)
    assert raised.value.key == "lift_time"
    assert (metres + 45,) * 2 == seconds_of(lpagv.load(PLANS / loads, lift_time="45 s", agvs=1, **options))


def test_an_earlier_format_keeps_its_lift_of_no_time(tmp_path):
    shutil.copy(PLANS / "rmf_lift.yaml", tmp_path)
    (tmp_path / "plant.toml").write_text(f"format = 3\nagvs = 1\n{(PLANS / 'rmf_lift.toml').read_text()}")
    with pytest.warns(lpagv.LpagvWarning, match="a ride in a lift takes no time"):
        assert seconds_of(lpagv.load(tmp_path / "plant.toml")) == (20, 20)


def test_an_earlier_format_opens_where_doors_or_turns_would_stop_it(tmp_path):
    shutil.copy(PLANS / "rmf_door.yaml", tmp_path)
    (tmp_path / "turn.json").write_text(
        (PLANS / "lif_turn.json").read_text().replace('"endNodeId": "F"', '"endNodeId": "K"')
    )
    flows = 'format = 3\nagvs = 1\nflows = [{ from = "Kiln", to = "Yard", rate = 0.001 }]\n'
    for name, unit, plan, metres in (
        ("bare", "", "rmf_door.yaml", 70),
        ("cut", 'time_unit = "s"', "turn.json", 20),
    ):
        (tmp_path / f"{name}.toml").write_text(f'{flows}{unit}\n[travel]\nfile = "{plan}"\nspeed = 1')
        with pytest.warns(lpagv.LpagvWarning, match="routes may take any turn"):
            assert lpagv.load(tmp_path / f"{name}.toml").network.flows[0].trip.mean == metres
    (tmp_path / "door.toml").write_text(f"format = 3\nagvs = 1\n{(PLANS / 'rmf_door.toml').read_text()}")
    assert seconds_of(lpagv.load(tmp_path / "door.toml")).expected[0] == pytest.approx(78)
    (tmp_path / "study.toml").write_text(
        'format = 3\nscenarios = "door.toml"\n[vary]\n"travel.distances.Kiln.Yard" = [60]'
    )
    assert (
        len(
            lpagv.batch(tmp_path / "study.toml", tmp_path / "out", jobs=1).results.query("status != 'failed'")
        )
        == 1
    )


def test_an_exported_plan_becomes_a_plant_with_a_sheet_of_loads(cli, tmp_path):
    book = openpyxl.load_workbook(file := as_tables(cli, tmp_path, CASES / "opentcs" / "loop.xml"))
    for row in (LOADS[0], ["Store", "Dock", 10]):
        (book["Loads"] if "Loads" in book else book.create_sheet("Loads")).append(row)
    book.save(file)
    keys = {"agvs": 3, "handling": 30}
    old = lpagv.load(
        write(tmp_path / "loads.csv", [LOADS[0], ["Store", "Dock", 10]]),
        travel=CASES / "opentcs" / "loop.xml",
        **keys,
    )
    assert deliveries(lpagv.load(file, **keys)).expected == deliveries(old)


def test_a_lift_has_one_car(cli):
    options = ("--travel", PLANS / "lift.yaml", "--speed", 1, "--handling", "10 s", "--lift-time", "45 s")
    ran = cli("size", PLANS / "meals.csv", *options, "--json")
    assert (ran.code, ran.json["status"]) == (3, "infeasible") and ran.json["track_limit"] < 72 / 90
    assert "1 block" in cli("check", PLANS / "meals.csv", *options).out


def test_a_ride_past_a_floor_is_one_ride_and_a_lift_off_the_way_needs_no_time(tmp_path):
    heights = {"A": 0, "L0": 0, "L1": 4000, "L2": 8000, "B": 8000, "C": 0}
    text = "".join(
        f'<point name="{name}" positionX="{0 if "L" in name else 9000}" positionY="0" positionZ="{z}"/>'
        for name, z in heights.items()
    )
    for ends in (("A", "L0"), ("L0", "L1"), ("L1", "L2"), ("L2", "B"), ("A", "C")):
        speeds = 'length="9000" maxVelocity="1000" maxReverseVelocity="1000"'
        text += '<path name="{0}{1}" sourcePoint="{0}" destinationPoint="{1}" {2}/>'.format(*ends, speeds)
    (file := tmp_path / "plan.xml").write_text(f"<model>{text}</model>")
    assert lpagv.layout(file, "A", ["B"], lift_time=40).stations.delivery_time[0] == 58
    assert lpagv.layout(file, "A", ["C"]).stations.delivery_time[0] == 9


@pytest.mark.parametrize(("name", "doors"), [("rmf_door", (1, 1)), ("tcs_gate", (1, 0))])
@pytest.mark.parametrize(("options", "each"), [({}, 8), ({"door_time": "20 s"}, 20)])
def test_each_passage_of_a_door_takes_its_time(name, doors, options, each):
    plant = lpagv.load(PLANS / f"{name}.toml", agvs=1, **options)
    assert seconds_of(plant).expected == pytest.approx(
        (70 + doors[0] * each, 70.77 + doors[1] * each), abs=1e-3
    )


def test_an_agv_waits_only_for_a_device_that_must_finish(tmp_path):
    plant = edited(
        tmp_path, "tcs_gate", "tcs_gate.xml", lambda text: text.replace('Required="true"', 'Required="false"')
    )
    assert seconds_of(plant).expected[0] == pytest.approx(70)
    for kind, blocking, seconds in (
        ("openDoor", "HARD", 8),
        ("openDoor", "NONE", 0),
        ("navigate", "HARD", 0),
    ):
        action = {"actionType": kind, "requirementType": "REQUIRED", "blockingType": blocking}
        plant = edited(tmp_path, "lif_turn", "lif_turn.json", lif_with({"YK"}, actions=[action]))
        assert seconds_of(plant).expected[1] == pytest.approx(200**0.5 + seconds)


def as_tables(cli, tmp_path, plan, *options):
    ran = cli("layout", plan, "--out", tmp_path / "plan.xlsx", *options)
    assert ran.code == 0, ran.err
    return tmp_path / "plan.xlsx"


def deliveries(plant):
    trace = lpagv.simulate(plant, "fifo", horizon="2 h", replications=2, trace=True).trace
    return pytest.approx(trace[trace.event == "unload"].time.tolist())


@pytest.mark.parametrize(
    ("scenario", "plan", "options"),
    [
        (
            CASES / "opentcs" / "loop-60.csv",
            CASES / "opentcs" / "loop.xml",
            {"time_unit": "s", "handling": 30, "speed": 1},
        ),
        (CASES / "grid-hall.toml", CASES / "grid-hall.lif.json", {}),
        (PLANS / "tcs_gate.toml", PLANS / "tcs_gate.xml", {"acceleration": 0.5, "turn_time": 3}),
        (PLANS / "rmf_mutex.toml", PLANS / "rmf_mutex.yaml", {}),
        (PLANS / "rmf_lift.toml", PLANS / "rmf_lift.yaml", {"lift_time": 30}),
        (PLANS / "lif_lift.toml", PLANS / "lif_lift.json", {"lift_time": 30}),
    ],
)
def test_a_plan_as_tables_is_the_same_plan(cli, tmp_path, scenario, plan, options):
    old = lpagv.load(scenario, agvs=3, travel=plan, **options)
    new = lpagv.load(scenario, agvs=3, travel=as_tables(cli, tmp_path, plan), **options)
    assert figures(new).expected == figures(old) and deliveries(new).expected == deliveries(old)
    assert (new.network.floor.control, new.network.floor.parks) == (
        old.network.floor.control,
        old.network.floor.parks,
    )


@pytest.mark.parametrize(
    ("plan", "lost"),
    [
        ("lif_turn.json", 'forbidden turns after ("KC"'),
        ("lif_sets.json", "lanes for certain loads only"),
        ("lif_actions.json", "places with points only to load or only to unload"),
        ("tcs_env.xml", "envelopes that overlap"),
        ("nav_cost.geojson", "lanes with a cost"),
    ],
)
def test_what_the_tables_cannot_hold_is_refused_by_name(cli, tmp_path, plan, lost):
    ran = cli("layout", PLANS / plan, "--out", tmp_path / "plan.xlsx")
    assert ran.code == 2 and lost in ran.err and not list(tmp_path.iterdir())
