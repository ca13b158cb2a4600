"""Commands that hold the model against a real fleet, and the optimum against rules, a simulation and the paper."""

from functools import cached_property
from pathlib import Path
from typing import Any

import click

import lpagv
from lpagv.cli.console import emit
from lpagv.cli.options import (
    PATH,
    PlantCommand,
    Question,
    json_flag,
    plant_file,
    solving_options,
    whole_number,
)


class _CalibrateCommand(PlantCommand):
    """Its help leaves out the options that it would only explain away."""

    @cached_property
    def keyed(self) -> dict[str, click.Option]:
        from lpagv.readers.running_fleet import OPTIONS_OF_NO_USE

        options = super().keyed
        for name in OPTIONS_OF_NO_USE:
            options[name].hidden = True
        return options


@click.command(cls=_CalibrateCommand)
@click.argument("file", type=PATH, help="A controller's log of missions.")
@click.option("--out", type=PATH, metavar="SCENARIO", help="Write the fitted plant, as .toml or .xlsx.")
@click.option("--report", type=PATH, metavar="FILE", help="Write the fleet beside its model, as .html.")
@json_flag
def calibrate(question: Question, out: Path | None, report: Path | None) -> None:
    """Fit a model to a fleet that already runs, and test it."""
    from lpagv.output.text.calibration import calibration_lines

    result = lpagv.calibrate(question.file, out=out, report=report, **question.reading)
    written = [f"Wrote {report}. Open it in a browser."] * bool(report)
    if not out:
        written.append("To keep the model, pass --out fleet.toml.")
    elif result.matches:
        name = f'"{out}"' if " " in str(out) else out
        written.append(
            f"Wrote {out}. Now ask: lpagv size {name} --demand-factor 1.3, or lpagv headroom {name}"
        )
    else:
        written.append(f"Wrote {out} all the same.")
    emit(question.as_json, result.to_dict(), lambda: [*calibration_lines(result), "", *written])


@click.command(cls=PlantCommand)
@plant_file
@solving_options
def compare(question: Question) -> None:
    """What simple dispatch rules lose."""
    from lpagv.output.text.checks import comparison_lines

    result = lpagv.compare(question.scenario, **question.settings)
    emit(question.as_json, result.to_dict(), lambda: comparison_lines(result))


@click.command(cls=PlantCommand)
@plant_file
@click.option(
    "--policy",
    help="optimal, table, described, a rule, or a saved policy. By default, the file's, or optimal.",
)
@click.option(
    "--seed",
    type=whole_number,
    metavar="N",
    default=0,
    help="Equal seeds give all policies the same random times.",
)
@click.option("--replications", type=whole_number, metavar="N", default=20, help="Independent runs.")
@click.option("--horizon", metavar="TIME", help='The length of a run, as 480 or "8 h".')
@click.option("--warm-up", metavar="TIME", help="Time before that, not counted. By default, a tenth.")
@click.option("--times", help="described, erlang, constant or lognormal. All but erlang imply --controller.")
@click.option("--controller", is_flag=True, help="Decide only at visible events, for any AGVs.")
@click.option("--trace", type=PATH, metavar="FILE", help="Write the first run's events to this .csv.")
@click.option(
    "--animate",
    type=PATH,
    metavar="FILE",
    help="With traffic: write ten minutes of that run as an .html page.",
)
@solving_options
def simulate(
    question: Question, policy: str | None, trace: Path | None, animate: Path | None, **design: Any
) -> None:
    """Run a policy in an event-driven simulation."""
    from lpagv.output.files.trace import check_trace_file, write_trace
    from lpagv.output.text.checks import simulation_lines
    from lpagv.policies.controller import SOLVED_POLICIES

    if trace:
        check_trace_file(trace)
    if animate:
        from lpagv.output.report.animation import check_animation, write_animation

        check_animation(animate, question.scenario)
    if (policy or question.scenario.policy or "optimal") not in SOLVED_POLICIES:
        question.warn_nothing_is_solved("this policy is simulated without solving")
    result = lpagv.simulate(question.scenario, policy, trace=trace is not None, **design, **question.settings)
    written = []
    if trace and result.noted is not None:
        write_trace(trace, result.noted)
        written.append(f"Wrote {trace}: {len(result.noted):,} events of the first run.")
    if animate:
        write_animation(animate, result)
        written.append(f"Wrote {animate}. Open it in a browser.")
    if written:
        written.insert(0, "")
    emit(question.as_json, result.to_dict(), lambda: simulation_lines(result) + written)


@click.command(cls=PlantCommand)
@plant_file
@solving_options
def structure(question: Question) -> None:
    """Do the paper's two conjectures hold on this plant?"""
    from lpagv.output.text.checks import structure_lines

    result = lpagv.structure(question.scenario, **question.settings)
    emit(question.as_json, result.to_dict(), lambda: structure_lines(result))
