"""A file past a limit is refused before it is parsed, and nothing past a limit is dropped."""

import struct
import zipfile

import openpyxl
import pytest
import xlrd
from clean_plant import FLOWS, LOADS, hourly, load, written
from test_misread_tables import rewritten
from workbooks import ENDINGS, ods_cell, ods_file, ods_row, write_workbook

import lpagv
from lpagv.plant import fields
from lpagv.readers import load as loading
from lpagv.readers import text
from lpagv.readers.tables import files
from lpagv.readers.tables.workbooks import ods


@pytest.fixture
def unparsed(monkeypatch):
    """Refuses a file with all parsers out of order."""
    parsers = [
        (files, "split_rows"),
        (openpyxl, "load_workbook"),
        (ods, "iterparse"),
        (text.tomllib, "loads"),
    ]
    for module, name in [*parsers, (xlrd.book.Book, "get_sheet")]:
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("it was parsed"))

    def refuse(file, said):
        with pytest.raises(lpagv.LimitError, match=said):
            load(file)

    return refuse


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_row_after_a_gap_that_crosses_the_limit(tmp_path, unparsed, encoding, line_end):
    lines = LOADS + "\n" * 600_000 + "Säge,Dock,8"
    (file := tmp_path / "loads.csv").write_bytes(lines.replace("\n", line_end).encode(encoding))
    unparsed(file, "row 600,004 is filled, and is past the limit of 500,000 rows")


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_too_many_columns(tmp_path, unparsed, separator):
    rows = (separator.join(["A", *["1"] * count]) for count in (3, 3, 3, 3, 3, 1000))
    unparsed(written(tmp_path, "\n".join([separator.join("ABCD"), *rows])), "1,000 columns")


def test_blanks_past_the_limits_do_not_count(tmp_path):
    assert hourly(load(written(tmp_path, LOADS.replace("\n", "," * 2000 + "\n") + ",,\n" * 600_000))) == FLOWS
    file = write_workbook(tmp_path / "book.xlsx", {"Data": LOADS})
    formatted = b'<row r="600000"><c r="XFD600000" s="0"/></row></sheetData>'
    assert hourly(load(rewritten(file, (b"</sheetData>", formatted)))) == FLOWS


@pytest.mark.parametrize(
    ("cell", "said"),
    [("A600000", "row 600,000"), ("ALM4", "1,000 columns"), ("ALL30000", "25,000,000 cells")],
)
def test_a_far_cell_in_xlsx(tmp_path, unparsed, cell, said):
    book = openpyxl.Workbook()
    book.active[cell] = 1
    book.save(tmp_path / "book.xlsx")
    unparsed(tmp_path / "book.xlsx", said)


def table(*rows):
    return f'<t:table t:name="Data">{"".join(rows)}</t:table>'


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([ods_row([None], 't:number-rows-repeated="600000"'), ods_row([1])], "row 600,001"),
        ([ods_row([1], 't:number-rows-repeated="999999999999"')], "500,000 rows"),
        (
            ["<t:table-row>", ods_cell(1, 't:number-columns-repeated="999999999"'), "</t:table-row>"],
            "1,000 columns",
        ),
        (
            [
                "<t:table-row>",
                ods_cell(None, 't:number-columns-repeated="2000"'),
                ods_cell(1),
                "</t:table-row>",
            ],
            "1,000 col",
        ),
    ],
)
def test_repeats_in_ods(tmp_path, unparsed, rows, said):
    unparsed(ods_file(tmp_path / "book.ods", table(*rows)), said)


def test_repeats_that_multiply(tmp_path):
    cells = ods_cell(1, 't:number-columns-repeated="900"')
    row = f'<t:table-row t:number-rows-repeated="400000">{cells}</t:table-row>'
    with pytest.raises(lpagv.LimitError, match="25,000,000 cells"):
        load(ods_file(tmp_path / "book.ods", table(row)))


@pytest.mark.parametrize("ending", ENDINGS)
def test_too_many_sheets(tmp_path, unparsed, ending):
    unparsed(write_workbook(tmp_path / f"book.{ending}", {f"S{n}": "a" for n in range(1001)}), "1,000 sheets")


@pytest.mark.parametrize("name", ["book.csv", "book.xls", "plant.toml"])
def test_too_many_bytes(tmp_path, unparsed, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(17 * 2**20)
    unparsed(tmp_path / name, "past the limit of (16|4) MB")


def test_too_many_entries_in_toml(tmp_path, unparsed):
    unparsed(written(tmp_path, "[[stations]]\nbuffer = 1\n" * 501, "plant.toml"), "501 stations")
    flows = '{ from = "A", to = "B" },\n' * 10_001
    unparsed(written(tmp_path, f"flows = [{flows}]", "plant.toml"), "10,001 flows")


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("From,To,Loads/h", "A{0},B{0},8", "flows"),
        ("Part,Route,Demand/h", "P{0},Store > Saw,8", "products"),
        ("Name,Processing,Delivery,Return,Buffer", "M{0},5,1,1,2", "10,000 rows"),
    ],
)
def test_a_large_file_is_refused_by_its_first_rows(tmp_path, header, row, said):
    file = written(tmp_path, "\n".join([header, *map(row.format, range(100_000))]))
    with pytest.raises(lpagv.LimitError, match=f"{said}.*first rows"):
        load(file)


@pytest.mark.parametrize("ending", ENDINGS)
def test_so_is_a_large_workbook_and_one_within_the_limits_is_read_whole(tmp_path, monkeypatch, ending):
    for module in (files, loading):
        monkeypatch.setattr(module, "TRIAL_BYTES", 100)
    monkeypatch.setattr(files, "_TRIAL_ROWS", 20)
    monkeypatch.setattr(fields, "MAX_FLOWS", 10)
    many = LOADS + "".join(f"Store,P{number},1\n" for number in range(40))
    with pytest.raises(lpagv.LimitError, match=r"19 flows.*first rows"):
        load(write_workbook(tmp_path / f"many.{ending}", {"Data": many}))
    few = write_workbook(tmp_path / f"few.{ending}", {"Data": LOADS + "Store,Saw,1\n" * 40})
    assert hourly(load(few)) == pytest.approx(FLOWS | {("Store", "Saw"): 48})


def test_a_large_file_within_the_limits_is_read_whole(tmp_path):
    file = written(tmp_path, LOADS + "Store,Saw,1\n" * 25_000)
    assert hourly(load(file)) == pytest.approx(FLOWS | {("Store", "Saw"): 25_008})


def test_an_archive_that_understates_its_size(tmp_path, unparsed):
    file = write_workbook(tmp_path / "book.xlsx", {"Data": LOADS})
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(5 * 2**20))
    file.write_bytes(file.read_bytes().replace(struct.pack("<I", 5 * 2**20), struct.pack("<I", 100)))
    with pytest.raises(lpagv.InputError, match="not a readable workbook"):
        load(file)
