"""Makes the README's picture of the page again: `python -m results.page`. It needs Chromium."""

import io
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

from tests.app.drawings import draw_hall
from tests.app.running_page import Planner, Server, chromium_page

LOADS = [["Store", "Press", 36], ["Press", "Paint", 36], ["Paint", "Dock", 36], ["Dock", "Store", 12]]
LOOP = [
    (0.16, 0.42, "Store"),
    (0.49, 0.42, "Press"),
    (0.83, 0.42, "Paint"),
    (0.83, 0.77),
    (0.49, 0.77),
    (0.16, 0.77, "Dock"),
]


def screens(planner: Planner, drawing: Path) -> list[bytes]:
    planner.choose_files("Choose files", drawing)
    planner.paste(1, 0, LOADS)
    planner.go("Floor")
    planner.set_scale((0.05, 0.9), (0.95, 0.9), "90")
    planner.field("New lanes").click()
    planner.page.get_by_role("option", name="One-way").click()
    for corner in (*LOOP, LOOP[0][:2]):
        planner.draw(*corner)
    planner.page.keyboard.press("Escape")
    for corner in (LOOP[1][:2], LOOP[4]):
        planner.page.wait_for_timeout(300)
        planner.draw(*corner)
    planner.press("Select")
    planner.answer("no speed", "1.2 m/s")
    planner.press("30 s")
    planner.sees("Ready", "aside")
    planner.page.locator(".q-notification").wait_for(state="detached")
    floor = planner.page.screenshot()
    planner.press("Find the fleet")
    planner.sees("Download")
    planner.page.wait_for_timeout(1000)
    return [floor, planner.page.screenshot(clip={"x": 0, "y": 0, "width": 1200, "height": 400})]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium_page() as page:
        page.set_viewport_size({"width": 1200, "height": 560})
        (planner := Planner(page)).open(Server(folder))
        shots = screens(planner, draw_hall(Path(folder) / "Hall.pdf"))
        planner.server.kill()
    upper, lower = (ImageOps.expand(Image.open(io.BytesIO(shot)), 1, "#999") for shot in shots)
    both = Image.new("RGB", (upper.width, upper.height + 16 + lower.height), "white")
    both.paste(upper)
    both.paste(lower, (0, upper.height + 16))
    both.quantize().save(Path(__file__).with_name("page.png"), optimize=True)
