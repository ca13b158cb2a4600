"""A solved plant in the planner's words."""

from typing import TYPE_CHECKING

from lpagv.errors import listed
from lpagv.model.counting import count_in_words
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.output.table import Column, Table
from lpagv.output.text.causes import cause_line, resource_in_words
from lpagv.output.text.decision import choice_in_words
from lpagv.output.text.measures import carrying_lines, measure_lines
from lpagv.output.text.words import (
    counted,
    figure,
    from_to,
    lists_flows,
    per,
    percent,
    time_units,
    under,
)
from lpagv.plant.network import MODEL_PLACES
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import alternatives_of
from lpagv.policies.state import State
from lpagv.solving.bound import Bound
from lpagv.solving.results import Kind
from lpagv.solving.solution import Solution

if TYPE_CHECKING:
    from lpagv.solving.flows.flow_lp import FlowOptimum
    from lpagv.solving.outcome import Described

_FREQUENT_STATES = 5
_NEAR_BOUND = 0.97  # below this share of the flow bound, a line explains the gap
_AT_ITS_LIMIT = 1 - 1e-6  # of a capacity; the rest is the LP's rounding


def heading(scenario: Scenario, states: int | None) -> str:
    network = scenario.network
    counts = {
        "station": len(network.stations),
        "flow": len(network.flows),
        "product": len(network.products),
        "AGV": scenario.agvs,
    }
    if not lists_flows(scenario):
        del counts["flow"]
    size = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    if network.has_tours:  # no model has their states
        return f"{scenario.name}: {size} with room for {counted(scenario.capacity, 'load')}"
    if network.floor:
        return f"{scenario.name}: {size} on {counted(len(network.zone_names), 'zone')}"
    if states is None:
        return f"{scenario.name}: {size}"
    return f"{scenario.name}: {size}, {count_in_words(states)} states"


def fit_lines(scenario: Scenario) -> list[str]:
    fits = scenario.fits()
    return Table.of(
        Column.of_text("Station", [fit["station"] for fit in fits]),
        Column.of_text("Fitted time", [fit["parameter"] for fit in fits]),
        Column(f"Mean ({time_units(scenario)})", [fit["mean"] for fit in fits], figure),
        Column("Phases", [fit["phases"] for fit in fits]),
        Column("Measured cv", [fit["measured_cv"] for fit in fits], "{:.2f}".format),
        Column("Fitted cv", [fit["fitted_cv"] for fit in fits], "{:.2f}".format),
    ).paragraph()


def bottleneck_in_words(optimum: "FlowOptimum") -> str:
    limit = optimum.bottleneck
    if limit.use < limit.capacity * _AT_ITS_LIMIT:
        return f"Nearest to its limit is {resource_in_words(limit)}, at {percent(limit.use / limit.capacity, 0)}."
    return f"The bottleneck is {resource_in_words(limit)}."


def _gain_line(solution: Solution) -> str:
    evaluation, unit = solution.found.evaluation, per(solution.scenario)
    status = f"({solution.status}, method {solution.method})"
    if evaluation.interval:
        ends = from_to(evaluation.interval, 5)
        return f"Gain: {figure(evaluation.gain, 5)} {unit}, simulated {status}, 95% interval {ends}"
    if evaluation.kind is Kind.LOWER_BOUND:
        return f"Gain: at least {figure(evaluation.gain, 7)} {unit} {status}"
    return f"Gain: {figure(evaluation.gain, 7)} {unit} {status}"


def _bound_line(bound: Bound) -> str:
    low, high = figure(bound.low, 11), figure(bound.high, 11)
    if bound.low is None:
        return f"Proof: the best possible gain is at most {high}."
    if low == high:
        return f"Proof: the lower and the upper bound on the best possible gain are both {high}."
    return f"Proof: the best possible gain lies between {low} and {high}."


def proof_lines(solution: Solution) -> list[str]:
    bound = solution.bound
    lines = [_gain_line(solution), _bound_line(bound)]
    if solution.found.evaluation.interval:
        price = f"The bound prices an AGV at {figure(bound.agv_price)} {per(solution.scenario)}."
        if bound.high > 0:
            price = f"The policy earns about {percent(solution.gain / bound.high)} of that bound. {price}"
        lines.append(price)
    if not solution.targets_met:
        lines.append(f"This policy misses the target of {', '.join(solution.missed_targets)}.")
    if solution.cross_check:
        lines.append("Reference policy iteration agrees on the gain and on the actions.")
    return [*lines, *solution.notes]


def table_line(solution: Solution) -> str:
    table = solution.dispatch_table
    line = f"The dispatch table, blind to phases, earns {figure(table.gain, 7)} and so loses {figure(table.loss, 3)}."
    if table.missed_targets:
        line += f" It misses the target of {', '.join(table.missed_targets)}."
    return line


def _situation(shape: PlantShape, state: list[int]) -> str:
    words = State.from_flat(shape, state).in_words()
    if shape.has_phases and shape.is_plain_star:
        words += f" (state {','.join(map(str, state))})"
    return words


def _frequent_lines(solution: Solution) -> list[str]:
    if not solution.optimum:
        return ["", "These figures are simulated. --out writes the policy as a small file."]
    shape, rows = PlantShape.of(solution.scenario), solution.optimum.frequent_decisions(_FREQUENT_STATES)
    if not rows:
        return []
    table = Table.of(
        Column("Share", [row.share for row in rows], percent),
        Column.of_text("Decision", [choice_in_words(alternatives_of(shape, row.odds, {})) for row in rows]),
        Column.of_text("When", [_situation(shape, row.state) for row in rows]),
    )
    return ["", "Most frequent decisions", *table.lines()]


def deadlock_lines(solution: Solution) -> list[str]:
    """That a policy never locks is proven for the model alone. As described, the runs can only show it."""
    shape, found, lines = PlantShape.of(solution.scenario), solution.described, []
    model_cycle, cycle = " > ".join(routing_cycle(shape.modelled)), " > ".join(routing_cycle(shape))
    if solution.bound.is_from_a_model and solution.can_deadlock and model_cycle:
        lines.append(
            f"Careless orders can lock the cycle {model_cycle}. In the model, this policy never does."
        )
    if cycle and found and not found.runs.deadlocks:
        lines.append(
            f"Careless orders may lock the cycle {cycle}. As described, the plant locked in none of "
            f"{len(found.runs.gains)} simulated runs."
        )
    return lines


def model_in_words(scenario: Scenario) -> str:
    """How the model differs from the plant as described."""
    network, differences = scenario.network, []
    if not scenario.model_fit.same_times:
        differences.append("Erlang times")
    if network.limits.any_unlimited:
        differences.append(f"{MODEL_PLACES} places where the plant has no limit")
    if any(station.holds_parts for station in network.stations):
        differences.append("one output place where the plant has none")
    if network.has_dues:
        differences.append("no due times")
    if network.has_parking:
        differences.append("its own orders for idle AGVs")
    if network.has_priorities:
        differences.append("no priorities")
    if not differences:
        return "the model"
    return f"the model, with {' and '.join(differences)}"


def policy_in_words(name: str) -> str:
    ours = {"optimal": "the model's optimal policy", "dispatch table": "the model's dispatch table"}
    ours |= {
        "priced": "our priced policy",
        "tours": "our tour policy",
        "round": "the round",
        "best found": "the best policy found",
        "index": "the index policy",
    }
    return ours.get(name, f"the rule {name}")


def gain_in_words(scenario: Scenario, gain: float, interval: tuple[float, float] | None) -> str:
    """A simulated one."""
    words = f"{figure(gain, 5)} {per(scenario)}"
    return f"{words}, 95% interval {from_to(interval, 5)}" if interval else words


def described_lines(found: "Described", *, with_gain: bool = True) -> list[str]:
    scenario, bound = found.scenario, found.upper_bound
    lines = [
        f"As described, simulated {under(policy_in_words(found.name), scenario)}:",
        *carrying_lines(scenario, found.figures),
        *cause_line(scenario, found.queues),
    ]
    targets = found.missed_targets
    missed = [f"This policy misses the target of {listed(targets)}."] if targets else []
    if not with_gain:
        return lines + missed
    lines += [
        f"Gain: {gain_in_words(scenario, found.gain, found.gain_interval)}",
        f"Proof: no policy earns more than {figure(bound, 7)} (the flow bound). {bottleneck_in_words(found.optimum)}",
    ]
    if 0 < found.gain < _NEAR_BOUND * bound and not found.runs.deadlocks:
        too_hopeful = "knows nothing of blocking and waiting"
        if scenario.capacity > 1:
            too_hopeful += ", and takes every AGV to drive full"
        lines.append(
            f"This one earns {percent(found.gain / bound)} of that. The gap may be mostly the bound's own, "
            f"since it {too_hopeful}."
        )
    return lines + missed


def answer_lines(solution: Solution) -> list[str]:
    """What the figures of a result are, and what is proven of them."""
    if solution.bound.is_from_a_model:
        return proof_lines(solution)
    return [
        *described_lines(solution.outcome),
        f"Status: {solution.status}, method {solution.method}.",
        *solution.notes,
    ]


def _lines_before_the_model(solution: Solution) -> list[str]:
    """The plant as described comes first."""
    scenario, described = solution.scenario, solution.as_described
    title = f"In {model_in_words(scenario)}:"
    if described:
        return [
            *described_lines(described),
            *described.notes,
            *measure_lines(scenario, described.figures),
            "",
            title,
        ]
    if not solution.bound.is_about_the_plant:
        return [title]
    if solution.measured:
        return carrying_lines(scenario, solution.figures)
    return []


def solution_lines(solution: Solution) -> list[str]:
    scenario, before, after = solution.scenario, [], []
    if solution.bound.is_from_a_model:
        before, after = _lines_before_the_model(solution), fit_lines(scenario)
    lines = [
        heading(scenario, solution.states),
        "",
        *before,
        *answer_lines(solution),
        *deadlock_lines(solution),
    ]
    if solution.measured:
        lines += [*measure_lines(scenario, solution.figures), *_frequent_lines(solution), *after]
    return lines
