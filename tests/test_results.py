"""The outputs in results/ are what the code computes today."""

import json
import subprocess
import sys

import pandas as pd
from support import ROOT


def table(file):
    if file.suffix == ".csv":
        return pd.read_csv(file)
    result = json.loads(file.read_text())
    result["gain_bounds"] = dict(enumerate(result["gain_bounds"]))
    stations = pd.DataFrame(result.pop("stations"))
    return pd.json_normalize(result).merge(stations, how="cross")


def test_results_have_not_drifted(tmp_path):
    subprocess.run([sys.executable, ROOT / "results" / "make.py", tmp_path], check=True)
    made = [file for file in tmp_path.glob("*/*") if file.suffix != ".png"]
    assert len(made) >= 6
    for file in made:
        kept = ROOT / "results" / file.relative_to(tmp_path)
        pd.testing.assert_frame_equal(
            table(file), table(kept), rtol=1e-8, atol=1e-9, obj=f"{kept} (run results/make.py)"
        )
