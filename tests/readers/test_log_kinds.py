"""Logs whose rows are not all orders, or whose clock needs the order of the rows to be understood."""

import datetime
import random

import numpy as np
import pytest
from clean_plant import FAULTS, METRES, asked, load, noted, trips, written
from workbooks import write_workbook

import lpagv

MONDAY = datetime.datetime(2031, 3, 17, 6)


def moments(start=MONDAY, hours=8, days=1, gap=6):
    """Not on full minutes, so that none seem rounded."""
    return [
        start + datetime.timedelta(days=day, minutes=minute, seconds=7)
        for day in range(days)
        for minute in range(0, hours * 60, gap)
    ]


@pytest.fixture
def log(tmp_path):
    return lambda header, cells: written(
        tmp_path, "\n".join([f"From,To,{header}", *(f"Store,Saw,{c}" for c in cells)])
    )


def hours_of(file, **options):
    return load(file, **options).working_time / 60


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_nights_on_their_shifts_date(log, step):
    nights = moments(MONDAY.replace(hour=22), days=3)
    cells = [f"{moment - datetime.timedelta(hours=12):%Y-%m-%d},{moment:%H:%M:%S}" for moment in nights]
    assert load(log("Date,Time", cells[::step])).orders == load(log("Created", nights)).orders


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(("hour", "hours"), [(6, 8), (22, 8), (0, 24)])
def test_days_with_no_dates(log, step, hour, hours):
    days = moments(MONDAY.replace(hour=hour), hours, days=3)
    assert (
        load(log("Time", [f"{day:%H:%M:%S}" for day in days[::step]])).orders
        == load(log("Created", days)).orders
    )


def test_seconds_that_begin_again_each_day(log):
    assert hours_of(log("Time (s)", [*range(0, 8 * 3600, 300)] * 3)) == pytest.approx(24)


@pytest.mark.parametrize("pattern", ["%H:%M:%S", "%Y-%m-%d %H:%M:%S"])
@pytest.mark.parametrize("hours", [8, 16])
def test_rows_by_vehicle_or_in_no_order_are_one_day(log, pattern, hours):
    cells = [f"AGV {number % 3},{moment:{pattern}}" for number, moment in enumerate(moments(hours=hours))]
    for rows in (sorted(cells), random.Random(0).sample(cells, len(cells))):
        assert hours_of(log("Vehicle,Created", rows)) == pytest.approx(hours)


def test_the_clocks_go_forward_only_on_their_sunday(log):
    def hours(day):
        night = moments(datetime.datetime(2031, 3, day, 22))
        return hours_of(log("Created", [moment for moment in night if moment.hour != 2]))

    assert (hours(29), hours(27)) == pytest.approx((7, 7.9 + 7.9 / 69))  # with one mean gap


def test_a_12_hour_clock(log):
    shifts = moments(MONDAY.replace(hour=8), 9, days=2)
    file = log("Created", [f"{moment:%Y-%m-%d %I:%M:%S}" for moment in shifts if moment.hour != 12])
    assert list(asked(file)) == ["clock"] and hours_of(file, clock=12) == pytest.approx(18, rel=0.02)
    assert hours_of(log("Created", moments(MONDAY.replace(hour=1), 12))) == pytest.approx(12)


def test_day_and_month_are_asked_about_only_where_they_matter(log):
    def cells(hours):
        return [
            f"{moment:%d/%m/%Y %H:%M:%S}" for moment in moments(datetime.datetime(2031, 3, 3, 6), hours, 2)
        ]

    assert hours_of(log("Created", cells(8))) == pytest.approx(16)
    assert asked(file := log("Created", cells(1))) == {"date_order": ("dmy", "mdy")}
    assert hours_of(file, date_order="mdy") > 24 * 30 > 24 * 2 > hours_of(file, date_order="dmy")


def test_full_hours_may_be_rounded_or_waves(log):
    file = log("Created", [f"{moment:%Y-%m-%d %H}:00" for moment in moments()])
    assert asked(file) == {"spread": ("60 min", "0")}
    assert len(np.unique(load(file, spread=0).orders.times)) == 8
    spread = load(file, spread="60 min").orders
    assert len(np.unique(spread.times)) == 80 and np.bincount(spread.hours).tolist() == [10] * 8


@pytest.mark.parametrize(
    ("header", "kept", "out"),
    [
        ("Status", "Completed", "Canceled by operator"),
        ("Auftragsstatus", "erledigt", "storniert"),
        ("State", "BEING_PROCESSED", "FAILED"),
        ("Result", "No error", "Error"),
        ("Mission type", "Charge furnace", "Charging"),
        ("Order type", "Transport", "Park"),
        ("Cancelled", "no", "yes"),
        ("Storniert", "", "X"),
        ("Success", "true", "false"),
        ("Status", "Completed with errors", "Error"),
        ("Quality status", "Rejected", "Cancelled"),
        ("Auftragsart", "Leergut", "Leerfahrt"),
        ("Cancelled at", "", "2031-03-17 15:00"),
    ],
)
def test_rows_that_carry_no_load_are_left_out_and_counted(log, header, kept, out):
    cells = [f"{moment},{kept if number % 4 else out}" for number, moment in enumerate(moments())]
    plant, notes = noted(file := log(f"Created,{header}", cells))
    assert len(plant.orders) == 60 and "20 of its rows carry no load" in notes
    assert len(load(file, where={header: out}).orders) == 20


def test_charging_rows_need_no_places(tmp_path):
    rows = [f"{moment},Store,Saw,Move" for moment in moments()] + [
        f"{MONDAY},,,Charge",
        f"{MONDAY},Saw,Charger 2,Move",
    ]
    assert len(load(written(tmp_path, "\n".join(["Created,From,To,Type", *rows]))).orders) == 80


def test_a_status_that_is_not_known(log):
    cells = [f"{moment},{(90, 90, 90, 99)[number % 4]}" for number, moment in enumerate(moments())]
    assert asked(log("Created,Status", cells)) == {"where": ("Status=90", "Status=99")}
    assert asked(file := log("Created,Code", cells), columns="status=Code") == {
        "where": ("Code=90", "Code=99")
    }
    assert len(load(file).orders) == 80 and len(load(file, where="Code=90").orders) == 60


@pytest.mark.parametrize("header", ["Job,Status", "Job,What", "Pallet,Event"])
def test_a_row_for_each_event(log, header):
    cells = [
        f"{moment + datetime.timedelta(minutes=later)},{number},{event}"
        for number, moment in enumerate(moments())
        for later, event in enumerate(("Created", "Picked", "Delivered" if number % 4 else "Aborted"))
    ]
    choice = asked(file := log(f"Time,{header}", cells))["where"][0]
    assert choice.endswith("=Created") and len(load(file, where=choice).orders) == (
        60 if "Job" in header else 80
    )


def test_a_vehicles_number_is_no_orders(log):
    cells = [
        f"{moment},{number % 5},{'Done' if number % 4 else 'Failed'}"
        for number, moment in enumerate(moments())
    ]
    assert len(load(log("Created,Robot ID,Status", cells)).orders) == 60


def test_several_pallets_of_one_order_are_no_events(log):
    cells = [f"{moment},{number},{line},Done" for number, moment in enumerate(moments()) for line in (1, 2)]
    assert len(load(log("Created,Order,Line,Status", cells)).orders) == 160


def test_rows_that_come_twice(log):
    file = log("Created,Order", [f"{moment},{number}" for number, moment in enumerate(moments())] * 2)
    assert asked(file) == {"repeats": ("count", "skip")}
    assert [len(load(file, repeats=answer).orders) for answer in ("count", "skip")] == [160, 80]
    lines = [f"{moment},{number},{item}" for number, moment in enumerate(moments()) for item in "ABC"]
    assert len(load(log("Created,SSCC,Item", lines)).orders) == 80


def test_days_in_other_columns(log):
    days = moments(days=3)
    by_time = sorted(f"{day:%H:%M:%S,%Y,%m,%d}" for day in days)
    printed = [f"{day:%Y-%m-%d}" * (day.time() == days[0].time()) + f",{day:%H:%M:%S}" for day in days]
    clean = load(log("Created", days)).orders
    assert load(log("Time,Year,Month,Day", by_time)).orders == clean == load(log("Date,Time", printed)).orders


def test_a_quantity_in_pallets(log):
    cells = [f"{moment},{'2,PAL' if number % 2 else '50,EA'}" for number, moment in enumerate(moments())]
    assert len(load(log("Created,Qty,UoM", cells)).orders) == 40 * 2 + 40


def test_sheets_with_no_dates_are_days_only_by_their_titles(tmp_path):
    text = "Time,From,To\n" + "".join(f"{moment:%H:%M:%S},Store,Saw\n" for moment in moments())
    assert hours_of(write_workbook(tmp_path / "book.xlsx", {"Mon": text, "Tue": text})) == pytest.approx(16)
    file = write_workbook(tmp_path / "book.xlsx", {"Hall 1": text, "Hall 2": text})
    assert list(asked(file)) == ["sheet"] and hours_of(file, sheet=["Hall 1", "Hall 2"]) < 8


def test_two_columns_that_may_say_when_a_load_was_ready(log):
    file = log(
        "Created,Requested", [f"{moment},{moment + datetime.timedelta(hours=1)}" for moment in moments()]
    )
    assert asked(file) == {"columns.ready": ("Created", "Requested")}


def test_pieces_in_a_log_fill_whole_loads(log):
    cells = [f"{moment},{45 if number % 2 else 20},20" for number, moment in enumerate(moments())]
    assert len(load(log("Created,Pieces,Pieces per pallet", cells)).orders) == 40 * 3 + 40
    assert len(load(log("Created,Qty,Weight", cells), per_load=30).orders) == 40 * 2 + 40


def test_sheets_that_cover_the_same_time_may_be_variants(tmp_path):
    text = "Created,From,To\n" + "".join(f"{moment},Store,Saw\n" for moment in moments())
    file = write_workbook(tmp_path / "book.xlsx", {"Now": text, "Planned": text.replace(":07,", ":09,")})
    assert asked(file) == {"sheet": ("Now", "Planned")}
    assert [len(load(file, sheet=sheets).orders) for sheets in ("Now", ["Now", "Planned"])] == [80, 160]
    file = write_workbook(
        file, {"Mon": text, "Tue": text.replace("-17 06:06", "-18 6x").replace("-17", "-18")}
    )
    with pytest.raises(lpagv.InputError, match='sheet "Tue": cell A3'):
        load(file)


def test_areas(cli, tmp_path):
    places = [("A-1", "b-7"), ("A-2", "A-9"), ("B-0", "Dock"), ("A-1", "A-1")]
    rows = [f"{moment},{','.join(places[number % 4])}" for number, moment in enumerate(moments())]
    file = written(tmp_path, "\n".join(["Created,From,To", *rows]))
    areas = written(tmp_path, "A-*;Store\nB*;Saw\nB-0;Store\n", "areas.csv")
    plant = load(file, areas=areas, handling="1 min")
    assert plant.orders.pairs == (("Store", "Saw"), ("Store", "Store (inside)"), ("Store", "Dock"))
    assert [flow.loaded_time for flow in plant.network.flows] == pytest.approx([3, 1, 6], abs=1e-3)
    for out in (tmp_path / "plant.toml", tmp_path / "plant.xlsx"):
        options = (
            "--travel",
            FAULTS / "metres.csv",
            "--speed",
            "30 m/min",
            "--handling",
            "1 min",
            "--agvs",
            2,
        )
        assert cli("check", file, "--areas", areas, *options, "--out", out).code == 0
        assert lpagv.load(out) == plant
    hall = load(
        file, areas=areas, travel=FAULTS.parents[1] / "scenarios/data/hall.lif.json", where="From=A-2"
    )
    assert hall.network.flows[0].loaded_time < 1e-3


@pytest.mark.parametrize(
    "text",
    [
        "S1,Store\nF1,Saw",
        "Zone,Name\nStore,S1\nSaw,F1",
        "Store,S*\nSaw,F*",
        "Area,Note,Bin\nStore,old,S1\nSaw,,F1",
    ],
)
def test_the_columns_of_the_areas(tmp_path, text):
    file = written(tmp_path, "Created,From,To\n8:00,S1,F1\n8:10,S1,F1")
    assert load(file, areas=written(tmp_path, text, "areas.csv")).orders.pairs == (("Store", "Saw"),)


def test_a_logs_own_distances_are_their_medians(tmp_path):
    ends, metres = ["Store,Saw", "Saw,Store"], [60, 70, 58, 70, 400, 0]
    rows = [f"{moment},{ends[n % 2]},{metres[n]}" for n, moment in enumerate(moments()[:6])]
    file = written(tmp_path, "\n".join(["Created,From,To,Distance (m)", *rows]))
    assert trips(load(file, travel=None)) == {("Store", "Saw"): 60, ("Saw", "Store"): 70}
    assert trips(load(file))["Dock", "Store"] == 150


def test_where_nothing_has_a_unit_none_is_asked_for(tmp_path, log):
    times = written(tmp_path, METRES.replace("Distance (m)", "Time"), "trips.csv")
    plant = load(file := log("Time", range(0, 4000, 500)), travel=times, speed=None)
    assert plant.time_unit is None and lpagv.check(plant).workload == pytest.approx(300 / 500)
    assert list(asked(file, travel=times, speed=None, handling="1 min")) == ["time_unit"]
