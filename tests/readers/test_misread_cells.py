"""Cells that are easy to misread: zeros, error values, two figures in one, and a log's times."""

# ruff: noqa: RUF001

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

import lpagv

PLACES = ("Store", "Saw", "Rack", "Dock")


def distances(*rows):
    lines = (f"{place},{row}" for place, row in zip(PLACES, rows, strict=True))
    return "\n".join([f"Distance (m),{','.join(PLACES)}", *lines])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (METRES + "Saw,Rack,0\n", None),
        (distances("0,60,-,-", "-,0,0,120", "-,-,0,90", "150,-,120,0"), None),
        (distances(",60,,", ",,0,120", ",,,90", "150,,120,"), None),
        (distances("0,60,60,150", "60,0,0,90", "60,0,0,90", "150,90,90,0"), "side by side"),
        (distances("0,60,60,150", ",0,0,90", ",,0,90", ",,,0"), "one triangle"),
        (distances("0,60,60,150", "0,0,0,90", "0,0,0,90", "0,0,0,0"), "one triangle"),
    ],
)
def test_places_side_by_side(tmp_path, text, note):
    plant, notes = noted(FAULTS / "loads.csv", travel=written(tmp_path, text))
    assert trips(plant)["Saw", "Rack"] == 0 and (note or "") in notes


@pytest.mark.parametrize(
    ("text", "pair"),
    [
        (distances("0,60,65,150", "60,0,0,120", "65,10,0,90", "150,90,90,0"), ("Saw", "Rack")),
        (distances("0,60,70,0", "60,0,10,90", "70,10,0,80", "150,90,80,0"), ("Store", "Dock")),
    ],
)
def test_a_0_that_may_be_either(tmp_path, text, pair):
    loads, file = FAULTS / "loads.csv", written(tmp_path, text)
    assert asked(loads, travel=file) == {"zeros": ("gaps", "adjacent")}
    assert trips(load(loads, travel=file, zeros="adjacent"))[pair] == 0
    assert pair not in trips(load(loads, travel=file, zeros="gaps"))


@pytest.mark.parametrize(
    "text",
    [
        distances("0,60,0,0", "0,0,0,90", "0,5,0,0", "150,0,0,0"),
        distances("-,60,0,0", "0,-,,90", "0,5,-,0", "150,0,0,-"),
    ],
)
def test_a_matrix_that_uses_0_for_its_gaps(tmp_path, text):
    file = written(tmp_path, text)
    listed = trips(load(FAULTS / "loads.csv", travel=file))
    assert listed.items() >= TRIPS.items() and 0 not in listed.values()
    assert lpagv.layout(file, "Store", ["Dock"], speed=1).stations.delivery_time[0] == 150


def test_a_trip_of_0_has_its_reverse(tmp_path):
    file = written(tmp_path, METRES + "Saw,Rack,0\nRack,Dock,0\nDock,Rack,5\n")
    listed = trips(load(FAULTS / "loads.csv", travel=file, two_way=True))
    assert (listed["Rack", "Saw"], listed["Rack", "Dock"], listed["Dock", "Rack"]) == (0, 0, 5)


def test_layout_takes_a_trip_of_0():
    with pytest.warns(lpagv.LpagvWarning, match='"Rack" is where home is'):
        (row,) = lpagv.layout(FAULTS / "zero-distance.csv", "Saw", ["Rack"], speed=1).to_dict()["stations"]
    assert row["delivery_time"] == 0


@pytest.mark.parametrize(
    "gap", ["0/NA", "0/N/A", "0 / n.a.", "-/-", "NA/NA", "0/-", "0/x", "0/", "0/inf", "N/A", "0/0"]
)
def test_gaps_in_shared_cells(tmp_path, gap):
    text = (FAULTS / "shared-cells.csv").read_text().replace("0/NA", gap)
    plant = load(written(tmp_path, text), travel=None, per="1 h")
    assert (hourly(plant), trips(plant)) == (FLOWS, TRIPS)


ERRORS = [
    *(
        "#NULL!",
        "#DIV/0!",
        "#VALUE!",
        "#REF!",
        "#NAME?",
        "#NUM!",
        "#N/A",
        "#GETTING_DATA",
        "#SPILL!",
        "#CALC!",
    ),
    *("#ERROR!", "Err:502", "Fehler:522", "#####", "#NV", "#BEZUG!", "#WERT!", "#¡REF!", "#¿NOMBRE?", "#N/D"),
    *(
        "#VALEUR!",
        "#RIF!",
        "#N/B",
        "#DEEL/0!",
        "#ССЫЛКА!",
        "#Н/Д",
        "#SAKNAS!",
        "#PUUTTUU!",
        "#HIÁNYZIK",
        "#YOK",
    ),
]


@pytest.mark.parametrize("error", ERRORS)
def test_every_error_value(tmp_path, error):
    with pytest.raises(lpagv.InputError, match=r"cell B3: .* is a spreadsheet's error"):
        load(written(tmp_path, LOADS.replace("Dock", error)))


ROUTING = "Part,Step,Machine,Time (min),Demand/h\nShaft,1,Store,,3\n{},{},{},{},{}\n"
STAR = "Name,Processing,Delivery,Return,Buffer\nSaw,5,1,1,2\n"


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        (LOADS.replace("Dock,8", "Dock,#REF!"), "C3"),
        (LOADS + "#REF!,,\n", "A4"),
        (LOADS + "#REF!,#REF!,#REF!\n", "A4"),
        ("#REF!,#REF!,#REF!\nStore,Saw,8\n", "[AB]1"),
        (matrix("Loads/h").replace("Dock", "#REF!"), "(D1|A4)"),
        (matrix("Loads/h").replace(",Dock", ",#REF!"), "D1"),
        (matrix("Loads/h").replace("Dock,0,0,0", "#REF!,#REF!,#REF!,#REF!"), "A4"),
        (matrix("Loads/h", "#REF!").replace("0", "#REF!"), "C2"),
        (matrix("Loads/h", "8/60").replace("Dock,0", "Dock,#DIV/0!"), "B4"),
        (ROUTING.format("#REF!", 2, "Saw", 5, 3), "A3"),
        (ROUTING.format("Shaft", "#DIV/0!", "Saw", 5, 3), "B3"),
        (ROUTING.format("Shaft", 2, "#REF!", 5, 3), "C3"),
        (ROUTING.format("Shaft", 2, "Saw", "#REF!", 3), "D3"),
        (ROUTING.format("Shaft", 2, "Saw", 5, "#N/A"), "E3"),
        ("Part,Route,Demand/h\nShaft,Store > #N/A > Dock,3\n", "B2"),
        (STAR + "#REF!,,,,\n", "A3"),
        (STAR + "Mill,#REF!,,,\n", "B3"),
        (f"Setting,Value\nName,#REF!\n\n{LOADS}", "B2"),
    ],
)
def test_an_error_value_anywhere(tmp_path, text, cell):
    with pytest.raises(lpagv.InputError, match=f"cell {cell}.* is a spreadsheet's error"):
        load(written(tmp_path, text))


def test_names_with_a_number_sign_and_errors_in_unused_columns(tmp_path):
    file = written(tmp_path, "From,To,Loads/h,m,Remark\n#1,#B,8,60,#REF!\n#B,Dock #2,8,90,\n")
    assert hourly(load(file, travel=None, two_way=True)) == {("#1", "#B"): 8, ("#B", "Dock #2"): 8}


def test_one_cause_gets_one_message(tmp_path):
    names = [f"M{n}" for n in range(21)]
    loads = written(tmp_path, "From,To,Loads/h,m\n" + "".join(f"Store,{name},1,9\n" for name in names))

    def refusal(header, cell):
        machines = written(
            tmp_path, f"Machine,{header}\n" + "".join(f"{name},{cell}\n" for name in names), "m.csv"
        )
        with pytest.raises(lpagv.InputError) as raised:
            load(loads, travel=None, stations=machines, two_way=True)
        (line,) = str(raised.value).splitlines()
        return line

    assert "--column time=" in refusal("Ciclo,Qty", "5,1")
    assert "cells B3, B4" in refusal("Cycle time", "1:30")
    with pytest.raises(
        lpagv.InputError, match=r'^[^\n]*"M0"[^\n]*The same goes for "M1", "M2"[^\n]* 8 more\.$'
    ):
        load(loads)


@pytest.mark.parametrize(
    ("header", "cell", "machines"),
    [
        ("Capacity,Buffer", "3,5", 3),
        ("Capacity", 1, 1),
        ("Capacity (parts/h)", 3, 1),
        ("Capacity", 480, 1),
        ("Capacity,Qty", "3,2", 2),
    ],
)
def test_capacity(tmp_path, header, cell, machines):
    file = written(tmp_path, f"Machine,Cycle (min),{header}\nSaw,5,{cell}\n")
    assert load(FAULTS / "loads.csv", stations=file).stations[0].machines == machines


@pytest.mark.parametrize("zero", ["0 min", "0.0", "0:00:00", "\uff10"])
def test_a_step_that_takes_no_time(tmp_path, zero):
    plant = load(
        written(tmp_path, ROUTING.format("Shaft", 2, "Saw", 5, 3).replace("Store,", f"Store,{zero}"))
    )
    assert plant.names == ("Saw",)


@pytest.mark.parametrize(("clear", "doubtful"), [("1,250.5", "1,500"), ("1.250,5", "1.500")])
def test_one_grouped_number_settles_the_others(tmp_path, clear, doubtful):
    file = written(tmp_path, f"From;To;Distance (m)\nStore;Saw;{clear}\nSaw;Dock;{doubtful}\nDock;Store;9\n")
    assert list(trips(load(FAULTS / "loads.csv", travel=file)).values()) == [1250.5, 1500, 9]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("To,Loads per hour\nSaw,8\nDock,8\n", "from, to and loads"),
        ("Part,Step,Demand/h\nShaft,10,3\nShaft,20,3\n", "where the steps are done"),
        ("Part,Demand/h\nShaft,3\n", "no routes.*--products"),
        (LOADS.replace("Dock", "Do\0ck") + "\n" * 3, "line 3 holds a zero byte"),
    ],
)
def test_what_is_missing_is_named(tmp_path, text, said):
    with pytest.raises(lpagv.InputError, match=said):
        load(written(tmp_path, text))


def test_unlimited_places(tmp_path):
    machines = written(
        tmp_path, "Machine,Cycle (min),Buffer,Output buffer\nSaw,5,Unlimited,0\n", "machines.csv"
    )
    loads = written(tmp_path, "From,To,Loads/h,Queue\nStore,Saw,8,∞\nSaw,Dock,8,\n")
    plant = load(loads, stations=machines)
    assert (plant.stations[0].buffer, plant.stations[0].output_buffer) == ("unlimited", 0)
    assert plant.flows[0].queue == "unlimited"


@pytest.fixture
def minutes(tmp_path):
    def mean(log, keys=""):
        written(tmp_path, log, "afternoon.csv")
        scenario = (FAULTS / "afternoon.toml").read_text().replace('.csv"', f'.csv"{keys}')
        return lpagv.load(written(tmp_path, scenario, "plant.toml")).stations[0].processing_time.mean

    return mean


def log(start, end):
    return "Start;End\n" + f"{start};{end}\n" * 2


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2031/5/6 上午 11:50:00", "2031/5/6 下午 12:10:00"),
        ("2031/5/6 中午12:50", "2031/5/6 下午1:10"),
        ("2031年5月6日 星期二 下午11时50分", "2031年5月7日 星期三 上午12时10分"),
        ("2031/05/06(火) 午後0:50", "2031/05/06(火) 午後1:10"),
        ("2031. 5. 6. 오후 11:50:00", "2031. 5. 7. 오전 12:10:00"),
        ("2031년 5월 6일 오후 12시 50분", "2031년 5월 6일 오후 1시 10분"),
        ("13/05/2031 11:50:00 p. m.", "14/05/2031 12:10:00 a. m."),
        ("13/05/2031 12:50\u202fp.\xa0m.", "13/05/2031 1:10\u202fp.\xa0m."),
        ("martes, 6 de mayo de 2031, 12:50 p.m.", "martes, 6 de mayo de 2031, 1:10 p.m."),
        ("13/05/2031 11:50:00 μμ", "14/05/2031 12:10:00 π.μ."),
        ("13/05/2031 11:50:00 CH", "14/05/2031 12:10:00 SA"),
        ("13/05/2031 11:50 م", "14/05/2031 12:10 ص"),
        ("13.05.2031 ÖS 11:50", "14.05.2031 ÖÖ 12:10"),
        ("2031-05-06 PM 11:50", "2031-05-07 AM 12:10"),
        ("12:50p", "1:10p"),
        ("Di., 06.05.2031 um 23:50 Uhr", "Mi., 07.05.2031 um 00:10 Uhr"),
        ("Tuesday, May 6th, 2031 at 11:50 PM", "Wednesday, May 7th, 2031 at 12:10 AM"),
        ("6. März 2031, 23:50", "7. März 2031, 00:10"),
        ("23:50 31-OCT-2031", "00:10 01-NOV-2031"),
        ("令和6年2月28日 23時50分", "令和6年2月28日 24時10分"),
        ("23:50 06-05-2031", "00:10 07-05-2031"),
        ("30.03.2031 01:50 MEZ", "30.03.2031 03:10 MESZ"),
        ("2031-10-26 02:50 CEST", "2031-10-26 02:10 CET"),
        ("2031-03-09 1:50 AM EST", "2031-03-09 3:10 AM EDT"),
        ("2031-03-09 01:50 CST", "2031-03-09 03:10 CDT"),
        ("2031-03-30 00:50 GMT", "2031-03-30 02:10 BST"),
        ("2031-03-30 01:50 UTC+1", "2031-03-30 03:10 UTC+2"),
        ("2031-03-30 01:50:00 +0100 CET", "2031-03-30 03:10:00 +0200 CEST"),
        ("2031-03-30T01:50+01:00[Europe/Berlin]", "2031-03-30T03:10+02:00[Europe/Berlin]"),
        ("2031-03-30 01:50 Europe/Berlin", "2031-03-30 03:10 Europe/Berlin"),
        ("Sun Mar 30 01:50:00 CET 2031", "Sun Mar 30 03:10:00 CEST 2031"),
        ("Sun Mar 30 2031 01:50:00 GMT+0100 (Central European Time)", "Sun Mar 30 2031 01:10:00 GMT"),
        ("2031-05-06 08:00 NPT", "2031-05-06 08:20 NPT"),
        ("2031-05-06 08:00 W. Europe Standard Time", "2031-05-06 08:20 W. Europe Standard Time"),
        ("2031-03-09 01:50 US/Eastern", "2031-03-09 03:10 US/Eastern"),
        ("2031. 05. 06. du. 11:50", "2031. 05. 07. de. 12:10"),
    ],
)
def test_marks_and_zones(minutes, start, end):
    assert minutes(log(start, end), ', date_order = "dmy"') == 20


@pytest.mark.parametrize(
    ("start", "end", "said"),
    [
        ("2031-05-06 08:00 abends", "2031-05-06 08:20 abends", 'cell A2.*abends" in it is not understood'),
        ("2031-05-06 คืน 08:00", "2031-05-06 08:20", "cell A2.*not understood"),
        ("08:00", "08:20 next day", "cell B2.*not understood"),
        ("08:00", "13:20 AM", "cell B2.*not in the morning"),
        ("2031-05-06 08:00 Mars/Olympus", "2031-05-06 08:20 UTC", 'cell A2.*"Mars/Olympus" is no zone'),
        ("2031-05-06 08:00", "#VALUE!", "cell B2.*spreadsheet's error"),
    ],
)
def test_a_time_that_is_not_understood(minutes, start, end, said):
    with pytest.raises(lpagv.InputError, match=said):
        minutes(log(start, end))


@pytest.mark.parametrize(
    "text",
    [
        "Time\n08:00:00\n08:04:10\n08:09:30\n",
        "Time\n23:40\n23:50\n23:55\n00:05\n00:10\n",
        "Finished\n00:00:40\n00:04:10\n",
        "Timestamp\n2031-05-06 08:00:00\n2031-05-06 08:04:10\n",
        "Time\n10:30:00\n08:10:00\n14:20:00\n09:15:00\n",
        "Time\n8:00 AM\n8:04 AM\n",
    ],
)
def test_one_column_of_times_of_day(minutes, text):
    with pytest.raises(lpagv.InputError, match=r"^[^\n]*times of day.*its start and its end[^\n]*$"):
        minutes(text)


def test_dates_that_lost_their_format(minutes):
    text = log(47974.3125, 47974.34375)
    assert minutes(text) == pytest.approx(45)
    assert minutes(text, ', unit = "h"') == pytest.approx(1.875)
    assert minutes(log(47974.5, 47980.5)) == pytest.approx(6)


def test_long_durations_are_no_times_of_day(minutes):
    assert minutes("Duration\n1:00:00\n1:10:00\n1:20:00\n") == 70
    assert minutes("Time\n1:10:00\n1:00:00\n1:20:00\n") == 70
    assert minutes("Time\n0:01:00\n0:02:00\n0:03:00\n") == 2
    assert minutes("Time (mm:ss)\n7:00\n8:00\n9:00\n") == minutes("Time\n07:00.0\n09:00.0\n") == 8
