"""Sensitivities in the planner's words."""

from functools import partial

from lpagv.analysis.derivatives import Derivative, EdgePrice
from lpagv.analysis.sensitivity import CheckRow, RangeRow, Sensitivity
from lpagv.analysis.upgrades import SECOND_CAR, Upgrade
from lpagv.analysis.what_if import SIMULATED, Change, Effect, Step, Trial, Tweak
from lpagv.output.table import Column, Table
from lpagv.output.text.measures import own_charger_line
from lpagv.output.text.solution import answer_lines, heading, model_in_words
from lpagv.output.text.traffic import track_limit_line
from lpagv.output.text.words import figure, from_to, output_noun, per, signed, time_units
from lpagv.plant.scenario import Scenario

_LISTED = 10
_NEGLIGIBLE = 1e-9  # of an AGV, or of the demand
_UNITS = {
    "agvs": "AGV",
    "buffer": "place",
    "machines": "machine",
    "output_buffer": "output place",
    "chargers": "charger",
    "capacity": "load per AGV",
    "docks": "dock",
}
_PARAMETERS = {"times": "trip time", "distances": "distance"}  # the others are called by their key
_WHY_NO_GAIN = {"infeasible": "misses the targets", "too large": "too large to solve"}


def _tweak_name(tweak: Tweak) -> str:
    parameter, share = tweak.parameter, 0.1
    if parameter.value:
        share = abs(tweak.change / parameter.value)
    direction = "more" if tweak.change > 0 else "less"
    words = f"{share:.0%} {direction} {_PARAMETERS.get(parameter.key, parameter.key.replace('_', ' '))}"
    if parameter.owner.name:
        return f"{parameter.owner.name}: {words}"
    return words


def change_name(change: Step | Tweak | Upgrade) -> str:
    if isinstance(change, Upgrade):
        return (
            f"{change.name}: {'a second car' if change.kind == SECOND_CAR else 'an open door, with no wait'}"
        )
    if isinstance(change, Tweak):
        return _tweak_name(change)
    direction = "more" if change.change > 0 else "fewer"
    if change.station:
        return f"{change.station}: one {_UNITS[change.parameter]} {direction}"
    return f"One {_UNITS[change.parameter]} {direction}"


def _improvement_in_words(row: Derivative, scenario: Scenario) -> str:
    change, (least, most) = change_name(row.improving), row.gain_added_by_side
    if row.kink:
        return f"{change} is at a kink, with slopes worth {from_to((least, most), 3)} {per(scenario)}"
    verb = "adds" if least >= 0 else "loses"
    return f"{change} {verb} about {figure(abs(least), 2)} {per(scenario)}"


def changeable(rows: list[Derivative]) -> list[Derivative]:
    """Without those that cannot change: a value of 0, or a factor that is at its best."""
    return [row for row in rows if row.improving.change]


def _with_margin(change: Change) -> str:
    """With half the width of its 95% interval."""
    if change.interval is None:
        return signed(change.amount, 2)
    low, high = change.interval
    return f"{signed(change.amount, 2)} +/- {figure((high - low) / 2, 1)}"


def _effect_columns(scenario: Scenario, effects: list[Effect]) -> list[Column]:
    columns = [
        Column(f"Gain {per(scenario)}", [effect.gain for effect in effects], _with_margin),
        Column(
            f"{output_noun(scenario)} {per(scenario)}",
            [effect.throughput for effect in effects],
            _with_margin,
        ),
    ]
    if any(effect.wait.amount is not None for effect in effects):
        columns.append(
            Column(f"Wait ({time_units(scenario)})", [effect.wait for effect in effects], _with_margin)
        )
    if any(effect.busy.amount is not None for effect in effects):
        columns.append(Column("Busy AGVs", [effect.busy for effect in effects], _with_margin))
    return columns


def _numbered(lines: list[str]) -> list[str]:
    return [f"{number:>3}. {line}" for number, line in enumerate(lines[:_LISTED], 1)]


def _best_first(effects: list[tuple[float, str]]) -> list[tuple[float, str]]:
    return sorted((effect for effect in effects if effect[0] > _NEGLIGIBLE), reverse=True)


def _faster(edge: EdgePrice, derivative: float | None) -> tuple[float, str]:
    """The change that a tenth less time makes, with its name."""
    return -(derivative or 0) * edge.time / 10, f"{edge.origin} to {edge.destination}: 10% less time"


def workload_savings(result: Sensitivity) -> list[tuple[float, str]]:
    """The AGVs that each change saves, the best first."""
    savings = [(row.agvs_saved, change_name(row.improving)) for row in result.derivative_rows]
    faster = (_faster(edge, edge.worth.workload_derivative) for edge in result.edge_rows)
    return _best_first(savings + [(-change, name) for change, name in faster])


def upgrade_table(result: Sensitivity) -> Table:
    rows = result.upgrade_rows
    return Table.of(
        Column.of_text("Change, solved again", [change_name(row.upgrade) for row in rows]),
        Column("Workload saved (AGVs)", [row.agvs_saved for row in rows], partial(figure, digits=2)),
        Column("Track limit", [row.track_limit for row in rows], partial(figure, digits=3)).unless_blank(),
        title="Lifts and doors",
    )


def _workload_lines(result: Sensitivity) -> list[str]:
    if not (lines := [f"{name} saves {figure(agvs, 2)} AGVs" for agvs, name in workload_savings(result)]):
        return []
    return ["", "What cuts the workload (first-order, by the flow LP)", *_numbered(lines)]


def track_gains(result: Sensitivity) -> list[tuple[float, str]]:
    """What each change adds to the track limit, the best first."""
    gains = [(row.track_limit_added, change_name(row.improving)) for row in result.derivative_rows]
    gains += [_faster(edge, edge.worth.track_limit_derivative) for edge in result.edge_rows]
    for zone in result.zone_rows:
        if result.edge_rows:
            name = result.solution.scenario.network.zone_in_words(zone.name)
            gains.append((zone.second_dock or 0, f"{name}: a second dock for half of its handling"))
        else:
            gains.append((zone.worth.track_limit_derivative or 0, f"{zone.name}: one dock more"))
    return _best_first(gains)


def _track_lines(result: Sensitivity) -> list[str]:
    if not (limit := track_limit_line(result.solution.scenario, result.track)):
        return []
    lines = [f"{name} adds {figure(gain, 2)} times the demand" for gain, name in track_gains(result)]
    return [
        "",
        *limit,
        "What raises that limit (first-order; another zone may be full first)",
        *_numbered(lines),
    ]


def _derivative_lines(result: Sensitivity) -> list[str]:
    solution, rows = result.solution, changeable(result.derivative_rows)
    if not solution.bound.is_from_a_model:  # the flow bound is blind to most parameters
        rows = [row for row in rows if any(row.gain_added_by_side)]
    lines = ["", f"What to improve first (first-order changes in the {result.of})"]
    lines += _numbered([_improvement_in_words(row, solution.scenario) for row in rows])
    if len(rows) > _LISTED:
        lines.append(f"     ... and {len(rows) - _LISTED} smaller ones, in --json.")
    if any(row.kink for row in result.derivative_rows):
        lines.append(
            "Optimal solutions tie here, so there are kinks: a rise and a fall have different slopes."
        )
    return lines


def _check_lines(scenario: Scenario, rows: list[CheckRow]) -> list[str]:
    return Table.of(
        Column.of_text("Checked as described", [change_name(row.trial.change) for row in rows]),
        Column("Predicted gain", [row.predicted_change for row in rows], partial(signed, digits=2)),
        *_effect_columns(scenario, [row.trial.effect for row in rows]),
    ).paragraph()


def _listed_steps(rows: list[Trial]) -> list[Trial]:
    """On a wide plant, the fleet's steps and the places worth most."""
    if len(rows) <= 2 * _LISTED:
        return rows
    of_stations = [row for row in rows if isinstance(row.change, Step) and row.change.station]
    more = (row for row in of_stations if isinstance(row.change, Step) and row.change.change > 0)
    places = sorted(more, key=lambda row: -row.gain_added)
    return [row for row in rows if row not in of_stations] + [
        row for row in places[:_LISTED] if row.effect.gain.amount != 0
    ]


def _step_lines(result: Sensitivity) -> list[str]:
    scenario, rows = result.solution.scenario, result.step_rows
    if any(row.status == SIMULATED for row in rows):
        names = Column.of_text("Step, simulated in pairs", [change_name(row.change) for row in rows])
        return Table.of(names, *_effect_columns(scenario, [row.effect for row in rows])).paragraph()
    rows = _listed_steps(rows)
    lines = Table.of(
        Column.of_text("Step, solved again", [change_name(row.change) for row in rows]),
        Column(
            f"{result.of.capitalize()} {per(scenario)}", [row.gain for row in rows], partial(figure, digits=5)
        ),
        Column("Change", [row.effect.gain.amount for row in rows], signed),
        Column.of_text("Status", [_WHY_NO_GAIN.get(row.status, row.status) for row in rows]),
    ).paragraph()
    if left_out := len(result.step_rows) - len(rows):
        lines.append(f"... and {left_out} more, in --json.")
    return lines


def _charger_lines(result: Sensitivity) -> list[str]:
    scenario = result.solution.scenario
    if result.charger_price is None:
        return []
    price = "nothing to the flow bound, since they have time to spare"
    if result.charger_price > _NEGLIGIBLE:
        price = f"{figure(result.charger_price, 3)} {per(scenario)} to the flow bound (first-order)"
    return ["", *(own_charger_line(scenario) or [f"One charger more adds {price}."])]


def _range_in_words(row: RangeRow) -> str:
    low, high = figure(row.low, 5), figure(row.high, 5)
    if row.low is None and row.high is None:
        return "any"
    if row.low is None:
        return f"up to {high}"
    if row.high is None:
        return f"from {low}"
    return f"{low} to {high}"


def _worth_lines(result: Sensitivity) -> list[str]:
    def ranges(title: str, parameter: str) -> Column | None:
        return Column(
            title, [row for row in result.range_rows if row.parameter == parameter], _range_in_words
        ).unless_blank()

    return Table.of(
        Column.of_text("Station", [row.station for row in result.part_rows]),
        Column("Worth of one more part", [row.worth for row in result.part_rows], figure),
        ranges("Same policy for a reward", "reward"),
        ranges("or a holding cost", "holding_cost"),
    ).paragraph()


def sensitivity_lines(result: Sensitivity) -> list[str]:
    solution, scenario = result.solution, result.solution.scenario
    lines = [heading(scenario, solution.states), "", *answer_lines(solution)]
    if not solution.bound.is_about_the_plant:
        lines.append(f"These figures and the derivatives are about {model_in_words(scenario)}.")
    lines += _workload_lines(result) + _track_lines(result) + upgrade_table(result).paragraph()
    lines += _derivative_lines(result)
    lines += _check_lines(scenario, result.check_rows) + _step_lines(result) + _charger_lines(result)
    if result.of == "gain":
        lines += _worth_lines(result)
    return lines
