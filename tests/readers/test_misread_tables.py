"""Station tables that are easy to misread: workbooks, code pages and columns."""

import datetime
import re
import zipfile

import highspy
import openpyxl
import pytest
from clean_plant import noted
from short_tables import HEADER, NAMES, tables
from support import EXPECTED, ROOT, SMALL, path

import lpagv
from lpagv.readers.study import read_study
from lpagv.readers.text import decode

FAULTS = ROOT / "tests" / "faults"
SECOND = 1 / 86400


def rewritten(file, *changes):
    with zipfile.ZipFile(file) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    for pattern, new in changes:
        assert any(re.search(pattern, part) for part in parts.values())
        parts = {name: re.sub(pattern, new, part) for name, part in parts.items()}
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file


def book(folder, value, number_format="General", name="Lathe"):
    """One station, whose delivery time is `value`. A number as the format is a built-in one."""
    made = openpyxl.Workbook()
    made.active.append(["Name", "Processing time (s)", "Delivery time (s)", "Return time (s)", "Buffer"])
    made.active.append([name, 360, value, 60, 2])
    built_in = isinstance(number_format, int)
    made.active["C2"].number_format = "0.00" if built_in else number_format
    made.save(file := folder / "plant.xlsx")
    return rewritten(file, (b'numFmtId="2"', b'numFmtId="%d"' % number_format)) if built_in else file


def delivery(file):
    return lpagv.load(file, agvs=1).stations[0].delivery_time.mean


@pytest.mark.parametrize(
    ("name", "seconds"), [("japanese-time", 90), ("minutes-format", 120), ("strict", 90)]
)
def test_workbooks(name, seconds):
    assert delivery(FAULTS / f"{name}.xlsx") == seconds


@pytest.mark.parametrize(
    ("name", "said"),
    [("uncalculated", "cell G2.*formula with no result"), ("japanese-date", "cell C2.*a date")],
)
def test_refused_workbooks(cli, name, said):
    ran = cli("check", FAULTS / f"{name}.xlsx", "--agvs", 1)
    assert ran.code == 2 and re.search(said, ran.err)


@pytest.mark.parametrize(
    "number_format",
    [
        *(19, 21, 32, 33, 34, 35, 45, 46, 47, 52, 53, 55, 56, 76, 78, 79, 80),
        '[m]" min"',
        "[S]",
        '[h]" hours"',
        '[h]"h "mm"m"',
        '[h]:mm" h"',
        '"t = "[mm]:ss',
        "[ช]:นน:ทท",
        "[$-F400]h:mm:ss\\ AM/PM",
        'd" days "h:mm:ss',
    ],
)
def test_time_formats(tmp_path, number_format):
    assert delivery(book(tmp_path, 120 * SECOND, number_format)) == 120


@pytest.mark.parametrize(
    "number_format",
    [*range(14, 18), 22, *range(27, 37), *range(50, 59), *range(71, 75), 77, 81, "[$-411]ggge", "ว/ด/ปปปป"],
)
def test_date_formats(tmp_path, number_format):
    with pytest.raises(lpagv.InputError, match=r"cell C2.*a date"):
        delivery(book(tmp_path, 46024, number_format))


@pytest.mark.parametrize(
    "number_format", [59, 62, 11, "[Red]0.0;-0.0", '0 "s"', "0.0_s", "#,##0.00\\ [$€-407]"]
)
def test_number_formats(tmp_path, number_format):
    assert delivery(book(tmp_path, 90, number_format)) == 90


@pytest.mark.parametrize("number_format", [20, 75, "[h]:mm", "mm:ss", '[h]:mm" mins"'])
def test_hours_that_may_be_minutes(tmp_path, number_format):
    with pytest.raises(lpagv.InputError, match='"1:30" is ambiguous'):
        delivery(book(tmp_path, datetime.time(1, 30), number_format))


@pytest.mark.parametrize("stored", [b"00:01:29.99999999999999", b"PT0H1M29.9999999S", b"1899-12-31T00:01:30"])
def test_strict_times(tmp_path, stored):
    strict = (rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", rb"purl.oclc.org/ooxml/\1")
    file = rewritten(book(tmp_path, 7, 21), (b't="n"><v>7<', b't="d"><v>%b<' % stored), strict)
    assert delivery(file) == 90


def test_formulas(tmp_path):
    empty = rb"<v ?/>|<v></v>"
    assert delivery(rewritten(book(tmp_path, "=45*2"), (empty, b"<v>90</v>"))) == 90
    for file, cell in [
        (lambda: book(tmp_path, "=1/960", 21), "C2"),
        (lambda: book(tmp_path, 9, name="=B9"), "A2"),
    ]:
        with pytest.raises(lpagv.InputError, match=f"cell {cell}.*no result"):
            delivery(rewritten(file(), (empty, b"<v>0</v>")))
    calculated = rewritten(book(tmp_path, 9, name="=B9"), (empty, b"<v>0</v>"), (b'fullCalcOnLoad="1"', b""))
    assert lpagv.load(calculated, agvs=1).names == ("0",)


def test_gbk(cli):
    ran = cli("check", FAULTS / "gbk.csv", "--agvs", 1)
    assert "read as gb18030" in ran.err and "--encoding" in ran.err
    assert lpagv.load(FAULTS / "gbk.csv", agvs=1).names == ("车床一号", "铣床二号", "磨床三号")
    assert cli("check", FAULTS / "gbk.csv", "--agvs", 1, "--encoding", "gbk").err == ""


@pytest.mark.parametrize("encoding", NAMES)
def test_six_names_tell_the_code_page(encoding):
    for text in list(tables(encoding))[-12:]:
        assert decode(text.encode(encoding), FAULTS) == text


@pytest.mark.parametrize(
    ("name", "saved", "told"),
    [
        ("车床", "gbk", "gbk"),
        ("Печь", "koi8-r", "koi8-r"),
        ("Fräse", "utf-8", "gbk"),
        ("Печь", "utf-8", "cp1251"),
    ],
)
def test_the_encoding_option(tmp_path, name, saved, told):
    (tmp_path / "plant.csv").write_bytes(f"{HEADER}{name},6,1,1,2\n".encode(saved))
    assert lpagv.load(tmp_path / "plant.csv", agvs=1, encoding=told).names == (name,)
    assert read_study([tmp_path], agvs=1, encoding=told).bases[0].scenario.names == (name,)


@pytest.mark.parametrize(
    ("told", "said"), [("klingon", "is unknown"), ("hex", "is unknown"), ("ascii", "line 2")]
)
def test_a_wrong_encoding(cli, told, said):
    ran = cli("check", FAULTS / "gbk.csv", "--agvs", 1, "--encoding", told)
    assert ran.code == 2 and said in ran.err


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1252", "Høvl Fräse Öfen Größe Fundição"), ("cp932", "組立 旋盤 倉庫 出荷 検査 プレス 第1工場")],
)
def test_one_german_or_japanese_name_is_enough(encoding, names):
    for text in (f"{HEADER}{name},6,1,1,2" for name in names.split()):
        assert decode(text.encode(encoding), FAULTS) == text


def test_a_name_far_down_a_file():
    text = HEADER + "Saw,6,1,1,2\n" * 50_000 + "旋盤,6,1,1,2"
    assert decode(text.encode("cp932"), FAULTS) == text


def test_stated_deviations(cli):
    command = ("check", FAULTS / "machines-with-sd.csv", "--agvs", 1, "--json")
    ran = cli(*command)
    fits = [(fit["station"], fit["measured_cv"], fit["fitted_cv"]) for fit in ran.json["fits"]]
    assert fits == [("Saw", 0.1, 0.5), ("Press", 0.1, 0.5)] and "--max-phases 100" in ran.err
    ran = cli(*command, "--max-phases", 100)
    assert [fit["phases"] for fit in ran.json["fits"]] == [100, 100] and ran.err == ""


def station(folder, headers, cells):
    (folder / "plant.csv").write_text(
        f"Delivery (min);Return (min);Buffer;Processing time (min);{headers}\n1;1;2;5;{cells}\n",
        encoding="utf-8",
    )
    return lpagv.load(folder / "plant.csv", agvs=1).stations[0]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(
            (header, "0.5")
            for header in (
                "processing_std",
                "Std. dev.",
                "SD of processing time",
                "Processing time (SD)",
                "Processing sigma",
            )
        ),
        *(
            (header, "30")
            for header in ("Processing SD (s)", "Processing time (std dev, s)", "processing_stdev_s")
        ),
        *((header, "10") for header in ("Processing SD (%)", "CV (%)")),
        *(("Standard deviation", cell) for cell in ("30 s", "10%", "0:00:30")),
    ],
)
def test_words_for_a_deviation(tmp_path, header, cell):
    assert station(tmp_path, header, cell).processing_time.measured_cv == pytest.approx(0.1)


@pytest.mark.parametrize(
    "header", ["Machine", "Work Centre", "work_center", "Resource", "Machine ID", "Equipment name"]
)
def test_words_for_a_name(tmp_path, header):
    assert station(tmp_path, header, "Saw").name == "Saw"


def test_columns_that_give_way_are_named(tmp_path):
    assert station(tmp_path, "Machine ID;Machine name", "7;Saw").name == "Saw"
    assert '"Machine ID" is not read' in noted(tmp_path / "plant.csv")[1]
    assert station(tmp_path, "processing_sd;processing_phases", "1;2").processing_time.phases == 2
    assert "processing_sd): it is ignored" in noted(tmp_path / "plant.csv")[1]


def test_a_row_of_units_under_a_header_with_notes(tmp_path):
    header = "Processing (mean),Delivery (min),Return (min),Buffer (pcs),Holding cost (per h)"
    (tmp_path / "plant.csv").write_text(f"{header}\ns,min,-,-,h\n90,1,1,2,6\n")
    (own,) = lpagv.load(tmp_path / "plant.csv", agvs=1, time_unit="min").stations
    assert (own.processing_time.mean, own.holding_cost) == (1.5, 0.1)


def test_a_header_keeps_its_unit(tmp_path):
    assert station(tmp_path, "Min throughput (hourly)", "6").min_throughput == 0.1
    for header in ("Min throughput (shift)", "Holding cost (annual)", "Processing cv (s)", "Delivery SD (m)"):
        with pytest.raises(lpagv.InputError, match=f"{re.escape(header)}|--per"):
            station(tmp_path, header, "6")


@pytest.mark.parametrize(
    "command",
    [
        "check --encoding gbk",
        "check --max-phases 9",
        "check --time-limit 9",
        "size --agvs 2",
        "simulate --policy random-free --horizon 9 --max-memory 1GB",
        "decide --policy random-free --stock Saw=0 --method lp",
        "solve --method policy-iteration --no-cross-check",
    ],
)
def test_an_option_without_effect(cli, tmp_path, command):
    (tmp_path / "plant.csv").write_text(f"{HEADER}Saw,6,1,1,1\n")
    name, *options = command.split()
    ran = cli(name, tmp_path / "plant.csv", "--agvs", 1, *options)
    assert ran.code == 0 and f"{[word for word in options if word[0] == '-'][-1]} has no effect" in ran.err


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_export_as_a_minimum(cli, tmp_path, ending):
    file = tmp_path / f"plant.{ending}"
    assert "minus the gain" in cli("export", path(SMALL[0]), file, "--minimise").out
    assert "OBJSENSE" not in file.read_text()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(file))
    highs.run()
    assert -highs.getObjectiveValue() == pytest.approx(EXPECTED[SMALL[0]]["gain"], rel=1e-7)
