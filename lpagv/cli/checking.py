"""Commands that hold the optimum against rules, a simulation and the paper."""

from pathlib import Path
from typing import Annotated

import lpagv
from lpagv.cli.console import emit
from lpagv.cli.options import Question
from lpagv.cli.parsing import Option


def compare(question: Question) -> None:
    """What simple dispatch rules lose."""
    from lpagv.output.text.checks import comparison_lines

    result = lpagv.compare(question.scenario, **question.settings)
    emit(question.as_json, result.to_dict(), lambda: comparison_lines(result))


def simulate(
    question: Question,
    policy: Annotated[
        str, Option(help="optimal, table, described, a rule's name, or a saved policy.")
    ] = "optimal",
    seed: Annotated[int, Option(help="Equal seeds give all policies the same random times.")] = 0,
    replications: Annotated[int, Option(help="Independent runs.")] = 20,
    horizon: Annotated[
        str | None, Option(metavar="TIME", help='The length of a run, as 480 or "8 h".')
    ] = None,
    warm_up: Annotated[
        str | None, Option(metavar="TIME", help="Time before that, not counted. By default, a tenth.")
    ] = None,
    times: Annotated[
        str | None,
        Option(help="described, erlang, constant or lognormal. All but erlang imply --controller."),
    ] = None,
    controller: Annotated[
        bool, Option("--controller", help="Decide only at visible events, for any AGVs.")
    ] = False,
    trace: Annotated[
        Path | None, Option(metavar="FILE", help="Write the first run's events to this .csv.")
    ] = None,
    animate: Annotated[
        Path | None,
        Option(metavar="FILE", help="With traffic: write ten minutes of that run as an .html page."),
    ] = None,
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
    if policy not in SOLVED_POLICIES:
        question.warn_nothing_is_solved("this policy is simulated without solving")
    result = lpagv.simulate(
        question.scenario,
        policy,
        seed=seed,
        replications=replications,
        horizon=horizon,
        warm_up=warm_up,
        times=times,
        controller=controller,
        trace=trace is not None,
        **question.settings,
    )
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


def structure(question: Question) -> None:
    """Do the paper's two conjectures hold on this plant?"""
    from lpagv.output.text.checks import structure_lines

    result = lpagv.structure(question.scenario, **question.settings)
    emit(question.as_json, result.to_dict(), lambda: structure_lines(result))
