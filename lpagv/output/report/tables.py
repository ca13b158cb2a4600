"""The report's tables, which the page and the workbook both show."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

from lpagv.analysis.comparison import RuleRow
from lpagv.analysis.overview import CapacityRow, Overview
from lpagv.errors import LimitError
from lpagv.model.rows import Deliveries, FlowRow, PeriodRow, ProductRow, StationRow
from lpagv.output.table import Column, Table
from lpagv.output.text.analysis import change_name, track_gains, upgrade_table, workload_savings
from lpagv.output.text.buying import controller_table
from lpagv.output.text.checks import ranked, trouble_in_words
from lpagv.output.text.cycle import cycle_table
from lpagv.output.text.day import period_name
from lpagv.output.text.measures import longest_wait_first, priority_table
from lpagv.output.text.sizing import fleet_table
from lpagv.output.text.tours import leg_table
from lpagv.output.text.traffic import zone_table
from lpagv.output.text.words import (
    figure,
    hourly,
    lists_flows,
    output_noun,
    per,
    percent,
    percent_rounded_down,
    signed,
    time_in_words,
    time_units,
    unit_of_waits,
    wait_in_figures,
)
from lpagv.plant.fields import UNLIMITED
from lpagv.plant.network import ResolvedFlow, ResolvedStation
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.solving.infeasible import InfeasibleError

_Show = Callable[[Any], str]
_number = "{:.6g}".format
_change = partial(signed, digits=2)


class _Units(NamedTuple):
    """Makes columns. Rates are shown by the hour and waits in minutes or seconds, where the plant has a unit."""

    scenario: Scenario

    def rate(self, title: str, values: Sequence[float | None], show: _Show = figure) -> Column:
        factor, period = hourly(self.scenario)
        return Column(f"{title} {period}", values, show).scaled(factor)

    def wait(self, title: str, values: Sequence[float | None], show: _Show = wait_in_figures) -> Column:
        factor, unit = unit_of_waits(self.scenario)
        return Column(f"{title} ({unit})", values, show).scaled(factor)

    def deliveries(self, rows: Sequence[Deliveries]) -> list[Column]:
        return [
            self.wait("Lead time", [row.lead_time for row in rows]),
            self.wait("95% delivered within", [row.lead_time_95 for row in rows]),
            Column("On time", [row.on_time for row in rows], percent_rounded_down),
        ]

    def gain(self, title: str, values: Sequence[float | None], show: _Show = figure) -> Column:
        return Column(f"{title} {per(self.scenario)}", values, show)

    def money(self, parts: Sequence[ResolvedStation | ResolvedFlow]) -> list[Column | None]:
        """Only what the user wrote. The defaults count parts and break ties, and would look like money."""
        if not self.scenario.has_money:
            return []
        costs = [part.holding_cost * (not self.scenario.network.default_holding_cost) for part in parts]
        return [
            Column("Reward", [part.reward for part in parts], _number),
            self.gain("Holding cost", costs, _number).unless_zero(),
        ]

    def time(self, title: str, times: Sequence[Time | None]) -> Column:
        return Column(
            f"{title} ({time_units(self.scenario)})", [time and time_in_words(time) for time in times]
        )


def _fleets(found: Overview) -> Table:
    """Those with a gain, the marked ones, and the one below each of those."""
    marks = {found.own_agvs or 0: "in the file", found.scenario.agvs: found.fleet_mark}
    rows = [row for row in found.curve if row.evaluation or row.agvs in marks or row.agvs + 1 in marks]
    table = fleet_table(found.scenario, rows, found.sizing, marks)
    return replace(table, columns=[column._replace(title=column.title or "Note") for column in table.columns])


def _capacity_note(row: CapacityRow, given: int) -> str:
    if isinstance(row.error, InfeasibleError):
        return "no fleet is enough (proven)"
    if isinstance(row.error, LimitError):
        return "past a limit of size or time"
    if row.error:
        return "your plant or policy does not go with it"
    if not row.fleet:
        return "no fleet tried was enough"
    return "this plant" if row.capacity == given else ""


def _capacities(found: Overview, units: _Units) -> Table:
    rows = found.capacities
    runs = [row.fleet.outcome if row.fleet else None for row in rows]
    return Table.of(
        Column("Capacity", [row.capacity for row in rows]),
        Column("AGVs", [row.fleet.agvs if row.fleet else None for row in rows]),
        Column("Workload", [row.workload for row in rows], figure),
        units.wait("Mean wait", [run.mean_wait if run else None for run in runs]),
        units.wait("Lead time", [run.queues.deliveries.lead_time if run else None for run in runs]),
        Column("Full", [run.runs.measures.fill if run else None for run in runs], percent),
        Column.of_text("Note", [_capacity_note(row, found.scenario.capacity) for row in rows]),
        title="Fleets by capacity",
    )


def _improvements(found: Overview, units: _Units) -> Table:
    effects = [tried.effect for tried in found.improvements]
    columns = [
        Column.of_text("Change", [change_name(tried.change) for tried in found.improvements]),
        units.rate(
            output_noun(found.scenario), [effect.throughput.beyond_noise for effect in effects], _change
        ),
        units.wait("Mean wait", [effect.wait.beyond_noise for effect in effects], _change),
    ]
    columns.append(Column("Busy AGVs", [effect.busy.beyond_noise for effect in effects], _change))
    if found.shows_gains:
        columns.append(units.gain("Gain", [effect.gain.beyond_noise for effect in effects], _change))
    return Table(columns, "Improvements")


def _stations(rows: list[StationRow], units: _Units) -> Table:
    return Table.of(
        Column.of_text("Station", [row.name for row in rows]),
        units.rate("Parts", [row.throughput for row in rows]),
        Column("Mean stock", [row.mean_stock for row in rows], "{:.2f}".format),
        Column("Working", [row.utilisation for row in rows], percent),
        Column("Blocked", [row.blocked for row in rows], percent).unless_zero(),
        Column("Down", [row.down for row in rows], percent).unless_zero(),
        Column("Arrivals taken in", [row.carried for row in rows], percent),
        title="Stations",
    )


def _flows(flows: list[FlowRow], units: _Units) -> Table:
    if not lists_flows(units.scenario):
        return Table.of()
    rows = longest_wait_first(flows)
    return Table.of(
        Column.of_text("From", [row.origin for row in rows]),
        Column.of_text("To", [row.destination for row in rows]),
        Column("Priority", [row.priority for row in rows]),
        units.rate("Loads", [row.throughput for row in rows]),
        Column("Carried", [row.carried for row in rows], percent),
        units.wait("Mean wait", [row.mean_wait for row in rows]),
        units.wait("95% within", [row.wait_95 for row in rows]),
        *units.deliveries([row.deliveries or Deliveries() for row in rows]),
        title="Flows",
    )


def _products(rows: list[ProductRow], units: _Units) -> Table:
    return Table.of(
        Column.of_text("Product", [row.name for row in rows]),
        units.rate("Parts", [row.throughput for row in rows]),
        units.wait("Flow time", [row.flow_time for row in rows]),
        title="Products",
    )


def _periods(rows: list[PeriodRow], units: _Units) -> Table:
    return Table.of(
        Column.of_text("Period", [period_name(units.scenario, row) for row in rows]),
        Column("Demand factor", [row.demand for row in rows], _number),
        units.wait("Mean wait", [row.mean_wait for row in rows]),
        Column("AGVs busy", [row.busy for row in rows], percent),
        title="Over the day",
    )


def _rule_note(row: RuleRow) -> str:
    if row.missed_targets:
        return trouble_in_words(row) or "misses a target"
    return trouble_in_words(row)


def _rules(found: Overview, units: _Units) -> Table:
    """Our policy is the first row."""
    if found.scenario.round:
        return Table.of()
    rows, gains = ranked(found.comparison), []
    if not found.is_for_rates:
        gains = [
            units.gain("Gain", [row.gain for row in rows]),
            units.gain("Loss", [None, *(row.loss for row in rows[1:])], partial(figure, digits=2)),
        ]
    return Table.of(
        Column.of_text("Policy", [row.name for row in rows]),
        Column("Least carried", [row.carried for row in rows], percent),
        units.wait("Mean wait", [row.mean_wait for row in rows]),
        *units.deliveries([row.deliveries for row in rows]),
        *gains,
        Column.of_text("Note", map(_rule_note, rows)),
        title="Rules",
    )


def _yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"


def _targets(found: Overview, units: _Units) -> Table:
    """What is made is true of the plant as described. The prices are the solve's."""
    outputs: list[StationRow | FlowRow] = [*found.figures.stations, *found.figures.flows]
    rows, targets = [row for row in outputs if row.target], [row.target for row in outputs if row.target]
    prices = found.solution.bound.targets.output_prices(found.solution.bound.prices).tolist()
    return Table.of(
        Column.of_text("For", [row.name for row in rows]),
        units.rate("Target", [target.min_throughput for target in targets]),
        units.rate("Made", [row.throughput for row in rows]),
        Column("Met", [target.target_met for target in targets], _yes_or_no),
        Column(
            "Price per part",
            [price for row, price in zip(outputs, prices, strict=True) if row.target],
            figure,
        ),
        title="Targets",
    )


def _money(found: Overview, units: _Units) -> Table:
    """At a kink, the smaller benefit."""
    rows = [
        row
        for row in found.sensitivity.derivative_rows
        if found.shows_gains
        and row.parameter.key in ("reward", "holding_cost")
        and min(row.gain_added_by_side)
    ]
    return Table.of(
        Column.of_text("Change", [change_name(row.improving) for row in rows]),
        units.gain(found.sensitivity.of.capitalize(), [min(row.gain_added_by_side) for row in rows], _change),
        title="Rewards and costs",
    )


def _places(places: float) -> int | str | None:
    if places == inf:
        return UNLIMITED
    return int(places) or None


def _output_places(station: ResolvedStation, places: float) -> int | str | None:
    if station.holds_parts:
        return 0
    return _places(places)


def _station_inputs(scenario: Scenario, units: _Units) -> Table:
    stations, limits = scenario.network.stations, scenario.network.limits
    return Table.of(
        Column.of_text("Station", scenario.names),
        units.time("Processing", [station.processing for station in stations]),
        units.time("Delivery", [station.delivery_time for station in scenario.stations]),
        units.time("Return", [station.return_time for station in scenario.stations]),
        units.time("MTBF", [station.mtbf for station in stations]),
        units.time("MTTR", [station.mttr for station in stations]),
        Column("Machines", [station.machines for station in stations]),
        Column("Buffer", list(map(_places, limits.buffers))),
        Column("Output buffer", list(map(_output_places, stations, limits.outputs))),
        units.rate("Arrivals", [station.arrivals for station in stations]).unless_zero(),
        *units.money(stations),
        title="Stations as read",
    )


def _flow_inputs(scenario: Scenario, units: _Units) -> Table:
    if not lists_flows(scenario):
        return Table.of()
    network, flows = scenario.network, scenario.network.flows
    return Table.of(
        Column.of_text("From", [network.places[flow.origin] for flow in flows]),
        Column.of_text("To", [network.places[flow.destination] for flow in flows]),
        Column("Priority", [flow.priority for flow in flows]),
        units.rate("Loads", [flow.rate for flow in flows]),
        Column("Share", [flow.share if flow.from_station else None for flow in flows], percent).unless_zero(),
        Column(f"Loaded trip ({time_units(scenario)})", [flow.loaded_time for flow in flows], figure),
        Column("Queue", list(map(_places, network.limits.queues))),
        *units.money(flows),
        title="Flows as read",
    )


def _track(found: Overview) -> Table:
    gains = track_gains(found.sensitivity)
    return Table.of(
        Column.of_text("Change", [name for _, name in gains]),
        Column("Adds to the limit (times your demand)", [gain for gain, _ in gains], _change),
        title="What raises the proven limit",
    )


def _savings(found: Overview) -> Table:
    """Where the vehicle or the floor has figures of its own to improve."""
    savings = workload_savings(found.sensitivity) if found.scenario.network.trip_parts else []
    return Table.of(
        Column.of_text("Change", [name for _, name in savings]),
        Column("Workload saved (AGVs)", [agvs for agvs, _ in savings], "{:.3f}".format),
        title="What cuts the workload",
    )


def _throughputs(found: Overview, units: _Units) -> Table:
    rows = found.throughputs.rows if found.throughputs else []
    return Table.of(
        Column("AGVs", [row.agvs for row in rows]),
        units.rate("Loads", [row.loads for row in rows]),
        Column("Blocked", [row.blocked for row in rows], percent),
        title="Fleets at a higher demand",
    )


def tables_of(found: Overview) -> dict[str, Table]:
    """In the workbook's order, by the names that the page knows them by."""
    units, figures = _Units(found.scenario), found.figures
    tables = {
        "cycle": cycle_table(found.scenario, found.cycle),
        "fleets": _fleets(found),
        "controllers": controller_table(found.sizing) if found.sizing else Table.of(),
        "capacities": _capacities(found, units),
        "legs": leg_table(found.scenario, lap) if (lap := found.lap) else Table.of(),
        "zones": zone_table(found.scenario, figures.traffic.zones if figures.traffic else []),
        "track": _track(found),
        "throughputs": _throughputs(found, units),
        "periods": _periods(figures.periods, units),
        "improvements": _improvements(found, units),
        "savings": _savings(found),
        "upgrades": upgrade_table(found.sensitivity),
        "stations": _stations(figures.stations, units),
        "flows": _flows(figures.flows, units),
        "priorities": priority_table(found.scenario, figures.priorities),
        "products": _products(figures.products, units),
        "rules": _rules(found, units),
        "targets": _targets(found, units),
        "money": _money(found, units),
        "station_inputs": _station_inputs(found.scenario, units),
        "flow_inputs": _flow_inputs(found.scenario, units),
    }
    return {name: table.without_blank_columns() for name, table in tables.items()}
