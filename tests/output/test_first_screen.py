"""The decision fits the first screen, and no label of a map covers another."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from support import ROOT, pages_of_the_case

import lpagv
from lpagv.output.pictures.flow_map import flow_figure
from lpagv.output.pictures.labels import Box, Sheet, box_of, spots_around

pytestmark = pytest.mark.usefixtures("brief_runs")
CASES, DATA = ROOT / "tests" / "cases", ROOT / "scenarios" / "data"
DESKTOP, PHONE, PAPER = (1280, 640), (360, 600), (700, 1000)
TEXT_BOXES = """maps => maps.map(map => [...map.querySelectorAll("text")]
    .map(text => text.getBoundingClientRect())
    .filter(box => box.width)
    .map(box => [box.x + box.width / 2, box.y + box.height / 2, box.width, box.height]))"""


def covering(boxes):
    return [pair for pair in combinations(boxes, 2) if pair[0].covers(pair[1])]


def chart_40():
    return lpagv.load(ROOT / "tests" / "flows" / "chart-40.toml")


def crowded_chart():
    """The places of `chart-40` with a tenth of its loads, which is quick to size."""
    return replace(chart_40(), demand_factor=0.1, agvs=5)


def order_log():
    return lpagv.load(
        DATA / "orders.csv", travel=DATA / "distances.csv", speed="50 m/min", handling=0, per="16 h", agvs=1
    )


def texts_of_map(plant):
    trips = np.zeros(plant.network.empty_times.shape)
    for flow in plant.network.flows:
        trips[flow.origin, flow.destination] = flow.rate
    figure = flow_figure(plant, trips, loaded=True)
    figure.draw_without_rendering()
    extents = [(text.get_text(), text.get_window_extent()) for text in figure.axes[0].texts]
    return [text for text, _ in extents], [
        Box(*box.get_points().mean(axis=0), *box.size) for _, box in extents
    ]


def test_all_forty_places_are_named_and_no_name_covers_another():
    texts, boxes = texts_of_map(plant := chart_40())
    assert sorted(texts) == sorted(plant.network.places) and covering(boxes) == []


@pytest.mark.parametrize("seed", range(5))
def test_long_names_on_places_that_stand_close_together(seed):
    rng = np.random.default_rng(seed)
    names = [f"Welding cell W{number}" for number in range(rng.integers(4, 12))]
    spots = {name: tuple(rng.choice([0, 1, 2, 60], 2).tolist()) for name in names}
    ring = list(zip(names, np.roll(names, 1).tolist(), strict=True))
    travel = lpagv.Travel(times={a: {b: 1} for a, b in ring}, positions=spots)
    plant = lpagv.Scenario(agvs=1, flows=[lpagv.Flow(a, b, rate=0.01) for a, b in ring], travel=travel)
    texts, boxes = texts_of_map(plant)
    assert set(names) <= set(texts) and covering(boxes) == []


def test_a_label_with_no_room_is_left_out():
    box = box_of("Store", 10, 20, 10)
    sheet = Sheet(40, 20)
    assert sheet.take_first_free([box]) == box
    assert sheet.take_first_free([box, *spots_around(box, 1)]) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "controller"),
    [
        (lambda: lpagv.load(CASES / "five-stations.toml"), "in the order they come"),
        (order_log, "in the order they come"),
        (lambda: lpagv.load(CASES / "tugger-round.toml"), "round"),
        (
            lambda: lpagv.load(ROOT / "tests" / "faults" / "plans" / "aisle.toml", agvs=6),
            "in the order they come",
        ),
        (crowded_chart, "in the order they come"),
    ],
    ids=["chart", "log", "round", "hall", "crowded"],
)
def test_on_each_screen(browser, tmp_path, make, controller):
    decision, limit, _ = lpagv.report(make(), tmp_path / "report.html")
    page = browser(tmp_path / "report.html")
    facts = dict(
        zip(*(page.locator(f"#answer {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True)
    )
    assert decision.startswith(page.locator("#answer h2").inner_text()) and controller in decision
    assert controller in facts["Controller"] and "10% more" in facts["Margin"]
    assert limit.split(";")[0] in page.locator("#sensitivity").inner_text()
    assert {"Service", "One AGV down", "Headroom"} <= set(facts)
    assert pages_of_the_case(page) == 2
    for width, height in (DESKTOP, PHONE, PAPER):
        page.emulate_media(media="print" if (width, height) == PAPER else "screen")
        page.set_viewport_size({"width": width, "height": height})
        answer = page.locator("#answer").bounding_box()
        assert answer["y"] + answer["height"] <= height
        assert page.evaluate("document.documentElement.scrollWidth") == width
        maps = page.eval_on_selector_all(".maps svg, .floor svg", TEXT_BOXES)
        assert maps and all(maps)
        assert [covering([Box(*box) for box in boxes]) for boxes in maps] == [[]] * len(maps)


@pytest.mark.parametrize(
    ("options", "controller", "margin"),
    [
        ({"policy": "nearest", "margin": 0.2}, "It sends AGVs to the nearest load.", "with 20% more"),
        ({"margin": 0}, "It serves loads in the order they come.", "None, as you asked."),
    ],
)
@pytest.mark.slow
def test_the_controller_and_the_margin_are_those_asked_for(tmp_path, options, controller, margin):
    lpagv.report(order_log(), tmp_path / "report.html", **options)
    answer = (tmp_path / "report.html").read_text(encoding="utf-8").split("</section>")[0]
    assert f"<dd>{controller}" in answer and margin in answer


def test_machines_that_tie_are_named_together(tmp_path):
    press = lpagv.Station("Left", processing_time=9, delivery_time=0.2, return_time=0.2, buffer=2)
    plant = lpagv.Scenario(agvs=2, stations=[press, replace(press, name="Right")])
    assert "The machines limit it: Left, Right each work" in lpagv.report(plant, tmp_path / "report.xlsx")[1]


@pytest.mark.slow
def test_slips_in_the_input_show_in_the_report(cli, tmp_path):
    trips = ("--travel", DATA / "distances.csv", "--speed", "50 m/min", "--handling", 0)
    ran = cli(
        "report", DATA / "orders.csv", *trips, "--per", "8 h", "--due", "20 min", "--out", tmp_path / "a.html"
    )
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    slip = "--per gives 8 h to orders that take 15.9 h without their long pauses"
    assert slip in ran.err and slip in page and 'href="#inputs"' in page
    assert "take no time. --handling sets one" in page and "delivered within 20.0 min" in page
