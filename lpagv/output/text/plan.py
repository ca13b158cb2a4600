"""What `check` shows: the plant as it was read."""

from lpagv import memory
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.output.table import Column, Table
from lpagv.output.text.features.day import demand_lines, peak_line
from lpagv.output.text.features.tours import lap_lines, loose_workload_line, stop_lines
from lpagv.output.text.features.traffic import floor_lines, track_limit_line, zone_lines
from lpagv.output.text.solution import bottleneck_in_words, fit_lines, heading, model_in_words
from lpagv.output.text.words import (
    LISTED_ROWS,
    figure,
    listed,
    lists_flows,
    per,
    percent,
    places_in_words,
    shortened,
    time_units,
)
from lpagv.plant.fields import UNLIMITED
from lpagv.plant.network import MODEL_PLACES, Network, ResolvedFlow, ResolvedStation
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.solving.plan import Plan

_number = "{:.6g}".format


def _time(time: Time) -> str:
    if time.phases > 1:
        return f"{time.mean:.6g} ({time.phases} phases)"
    return _number(time.mean)


def _output_places(station: ResolvedStation, places: float) -> str | None:
    if station.holds_parts:
        return "0"
    return places_in_words(places)


def _station_lines(scenario: Scenario, plan: Plan) -> list[str]:
    stations, limits = scenario.network.stations, scenario.network.limits
    return Table.of(
        Column.of_text("Station", scenario.names),
        Column("Processing", [station.processing for station in stations], _time),
        Column("Delivery", [station.delivery_time for station in scenario.stations], _time).unless_blank(),
        Column("Return", [station.return_time for station in scenario.stations], _time).unless_blank(),
        Column("Buffer", list(map(places_in_words, limits.buffers))),
        Column("Reward", [station.reward for station in stations], _number),
        Column("Holding cost", [station.holding_cost for station in stations], _number),
        Column("Target", [station.min_throughput for station in stations], _number),
        Column("Output buffer", list(map(_output_places, stations, limits.outputs))).unless_blank(),
        Column(
            "Machines", [station.machines if station.machines > 1 else None for station in stations]
        ).unless_blank(),
        Column("Arrivals", [station.arrivals or None for station in stations], _number).unless_blank(),
        Column("MTBF", [station.mtbf for station in stations], _time).unless_blank(),
        Column("MTTR", [station.mttr for station in stations], _time).unless_blank(),
        Column("Load", plan.station_loads, percent).unless_blank(),
    ).paragraph()


def _rate(flow: ResolvedFlow) -> str | None:
    if flow.is_supply:
        return UNLIMITED
    if flow.offered is None:
        return None
    return _number(flow.offered)


def _flow_lines(network: Network) -> list[str]:
    places, flows = network.places, network.flows[:LISTED_ROWS]
    table = Table.of(
        Column.of_text("From", [places[flow.origin] for flow in flows]),
        Column.of_text("To", [places[flow.destination] for flow in flows]),
        Column("Rate", list(map(_rate, flows))),
        Column("Loaded trip", [flow.loaded_time for flow in flows], _number),
        Column("Reward", [flow.reward for flow in flows], _number),
        Column(
            "Share", [flow.share if flow.from_station else None for flow in flows], _number
        ).unless_blank(),
        Column("Queue", list(map(places_in_words, network.limits.queues[:LISTED_ROWS]))).unless_blank(),
        Column("Holding cost", [flow.holding_cost or None for flow in flows], _number).unless_blank(),
        Column("Target", [flow.min_throughput for flow in flows], _number).unless_blank(),
        Column("Due", [flow.due for flow in flows], _number).unless_blank(),
    )
    return table.paragraph() + shortened(len(network.flows), "flows")


def _product_lines(network: Network) -> list[str]:
    products = network.products[:LISTED_ROWS]
    routes = [" > ".join(network.places[place] for place in product.places) for product in products]
    table = Table.of(
        Column.of_text("Product", [product.name for product in products]),
        Column.of_text("Route", routes),
        Column("Rate", [product.rate for product in products], _number),
        Column("Target", [product.min_throughput for product in products], _number).unless_blank(),
    )
    return table.paragraph() + shortened(len(network.products), "products")


def _end_lines(network: Network) -> list[str]:
    entries = {flow.origin for flow in network.flows if not flow.from_station}
    entries |= {i for i, station in enumerate(network.stations) if station.arrivals}
    exits = {flow.destination for flow in network.flows if not flow.to_station}
    exits |= {i for i, station in enumerate(network.stations) if station.remainder}
    enter, leave = (listed([network.places[place] for place in sorted(ends)]) for ends in (entries, exits))
    if not network.stations:
        return ["", f"Loads are picked up at {enter}.", f"They are delivered to {leave}."]
    return ["", f"Parts enter at {enter}.", f"They leave at {leave}."]


def stations_with_default_places(scenario: Scenario) -> list[str]:
    """Those that have a limit which the user did not write, as only a plant with an unlimited supply does."""
    if not scenario.network.has_supply:
        return []
    return [
        written.name
        for written, resolved in zip(scenario.stations, scenario.network.stations, strict=True)
        if written.buffer is None or (resolved.output_buffer and written.output_buffer is None)
    ]


def _places_lines(scenario: Scenario) -> list[str]:
    network, lines = scenario.network, []
    if names := stations_with_default_places(scenario):
        lines.append(
            f"An unlimited supply feeds this plant, so a buffer that is left out has {MODEL_PLACES} places: "
            f"at {listed(names)}."
        )
    if holding := [station.name for station in network.stations if station.holds_parts]:
        lines.append(f"A machine holds its finished part until an AGV takes it: at {listed(holding)}.")
    if not (scenario.model_fit.same_places or scenario.model_fit.unmodelled):
        lines.append(
            f"Simulation runs the plant as described. An exact method solves {model_in_words(scenario)}."
        )
    return lines


def _plant_lines(scenario: Scenario, plan: Plan) -> list[str]:
    network, lines = scenario.network, demand_lines(scenario) + stop_lines(scenario) + floor_lines(scenario)
    if battery := network.battery:
        lines.append(
            f"Battery: {battery.runtime:.6g} of driving, {battery.charge_time:.6g} to charge, at "
            f"{network.places[battery.place]}, {battery.chargers} at a time."
        )
    if (pace := scenario.pace) != 1:
        lines.append(f"Availability, traffic and efficiency divide every AGV time by {pace:.4g}.")
    if scenario.due:
        lines.append(f"A load is due {scenario.due:.6g} {time_units(scenario)} after it is ready.")
    if scenario.demand_factor != 1:
        lines.append(f"Rates and targets are shown times the demand_factor, {scenario.demand_factor:.4g}.")
    if network.default_holding_cost:
        lines.append(
            "No holding cost is written. So that shorter waits win, each waiting load and part costs "
            f"{network.default_holding_cost:.3g}."
        )
    lines += _places_lines(scenario)
    if cycle := routing_cycle(PlantShape.of(scenario)):
        lines.append(f"The routing has a cycle, which careless orders may lock: {' > '.join(cycle)}.")
    if (bound := plan.flow_optimum) is None:
        lines.append("No policy can meet the targets with this fleet: lpagv solve says why.")
    else:
        lines.append(
            f"No policy earns more than {figure(bound.value, 6)} {per(scenario)} (the flow bound). "
            + bottleneck_in_words(bound)
        )
    if plan.workload is not None:
        lines.append(
            f"The rates and targets keep at least {figure(plan.workload, 4)} AGVs busy (the workload)."
        )
        lines += loose_workload_line(scenario) + peak_line(scenario, plan.peak)
    elif plan.has_demand:
        lines.append("No fleet can meet all the rates and targets: lpagv size says why.")
    return ["", *lines, *track_limit_line(scenario, plan.track), *zone_lines(scenario, plan.zone_rows)]


def plan_lines(scenario: Scenario, plan: Plan) -> list[str]:
    lines = [
        heading(scenario, plan.states),
        f"The scenario is valid. Method: {plan.method}, in about {memory.in_words(plan.memory_bytes)} of memory.",
        f"That leaves out {'; and '.join(plan.memory_left_out)}.",
    ]
    if plan.reason:
        lines.append(f"The method gives a bound and a good policy, not the optimum: {plan.reason}.")
    network, rates, tables = scenario.network, "holding costs and targets", _station_lines(scenario, plan)
    if lists_flows(scenario):
        rates = f"rates, {rates}"
        tables += _flow_lines(network) + _product_lines(network) + _end_lines(network)
    lines += ["", f"As read: times in {time_units(scenario)}, {rates} {per(scenario)}", *tables[1:]]
    return [*lines, *fit_lines(scenario), *_plant_lines(scenario, plan), *lap_lines(scenario, plan.lap)]
