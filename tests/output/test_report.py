"""The report in a real browser, the plots, and results in a notebook."""

from dataclasses import replace

import openpyxl
import pytest
from support import ROOT, path, reference

import lpagv
from lpagv.analysis import overview, sensitivity
from lpagv.cli import console
from lpagv.plant.parts import Product, Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.travel import Travel

pytestmark = pytest.mark.usefixtures("brief_runs")
NAME = '<b>旋盤 & "1"</b>'
CASE = "answer cycle inputs"
APPENDIX = "fleet-size sensitivity flows stations timeline rules policy targets money as-read method"
CASES = ROOT / "tests" / "cases"
SCRIPT, FORMULA = "<script>", "=1+1"
ODD_SHOP = Scenario(
    name=FORMULA,
    agvs=3,
    time_unit="min",
    stations=[Station(SCRIPT, processing_time=2, buffer=3), Station(FORMULA, processing_time=3, buffer=3)],
    products=[Product("@sum", ["$a$", SCRIPT, FORMULA, "$a$"], rate=0.1)],
    travel=Travel(times={"$a$": {SCRIPT: 1}, SCRIPT: {FORMULA: 2}, FORMULA: {"$a$": 1}}),
)


def named(plant):
    return (
        replace(plant, name="</title><script>alert(1)</script>")
        .with_station("W1", name=NAME)
        .with_station("W2", name="_$x^$")
    )


@pytest.mark.slow
def test_in_a_browser(browser, tmp_path):
    file = tmp_path / "report.html"
    lpagv.report(named(reference("two-targets")), file)
    page = browser(file)
    assert (
        page.eval_on_selector_all("section", "all => all.map(one => one.id)") == f"{CASE} {APPENDIX}".split()
    )
    assert page.locator("#answer dd").count() == 5 and page.locator("svg").count() == 8
    for section in ("stations", "policy", "sensitivity", "targets", "as-read"):
        assert all(name in page.locator(f"#{section}").text_content() for name in (NAME, "_$x^$"))
    assert page.locator("b, script").count() == 0
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("cell-2-agvs", [], ["earn 3.946 per", "The fleet limits it", "figures are exact"]),
        ("example-1", [], ["The machines limit it", "a simple rule will do"]),
        ("loss", [], ["It loses money"]),
        ("twins", [], ["At a kink"]),
        ("erlang", ["--method", "iterative"], ["cannot see how far", "with and without it", "Fleets of 4"]),
        ("wide-12", [], ["simulation of the plant", "One AGV more", "The exact optimum: a bound"]),
    ],
)
@pytest.mark.slow
def test_what_the_page_says(cli, tmp_path, monkeypatch, name, options, said):
    if name == "erlang":  # stands in for a large plant
        monkeypatch.setattr(sensitivity, "_EXACT_STATES", 100)
        monkeypatch.setattr(overview, "_CURVE_STATES", 3000)
    summary = cli("report", path(name), "--out", tmp_path / "report.html", "--json", *options).json["summary"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    decision, limit, proof = summary
    limit, _, change = limit.partition("; the best change tried (")  # the page gives these a row each
    assert [words for words in (*said, decision, limit, proof) if words not in page] == []
    assert change.replace(") would", " would").lower() in page.lower()


def test_no_page_is_left_when_there_is_no_answer(cli, tmp_path):
    ran = cli("report", path("twins"), "--throughput", 1000, "--out", tmp_path / "report.html")
    assert ran.code == 3 and list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_sized_fleet_is_recommended_beside_the_files_own(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(console, "PLAIN_SECONDS", 0.0)
    ran = cli(
        "report", CASES / "five-stations.toml", "--agvs", 9, "--out", tmp_path / "report.xlsx", "--json"
    )
    decision, limit, proof = ran.json["summary"]
    assert (
        decision.startswith("Buy 6 AGVs, or 4 if")
        and "10% more than your demand" in decision
        and "waits" in decision
    )
    assert limit.startswith("The fleet is nearest to its limit: the work needs at least 44% of its time")
    assert "No controller can do with fewer than 3" in proof and "other figures are simulated" in proof
    assert "s] Trying improvements" in ran.err and "\x1b" not in ran.err
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    fleets = {row[0]: row for row in book["Fleet sizes"].values}
    assert (fleets[6][-1], fleets[9][-1]) == ("recommended", "in the file")
    assert f"a load waits {fleets[6][1]:.2f} min" in decision  # so both are under one controller
    header, *changes = book["Improvements"].values
    assert header == ("Change", "Loads an hour", "Mean wait (min)") and changes[0][0] == "One AGV more"
    assert [row[2] for row in changes] == sorted(row[2] for row in changes)
    assert not any("reward" in row[0] for row in changes)


def test_names_stay_text_in_the_page_and_the_workbook(tmp_path):
    lpagv.report(ODD_SHOP, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert SCRIPT not in page
    assert all(f">{name}</text>" in page for name in ("&lt;script&gt;", FORMULA, "$a$"))
    lpagv.report(ODD_SHOP, tmp_path / "report.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "report.xlsx")
    cells = [cell for sheet in sheets for row in sheet.rows for cell in row]
    assert {SCRIPT, FORMULA, "@sum"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_a_planners_workbook_is_not_replaced(cli, tmp_path):
    openpyxl.Workbook().save(file := tmp_path / "loads.xlsx")
    before = file.read_bytes()
    assert cli("report", path("twins"), "--out", file).code == 2 and file.read_bytes() == before


@pytest.mark.parametrize("kind", ["flows", "empty", "time", "timeline"])
def test_each_picture_is_a_function(kind):
    figure = lpagv.plot(lpagv.solve(ODD_SHOP, method="relaxation", time_limit=1), kind)
    (axes,) = figure.axes
    said = {text.get_text() for text in (*axes.texts, *axes.get_yticklabels())}
    assert ({"1", "2", "3"} if kind == "timeline" else {SCRIPT, FORMULA}) <= said


def test_the_policy_picture_shows_the_policy():
    solution = lpagv.solve(reference("cell-2-agvs").with_agvs(1))
    axes = lpagv.plot(solution, stations=["W3", "W1"]).axes[0]
    letters = {tuple(map(round, text.get_position())): text.get_text() for text in axes.texts}
    assert len(letters) == 12
    for (third, first), letter in letters.items():
        assert letter == {0: "", 3: "A", 1: "B"}[solution.decide(stock=[first, 2, third]).action]


def test_results_in_a_notebook():
    station = replace(reference("twins").stations[0], name=NAME)
    plant = lpagv.Scenario(agvs=1, stations=[station])
    for question in (lpagv.solve, lpagv.compare, lpagv.sensitivity, lpagv.size):
        result = question(plant)
        assert "&lt;b&gt;旋盤" in result._repr_html_() and NAME not in result._repr_html_()
        assert lpagv.plot(result)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_round_is_drawn_and_other_capacities_are_sized(tmp_path):
    plant = lpagv.load(CASES / "tugger-round.toml", interval="6 min")
    lpagv.report(plant, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "mean loads aboard, of 4" in page and ">3.6<" in page and 'id="rules"' not in page
    lpagv.report(plant, tmp_path / "report.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "report.xlsx")["Fleets by capacity"].values
    assert [(*row[:2], row[-1] or None) for row in rows] == [
        (1, None, "no fleet is enough (proven)"),
        (2, None, "no fleet is enough (proven)"),
        (4, 3, "this plant"),
        (6, 3, None),
    ]


@pytest.mark.slow
def test_the_fleet_of_another_capacity_is_what_size_recommends(tmp_path):
    plant = lpagv.load(CASES / "five-stations.toml", capacity=2)
    lpagv.report(plant, tmp_path / "report.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "report.xlsx")["Fleets by capacity"].values
    sized = [lpagv.size(replace(plant, capacity=n)) for n in (1, 2, 3)]
    assert [row[:3] for row in rows] == [
        (n, s.recommended_agvs, pytest.approx(s.workload)) for n, s in enumerate(sized, 1)
    ]


def test_a_workbook_tells_the_conditions_of_a_purchase_once(tmp_path):
    plant = lpagv.load(ROOT / "tests" / "faults" / "verdicts" / "lock11.toml", agvs=3)
    lpagv.report(plant, tmp_path / "report.xlsx")
    lines = [str(row[0]) for row in openpyxl.load_workbook(tmp_path / "report.xlsx").worksheets[0].values]
    assert sum("must have a guard" in line for line in lines) == 1
