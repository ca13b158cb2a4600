"""The commands `solve` and `batch`."""

from pathlib import Path
from typing import Any

import click

import lpagv
from lpagv.cli.console import emit
from lpagv.cli.options import PATH, PlantCommand, Question, plant_file, solving_options, whole_number
from lpagv.errors import warn_no_effect


def _lines(solution: "lpagv.Solution", written: list[Path], has_table: bool) -> list[str]:
    from lpagv.output.text.solution import solution_lines, table_line

    lines = solution_lines(solution)
    if written:
        lines += ["", f"Wrote {', '.join(map(str, written))}"]
        if has_table:
            lines.append(table_line(solution))
    return lines


@click.command(cls=PlantCommand)
@plant_file
@click.option("--gain-only", is_flag=True, help="Stop at policy, gain and bounds.")
@click.option("--no-cross-check", is_flag=True, help="Skip reference policy iteration.")
@click.option("--out", type=PATH, metavar="DIR", help="Write the result and the policy here.")
@solving_options
def solve(question: Question, gain_only: bool, no_cross_check: bool, out: Path | None) -> None:
    """Find the best dispatch policy and what it achieves."""
    scenario = question.scenario
    if out:
        from lpagv.output.files.folder import prepared, saved_result
        from lpagv.solving.plan import Settings

        settings = Settings(**question.settings)
        settings.plan(scenario := settings.as_solved(scenario))  # a refused plant leaves no folder behind
        prepared(out)
    solution = lpagv.solve(scenario, gain_only=gain_only, cross_check=not no_cross_check, **question.settings)
    if no_cross_check and solution.method in ("policy-iteration", "relaxation"):
        warn_no_effect(f"the method {solution.method} has no cross-check", no_cross_check=True)
    result, written = solution.to_dict(), []
    if out:
        written = lpagv.save(solution, out)
        result = saved_result(solution, written)
    emit(question.as_json, result, lambda: _lines(solution, written, "dispatch_table" in result))
    if not (solution.as_described or solution).targets_met:
        raise SystemExit(3)


@click.command(cls=PlantCommand)
@click.argument(
    "study", type=PATH, nargs=-1, required=True, help="A study file, or scenario files and folders."
)
@click.option("--out", type=PATH, metavar="DIR", required=True, help="For the results. Run again to resume.")
@click.option("--size", is_flag=True, help="Find each case's fleet and purchase, in place of solving it.")
@click.option("--jobs", type=whole_number, metavar="N", help="Cases at a time. By default, one per core.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run on.")
@solving_options
def batch(question: Question, **options: Any) -> None:
    """Solve many scenarios, and keep every finished case."""
    from lpagv.output.files.batch_folder import batch_lines

    options |= {**question.settings, "time_limit": question.time_limit}  # each case has all of it
    result = lpagv.batch(**options, **question.reading)
    emit(question.as_json, result.to_dict(), lambda: batch_lines(result))
    if "failed" in result.statuses:
        raise SystemExit(1)
