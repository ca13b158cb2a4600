"""Makes the outputs in this folder again: `python results/make.py`. The benchmarks have a command of their own."""

import shutil
import sys
import tempfile
from pathlib import Path

import lpagv

HERE = Path(__file__).parent
SCENARIOS = HERE.parent / "scenarios"

out = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE
for name in ("example-1", "example-2"):
    lpagv.save(lpagv.solve(lpagv.load(SCENARIOS / f"{name}.toml")), out / name)
cell = lpagv.solve(lpagv.load(SCENARIOS / "machining-cell.toml"))
lpagv.plot(cell, stations=["Lathe", "Grinder"]).savefig(out / "policy.png", dpi=90)
(out / "fleet-and-buffers").mkdir(exist_ok=True)
with tempfile.TemporaryDirectory() as fresh:  # stored cases would hide a change in the code
    for file in lpagv.batch(SCENARIOS / "studies" / "fleet-and-buffers.toml", fresh).files:
        shutil.copy(file, out / "fleet-and-buffers")
