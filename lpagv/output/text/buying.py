"""The fleet to buy, in the planner's words. It speaks of one controller and one demand at a time."""

from math import isclose

from lpagv.analysis.fleets.money import Bill
from lpagv.analysis.fleets.purchase import ControllerRow, Purchase
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.fleets.smallest import FleetRow
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.output.table import Column, Table
from lpagv.output.text.causes import cause_line, close_call_lines, fault_in_words, resource_in_words
from lpagv.output.text.day import peak_line, working_time_line, worst_hour_line
from lpagv.output.text.kernel import risk_lines
from lpagv.output.text.measures import least_chargers_in_words, lost_line
from lpagv.output.text.purchase import order_in_words
from lpagv.output.text.tours import laps_line, loose_workload_line
from lpagv.output.text.traffic import bay_lines, control_in_words, idle_in_words, track_limit_line
from lpagv.output.text.words import (
    counted,
    figure,
    interval_in_words,
    lists_flows,
    percent,
    percent_rounded_down,
    short_percent,
    time_in_figures,
    under,
    unit_of_waits,
    wait_in_figures,
)
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.policies.policy import Policy
from lpagv.policies.rules import rule_names
from lpagv.simulation.causes import timetable_notes
from lpagv.solving.any_fleet import needs_slack
from lpagv.solving.evaluation import saturation_past
from lpagv.solving.standard import Service

OUR_POLICY = "lpagv's own policy"
_WHOLE = 1e-6  # a workload that is this near to a whole number is that number


def controller_in_words(controller: Controller | None, scenario: Scenario) -> str:
    """To follow "under"."""
    if controller is None:
        return OUR_POLICY
    if controller.source in rule_names(scenario):
        return f"the rule {controller.name}" + " with parking" * controller.parks
    return f"your policy ({controller.name})" + " with parking" * controller.parks


def under_controller(controller: Controller | None, scenario: Scenario) -> str:
    return under(controller_in_words(controller, scenario), scenario)


def _in_order(scenario: Scenario) -> str:
    return "by priority and then " * scenario.network.has_priorities + "in the order they come"


def what_controller_does(controller: Controller | None, scenario: Scenario, agvs: str = "them") -> str:
    """To follow "your controller"."""
    parks = "parks idle AGVs and " * bool(controller and controller.parks)
    if controller and controller.source == "nearest" and lists_flows(scenario):
        return f"{parks}sends {agvs} to the nearest load"
    if controller and controller.is_fifo:
        is_opentcs = bool(
            scenario.floor_plan and scenario.floor_plan.is_opentcs
        )  # whose own rule is so alike
        return f"{parks}serves loads {_in_order(scenario)}" + " by the nearest AGV" * is_opentcs
    if controller and controller.source == "first-idle":
        return f"{parks}serves loads {_in_order(scenario)} by the first idle AGV"
    return f"follows {controller_in_words(controller, scenario)}"


def _what_agvs_do(bought: Purchase, ending: str) -> str:
    """`ending` is that of a verb: "s" for one AGV."""
    scenario, controller = bought.outcome.scenario, bought.terms.controller
    if interval := scenario.network.round_interval:
        return f"drive{ending} the round at an interval of {interval_in_words(scenario, interval)}"
    if controller and controller.source == "nearest" and lists_flows(scenario):
        return f"fetch{ending and 'es'} the nearest load first"
    if controller and controller.source == "first-idle" and not ending:
        return f"serve loads {_in_order(scenario)}, by the first idle AGV"
    if controller and (controller.is_fifo or controller.source == "first-idle"):
        return f"serve{ending} loads {_in_order(scenario)}"
    return f"follow{ending} {controller_in_words(controller, scenario)}"


def other_fleet(result: Sizing) -> ControllerRow | None:
    """Of the usual rules that take another fleet, the best. None is offered on terms that were eased for this one."""
    if not lists_flows(result.scenario) or (result.found.purchase and result.found.purchase.failed):
        return None
    rows = result.found.controllers[1:]
    others = [row for row in rows if row.agvs not in (None, result.recommended_agvs)]
    return min(others, key=lambda row: row.agvs or 0, default=None)


def _other_order(result: Sizing, other: ControllerRow) -> str:
    """What to buy in its place, in few words."""
    assert other.agvs and result.bill
    bill = Bill(result.scenario, other.agvs, other.chargers or 0)
    if bill.chargers != result.bill.chargers:
        return f"{counted(bill.agvs, 'AGV')} and {counted(bill.chargers, 'charger')}"
    return counted(bill.agvs, "AGV") if bill.chargers else str(bill.agvs or "none")


def buy_line(result: Sizing, bought: Purchase) -> str:
    assert result.bill
    scenario, order, controller = result.scenario, order_in_words(result.bill), bought.terms.controller
    if (default := bought.first_controller) != controller:
        get = "get " if scenario.owned else ""
        if controller and controller.parks and (floor := scenario.network.floor) and floor.is_opentcs:
            strands = bought.failed[0][1].agvs
            fault = "idle AGVs strand a shift's last loads" if strands else "no fleet tried is enough"
            does = what_controller_does(controller, scenario)
            return f"{order}, and set the kernel so that it {does}: otherwise {fault}."
        return (
            f"{order}, and {get}a controller that {what_controller_does(controller, scenario)}: "
            f"no fleet tried is enough with one that {what_controller_does(default, scenario)}."
        )
    if (other := other_fleet(result)) and (result.bill.agvs or (other.agvs or 0) > bought.fleet.agvs):
        does = what_controller_does(other.controller, scenario, "it" if other.agvs == 1 else "them")
        return f"{order}, or {_other_order(result, other)} if your controller {does}."
    return f"{order}."


def demand_in_words(margin: float) -> str:
    return f"with {short_percent(margin)} more than your demand" if margin else "at your demand"


def promise_line(result: Sizing, bought: Purchase) -> str:
    agvs = bought.fleet.agvs
    subject, ending = ("It", "s") if agvs == 1 else (f"The {agvs}", "")
    if result.bill and (spares := result.bill.standing_by):
        subject = f"With {spares} standing by, the other{f' {agvs}' * (agvs > 1)}"
    promise = f"keep{ending} up"
    if bought.terms.service or result.question.max_utilisation:
        promise = f"meet{ending} your limits"
    return f"{subject} {_what_agvs_do(bought, ending)}, and {promise} {demand_in_words(bought.terms.margin.share)}."


def service_line(bought: Purchase) -> list[str]:
    found, worst = bought.outcome, bought.worst_flow
    if found.mean_wait is None or worst is None or worst.mean_wait is None:
        return []
    scenario, on_time = found.scenario, worst.deliveries.on_time if worst.deliveries else None
    sentences = [f"At your demand, a load waits {time_in_figures(scenario, found.mean_wait)}."]
    name = worst.name
    if scenario.orders and scenario.network.has_priorities:  # two places then have several flows
        name += f" with priority {worst.priority}" if worst.priority else " with no priority"
    has_several = len(scenario.network.flows) > 1
    if on_time is not None and on_time < 1:
        subject = f"Loads from {name} are latest: " if has_several else ""
        sentences.append(f"{subject}{percent_rounded_down(on_time)} are on time.")
    elif has_several:
        sentences.append(f"Loads from {name} wait longest: {time_in_figures(scenario, worst.mean_wait)}.")
    if found.queues.deliveries.on_time == 1:
        sentences.append("None was late.")
    return [" ".join([*sentences, *worst_hour_line(scenario, found.runs.measures)])]


def workload_in_words(result: Sizing) -> str:
    """Why no smaller fleet than the proven least one will do."""
    workload, too_few, network = result.workload or 0.0, result.proven_least_agvs - 1, result.scenario.network
    words = f"the work alone takes {figure(workload, 3)} AGVs"
    if (share := result.question.max_utilisation) and workload > share * too_few:
        return f"{words}, and may be {short_percent(share)} of the fleet"
    if network.overtime > 1:
        when = "if they charge in working time too" if network.battery else "in working time"
        return f"{words} {when}, and {figure(workload / network.overtime, 3)} round the clock"
    if too_few and isclose(workload, too_few, rel_tol=_WHOLE) and needs_slack(network):
        return f"the work alone takes exactly {counted(too_few, 'AGV')}, so with {too_few} the queue grows without end"
    return words


def least_line(result: Sizing) -> str:
    words, driven = workload_in_words(result), result.question.scenario.round
    if result.proven_least_agvs == 1:
        return f"{words[0].upper()}{words[1:]} (proven)."
    if result.proven_least_agvs > result.question.least(result.workload):
        return f"Fewer than {result.proven_least_agvs} are proven to miss the targets, although {words}."
    cannot = "No controller can do"
    if driven:
        cannot = "The timetable cannot be kept" if driven.interval else "This round cannot do"
    return f"{cannot} with fewer than {result.proven_least_agvs}: {words} (proven)."


def why_margin_is_cut(result: Sizing, bought: Purchase) -> str | None:
    margin, asked = bought.terms.margin, result.question.margin
    if margin.cut_by:
        resource = f"{percent(margin.use, 0)} of {resource_in_words(margin.cut_by)}"
        return f"that takes {resource}" if margin.share else f"your demand takes {resource} already"
    if margin.share < asked:
        more = min(terms.margin.share for terms, _ in bought.failed if terms.margin.share > margin.share)
        return f"no fleet tried was enough with {short_percent(more)} more"
    return None


def guard_line(scenario: Scenario, controller: Controller | None) -> list[str]:
    if not (cycle := routing_cycle(PlantShape.of(scenario))):
        return []
    guard = f"holds back a load that would lock the stations {' > '.join(cycle)}"
    if controller and not controller.only_fleet:
        return [f"Your controller must have a guard that {guard}. These runs have one."]
    return [f"This policy has a guard that {guard}."]


def condition_lines(result: Sizing, bought: Purchase) -> list[str]:
    """What belongs among the first lines, where it applies."""
    lines = [*result.scenario.as_read.old_readings, *guard_line(result.scenario, bought.terms.controller)]
    lines += risk_lines(result)
    if bought.outcome.runs.strands:
        lines += [
            "A shift's last loads can wait until the next shift.",
            *cause_line(bought.outcome.scenario, bought.outcome.queues),
        ]
    if result.question.scenario.network.round_interval:
        lines += timetable_notes(bought.outcome.scenario, bought.outcome.runs)
    if why := why_margin_is_cut(result, bought):
        lines.append(f"The margin is cut to {short_percent(bought.terms.margin.share)}, because {why}.")
    if bought.searched.is_cut_short:
        lines.append("The time limit ended the search, so a smaller fleet may do.")
    elif result.hurried:
        lines.append(
            "The time limit left other fleets and controllers untried, and these figures may be rough."
        )
    return lines


def opening_lines(result: Sizing, bought: Purchase) -> list[str]:
    return [buy_line(result, bought), promise_line(result, bought), *service_line(bought)]


def limits_in_words(question: Question, service: Service, *, with_wait: bool = True) -> str:
    """It is empty where there are none."""
    scenario, limits = question.scenario, []
    if service.max_wait and with_wait:
        limits.append(f"a mean wait of at most {time_in_figures(scenario, service.max_wait)}")
    if service.on_time:
        loads = "of the loads on time"
        if any(flow.has_own_due for flow in scenario.network.flows):
            loads = "on time in each flow with its own due"
            if scenario.orders:
                loads = (
                    "of the orders with a due on time" + " in each priority" * scenario.network.has_priorities
                )
            loads += ", and among all others" * any(
                flow.due and not flow.has_own_due for flow in scenario.network.flows
            )
        elif scenario.due:
            loads = f"of the loads delivered within {time_in_figures(scenario, scenario.due)}"
        limits.append(f"{short_percent(service.on_time)} {loads}")
    if share := question.max_utilisation:
        limits.append(f"a workload of at most {short_percent(share)} of the fleet at your demand")
    return "; ".join(limits)


def limit_lines(result: Sizing, bought: Purchase) -> list[str]:
    scenario, usual, taken = result.scenario, bought.usual_wait, bought.terms.service.max_wait
    given = limits_in_words(result.question, result.found.service, with_wait=not usual)
    lines = [f"Your limits: {given}."] if given else []
    if result.question.max_utilisation:
        lines.append("The workload has the least empty driving, so the AGVs are busier than that.")
    if usual and taken:
        cycle = "the AGV time that a load takes"
        if driven := result.question.scenario.round:
            cycle = "the longer of a lap and the interval" if driven.interval else "the time of a lap"
        held = f"{time_in_figures(scenario, usual)}, twice {cycle}"
        if taken != usual:
            held = f"{time_in_figures(scenario, taken)}, a fifth over the shortest seen: no fleet tried reaches {held}"
        lines.append(f"By default, the mean wait is held to {held}. --max-wait sets another limit.")
    return lines


def _idle_line(scenario: Scenario, controller: Controller | None) -> list[str]:
    network = scenario.network
    if network.idle is not None and lists_flows(scenario):
        return [f"An idle AGV drives to {network.places[network.idle]}."]
    if network.floor and not scenario.round:
        return [f"AGVs drive under {control_in_words(network.floor)}. {idle_in_words(network.floor)}"]
    if len(network.goals) == 1 and controller and not (scenario.round or network.is_star):
        return [
            "An idle AGV stays where it unloaded. If yours drive back by themselves, name the place as --idle."
        ]
    return []


def charging_line(scenario: Scenario, controller: Controller | None) -> list[str]:
    if not (battery := scenario.battery):
        return []
    resumes = f"one on a charger takes orders from {short_percent(battery.resume_above)} on"
    if not controller or (isinstance(controller.source, Policy) and controller.source.plans_charging):
        return [f"The policy says when an AGV tops up. After running out, {resumes}."]
    who = "A train that waits at the chargers" if scenario.round else "An idle AGV"
    when = f"tops up below {short_percent(battery.top_up_below)}" if battery.top_up_below else "never tops up"
    return [f"{who} {when}, and {resumes}."]


def charger_line(result: Sizing, bought: Purchase) -> list[str]:
    """Why fewer will not do, and whether some that the plant owns were left unused."""
    chargers, least, plant = bought.fleet.chargers, result.proven_least_chargers, result.question.scenario
    if not (plant.battery and chargers and least):
        return []
    line = least_chargers_in_words(least)
    if chargers > least and bought.terms.finds_chargers(plant):
        untried = f" Fewer than {chargers} may do, as the time limit ended the search."
        line += (
            untried
            if bought.searched.is_cut_short
            else f" With fewer than {chargers}, this fleet was not enough."
        )
    if (owned := plant.owned_chargers) > chargers:
        line += (
            f" These runs use only {chargers} of your {owned}. "
            f"More can lengthen waits: --chargers {owned} tries all."
        )
    return [line]


def _assumption_lines(result: Sizing, bought: Purchase) -> list[str]:
    scenario, network = bought.outcome.scenario, result.scenario.network
    lines = [*working_time_line(scenario), *peak_line(scenario, result.peak)]
    if scenario.travel and scenario.travel.speed and not network.has_handling:  # listed times may include it
        lines.append("Loading and unloading take no time. --handling sets one.")
    lines += _idle_line(scenario, bought.terms.controller)
    lines += bay_lines(traffic.bays) if (traffic := bought.outcome.figures.traffic) else []
    lines += charging_line(scenario, bought.terms.controller)
    if only := bought.terms.controller and bought.terms.controller.only_fleet:
        lines.append(
            f"This table has orders for {counted(only, 'AGV')} only, so no other fleet was tried under it."
        )
    if bought.fleet.interval and not result.question.scenario.network.round_interval:
        longer = 1 / (bought.outcome.figures.timetable_kept or 1) - 1
        lines.append(
            "Trains that leave at will bunch, so an early one must wait for that interval. "
            f"Late ones make the mean gap {max(longer, 0):.0%} longer."
        )
    return [
        *lines,
        *workload_lines(result),
        *track_limit_line(scenario, result.track),
        *lost_line(scenario, bought.outcome.figures),
    ]


def workload_lines(result: Sizing) -> list[str]:
    """What the workload of tours rests on."""
    if result.lap:
        return [laps_line(result.question.scenario, result.lap)]
    if result.agvs > result.proven_least_agvs:
        return loose_workload_line(result.scenario)
    return []


def _with(result: Sizing, row: FleetRow) -> str:
    assert row.outcome
    margin = row.outcome.scenario.demand_factor / result.scenario.demand_factor - 1
    return f"With {row.agvs} and {short_percent(margin)} more demand" if margin else f"With {row.agvs}"


def one_fewer_line(result: Sizing, bought: Purchase) -> list[str]:
    fewer, controller = bought.fleet.agvs - 1, bought.terms.controller
    if (
        fewer < result.proven_least_agvs
        or bought.searched.is_cut_short
        or (controller and controller.only_fleet)
    ):
        return []
    if not (row := bought.searched.rows.get(fewer)):
        when = "in working time, " * bool(result.scenario.round and result.scenario.network.overtime > 1)
        return [f"{fewer} cannot do the work {when}{demand_in_words(bought.terms.margin.share)} (proven)."]
    assert row.outcome and row.verdict
    if row.enough:
        return [f"{fewer} would be enough with {counted(row.chargers or 0, 'charger')}, but that costs more."]
    if busy := saturation_past(row.outcome.scenario, controller):
        return [
            f"{_with(result, row)}, a backlog is never cleared: "
            f"with its long empty trips, serving it in order takes {busy:.2f} AGVs."
        ]
    battery = result.question.scenario.battery
    anyway = ", whatever the chargers" * bool(battery and not battery.chargers)
    return [f"{_with(result, row)}, {fault_in_words(result.scenario, row.verdict)}{anyway}."]


def close_calls(result: Sizing) -> list[str]:
    """Of each fleet that the answer offers, of the next smaller one, and of the smallest with no margin."""
    lines = []
    for number, offered in enumerate(result.found.controllers):
        how = f" {under_controller(offered.controller, result.scenario)}" if number else ""
        for agvs in (offered.agvs - 1, offered.agvs) if offered.agvs else ():
            if (row := offered.searched.rows.get(agvs)) and row.verdict:
                lines += close_call_lines(result.scenario, row.verdict, _with(result, row) + how)
    answer = result.found.answer
    if answer.verdict and answer.agvs != result.recommended_agvs:
        lines += close_call_lines(result.scenario, answer.verdict, f"With {answer.agvs} and no margin")
    return lines


def _never_enough_lines(result: Sizing, bought: Purchase) -> list[str]:
    """Of the usual rules, unless the first line has told."""
    return [
        f"If your controller {what_controller_does(row.controller, result.scenario, 'AGVs')}, no fleet tried is enough."
        for row in result.found.controllers
        if row.agvs is None and not row.searched.is_cut_short and row.controller != bought.first_controller
    ]


def verdict_lines(result: Sizing, bought: Purchase) -> list[str]:
    return [
        *one_fewer_line(result, bought),
        *charger_line(result, bought),
        *close_calls(result),
        *_never_enough_lines(result, bought),
    ]


def terms_lines(result: Sizing, bought: Purchase) -> list[str]:
    """The limits and assumptions that applied, and why one AGV fewer will not do."""
    return [*limit_lines(result, bought), *_assumption_lines(result, bought), *verdict_lines(result, bought)]


def wait_columns(scenario: Scenario, rows: list[FleetRow | None]) -> list[Column]:
    factor, unit = unit_of_waits(scenario)
    ends = [row.wait_interval if row else None for row in rows]
    intervals = [pair and " to ".join(wait_in_figures(end * factor) for end in pair) for pair in ends]
    waits = [row.mean_wait if row else None for row in rows]
    return [
        Column(f"Mean wait ({unit})", waits, wait_in_figures).scaled(factor),
        Column("95% interval", intervals),
    ]


def controller_table(result: Sizing) -> Table:
    if len(rows := result.found.controllers) < 2:
        return Table.of()
    return Table.of(
        Column.of_text("Controller", [controller_in_words(row.controller, result.scenario) for row in rows]),
        Column("AGVs", [row.agvs or ("untried" if row.searched.is_cut_short else "none") for row in rows]),
        Column("Chargers", [row.chargers for row in rows]).unless_blank(),
        *wait_columns(result.scenario, [row.fleet for row in rows]),
        title="Controllers",
    )
