"""What `check` shows: the plant as it was read, and where each part was taken from."""

from collections.abc import Sequence
from math import inf, isnan, nan

import numpy as np

from lpagv import memory
from lpagv.analysis.check import Plan
from lpagv.errors import listed, shown
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.output.table import Column, Table
from lpagv.output.text.cycle import cycle_table
from lpagv.output.text.day import demand_lines, peak_line
from lpagv.output.text.measures import least_chargers_in_words, own_charger_line
from lpagv.output.text.solution import bottleneck_in_words, fit_lines, heading, model_in_words
from lpagv.output.text.tours import lap_lines, loose_workload_line, stop_lines
from lpagv.output.text.traffic import (
    floor_lines,
    idle_in_words,
    motion_lines,
    stretch_lines,
    track_limit_line,
    zone_lines,
)
from lpagv.output.text.words import (
    LISTED_ROWS,
    figure,
    hourly,
    lists_flows,
    per,
    percent,
    places_in_words,
    shortened,
    time_in_figures,
    unit_of_waits,
)
from lpagv.plant.fields import UNLIMITED
from lpagv.plant.network import LOADED, MODEL_PLACES, Network, ResolvedStation
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.plant.units import distance_in, speed_in
from lpagv.readers.tables.sources import Citation

_number = "{:.6g}".format


def _times(scenario: Scenario, title: str, times: Sequence[Time | None]) -> Column:
    factor = unit_of_waits(scenario)[0]

    def show(time: Time) -> str:
        return _number(time.mean * factor) + f" ({time.phases} phases)" * (time.phases > 1)

    return Column(title, times, show)


def _rates(scenario: Scenario, title: str, rates: Sequence[float | None]) -> Column:
    return Column(title, rates, lambda rate: UNLIMITED if rate == inf else _number(rate)).scaled(
        hourly(scenario)[0]
    )


def _money(rewards: Sequence[float], costs: Sequence[float | None]) -> list[Column | None]:
    return [Column("Reward", rewards, _number), Column("Holding cost", costs, _number).unless_blank()]


def _output_places(station: ResolvedStation, places: float) -> str | None:
    if station.holds_parts:
        return "0"
    return places_in_words(places)


def _machine_loads(network: Network, plan: Plan) -> list[float | None]:
    """The share of each station's machine time that the given rates ask for, or else the flow bound."""
    parts = np.array([station.arrivals for station in network.stations], dtype=float)
    for flow in network.flows:
        if flow.to_station:
            parts[flow.destination] += nan if flow.offered is None else flow.offered
    if plan.flow_optimum:
        parts = np.where(np.isnan(parts), plan.flow_optimum.throughput, parts)
    shares = parts * [station.stay / station.machines for station in network.stations]
    return [None if isnan(share) else share for share in shares.tolist()]


def _station_lines(scenario: Scenario, plan: Plan, *, with_model: bool) -> list[str]:
    stations, limits = scenario.network.stations, scenario.network.limits
    money = _money([station.reward for station in stations], [station.holding_cost for station in stations])
    return Table.of(
        Column.of_text("Station", scenario.names),
        _times(scenario, "Processing", [station.processing for station in stations]),
        _times(scenario, "Delivery", [station.delivery_time for station in scenario.stations]).unless_blank(),
        _times(scenario, "Return", [station.return_time for station in scenario.stations]).unless_blank(),
        Column("Buffer", list(map(places_in_words, limits.buffers))),
        *(money if with_model else ()),
        _rates(scenario, "Target", [station.min_throughput for station in stations]),
        Column("Output buffer", list(map(_output_places, stations, limits.outputs))).unless_blank(),
        Column(
            "Machines", [station.machines if station.machines > 1 else None for station in stations]
        ).unless_blank(),
        _rates(scenario, "Arrivals", [station.arrivals or None for station in stations]).unless_blank(),
        _times(scenario, "MTBF", [station.mtbf for station in stations]).unless_blank(),
        _times(scenario, "MTTR", [station.mttr for station in stations]).unless_blank(),
        Column("Load", _machine_loads(scenario.network, plan), percent).unless_blank(),
    ).paragraph()


def _metres(scenario: Scenario, origin: str, destination: str) -> float | None:
    """Of a loaded trip, where that is known."""
    travel, network = scenario.travel, scenario.network
    if network.trip_parts and network.trip_parts.ways:
        return network.trip_parts.ways[LOADED].metres(*map(network.places.index, (origin, destination)))
    if (
        not travel
        or not travel.distances
        or (length := travel.distances.get(origin, {}).get(destination)) is None
    ):
        return None
    return distance_in(None, "a trip", f"{length!r} {travel.distance_unit or 'm'}")


def _flow_lines(scenario: Scenario, *, with_model: bool) -> list[str]:
    network, to_unit = scenario.network, unit_of_waits(scenario)[0]
    flows = network.flows[:LISTED_ROWS]
    ends = [(network.places[flow.origin], network.places[flow.destination]) for flow in flows]
    money = _money([flow.reward for flow in flows], [flow.holding_cost or None for flow in flows])
    table = Table.of(
        *map(Column.of_text, ("From", "To"), zip(*ends, strict=True)),
        _rates(scenario, "Loads", [inf if flow.is_supply else flow.offered for flow in flows]),
        Column("Metres", [_metres(scenario, *pair) for pair in ends], _number).unless_blank(),
        Column("Loaded trip", [flow.loaded_time for flow in flows], _number).scaled(to_unit),
        Column(
            "Share", [flow.share if flow.from_station else None for flow in flows], _number
        ).unless_blank(),
        Column("Queue", list(map(places_in_words, network.limits.queues[:LISTED_ROWS]))).unless_blank(),
        *(money if with_model else ()),
        _rates(scenario, "Target", [flow.min_throughput for flow in flows]).unless_blank(),
        Column("Median due" if scenario.orders else "Due", [flow.due for flow in flows], _number)
        .scaled(to_unit)
        .unless_blank(),
        Column("Priority", [flow.priority for flow in flows]).unless_blank(),
    )
    return table.paragraph() + shortened(len(network.flows), "flows")


def _product_lines(scenario: Scenario) -> list[str]:
    network = scenario.network
    products = network.products[:LISTED_ROWS]
    routes = [" > ".join(network.places[place] for place in product.places) for product in products]
    table = Table.of(
        Column.of_text("Product", [product.name for product in products]),
        Column.of_text("Route", routes),
        _rates(scenario, "Rate", [product.rate for product in products]),
        _rates(scenario, "Target", [product.min_throughput for product in products]).unless_blank(),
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
    return lines


def _battery_lines(scenario: Scenario, plan: Plan) -> list[str]:
    if not (battery := scenario.network.battery):
        return []
    lines = [
        f"Battery: {time_in_figures(scenario, battery.runtime)} of driving, "
        f"{time_in_figures(scenario, battery.charge_time)} to charge, at "
        f"{scenario.network.places[battery.place]}, {battery.chargers} at a time.",
        *own_charger_line(scenario),
    ]
    if plan.proven_least_chargers:
        lines.append(least_chargers_in_words(plan.proven_least_chargers))
    return lines


def _plant_lines(scenario: Scenario, plan: Plan) -> list[str]:
    network, lines = scenario.network, demand_lines(scenario) + stop_lines(scenario) + floor_lines(scenario)
    if (travel := scenario.travel) and travel.speed and scenario.time_unit:
        speed = speed_in(
            None, "s", "speed", f"{travel.speed!r} {travel.distance_unit or 'm'}/{scenario.time_unit}"
        )
        handling = (
            f", and take {time_in_figures(scenario, travel.handling_time)} to load and unload"
            if travel.handling_time
            else ""
        )
        lines.append(f"AGVs drive {speed:.4g} m/s{handling}.")
    lines += motion_lines(scenario)
    if scenario.as_read.before_buying:
        lines.append(
            'No time for loading and unloading is given. size and report need one, such as --handling "1 min".'
        )
    lines += _battery_lines(scenario, plan)
    if scenario.idle and network.idle is not None:
        lines.append(f"An idle AGV drives to {network.places[network.idle]}.")
    elif network.floor and network.idle is None and not network.round:
        lines.append(idle_in_words(network.floor))
    if (pace := scenario.pace) != 1:
        lines.append(f"Availability, traffic and efficiency divide every AGV time by {pace:.4g}.")
    if scenario.due:
        lines.append(f"A load is due {time_in_figures(scenario, scenario.due)} after it is ready.")
    if scenario.demand_factor != 1:
        lines.append(f"Rates and targets are shown times the demand_factor, {scenario.demand_factor:.4g}.")
    lines += _places_lines(scenario)
    if cycle := routing_cycle(PlantShape.of(scenario)):
        lines.append(f"The routing has a cycle, which careless orders may lock: {' > '.join(cycle)}.")
    if plan.flow_optimum is None:
        lines.append("No policy can meet the targets with this fleet: lpagv solve says why.")
    if plan.workload is not None:
        lines.append(
            f"The rates and targets keep at least {figure(plan.workload, 4)} AGVs busy (the workload)."
        )
        lines += loose_workload_line(scenario) + peak_line(scenario, plan.peak)
    elif plan.has_demand:
        lines.append("No fleet can meet all the rates and targets: lpagv size says why.")
    lines += track_limit_line(scenario, plan.track) + stretch_lines(plan.unguarded)
    cycle = cycle_table(scenario, plan.cycle_rows).paragraph()
    return [*[""] * bool(lines), *lines, *cycle, *zone_lines(scenario, plan.zone_rows)]


def _model_lines(scenario: Scenario, plan: Plan) -> list[str]:
    lines = [
        f"Method: {plan.method}, in about {memory.in_words(plan.memory_bytes)} of memory.",
        f"That leaves out {'; and '.join(plan.memory_left_out)}.",
    ]
    if plan.reason:
        lines.append(f"The method gives a bound and a good policy, not the optimum: {plan.reason}.")
    if not (scenario.model_fit.same_places or scenario.model_fit.unmodelled):
        lines.append(
            f"Simulation runs the plant as described. An exact method solves {model_in_words(scenario)}."
        )
    if cost := scenario.network.default_holding_cost:
        lines.append(
            f"No holding cost is written. So that shorter waits win, each waiting load and part costs {cost:.3g}."
        )
    if bound := plan.flow_optimum:
        earns = f"No policy earns more than {figure(bound.value, 6)} {per(scenario)} (the flow bound)."
        lines.append(f"{earns} {bottleneck_in_words(bound)}")
    return ["", *lines, *fit_lines(scenario)]


def plan_lines(scenario: Scenario, plan: Plan, *, with_model: bool) -> list[str]:
    """Gains, rewards and states are shown only `with_model`."""
    tables = _station_lines(scenario, plan, with_model=with_model)
    if lists_flows(scenario):
        tables += (
            _flow_lines(scenario, with_model=with_model)
            + _product_lines(scenario)
            + _end_lines(scenario.network)
        )
    last: list[str] = []
    units = f"times in {unit_of_waits(scenario)[1]}, loads and parts {hourly(scenario)[1]}"
    if with_model:
        units += f", holding costs {per(scenario)}"
        last = _model_lines(scenario, plan)
    elif plan.flow_optimum and plan.flow_optimum.bottleneck.kind != "fleet":
        last = ["", bottleneck_in_words(plan.flow_optimum)]
    return [
        heading(scenario, plan.states if with_model else None),
        f"The scenario is valid. As read: {units}",
        *tables,
        *_plant_lines(scenario, plan),
        *lap_lines(scenario, plan.lap),
        *last,
    ]


def _line(source: Citation) -> str:
    where = str(source.file) if source.sheet is None else f"{source.file}, sheet {shown(source.sheet)}"
    if source.form == "list":
        details = ", ".join(f"{role} = {shown(header)}" for role, header in source.columns)
    else:
        details = " ".join([f"a {source.form}", *(shown(corner) for _, corner in source.columns)])
    if source.header_row and source.header_row > 1:
        where += f", row {source.header_row}"
    return f"  {source.what.capitalize()}: {where}: {details}".removesuffix(": ")


def source_lines(sources: Sequence[Citation], notes: Sequence[str]) -> list[str]:
    lines = []
    if sources:
        lines += ["", "Taken from", *map(_line, sources[:LISTED_ROWS]), *shortened(len(sources), "tables")]
    if notes:
        lines += [
            "",
            "How it was read",
            *(f"  {note}" for note in notes[:LISTED_ROWS]),
            *shortened(len(notes), "notes"),
        ]
    return lines
