"""Files that leave something open get a question, and those that settle it get their right result."""

import shlex

import pytest
from clean_plant import (
    FAULTS,
    FLOWS,
    LOADS,
    METRES,
    TRIPS,
    asked,
    hourly,
    load,
    matrix,
    noted,
    trips,
    written,
)
from workbooks import write_workbook

import lpagv

PACE = '--speed "1 m/s" --handling "60 s"'
LOG = f"--travel logs/dist.csv {PACE}"
JOBS = f"logs/jobs.csv --travel logs/legs.csv {PACE} --column from=pickup_id --column to=delivery_id"
JOBS += " --column from=start_plant_id --column to=end_plant_id"
SHOP = f"tables/fl.csv --travel tables/d3.csv {PACE} --stations"
PEAK = 60 * 260 / 3600  # 60 loads an hour, each 100 s out, 60 s of handling and 100 s back


@pytest.fixture
def run(cli, monkeypatch):
    monkeypatch.chdir(FAULTS)
    return lambda command: cli(*shlex.split(command))


@pytest.mark.parametrize(
    ("arguments", "workload"),
    [
        *((f"logs/{name}.csv {LOG}", 4.35) for name in ("one", "night", "typo", "nodates", "dm")),
        *((f"logs/{name}.csv {LOG}", PEAK) for name in ("datecol_serial", "packed_frac", "iso_basic_z")),
        (f"logs/dst_plain.csv {LOG}", PEAK),
        (f"logs/serial2.csv {LOG}", PEAK * (8 / 24) / 0.33),  # its times span 0.33 days
        (f"logs/cancel.csv {LOG}", 2.9),
        (f"logs/withdrawn.csv {LOG}", 2.9),
        (f"logs/events.csv {LOG} --where Event=created", 4.35),
        (f"logs/bare_s.csv {LOG} --time-unit s", PEAK),
        (f"logs/h12.csv {LOG} --clock 12", PEAK),
        (f"logs/sheets.xlsx {LOG}", PEAK * (160 + 480 + 480) / (3 * 480)),
        (f"logs/filtered.xlsx {LOG} --where Means=AGV", PEAK / 2),
        (f"{JOBS} --time-unit s", 12 * (72 + 60) / 3600),
        ('logs/own-distance.csv --speed "1 m/s"', 12 * 60 / 3600),
        (f"logs/started.csv {LOG}", 2 * 160 / 900),
        (f"tables/ok.csv {PACE}", PEAK),
        (f"tables/ok.csv {PACE} --demand-factor 1.3", 1.3 * PEAK),
        ("tables/ok.csv --speed 1 --handling 60", PEAK),
        (f"tables/de.txt {PACE} --decimal comma", 12 * 2460 / 3600),
        (f'tables/perday.csv {PACE} --per "8 h"', PEAK),
        ('tables/bare_time.csv --handling "60 s" --time-unit min', 6),
        (f"tables/pieces.csv {PACE}", PEAK),
        (f"tables/nounit.csv {PACE} --distance-unit mm", PEAK),
        ('tables/bare.toml --speed "1 m/s"', PEAK),
    ],
)
def test_the_right_workload(run, arguments, workload):
    assert run(f"check {arguments} --json").json["workload"] == pytest.approx(workload, rel=0.01)


@pytest.mark.parametrize("name", ["dst_plain.csv", "sheets.xlsx", "h12.csv --clock 12"])
def test_the_peak_is_not_doubled(run, name):
    assert run(f"check logs/{name} {LOG} --json").json["peak_workload"] == pytest.approx(PEAK)


@pytest.mark.parametrize(
    ("name", "options", "key", "choice"),
    [
        ("logs/events.csv", {}, "where", "Event=created"),
        ("logs/bare_s.csv", {}, "time_unit", "s"),
        ("logs/h12.csv", {}, "clock", "12"),
        ("logs/filtered.xlsx", {}, "where", "Means=AGV"),
        ("tables/de.txt", {"travel": None}, "decimal", "comma"),
        ("tables/perday.csv", {"travel": None}, "per", "8 h"),
        ("tables/bare_time.csv", {"travel": None}, "time_unit", "min"),
        ("tables/nounit.csv", {"travel": None}, "distance_unit", "mm"),
        ("tables/bare.toml", {"travel": None, "speed": None}, "speed", "1.2 m/s"),
        ("tables/bare_h.toml", {"travel": None}, "handling", "60 s"),
        ("tables/ok.csv", {"speed": 60}, "speed", "60 m/min"),
        ("tables/ok.csv", {"handling": "1"}, "handling", "1 min"),
    ],
)
def test_a_question_is_data_and_each_choice_settles_it(name, options, key, choice):
    options = {"travel": FAULTS / "logs" / "dist.csv"} | options
    with pytest.raises(lpagv.InputError) as refusal:
        load(FAULTS / name, **options)
    assert [question.key for question in refusal.value.questions] == [refusal.value.key] == [key]
    assert choice in refusal.value.choices
    for answer in refusal.value.choices:
        assert load(FAULTS / name, **options | {key: answer}).has_flows


@pytest.mark.parametrize(
    ("command", "said"),
    [
        (
            "layout logs/legs.csv",
            '--column from=HEADER --column to=HEADER. Choose from: "leg_code", "start_plant_id"',
        ),
        (f"check logs/bins.csv --travel logs/areas.csv {PACE}", "--areas"),
        (f"check logs/orders.json {LOG}", "Save orders or loads as a table"),
        (f"check tables/na2.csv {PACE}", 'cell C4: "n/a"'),
        (f"check tables/nan.csv {PACE}", 'cell C2: "NaN"'),
        ('size tables/ok.csv --speed "1 m/s"', "--handling"),
        ('report tables/ok.csv --speed "1 m/s" --out never.html', "--handling"),
        (f"check {SHOP} tables/mach_typo.csv", '"Kilm". Did you mean "Kiln"?'),
        (
            f"check tables/flows.csv --travel tables/xy.csv --two-way {PACE}",
            "coordinates, and those need lanes",
        ),
        (f"check tables/work-areas.csv {PACE}", "--column from=HEADER"),
        (f"check tables/plant.xlsx {PACE}", 'as in --column loads="Pallets early shift"'),
        (f"check tables/plant.xlsx {PACE}", 'not read: "Vehicles", "Shifts", "Costs"'),
    ],
)
def test_a_refusal_names_what_settles_it(run, command, said):
    ran = run(command)
    assert ran.code == 2 and said in ran.err


def test_bins_are_read_with_their_areas(run, tmp_path):
    areas = written(tmp_path, "Bin,Area\n" + "".join(f"R{n:02}-*,R{n:02}\n" for n in range(11)))
    ran = run(f"check logs/bins.csv --travel logs/areas.csv {PACE} --areas '{areas}'")
    assert ran.code == 0 and "11 flows" in ran.out and "520 loads" in ran.out


def test_a_routing_is_no_matrix(run):
    ran = run(f"check tables/routing.csv --stations tables/machines.csv --travel tables/distances.csv {PACE}")
    assert "4 products" in ran.out and "Saw > Mill > Saw > Drill > Mill" in ran.out


def test_an_availability_overloads_the_machine(run):
    assert "119.0%" in run(f"check {SHOP} tables/mach.csv").out
    assert run(f"size {SHOP} tables/mach.csv").code == 3


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Availability", "70%"),
        ("Uptime (%)", "70"),
        ("Availability,MTTR (min)", "0.7,30"),
        ("OEE,MTBF (h),MTTR (h)", "70,9,1"),
        ("Availability,MTBF (h),MTTR (h)", "70%,7,3"),
    ],
)
def test_a_machine_has_its_availability_however_it_is_given(tmp_path, headers, cells):
    file = written(tmp_path, f"Machine,Cycle time (min),{headers}\nSaw,3.5,{cells}\n")
    assert load(FAULTS / "loads.csv", stations=file).network.stations[0].stay == pytest.approx(5)
    routing = written(tmp_path, "Part,Route,Times (min),Loads/h\nPin,Store > Saw > Dock,7,1", "routing.csv")
    assert load(routing, stations=file).network.stations[0].stay == pytest.approx(10)


def test_half_a_breakdown_and_a_slip_in_a_header(tmp_path):
    file = written(tmp_path, "Machine,Cycle time (min),MTBF (h),Bufer\nSaw,3.5,8,2\n")
    assert asked(FAULTS / "loads.csv", stations=file) == {"stations.mttr": (), "columns.buffer": ("Bufer",)}


def test_a_machine_with_another_number_is_no_slip(tmp_path):
    loads = written(tmp_path, "From,To,Loads/h,m\nLine 1,Line 2,5,40\nLine 2,Line 1,,40")
    file = written(tmp_path, "Machine,Cycle (min)\nLine 1,2\nLine 3,2", "machines.csv")
    assert load(loads, travel=None, stations=file).names == ("Line 1",)


def test_a_matrix_may_mark_its_gaps_with_na(tmp_path):
    assert hourly(load(written(tmp_path, matrix("Loads/h").replace("0", "NaN")))) == FLOWS
    assert list(asked(written(tmp_path, matrix("Loads/h").replace("8", "n/a", 1)))) == ["flows.rate"]


@pytest.mark.parametrize("corner", ["To/From", "nach/von", "Destination", "From → / To ↓"])
def test_a_corner_that_leaves_the_origins_open(tmp_path, corner):
    file = written(tmp_path, f"Loads per hour\n{matrix(corner)}")
    assert asked(file) == {"origins": ("side", "top")} and hourly(load(file, origins="side")) == FLOWS
    assert hourly(load(file, origins="top")) == {pair[::-1]: loads for pair, loads in FLOWS.items()}


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Takt (min)\nStore,Saw,6", "rate.unit"),
        ("Paletten/Jahr in Tsd.\nStore,Saw,20", "rate.unit"),
        ("Loads per hour\nStore,Saw,200 pcs", "per_load"),
        ("Menge/h\nStore,Saw,200", "per_load"),
        ("Loads,Period\nStore,Saw,80,shift\nSaw,Dock,400,week", "flows.rate"),
        ("Loads/h,KW\nStore,Saw,8,1\nStore,Saw,8,2", "where"),
        ("Full pallets/h,Empty pallets/h\nStore,Saw,8,8", "columns.loads"),
    ],
)
def test_figures_that_may_not_be_the_loads(tmp_path, text, key):
    assert list(asked(written(tmp_path, f"From,To,{text}"), per="8 h")) == [key]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Paletten/Tag (16 h)\nStore,Saw,128\nSaw,Dock,128", {}),
        ("Quantity,Unit\nStore,Saw,8,pallets/h\nSaw,Dock,8,pallets/h", {}),
        ("Menge/h,Füllmenge\nStore,Saw,160,20\nSaw,Dock,160,20", {}),
        ("Loads/h\nStore,Saw,8\nStore Total,,8\nSaw,Dock,8\nSaw Total,,8", {}),
        ("Full/h,Empty/h\nStore,Saw,4,4\nSaw,Dock,8,", {"columns": {"loads": ["Full/h", "Empty/h"]}}),
    ],
)
def test_what_a_list_says_is_not_asked(tmp_path, text, options):
    assert hourly(load(written(tmp_path, f"From,To,{text}"), **options)) == FLOWS


def test_figures_that_are_not_the_trips(tmp_path):
    sheets = {"Loads": LOADS, "Hall": METRES.replace("Distance (m)", "dist_cm").replace("0\n", "000\n")}
    sheets |= {"Work": matrix("Loads x distance (m)")}
    assert trips(load(write_workbook(tmp_path / "book.xlsx", sheets), travel=None)) == TRIPS
    file = write_workbook(
        tmp_path / "book.xlsx", sheets | {"On foot": METRES.replace("Distance (m)", "Time (s)")}
    )
    assert asked(file, travel=None) == {"travel_sheet": ("Hall", "On foot")}
    for header in ("Time (1/100 min)", "Round trip distance (m)"):
        assert list(asked(file, travel=written(tmp_path, METRES.replace("Distance (m)", header)))) == [
            "trip.unit"
        ]


@pytest.mark.parametrize(
    "text", ["From,To,Factor\n6:00,8:00,1.5\n12:00,14:00,0.5", "Hour,Factor\n6,150\n7,50"]
)
def test_a_day_with_gaps_or_in_percent(tmp_path, text):
    assert list(asked(FAULTS / "loads.csv", day=written(tmp_path, text))) == ["day.demand"]


def test_one_run_lists_all_questions(cli, tmp_path):
    loads = written(tmp_path, "From,To,Pieces per day\nStore,Saw,900\nSaw,Dock,n/a\n")
    metres = written(tmp_path, METRES.replace(" (m)", "").replace("0\n", "0000\n"), "trips.csv")
    assert asked(loads, travel=metres, speed=60).keys() == {
        "speed",
        "flows.rate",
        "per_load",
        "per",
        "distance_unit",
    }
    assert (
        len(cli("size", loads, "--travel", metres).err.splitlines()) == 6
    )  # with the speed and the handling


def test_a_fault_in_one_file_hides_no_question_in_another(tmp_path):
    times = written(tmp_path, METRES.replace("Distance (m)", "Travel time"), "trips.csv")
    assert list(asked(written(tmp_path, LOADS.replace("8", "eight", 1)), travel=times)) == ["time_unit"]


def test_python_is_asked_for_the_handling_too():
    plant = load(FAULTS / "loads.csv")
    with pytest.raises(lpagv.InputError) as refusal:
        lpagv.size(plant)
    assert refusal.value.key == "handling"
    assert lpagv.size(plant.with_travel(handling_time=0)).workload == pytest.approx(8 * 10 / 60)


@pytest.mark.parametrize(
    "text",
    [
        "Von;Nach;Entfernung (m)\nStore;Saw;1.200\nSaw;Dock;90,5\nDock;Store;150",
        "From\tTo\tDistance (m)\nStore\tSaw\t1,200\nSaw\tDock\t90.5\nDock\tStore\t150",
        "From,To,Distance (km)\nStore,Saw,1.200\nSaw,Dock,1\nDock,Store,1",
    ],
)
def test_other_numbers_tell_what_a_mark_is(tmp_path, text):
    assert trips(load(FAULTS / "loads.csv", travel=written(tmp_path, text)))["Store", "Saw"] == 1200


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("From,To,Qty per hour,Qty/pallet\nStore,Saw,160,20\nSaw,Dock,40,5", {}),
        ("From,To,Boxes per hour,Boxes per pallet\nStore,Saw,160,20\nSaw,Dock,40,5", {}),
        ("From,To,Pallets per hour,Pieces per pallet\nStore,Saw,8,20\nSaw,Dock,8,5", {}),
        (
            "From,To,Parts per hour,Pack\nStore,Saw,160,20\nSaw,Dock,40,",
            {"columns": "per_load=Pack", "per_load": 5},
        ),
        (matrix("Stück pro Stunde", 160), {"per_load": 20}),
        (matrix("Parts per hour"), {"columns": {"loads": "Parts per hour"}}),
    ],
)
def test_pieces_become_loads(tmp_path, text, options):
    assert hourly(load(written(tmp_path, text), **options)) == FLOWS


@pytest.mark.parametrize(
    "text",
    [
        LOADS.replace("Loads", "Pieces"),
        matrix("Units per hour"),
        "From,To,Parts/h,Parts per load\nStore,Saw,160,20\nSaw,Dock,40,",
        "Part,Route,Parts/h\nPin,Store > Dock,160",
    ],
)
def test_pieces_alone_are_asked_about(tmp_path, text):
    assert list(asked(written(tmp_path, text))) == ["per_load"]


def test_a_routing_in_pieces_keeps_its_machines_as_busy(tmp_path):
    text = "Part,Route,Times (s),Pieces per hour,Pieces per bin\nPin,Store > Saw > Dock,15,160,20"
    (product,) = load(written(tmp_path, text)).products
    assert (product.rate * 60, product.processing_times[0].mean) == pytest.approx((8, 5))
    chart = written(tmp_path, matrix("Parts per hour", 160))
    with pytest.raises(lpagv.InputError, match="pieces per load do not go with machines in a chart"):
        load(chart, per_load=20, stations=written(tmp_path, "Machine,Cycle (s)\nSaw,15", "machines.csv"))


BY_SHIFT = """From,To,Shift,Loads per hour,Distance (m)
Store,Saw,Early,8,60\nSaw,Dock,Early,8,90\nStore,Saw,Late,3,60\nDock,Store,,,150"""


def test_rates_of_several_shifts_are_not_added(tmp_path):
    file = written(tmp_path, BY_SHIFT)
    assert asked(file, travel=None) == {"where": ("Shift=Early", "Shift=Late")}
    plant, notes = noted(file, travel=None, where="shift = early")
    assert (hourly(plant), trips(plant)) == (FLOWS, TRIPS) and "keeps 2 of 3 rows" in notes
    assert hourly(load(file, where={"Shift": ["Early", "Late"]}))["Store", "Saw"] == 11


@pytest.mark.parametrize(
    ("where", "said"),
    [
        ("Shift=Erly", 'no row has "Erly" as its Shift. Did you mean "Early"'),
        (["Shift=Early", "Shift=Night"], 'no row has "Night"'),
        ("Crew=Early", 'no column "Crew" for --where'),
        ("Early", "needs a header and a value"),
    ],
)
def test_a_slip_in_where_loses_no_rows(tmp_path, where, said):
    with pytest.raises(lpagv.InputError, match=said):
        load(written(tmp_path, BY_SHIFT), where=where)


def test_sheets_of_machines_are_variants_or_parts(tmp_path):
    sheets = {"Hall A": "Machine,Cycle (min)\nSaw,6", "Hall B": "Machine,Cycle (min)\nDock,4"}
    file = write_workbook(tmp_path / "book.xlsx", sheets)
    assert asked(FAULTS / "loads.csv", stations=file) == {"sheet": tuple(sheets)}
    assert load(FAULTS / "loads.csv", stations=file, sheet=list(sheets)).names == ("Saw", "Dock")


def test_two_columns_of_demand(tmp_path):
    file = written(tmp_path, "Part,Route,Demand per hour 2030,Demand per hour 2031\nPin,Store > Dock,3,6")
    assert asked(file) == {"columns.demand": ("Demand per hour 2030", "Demand per hour 2031")}


def test_a_plant_with_no_unit_has_no_absurd_figures(tmp_path):
    text = (FAULTS / "tables" / "bare_h.toml").read_text().replace('"60/h"', "1").replace('"1 m/s"', "900")
    plant = lpagv.load(written(tmp_path, text.replace('time_unit = "min"', ""), "plant.toml"), agvs=1)
    assert (plant.travel.speed, plant.travel.handling_time) == (900, 60)


def test_an_absurd_figure_in_a_study(tmp_path):
    study = f"scenarios = '{FAULTS / 'no-agvs.toml'}'\n[vary]\nagvs = [2]\n'travel.speed' = [1.0, 1.5]"
    with pytest.raises(lpagv.InputError, match=r'would be 1.5 m/min.*"1.5 m/s"'):
        lpagv.batch(written(tmp_path, study, "study.toml"), tmp_path / "out")


OLD = "time_unit = 'min'\nagvs = 2\n{}\n[travel]\nfile = 'trips.csv'\nspeed = {}\n"


@pytest.mark.parametrize(
    ("loads", "speed", "key", "kept"),
    [
        (LOADS.replace("hour", "day").replace("8", "192"), 30, "per", "a day in loads.csv has 24 hours"),
        (LOADS.replace("Loads", "Pieces"), 30, "per_load", "each piece in loads.csv is a load"),
        (LOADS + "Dock,Saw,n/a\n", 30, "flows.rate", '"n/a" in loads.csv is no loads'),
        (LOADS.replace(",", "\t").replace("8", "8.000"), 30, "decimal", "has decimal points"),
        (LOADS.replace("Loads", "Takt"), 30, "rate.unit", "count as they stand"),
        (LOADS, 5, "speed", "speed is in m/min"),
    ],
)
def test_a_stored_scenario_keeps_its_reading_and_says_so(cli, tmp_path, brief_runs, loads, speed, key, kept):
    written(tmp_path, loads), written(tmp_path, METRES, "trips.csv")
    text = OLD.format("flows = 'loads.csv'", speed)
    with pytest.raises(lpagv.InputError) as refusal:
        lpagv.load(written(tmp_path, text, "plant.toml"))
    assert refusal.value.key == key
    file = written(tmp_path, f"format = 3\n{text}", "plant.toml")
    first_lines = cli("size", file).out.split("\n\n")[0]
    assert kept in first_lines and "loading and unloading take no time" in first_lines
    assert cli("check", file, "--out", tmp_path / "new.toml").code == 0
    assert hourly(lpagv.load(file)) == hourly(lpagv.load(tmp_path / "new.toml")) == FLOWS


@pytest.mark.parametrize("name", ["events.csv", "h12.csv", "filtered.xlsx"])
def test_a_stored_log_is_written_out_with_its_reading(cli, tmp_path, name):
    written(tmp_path, (FAULTS / "logs" / "dist.csv").read_text(), "trips.csv")
    file = written(
        tmp_path, "format = 3\n" + OLD.format(f"orders = '{FAULTS / 'logs' / name}'", 60), "plant.toml"
    )
    assert cli("check", file, "--out", tmp_path / "new.toml").code == 0
    assert lpagv.load(tmp_path / "new.toml").orders == lpagv.load(file).orders


def test_a_scenario_holds_the_whole_question(cli, tmp_path, brief_runs):
    keys = (
        "policy = 'nearest'\nmargin = '30%'\nmax_wait = '90 s'\ndue = 9\non_time = 0.9\nmax_utilisation = 0.5"
    )
    plain = written(tmp_path, (FAULTS.parent / "cases" / "five-stations.toml").read_text(), "plain.toml")
    file = written(tmp_path, f"{keys}\n{plain.read_text()}", "asking.toml")
    options = '--policy nearest --margin 30% --max-wait "90 s" --due 9 --on-time 90% --max-utilisation 50%'
    by_keys = cli("size", file, "--json").json
    assert by_keys == cli("size", plain, *shlex.split(options), "--json").json
    assert (by_keys["margin"], by_keys["recommended_policy"]) == (0.3, "nearest")
    assert cli("size", file, "--margin", 0, "--json").json["margin"] == 0
    assert cli("simulate", file, "--horizon", 100, "--json").json["policy"] == "nearest"
    assert "30% more" in cli("report", file, "--out", tmp_path / "report.xlsx").out
