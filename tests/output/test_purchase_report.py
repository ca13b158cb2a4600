"""The report's first two pages, and the money in its workbook and in a plant's."""

import datetime
import re
from dataclasses import replace

import openpyxl
import pytest
from support import ROOT, pages_of_the_case

import lpagv
from lpagv.output.files.scenario import write_scenario

pytestmark = pytest.mark.usefixtures("brief_runs")
FORKLIFTS = lpagv.load(ROOT / "tests" / "cases" / "forklifts.toml", agvs=5)


def crowded_case():
    """With a line for all that the first pages can say."""
    day = lpagv.Day(60, [0.8, 1.2], start=360)
    plant = replace(
        FORKLIFTS, name="Pallets in the north hall " * 4, day=day, due=15, owned=2, availability=0.9
    )
    plant = plant.with_flow("Wrapper", "Shipping", priority=1, due=8).with_flow(
        "Goods in", "High bay", priority=2
    )
    notes = tuple(f"As plant.toml is of format 3, this is reading number {n} of several." for n in range(4))
    return replace(
        plant, efficiency=0.95, traffic_factor=0.9, as_read=plant.as_read._replace(old_readings=notes)
    )


@pytest.mark.slow
@pytest.mark.parametrize("make", [lambda: FORKLIFTS, crowded_case], ids=["plain", "crowded"])
def test_the_case_takes_two_pages_of_a4_and_stands_alone(browser, tmp_path, make):
    before = datetime.date.today()
    lpagv.report(make(), tmp_path / "report.html")
    page = browser(tmp_path / "report.html")
    case, facts = page.locator("#case").inner_text(), page.locator("#answer dt").all_inner_texts()
    assert {"Fleet", "Money", "Service", "One AGV down", "Headroom"} <= set(facts)
    assert any(f"{day.day} {day:%B %Y}" in case for day in (before, datetime.date.today()))
    assert "pays back in" in case and "Charging" in case and page.locator("#case svg").count() == 1
    assert "own policy" not in case and "own policy" in page.locator("#appendix").inner_text()
    assert not re.search(r"(?i)\b(gain|earns?|reward|holding cost)\b", page.locator("body").inner_text())
    assert pages_of_the_case(page) == 2
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 673, "height": 1000})  # of A4 within its margins
    assert page.evaluate(
        "(one => one.scrollHeight <= one.clientHeight)(document.querySelector('#first-page'))"
    )
    assert page.locator("#case svg").bounding_box()["height"] > 120


def computed(sheet, name):
    """A cell's value, by the few functions that the formulas use."""
    value = sheet[name].value
    if not (isinstance(value, str) and value.startswith("=")):
        return value
    functions = {
        "MAX": max,
        "IF": lambda test, yes, no: yes if test else no,
        "AND": lambda *tests: all(tests),
        "PV": lambda rate, years, payment: -payment * (1 - (1 + rate) ** -years) / rate,
    }
    return eval(re.sub(r"B\d+", lambda cell: repr(computed(sheet, cell[0])), value[1:]), functions)


def test_the_money_in_the_workbook_is_live(tmp_path):
    plant = replace(FORKLIFTS, costs=replace(FORKLIFTS.costs, currency="=EUR"))
    lpagv.report(plant, tmp_path / "report.xlsx", policy="fifo")
    sheet = openpyxl.load_workbook(tmp_path / "report.xlsx")["Purchase"]
    rows = {label.value: (live, reported.value) for label, live, reported in list(sheet.rows)[1:]}
    assert [computed(sheet, live.coordinate) for live, _ in rows.values()] == pytest.approx(
        [one for _, one in rows.values()]
    )
    assert rows["Investment"][1] == 445_000 and sheet["A1"].data_type == "s"
    rows["AGV price"][0].value, rows["Owned AGVs"][0].value = 50_000, 2
    changed = [computed(sheet, rows[name][0].coordinate) for name in ("Investment", "Payback (years)")]
    assert changed == pytest.approx([285_000, 285 / 224])


def with_settings(folder, **cells):
    """The forklifts as a workbook, with other values and units in some rows."""
    write_scenario(FORKLIFTS.with_flow("Wrapper", "Shipping", priority=1), file := folder / "plant.xlsx")
    book = openpyxl.load_workbook(file)
    for label, value, unit, _ in book["Settings"].rows:
        if change := cells.get(str(label.value).replace(" ", "_")):
            value.value, unit.value = change
    book.save(file)
    return lpagv.load(file)


def test_a_workbook_takes_money_as_people_type_it(tmp_path):
    typed = {
        "AGV_price": ("€ 60000", None),
        "Fixed_cost": (80000, "EUR"),
        "Saving_per_year": (250000, "€/year"),
    }
    plant = with_settings(tmp_path, **typed, Interest=(8, "%"), Currency=(None, None))
    assert (plant.costs, plant.spare, plant.flows[-1].priority) == (
        replace(FORKLIFTS.costs, currency="€"),
        1,
        1,
    )


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ({"AGV_price": (60, "k€")}, "plain amount"),
        ({"AGV_price": ("60k", None)}, "plain amount"),
        ({"AGV_cost_per_year": (300, "EUR/month")}, "plain amount"),
        ({"AGV_price": (60000, "USD"), "Fixed_cost": (80000, "€")}, "in EUR and in USD"),
        ({"Fixed_cost": ("$80000", None)}, r"in EUR and in \$"),
    ],
)
def test_money_in_another_basis_is_refused(tmp_path, cells, fault):
    with pytest.raises(lpagv.InputError, match=fault):
        with_settings(tmp_path, **cells)
