"""Commands that describe a plant without solving it. Imports wait until a command runs, to start fast."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import lpagv
from lpagv.cli import options
from lpagv.cli.console import emit, say
from lpagv.cli.options import Question, asks
from lpagv.tables import JSON_FORMAT


def init(
    file: Annotated[Path, Argument(metavar="[FILE]", help="The file to create.")] = Path("plant.toml"),
) -> None:
    """Write a commented starter scenario. It never overwrites a file."""
    from lpagv.output.starter import write_starter

    write_starter(file)
    say([f"Wrote {file}. Edit it, then run: lpagv solve {file}"])


@asks
def check(
    question: Question,
) -> None:
    """Is the scenario valid, how big is it, and which method will run?"""
    from lpagv.output.solution_text import plan_lines

    scenario = question.scenario
    plan = lpagv.check(scenario, **question.settings)
    emit(question.as_json, plan.to_dict(), lambda: plan_lines(scenario, plan))


def export(
    file: options.File,
    out: Annotated[Path, Argument(metavar="OUT", help="The .mps or .lp file to write.")],
    agvs: options.Agvs = None,
    time_unit: options.TimeUnit = None,
    as_json: options.Json = False,
) -> None:
    """Write the plant's LP for any other solver."""
    lpagv.export(lpagv.load(file, agvs=agvs, time_unit=time_unit), out)
    emit(
        as_json, {"format": JSON_FORMAT, "file": str(out)}, lambda: [f"Wrote {out}. Its maximum is the gain."]
    )
