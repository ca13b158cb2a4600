"""The fleet to buy, and what the other fleets would take, in the planner's words."""

from math import isclose

from lpagv.analysis.fleets.buying import USUAL_RULE, ControllerRow, Recommendation
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.fleets.verdicts import Needs
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.model.targets import ENOUGH_CARRIED
from lpagv.output.table import Column, Table
from lpagv.output.text.features.day import peak_line
from lpagv.output.text.features.tours import laps_line, loose_workload_line
from lpagv.output.text.measures import carrying_lines
from lpagv.output.text.words import (
    counted,
    figure,
    lists_flows,
    percent_rounded_down,
    short_percent,
    time_in_figures,
    time_units,
    under,
    wait_in_figures,
)
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.policies.rules import rule_names
from lpagv.solving.any_fleet import needs_slack

OUR_POLICY = "lpagv's own policy"
_WHOLE = 1e-6  # a workload that is this near to a whole number is that number


def controller_in_words(controller: Controller | None, scenario: Scenario) -> str:
    """To follow "under"."""
    if controller is None:
        return OUR_POLICY
    if controller.source in rule_names(scenario):
        return f"the rule {controller.name}"
    return f"your policy ({controller.name})"


def under_controller(controller: Controller | None, scenario: Scenario) -> str:
    return under(controller_in_words(controller, scenario), scenario)


def _how_sent(controller: Controller | None, scenario: Scenario) -> str:
    if scenario.round:
        return "On the round"
    if controller == Controller.of_rule(USUAL_RULE) and lists_flows(scenario):
        return "Sent to the nearest load"
    if controller and controller.is_fifo:
        return "Serving loads first come, first served"
    return f"Under {controller_in_words(controller, scenario)}"


def limits_in_words(needs: Needs, scenario: Scenario) -> str:
    """Such as " with a mean wait of at most 5 min". It is empty where there are none."""
    limits = []
    if wait := needs.service.max_wait:
        limits.append(f"a mean wait of at most {wait:g} {time_units(scenario)}")
    if share := needs.service.on_time:
        limits.append(f"{short_percent(share)} of the loads on time")
    if share := needs.max_utilisation:
        limits.append(f"a workload of at most {short_percent(share)} of the fleet")
    if not limits:
        return ""
    return f" with {' and '.join(limits)}"


def buy_line(bought: Recommendation) -> str:
    scenario, wait = bought.solved.scenario, bought.described.mean_wait
    demand = "your demand"
    if bought.margin.share:
        demand = f"{short_percent(bought.margin.share)} more than your demand"
    subject = "it keeps" if bought.agvs == 1 else "they keep"
    line = f"Buy {counted(bought.agvs, 'AGV')}. {_how_sent(bought.controller, scenario)}, {subject} up with {demand}"
    if wait is None:
        return f"{line}."
    return f"{line}, and a load waits {time_in_figures(scenario, wait)}."


def workload_in_words(result: Sizing) -> str:
    """To follow "the"."""
    workload, too_few = result.workload or 0.0, result.proven_least_agvs - 1
    if share := result.variants.needs.max_utilisation:
        return f"workload is {figure(workload)} AGVs, and may be {short_percent(share)} of the fleet"
    if too_few and isclose(workload, too_few, rel_tol=_WHOLE) and needs_slack(result.scenario.network):
        return f"workload is exactly {counted(too_few, 'AGV')}, so with {too_few} the queue grows without end"
    return f"workload is {figure(workload)} AGVs"


def _waiting(scenario: Scenario, wait: float | None) -> str:
    """A fleet may be enough only because it works off its backlog overnight. Its wait tells."""
    if wait is None:
        return ""
    return f" (a wait of {time_in_figures(scenario, wait)})"


def _cannot_do(scenario: Scenario) -> str:
    if not scenario.round:
        return "No dispatching can do"
    return "The timetable cannot be kept" if scenario.round.interval else "This round cannot do"


def _least_line(result: Sizing) -> str:
    """The smallest fleet, and the proof."""
    scenario, least = result.scenario, result.proven_least_agvs
    how = under_controller(result.variants.controller, scenario) + _waiting(scenario, result.mean_wait)
    opening = f"{result.agvs} would do at exactly your demand, {how}."
    if result.agvs >= (result.recommended_agvs or 0):
        opening = f"Even at exactly your demand, it takes {result.agvs} {how}."
    if least == 1:
        return f"{opening} The {workload_in_words(result)}."
    fewer = "fewer" if result.agvs == least else f"fewer than {least}"
    return f"{opening} {_cannot_do(scenario)} with {fewer}: the {workload_in_words(result)} (proven)."


def _never_enough(result: Sizing, controller: Controller | None) -> str:
    if largest := result.buyer.largest_tried(controller):
        return f"no fleet tried is enough, up to {largest}"
    return f"no fleet of up to {MAX_AGVS} is enough"


def _other_controller_line(result: Sizing, row: ControllerRow, ours: ControllerRow) -> str:
    how = "sends each AGV to the nearest load"
    if row.controller and row.controller.is_fifo:
        how = "serves loads first come, first served"
    if row.agvs is None:
        return f"If your controller {how}, {_never_enough(result, row.controller)}."
    line = f"If your controller {how}, you need {row.agvs} at exactly your demand"
    line += _waiting(result.scenario, row.mean_wait)
    if ours.agvs and row.agvs > ours.agvs:
        return f"{line}: {row.agvs - ours.agvs} more than under {OUR_POLICY}."
    return f"{line}."


def _controller_lines(result: Sizing) -> list[str]:
    """One for each controller that would take another fleet than the answer's."""
    if result.scenario.round:
        return []
    ours, *others = result.controller_rows
    lines = []
    if result.variants.controller and ours.agvs and (ours.agvs < result.agvs or not result.enough):
        saved = f": {result.agvs - ours.agvs} fewer" if result.enough else ""
        lines.append(
            f"Under {OUR_POLICY}, {ours.agvs} would do{_waiting(result.scenario, ours.mean_wait)}{saved}."
        )
    for row in others:
        is_the_answer = row.controller == result.variants.controller
        is_telling = row.agvs != result.agvs or row.policy != USUAL_RULE
        if lists_flows(result.scenario) and is_telling and not is_the_answer:
            lines.append(_other_controller_line(result, row, ours))
    return lines


def _usual_wait_line(bought: Recommendation) -> list[str]:
    scenario, usual, taken = bought.solved.scenario, bought.usual_wait, bought.needs.service.max_wait
    if usual is None or taken is None:
        return []
    cycles = f"{time_in_figures(scenario, usual)}, twice the AGV time that a load takes"
    if taken == usual:
        return [
            f"You gave no limit, so the fleet to buy holds the mean wait to {cycles}. --max-wait sets another."
        ]
    return [
        f"You gave no limit. No fleet tried holds the mean wait to {cycles}, so the fleet to buy holds it to "
        f"{time_in_figures(scenario, taken)}. That is a fifth over the shortest wait seen. --max-wait sets another."
    ]


def _no_handling_line(scenario: Scenario) -> list[str]:
    """Listed times may include the handling, but distances cannot."""
    if scenario.travel and scenario.travel.speed and not scenario.network.has_handling:
        return ["You gave no time for loading and unloading, so they take none. --handling sets one."]
    return []


def _one_fewer_line(bought: Recommendation) -> list[str]:
    if not (found := bought.one_fewer):
        return []
    plant, runs, on_time = found.scenario, found.runs, found.queues.deliveries.on_time
    fleet = f"With {plant.agvs} {under_controller(bought.controller, plant)}"
    if plant.demand_factor != bought.solved.scenario.demand_factor:
        fleet += f", and {short_percent(bought.margin.share)} more demand"
    if runs.falls_behind:
        return [f"{fleet}, the plant falls behind."]
    if runs.carried < ENOUGH_CARRIED and not runs.growing.any():
        return [f"{fleet}, only {percent_rounded_down(runs.carried)} of one rate is carried."]
    if not runs.settled:
        return [f"{fleet}, it is too close to call: the queues had not settled when the runs ended."]
    if not found.targets_met:
        return [f"{fleet}, a target is missed."]
    if bought.needs.service.excess_late(runs):
        return [f"{fleet}, only {percent_rounded_down(on_time or 0)} of the loads are on time."]
    return [f"{fleet}, a load would wait {time_in_figures(plant, found.mean_wait or 0)}."]


def terms_lines(result: Sizing, bought: Recommendation) -> list[str]:
    """What the recommendation rests on, beyond what the user asked for."""
    lines = [*_usual_wait_line(bought), *_one_fewer_line(bought), *_no_handling_line(result.scenario)]
    if bought.controller is None and not bought.is_policy_given:
        never = _never_enough(result, Controller.of_rule(USUAL_RULE))
        limits = limits_in_words(bought.needs, result.scenario)
        lines.append(f"This plant needs {OUR_POLICY}: under the rule {USUAL_RULE}{limits}, {never}.")
    if why := bought.margin.why_cut:
        lines.append(f"The margin is cut to {short_percent(bought.margin.share)}, because {why}.")
    if bought.controller and (cycle := routing_cycle(PlantShape.of(result.scenario))):
        lines.append(
            f"Stations can lock one another here: {' > '.join(cycle)}. These runs never did, which is no proof."
        )
    if only := bought.controller and bought.controller.only_fleet:
        lines.append(
            f"This table has orders for {counted(only, 'AGV')} only, so no other fleet was tried under it."
        )
    if bought.solved is not result.simulated:
        lines += bought.needs.close_calls(bought.described)
    return lines


def workload_lines(result: Sizing) -> list[str]:
    """What the workload of tours rests on."""
    if result.lap:
        return [laps_line(result.scenario, result.lap)]
    if result.agvs > result.proven_least_agvs:
        return loose_workload_line(result.scenario)
    return []


def least_lines(result: Sizing) -> list[str]:
    return [_least_line(result), *workload_lines(result), *_controller_lines(result)]


def _interval_in_figures(waits: tuple[float, float] | None) -> str | None:
    return waits and " to ".join(map(wait_in_figures, waits))


def controller_table(result: Sizing) -> Table:
    if result.scenario.round or not (rows := result.controller_rows):
        return Table.of()
    ours = rows[0]
    more = [row.agvs - ours.agvs if row.agvs and ours.agvs else None for row in rows]
    return Table.of(
        Column.of_text(
            "At your demand, under", [controller_in_words(row.controller, result.scenario) for row in rows]
        ),
        Column("AGVs", [row.agvs or "none" for row in rows]),
        Column("Extra AGVs", [None, *more[1:]]),
        Column(f"Wait ({time_units(result.scenario)})", [row.mean_wait for row in rows], wait_in_figures),
        Column("95% interval", [_interval_in_figures(row.mean_wait_interval) for row in rows]),
        title="Controllers",
    )


def fleet_heading(plant: Scenario, controller: Controller | None) -> str:
    return f"{plant.name} with {counted(plant.agvs, 'AGV')}, simulated {under_controller(controller, plant)}:"


def buying_lines(result: Sizing, bought: Recommendation) -> list[str]:
    """The recommendation first, then the least fleet with its proof, and what other controllers would need."""
    plant, figures = bought.solved.scenario, bought.described.figures
    lines = [buy_line(bought), *least_lines(result)]
    if terms := [*terms_lines(result, bought), *peak_line(plant, result.peak)]:
        lines += ["", *terms]
    if bought.solved is not result.simulated:
        lines += ["", fleet_heading(plant, bought.controller), *carrying_lines(plant, figures)]
    return lines


def without_recommendation_lines(result: Sizing) -> list[str]:
    """For a plant with rates whose answer is another fleet than the one to buy, or none."""
    if not result.controller_rows:
        return []
    lines = []
    if bought := result.recommendation:
        lines = [buy_line(bought).replace("Buy", "Leaving costs aside, buy", 1), *terms_lines(result, bought)]
    elif not result.enough:
        lines = _controller_lines(result)
    return [*lines, *peak_line(result.scenario, result.peak)]
