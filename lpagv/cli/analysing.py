"""Commands that answer a planner's further questions."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import lpagv
from lpagv import progress
from lpagv.cli.console import emit, shown_warnings, tell
from lpagv.cli.options import Question
from lpagv.cli.parsing import Argument, Option
from lpagv.errors import InputError, warn_no_effect
from lpagv.tables import JSON_FORMAT

_FileOrNone = Annotated[
    Path | None, Argument("[FILE]", "A scenario, a from-to chart, a log of orders or another table.")
]


def sensitivity(
    question: Question,
    no_steps: Annotated[
        bool, Option("--no-steps", help="Skip solving again for each AGV and place.")
    ] = False,
) -> None:
    """What to improve first."""
    from lpagv.output.text.analysis import sensitivity_lines

    scenario = question.scenario
    result = lpagv.sensitivity(scenario, steps=not no_steps, **question.settings)
    emit(question.as_json, result.to_dict(), lambda: sensitivity_lines(result))


def _option(metavar: str, text: str) -> Option:
    return Option(metavar=metavar, help=text)


@dataclass(frozen=True, kw_only=True)
class FleetQuestion(Question):
    """What `size` and `report` are given."""

    policy: Annotated[
        str | None, _option("NAME", "The controller: a rule, described, or a saved policy. By default, fifo.")
    ] = None
    max_wait: Annotated[str | None, _option("TIME", "The most that a load may wait on average.")] = None
    on_time: Annotated[str | None, _option("SHARE", "Of the loads, within --due. By default, 95%.")] = None
    max_utilisation: Annotated[str | None, _option("SHARE", "The most workload per AGV, such as 85%.")] = None
    margin: Annotated[str | None, _option("SHARE", "More demand to be enough for. By default, 10%.")] = None
    throughput: Annotated[str | None, _option("RATE", 'Parts that must leave, as 0.4 or "24/h".')] = None
    agv_cost: Annotated[str | None, _option("RATE", "The cost of an AGV per unit time.")] = None
    place_cost: Annotated[str | None, _option("RATE", "The cost of a buffer place per unit time.")] = None

    @property
    def sizing(self) -> dict[str, Any]:
        """The arguments of `lpagv.size` that reading the plant has not used up."""
        names = (
            "policy",
            "max_wait",
            "on_time",
            "max_utilisation",
            "margin",
            "throughput",
            "agv_cost",
            "place_cost",
        )
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, kw_only=True)
class SizeQuestion(FleetQuestion):
    file: _FileOrNone = None  # type: ignore[assignment]
    rate: Annotated[str | None, _option("RATE", 'In place of a file: the loads, such as "40/h".')] = None
    cycle: Annotated[str | None, _option("TIME", 'And the round trip of one, such as "6 min".')] = None


def _plant_to_size(question: SizeQuestion) -> "lpagv.Scenario":
    if question.file is None:
        from lpagv.readers.demand.round_trip import round_trip_plant

        return round_trip_plant(question.rate, question.cycle, **question.reading)
    if question.rate or question.cycle:
        raise InputError("--rate and --cycle stand in place of a file. Drop them, or drop the file.")
    if question.place_cost and not question.agv_cost:  # only a search of buffers alone starts from a fleet
        return question.scenario
    warn_no_effect("size finds the fleet size itself", agvs=question.reading["agvs"])
    return question.with_any_fleet()[0]


def _size_lines(question: SizeQuestion, result: "lpagv.Sizing") -> list[str]:
    from lpagv.output.text.sizing import sizing_lines
    from lpagv.readers.demand.round_trip import ASSUMPTION

    if question.file:
        return sizing_lines(result)
    return [*sizing_lines(result), "", ASSUMPTION]


def size(question: SizeQuestion) -> None:
    """How many AGVs to buy."""
    plant = _plant_to_size(question)
    with progress.hearing(None if question.as_json else tell):
        result = lpagv.size(plant, **question.sizing, **question.settings)
    emit(question.as_json, result.to_dict(), lambda: _size_lines(question, result))
    if not result.enough:
        raise SystemExit(3)


def report(
    question: FleetQuestion,
    out: Annotated[Path, Option(metavar="REPORT", help="The .html page or .xlsx workbook to write.")],
) -> None:
    """Write a report to take to the meeting."""
    from lpagv.output.report.page import write_report
    from lpagv.solving.solver import Solver

    scenario, is_own = question.with_any_fleet()
    solver, warned = Solver(**question.settings), shown_warnings()
    summary = write_report(scenario, out, solver, question.sizing, has_own_fleet=is_own, warned=warned)
    result = {"format": JSON_FORMAT, "file": str(out), "summary": summary}
    emit(question.as_json, result, lambda: [*"\n".join(summary).splitlines(), f"Wrote {out}"])
