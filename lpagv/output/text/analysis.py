"""Sensitivities in the planner's words."""

from typing import TYPE_CHECKING

from lpagv.analysis.sensitivity import improving
from lpagv.output.text.solution import answer_lines, heading, model_in_words
from lpagv.output.text.words import figure, output_noun, per, table, time_units
from lpagv.plant.scenario import Scenario
from lpagv.tables import Json

if TYPE_CHECKING:
    from lpagv.analysis.sensitivity import Sensitivity

_LISTED = 10
_UNITS = {
    "agvs": "AGV",
    "buffer": "place",
    "machines": "machine",
    "output_buffer": "output place",
    "chargers": "charger",
}


def parameter_name(row: Json) -> str:
    return {"times": "trip time", "distances": "distance"}.get(
        row["parameter"], row["parameter"].replace("_", " ")
    )


def owner_name(row: Json) -> str | None:
    """The station, product, flow or trip that a row is about."""
    return f"{row['from']} to {row['to']}" if "from" in row else row.get("product") or row["station"]


def change_name(row: Json, change: float) -> str:
    amount = f"{abs(change / row['value']) if row['value'] else 0.1:.0%} {'more' if change > 0 else 'less'}"
    return ": ".join(filter(None, [owner_name(row), f"{amount} {parameter_name(row)}"]))


def improvement(row: Json) -> tuple[str, float, float]:
    """A change of 10% for the better, and the least and the most that it adds."""
    change = improving(row)
    low, high = sorted((change * row["derivative_low"], change * row["derivative_high"]))
    return change_name(row, change), low, high


def improvement_in_words(row: Json, scenario: Scenario) -> str:
    change, low, high = improvement(row)
    if row["kink"]:
        return (
            f"{change} is at a kink, with slopes worth {figure(low, 3)} to {figure(high, 3)} {per(scenario)}"
        )
    return f"{change} {'adds' if low >= 0 else 'loses'} about {figure(abs(low), 2)} {per(scenario)}"


def step_name(row: Json) -> str:
    amount, unit = "more" if row["change"] > 0 else "fewer", _UNITS[row["parameter"]]
    return f"{row['station']}: one {unit} {amount}" if row["station"] else f"One {unit} {amount}"


def ranked_improvements(rows: list[Json]) -> list[Json]:
    """Without those that cannot change: a value of 0, or a factor that is at its best."""
    return [row for row in rows if improving(row)]


def signed(value: float | None, digits: int = 3) -> str:
    return "+" * (value is not None and value > 0) + figure(value, digits)


def _effect_lines(
    title: str, names: list[str], rows: list[Json], scenario: Scenario, more: dict[str, str]
) -> list[str]:
    """Simulated changes, each with half the width of its 95% interval."""
    columns = {
        "gain_change": f"Gain {per(scenario)}",
        "throughput_change": f"{output_noun(scenario)} {per(scenario)}",
    }
    if any(row["wait_change"] is not None for row in rows):
        columns["wait_change"] = f"Wait ({time_units(scenario)})"

    def cell(row: Json, key: str) -> str:
        ends = row.get(f"{key}_interval")
        return signed(row[key], 2) + (f" +/- {figure((ends[1] - ends[0]) / 2, 1)}" if ends else "")

    cells = [
        [name, *(cell(row, key) for key in more | columns)] for name, row in zip(names, rows, strict=True)
    ]
    return ["", *table([title, *(more | columns).values()], cells, "<>>>>")] if rows else []


def _workload_lines(rows: list[Json]) -> list[str]:
    savings = [
        (-row.get("workload_derivative", 0) * improving(row), change_name(row, improving(row)))
        for row in ranked_improvements(rows)
    ]
    best = sorted((own for own in savings if own[0] > 1e-9), reverse=True)[:_LISTED]
    lines = [f"{n:>3}. {name} saves {figure(agvs, 2)} AGVs" for n, (agvs, name) in enumerate(best, 1)]
    return ["", "What cuts the workload (first-order, by the flow LP)", *lines] if lines else []


def step_cells(row: Json) -> list[str]:
    if row["gain"] is None:
        return [
            step_name(row),
            "-",
            "-",
            {"infeasible": "misses the targets", "too large": "too large to solve"}.get(
                row["status"], "beyond the model"
            ),
        ]
    change = ("+" if row["gain_change"] > 0 else "") + figure(row["gain_change"], 3)
    return [step_name(row), figure(row["gain"], 5), change, row["status"]]


def listed_steps(steps: list[Json]) -> list[Json]:
    """On a wide plant, the fleet's steps and the places worth most."""
    if len(steps) <= 2 * _LISTED:
        return steps
    places = sorted(
        (row for row in steps if row["station"] and row["change"] > 0),
        key=lambda row: -(row["gain_change"] or 0),
    )
    return [row for row in steps if not row["station"]] + [
        row for row in places[:_LISTED] if row["gain_change"] != 0
    ]


def _range_in_words(row: Json) -> str:
    low, high = figure(row["low"], 5), figure(row["high"], 5)
    if row["low"] is None:
        return "any" if row["high"] is None else f"up to {high}"
    return f"from {low}" if row["high"] is None else f"{low} to {high}"


def _step_lines(result: "Sensitivity") -> list[str]:
    scenario, steps = result.solution.scenario, result.step_rows
    if steps and steps[0]["status"] == "simulated":
        return _effect_lines("Step, simulated in pairs", list(map(step_name, steps)), steps, scenario, {})
    header = ["Step, solved again", f"{result.of.capitalize()} {per(scenario)}", "Change", "Status"]
    listed = listed_steps(steps)
    more = [f"... and {len(steps) - len(listed)} more, in --json."] * (len(listed) < len(steps))
    return ["", *table(header, list(map(step_cells, listed)), "<>><"), *more] if steps else []


def sensitivity_lines(result: "Sensitivity") -> list[str]:
    solved, scenario, checks = result.solution.solved, result.solution.scenario, result.check_rows
    lines = [heading(scenario, solved.states), "", *answer_lines(solved)]
    if result.about == "model":
        lines.append(f"These figures and the derivatives are about {model_in_words(scenario)}.")
    lines += _workload_lines(result.derivative_rows)
    lines += ["", f"What to improve first (first-order changes in the {result.of})"]
    ranked = ranked_improvements(result.derivative_rows)
    ranked = ranked if solved.about_model else [row for row in ranked if any(improvement(row)[1:])]
    lines += [f"{n:>3}. {improvement_in_words(row, scenario)}" for n, row in enumerate(ranked[:_LISTED], 1)]
    if len(ranked) > _LISTED:
        lines.append(f"     ... and {len(ranked) - _LISTED} smaller ones, in --json.")
    if any(row["kink"] for row in result.derivative_rows):
        lines.append(
            "Optimal solutions tie here, so there are kinks: a rise and a fall have different slopes."
        )
    names = [change_name(row, row["change"]) for row in checks]
    lines += _effect_lines(
        "Checked as described", names, checks, scenario, {"predicted_change": "Predicted gain"}
    )
    lines += _step_lines(result)
    if result.of != "gain" or not result.part_rows:
        return lines
    header, rows = (
        ["Station", "Worth of one more part"],
        [[p["station"], figure(p["worth"])] for p in result.part_rows],
    )
    if result.range_rows:
        header += ["Same policy for a reward", "or a holding cost"]
        for i, cells in enumerate(rows):
            cells += map(_range_in_words, result.range_rows[2 * i : 2 * i + 2])
    return [*lines, "", *table(header, rows, "<>>>")]
