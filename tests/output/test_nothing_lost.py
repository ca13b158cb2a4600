"""Every command that writes replaces or removes only what lpagv wrote."""

import codecs
import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from support import ROOT

pytestmark = pytest.mark.usefixtures("brief_runs")
PLANT = ROOT / "scenarios" / "example-1.toml"
STORED = ROOT / "tests" / "stored"
SOLVED = ["result.json", "policy.json", "described.json", "policy.csv", "dispatch.csv", "described.csv"]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def assert_refused(cli, file, *arguments):
    before = contents(file.parent)
    ran = cli(*arguments)
    assert ran.code == 2 and str(file) in ran.err
    assert contents(file.parent) == before


@pytest.mark.parametrize("name", SOLVED)
@pytest.mark.parametrize("text", ['{"format": 2, "kind": "mine"}', "plant,format\n1,2\n", "[" * 100_000])
def test_solve_spares_a_users_file(cli, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert_refused(cli, tmp_path / name, "solve", PLANT, "--out", tmp_path)


@pytest.mark.parametrize("name", ["policy.npz", "dispatch.npz"])
def test_solve_spares_a_users_arrays(cli, tmp_path, name):
    np.savez(tmp_path / name, weights=np.ones(3))
    assert_refused(cli, tmp_path / name, "solve", PLANT, "--out", tmp_path)


def test_solve_spares_a_folder(cli, tmp_path):
    (tmp_path / "policy.json").mkdir()
    assert_refused(cli, tmp_path / "policy.json", "solve", PLANT, "--out", tmp_path)


@pytest.mark.parametrize("solved_before", [False, True])
def test_a_saved_policy_that_was_copied_there_is_the_users(cli, tmp_path, solved_before):
    if solved_before:
        assert cli("solve", PLANT, "--out", tmp_path).code == 0
    shutil.copy(STORED / "format-2" / "priced.json", tmp_path / "policy.json")
    assert_refused(cli, tmp_path / "policy.json", "solve", PLANT, "--out", tmp_path)


@pytest.mark.parametrize("lists_its_files", [True, False])
def test_solve_replaces_its_own_files(cli, tmp_path, lists_its_files):
    chart = ROOT / "tests" / "flows" / "chart.toml"
    first = cli("solve", chart, "--method", "relaxation", "--out", tmp_path, "--json").json
    assert first["files"] == ["result.json", "policy.json"]
    if not lists_its_files:
        del first["files"]
        (tmp_path / "result.json").write_text(json.dumps(first))
    (tmp_path / "notes.txt").write_text("mine")
    assert cli("solve", PLANT, "--out", tmp_path).code == 0
    assert set(contents(tmp_path)) == {"result.json", "policy.csv", "dispatch.csv", "notes.txt"}


@pytest.mark.parametrize("name", ["gain.png", "gain-2.png", "gain-40.png"])
def test_batch_spares_a_users_picture(cli, tmp_path, name):
    assert cli("batch", PLANT, "--out", tmp_path, "--jobs", 1).code == 0
    Figure().savefig(tmp_path / name)
    assert_refused(cli, tmp_path / name, "batch", PLANT, "--out", tmp_path)


def test_batch_spares_a_users_table_and_database(cli, tmp_path):
    (tmp_path / "results.csv").write_text("test,case,file\n1,2,3\n")
    assert_refused(cli, tmp_path / "results.csv", "batch", PLANT, "--out", tmp_path)
    (tmp_path / "results.csv").unlink()
    with closing(sqlite3.connect(tmp_path / "cases.sqlite")) as database:
        database.execute("CREATE TABLE cases (customer TEXT)")
    assert_refused(cli, tmp_path / "cases.sqlite", "batch", PLANT, "--out", tmp_path)


@pytest.mark.parametrize("name", ["plant.lp", "plant.mps", "plant.html"])
def test_a_named_file_is_replaced_only_if_it_is_ours(cli, tmp_path, name):
    file = tmp_path / name
    arguments = ("report", PLANT, "--out", file) if name.endswith("html") else ("export", PLANT, file)
    file.write_text("<title>My own</title>\nNAME mine\n")
    assert_refused(cli, file, *arguments)
    file.write_text("")
    assert [cli(*arguments).code, cli(*arguments).code] == [0, 0]


@pytest.mark.parametrize(
    "edit", [lambda book: book.create_sheet("Mine"), lambda book: book.active.append(["Agreed"])]
)
def test_a_report_that_was_edited_is_the_users(cli, tmp_path, edit):
    command = ("report", PLANT, "--out", file := tmp_path / "report.xlsx")
    assert [cli(*command).code, cli(*command).code] == [0, 0]
    edit(book := openpyxl.load_workbook(file))
    book.save(file)
    assert_refused(cli, file, *command)
    shutil.copyfile(ROOT / "tests" / "faults" / "tables" / "edited-report.xlsx", file)
    assert_refused(cli, file, *command)


def test_excel_can_tell_the_encoding_of_every_table(cli, tmp_path):
    (plant := tmp_path / "plant.toml").write_text(PLANT.read_text().replace("W1", "Fräse"), encoding="utf-8")
    for _ in range(2):  # they are still known as ours
        assert cli("solve", plant, "--out", tmp_path).code == 0
        assert cli("simulate", plant, "--horizon", 50, "--trace", tmp_path / "trace.csv").code == 0
    assert "Fräse" in (tmp_path / "trace.csv").read_text("utf-8")
    assert {file.read_bytes()[:3] for file in tmp_path.glob("*.csv")} == {codecs.BOM_UTF8}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk_gives_one_line():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "lpagv", "check", PLANT, "--json"]
        ran = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (ran.returncode, len(ran.stderr.splitlines())) == (2, 1) and "cannot be written" in ran.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot catch SIGTERM there")
def test_a_run_that_is_killed_while_it_writes_leaves_nothing(tmp_path):
    code = """
import pathlib, signal
from lpagv.files import write_csv
write_csv(pathlib.Path("trace.csv"), ["time"], ([signal.raise_signal(signal.SIGTERM)] for _ in range(2)))
"""
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == -signal.SIGTERM
    )
    assert not list(tmp_path.iterdir())
