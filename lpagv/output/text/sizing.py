"""A fleet size in the planner's words."""

from functools import partial
from math import inf

from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.fleets.variants import rounded_up
from lpagv.model.targets import ENOUGH_CARRIED
from lpagv.output.table import Column, Table
from lpagv.output.text.buying import (
    buying_lines,
    controller_table,
    fleet_heading,
    limits_in_words,
    under_controller,
    without_recommendation_lines,
    workload_in_words,
    workload_lines,
)
from lpagv.output.text.features.traffic import track_limit_line
from lpagv.output.text.measures import carrying_lines, delivery_columns
from lpagv.output.text.words import (
    counted,
    figure,
    lists_flows,
    output_noun,
    per,
    percent,
    time_units,
    wait_in_figures,
)

_ROUNDING = 1e-9  # of a gain


def _noise_lines(result: Sizing) -> list[str]:
    if not result.answer.is_simulated or not result.enough or result.goal == "rates":
        return []
    margin, lines = result.answer.margin, []
    if margin > _ROUNDING * abs(result.gain):
        lines.append(f"Its gain is simulated, to within {figure(margin, 2)} {per(result.scenario)} at 95%.")
    for row in result.curve_rows:
        is_rival = row.is_simulated and row.enough and row.agvs != result.agvs
        if (
            is_rival
            and result.net_gain is not None
            and result.net_gain - (row.net_gain or 0) <= margin + row.margin
        ):
            lines.append(f"A fleet of {row.agvs} may be as good: the intervals overlap.")
    return lines


def fleet_status(row: FleetRow, result: Sizing | None) -> str:
    if not row.is_bounded:
        return row.status
    if row.evaluation is None:
        return "bound only"
    if row.enough:
        return "simulated"
    if not row.targets_met:
        return "simulated, misses a target"
    if row.queues and row.queues.cause and row.queues.cause.kind == "deadlock":
        return "simulated, locks"
    if row.falls_behind:
        return "simulated, falls behind"
    if not row.settled:
        return "simulated, too close to call"
    if result is None:
        return "simulated, loses loads"
    return f"simulated, {_fault(row, result)}"


def _why_too_few(row: FleetRow, result: Sizing) -> str:
    """Of a fleet under the proven least one, which may still carry its loads."""
    carries, driven = (row.carried or 1) >= ENOUGH_CARRIED, result.scenario.round
    if carries and result.variants.needs.max_utilisation:
        return "too busy"
    if carries and driven and driven.interval:
        return "misses the timetable"
    return "loses loads"


def _fault(row: FleetRow, result: Sizing) -> str:
    """Of a fleet whose queues have settled."""
    needs, on_time = result.variants.needs, row.deliveries.on_time
    if row.agvs < result.proven_least_agvs:
        return _why_too_few(row, result)
    if (row.mean_wait or 0) > (needs.service.max_wait or inf):
        return "waits too long"
    if (on_time or 0) < (needs.service.on_time or 0):
        return "too many late"
    if row.agvs < result.variants.least_under_controller(result.scenario):
        return "would never clear a backlog"
    return "loses loads"


def answer_line(result: Sizing) -> str:
    scenario, unit = result.scenario, per(result.scenario)
    controller, under = result.variants.controller, ""
    if controller:
        under = f", {under_controller(controller, scenario)}"
    if not result.enough:
        fleet = counted(result.agvs, "AGV")
        if controller and controller.only_fleet:
            return f"{scenario.name}{under}: it has orders for {fleet} only, and that is not enough in simulation."
        return f"{scenario.name}{under}: no fleet tried was enough in simulation, and more than {fleet} hardly help."
    waits = limits_in_words(result.variants.needs, scenario)
    ceiling = figure(result.gain_with_any_fleet)
    reason = {
        "rates": f"the smallest fleet that carries the loads{waits}",
        "targets": f"the smallest fleet that meets the targets{waits}",
        "net gain": f"the best net gain, {figure(result.net_gain)} {unit} ({result.search} search)",
        "near best": f"the fewest within 1% of what any fleet earns (at most {ceiling} {unit}){waits}",
    }[result.goal]
    return f"{scenario.name}{under}: {counted(result.agvs, 'AGV')}, {reason}."


def proof_line(result: Sizing) -> list[str]:
    if result.workload is None or result.to_buy:  # a recommendation has the proof beside it
        return []
    return _proven_lines(result) + workload_lines(result)


def _proven_lines(result: Sizing) -> list[str]:
    workload, least = f"The {workload_in_words(result)}", result.proven_least_agvs
    too_few = least - 1
    if result.goal == "net gain" or not result.enough:
        if not too_few:
            return [f"{workload}."]
        return [f"{workload}, and fewer than {least} are proven too few."]
    if result.agvs == least:
        line = f"{workload}. The answer is proven: no smaller fleet is enough."
        if result.answer.is_simulated:
            line += " Simulation shows that this one is."
        return [line]
    if least == 1:
        return [f"{workload}. Above that, simulation decides."]
    return [f"{workload}. Fewer than {least} are proven too few. Above that, simulation decides."]


def saturation_line(result: Sizing) -> list[str]:
    """Where the closed form, and not simulation, rules out the next smaller fleet under fifo."""
    for row in result.controller_rows:
        saturation = result.buyer.variants_under(row.controller).saturation(result.scenario)
        if saturation and saturation.is_exact and row.agvs == saturation.fleet > result.proven_least_agvs:
            return [
                "With a backlog, serving the oldest load first takes long empty trips, and keeps "
                f"{figure(saturation.agvs)} AGVs busy. So fewer than {row.agvs} never clear a backlog."
            ]
    return []


def _why_the_estimate_differs(result: Sizing) -> str:
    estimate = result.spreadsheet_agvs
    if not result.workload or result.goal == "net gain":
        return "It asks only what keeps the machines and flows busy, not what each AGV earns."
    if estimate > result.agvs and lists_flows(result.scenario):
        return "It sends every AGV back empty to where it loaded, while the next load is often nearer."
    if estimate > result.agvs:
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
    if result.enough and result.spreadsheet_agvs != result.agvs:
        lines.append(_why_the_estimate_differs(result))
    return lines


def _gain_columns(result: Sizing) -> list[Column]:
    if result.goal == "rates":
        return []
    rows, show = result.curve_rows, partial(figure, digits=5)
    columns = [Column(f"Gain {per(result.scenario)}", [row.gain for row in rows], show)]
    if result.goal == "net gain":
        columns.append(Column("Net gain", [row.net_gain for row in rows], show))
    if any(row.is_bounded for row in rows):
        columns.append(Column("Upper bound", [row.upper_bound for row in rows], show))
    return columns


def _curve_table(result: Sizing) -> Table:
    scenario, rows = result.scenario, result.curve_rows
    mark = "<- smallest" if result.to_buy else "<- answer"
    return Table.of(
        Column("AGVs", [row.agvs for row in rows]),
        Column(
            f"{output_noun(scenario)} {per(scenario)}", [row.throughput for row in rows], figure
        ).unless_blank(),
        Column("Least carried", [row.carried for row in rows], percent).unless_blank(),
        Column(
            f"Wait ({time_units(scenario)})", [row.mean_wait for row in rows], wait_in_figures
        ).unless_blank(),
        *delivery_columns([row.deliveries for row in rows]),
        *_gain_columns(result),
        Column.of_text("Status", [fleet_status(row, result) for row in rows]),
        Column.of_text("", [mark if row.agvs == result.agvs and row.enough else "" for row in rows]),
    )


def sizing_lines(result: Sizing) -> list[str]:
    scenario, lines = result.scenario, [answer_line(result)]
    if result.to_buy:
        lines = [
            *buying_lines(result, result.to_buy),
            "",
            fleet_heading(scenario, result.variants.controller),
        ]
    if result.simulated:
        lines += carrying_lines(scenario, result.simulated.figures)
    lines += [
        *proof_line(result),
        *track_limit_line(scenario, result.track),
        *result.notes,
        *_noise_lines(result),
    ]
    if result.with_buffers:
        buffers = ", ".join(f"{station.name} {station.buffer}" for station in scenario.network.stations)
        lines.append(f"Buffers: {buffers}")
    if result.availability < 1:
        lines.append(
            f"At {percent(result.availability, 0)} availability, every AGV time is that much longer."
        )
    lines += estimate_lines(result)
    if not result.to_buy:
        lines += without_recommendation_lines(result)
    return [
        *lines,
        *_curve_table(result).paragraph(),
        *controller_table(result).paragraph(),
        *saturation_line(result),
    ]
