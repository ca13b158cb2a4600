"""Comparisons, simulations and the conjectures as terminal text."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from lpagv.output.text.measures import carrying_in_words, measure_lines
from lpagv.output.text.solution import described_lines, heading, model_in_words, proof_lines
from lpagv.output.text.words import counted, figure, listed, per, percent, table, time_units
from lpagv.plant.scenario import Scenario
from lpagv.tables import Json

if TYPE_CHECKING:
    from lpagv.analysis.comparison import Comparison
    from lpagv.analysis.simulation import Simulation
    from lpagv.analysis.structure import Structure

_WIDEST = 6  # stations whose throughputs still fit beside the gains
_EXAMPLES = 5


def near_optimal_line(result: "Comparison") -> list[str]:
    near = [row["name"] for row in result.model_rows if row["near_optimal"]]
    if not near:
        return []
    return [
        f"{', '.join(near)} {'is' if len(near) == 1 else 'are'} within 0.1% of the optimum: a simple rule will do here."
    ]


def _missed(row: Json) -> str:
    return f"misses the target of {listed(row['missed_targets'], 5)}" if row["missed_targets"] else ""


def trouble_in_words(row: Json) -> str:
    """Why a simulated rule has no mean wait."""
    if row.get("deadlocks"):
        return "deadlocks"
    if row.get("falls_behind"):
        return "falls behind"
    return "" if row.get("settled", True) else "too close to call"


def nearest_line(scenario: Scenario) -> str:
    """Two rules have this name, and they earn different gains on the same plant."""
    if scenario.network.is_star:
        return (
            "On a star, nearest serves the station with the shortest delivery time. "
            "On a plant with flows it is another rule."
        )
    return "With flows, nearest takes the load with the shortest empty drive. On a star it is another rule."


def _model_lines(result: "Comparison") -> list[str]:
    solved, scenario = result.solution.solved, result.solution.scenario
    names = scenario.names if len(scenario.names) <= _WIDEST else ()
    rows = [
        [
            result.best_name,
            figure(solved.gain, 6),
            "",
            "",
            *map(figure, solved.measures.throughput[: len(names)]),
            "",
        ]
    ]
    kind = result.model_rows[0]["gain_kind"]
    for row in result.ranked:
        figures = [figure(row["gain"], 6), figure(row["loss"], 3), percent(row["share_of_bound"], 2)]
        name = row["name"] if row["gain_kind"] == kind else f"{row['name']} ({row['gain_kind']})"
        rows.append([name, *figures, *map(figure, row["throughputs"][: len(names)]), _missed(row)])
    header = ["Policy", "Gain", "Loss", "Share" if solved.status == "optimal" else "Of bound", *names, ""]
    caption = f"{kind.capitalize()} gains{' and throughputs' * bool(names)}"
    body = table(header, rows, "<" + ">" * (len(header) - 2) + "<")
    return [*proof_lines(solved), "", f"{caption}, {per(scenario)}", *body, *near_optimal_line(result)]


def _simulated_lines(result: "Comparison") -> list[str]:
    scenario, ranked = result.solution.scenario, result.ranked_as_described
    columns: dict[str, Callable[[Json], str]] = {
        f"Gain {per(scenario)}": lambda row: figure(row["gain"], 5),
        "Loss": lambda row: figure(row["loss"], 3) * (row is not ranked[0]),
        "95% interval": lambda row: (
            " to ".join(figure(end, 2) for end in row["loss_interval"]) * (row is not ranked[0])
        ),
    }
    if any(row["carried"] is not None for row in ranked):
        columns["Least carried"] = lambda row: percent(row["carried"])
    if any(row["mean_wait"] is not None for row in ranked):
        columns[f"Wait ({time_units(scenario)})"] = lambda row: figure(row["mean_wait"], 3)
    rows = [
        [
            row["name"] + " (ours)" * (row is ranked[0]),
            *(show(row) for show in columns.values()),
            trouble_in_words(row) or _missed(row),
        ]
        for row in ranked
    ]
    body = table(["Policy", *columns, ""], rows, "<" + ">" * len(columns) + "<")
    return [
        *described_lines(result.solution.solved.describe()),
        *result.solution.solved.describe().notes,
        "",
        "The rules, on the same random numbers",
        *body,
    ]


def comparison_lines(result: "Comparison") -> list[str]:
    scenario = result.solution.scenario
    lines = [heading(scenario, result.solution.states)]
    if result.simulated_rows:
        lines += ["", *_simulated_lines(result)]
    if result.model_rows:
        lines.append("")
        if result.simulated_rows:
            lines.append(f"In {model_in_words(scenario)}:")
        lines += _model_lines(result)
    return [*lines, "", nearest_line(scenario)]


def simulation_lines(result: "Simulation") -> list[str]:
    scenario, design = result.scenario, result.design
    low, high = result.gain_interval
    epochs = "as a controller does" if design.controller else "at every phase change, one AGV at a time"
    lines = [
        f"{scenario.name}: policy {result.policy}, {design.times} times, deciding {epochs}",
        f"{design.replications} runs of {design.horizon:,.10g} {time_units(scenario)} after a warm-up of "
        f"{design.warm_up:,.10g}, seed {design.seed}, {counted(result.events, 'event')}",
        "",
        f"Simulated gain: {figure(result.gain, 5)} {per(scenario)}, 95% interval {figure(low, 5)} to {figure(high, 5)}",
    ]
    figures = result.to_dict()
    lines += [*filter(None, [carrying_in_words(scenario, figures)]), *result.notes]
    if result.model_gain is not None:
        lines.append(f"Its exact gain under the model's assumptions: {figure(result.model_gain, 5)}")
    if result.missed_targets:
        lines.append(f"It misses the target of {', '.join(result.missed_targets)}.")
    return lines + measure_lines(scenario, figures)


def structure_lines(result: "Structure") -> list[str]:
    scenario = result.solution.scenario
    lines = [heading(scenario, result.solution.states)]
    for row in result.property_rows:
        lines += ["", f"{row['name']}: {row['statement']}"]
        if not row["applies"]:
            lines.append(f"Its premises do not apply: {row['why_not']}.")
        elif row["holds"]:
            lines.append("It applies, and holds in every state.")
        else:
            lines.append(f"It applies, and fails in {counted(row['violations'], 'case')}:")
            for example in row["counterexamples"][:_EXAMPLES]:
                here, there = (
                    f"send to {scenario.names[example[key] - 1]}" if example[key] else "wait"
                    for key in ("action", "lower_action")
                )
                lines.append(f"  {example['state']}: {here}, but {example['lower_state']}: {there}")
    return lines
