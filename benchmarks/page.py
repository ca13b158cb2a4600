"""How soon `lpagv app` shows its first page, and how soon it shows an edit of a plan. It fails past a budget.

It needs Chromium, which is running before the clock starts.
"""

import os
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import lpagv
from tests.app.running_page import Server, chromium_page

_TURNS = 5
_MOST_SECONDS, _MOST_LAG = 3, 0.2
# From a click to the frame that shows its new point, and the longest frame while a point is dragged.
_WATCH = """() => {
    const [canvas, drawn] = [document.querySelector(".canvas"), document.querySelector(".canvas .plain")];
    window.lags = [];
    canvas.addEventListener("pointerup", () => { window.clicked = performance.now(); }, true);
    new MutationObserver(() => requestAnimationFrame(() => lags.push(performance.now() - window.clicked)))
        .observe(drawn, { attributes: true });
}"""
_FRAMES = """() => {
    window.gaps = [];
    const tick = (last) => requestAnimationFrame((now) => { gaps.push(now - last); tick(now); });
    requestAnimationFrame(tick);
}"""


def _grid_hall(columns: int, rows: int) -> lpagv.Draft:
    """Every point is joined to its neighbours."""
    floor = lpagv.Draft().floor()
    for number in range(columns * rows):
        floor = floor.with_new_point(10 * (number % columns), 10 * (number // columns), "Ground")
        for other in [number - 1] * bool(number % columns) + [number - columns] * (number >= columns):
            floor = floor.joined(f"P{other + 1}", f"P{number + 1}", "two-way")
    loads = {(1, 0): "P1", (1, 1): f"P{columns * rows}", (1, 2): "10"}
    draft = lpagv.Draft({"Speed": "1 m/s", "Handling time": "30 s"}).with_table("Loads")
    return draft.with_cells("Loads", loads).with_floor(floor)


def _first_page(folder: Path) -> float:
    with chromium_page() as page:
        start, server = time.perf_counter(), Server(folder)
        page.goto(server.url)
        page.get_by_text("Drop your files here").wait_for()
        seconds = time.perf_counter() - start
        server.kill()
    return seconds


def _editing(folder: Path, variant: str) -> dict[str, float]:
    with chromium_page() as page:
        page.goto(f"{(server := Server(folder)).url}?variant={variant}&step=Floor")
        page.get_by_text("Ready", exact=True).wait_for()
        page.wait_for_timeout(10_000)  # until the helpers have warmed up
        page.get_by_role("button", name="Draw", exact=True).click()
        page.evaluate(_WATCH)
        box = page.locator(".canvas").bounding_box()
        for click in range(15):
            page.mouse.click(box["x"] + 15, box["y"] + 20 + 25 * click)
            page.wait_for_timeout(700)
        lags = page.evaluate("lags")
        page.mouse.down()
        page.evaluate(_FRAMES)
        page.mouse.move(box["x"] + 400, box["y"] + 100, steps=120)
        gaps = page.evaluate("gaps")
        server.kill()
    assert len(lags) == 15
    return {
        "click_seconds": statistics.median(lags) / 1000,
        "slowest_click_seconds": max(lags) / 1000,
        "drag_frames_a_second": 1000 / statistics.mean(gaps),
    }


def measure() -> dict[str, Any]:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as name:
        _grid_hall(25, 20).save((folder := Path(name)) / "large.xlsx")
        _grid_hall(5, 2).save(folder / "small.xlsx")
        _, *starts = (_first_page(folder) for _ in range(_TURNS + 1))
        large, small = _editing(folder, "large"), _editing(folder, "small")
    figures = {
        "first_page_seconds": statistics.median(starts),
        "500_points": large,
        "10_points": small,
        "ratio_of_clicks": large["click_seconds"] / small["click_seconds"],
    }
    if statistics.median(starts) > _MOST_SECONDS or large["click_seconds"] > _MOST_LAG:
        raise RuntimeError(f"A budget is missed: {figures}")
    return figures
