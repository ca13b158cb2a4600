"""Machine lists, routing sheets and logs."""

import datetime
import warnings

import openpyxl
import pytest
from support import ROOT
from test_charts import xlsx

import lpagv

FAULTS = ROOT / "tests" / "faults"
TRIPS = "Time (min),Store,Saw,Press,Dock\nStore,0,1,2,3\nSaw,1,0,1,2\nPress,2,1,0,1\nDock,3,2,1,0\n"
LOADS = "from,to,loads/h\nStore,Saw,6\nSaw,Press,6\nPress,Dock,6\n"


@pytest.fixture
def load(tmp_path):
    def run(main, **texts):
        for key, text in {"main": main, "travel": TRIPS, **texts}.items():
            (tmp_path / f"{key}.csv").write_text(text, encoding="utf-8")
        files = {key: tmp_path / f"{key}.csv" for key in ("travel", *texts)}
        return lpagv.load(tmp_path / "main.csv", agvs=1, **files)

    return run


@pytest.mark.parametrize(
    "header",
    [
        "Machine,Cycle Time (s),MTBF (h),MTTR (h)",
        "machine_id,ideal_cycle_s,mtbf_hours,mttr_hours",
        "Work centre,processing_time_sec_per_unit,Mean time between failures [h],Repair time in h",
        "Maschine,Taktzeit (s/Stück),MTBF (Std),Reparaturzeit (h)",
        "設備名,サイクルタイム(秒),平均故障間隔(時間),平均修理時間(時間)",
    ],
)
def test_machine_lists(load, header):
    rows = (FAULTS / "machine-list.csv").read_text().splitlines()[1:]
    stations = load(LOADS, stations="\n".join([header, *rows])).stations
    read = [(s.name, s.processing_time.mean * 60, s.mtbf.mean / 60, s.mttr.mean / 60) for s in stations]
    assert read == [("Saw", 45, 9, 1), ("Press", pytest.approx(70), 19, 1)]


def test_the_column_that_the_flows_use_names_the_machines(load):
    text = "Machine ID,Machine name,Qty,Cycle (min),SD\nSAW,Band saw,2,4,1\nPress,Big press,1,5,\nOven,Old oven,1,9,\n"
    with pytest.warns(lpagv.LpagvWarning, match='names "Oven"'):
        plant = load(LOADS, stations=text)
    assert [(s.name, s.machines, s.processing_time.described_cv) for s in plant.stations] == [
        ("SAW", 2, 0.25),
        ("Press", 1, 1),
    ]
    assert plant.network.places == ("SAW", "Press", "Store", "Dock")


ROUTING = """\
Product,Step,Machine,Time (min),Demand per hour
Shaft,10,Store,,3
Shaft,20,Saw,4,3
Shaft,30,Press,5,3
Shaft,40,Dock,,3
Disc,10,Store,0,1.5
Disc,20,Press,2,
Disc,30,Dock,0,
"""
ROUTINGS = {
    "plain": ROUTING,
    "merged cells": ROUTING.replace("\nShaft,2", "\n,2").replace("\nShaft,3", "\n,3"),
    "out of order": ROUTING.replace("Shaft,10,Store,,3\n", "") + "Shaft,10,Store,,3\n",
    "operations as places": ROUTING.replace("Machine", "Operation"),
    "operations as numbers": ROUTING.replace("Product,Step,Machine", "material,operation,work_center"),
    "two steps at a machine": ROUTING.replace("Shaft,20,Saw,4,3", "Shaft,20,Saw,1,3\nShaft,25,Saw,3,3"),
    "german": ROUTING.replace(ROUTING.splitlines()[0], "Teil,Schritt,Arbeitsplatz,Zeit [min],Bedarf/h"),
    "whole routes": "Part,Demand/h,Route,Times (min)\n"
    "Shaft,3,Store > Saw > Press > Dock,4; 5\nDisc,1.5,Store-Press-Dock,2\n",
    "steps across": "Part,Loads/h,Op 1,Op 2,Time 2 (min),Op 3,Time 3 (s),Op 4\nShaft,3,Store,Saw,4,Press,300,Dock\nDisc,1.5,Store,Press,2,Dock,,\n",  # noqa: E501
}
PRODUCTS = [
    ("Shaft", ("Store", "Saw", "Press", "Dock"), 0.05, [4, 5]),
    ("Disc", ("Store", "Press", "Dock"), 0.025, [2]),
]


def products(plant):
    return [(p.name, p.route, p.rate, [time.mean for time in p.processing_times]) for p in plant.products]


@pytest.mark.parametrize("form", ROUTINGS)
def test_routing_sheets(load, form):
    assert products(load(ROUTINGS[form])) == PRODUCTS


def test_one_workbook_holds_the_whole_shop(tmp_path):
    routing = "\n".join(line.rpartition(",")[0] for line in ROUTING.replace("Saw,4", "Saw,").splitlines())
    sheets = {
        "Routing": routing,
        "Demand": "Product,Demand per shift\nDisc,12\nShaft,24",
        "Machines": "Machine,Cycle time (min),Quantity\nSaw,4,2\nPress,,1",
        "Trips": TRIPS,
        "Read me": "Made for the new hall,May\nAsk Planning,2031",
    }
    plant = lpagv.load(xlsx(tmp_path / "shop.xlsx", sheets), agvs=1, per="8 h")
    assert products(plant) == PRODUCTS and plant.stations[0].machines == 2


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("Saw,4,3", "Saw,4,7", "differ on its rate"),
        ("Store,0,1.5", "Store,0,", '"Disc" has no demand'),
        ("Shaft,30", "Shaft,20", "both step 20"),
        ("Press,5", "Press,", 'no time at "Press"'),
        ("Time (min)", "Time", "--time-unit"),
    ],
)
def test_faults_in_a_routing(load, old, new, said):
    with pytest.raises(lpagv.InputError, match=said):
        load(ROUTING.replace(old, new))


@pytest.fixture
def measured(tmp_path):
    def run(log, keys=""):
        if isinstance(log, str):
            (tmp_path / "log.csv").write_text(log, encoding="utf-8")
            log = tmp_path / "log.csv"
        rest = "delivery_time = 1\nreturn_time = 1\nbuffer = 1"
        text = f"time_unit = 's'\nagvs = 1\n[[stations]]\nprocessing_time = {{ samples = '{log}'{keys} }}\n{rest}"
        (tmp_path / "plant.toml").write_text(text, encoding="utf-8")
        return lpagv.load(tmp_path / "plant.toml").stations[0].processing_time

    return run


def test_zeros_and_blanks_are_counted(measured, cli, tmp_path):
    time = measured(FAULTS / "log-with-zero.csv")
    assert (time.mean, time.measured_cv) == pytest.approx((50, 0.2))
    assert "1 zero is left out" in cli("check", tmp_path / "plant.toml").out
    assert measured("start,end\n8:00,8:01\n8:02,\n,\n8:03,NA\n9:00,9:02\n").mean == 90
    assert "2 blanks are left out" in cli("check", tmp_path / "plant.toml").out


def test_an_end_just_before_its_start_is_asked_about(measured):
    with pytest.raises(lpagv.InputError, match=r"cell B3: it is before its start, or 23.5 h later"):
        measured("start,end\n8:00,8:01\n9:00,8:30\n")


def test_where_picks_a_machine(measured):
    assert measured(FAULTS / "event-log.csv", ', where = { machine = "Saw" }').mean == 90
    assert (
        measured("Machine,Cycle (min)\nSaw,1\nDrill,9\nSaw,2\n", ', where = { machine = "saw" }').mean == 90
    )
    with pytest.raises(lpagv.InputError, match='Did you mean "Saw"'):
        measured(FAULTS / "event-log.csv", ', where = { machine = "Saww" }')


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2031-05-06T23:59:30", "2031-05-07T00:01:00"),
        ("2031-05-06T23:59:30Z", "2031-05-07T02:01:00.000+02:00"),
        ("06.05.2031 23:59:30", "07.05.2031 00:01"),
        ("5/13/2031 11:59:30 PM", "5/14/2031 12:01:00 AM"),
        ("13/05/31 23:59:30", "14/05/31 00:01:00"),
        ("05/06/2031 08:00:00", "05/06/2031 08:01:30"),
        ("31-May-2031 23:59:30", "1-Jun-2031 0:01:00"),
        ('"May 6, 2031 11:59:30 pm"', '"May 7, 2031 12:01 am"'),
        ("2031年5月6日 23時59分30秒", "2031年5月7日 0時01分"),
        ("23:59:30", "0:01:00"),
        ("1935878370", "1935878460"),
        ("10", "100"),
    ],
)
def test_spellings_of_dates(measured, start, end):
    assert measured("Job,Start time,End time\n" + f"J,{start},{end}\n" * 2).mean == 90


def test_dates_in_a_workbook_and_in_their_own_columns(measured, tmp_path):
    book, day = openpyxl.Workbook(), datetime.date(2031, 5, 6)
    book.active.append(["Start date", "Start time", "Finished"])
    for _ in range(2):
        book.active.append([day, datetime.time(23, 59, 30), datetime.datetime(2031, 5, 8, 0, 1)])
    book.save(tmp_path / "log.xlsx")
    assert measured(tmp_path / "log.xlsx").mean == 86_490


def test_a_swap_that_changes_a_duration_is_asked_about(measured):
    log = "machine,in,out\n" + "Saw,05/06/2031 23:59:30,06/06/2031 00:01:00\n" * 2
    keys = ', start = "in", end = "out", where = { machine = "Saw" }'
    with pytest.raises(lpagv.InputError, match=r"cell B2.*date_order"):
        measured(log, keys)
    assert measured(log, keys + ', date_order = "dmy"').mean == 90
    assert measured(log + "Drill,13/06/2031 08:00,13/06/2031 09:00\n", keys).mean == 90


def test_one_warning_for_all_fits():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lpagv.load(ROOT / "tests" / "flows" / "shop-20.toml")
    (message,) = (str(own.message) for own in caught)
    assert '"M1", "M2"' in message and '"M20": processing_time: cv 0.1 is fitted as 0.5' in message
