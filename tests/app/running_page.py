"""A real `lpagv app`, and a planner in Chromium who uses it."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

LAPTOP = {"width": 1366, "height": 700}
PATIENCE = 240_000  # ms. A run may have to compile first.


class Server:
    def __init__(self, path):
        command = [sys.executable, "-m", "lpagv", "app", str(path), "--no-browser"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().split()[-1]
        self.complaints = None

    def kill(self):
        """Returns what it complained of. That waits for its helpers too, which share the stream."""
        if self.complaints is None:
            self.process.kill()
            self.complaints = self.process.communicate(timeout=60)[1]
        return self.complaints


@contextmanager
def chromium_page():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        context = browser.new_context(viewport=LAPTOP, permissions=["clipboard-read", "clipboard-write"])
        context.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        yield context.new_page()


class Planner:
    def __init__(self, page):
        self.page = page

    def open(self, server):
        self.server = server
        self.page.goto(server.url)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def go(self, name):
        (tab := self.page.get_by_role("tab", name=name, exact=True)).click()
        expect(tab).to_have_attribute("aria-selected", "true")

    def sees(self, text, within="body"):
        expect(self.page.locator(within).first).to_contain_text(text, timeout=PATIENCE)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def choose_files(self, button, *files):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(files)

    def drop(self, *files):
        contents = [[Path(file).name, list(Path(file).read_bytes())] for file in files]
        self.page.locator(".q-uploader input").wait_for(state="attached")
        self.page.evaluate(
            """files => {
                const dataTransfer = new DataTransfer();
                for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
                document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
            }""",
            contents,
        )

    def answer(self, question, text):
        """Types it, for the question that has these words."""
        field = self.page.locator(".question", has_text=question).get_by_role("textbox")
        field.fill(text)
        field.press("Enter")
        expect(self.page.locator(".question", has_text=question)).to_have_count(0)

    def cell(self, row, column):
        return self.page.locator(f'.ag-row[row-index="{row}"] .ag-cell[col-id="{column}"]')

    def type_into(self, row, column, text):
        self.cell(row, column).click()
        self.page.keyboard.press("Enter")
        self.cell(row, column).locator("input").fill(text)
        self.page.keyboard.press("Enter")

    def paste(self, row, column, rows):
        self.cell(row, column).click()
        text = "".join("\t".join(map(str, cells)) + "\r\n" for cells in rows)
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.page.keyboard.press("Control+V")
        expect(self.cell(row, column)).to_have_text(str(rows[0][0]))

    def draw(self, across, down, place=None):
        """A new point, which is then the selected one."""
        before = self.page.locator(".inspector").inner_text()
        self.click_drawing(across, down)
        expect(self.page.locator(".inspector")).not_to_have_text(before, use_inner_text=True)
        if place:
            self.field("Place").fill(place)
            self.sees(place, ".canvas")

    def set_scale(self, first, second, metres):
        self.sees("First set the drawing's scale")
        expect(self.page.get_by_role("dialog")).to_have_count(0)
        self.click_drawing(*first)
        self.click_drawing(*second)
        self.fill_dialog(metres)
        self.sees("Each click adds a point")

    def spot(self, across, down):
        """On the screen, from shares of the drawing."""
        box = self.page.locator(".canvas image").bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def click_drawing(self, across, down):
        self.page.mouse.click(*self.spot(across, down))

    def fill_dialog(self, text):
        field = self.page.get_by_role("dialog").get_by_role("textbox")
        field.fill(text)
        field.press("Enter")
        expect(self.page.get_by_role("dialog")).to_have_count(0)
