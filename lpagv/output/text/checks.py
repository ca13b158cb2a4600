"""Comparisons, simulations and the conjectures as terminal text."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lpagv.errors import listed
from lpagv.output.table import Column, Table
from lpagv.output.text.causes import cause_line
from lpagv.output.text.measures import carrying_lines, delivery_columns, measure_lines
from lpagv.output.text.solution import described_lines, gain_in_words, heading, model_in_words, proof_lines
from lpagv.output.text.words import (
    counted,
    figure,
    from_to,
    per,
    percent,
    time_units,
    wait_in_figures,
)
from lpagv.plant.scenario import Scenario
from lpagv.solving.results import Kind

if TYPE_CHECKING:
    from lpagv.analysis.comparison import Comparison, RuleRow
    from lpagv.analysis.simulation import Simulation
    from lpagv.analysis.structure import Structure, Verdict

_WIDEST = 6  # stations whose throughputs still fit beside the gains
_EXAMPLES = 5


def near_optimal_line(result: "Comparison") -> list[str]:
    near = [row.name for row in result.model_rows[1:] if row.near_optimal]
    if not near:
        return []
    verb = "is" if len(near) == 1 else "are"
    return [f"{', '.join(near)} {verb} within 0.1% of the optimum: a simple rule will do here."]


def _missed(row: "RuleRow") -> str:
    if row.missed_targets:
        return f"misses the target of {listed(row.missed_targets, _EXAMPLES)}"
    return ""


def trouble_in_words(row: "RuleRow") -> str:
    """Why a simulated rule has no mean wait."""
    if row.deadlocks:
        return "deadlocks"
    if row.falls_behind:
        return "falls behind"
    if not row.settled:
        return "too close to call"
    return ""


def _name_beside(row: "RuleRow", usual: Kind) -> str:
    if row.evaluation.kind is usual:
        return row.name
    return f"{row.name} ({row.evaluation.kind.value})"


def nearest_line(scenario: Scenario) -> str:
    """Two rules have this name, and they earn different gains on the same plant."""
    if scenario.round:
        return "On a round no rule has anything to decide. To compare it with free dispatching, pass --round none."
    if scenario.network.is_star:
        return (
            "On a star, nearest serves the station with the shortest delivery time. "
            "On a plant with flows it is another rule."
        )
    return "With flows, nearest takes the load with the shortest empty drive. On a star it is another rule."


def _ranked_in_model(result: "Comparison") -> list["RuleRow"]:
    rules = sorted(result.model_rows[1:], key=lambda row: -row.gain)
    return [*result.model_rows[:1], *filter(None, [result.table_row]), *rules]


def _ranked_as_described(result: "Comparison") -> list["RuleRow"]:
    rules = sorted(result.simulated_rows[1:], key=lambda row: (row.deadlocks, row.falls_behind, row.loss))
    return [replace(ours, name=f"{ours.name} (ours)") for ours in result.simulated_rows[:1]] + rules


def ranked(result: "Comparison") -> list["RuleRow"]:
    """The rows that are true of the plant as described: our policy, and then the rules from best to worst."""
    return _ranked_as_described(result) or _ranked_in_model(result)


def _model_lines(result: "Comparison") -> list[str]:
    solution, scenario = result.solution, result.solution.scenario
    ours, *others = rows = _ranked_in_model(result)
    kind, throughputs = result.model_rows[1].evaluation.kind, []
    caption = f"{kind.value.capitalize()} gains"
    if 0 < len(scenario.names) <= _WIDEST:
        caption += " and throughputs"
        throughputs = [
            Column(name, [row.throughputs[i] for row in rows], figure)
            for i, name in enumerate(scenario.names)
        ]
    share = "Share" if solution.status == "optimal" else "Of bound"
    table = Table.of(
        Column.of_text("Policy", [ours.name, *(_name_beside(row, kind) for row in others)]),
        Column("Gain", [row.gain for row in rows], partial(figure, digits=6)),
        Column("Loss", ["", *(figure(row.loss, 3) for row in others)]),
        Column(share, ["", *(percent(row.share_of_bound, 2) for row in others)]),
        *throughputs,
        Column.of_text("", map(_missed, rows)),
    )
    return [
        *proof_lines(solution),
        "",
        f"{caption}, {per(scenario)}",
        *table.lines(),
        *near_optimal_line(result),
    ]


def _simulated_lines(result: "Comparison") -> list[str]:
    scenario, found = result.solution.scenario, result.solution.outcome
    _, *rules = rows = _ranked_as_described(result)
    if not rules:
        return [*described_lines(found), *found.notes]
    intervals = [row.paired.loss_interval for row in rules if row.paired]
    table = Table.of(
        Column.of_text("Policy", [row.name for row in rows]),
        Column(f"Gain {per(scenario)}", [row.gain for row in rows], partial(figure, digits=5)),
        Column("Loss", ["", *(figure(row.loss, 3) for row in rules)]),
        Column("95% interval", [(), *intervals], partial(from_to, digits=2)),
        Column("Least carried", [row.carried for row in rows], percent).unless_blank(),
        Column(
            f"Wait ({time_units(scenario)})", [row.mean_wait for row in rows], wait_in_figures
        ).unless_blank(),
        *delivery_columns([row.deliveries for row in rows]),
        Column.of_text("", [trouble_in_words(row) or _missed(row) for row in rows]),
    )
    return [
        *described_lines(found),
        *found.notes,
        "",
        "The rules, on the same random numbers",
        *table.lines(),
    ]


def _verdict_lines(scenario: Scenario, verdict: "Verdict") -> list[str]:
    if not verdict.applies:
        return [f"Its premises do not apply: {verdict.why_not}."]
    if verdict.holds:
        return ["It applies, and holds in every state."]
    actions = ["wait", *(f"send to {name}" for name in scenario.names)]
    examples = [
        f"  {example.state}: {actions[example.action]}, but {example.lower_state}: {actions[example.lower_action]}"
        for example in verdict.counterexamples[:_EXAMPLES]
    ]
    return [f"It applies, and fails in {counted(verdict.violations, 'case')}:", *examples]


def comparison_lines(result: "Comparison") -> list[str]:
    scenario = result.solution.scenario
    lines = [heading(scenario, result.solution.states)]
    if result.simulated_rows:
        lines += ["", *_simulated_lines(result)]
    if result.model_rows[1:]:
        lines.append("")
        if result.simulated_rows:
            lines.append(f"In {model_in_words(scenario)}:")
        lines += _model_lines(result)
    return [*lines, "", nearest_line(scenario)]


def simulation_lines(result: "Simulation") -> list[str]:
    scenario, design = result.scenario, result.design
    epochs = "as a controller does" if design.controller else "at every phase change, one AGV at a time"
    lines = [
        f"{scenario.name}: policy {result.policy}, {design.times} times, deciding {epochs}",
        f"{design.replications} runs of {design.horizon:,.10g} {time_units(scenario)} after a warm-up of "
        f"{design.warm_up:,.10g}, seed {design.seed}, {counted(result.events, 'event')}",
        "",
        f"Simulated gain: {gain_in_words(scenario, result.gain, result.gain_interval)}",
    ]
    lines += [
        *carrying_lines(scenario, result.figures),
        *result.notes,
        *cause_line(scenario, result.figures.queues),
    ]
    if result.model_gain is not None:
        lines.append(f"Its exact gain under the model's assumptions: {figure(result.model_gain, 5)}")
    if result.missed_targets:
        lines.append(f"It misses the target of {', '.join(result.missed_targets)}.")
    return lines + measure_lines(scenario, result.figures)


def structure_lines(result: "Structure") -> list[str]:
    scenario = result.solution.scenario
    lines = [heading(scenario, result.solution.states)]
    for verdict in result.verdicts:
        lines += ["", f"{verdict.name}: {verdict.statement}", *_verdict_lines(scenario, verdict)]
    return lines
