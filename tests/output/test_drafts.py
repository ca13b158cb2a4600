"""A draft keeps what was typed or dropped, means what the files meant, and puts each fault in its place."""

import random
import shutil
from dataclasses import replace

import openpyxl
import pytest
from support import ROOT

import lpagv
from lpagv import Draft
from lpagv.output.files.scenario import Written
from lpagv.readers.load import load_plant

DATA, FAULTS = ROOT / "scenarios" / "data", ROOT / "tests" / "faults"
TABLES = sorted(
    file for root in (DATA, FAULTS) for file in root.iterdir() if file.suffix in Draft.ENDINGS[:7]
)
CHART = [["From", "To", "Loads per hour", "Distance (m)"], ["A", "B", "6", "50"], ["B", "A", "3", "50"]]
VEHICLE = {"Speed": "1 m/s", "Handling time": "30 s"}


def typed(rows=CHART, title="Chart", draft=None):
    cells = {(row, column): text for row, texts in enumerate(rows) for column, text in enumerate(texts)}
    return (draft or Draft(VEHICLE)).with_table(title).with_cells(title, cells)


@pytest.fixture
def saved(tmp_path):
    def save(draft):
        draft.save(file := tmp_path / "draft.xlsx")
        return file

    return save


def meaning(file, **options):
    """As a plant, or else as trips. None where it is refused as both."""
    try:
        plant = load_plant(file, needs_fleet=False, **options).scenario
    except lpagv.LpagvError:
        try:
            return lpagv.layout(file).track.edges
        except lpagv.LpagvError:
            return None
    document = Written(replace(plant, name="plant"), file).document
    return {key: value for key, value in document.items() if key not in ("orders", "sheet")}, [
        (flow.offered, flow.loaded_time) for flow in plant.network.flows
    ]


@pytest.mark.parametrize("file", TABLES, ids=lambda file: file.name)
def test_a_copy_means_what_its_file_does(tmp_path, file):
    (tmp_path / "copy").mkdir()
    own = shutil.copy(file, tmp_path / f"draft{file.suffix}")
    Draft().with_file(own, tmp_path).save(copy := tmp_path / "copy" / "draft.xlsx")
    for options in ({}, {"speed": "1 m/s", "per": "8 h", "travel": FAULTS / "metres.csv"}):
        assert meaning(copy, **options) == meaning(own, **options)


@pytest.mark.parametrize("file", sorted((ROOT / "scenarios").glob("*.toml")), ids=lambda file: file.name)
def test_a_scenario_becomes_a_draft_of_the_same_plant(tmp_path, saved, file):
    direct, copied = lpagv.load(file), lpagv.review(saved(Draft().with_file(file, tmp_path))).scenario
    assert (copied.agvs, lpagv.check(copied).states) == (direct.agvs, lpagv.check(direct).states)
    assert lpagv.check(copied).flow_bound == pytest.approx(lpagv.check(direct).flow_bound, rel=1e-9)


def test_what_a_workbook_shows_and_hides_is_kept(tmp_path, saved):
    sheet = (book := openpyxl.Workbook()).active
    for row in (
        ["From", "To", "Loads per hour", "Time"],
        ["A", "B", 6, 1.234],
        ["B", "A", 3, 90],
        ["A", "B", 99, 1.234],
    ):
        sheet.append(row)
    sheet["D2"].number_format = sheet["D4"].number_format = '0.000 "min"'
    sheet["D3"].number_format = '0 "s"'
    sheet.row_dimensions[4].hidden = True
    book.save(file := tmp_path / "loads.xlsx")
    draft = Draft.open(saved(Draft().with_file(file, tmp_path)))
    (question,) = lpagv.review(saved(draft)).findings
    assert (question.setting, question.answers) == ("Hidden", {"skip": "skip", "count": "count"})
    draft = draft.with_settings({"Hidden": "skip"})
    retyped = typed(draft.texts("loads")[:3], draft=Draft())
    for same in (draft, draft.without_row("loads", 3), retyped):
        assert lpagv.review(saved(same)).workload == pytest.approx(0.1 * (1.234 + 1.5))


def test_a_decimal_comma_that_splits_a_row_is_refused_at_once(tmp_path):
    for header in ("From,To,Loads per hour", "Alpha,Beta,Gamma"):
        (file := tmp_path / "loads.csv").write_text(f"{header}\nA,B,6\nB,C,2,5\nC,A,1\n", encoding="utf-8")
        with pytest.raises(lpagv.InputError, match="more cells than the header"):
            Draft().with_file(file, tmp_path)


def test_any_text_stays_text(saved):
    texts = [
        "=1+1",
        "007",
        "1.10",
        "1.234",
        "+49",
        "_x0041_",
        "<b>",
        "-0",
        "1e5",
        "12345678901234567",
        "ü 倉庫",
    ]
    draft = typed([texts]).with_settings({"Caution": "=A1", "No such": "1.200"}).with_note("mine", "<&>")
    again = Draft.open(file := saved(draft))
    assert (again.texts("Chart"), again.settings, again.notes) == ([texts], draft.settings, draft.notes)
    assert not [
        cell
        for sheet in openpyxl.load_workbook(file)
        for row in sheet
        for cell in row
        if cell.data_type == "f"
    ]


@pytest.mark.parametrize("seed", range(20))
def test_any_settings_in_any_order_are_kept(saved, seed):
    rng = random.Random(seed)
    values = ("min", "m", "1", "2", "3", "5", "90 s", "-", "total", "8 %")
    labels = rng.sample(list(Draft.FIELDS), rng.randint(1, 8))
    draft = typed(draft=Draft({label: rng.choice(values) for label in labels}))
    file = saved(draft)
    assert Draft.open(file).settings == Draft().with_file(file, file.parent).settings == draft.settings


def test_a_first_setting_that_is_a_unit_is_no_row_of_units(saved):
    plant = lpagv.load(saved(typed(draft=Draft({"Time unit": "s", **VEHICLE, "Max wait": "90"}))), agvs=1)
    assert (plant.time_unit, plant.max_wait) == ("s", 90)


def test_nothing_that_is_typed_keeps_a_draft_from_opening(saved):
    odd = "\x00\x0b\uffff\ud800"
    draft = typed([["Setting", "Value"], ["Speed", odd]]).with_note(odd, odd).with_settings({"Idle": odd})
    again = Draft.open(file := saved(draft))
    assert again.texts("Chart")[1] == ["Speed", "\\x00 \\uffff\\ud800"] and len(again.notes) == 1
    assert lpagv.review(file).findings


def test_two_tables_of_lanes_are_not_drawn_as_one():
    lanes = [["From", "To", "Way", "Length (m)"], ["A", "B", "double", "5"]]
    with pytest.raises(lpagv.InputError, match="there are lanes in Old, New"):
        typed(lanes, "New", typed(lanes, "Old")).floor()


def test_only_a_draft_is_replaced_and_no_report_replaces_one(saved):
    file = saved(typed())
    with pytest.raises(lpagv.InputError, match="would be lost"):
        lpagv.report(lpagv.load(file, agvs=1), file)
    (book := openpyxl.load_workbook(saved(typed())))["Chart"]["C2"] = 7
    book.save(file)
    edited = file.read_bytes()
    with pytest.raises(lpagv.InputError, match="would be lost"):
        saved(typed())
    assert file.read_bytes() == edited and list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize(
    ("settings", "cells", "place", "words"),
    [
        ({}, {(2, 2): "many"}, ("Chart", ((2, 2),), None), '"many"'),
        ({}, {(3, 4): "B", (3, 5): "C", (3, 6): "4"}, ("Chart", ((3, 0),), None), "not under their headers"),
        ({"Policy": "closest"}, {}, (None, (), "Policy"), "is no policy"),
        ({"Speed": "1.2"}, {}, (None, (), "Speed"), "needs its unit"),
        ({"Speed": ""}, {}, (None, (), "Speed"), 'such as "50 m/min".'),
        ({"Speed": "1 kg"}, {}, (None, (), "Speed"), "kg"),
        ({"Availability": "85"}, {}, (None, (), "Availability"), "Availability must be"),
        ({"Battery runtime": "6 h"}, {}, (None, (), "Battery charge time"), "is missing."),
        ({"Sped": "1 m/s"}, {}, (None, (), "Sped"), 'Did you mean "Speed"?'),
        (
            {},
            {(2, 0): "", (2, 1): "", (2, 2): "", (2, 3): ""},
            (None, (), "Two way"),
            "as long as the way there?",
        ),
    ],
)
def test_a_fault_stands_at_its_cell_or_field(saved, settings, cells, place, words):
    review = lpagv.review(saved(typed().with_settings(settings).with_cells("Chart", cells)))
    first = review.findings[0]
    assert (
        review.scenario is None
        and words in first.text
        and "--" not in first.text
        and "draft.xlsx" not in first.text
    )
    assert first.setting == place[2] and (not place[0] or (first.sheet, first.cells) == place[:2])


def test_a_second_plan_does_not_replace_the_first_unsaid(tmp_path):
    with pytest.warns(lpagv.LpagvWarning, match=r"new\.xml replaces these settings: Floor plan"):
        Draft({"Floor plan": "old.xml"}).with_file(tmp_path / "new.xml", tmp_path, "new.xml")


def test_a_table_that_is_passed_over_gets_a_warning(saved):
    review = lpagv.review(saved(typed(title="Newer", draft=typed()).with_settings({"Sheet": "Chart"})))
    assert [(one.is_warning, one.text) for one in review.findings] == [
        (True, 'these sheets are not read: "Newer".')
    ]


def test_a_long_log_stays_in_its_file_and_gives_its_distances(tmp_path, saved):
    rows = (
        f"2031-03-03 {6 + n // 1000:02}:{n % 1000 // 17:02}:{n % 17:02},{'AB'[n % 2]},{'BA'[n % 2]},50"
        for n in range(8000)
    )
    (log := tmp_path / "log.csv").write_text(
        "\n".join(["Created,From,To,Distance (m)", *rows]), encoding="utf-8"
    )
    draft = Draft(VEHICLE).with_file(log, tmp_path)
    review = lpagv.review(saved(draft))
    assert (draft.titles, draft.settings["Orders file"], list(review.previews)) == (
        [],
        "log.csv",
        ["log.csv"],
    )
    assert review.workload == lpagv.check(lpagv.load(log, agvs=1, speed="1 m/s", handling="30 s")).workload
    log.touch()
    assert lpagv.review(saved(draft)).digest != review.digest


def test_a_floor_that_is_written_again_is_the_same_plant(tmp_path, saved):
    draft = (
        Draft()
        .with_file(DATA / "hospital.xlsx", tmp_path)
        .with_cells("Points", {(0, 4): "Remark", (1, 4): "mine"})
    )
    before, again = lpagv.review(saved(draft)).workload, draft.with_floor(draft.floor())
    assert lpagv.review(saved(again)).workload == before
    assert again.floor() == draft.floor() and "mine" in again.texts("Points")[1]


def test_a_vendors_plan_as_tables_gives_the_same_trips(tmp_path, saved):
    cases = shutil.copytree(ROOT / "tests" / "cases" / "opentcs", tmp_path, dirs_exist_ok=True)
    draft = (
        Draft(VEHICLE | {"Time unit": "s"})
        .with_file(cases / "loop.xml", tmp_path)
        .with_file(cases / "loop-60.csv", tmp_path)
    )
    before, unpacked = lpagv.review(saved(draft)).workload, draft.with_plan_as_tables(tmp_path)
    assert "Floor plan" not in unpacked.settings and unpacked.floor().lanes
    assert lpagv.review(saved(unpacked)).workload == pytest.approx(before, rel=1e-9)


def test_a_stated_length_follows_the_drawing():
    floor = (
        Draft()
        .floor()
        .with_new_point(0, 0, "Ground")
        .with_new_point(10, 0, "Ground")
        .joined("P1", "P2", "double", 12)
    )
    assert floor.moved("P2", 15, 0).lanes[0].length == floor.scaled("Ground", 1.5).lanes[0].length == 17
    assert [lane.length for lane in floor.split(0, 2.5, 0).lanes] == [3, 9]


@pytest.mark.parametrize("seed", range(10))
def test_no_drawing_makes_tables_that_cannot_be_read(saved, seed):
    rng, floor = random.Random(seed), Draft().floor()
    for _ in range(60):
        floor = floor.with_new_point(*(spot := (rng.uniform(0, 50), rng.uniform(0, 50))), "Ground")
        flat = [point.name for point in floor.points if point.floor == "Ground"]
        a, b, way = rng.choice(flat[:6]), rng.choice(flat[:6]), rng.choice(floor.WAYS)
        floor = floor.joined(a, b, way).joined(b, a, rng.choice(floor.WAYS)).joined(a, flat[-1], way)
        changes = [floor.moved(a, *spot), floor.with_lift(flat[-1], "Upper"), floor.without_point(a)]
        if lanes := [number for number, lane in enumerate(floor.lanes) if lane.length is None]:
            lane = rng.choice(lanes)
            changes += [floor.split(lane, *spot), floor.turned(lane), floor.without_lane(lane)]
            changes += [floor.with_lane(lane, way=way), floor.with_lane(lane, delay=8)]
        floor = rng.choice(changes)
    file = saved(Draft().with_floor(floor))
    assert Draft.open(file).floor() == floor
    back = {(lane.end, lane.start) for lane in floor.lanes if lane.way != "one-way"}
    assert lpagv.layout(file).track.rows.keys() == {lane[:2] for lane in floor.lanes} | back


def test_a_stored_variant_opens_whole():
    file = ROOT / "tests" / "stored" / "format-4" / "variant.xlsx"
    draft = Draft.open(file)
    assert Draft.is_at(file) and draft.notes == {
        "backdrop Ground": '["hall backdrop.png", 4000, 2000, 0.025, 0, 0]'
    }
    assert len(draft.floor().lanes) == 7
    # Each hour, 14 loads go round the loop of 204 m in three trips, and 6 more ride on its last leg.
    assert lpagv.review(file).workload == pytest.approx((14 * 204 / 1.2 + 48 * 40) / 3600)
