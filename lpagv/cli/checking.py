"""Commands that hold the optimum against rules, a simulation and the paper."""

from pathlib import Path
from typing import Any

import click

import lpagv
from lpagv.cli.console import emit
from lpagv.cli.options import PATH, PlantCommand, Question, plant_file, solving_options, whole_number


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
