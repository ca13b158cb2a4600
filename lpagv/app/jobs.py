"""What the helpers do. Each job calls the public API, and gives back what the page shows."""

import base64
import io
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import lpagv
from lpagv.app import backdrop

_PICTURE_DPI = 110


@dataclass(frozen=True)
class Answer:
    """All of it can be kept as JSON."""

    lines: list[str]
    is_error: bool = False
    warnings: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)  # as --json has them
    picture: str = ""  # a data URL
    digest: str = ""  # of the plant that it is about


def _words(result: object) -> list[str]:
    return [*lpagv.explain(result, as_settings=True), ""]


def _picture(result: Any) -> str:
    lpagv.plot(result).savefig(png := io.BytesIO(), format="png", dpi=_PICTURE_DPI)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def with_warnings(work: Callable[[], Any]) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True, action="always", category=lpagv.LpagvWarning) as warned:
        result = work()
    ours = (one.message for one in warned if issubclass(one.category, lpagv.LpagvWarning))
    return result, list(dict.fromkeys(" ".join(lpagv.explain(one, as_settings=True)) for one in ours))


def size(plant: "lpagv.Scenario") -> Answer:
    sizing = lpagv.size(plant)
    figures = sizing.to_dict() | {
        "time_unit": plant.time_unit,
        "currency": plant.costs and plant.costs.currency,
    }
    return Answer(_words(sizing), figures=figures, picture=_picture(sizing))


def report(review: "lpagv.Review", page: Path) -> Answer:
    assert review.scenario
    warned = [finding.text for finding in review.findings]
    return Answer(lpagv.report(review.scenario, page, has_fleet=review.has_fleet, warned=warned))


def for_fleet(
    job: Callable[["lpagv.Scenario"], Answer], plant: "lpagv.Scenario", agvs: int, chargers: int | None
) -> Answer:
    plant = plant.with_agvs(agvs)
    return job(plant.with_battery(chargers=chargers) if plant.battery else plant)


def headroom(plant: "lpagv.Scenario") -> Answer:
    return Answer(_words(lpagv.headroom(plant)))


def dispatch(plant: "lpagv.Scenario") -> Answer:
    prices = lpagv.sensitivity(plant)
    solution, worth = _words(prices.solution), _words(prices)
    lines = solution + [line for line in worth if not line or line not in solution]
    return Answer(lines, picture=_picture(prices.solution))


def calibrate(workbook: Path, page: Path, fitted: Path) -> Answer:
    """The fitted plant is saved as a draft at `fitted`."""
    scratch = workbook.with_name(f".lpagv-{os.urandom(6).hex()}.xlsx")
    try:
        result = lpagv.calibrate(workbook, out=scratch, report=page)
        draft = lpagv.Draft().with_file(scratch, workbook.parent)
    finally:
        scratch.unlink(missing_ok=True)
    draft.apart_from(workbook).save(fitted)
    return Answer(
        _words(result),
    )


def take(
    draft: "lpagv.Draft", files: Mapping[Path, str], floor: str | None
) -> tuple["lpagv.Draft", list[str]]:
    """With all files that can be read, each under the user's name for it, and why the others cannot.

    A drawing goes behind `floor`, or else behind the first.
    """
    faults = []
    has_scenario = any(file.suffix.lower() == ".toml" for file in files)  # which names its tables itself
    for file, name in sorted(files.items(), key=lambda item: item[0].suffix.lower() in backdrop.ENDINGS):
        try:
            if file.suffix.lower() in backdrop.ENDINGS:
                draft = backdrop.with_drawing(draft, file, floor or draft.floor().levels[0])
            elif file.suffix.lower() == ".toml" or not has_scenario:
                draft = draft.with_file(file, ".", name)
            else:
                faults.append(f"{name} is kept in the folder, and counts only where the scenario names it.")
        except lpagv.LpagvError as error:
            faults.append(" ".join(lpagv.explain(error, as_settings=True)))
    return draft, faults


def _small_plant(*, has_machine: bool = False, has_docks: bool = False) -> "lpagv.Scenario":
    return lpagv.Scenario(
        agvs=1,
        flows=[lpagv.Flow("A", "B", rate=0.2)],
        travel=lpagv.Travel(times={"A": {"B": 1}, "B": {"A": 1}}),
        stations=[lpagv.Station("B", processing_time=1)] * has_machine,
        places=[lpagv.Place("A", docks=1)] * has_docks,
    )


def warm_up() -> None:
    """Loads and compiles all that the answer for a plain chart needs."""
    size(_small_plant())


def compile_the_rest() -> None:
    """Machines and traffic each have code of their own, which other processes then find on the disk."""
    for has_machine, has_docks in ((True, False), (False, True), (True, True)):
        plant = _small_plant(has_machine=has_machine, has_docks=has_docks)
        lpagv.simulate(plant, "nearest", replications=2, horizon=1000)
