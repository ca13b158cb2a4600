"""The answer of `headroom` in the planner's words."""

from math import floor

from lpagv.analysis.fleets.headroom import Headroom
from lpagv.output.text import buying
from lpagv.output.text.causes import fault_in_words, obstacle_in_words, resource_in_words
from lpagv.output.text.measures import own_charger_line
from lpagv.output.text.words import counted, figure, interval_in_words, time_in_figures


def _times(factor: float) -> str:
    """Rounded down, so that it promises no more than was seen."""
    return f"{floor(factor * 100 + 1e-9) / 100:.2f}" if factor >= 0.1 else figure(factor, 2)


def demand_in_words(result: Headroom) -> str:
    assert result.demand_factor
    loads = f" ({figure(result.loads_per_hour, 3)} loads an hour)" if result.loads_per_hour else ""
    return f"{_times(result.demand_factor)} times your demand{loads}"


def most_line(result: Headroom) -> str:
    always = ", round the clock" if result.scenario.network.overtime > 1 else ""
    return (
        f"No controller can pass {figure(result.proven_most, 3)} times your demand: that takes all of "
        f"{resource_in_words(result.bottleneck)}{always} (proven)."
    )


def _beyond_lines(result: Headroom) -> list[str]:
    row, scenario = result.beyond, result.scenario
    if result.is_cut_short:
        return ["The time limit ended the search, so it may be enough for more."]
    if not (row and row.verdict and row.outcome):
        return ["With more, the workload passes its limit."] * bool(result.question.max_utilisation)
    factor = row.outcome.scenario.demand_factor / scenario.demand_factor
    lines = [f"At {figure(factor, 3)} times your demand, {fault_in_words(scenario, row.verdict)}."]
    return lines if result.demand_factor else [*lines, str(obstacle_in_words(row.outcome))]


def headroom_lines(result: Headroom) -> list[str]:
    scenario, fleet = result.scenario, f"A fleet of {counted(result.agvs, 'AGV')}"
    first = f"{fleet} is not enough at any demand tried."
    if result.demand_factor:
        first = f"{fleet} is enough for {demand_in_words(result)}, with no margin."
    lines = [first, *scenario.as_read.old_readings]
    if result.mean_wait is not None:
        lines.append(f"A load then waits {time_in_figures(scenario, result.mean_wait)}.")
    lines += [*_beyond_lines(result), most_line(result), ""]
    if result.interval:
        lines.append(
            f"The AGVs drive the round at an interval of {interval_in_words(scenario, result.interval)}."
        )
    elif not scenario.round:
        lines.append(
            f"The controller {buying.what_controller_does(result.terms.controller, scenario, 'AGVs')}."
        )
    if limits := buying.limits_in_words(result.question, result.terms.service):
        lines.append(f"The limits are those of size: {limits}.")
    return [*lines, *buying.guard_line(scenario, result.terms.controller), *own_charger_line(scenario)]
