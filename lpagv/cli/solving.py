"""The command `solve`."""

from pathlib import Path
from typing import Annotated

import lpagv
from lpagv.cli.console import emit
from lpagv.cli.options import Question
from lpagv.cli.parsing import Option
from lpagv.errors import warn_no_effect


def _lines(solution: "lpagv.Solution", written: list[Path], has_table: bool) -> list[str]:
    from lpagv.output.text.solution import solution_lines, table_line

    lines = solution_lines(solution)
    if written:
        lines += ["", f"Wrote {', '.join(map(str, written))}"]
        if has_table:
            lines.append(table_line(solution))
    return lines


def solve(
    question: Question,
    gain_only: Annotated[bool, Option("--gain-only", help="Stop at policy, gain and bounds.")] = False,
    no_cross_check: Annotated[
        bool, Option("--no-cross-check", help="Skip reference policy iteration.")
    ] = False,
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="Write the result and the policy here.")
    ] = None,
) -> None:
    """Find the best dispatch policy and what it achieves."""
    scenario = question.scenario
    if out:
        from lpagv.output.files.folder import prepared, saved_result
        from lpagv.solving.plan import Settings

        Settings(**question.settings).plan(scenario)  # a refused plant leaves no folder behind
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
