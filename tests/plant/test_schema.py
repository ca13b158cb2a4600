"""A plain key takes one declaration: the one that CONTRIBUTING.md shows."""

import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import lpagv
from lpagv.analysis.batch.case import Case
from lpagv.plant.scenario import TABLES
from lpagv.plant.schema import keys_of

USES = """
import lpagv, openpyxl, pytest
from dataclasses import replace
from pathlib import Path
from lpagv.analysis.batch.case import Case
from lpagv.cli import main
from lpagv.readers.study import read_study

main(["init", "--flows", "plant.xlsx"])
plain = lpagv.load("plant.xlsx")
assert Case(plain).key == KEY != Case(replace(plain, warm_up_time=2)).key
with pytest.raises(lpagv.InputError, match="warm_up_time must be a finite number above 0"):
    replace(plain, warm_up_time=-1)
assert lpagv.load("plant.xlsx", warm_up_time="90 s").warm_up_time == 1.5

assert main(["check", "plant.xlsx", "--warm-up-time", "30 s", "--out", "plant.toml"]) == 0
assert lpagv.load("plant.toml").warm_up_time == 0.5

Path("study.toml").write_text('scenarios = "plant.toml"\\n[vary]\\nwarm_up_time = [1, "1 h"]')
assert [plant.warm_up_time for *_, plant in read_study([Path("study.toml")]).cases()] == [1, 60]

book = openpyxl.load_workbook("plant.xlsx")
book["Settings"].append(["Warm-up time (s)", 180])
book.save("plant.xlsx")
assert lpagv.load("plant.xlsx").warm_up_time == 3
"""


def test_one_declaration_gives_a_key_all_its_uses(tmp_path, cli):
    declaration = re.search(r"(?m)^warm_up_time: .*", (ROOT / "CONTRIBUTING.md").read_text("utf-8"))[0]
    file = shutil.copytree(ROOT / "lpagv", tmp_path / "lpagv") / "plant" / "scenario.py"
    file.write_text(
        file.read_text().replace("    agvs: Annotated", f"    {declaration}\n    agvs: Annotated")
    )
    cli("init", "--flows", tmp_path / "before.xlsx")
    code = f"KEY = {Case(lpagv.load(tmp_path / 'before.xlsx')).key!r}{USES}"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.parametrize("part", TABLES.values())
def test_every_key_has_its_sentence_and_a_needed_one_its_example(part):
    for key in keys_of(part).values():
        assert key.sentence.endswith(".") and (key.example or not key.is_needed)
