"""Station tables and logs of measured times, as people save them."""

import datetime
import statistics

import openpyxl
import pytest
from support import ROOT

import lpagv
from lpagv.plant.parts import Station
from lpagv.plant.times import Time

CLEAN = """\
name,processing_time,processing_phases,delivery_time,return_time,buffer,reward,holding_cost
Lathe,6,2,1.5,1,3,10,0.1
Mill,4,1,3,2.5,2,1200.5,0.25
"""
STATIONS = (
    Station(
        "Lathe",
        processing_time=Time(6, 2),
        delivery_time=1.5,
        return_time=1,
        buffer=3,
        reward=10,
        holding_cost=0.1,
    ),
    Station(
        "Mill",
        processing_time=4,
        delivery_time=3,
        return_time=2.5,
        buffer=2,
        reward=1200.5,
        holding_cost=0.25,
    ),
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def load(folder, text, encoding="utf-8", time_unit="min"):
    (folder / "plant.csv").write_bytes(text.encode(encoding))
    return lpagv.load(folder / "plant.csv", agvs=2, time_unit=time_unit)


def edit(text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


FORMS = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": edit(CLEAN, ("1.5", '"1,5"')),
    "excel's hint": "sep=;\n" + GERMAN,
    "thousands": edit(GERMAN, ("1200,5", "1.200,50 €"), ("1,5", "1,500")),
    "english thousands": edit(CLEAN, ("1200.5", '"$1,200.50"')),
    "title": "Hall 3, as of May\n\n" + GERMAN,
    "blank rows": CLEAN.replace("\n", "\n,,,,,,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "header spelling": edit(
        CLEAN, ("name", "STATION"), ("processing_time", " Processing  Time"), ("return_time", "ReturnTime")
    ),
    "header units": edit(
        CLEAN, ("delivery_time", "Delivery time (s)"), ("1.5", "90"), ("4,1,3,", "4,1,180,")
    ),
    "suffix units": edit(CLEAN, ("return_time", "return_time_s"), ("1.5,1,", "1.5,60,"), ("2.5", "150")),
    "rate units": edit(CLEAN, ("holding_cost", "Holding cost [EUR/h]"), ("0.1", "6"), ("0.25", "15")),
    "units row": edit(
        CLEAN, ("cost\n", "cost\n,min,,[s],min,pcs,EUR,EUR/min\n"), ("1.5", "90"), ("4,1,3,", "4,1,180,")
    ),
    "dashes under the header": edit(CLEAN, ("cost\n", "cost\n,-,-,-,-,-,-,-\n")),
    "cell units": edit(CLEAN, ("1.5", "90 s"), ("0.25", "15/h")),
    "durations": edit(CLEAN, ("1.5", "0:01:30"), ("2.5", "02:30.0")),
    "whole numbers": edit(CLEAN, ("6,2,", "6,2.0,"), ("1,3,10", "1,3.0,10")),
    "cv": edit(CLEAN, ("processing_phases", "Processing time (cv)"), ("6,2,", "6,71%,")),
    "joined units": edit(CLEAN, ("return_time", "ReturnTimeSec"), ("1.5,1,", "1.5,60,"), ("2.5", "150")),
    "clock header": edit(CLEAN, ("delivery_time", "Delivery time (h:mm:ss)"), ("1.5", "0:01:30")),
    "minutes header": edit(CLEAN, ("delivery_time", "Delivery time (mm:ss)"), ("1.5", "1:30")),
    "hours header": edit(CLEAN, ("processing_time", "Processing time [h:mm]"), ("6,2,", "0:06,2,")),
    "money note": edit(CLEAN, ("reward", "Reward (EUR/part)")),
    "sum without a name": CLEAN + ",10,3,4.5,3.5,5,1210.5,0.35\n",
    "subtotal": CLEAN + "Total hall 1,10,3,4.5,3.5,5,1210.5,0.35\n",
    "footer": CLEAN + "Total,10,,,,5,,\n\nSource: ERP\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_csv(tmp_path, form):
    assert load(tmp_path, FORMS[form]).stations == STATIONS


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Fräse"),
        ("utf-16", "旋盤"),
        ("cp1252", "Fräse Süd"),
        ("cp932", "旋盤"),
    ],
)
def test_encodings(tmp_path, encoding, name):
    assert load(tmp_path, GERMAN.replace("Lathe", name), encoding).names == (name, "Mill")


def test_the_unit_comes_from_the_headers(tmp_path):
    plant = load(tmp_path, CLEAN.replace("_time", " time (min)"), time_unit=None)
    assert (plant.time_unit, plant.stations) == ("min", STATIONS)


def test_a_station_is_not_taken_for_a_total(tmp_path):
    assert load(tmp_path, CLEAN + "Oven,10,1,4.5,3.5,5,1,0\n").names[2] == "Oven"
    assert load(tmp_path, CLEAN + "Totalizer,9,1,4.5,3.5,5,1,0\n").names[2] == "Totalizer"
    assert load(tmp_path, CLEAN + ",9,1,4.5,3.5,5,1,0\n").names[2] == "W3"


def test_check_shows_what_was_read(cli, tmp_path):
    load(tmp_path, FORMS["header units"])
    shown = cli("check", tmp_path / "plant.csv", "--agvs", 1, "--time-unit", "min").out
    assert "Lathe 6 (2 phases) 1.5 1 3 10 0.1 -" in " ".join(shown.split())


def test_a_column_that_is_not_read(tmp_path):
    with pytest.warns(lpagv.LpagvWarning, match='"Set-up" is not read'):
        load(tmp_path, CLEAN.replace("reward", "Set-up"))
    with pytest.raises(lpagv.InputError, match=r'"rewrd" is not known. Did you mean "reward"'):
        load(tmp_path, CLEAN.replace("reward", "rewrd"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            edit(CLEAN, ("1.5", '"1,500"'), ("2.5", '"2,5"')),
            r'cell D2 \(station "Lathe", delivery_time\): "1,500" is ambiguous',
        ),
        (edit(GERMAN, ("1,5", "1.500"), ("2,5", "2.5")), "cell D2.*may mean 1.5 or 1500"),
        (edit(CLEAN, ("1.5", "1:30")), "cell D2.*hours or minutes"),
        (edit(CLEAN, ("1.5", "1,5")), "row 2 has more cells"),
        (edit(CLEAN, ("1.5", "90 s")), "has no unit, but other cells have"),
        (edit(CLEAN, ("1.5", ""), ("2.5", "#REF!")), "(?s)cell D2.*empty.*cell E3.*not a number"),
        (edit(CLEAN, ("return_time", "return_time (weeks)")), "the unit in its header"),
        (edit(CLEAN, ("holding_cost", "holding_cost (per shift)")), "counts per .shift.*--per"),
        (edit(CLEAN, ("holding_cost", "holding_cost (%)")), "per part and unit of time"),
        (edit(CLEAN, ("reward", "Reward (EUR/h)")), "reward is given per part"),
        (edit(CLEAN, ("reward", "Reward (EUR pro h)")), "reward is given per part"),
        (edit(CLEAN, ("reward", "Reward (EUR pro 100 Teile)")), "reward is given per part"),
        (edit(CLEAN, ("reward", "Reward (per 100 parts)")), "reward is given per part"),
        ("Machine,Cycle,Travel,Return,Buffer\nA,6,1,1,2\n", "delivery_time is missing"),
        (edit(CLEAN, ("buffer", "reward")), "(?s)two columns hold reward.*buffer is missing"),
        (edit(CLEAN, ("Mill", "Lathe")), "duplicate"),
        (CLEAN.splitlines()[0], "no station"),
        ("a,b\n1,2\n", "no header"),
    ],
)
def test_faults_name_their_cell(tmp_path, text, said):
    with pytest.raises(lpagv.InputError, match=said):
        load(tmp_path, text, time_unit=None)


def workbook(file, formats=(), **cells):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    sheet.append(["Hall 3"])
    sheet.append([])
    sheet.append([None, *CLEAN.splitlines()[0].split(",")])
    sheet.append([None, "Lathe", 6, 2.0, datetime.time(0, 1, 30), 1, 3, 10, 0.1])
    sheet.append([None, "Mill", "4", 1, 3, datetime.timedelta(seconds=150), 2.0, "1200,5", 0.25])
    for cell, value in cells.items():
        sheet[cell] = value
    for cell, number_format in formats:
        sheet[cell].number_format = number_format
    book.save(file)
    return file


def test_a_workbook(tmp_path):
    assert lpagv.load(workbook(tmp_path / "plant.xlsx"), agvs=2, time_unit="min").stations == STATIONS


def test_a_workbook_means_what_it_shows(tmp_path):
    formats = {"F4": '0 "s"', "E5": r"0.00\ \h", "I4": '0.00" €/h"', "H4": '0.00 "€"', "G4": '0 "pcs"'}
    file = workbook(tmp_path / "plant.xlsx", formats.items(), F4=60, E5=0.05, I4=6)
    assert lpagv.load(file, agvs=2, time_unit="min").stations == STATIONS
    file = workbook(file, [("I4", '0 "EUR pro h"')], I4=6)
    assert lpagv.load(file, agvs=2, time_unit="min").stations == STATIONS
    typed = {"formats": [("E4", "h:mm")], "E4": datetime.time(1, 30)}
    with pytest.raises(lpagv.InputError, match=r'cell E4.*"1:30" is ambiguous'):
        lpagv.load(workbook(file, **typed), agvs=2, time_unit="min")
    assert (
        lpagv.load(workbook(file, **typed, E3="Delivery (mm:ss)"), agvs=2, time_unit="min").stations
        == STATIONS
    )


@pytest.mark.parametrize(
    ("value", "said"), [("=5*2", "formula with no result"), (datetime.date(2026, 5, 1), "a date")]
)
def test_faults_in_a_workbook(tmp_path, value, said):
    with pytest.raises(lpagv.InputError, match=f'sheet "Data": cell H4.*{said}'):
        lpagv.load(workbook(tmp_path / "plant.xlsx", H4=value), agvs=2, time_unit="min")


def test_limits(tmp_path):
    with pytest.raises(lpagv.LimitError, match="10,000 rows"):
        load(tmp_path, CLEAN + "Mill,4,1,3,2.5,2,4,0\n" * 20_000)


def test_templates_are_the_starter_plant(cli, tmp_path):
    plants = []
    for ending in ("toml", "csv", "xlsx"):
        assert cli("init", tmp_path / f"plant.{ending}").code == 0
        plants.append(lpagv.load(tmp_path / f"plant.{ending}", agvs=2).stations)
    assert plants[0] == plants[1] == plants[2]
    assert "--agvs" in cli("solve", tmp_path / "plant.xlsx").err
    assert cli("batch", tmp_path, "--agvs", 1, "--out", tmp_path / "out", "--json").json["cases"] == 3


def with_samples(folder, log, keys='column = "seconds"'):
    (folder / "log.csv").write_text(log)
    text = (ROOT / "scenarios" / "machining-cell.toml").read_text()
    (folder / "plant.toml").write_text(text.replace("= 6.0", f'= {{ samples = "log.csv", {keys} }}'))
    return folder / "plant.toml"


TIMES = [90.5, 400, 200, 310, 620]


@pytest.mark.parametrize(
    ("log", "keys"),
    [
        ("part,seconds\n" + "".join(f"{i},{t}\n" for i, t in enumerate(TIMES)), 'column = "seconds"'),
        (
            "Saw log\n\nSECONDS\n" + "".join(f"{t}\n".replace(".", ",") for t in TIMES) + "n/a\n",
            'column = "seconds"',
        ),
        ("day;Cycle (s)\n" + "".join(f"Mon;{t}\n" for t in TIMES) + "Total;1620.5", 'column = "cycle"'),
        ("cycle\n" + "".join(f"{t}\n" for t in TIMES), 'unit = "s"'),
        ("CycleTimeSec\n" + "".join(f"{t}\n" for t in TIMES), 'column = "CycleTimeSec"'),
        ("Line D\n" + "".join(f"{t / 60}\n" for t in TIMES), 'column = "Line D"'),
        (
            "part,s\n" + "".join(f"1,{t}\n" for t in TIMES) + "Mean,324\nStd dev,99\nMax,620\nCount,5\n",
            'column = "s"',
        ),
        ("cycle\n" + "".join(f"{datetime.timedelta(seconds=t)}\n" for t in TIMES), 'column = "cycle"'),
    ],
)
def test_samples_are_fitted(cli, tmp_path, log, keys):
    file = with_samples(tmp_path, log, keys)
    (fit,) = cli("check", file, "--json").json["fits"]
    cv = statistics.stdev(TIMES) / statistics.mean(TIMES)
    assert (fit["mean"], fit["measured_cv"]) == pytest.approx((statistics.mean(TIMES) / 60, cv))
    assert fit["phases"] == 3 and "0.62       0.58" in cli("check", file).out


@pytest.mark.parametrize(
    ("log", "code", "said"),
    [
        ("seconds\n1\n1\n1\n900\n", 0, "No Erlang time varies more"),
        ("seconds\n60\n61\n", 0, "Raise max_phases"),
        ("seconds\n60\n-1\nfast\n", 2, "cell A4"),
        ("seconds\n60\n", 2, "at least 2"),
        ("id,secnds\n1,60\n", 2, 'Did you mean "secnds"?'),
    ],
)
def test_samples_that_need_a_word(cli, tmp_path, log, code, said):
    ran = cli("check", with_samples(tmp_path, log))
    assert ran.code == code and said in ran.err and 'station "Lathe"' in ran.err
