"""What `check` shows: the plant as it was read."""

from collections.abc import Sequence

from lpagv import memory
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.output.text.solution import bottleneck_in_words, fit_lines, heading, model_in_words
from lpagv.output.text.words import (
    LISTED_ROWS,
    figure,
    listed,
    per,
    percent,
    places_in_words,
    shortened,
    table,
    time_units,
)
from lpagv.plant.network import MODEL_PLACES
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.solving.plan import Plan


def _time(own: Time | None) -> str:
    return "-" if own is None else f"{own.mean:.6g}" + f" ({own.phases} phases)" * (own.phases > 1)


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"


def _filled_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], always: int, names: int = 1
) -> list[str]:
    """Without the later columns that hold nothing."""
    kept = [j for j in range(len(header)) if j < always or any(row[j] != "-" for row in rows)]
    align = "<" * names + ">" * (len(kept) - names)
    return (
        ["", *table([header[j] for j in kept], [[row[j] for j in kept] for row in rows], align)]
        if rows
        else []
    )


def _station_lines(scenario: Scenario, plan: Plan) -> list[str]:
    network, trips = scenario.network, ["Delivery", "Return"] * scenario.network.is_star
    header = ["Station", "Processing", *trips, "Buffer", "Reward", "Holding cost", "Target"]
    rows = [
        [
            site.name,
            _time(site.processing),
            *(map(_time, station.times[1:]) if trips else ()),
            places_in_words(buffer),
            *map(_number, (site.reward, site.holding_cost, site.min_throughput)),
            "0" if site.holds_parts else places_in_words(output),
            _number(site.machines if site.machines > 1 else None),
            _number(site.arrivals or None),
            *map(_time, (site.mtbf, site.mttr)),
            percent(load),
        ]
        for station, site, load, buffer, output in zip(
            scenario.stations,
            network.stations,
            plan.station_loads,
            network.limits.buffers,
            network.limits.outputs,
            strict=True,
        )
    ]
    return _filled_table(
        [*header, "Output buffer", "Machines", "Arrivals", "MTBF", "MTTR", "Load"], rows, len(header)
    )


def _flow_lines(scenario: Scenario) -> list[str]:
    network = scenario.network
    places, stations = network.places, len(network.stations)
    rows = [
        [
            places[flow.origin],
            places[flow.destination],
            "unlimited" if flow.is_supply else _number(flow.offered),
            _number(flow.loaded_time),
            _number(flow.reward),
            _number(flow.share if flow.origin < stations else None),
            places_in_words(queue),
            _number(flow.holding_cost or None),
            _number(flow.min_throughput),
        ]
        for flow, queue in zip(network.flows[:LISTED_ROWS], network.limits.queues, strict=False)
    ]
    header = ["From", "To", "Rate", "Loaded trip", "Reward", "Share", "Queue", "Holding cost", "Target"]
    lines = [*_filled_table(header, rows, 5, 2), *shortened(len(network.flows), "flows")]
    products = [
        [r.name, " > ".join(places[p] for p in r.places), _number(r.rate), _number(r.min_throughput)]
        for r in network.products[:LISTED_ROWS]
    ]
    lines += [
        *_filled_table(["Product", "Route", "Rate", "Target"], products, 3, 2),
        *shortened(len(network.products), "products"),
    ]
    enter = {flow.origin for flow in network.flows if flow.origin >= stations} | {
        i for i, s in enumerate(network.stations) if s.arrivals
    }
    leave = {flow.destination for flow in network.flows if flow.destination >= stations}
    leave |= {i for i, station in enumerate(network.stations) if station.remainder}
    ends = [listed([places[p] for p in sorted(own)]) for own in (enter, leave)]
    return [*lines, "", f"Parts enter at {ends[0]}.", f"They leave at {ends[1]}."]


def stations_with_default_places(scenario: Scenario) -> list[str]:
    """Those that have a limit which the user did not write, as only a plant with an unlimited supply does."""
    if not scenario.network.has_supply:
        return []
    return [
        site.name
        for station, site in zip(scenario.stations, scenario.network.stations, strict=True)
        if station.buffer is None or (site.output_buffer and station.output_buffer is None)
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
    if not scenario.model_fit.same_places:
        lines.append(
            f"Simulation runs the plant as described. An exact method solves {model_in_words(scenario)}."
        )
    return lines


def _plant_lines(scenario: Scenario, plan: Plan) -> list[str]:
    network, lines = scenario.network, []
    if battery := network.battery:
        lines.append(
            f"Battery: {battery.runtime:.6g} of driving, {battery.charge_time:.6g} to charge, at "
            f"{network.places[battery.place]}, {battery.chargers} at a time."
        )
    if (pace := scenario.availability * scenario.traffic_factor) != 1:
        lines.append(f"Availability and traffic divide every AGV time by {pace:.4g}.")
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
    elif plan.has_demand:
        lines.append("No fleet can meet all the rates and targets: lpagv size says why.")
    return ["", *lines]


def plan_lines(scenario: Scenario, plan: Plan) -> list[str]:
    return [
        heading(scenario, plan.states),
        f"The scenario is valid. Method: {plan.method}, in about {memory.in_words(plan.memory_bytes)} of memory.",
        f"That leaves out {'; and '.join(plan.memory_left_out)}.",
        *(
            [f"The method gives a bound and a good policy, not the optimum: {plan.reason}."]
            if plan.reason
            else []
        ),
        "",
        f"As read: times in {time_units(scenario)}, {'' if scenario.network.is_star else 'rates, '}"
        f"holding costs and targets {per(scenario)}",
        *[*_station_lines(scenario, plan), *([] if scenario.network.is_star else _flow_lines(scenario))][1:],
        *fit_lines(scenario),
        *_plant_lines(scenario, plan),
    ]
