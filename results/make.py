"""Makes the outputs in this folder again: `python results/make.py`. The benchmarks have a command of their own."""

import shutil
import tempfile
from pathlib import Path

import lpagv

HERE = Path(__file__).parent
SCENARIOS, CASES = HERE.parent / "scenarios", HERE.parent / "tests" / "cases"
PLANNING = {
    "A purchase case": SCENARIOS / "data" / "forklifts.xlsx",
    "A from-to chart": SCENARIOS / "data" / "shop.toml",
    "An order log": SCENARIOS / "data" / "orders.csv",
    "A tugger round": CASES / "tugger-round.toml",
    "A hall with traffic": CASES / "grid-hall.toml",
}
LOG_OPTIONS = {
    "travel": SCENARIOS / "data" / "distances.csv",
    "speed": "50 m/min",
    "handling": "1 min",
    "agvs": 3,
}


def make_exact(out: Path) -> None:
    for name in ("example-1", "example-2"):
        lpagv.save(lpagv.solve(lpagv.load(SCENARIOS / f"{name}.toml")), out / name)
    (out / "fleet-and-buffers").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as fresh:  # stored cases would hide a change in the code
        for file in lpagv.batch(SCENARIOS / "studies" / "fleet-and-buffers.toml", fresh).files:
            shutil.copy(file, out / "fleet-and-buffers")


def _section(title: str, file: Path, plant: lpagv.Scenario, page: Path, out: Path) -> list[str]:
    (out / page).parent.mkdir(exist_ok=True)
    sentences = lpagv.report(plant, out / page)
    source = file.relative_to(HERE.parent).as_posix()
    return ["", f"### {title}", "", *sentences, "", f"[Input](../{source}), [report]({page.as_posix()})"]


def make_reports(out: Path) -> None:
    lines = [
        "# Results",
        "",
        "Reports with their first sentences, as `make.py` writes them. Download a report to open it.",
        "",
        "## Fleets to buy",
    ]
    for title, file in PLANNING.items():
        options = {".csv": LOG_OPTIONS, ".xlsx": {"agvs": 5}}.get(file.suffix, {})
        plant = lpagv.load(file, **options)
        lines += _section(title, file, plant, Path("planning", f"{file.stem}.html"), out)
    lines += ["", "## The shipped scenarios"]
    for file in sorted(SCENARIOS.glob("*.toml")):
        plant = lpagv.load(file)
        lines += _section(plant.name, file, plant, Path("reports", f"{file.stem}.html"), out)
    (out / "README.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    make_exact(HERE)
    make_reports(HERE)
