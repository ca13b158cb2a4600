"""Planners' files that were once misread or refused, each with its right result."""

import shlex

import pytest
from clean_plant import FAULTS

pytestmark = pytest.mark.usefixtures("brief_runs")
PACE = '--speed "30 m/min" --handling "1 min"'
TRAVEL = f"--travel metres.csv {PACE}"


@pytest.fixture
def run(cli, monkeypatch):
    monkeypatch.chdir(FAULTS)
    return lambda command: cli(*shlex.split(command))


@pytest.mark.parametrize(
    "arguments",
    [
        f"loads.csv {TRAVEL}",
        f'worked-sheets.xlsx {TRAVEL} --per "1 h"',
        f'worked-sheets.xlsx {TRAVEL} --per "1 h" --sheet Trips',
        f'weight-column.csv {TRAVEL} --per "1 h"',
        f'weight-column.csv {TRAVEL} --per "1 h" --column loads=Trips',
        f"zero-distance.csv {PACE}",
        f"loads.csv --travel scaled-format.xlsx {PACE}",
        f'shared-cells.csv {PACE} --per "1 h"',
        f"demand.csv --products run-time.csv {TRAVEL}",
        f"run-time.csv --products demand.csv {TRAVEL}",
        "no-agvs.toml",
    ],
)
def test_the_clean_plant(run, arguments):
    ran = run(f"check {arguments} --json")
    assert ran.json["workload"] == pytest.approx(1.6)
    assert len(set(ran.err.splitlines())) == len(ran.err.splitlines()) and "no effect" not in ran.err


def test_merged_cells(run):
    assert run("check merged-cells.toml --json").json["flow_bound"] == pytest.approx(0.2)


def test_error_cells(run):
    ran = run(f"check error-cells.xlsx {PACE}")
    assert ran.code == 2 and 'sheet "Flows": cell B3: "#N/A"' in ran.err


@pytest.mark.parametrize("name", ["afternoon", "summer-time"])
def test_logs(run, name):
    (fit,) = run(f"check {name}.toml --json").json["fits"]
    assert (fit["mean"], fit["measured_cv"]) == (20, 0)


def test_run_time_is_the_processing_time(run):
    lines = run(f"check demand.csv --products run-time.csv {TRAVEL}").out.splitlines()
    assert any(line.startswith("Saw") and line.endswith("66.7%") for line in lines)


def test_capacity_may_count_machines(run):
    command = f"check loads.csv --stations machine-capacity.csv {TRAVEL} --agvs 2 --json"
    assert '--column machines="Capacity" or --column buffer="Capacity"' in run(command).err
    assert run(f"{command} --column machines=Capacity").json["flow_bound"] == pytest.approx(2 / 20)


def test_size_and_report_need_no_fleet(run, tmp_path):
    assert run("size no-agvs.toml --json").json["recommended_agvs"] == 3
    assert "Buy 3 AGVs" in run(f"report no-agvs.toml --out {tmp_path / 'report.xlsx'}").out
    assert "agvs is missing" in run("solve no-agvs.toml").err


def test_a_star_needs_no_fleet_either(cli, tmp_path):
    star = "[[stations]]\nprocessing_time = 4\ndelivery_time = 3\nreturn_time = 3\nbuffer = 3\nmin_throughput = 0.2\n"
    (file := tmp_path / "star.toml").write_text(star)
    assert cli("size", file, "--json").json["agvs"] == 2
    assert "2 AGVs" in cli("report", file, "--out", tmp_path / "report.xlsx").out
    assert "rounded up to 2" in cli("check", file).err
    file.write_text(star.replace("min_throughput = 0.2", ""))
    ran = cli("check", file)
    assert ran.code == 0 and "checked with 1 AGV" in ran.err


@pytest.mark.parametrize("name", ["export", "minutes", "no-times"])
def test_an_order_log_is_the_clean_plant(run, name):
    per = '--per "2 h"' if name == "no-times" else ""
    result = run(f"size orders-{name}.csv {TRAVEL} {per} --json").json
    assert (result["workload"], result["peak_workload"]) == pytest.approx((1.6, 1.6))
    assert (result["proven_least_agvs"], result["agvs"]) == (2, 3)


def test_check_shows_its_sources(run):
    command = f'check worked-sheets.xlsx --stations machine-capacity.csv {TRAVEL} --per "1 h" --agvs 2'
    command += " --column machines=Capacity"
    loads, stations, trips = run(f"{command} --json").json["sources"]
    assert loads == {
        "what": "loads",
        "file": "worked-sheets.xlsx",
        "form": "matrix",
        "sheet": "Trips",
        "header_row": 1,
        "columns": {"loads": "From/To"},
    }
    assert stations["columns"]["machines"] == "Capacity" and (trips["sheet"], trips["form"]) == (None, "list")
    text = run(command).out
    assert 'Loads: worked-sheets.xlsx, sheet "Trips": a matrix "From/To"' in text
    assert 'Trips: metres.csv: from = "From", to = "To", distance = "Distance (m)"' in text


def test_help_explains_the_arguments(cli):
    layout = " ".join(cli("layout", "--help").out.split())
    assert "FILE A floor plan or a from-to table." in layout
