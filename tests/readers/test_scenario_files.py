"""Scenario files, right and wrong."""

import pytest

import lpagv

PLANT = """\
time_unit = "min"
agvs = 2
[[stations]]
name = "Lathe"
processing_time = 6
delivery_time = 1.5
return_time = 1.0
buffer = 3
"""


@pytest.fixture
def edited(tmp_path):
    def write(*changes):
        text = PLANT
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "cell.toml").write_text(text, encoding="utf-8")
        return tmp_path / "cell.toml"

    return write


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("buffer = 3", "buffer = 0", 'station "Lathe": buffer must be a whole number of at least 1, not 0'),
        ("buffer = 3", "buffer = 2.5", "buffer must be a whole number"),
        ("buffer = 3", "buffer = true", "not true"),
        ("buffer = 3", "bufer = 3", 'Did you mean "buffer"?'),
        ("buffer = 3", "", "buffer is missing"),
        ("buffer = 3", "buffer = 3\nholding_cost = -1", "holding_cost must be a finite number of at least 0"),
        ("buffer = 3", 'buffer = 3\nreward = "5"', "without quotes"),
        *[
            ("= 6", f"= {bad}", "processing_time must be")
            for bad in ("0", "-1", "inf", "nan", "[6]", '"six"')
        ],
        ("= 6", "= 1e-300", "another unit"),
        ("= 6", '= "6 weeks"', "the unit of processing_time must be one of"),
        ("= 6", "= { mean = 6, phases = 2, cv = 0.5 }", "Keep one"),
        ("= 6", "= { meen = 6 }", 'Did you mean "mean"?'),
        ("= 6", "= { mean = 6, phases = 0 }", "processing_time: phases must be"),
        ("= 1.5", "= 1,5", "a point for decimals"),
        ("agvs = 2", "", "agvs is missing"),
        ("agvs = 2", "agvs = 2\nformat = 5", "format 5 is newer"),
        ("[[stations]]", "[stations]", "double brackets"),
        ('"Lathe"', "7", "name must be text"),
        ("buffer = 3", "buffer = 3\n" + PLANT[PLANT.index("[[") :], "duplicate"),
    ],
)
def test_a_fault_is_named(cli, edited, old, new, said):
    ran = cli("solve", edited((old, new)), "--json")
    assert (ran.code, ran.out) == (2, "")
    assert "cell.toml: " in ran.err and said in ran.err


def test_all_faults_come_at_once(cli, edited):
    file = edited(("agvs = 2", "agvs = 0"), ("= 6", "= -6"), ("buffer = 3", "buffer = 0"))
    assert len(cli("check", file).err.splitlines()) == 3


def test_units_and_defaults(edited):
    plant = lpagv.load(
        edited(("= 1.5", '= "90 s"'), ("= 6", '= { mean = "0.1h", cv = 0.5 }'), ('name = "Lathe"', ""))
    )
    times = {"processing_time": lpagv.Time(6, 4), "delivery_time": 1.5, "return_time": 1}
    assert plant.stations == (lpagv.Station("W1", **times, buffer=3, reward=1, holding_cost=0),)
    assert plant.name == "cell"


def test_a_unit_needs_the_plants_unit(edited):
    with pytest.raises(lpagv.InputError, match="Set time_unit"):
        lpagv.load(edited(("= 1.5", '= "90 s"'), ('time_unit = "min"', "")))


@pytest.mark.parametrize(
    ("cv", "phases", "said"), [(0, 4, "max_phases"), (0.85, 1, "nearest"), (2, 1, "optimistic")]
)
def test_an_unmatched_cv_warns(edited, cv, phases, said):
    with pytest.warns(lpagv.LpagvWarning, match=said):
        plant = lpagv.load(edited(("= 6", f"= {{ mean = 6, cv = {cv} }}")))
    assert plant.stations[0].processing_time.phases == phases


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "旋盤"),
        ("utf-16", "旋盤"),
        ("utf-16-be", "旋盤"),
        ("cp932", "旋盤"),
        ("cp1252", "Fräse"),
    ],
)
def test_encodings(tmp_path, encoding, name, line_end):
    file = tmp_path / "cell.toml"
    file.write_bytes(PLANT.replace("Lathe", name).replace("\n", line_end).encode(encoding))
    assert lpagv.load(file).names == (name,)


def test_text_pasted_from_a_web_page(edited):
    plant = lpagv.load(
        edited(("agvs =", "agvs\xa0="), ("Lathe", "Fra\u0308se\xa01"), ('"min"', '"\uff4d\uff49\uff4e"'))
    )
    assert (plant.names, plant.time_unit) == (("Fräse 1",), "min")


def test_unreadable_files(cli, tmp_path):
    (tmp_path / "binary.toml").write_bytes(bytes(range(256)))
    for file, said in [("missing.toml", "cannot read"), ("binary.toml", "not a text file"), (".", "folder")]:
        ran = cli("solve", tmp_path / file)
        assert ran.code == 2 and said in ran.err


@pytest.mark.parametrize("change", [("buffer = 3", "buffer = 1000000000"), ("agvs = 2", "agvs = 100000")])
def test_limits(cli, edited, change):
    ran = cli("check", edited(change))
    assert ran.code == 4 and "the limit is" in ran.err


def test_objects_are_checked_like_files():
    with pytest.raises(lpagv.InputError, match=r"(?s)delivery_time.*buffer"):
        lpagv.Station("Lathe", processing_time=1, delivery_time=0, return_time=1, buffer=0)
