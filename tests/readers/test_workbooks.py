"""What only workbooks have: merged, covered and hidden cells, number formats, escapes and many sheets."""

import zipfile
from itertools import product

import openpyxl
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
    trips,
    warned,
    written,
)
from test_misread_tables import rewritten
from workbooks import ENDINGS, Page, ods_cell, ods_file, ods_row, write_workbook

import lpagv
from lpagv.output.report import workbook as report_workbook
from lpagv.output.table import Column, Table
from lpagv.output.text.words import percent


@pytest.fixture(params=ENDINGS)
def book(request, tmp_path):
    def write(*page, **sheets):
        return write_workbook(tmp_path / f"book.{request.param}", sheets or {"Data": Page(*page)})

    return write


HEADER = "From,To,Loads per hour\n"
MERGED_LOADS = {
    "a title and a note": ("Hall 3,,\n" + LOADS + "Source: the ERP system,,\n", "A1:C1 A5:C5"),
    "wide columns": (
        "From,,To,,Loads per hour,\nStore,,Saw,,8,\nSaw,,Dock,,8,\n",
        " ".join(f"{a}{n}:{b}{n}" for a, b in ("AB", "CD", "EF") for n in (1, 2, 3)),
    ),
    "tall rows": (HEADER + "Store,Saw,8\n,,\nSaw,Dock,8\n,,\n", "A2:A3 B2:B3 C2:C3 A4:A5 B4:B5 C4:C5"),
    "one flow, two parts": (
        "From,To,Loads per hour,Part\nStore,Saw,8,Shaft\n,,,Disc\nSaw,Dock,8,Shaft\n",
        "A2:A3 B2:B3 C2:C3",
    ),
    "old values underneath": (HEADER + "Store,Saw,8\nYard,Oven,99\nSaw,Dock,8\n", "A2:A3 B2:B3 C2:C3"),
    "a subtotal beside its origin": (HEADER + "Store,Saw,8\n,Subtotal,8\nSaw,Dock,8\n", "A2:A3"),
    "a unit under its header": ("From,To,Loads\n,,per hour\nStore,Saw,8\nSaw,Dock,8\n", "A1:A2 B1:B2"),
    "a group of headers": ("Route,,Loads per hour\nFrom,To,\nStore,Saw,8\nSaw,Dock,8\n", "A1:B1 C1:C2"),
    "one header above": (",,Loads per hour\nFrom,To,\nStore,Saw,8\nSaw,Dock,8\n", "C1:C2"),
    "a framed matrix": (
        "Loads per hour,,To,,\n,,Store,Saw,Dock\nFrom,Store,,8,\n,Saw,,,8\n,Dock,,,\n",
        "A1:B2 C1:E1 A3:A5",
    ),
    "a tall corner": ("Loads per hour,To,,\n,Store,Saw,Dock\nStore,,8,\nSaw,,,8\nDock,,,\n", "A1:A2 B1:D1"),
    "merged zeros": ("Loads/h,Store,Saw,Dock\nStore,0,8,0\nSaw,0,,8\nDock,0,,\n", "B3:C3 B4:D4"),
}


@pytest.mark.parametrize("form", MERGED_LOADS)
def test_merged_cells_in_a_chart(book, form):
    assert hourly(load(book(*MERGED_LOADS[form]))) == FLOWS


def test_merged_places_fill_down(book):
    with warned() as texts:
        plant = load(book(HEADER + "Store,Saw,8\n,Dock,2\nSaw,,8\n", "A2:A3 B3:B4"))
    assert hourly(plant) == FLOWS | {("Store", "Dock"): 2} and texts == []


@pytest.mark.parametrize(
    ("text", "merged"),
    [
        (HEADER + "Store,Saw,16\nSaw,Dock,\n", "C2:C3"),
        ("Loads/h,Store,Saw,Dock\nStore,,16,\nSaw,,,8\nDock,,,\n", "C2:D2"),
        ("Part,Route,Demand per hour\nShaft,Store > Saw,6\nDisc,Saw > Dock,\n", "C2:C3"),
    ],
)
def test_merged_loads_may_be_a_total(book, text, merged):
    with pytest.raises(lpagv.InputError, match=f"cells {merged} are merged.*of each, or the total"):
        load(book(text, merged))


def test_a_place_with_two_rows_of_figures(book):
    with pytest.raises(lpagv.InputError, match=r"A2:A3 are merged.*several rows"):
        load(book("Loads/h,Store,Saw,Dock\nStore,,8,\n,,60,\nSaw,,,8\nDock,,,\n", "A2:A3"))


def test_merged_distances_hold_for_each(book):
    text = "Distance (m),Store,Saw,Dock\nStore,,60,\nSaw,150,,90\nDock,,,\n"
    plant = load(FAULTS / "loads.csv", travel=book(text, "C2:D2 B3:B4"))
    assert trips(plant) == TRIPS | {("Store", "Dock"): 60, ("Saw", "Store"): 150}


def test_merged_cells_in_a_machine_list(book):
    text = "Machine,Cycle time (s),,Quantity,Remark\n,Mean,SD,,\nSaw,120,30,2,old\n,,,,slow\nDock,60,,,\n"
    file = book(text, "A1:A2 B1:C1 D1:D2 E1:E2 A3:A4 B3:B4 C3:C5 D3:D5")
    stations = load(FAULTS / "loads.csv", stations=file).stations
    read = [(s.name, s.processing_time.mean, s.processing_time.described_cv, s.machines) for s in stations]
    assert read == [("Saw", 2, 0.25, 2), ("Dock", 1, 0.5, 2)]


def test_merged_cells_in_a_star(book):
    text = "Name,Times (s),,,Buffer\n,Processing,Delivery,Return,\nSaw,300,60,,2\nMill,200,50,40,\n"
    saw, mill = lpagv.load(book(text, "A1:A2 B1:D1 E1:E2 C3:D3 E3:E4"), agvs=1, time_unit="min").stations
    assert (saw.processing_time.mean, saw.delivery_time.mean, saw.return_time.mean, mill.buffer) == (
        5,
        1,
        1,
        2,
    )


def test_a_demand_merged_over_its_product_s_steps(book):
    text = "Part,Step,Machine,Time (min),Demand per hour\nShaft,1,Store,,6\n,2,Saw,5,\n,3,Dock,,\n"
    (product,) = load(book(text, "A2:A4 E2:E4")).products
    assert (product.route, product.rate) == (("Store", "Saw", "Dock"), 0.1)


def test_merged_cells_in_a_log(book, tmp_path):
    text = "Machine,Start,,End,\nSaw,2031-05-06,23:50,2031-05-07,00:10\n,,08:00,2031-05-06,08:40\n"
    file = book(text, "B1:C1 D1:E1 A2:A3 B2:B3")
    scenario = (FAULTS / "afternoon.toml").read_text()
    keys = f'"{file.name}", where = {{ machine = "Saw" }}'
    plant = lpagv.load(written(tmp_path, scenario.replace('"afternoon.csv"', keys), "plant.toml"))
    assert plant.stations[0].processing_time.mean == 30


def test_hidden_loads_are_asked_about(book):
    file = book(
        Loads=Page(LOADS, hidden_rows=(3,), hidden_columns=(3, 5)), Notes=Page("a\nb", hidden_rows=(1,))
    )
    assert asked(file) == {"hidden": ("skip", "count")}
    assert hourly(load(file, hidden="count")) == FLOWS
    assert hourly(load(file, hidden="skip")) == {("Store", "Saw"): 8}
    file = book(Loads=Page(matrix("Loads/h"), hidden_columns=(4,)), Trips=Page(METRES, hidden_rows=(2,)))
    assert list(asked(file, travel=None)) == ["hidden"]
    plant = load(file, travel=None, hidden="skip")
    assert (hourly(plant), trips(plant)) == ({("Store", "Saw"): 8}, TRIPS)


def test_a_hidden_sheet_is_not_read(book):
    file = book(New=LOADS, Old=Page(LOADS.replace("8", "9"), is_hidden=True))
    assert hourly(load(file)) == FLOWS
    with pytest.raises(lpagv.InputError, match='"Old" is hidden'):
        load(file, sheet="Old")


def test_sheets_after_the_hundredth(book):
    assert hourly(load(book(**{f"Note {n}": "nothing" for n in range(120)}, Loads=LOADS))) == FLOWS


def test_rows_after_a_gap(book):
    assert hourly(load(book(LOADS.replace("\nSaw", "\n" * 300 + "Saw")))) == FLOWS
    assert hourly(load(book(matrix("Loads/h").replace("\nSaw", "\n" * 300 + "Saw")))) == FLOWS


def test_repeated_cells_and_rows(tmp_path):
    twice = 'table:number-columns-repeated="2"'
    rows = [
        ods_row(["Loads per hour", "Store", "Saw", "Dock"]),
        ods_row([None], 'table:number-rows-repeated="7"'),
        f"<table:table-row>{ods_cell('Store')}{ods_cell(None)}{ods_cell(4, twice)}</table:table-row>",
        f"<table:table-row>{ods_cell('Saw')}{ods_cell(None, twice)}{ods_cell(8)}</table:table-row>",
        ods_row(["Dock", 1], 'table:number-rows-repeated="3"'),
    ]
    file = ods_file(tmp_path / "book.ods", f'<table:table table:name="Data">{"".join(rows)}</table:table>')
    assert hourly(load(file)) == {
        ("Store", "Saw"): 4,
        ("Store", "Dock"): 4,
        ("Saw", "Dock"): 8,
        ("Dock", "Store"): 3,
    }


# The sheets of a workbook that LibreOffice saved in all three forms, each with one trip: its seconds at 1 m/s.
FORMATS = {
    "fraction": 5400,  # 1.5 as # ?/?" h"
    "scientific": 90,
    "stopwatch": 90,  # mm:ss
    "long stopwatch": 5400,  # [mm]:ss
    "hidden hours": '"1:30" is ambiguous',  # typed as 1:30, stored as hours, and shown by mm:ss as 30:00
    "hidden day": '"25:30" is ambiguous',
    "hidden hours, settled": 90,
    "hours or minutes": '"1:30" is ambiguous',
    "hours": 5400,
    "minutes": 120,
    "scaled": 60,  # 0.00," km"
    "scaled twice": 60,
    "scaled and rounded": 60,
    "unit first": 60,
    "scaled by the header": 60,
    "scaled with no unit": "holds 6000, but its number format shows 6",
    "thousands": 6000,  # 0.0,"k"
    "grouped": 6000,
    "spliced": "holds 605, but its number format shows another",  # 0"."0
    "condition met": 1500,  # [>=1000]0.0," km";0" m"
    "condition not met": 60,
    "signs": 60,
    "feet": 30.48,
    "forints": "forints",
    "forints as currency": 100,
    "failed": '"#DIV/0!" is a spreadsheet\'s error',
}


@pytest.mark.parametrize(
    ("ending", "sheet"),
    [
        *product(("xlsx", "xls"), FORMATS),
        *product(["ods"], ("stopwatch", "long stopwatch", "hours", "failed")),
    ],
)
def test_number_formats(ending, sheet):
    def seconds():
        plan = lpagv.layout(FAULTS / f"formats.{ending}", "A", speed=1, two_way=True, sheet=sheet)
        return plan.station_rows[0].delivery_time

    if isinstance(FORMATS[sheet], str):
        with pytest.raises(lpagv.InputError, match=f"cell C2.*{FORMATS[sheet]}"):
            seconds()
    else:
        assert seconds() == pytest.approx(FORMATS[sheet], rel=1e-12)


def test_forints_are_money(tmp_path):
    page = Page(
        "Name,Processing,Delivery,Return,Buffer,Reward\nSaw,5,1,1,2,500\n", formats={"F2": '#,##0" Ft"'}
    )
    assert (
        lpagv.load(write_workbook(tmp_path / "star.xlsx", {"Star": page}), agvs=1).stations[0].reward == 500
    )


@pytest.mark.parametrize(
    ("stored", "name"),
    [("Saw_x000D_\n", "Saw"), ("Band_x000D__x000A_saw", "Band saw")],
)
def test_escapes_in_names(tmp_path, stored, name):
    file = write_workbook(tmp_path / "book.xlsx", {"Data": "From,To,Loads/h,m\nStore,NAME,8,60\n"})
    plant = load(rewritten(file, (b"NAME", stored.encode())), travel=None, two_way=True)
    assert hourly(plant) == {("Store", name): 8}


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#SPILL!"])
def test_error_values_in_workbooks(book, error):
    with pytest.raises(lpagv.InputError, match=f'cell B3: "{error}" is a spreadsheet'):
        load(FAULTS / "loads.csv", travel=book(METRES.replace("Dock,90", f"{error},90")))


def test_the_report_s_workbook_keeps_text_and_never_scans_its_cells(tmp_path, monkeypatch):
    scans = []
    worksheet = openpyxl.worksheet.worksheet.Worksheet
    last_row = worksheet.max_row.fget
    monkeypatch.setattr(worksheet, "max_row", property(lambda sheet: scans.append(1) or last_row(sheet)))

    def scans_for(rows):
        scans.clear()
        table = Table(
            [Column.of_text("From", ["=_x0041_"] * rows), Column("Busy", [0.5] * rows, percent)], "Flows"
        )
        report_workbook.write_workbook(tmp_path / "report.xlsx", {"Plant": ["One line."] * rows}, [table])
        return len(scans)

    assert scans_for(3) == scans_for(300)
    name, share = openpyxl.load_workbook(tmp_path / "report.xlsx")["Flows"][301]
    archive = zipfile.ZipFile(tmp_path / "report.xlsx")
    assert (name.data_type, share.value, share.number_format) == ("s", 0.5, "0.0%")
    assert b">=_x005F_x0041_<" in b"".join(map(archive.read, archive.namelist()))
