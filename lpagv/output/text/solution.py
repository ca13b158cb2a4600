"""A solved plant in the planner's words."""

from typing import TYPE_CHECKING

from lpagv.model.counting import count_in_words
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.output.text.decision import choice_in_words
from lpagv.output.text.measures import carrying_in_words, measure_lines
from lpagv.output.text.words import counted, figure, listed, per, percent, table, time_units
from lpagv.plant.network import MODEL_PLACES
from lpagv.plant.scenario import Scenario
from lpagv.policies.state import State
from lpagv.solving.described import Described
from lpagv.solving.solved import SolvedPlant

if TYPE_CHECKING:
    from lpagv.solving.bounds.flow_lp import FlowOptimum

_FREQUENT_STATES = 5
_NEAR_BOUND = 0.97


def heading(scenario: Scenario, states: int) -> str:
    network = scenario.network
    counts = {"station": len(network.stations), "flow": len(network.flows) * (not network.is_star)}
    counts |= {"product": len(network.products), "AGV": scenario.agvs}
    size = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    return f"{scenario.name}: {size}, {count_in_words(states)} states"


def fit_lines(scenario: Scenario) -> list[str]:
    rows = [
        [
            fit["station"],
            fit["parameter"],
            figure(fit["mean"]),
            str(fit["phases"]),
            f"{fit['measured_cv']:.2f}",
            f"{fit['fitted_cv']:.2f}",
        ]
        for fit in scenario.fits()
    ]
    header = [
        "Station",
        "Fitted time",
        f"Mean ({time_units(scenario)})",
        "Phases",
        "Measured cv",
        "Fitted cv",
    ]
    return ["", *table(header, rows, "<<>>>>")] if rows else []


def bottleneck_in_words(optimum: "FlowOptimum") -> str:
    kind, station, use, capacity, _ = optimum.bottleneck
    what = {"machine": f"the machine at {station}", "buffer": f"the buffer of {station}"}.get(
        kind, f"the {kind}"
    )
    if use < capacity * (1 - 1e-6):
        return f"Nearest to its limit is {what}, at {percent(use / capacity, 0)}."
    return f"The bottleneck is {what}."


def proof_lines(solved: SolvedPlant) -> list[str]:
    low, high = solved.gain_bounds
    gain = f"{figure(solved.gain, 7)} {per(solved.scenario)}"
    least = "at least " if solved.gain_kind == "lower bound" else ""
    lines = [
        f"Gain: {least}{gain} ({solved.status}, method {solved.method})",
        f"Proof: the best possible gain lies between {figure(low, 11)} and {figure(high, 11)}.",
    ]
    if figure(low, 11) == figure(high, 11):
        lines[1] = (
            f"Proof: the lower and the upper bound on the best possible gain are both {figure(high, 11)}."
        )
    if low is None:
        lines[1] = f"Proof: the best possible gain is at most {figure(high, 11)}."
    if not solved.targets_met:
        missed = ", ".join(solved.missed_targets)
        lines.append(f"This policy misses the target of {missed}.")
    if solved.gain_interval:
        lines[0] = (
            f"Gain: {figure(solved.gain, 5)} {per(solved.scenario)}, simulated (bounded, method {solved.method})"
        )
        lines[0] += f", 95% interval {' to '.join(figure(end, 5) for end in solved.gain_interval)}"
        share = f"The policy earns about {percent(solved.gain / high)} of that bound. " if high > 0 else ""
        lines.insert(
            2, f"{share}The bound prices an AGV at {figure(solved.agv_price)} {per(solved.scenario)}."
        )
    if solved.cross_check:
        lines.append("Reference policy iteration agrees on the gain and on the actions.")
    return [*lines, *solved.notes]


def table_line(solved: SolvedPlant) -> str:
    table = solved.dispatch_table
    line = f"The dispatch table, blind to phases, earns {figure(table.gain, 7)} and so loses {figure(table.loss, 3)}."
    return line + (
        f" It misses the target of {', '.join(table.missed_targets)}." if table.missed_targets else ""
    )


def _frequent_lines(solved: SolvedPlant) -> list[str]:
    if solved.gain_kind == "simulated":
        return ["", "These figures are simulated. --out writes the policy as a small file."]
    shape, rows = PlantShape.of(solved.scenario), []
    for flat, share in solved.frequent_decisions(_FREQUENT_STATES):
        situation = State.from_flat(shape, flat).in_words()
        if shape.has_phases and shape.is_plain_star:
            situation += f" (state {','.join(map(str, flat))})"
        rows.append([percent(share), choice_in_words(solved.policy.decide(flat)), situation])
    return ["", "Most frequent decisions", *table(["Share", "Decision", "When"], rows, "><<")] if rows else []


def deadlock_lines(solved: SolvedPlant) -> list[str]:
    """That a policy never locks is proven for the model alone. As described, the runs can only show it."""
    shape, lines = PlantShape.of(solved.scenario), []
    model_cycle, cycle = (" > ".join(routing_cycle(own)) for own in (shape.modelled, shape))
    if solved.about_model and solved.can_deadlock and model_cycle:
        lines.append(
            f"Careless orders can lock the cycle {model_cycle}. In the model, this policy never does."
        )
    if cycle and (found := solved.described) and not found.runs.deadlocks:
        lines.append(
            f"Careless orders may lock the cycle {cycle}. As described, the plant locked in none of "
            f"{len(found.runs.gains)} simulated runs."
        )
    elif cycle and not solved.about_model and not found:
        lines.append(f"Careless orders may lock the cycle {cycle}.")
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
    return f"the model, with {' and '.join(differences)}" if differences else "the model"


def policy_in_words(name: str) -> str:
    ours = {"optimal": "the model's optimal policy", "dispatch table": "the model's dispatch table"}
    ours |= {
        "priced": "our priced policy",
        "best found": "the best policy found",
        "index": "the index policy",
    }
    return ours.get(name, f"the rule {name}")


def described_lines(found: Described) -> list[str]:
    scenario, figures, bound = found.scenario, found.to_dict(), found.upper_bound
    ends = " to ".join(figure(end, 5) for end in found.gain_interval)
    lines = [
        f"As described, simulated under {policy_in_words(found.name)}:",
        *filter(None, [carrying_in_words(scenario, figures)]),
        f"Gain: {figure(found.gain, 5)} {per(scenario)}, 95% interval {ends}",
        f"Proof: no policy earns more than {figure(bound, 7)} (the flow bound). {bottleneck_in_words(found.optimum)}",
    ]
    if 0 < found.gain < _NEAR_BOUND * bound:
        lines.append(
            f"This one earns {percent(found.gain / bound)} of that. The gap may be mostly the bound's own, "
            "since it knows nothing of blocking and waiting."
        )
    if found.missed_targets:
        lines.append(f"This policy misses the target of {listed(found.missed_targets)}.")
    return lines


def answer_lines(solved: SolvedPlant) -> list[str]:
    """What the figures of a result are, and what is proven of them."""
    if solved.about_model:
        return proof_lines(solved)
    return [
        *described_lines(solved.describe()),
        f"Status: {solved.status}, method {solved.method}.",
        *solved.notes,
    ]


def solution_lines(solved: SolvedPlant) -> list[str]:
    """The plant as described comes first."""
    scenario, figures, described = solved.scenario, solved.to_dict(), solved.as_described
    lines = [heading(scenario, solved.states), ""]
    if described and solved.about_model:
        lines += [
            *described_lines(described),
            *described.notes,
            *measure_lines(scenario, described.to_dict()),
        ]
        lines += ["", f"In {model_in_words(scenario)}:"]
    elif solved.about_model and not scenario.model_fit.same_as_model:
        lines.append(f"In {model_in_words(scenario)}:")
    elif solved.measured and solved.about_model:
        lines += filter(None, [carrying_in_words(scenario, figures)])
    lines += [*answer_lines(solved), *deadlock_lines(solved)]
    if solved.measured:
        lines += [*measure_lines(scenario, figures), *_frequent_lines(solved)]
        lines += fit_lines(scenario) if solved.about_model else []
    return lines
