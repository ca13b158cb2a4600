"""Commands that answer a planner's further questions."""

from pathlib import Path
from typing import Annotated

import lpagv
from lpagv.cli.console import emit
from lpagv.cli.options import Question
from lpagv.cli.parsing import Option
from lpagv.readers.options import warn_no_effect
from lpagv.tables import JSON_FORMAT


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


Throughput = Annotated[str | None, Option(metavar="RATE", help='Parts that must leave, as 0.4 or "24/h".')]
AgvCost = Annotated[str | None, Option(metavar="RATE", help="The cost of an AGV per unit time.")]
PlaceCost = Annotated[str | None, Option(metavar="RATE", help="The cost of a buffer place per unit time.")]
MaxWait = Annotated[str | None, Option(metavar="TIME", help="The most that a load may wait on average.")]


def size(
    question: Question,
    throughput: Throughput = None,
    agv_cost: AgvCost = None,
    place_cost: PlaceCost = None,
    max_wait: MaxWait = None,
) -> None:
    """How many AGVs the plant needs."""
    from lpagv.output.text.sizing import sizing_lines

    if finds_fleet := agv_cost or not place_cost:  # only a search of buffers alone starts from a fleet
        warn_no_effect("size finds the fleet size itself", agvs=question.agvs)
    result = lpagv.size(
        question.with_any_fleet()[0] if finds_fleet else question.scenario,
        throughput=throughput,
        agv_cost=agv_cost,
        place_cost=place_cost,
        availability=question.availability,
        max_wait=max_wait,
        **question.settings,
    )
    emit(question.as_json, result.to_dict(), lambda: sizing_lines(result))
    if not result.enough:
        raise SystemExit(3)


def report(
    question: Question,
    out: Annotated[Path, Option(metavar="REPORT", help="The .html page or .xlsx workbook to write.")],
    throughput: Throughput = None,
    agv_cost: AgvCost = None,
    place_cost: PlaceCost = None,
    max_wait: MaxWait = None,
) -> None:
    """Write a report to take to the meeting."""
    from lpagv.output.report.page import write_report
    from lpagv.solving.solver import Solver

    scenario, is_own = question.with_any_fleet()
    sizing = {
        "throughput": throughput,
        "agv_cost": agv_cost,
        "place_cost": place_cost,
        "max_wait": max_wait,
        "availability": question.availability,
    }
    summary = write_report(scenario, out, Solver(**question.settings), sizing, has_own_fleet=is_own)
    result = {"format": JSON_FORMAT, "file": str(out), "summary": summary}
    emit(question.as_json, result, lambda: [*summary, f"Wrote {out}"])
