"""Whole jobs, as a planner does them."""

import shutil

import openpyxl
import pytest
from drawings import draw_hall
from playwright.sync_api import expect
from support import ROOT

import lpagv

pytestmark = pytest.mark.slow
DATA = ROOT / "scenarios" / "data"
LOADS = [["Store", "Press", 30], ["Press", "Paint", 30], ["Paint", "Store", 20]]


def wait_until_saved(planner, workbook, is_there):
    for _ in range(600):
        if workbook.exists() and is_there(lpagv.Draft.open(workbook)):
            return lpagv.Draft.open(workbook)
        planner.page.wait_for_timeout(100)
    pytest.fail("it was never saved")


def test_from_two_spreadsheets_to_a_report(planner, folder, cli):
    planner.drop(DATA / "loads.xlsx", DATA / "distances.csv")
    planner.answer("shift", "8 h")
    planner.answer("speed", "50 m/min")
    planner.press("1 min")
    planner.sees("The work alone keeps 3.61 AGVs busy")
    planner.press("Find the fleet")
    planner.sees("Buy 6 AGVs, or 5 if your controller sends them to the nearest load.")
    planner.sees("Download")
    report = planner.page.frame_locator("iframe")
    planner.page.get_by_role("link", name="What to improve first").click()
    expect(report.get_by_role("heading", name="What to improve first")).to_be_in_viewport()
    with planner.page.expect_download() as download:
        planner.page.get_by_role("link", name="Download").click()
    assert download.value.suggested_filename == "Plant report.html"
    assert "<h2>Buy 6 AGVs</h2>" in download.value.path().read_text(encoding="utf-8")
    answer = cli("size", folder / "Plant.xlsx").out.split("\n\n")[0]
    assert answer.split() == planner.page.locator(".summary").inner_text().split()
    assert (folder / "loads.xlsx").read_bytes() == (DATA / "loads.xlsx").read_bytes()
    planner.go("Headroom")
    planner.press("Run")
    planner.sees("A fleet of 6 AGVs is enough for 1.1")


def test_from_a_drawing_to_a_fleet_with_traffic(planner, folder, tmp_path, cli):
    planner.choose_files("Choose files", draw_hall(tmp_path / "hall.pdf"))
    planner.paste(1, 0, LOADS)
    planner.go("Floor")
    planner.sees("Give these places a point: Store, Press, Paint.")
    planner.set_scale((0.05, 0.9), (0.95, 0.9), "90")
    planner.field("New lanes").click()
    planner.page.get_by_role("option", name="One-way").click()
    for corner in (
        (0.15, 0.42, "Store"),
        (0.5, 0.42, "Press"),
        (0.85, 0.42, "Paint"),
        (0.85, 0.8),
        (0.2, 0.7),
    ):
        planner.draw(*corner)
    planner.draw(0.15, 0.42)  # which closes the loop
    planner.press("Select")
    planner.page.mouse.move(*planner.spot(0.2, 0.7))
    planner.page.mouse.down()
    planner.page.mouse.move(*planner.spot(0.15, 0.8), steps=5)
    planner.page.mouse.up()
    planner.click_drawing(0.85, 0.6)
    planner.page.get_by_role("checkbox", name="Door").click()
    planner.sees("no speed", "aside")
    wait_until_saved(planner, folder / "hall.xlsx", lambda draft: draft.floor().lanes[2].delay)
    planner.press("Delete")
    planner.sees("Lanes: 4")
    planner.page.keyboard.press("Control+Z")
    planner.sees("Lanes: 5")
    planner.answer("no speed", "1 m/s")
    planner.press("30 s")
    planner.sees("Ready", "aside")
    planner.press("Find the fleet")
    planner.sees("Download")
    planner.page.get_by_role("link", name="Animation").click()
    film = planner.page.frame_locator("iframe")
    film.get_by_role("button", name="Play").click()
    expect(film.locator("#clock")).not_to_have_text("0:00")

    floor = lpagv.Draft.open(folder / "hall.xlsx").floor()
    corners = [15, 29, 50, 29, 85, 29, 85, 10, 15, 10]  # a pixel is 0.1 m
    assert [at for point in floor.points for at in (point.x, point.y)] == pytest.approx(corners, abs=0.3)
    assert [(lane.way, lane.delay) for lane in floor.lanes] == [
        ("one-way", delay) for delay in (None, None, 8, None, None)
    ]
    sized = cli("size", folder / "hall.xlsx", "--json").json
    assert sized["track_limit"] and (folder / "hall backdrop.png").exists()
    planner.sees(f"Buy {sized['recommended_agvs']} AGVs", ".lead")


def test_a_lift_and_parking(planner, folder, tmp_path):
    planner.choose_files("Choose files", draw_hall(tmp_path / "hall.png"))
    planner.paste(1, 0, [["Kitchen", "Ward", 4]])
    planner.go("Floor")
    planner.set_scale((0.05, 0.9), (0.95, 0.9), "90 m")
    planner.draw(0.2, 0.2)
    planner.page.get_by_role("checkbox", name="Parking").click()
    planner.draw(0.2, 0.5, "Kitchen")
    planner.draw(0.6, 0.5)
    planner.press("Lift to another floor")
    planner.fill_dialog("First")
    planner.sees("P4", ".inspector")
    planner.choose_files("Load a drawing", draw_hall(tmp_path / "upper.jpg"))
    planner.set_scale((0.05, 0.9), (0.95, 0.9), "90")
    planner.press("Align")
    planner.sees("To move the drawing")
    planner.click_drawing(0.3, 0.3)
    planner.click_drawing(0.6, 0.5)
    planner.sees("Each click adds a point")
    planner.draw(0.3, 0.3)  # where the lift now is
    planner.sees("P4", ".inspector")
    planner.draw(0.1, 0.3)
    planner.sees("P5", ".inspector")
    planner.field("Place").fill("Ward")
    planner.answer("no speed", "1 m/s")
    planner.answer("lift", "45 s")
    planner.press("30 s")
    planner.sees("Ready", "aside")
    plan = lpagv.load(folder / "hall.xlsx", agvs=1).floor_plan
    assert len(plan.parking) == 1 and sum(edge.device == "lift" for edge in plan.edges) == 2


def test_questions_are_answered_and_a_fault_stands_at_its_cell(planner, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    (file := tmp_path / "export.csv").write_text(
        f"Alpha;Beta;Loads per hour;Time (min)\nStore;{name};6;2\n{name};Store;many;2\n", encoding="utf-8"
    )
    planner.drop(file)
    for role, header in (("from", "Alpha"), ("to", "Beta")):
        question = planner.page.locator(".question", has_text=f'column holds "{role}"')
        question.get_by_role("button", name=header).click()
        expect(question).to_have_count(0)
    planner.go("Describe")
    planner.page.get_by_text("How the tables are read").click()
    planner.field("Columns").fill("from=Alpha\nto=Gamma")
    planner.sees('no column "Gamma"', "aside")
    planner.press("Beta")
    expect(planner.field("Columns")).to_have_value("from=Alpha\nto=Beta")
    planner.sees('"many"', "aside")
    planner.press("Show the cell")
    expect(planner.page.locator(".ag-cell.fault")).to_have_text(["many"])
    planner.type_into(2, 2, "9")
    planner.sees("The work alone keeps 0.60 AGVs busy")
    expect(planner.page.locator(".ag-cell.fault")).to_have_count(0)
    expect(planner.cell(1, 1)).to_have_text(name)
    planner.go("As lpagv reads it")
    planner.sees(name, ".columns")
    expect(planner.page.locator("img")).to_have_count(0)


def test_the_form_by_keyboard(planner, folder):
    keys = planner.page.keyboard

    def tab_to(element):
        expect(element).to_be_attached()
        for _ in range(60):
            if element.evaluate("element => element.contains(document.activeElement)"):
                return
            keys.press("Tab")
        pytest.fail("the keyboard does not get there")

    tab_to(planner.page.get_by_role("button", name="Example: Hall with traffic"))
    keys.press("Enter")
    planner.sees("Ready", "aside")
    tab_to(planner.page.get_by_role("button", name="Find the fleet"))  # past the grid
    tab_to(planner.page.get_by_role("tab", name="Tables"))
    keys.press("ArrowRight")
    keys.press("Enter")
    tab_to(planner.field("Max wait"))
    keys.type("5")
    planner.sees("needs its unit", ".q-field--error")
    keys.type(" min")
    expect(planner.field("Battery runtime")).to_be_hidden()
    tab_to(planner.page.locator(".group .q-item", has_text="Charging"))
    keys.press("Enter")
    tab_to(planner.field("Battery runtime"))
    keys.type("6 h")
    planner.sees("Battery charge time is missing", ".q-field--error")
    keys.press("Tab")
    keys.type("1 h")
    planner.sees("Ready", "aside")
    plant = lpagv.load(folder / "Hall with traffic.xlsx", agvs=1)
    assert (plant.max_wait, plant.battery.runtime, plant.battery.charge_time) == (5, 360, 60)


def test_two_variants_are_compared(planner, folder, cli):
    planner.drop(DATA / "shop.toml")
    planner.go("Compare")
    planner.press("Copy this variant")
    planner.fill_dialog("Fast")
    planner.field("Speed").fill("100 m/min")
    planner.go("Compare")
    planner.press("Run all")
    fleets = [
        str(cli("size", folder / f"{name}.xlsx", "--json").json["recommended_agvs"])
        for name in ("Shop", "Fast")
    ]
    assert fleets[0] > fleets[1]
    expect(planner.page.locator("tr", has_text="AGVs to buy").locator("td")).to_have_text(
        fleets, timeout=240_000
    )
    expect(planner.page.locator(".difference").locator("th, td")).to_have_text(
        ["Speed", "50 m/min", "100 m/min"]
    )
    planner.press("Fast")
    planner.page.get_by_text("Rename").click()
    planner.fill_dialog("Quick")
    expect(planner.page.locator("tr", has_text="AGVs to buy").locator("td")).to_have_text(fleets)
    planner.press("Quick")
    planner.page.get_by_text("Remove").click()
    planner.page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    planner.sees("Go on with")
    workbooks = sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*.xlsx"))
    assert workbooks == ["Removed/Quick.xlsx", "Shop.xlsx"]


def test_work_is_found_again_after_a_reload_and_after_a_kill(planner, folder, start):
    own = shutil.copy(DATA / "forklifts.xlsx", folder / "offer.xlsx")
    planner.open(start(own))
    planner.type_into(2, 2, "17")
    planner.go("Describe")
    planner.field("Max wait").fill("3 min")
    planner.press("Find the fleet")
    planner.sees("Download")
    answer = planner.page.locator(".lead").inner_text()
    planner.page.reload()
    planner.sees(answer)
    planner.server.kill()

    planner.open(start(own))
    expect(planner.cell(2, 2)).to_have_text("17")
    planner.go("Answer")
    planner.sees(answer)
    planner.sees("Download")
    planner.go("Describe")
    expect(planner.field("Max wait")).to_have_value("3 min")
    planner.field("Max wait").fill("1 min")
    planner.go("Answer")
    planner.sees("The plant has changed since this answer.")
    assert own.read_bytes() == (DATA / "forklifts.xlsx").read_bytes()
    assert sorted(file.name for file in folder.glob("[!.]*")) == ["forklifts.xlsx", "offer.xlsx"]


def test_an_edit_in_a_spreadsheet_comes_in_and_its_file_is_left_as_it_is(planner, folder, start):
    def edit(name, loads):
        (book := openpyxl.load_workbook(folder / name))["Loads"]["C2"] = loads
        book.save(folder / ".edited")
        return (folder / ".edited").replace(folder / name).read_bytes()

    planner.press("Example: Hall with traffic")
    planner.sees("Ready", "aside")
    edited = edit("Hall with traffic.xlsx", 9)
    planner.sees("Another program has changed Hall with traffic.xlsx")
    expect(planner.cell(1, 2)).to_have_text("9")
    planner.type_into(2, 2, "8")
    wait_until_saved(
        planner, folder / "Hall with traffic 2.xlsx", lambda draft: draft.texts("Loads")[2][2] == "8"
    )
    assert (folder / "Hall with traffic.xlsx").read_bytes() == edited
    planner.server.kill()
    expect(planner.page.locator("#app")).to_have_css("pointer-events", "none")
    edit("Hall with traffic 2.xlsx", 7)
    planner.open(start(folder))
    planner.press("Hall with traffic 2.xlsx, as you edited it")
    expect(planner.cell(1, 2)).to_have_text("7")


def test_tables_are_typed_mended_and_replaced(planner, folder, tmp_path):
    planner.press("Empty tables")
    planner.cell(1, 0).click()
    for row in ("Dock Press 12", "Press Pant 10"):
        for text, key in zip(row.split(), ("Tab", "Tab", "Enter"), strict=True):
            planner.page.keyboard.type(text, delay=30)
            planner.page.keyboard.press(key, delay=30)
    trips = tmp_path / "trips.csv"
    trips.write_text("From,To,Time (min)\nDock,Press,3\nPress,Paint,3\n", encoding="utf-8")
    planner.choose_files("Add files", trips)
    planner.press("Change it to Paint")
    expect(planner.cell(2, 1)).to_have_text("Paint")
    planner.press("Yes, the same")
    planner.sees("The work alone keeps 2.20 AGVs busy")
    trips.write_text("From,To,Time (min)\nDock,Press,6\nPress,Paint,6\n", encoding="utf-8")
    planner.choose_files("Add files", trips)
    planner.sees("The work alone keeps 4.40 AGVs busy")
    planner.paste(4, 5, [["a", "note"]])
    expect(planner.page.locator('.ag-header-cell[aria-colindex="2"]')).to_have_text("A")
    assert lpagv.Draft.open(folder / "Plant.xlsx").titles == ["Loads", "Distances", "trips"]


def test_a_run_is_cancelled_and_the_page_stays_usable(planner, tmp_path):
    places = range(120)
    rows = (
        f"{a},{b},{0.5 if (b - a) % 120 < 40 else ''},{1 + abs(a - b) / 20}"
        for a in places
        for b in places
        if (b - a) % 120 in range(1, 41)
    )
    (file := tmp_path / "large.csv").write_text(
        "\n".join(["From,To,Loads per hour,Time (min)", *rows]), encoding="utf-8"
    )
    planner.drop(file)
    planner.press("Find the fleet")
    planner.sees("Trying a fleet", ".progress")
    planner.go("Describe")
    planner.go("Answer")
    planner.press("Cancel")
    expect(planner.page.locator(".progress")).to_be_hidden()
    expect(planner.page.locator(".lead")).to_have_count(0)
    planner.page.goto(planner.server.url)
    planner.press("Example: Machining cell")
    planner.go("Answer")
    planner.go("Optimal policy and prices")
    planner.field("AGVs at work").fill("2")
    planner.press("Run")
    for text in ("(optimal, method lp)", "Most frequent decisions", "Worth of one more part"):
        planner.sees(text)


@pytest.mark.parametrize("rows", [1500, None], ids=["copied", "left in its file"])
def test_from_a_log_of_missions_to_a_fitted_plant(planner, folder, tmp_path, rows):
    lines = (DATA / "fleet" / "missions.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    (log := tmp_path / "missions.csv").write_text("".join(lines[:rows]), encoding="utf-8")
    planner.choose_files("Choose files", log)
    expect(planner.cell(0, 0)).to_have_text("Mission ID")
    planner.press("Calibrate")
    planner.sees("The model has 5 AGVs")
    planner.press("Go on with the fitted plant")
    planner.sees("Ready", "aside")
    (folder / "missions.xlsx").unlink()
    fitted, direct = lpagv.load(folder / "missions fitted.xlsx"), lpagv.calibrate(log).scenario
    assert lpagv.check(fitted).workload == pytest.approx(lpagv.check(direct).workload, rel=1e-9)


def test_an_uploaded_scenario_cannot_name_a_file_outside_the_folder(planner, tmp_path):
    (tmp_path / "secret.csv").write_text(
        "From,To,Loads per hour,Time (min)\nPrivate,B,1,1\nB,Private,1,1\n", encoding="utf-8"
    )
    (file := tmp_path / "plant.toml").write_text(
        'flows = "../secret.csv"\ntravel = { file = "../secret.csv" }', encoding="utf-8"
    )
    planner.drop(file)
    planner.sees("is outside the folder")
    planner.press("Example: Hall with traffic")
    planner.go("Describe")
    planner.page.get_by_text("Floor and traffic").click()
    planner.field("Floor plan").fill(str(tmp_path / "secret.csv"))
    planner.sees("is outside the folder", "aside")
    assert "Private" not in planner.page.content()
