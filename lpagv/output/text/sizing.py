"""The answer of `size` in the planner's words."""

from functools import partial

from lpagv.analysis.fleets.question import rounded_up
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.fleets.smallest import FleetRow
from lpagv.output.table import Column, Table
from lpagv.output.text import buying
from lpagv.output.text.causes import (
    close_call_lines,
    fault_in_short,
    fault_in_words,
    obstacle_in_words,
    where_blocked,
)
from lpagv.output.text.day import peak_line, working_time_line
from lpagv.output.text.kernel import cure_lines, settings_lines
from lpagv.output.text.measures import carrying_lines, own_charger_line, priority_table
from lpagv.output.text.purchase import money_lines, one_down_line, order_in_words, standing_by_in_words
from lpagv.output.text.traffic import track_limit_line
from lpagv.output.text.words import (
    counted,
    figure,
    hourly,
    interval_in_words,
    lists_flows,
    output_noun,
    per,
    percent,
    percent_rounded_down,
)
from lpagv.plant.scenario import Scenario
from lpagv.simulation.causes import congestion_of

_ROUNDING = 1e-9  # of a gain
_PRIORITIES = 5  # that fit the screen
_HELPS = 0.8  # a larger fleet that leaves less than this share of the wait does


def shows_gains(result: Sizing) -> bool:
    """Without money, the gain would only count the parts."""
    return result.question.has_costs or (result.scenario.has_money and result.goal != "rates")


def _noise_lines(result: Sizing) -> list[str]:
    answer, lines = result.found.answer, []
    if not (answer.is_simulated and result.enough and shows_gains(result)):
        return []
    if answer.gain_error > _ROUNDING * abs(result.gain):
        lines.append(
            f"Its gain is simulated, to within {figure(answer.gain_error, 2)} {per(result.scenario)} at 95%."
        )
    for row in result.found.curve:
        is_rival = (
            row.is_simulated and row.enough and row.holds_margin is not False and row.agvs != result.agvs
        )
        noise = answer.gain_error + row.gain_error
        if is_rival and result.net_gain is not None and result.net_gain - (row.net_gain or 0) <= noise:
            lines.append(f"A fleet of {row.agvs} may be as good: the intervals overlap.")
    return lines


def _congestion_line(result: Sizing) -> list[str]:
    """Where the largest fleet tried did no better than the answer, because of its own traffic."""
    rows = [
        *result.found.curve,
        *(row for of_rule in result.found.controllers[:1] for row in of_rule.searched.rows.values()),
    ]
    largest = max((row for row in rows if row.outcome), key=lambda row: row.agvs, default=None)
    if not (largest and largest.outcome) or largest.agvs <= result.agvs:
        return []
    if not (cause := congestion_of(largest.outcome.scenario, largest.outcome.runs.measures)):
        return []
    if (
        result.mean_wait is not None
        and largest.mean_wait is not None
        and largest.mean_wait < _HELPS * result.mean_wait
    ):
        return []
    return [
        f"More AGVs stop helping: in simulation, {largest.agvs} do little or no better than {result.agvs}. They are "
        f"blocked {percent(cause.share, 0)} of the time, {where_blocked(result.scenario, cause.names)}. "
        "That is no proof: a better control might carry more."
    ]


def note_lines(result: Sizing) -> list[str]:
    """What a reader of the figures alone must know besides. They are the result's `notes`."""
    if bought := result.to_buy:
        return [
            *cure_lines(result),
            *buying.condition_lines(result, bought),
            *buying.verdict_lines(result, bought),
        ]
    answer, scenario, lines = result.found.answer, result.scenario, []
    if not (answer.outcome and answer.verdict):
        return []
    if not answer.enough and answer.verdict.shortfall:
        lines.append(str(obstacle_in_words(answer.outcome)))
        lines.append(f"With {answer.agvs}, {fault_in_words(scenario, answer.verdict)}.")
    for row in result.found.curve:
        if row.verdict and max(result.agvs - 1, result.proven_least_agvs) <= row.agvs <= result.agvs:
            lines += close_call_lines(scenario, row.verdict, f"With {row.agvs}")
    return [*lines, *_congestion_line(result), *answer.outcome.notes]


def fleet_status(row: FleetRow, result: Sizing | None) -> str:
    if not row.is_bounded:
        return row.status
    if row.evaluation is None:
        return "bound only"
    status = "enough" if row.targets_met else "misses a target"
    if row.verdict and not row.enough:
        status = fault_in_short(row.verdict)
        if result and row.agvs < result.proven_least_agvs and not row.verdict.shortfall:
            status = "too busy" if result.question.max_utilisation else "too few (proven)"
        elif not row.verdict.shortfall and row.outcome and row.outcome.scenario.network.overtime > 1:
            status = "needs closed time"
    elif row.holds_margin is False:
        status = "has no margin"
    if result and result.goal == "rates":
        return status
    return "simulated" if status == "enough" else f"simulated, {status}"


def answer_line(result: Sizing) -> str:
    scenario, unit, controller = result.scenario, per(result.scenario), result.found.controller
    opening = (
        f"{scenario.name}, {buying.under_controller(controller, scenario)}" if controller else scenario.name
    )
    fleet = counted(result.agvs, "AGV")
    if not result.found.answer.enough:
        if controller and controller.only_fleet:
            return f"{opening}: it has orders for {fleet} only, and that is not enough in simulation."
        return f"{opening}: no fleet tried was enough in simulation, and more than {fleet} hardly help."
    if limits := buying.limits_in_words(result.question, result.found.service):
        limits = f" with {limits}"
    best = f"earns (at most {figure(result.gain_with_any_fleet)} {unit})" if shows_gains(result) else "makes"
    reason = {
        "targets": f"the smallest fleet that meets the targets{limits}",
        "net gain": f"the best net gain, {figure(result.net_gain)} {unit} ({result.search} search)",
        "near best": f"the fewest within 1% of what any fleet {best}{limits}",
    }[result.goal]
    return f"{opening}: {fleet}, {reason}."


def proof_line(result: Sizing) -> list[str]:
    if result.workload is None:
        return []
    line = buying.least_line(result)
    if result.goal == "targets" and result.enough and result.found.answer.is_simulated:
        line += " Simulation shows that this fleet is enough."
    return [line, *buying.workload_lines(result)]


def _why_the_estimate_differs(result: Sizing) -> str:
    estimate, agvs = result.spreadsheet_agvs, result.shown.agvs
    if not result.workload or result.goal == "net gain":
        return "It asks only what keeps the machines and flows busy, not what each AGV adds."
    if estimate > agvs and lists_flows(result.scenario):
        return "It sends every AGV back empty to where it loaded, while the next load is often nearer."
    if estimate > agvs:
        return "It spreads the total over all stations, while the nearer ones can make it with less driving."
    if estimate < rounded_up(result.workload) and result.scenario.battery:
        return "It leaves out the time that AGVs spend charging."
    if result.scenario.network.has_zones:
        return "It assumes that no AGV ever has to wait for another."
    return "It assumes that no load ever has to wait for an AGV, nor an AGV for a load or a place."


def estimate_lines(result: Sizing) -> list[str]:
    formula = "rate x round trip"
    if result.scenario.round:
        formula = "laps x lap time"
    elif result.scenario.capacity > 1:
        formula = "rate x (handling + round trip / capacity)"
    lines = [f"The spreadsheet estimate ({formula}, rounded up) is {result.spreadsheet_agvs}."]
    if result.enough and result.spreadsheet_agvs != result.shown.agvs:
        lines.append(_why_the_estimate_differs(result))
    return lines


def _least_on_time(row: FleetRow) -> float | None:
    """Of the groups of flows that must each be on time."""
    if not (row.outcome and row.outcome.runs.settled):
        return None
    return min((share for share, _ in row.outcome.runs.on_time_by_due if share >= 0), default=None)


def _gain_columns(result: Sizing | None, rows: list[FleetRow], scenario: Scenario) -> list[Column]:
    show = partial(figure, digits=5)
    columns = [Column(f"Gain {per(scenario)}", [row.gain for row in rows], show)]
    if result and result.goal == "net gain":
        columns.append(Column("Net gain", [row.net_gain for row in rows], show))
    if any(row.is_bounded for row in rows):
        columns.append(Column("Upper bound", [row.upper_bound for row in rows], show))
    return columns


def _service_columns(scenario: Scenario, rows: list[FleetRow]) -> list[Column]:
    on_time = "Least on time" if len(scenario.network.due_groups) > 1 else "On time"
    busy = [row.outcome and row.outcome.runs.measures.fleet(row.agvs).busy for row in rows]
    columns = [
        *buying.wait_columns(scenario, list(rows)),
        Column(on_time, list(map(_least_on_time, rows)), percent_rounded_down),
        Column("Busy", busy, percent),
    ]
    if any(row.outcome and row.outcome.runs.settled and (row.carried or 1) < 1 for row in rows):
        return [Column("Least carried", [row.carried for row in rows], percent_rounded_down), *columns]
    return columns


def fleet_table(
    scenario: Scenario, rows: list[FleetRow], result: Sizing | None, marks: dict[int, str]
) -> Table:
    """The one table of fleets, on the terminal and in the report."""
    columns, status = [Column("AGVs", [row.agvs for row in rows])], "At your demand"
    if result and scenario.round and not result.question.scenario.network.round_interval:
        intervals = [row.interval for row in rows]
        columns.append(Column("Interval", intervals, partial(interval_in_words, scenario)))
    if result and result.found.purchase:
        columns.append(Column("Chargers", [row.chargers for row in rows]))
    if not result or result.goal != "rates":
        (factor, period), made, status = hourly(scenario), [row.throughput for row in rows], "Status"
        columns.append(Column(f"{output_noun(scenario)} {period}", made, figure).scaled(factor))
    columns += _service_columns(scenario, rows)
    if shows_gains(result) if result else scenario.has_money:
        columns += _gain_columns(result, rows, scenario)
    columns.append(Column.of_text(status, [fleet_status(row, result) for row in rows]))
    columns.append(Column.of_text("", [marks.get(row.agvs, "") for row in rows]))
    return Table(columns, "Fleet sizes").without_blank_columns()


def bill_lines(result: Sizing) -> list[str]:
    """Where the answer leads with another fleet than that to buy, and the plant has keys of a purchase."""
    bill, plant = result.bill, result.scenario
    if not (bill and (plant.costs or plant.spare or plant.owned or plant.owned_chargers)):
        return []
    standing_by = standing_by_in_words(bill)
    return [f"{order_in_words(bill)}{standing_by and ': '}{standing_by}.", *money_lines(bill)]


def purchase_beside_costs(result: Sizing) -> list[str]:
    """For a plant with rates whose fleet the costs decide."""
    if result.to_buy or not (bought := result.found.purchase):
        return []
    return [
        f"Leaving costs aside, the smallest fleet that is enough is {bought.fleet.agvs}.",
        buying.promise_line(result, bought),
        *bill_lines(result),
        *buying.condition_lines(result, bought),
        *buying.terms_lines(result, bought),
    ]


def _other_lines(result: Sizing) -> list[str]:
    """Where the answer is no fleet to buy."""
    scenario, lines = result.scenario, [answer_line(result), *result.scenario.as_read.old_readings]
    if outcome := result.found.answer.outcome:
        lines += carrying_lines(scenario, outcome.figures)
    lines += [*proof_line(result), *note_lines(result), *_noise_lines(result)]
    if result.question.place_cost:
        buffers = ", ".join(f"{station.name} {station.buffer}" for station in scenario.network.stations)
        lines.append(f"Buffers: {buffers}")
    if result.availability < 1:
        lines.append(
            f"At {percent(result.availability, 0)} availability, every AGV time is that much longer."
        )
    lines += estimate_lines(result)
    if result.found.purchase:
        return [*lines, *purchase_beside_costs(result)]
    others = [
        f"If your controller {buying.what_controller_does(row.controller, scenario, 'AGVs')}, {row.agvs} are enough."
        for row in result.found.controllers
        if row.agvs
    ]
    facts = [
        *bill_lines(result),
        *own_charger_line(result.question.scenario if result.enough else scenario),
        *track_limit_line(scenario, result.track),
        *working_time_line(scenario),
        *peak_line(scenario, result.peak),
    ]
    return [*lines, *others, *facts]


def sizing_lines(result: Sizing) -> list[str]:
    marks = {result.agvs: "<- answer"} if result.found.answer.enough else {}
    if bought := result.to_buy:
        assert result.bill
        marks = {bought.fleet.agvs: "<- buy" if result.bill.agvs == bought.fleet.agvs else "<- at work"}
        first = [
            *buying.opening_lines(result, bought),
            buying.least_line(result),
            *buying.condition_lines(result, bought),
        ]
        money, settings = money_lines(result.bill), settings_lines(result)
        lines = [
            *first,
            "",
            *money,
            *[""] * bool(money),
            *settings,
            *[""] * bool(settings),
            *buying.terms_lines(result, bought),
            *one_down_line(result),
        ]
        lines += (
            priority_table(result.scenario, bought.outcome.figures.priorities).first(_PRIORITIES).paragraph()
        )
    else:
        outcome = result.found.answer.outcome
        lines = [] if result.cure and outcome and outcome.runs.locks else _other_lines(result)
    return [
        *cure_lines(result),
        *lines,
        *fleet_table(result.scenario, result.found.curve, result, marks).paragraph(),
    ]
