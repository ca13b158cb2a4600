"""The report: one self-contained page, or a workbook of its tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from markupsafe import Markup

from lpagv import __version__, progress
from lpagv.analysis.fleets.asked import Asked
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.overview import Overview, overview
from lpagv.errors import InputError
from lpagv.files import PathLike, check_writable, written_whole
from lpagv.model.counting import count_in_words
from lpagv.model.shape import PlantShape
from lpagv.output.files.ownership import spare_foreign_files
from lpagv.output.pictures import plots
from lpagv.output.pictures.fleet_sizes import fleet_figure
from lpagv.output.pictures.floor import throughput_figure
from lpagv.output.pictures.flow_map import is_crowded, round_figure
from lpagv.output.pictures.time_use import day_figure, shares_figure, timeline_figure
from lpagv.output.report import case
from lpagv.output.report.summary import limit_of, three_sentences
from lpagv.output.report.tables import tables_of
from lpagv.output.report.templates import rendered, svg, today
from lpagv.output.report.traffic import floor_of, kernel_lines, offered_in_words, traffic_lines
from lpagv.output.text import words
from lpagv.output.text.buying import (
    condition_lines,
    terms_lines,
    under_controller,
)
from lpagv.output.text.checks import near_optimal_line
from lpagv.output.text.day import peak_line, worst_hour_line
from lpagv.output.text.measures import deliveries_line, fill_line
from lpagv.output.text.purchase import one_down_line
from lpagv.output.text.sizing import estimate_lines, note_lines, proof_line, purchase_beside_costs
from lpagv.output.text.solution import deadlock_lines, described_lines, policy_in_words, proof_lines
from lpagv.output.text.tours import lap_time_line
from lpagv.output.text.words import lists_flows
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.plant.schema import keys_of, spelling_out
from lpagv.policies.rules import what_rules_pick
from lpagv.solving.solver import Solver

_WARNINGS = "Warnings about the input"
_ROWS = 40  # of a table on the page; the workbook has them all


def _policy_pictures(found: Overview) -> list[Markup]:
    """Only for the paper's plant, and not where the model's policy may miss the plant's targets."""
    solution = found.solution
    is_drawn = solution.bound.is_from_a_model and PlantShape.of(found.scenario).is_plain_star
    if not is_drawn or (solution.bound.targets and not solution.is_exact):
        return []
    return [svg(plots.policy_figure, solution, pair) for pair in plots.main_pairs(solution)]


def _throughput_picture(found: Overview) -> Markup | None:
    if not found.throughputs:
        return None
    offered, track = [flow.offered for flow in found.scenario.network.flows], found.sensitivity.track
    demand = 0.0 if None in offered else sum(filter(None, offered))
    return svg(throughput_figure, found.scenario, found.throughputs, demand, track and track.factor)


def _pictures(found: Overview) -> dict[str, Any]:
    scenario, measures = found.scenario, found.figures.measures
    workload = found.sizing and found.sizing.workload
    limit, mark = found.sizing and found.sizing.found.service.max_wait, found.fleet_mark.capitalize()
    fleet = svg(fleet_figure, found.curve, scenario, workload, scenario.agvs, mark, limit)
    maps = [svg(plots.map_figure, scenario, measures, loaded=True)]
    if lap := found.lap:
        maps.insert(0, svg(round_figure, scenario, lap))
    elif lists_flows(scenario) and scenario.capacity == 1:  # AGVs with several loads need other empty trips
        maps.append(svg(plots.map_figure, scenario, measures, loaded=False))
    return {
        "fleet": fleet,
        "day": scenario.day and svg(day_figure, scenario, found.figures),
        "maps": maps,
        "shares": svg(shares_figure, scenario, measures),
        "timeline": svg(timeline_figure, found.solution.outcome),
        "rules": None if scenario.round else svg(plots.rules_figure, found.comparison),
        "policy": _policy_pictures(found),
        "throughput": _throughput_picture(found),
    }


def _fleet_lines(found: Overview, *, with_conditions: bool) -> list[str]:
    """The summary has a purchase's conditions too, so they are left out where these lines follow it."""
    if not found.sizing:
        return []
    sizing = found.sizing
    estimate = " ".join(estimate_lines(sizing))
    if bought := sizing.to_buy:
        conditions = condition_lines(sizing, bought) if with_conditions else []
        return [
            *conditions,
            *terms_lines(sizing, bought),
            *deliveries_line(found.scenario, found.figures),
            estimate,
        ]
    lines = [*proof_line(sizing), *note_lines(sizing), estimate]
    return lines + (purchase_beside_costs(sizing) or peak_line(found.scenario, sizing.peak))


def _tour_lines(found: Overview) -> list[str]:
    lines = fill_line(found.scenario, found.figures)
    if lap := found.lap:
        lines.append(lap_time_line(found.scenario, lap))
    return lines


def _policy_in_words(found: Overview) -> str:
    """With "under" or "on"."""
    if found.controller:
        return under_controller(found.controller, found.scenario)
    return words.under(policy_in_words(found.solution.outcome.name), found.scenario)


def _method_lines(found: Overview) -> list[str]:
    solution, lines = found.solution, []
    if not solution.model_answers:
        first, *rest = described_lines(found.solution.outcome, with_gain=found.has_money)
        lines += [first[:-1] + ".", *rest, *found.solution.outcome.notes]
    if solution.bound.is_from_a_model:
        size = count_in_words(solution.states)
        lines += [f"The model is a semi-Markov decision process of {size} states, after Tamaki, Hu and Ohno."]
        lines += proof_lines(solution)
    return lines + deadlock_lines(solution)


def _left_out(found: Overview) -> list[str]:
    solution, lines = found.solution, []
    if not solution.bound.is_from_a_model:
        lines.append("The exact optimum: the flow bound and a simulated policy stand in its place.")
    elif not solution.optimum:
        lines.append("The exact optimum: a bound on it and a simulated policy stand in its place.")
        lines.append("Simulations of fleets more than one AGV from this one: only their bounds are shown.")
    elif not (solution.cross_check or solution.method == "policy-iteration"):
        lines.append(
            "The cross-check by policy iteration: the plant is too large for it. The certificate holds."
        )
    if not found.sizing and found.scenario.capacity > 1:
        lines.append("Fleets by capacity: no rate, target or cost says what a fleet must do.")
    if skipped := ", ".join(str(row.agvs) for row in found.fleets if row.status == "too large"):
        remedy = "" if found.sizing else " lpagv size tries them."
        lines.append(f"Fleets of {skipped}: solving them would take too long.{remedy}")
    return lines


def _page(found: Overview, assumed: dict[str, list[str]]) -> str:
    hall = floor_of(found)
    return rendered(
        "report.html",
        found=found,
        scenario=found.scenario,
        per=words.per(found.scenario),
        date=today(),
        first=case.first_screen(found),
        money=case.money_table(found.bill),
        cycle=case.cycle_in_words(found),
        main_assumptions=case.as_far_as_they_fit(assumed),
        limit=limit_of(found),
        is_crowded=is_crowded(found.scenario),
        tables=tables_of(found),
        most_rows=_ROWS,
        pictures=_pictures(found),
        fleet_lines=_fleet_lines(found, with_conditions=True),
        policy=_policy_in_words(found),
        tour_lines=_tour_lines(found),
        traffic_lines=traffic_lines(found),
        kernel_lines=kernel_lines(found),
        hall=hall,
        film=hall and hall["film"],
        offered=offered_in_words(found),
        worst_period=worst_hour_line(found.scenario, found.figures.measures),
        near_optimal=[] if found.comparison.simulated_rows else near_optimal_line(found.comparison),
        what_rules_pick=what_rules_pick(found.scenario),
        assumptions=assumed,
        warned=assumed.get(_WARNINGS),
        method=_method_lines(found),
        left_out=_left_out(found),
        version=__version__,
    )


def _write_workbook(path: Path, found: Overview, assumed: dict[str, list[str]]) -> None:
    from lpagv.output.report.workbook import write_workbook

    summary = "\n".join(three_sentences(found)).split("\n")
    summary += [*(one_down_line(found.sizing) if found.sizing else []), *case.headroom_lines(found)]
    summary += _fleet_lines(found, with_conditions=False) + traffic_lines(found) + kernel_lines(found)
    texts = {found.scenario.name: [f"AGV fleet report, {today()}", *summary], "Method": _method_lines(found)}
    write_workbook(path, texts | assumed, tables_of(found).values(), found.bill)


def _overview(scenario: Scenario, solver: Solver, asked: Asked, *, has_own_fleet: bool) -> Overview:
    """The fleet is sized where the plant or an option asks something of it, or where the file gives none."""
    asks = replace(asked.or_as_in(scenario), availability=None, due=None) != Asked()
    question = Question.of(solver.as_solved(scenario, by_default=False), asked)
    is_sized = asks or question.has_demand or not has_own_fleet
    return overview(question, solver, is_sized=is_sized, has_own_fleet=has_own_fleet)


@spelling_out(keys_of(Asked))
def report(
    scenario: Scenario,
    path: PathLike,
    *,
    has_fleet: bool = True,
    warned: Sequence[str] = (),
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
    **options: Any,
) -> list[str]:
    """Write the main answers as one self-contained page, or as a workbook.

    Where rates, targets or costs are given, it is about the fleet that `size` recommends, beside the scenario's own.

    Args:
        scenario: The plant.
        path: The .html or .xlsx file to write.
        has_fleet: False where the scenario's `agvs` only stands in for a fleet that is yet to be found.
        warned: The warnings from reading the plant, which the report then lists.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.
        **options: As for `size`.

    Returns:
        Its summary: the decision, what limits the plant, and what is proven.

    Raises:
        InputError: An argument is wrong, or the file cannot be written or is the user's own.
        InfeasibleError: The targets cannot be met.
        LimitError: The plant is too large, or the time or the memory ran out.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> lpagv.report(cell, "report.html")[2]
        'It is proven that no dispatch policy earns more, and these figures are exact.'
    """
    solver, asked, file = Solver(method, time_limit, max_memory), Asked(**options), Path(path)
    check_scenario(scenario)
    if file.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(
            f"{path}: the report is a web page or a workbook, so its name must end in .html or .xlsx."
        )
    spare_foreign_files([file])
    check_writable(file)
    found = _overview(scenario, solver, asked, has_own_fleet=has_fleet)
    progress.report("Drawing")
    assumed = {
        title: lines for title, lines in (case.assumed(found) | {_WARNINGS: [*warned]}).items() if lines
    }
    with written_whole(file) as scratch:
        if file.suffix.lower() == ".xlsx":
            _write_workbook(scratch, found, assumed)
        else:
            scratch.write_text(_page(found, assumed), encoding="utf-8")
    return three_sentences(found)
