"""A file past a limit is refused, and nothing past a limit is dropped."""

import struct
import zipfile

import openpyxl
import pytest
from clean_plant import FLOWS, LOADS, hourly, load, written
from test_misread_tables import rewritten
from workbooks import ods_cell, ods_file, ods_row, write_workbook

import lpagv
from lpagv.readers.tables import workbooks

TOO_LARGE = "past the limit of 1,048,576 rows, 1,000 columns or 50,000,000 cells"


def refuse(file, said=TOO_LARGE):
    with pytest.raises(lpagv.LimitError, match=said):
        load(file)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_row_after_a_gap_that_crosses_the_limit(tmp_path, encoding, line_end):
    lines = LOADS + "\n" * 1_100_000 + "Säge,Dock,8"
    (file := tmp_path / "loads.csv").write_bytes(lines.replace("\n", line_end).encode(encoding))
    refuse(file)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_too_many_columns(tmp_path, separator):
    rows = (separator.join(["A", *["1"] * count]) for count in (3, 3, 3, 3, 3, 1000))
    refuse(written(tmp_path, "\n".join([separator.join("ABCD"), *rows])))


def test_blanks_past_the_limits_do_not_count(tmp_path):
    assert hourly(load(written(tmp_path, LOADS.replace("\n", "," * 2000 + "\n") + ",,\n" * 600_000))) == FLOWS
    file = write_workbook(tmp_path / "book.xlsx", {"Data": LOADS})
    formatted = b'<row r="600000"><c r="XFD600000" s="0"/></row></sheetData>'
    assert hourly(load(rewritten(file, (b"</sheetData>", formatted)))) == FLOWS


def test_a_far_cell_in_xlsx(tmp_path):
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "book.xlsx")
    refuse(tmp_path / "book.xlsx")


def test_a_merge_over_a_whole_sheet_takes_no_memory(tmp_path):
    file = write_workbook(tmp_path / "book.xlsx", {"Data": LOADS})
    merge = b'</sheetData><mergeCells><mergeCell ref="E1:XFD1048576"/></mergeCells>'
    assert hourly(load(rewritten(file, (b"</sheetData>", merge)))) == FLOWS


def row_of(*cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}</table:table-row>'


def repeated(value, count):
    return ods_cell(value, f'table:number-columns-repeated="{count}"')


@pytest.mark.parametrize(
    "rows",
    [
        row_of(ods_cell(None), repeats=1_100_000) + ods_row([1]),
        row_of(ods_cell(1), repeats=999_999_999_999),
        row_of(repeated(1, 999_999_999)),
        row_of(repeated(None, 2000), ods_cell(1)),
        row_of(repeated(1, 900), repeats=400_000),
    ],
)
def test_repeats_in_ods(tmp_path, rows):
    refuse(ods_file(tmp_path / "book.ods", f'<table:table table:name="Data">{rows}</table:table>'))


@pytest.mark.parametrize("name", ["book.csv", "book.xls", "plant.toml"])
def test_too_many_bytes(tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(257 * 2**20)
    refuse(tmp_path / name, "past the limit of (256|4) MB")


def test_too_many_bytes_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "_MOST_UNPACKED", 1)
    file = write_workbook(tmp_path / "book.xlsx", {"Data": LOADS})
    refuse(
        rewritten(file, (b"</sheetData>", b" " * 2**20 + b"</sheetData>")), "unpacked, it is past the limit"
    )


def test_too_many_entries(tmp_path):
    refuse(written(tmp_path, "[[stations]]\nbuffer = 1\n" * 501, "plant.toml"), "501 stations")
    flows = '{ from = "A", to = "B" },\n' * 10_001
    refuse(written(tmp_path, f'time_unit = "s"\nflows = [{flows}]', "plant.toml"), "10,001 flows")


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("From,To,Loads/h", "A{0},B{0},8", "10,001 flows"),
        ("Part,Route,Demand/h", "P{0},Store > Saw,8", "products"),
        ("Name,Processing,Delivery,Return,Buffer", "M{0},5,1,1,2", "10,000 rows"),
    ],
)
def test_too_many_rows_for_a_plant(tmp_path, header, row, said):
    refuse(written(tmp_path, "\n".join([header, *map(row.format, range(10_001))])), said)


def test_an_archive_that_understates_its_size(tmp_path):
    file = write_workbook(tmp_path / "book.xlsx", {"Data": LOADS})
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(5 * 2**20))
    file.write_bytes(file.read_bytes().replace(struct.pack("<I", 5 * 2**20), struct.pack("<I", 100)))
    with pytest.raises(lpagv.InputError, match="not a readable workbook"):
        load(file)
