"""What a policy achieves, as tables of stations and flows."""

from collections.abc import Sequence
from math import inf

from lpagv.model.rows import Deliveries, Fleet, FlowRow, PriorityRow, ProductRow, StationRow, TargetRow
from lpagv.output.table import Column, Table
from lpagv.output.text.day import period_lines, worst_hour_line
from lpagv.output.text.traffic import congestion_lines, zone_lines
from lpagv.output.text.words import (
    LISTED_ROWS,
    counted,
    figure,
    from_to,
    hourly,
    lists_flows,
    per,
    percent,
    percent_rounded_down,
    shortened,
    time_in_figures,
    time_units,
    unit_of_waits,
    wait_in_figures,
)
from lpagv.plant.scenario import Scenario
from lpagv.solving.results import Figures

ALL_CARRIED = 0.9995  # shows as 100.0%
_NEGLIGIBLE_LOSS = 1e-6  # of all loads; the rounding of an exact solve


def _target_columns(targets: Sequence[TargetRow | None]) -> list[Column | None]:
    least = [target and target.min_throughput for target in targets]
    prices = [target and target.target_price for target in targets]
    return [
        Column("Target", least, figure).unless_blank(),
        Column("Its price", prices, figure).unless_blank(),
    ]


def delivery_columns(rows: Sequence[Deliveries]) -> list[Column | None]:
    """To stand beside the waits, whose unit they have."""
    return [
        Column("Lead time", [row.lead_time for row in rows], wait_in_figures).unless_blank(),
        Column("95% within", [row.lead_time_95 for row in rows], wait_in_figures).unless_blank(),
        Column("On time", [row.on_time for row in rows], percent_rounded_down).unless_blank(),
    ]


def _station_lines(scenario: Scenario, rows: Sequence[StationRow]) -> list[str]:
    return Table.of(
        Column.of_text("Station", [row.name for row in rows]),
        Column(f"Parts {per(scenario)}", [row.throughput for row in rows], figure),
        Column("95% interval", [row.throughput_interval for row in rows], from_to).unless_blank(),
        Column("Utilisation", [row.utilisation for row in rows], percent),
        Column("Mean stock", [row.mean_stock for row in rows], "{:.2f}".format),
        Column("Blocked", [row.blocked for row in rows], percent).unless_zero(),
        Column("Down", [row.down for row in rows], percent).unless_zero(),
        Column("Carried", [row.carried for row in rows], percent).unless_zero(),
        *_target_columns([row.target for row in rows]),
    ).paragraph()


def longest_wait_first(flows: Sequence[FlowRow]) -> list[FlowRow]:
    return sorted(flows, key=lambda row: -(row.mean_wait or 0))


def _flow_lines(scenario: Scenario, flows: Sequence[FlowRow]) -> list[str]:
    """Of many flows, those that wait longest are shown."""
    if not lists_flows(scenario):
        return []
    rows = flows
    if len(flows) > LISTED_ROWS:
        rows = longest_wait_first(flows)[:LISTED_ROWS]
    table = Table.of(
        Column.of_text("From", [row.origin for row in rows]),
        Column.of_text("To", [row.destination for row in rows]),
        Column("Priority", [row.priority for row in rows]).unless_blank(),
        Column(f"Loads {per(scenario)}", [row.throughput for row in rows], figure),
        Column("Rate", [row.rate for row in rows], figure).unless_zero(),
        Column("Carried", [row.carried for row in rows], percent).unless_zero(),
        Column(
            f"Wait ({time_units(scenario)})", [row.mean_wait for row in rows], wait_in_figures
        ).unless_zero(),
        Column("95% within", [row.wait_95 for row in rows], wait_in_figures).unless_zero(),
        *delivery_columns([row.deliveries or Deliveries() for row in rows]),
        *_target_columns([row.target for row in rows]),
    )
    return table.paragraph() + shortened(len(flows), "flows that wait less")


def priority_table(scenario: Scenario, rows: Sequence[PriorityRow]) -> Table:
    (to_hour, period), (factor, unit) = hourly(scenario), unit_of_waits(scenario)
    times = {
        "Mean wait": [row.mean_wait for row in rows],
        "95% within": [row.wait_95 for row in rows],
        "Lead time": [row.deliveries.lead_time for row in rows],
    }
    return Table.of(
        Column("Priority", [row.priority or "none" for row in rows]),
        Column(f"Loads {period}", [row.throughput for row in rows], figure).scaled(to_hour),
        *(Column(f"{title} ({unit})", its, wait_in_figures).scaled(factor) for title, its in times.items()),
        Column("On time", [row.deliveries.on_time for row in rows], percent_rounded_down),
        title="Priorities",
    ).without_blank_columns()


def _product_lines(scenario: Scenario, rows: Sequence[ProductRow]) -> list[str]:
    table = Table.of(
        Column.of_text("Product", [row.name for row in rows]),
        Column(f"Parts {per(scenario)}", [row.throughput for row in rows], figure),
        Column(f"Flow time ({time_units(scenario)})", [row.flow_time for row in rows], figure),
    )
    return table.first(LISTED_ROWS).paragraph() + shortened(len(rows), "products")


def _fleet_line(scenario: Scenario, fleet: Fleet) -> str:
    empty = "empty" if lists_flows(scenario) else "returning empty"
    shares = {"loaded": fleet.loaded, empty: fleet.empty}
    if scenario.network.has_zones:
        shares["blocked"] = fleet.blocked
    if scenario.battery:
        shares["charging"] = fleet.charging
    if fleet.queueing:
        shares["waiting for a charger"] = fleet.queueing
    shares["idle"] = fleet.idle
    return "Fleet time: " + ", ".join(f"{percent(share)} {name}" for name, share in shares.items())


def least_chargers_in_words(least: int) -> str:
    return f"The work needs at least {counted(least, 'charger')} (proven)."


def own_charger_line(scenario: Scenario) -> list[str]:
    if scenario.battery and not scenario.battery.chargers:
        return ["Each AGV has a charger of its own. --chargers sets fewer."]
    return []


def fill_line(scenario: Scenario, figures: Figures) -> list[str]:
    if figures.fill is None:
        return []
    line = f"While they drive, the AGVs are {percent(figures.fill, 0)} full on average."
    if scenario.round:
        (factor, period), (share, leg) = hourly(scenario), figures.measures.fullest_leg(scenario)
        laps = figure(figures.measures.laps * factor, 3)
        line += f" They make {laps} laps {period}, and are {percent(share, 0)} full from {leg}."
    return [line]


def measure_lines(scenario: Scenario, figures: Figures) -> list[str]:
    return [
        *_station_lines(scenario, figures.stations),
        *_flow_lines(scenario, figures.flows),
        *priority_table(scenario, figures.priorities).first(LISTED_ROWS).paragraph(),
        *_product_lines(scenario, figures.products),
        *period_lines(scenario, figures),
        *zone_lines(scenario, figures.traffic.zones if figures.traffic else []),
        "",
        _fleet_line(scenario, figures.fleet),
        *own_charger_line(scenario),
        *fill_line(scenario, figures),
        *congestion_lines(scenario, figures),
    ]


def lost_line(scenario: Scenario, figures: Figures) -> list[str]:
    """The loads that find a stated queue or buffer full."""
    network = scenario.network
    rates = [
        *(station.arrivals for station in network.stations),
        *(flow.rate or 0.0 for flow in network.flows),
    ]
    places = (*network.limits.buffers, *network.limits.queues)
    shares = [row.carried for row in figures.stations] + [row.carried for row in figures.flows]
    lost = sum(
        rate * (1 - carried)
        for rate, size, carried in zip(rates, places, shares, strict=True)
        if size < inf and carried is not None
    )
    if lost <= _NEGLIGIBLE_LOSS * sum(rates):
        return []
    factor, period = hourly(scenario)
    share = figure(100 * lost / sum(rates), 2)
    return [f"{figure(lost * factor, 2)} loads {period} find no place and are lost: {share}% of all."]


def deliveries_line(scenario: Scenario, figures: Figures) -> list[str]:
    found = figures.queues and figures.queues.deliveries
    if not found or found.lead_time is None or found.lead_time_95 is None:
        return []
    line = (
        f"From ready until delivered, a load takes {time_in_figures(scenario, found.lead_time)} on average, "
        f"and 95% take at most {time_in_figures(scenario, found.lead_time_95)}."
    )
    if found.on_time is not None:
        line += f" {percent_rounded_down(found.on_time)} are on time."
    return [line]


def carrying_lines(scenario: Scenario, figures: Figures) -> list[str]:
    """The answer that leads where loads come at given rates."""
    if not figures.shares_carried:
        return deliveries_line(scenario, figures) if scenario.network.has_dues else []
    least, lost = min(figures.shares_carried), lost_line(scenario, figures)
    if least < ALL_CARRIED or lost:
        words = f"At least {percent_rounded_down(least)} of every rate is carried"
    elif figures.settled:
        words = "All loads are carried"
    else:
        words = "No load is lost"
    if not figures.settled:
        words += " in these runs"
    if figures.mean_wait is not None:
        words += f", and a load waits {time_in_figures(scenario, figures.mean_wait)} for an AGV on average"
    if figures.queues and (ends := figures.queues.mean_wait_interval):
        factor = unit_of_waits(scenario)[0]
        words += f" (95% interval {from_to((ends[0] * factor, ends[1] * factor), 3)})"
    return [
        " ".join([f"{words}.", *lost]),
        *deliveries_line(scenario, figures),
        *worst_hour_line(scenario, figures.measures),
    ]
