"""The report's pictures, which `plot` also gives to Python users."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from lpagv.analysis.comparison import Comparison, RuleRow
from lpagv.analysis.derivatives import Derivative
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.parameters import Owner
from lpagv.analysis.sensitivity import Sensitivity
from lpagv.arrays import Floats
from lpagv.errors import InputError, shown, suggest
from lpagv.model.measures import Measures
from lpagv.model.targets import ENOUGH_CARRIED
from lpagv.output.pictures.drawing import COLOURS, GREY, WIDTH, label, new_axes, styled
from lpagv.output.pictures.fleet_sizes import fleet_figure
from lpagv.output.pictures.flow_map import flow_figure, round_figure
from lpagv.output.pictures.time_use import shares_figure, timeline_figure
from lpagv.output.text.analysis import change_name, changeable
from lpagv.output.text.checks import ranked, trouble_in_words
from lpagv.output.text.words import figure as in_figures, in_minutes, lists_flows, per
from lpagv.plant.parts import station_number
from lpagv.plant.scenario import Scenario
from lpagv.solving.any_fleet import least_empty_trips
from lpagv.solving.flows.lap import Lap
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver

_MOST_STOCK = 30
_BARS = 10
_COMPETING = 3  # stations whose pairs are drawn
_MOST_LETTERED, _WIDE_ENOUGH = 10, 0.3  # a cell gets a letter in a grid of this size, with this probability
_KINDS = ("flows", "empty", "round", "time", "timeline", "policy")


def main_pairs(solution: Solution) -> list[tuple[int, ...]]:
    """The pairs among the three stations that take most AGV time, since those compete most."""
    measures = solution.measures
    busiest = sorted(
        np.argsort(-(measures.loaded + measures.empty[: len(measures.loaded)]), kind="stable")[
            :_COMPETING
        ].tolist()
    )
    return list(combinations(busiest, 2)) or [tuple(busiest)]


def policy_figure(solution: Solution, pair: Sequence[int]) -> Figure:
    """One AGV is home, the others are coming back, and the stations outside the pair are full."""
    scenario, policy = solution.scenario, solution.dispatch_table.policy
    stock = [station.buffer for station in scenario.stations]
    returning = np.eye(len(stock), dtype=int)[solution.measures.empty.argmax()] * (scenario.agvs - 1)
    sizes = [*(min(stock[i], _MOST_STOCK) + 1 for i in pair), 1][:2]
    looks = {i + 1: (COLOURS[n], "AB"[n], label(scenario.names[i], 18)) for n, i in enumerate(pair)}
    looks[0] = (GREY, "", "wait")
    figure, axes = new_axes(3.3, 3.6 if len(pair) == 2 else 1.7)
    for cell in np.ndindex(*sizes):
        for i, count in zip(pair, cell, strict=False):
            stock[i] = count
        left = cell[0] - 0.5
        for action, odds in policy.decide(stock=stock, returning=returning.tolist()).probabilities.items():
            colour, letter, _ = looks[action]
            axes.add_patch(Rectangle((left, cell[1] - 0.5), odds, 1, facecolor=colour, edgecolor="white"))
            if max(sizes) <= _MOST_LETTERED and odds > _WIDE_ENOUGH:
                axes.text(
                    left + odds / 2,
                    cell[1],
                    letter,
                    ha="center",
                    va="center",
                    color="w" if letter == "A" else "k",
                )
            left += odds
    axes.set(xlim=(-0.5, sizes[0] - 0.5), ylim=(-0.5, sizes[1] - 0.5), yticks=[])
    for side, i in zip((axes.xaxis, axes.yaxis), pair, strict=False):
        side.set_label_text(f"Stock at {looks[i + 1][2]} (parts)")
        side.set_major_locator(MaxNLocator(integer=True))
    names = [f"{letter}: send to {name}" if letter else name for _, letter, name in looks.values()]
    figure.legend(
        [Patch(color=look[0]) for look in looks.values()], names, loc="outside upper left", fontsize=9
    )
    return figure


def _bars(
    names: Sequence[str], values: Sequence[float], colours: Sequence[str], texts: Sequence[str]
) -> tuple[Figure, Axes]:
    figure, axes = new_axes(WIDTH, 0.8 + 0.3 * len(names))
    bars = axes.barh(range(len(names)), values, color=colours, tick_label=names)
    axes.bar_label(bars, texts, padding=3, fontsize=9)
    axes.invert_yaxis()
    axes.margins(x=0.06 + 0.025 * max(map(len, texts), default=0))
    axes.xaxis.set_major_locator(MaxNLocator(4))
    return figure, axes


def _rule_label(row: RuleRow, amount: str) -> str:
    if trouble := trouble_in_words(row):
        return trouble
    if row.missed_targets:
        return f"{amount}, misses a target"
    if row.carried is not None and row.carried < ENOUGH_CARRIED:
        return f"{amount}, loses loads"
    return amount


def rules_figure(result: Comparison) -> Figure:
    """By the mean wait where loads come at given rates, and otherwise by the gain."""
    scenario, rows = result.solution.scenario, ranked(result)
    kind = rows[-1].evaluation.kind.value
    if scenario.network.has_rates and rows[0].mean_wait is not None:
        minutes, unit = in_minutes(scenario)
        values = [(row.mean_wait or 0.0) * minutes for row in rows]
        digits = 3
        title = f"Mean wait ({unit}, {kind})"
    else:
        values, digits, title = [row.gain for row in rows], 4, f"Gain {per(scenario)} ({kind})"
    colours = [COLOURS[0], *(COLOURS[5] if row.deadlocks else GREY for row in rows[1:])]
    texts = [_rule_label(row, in_figures(value, digits)) for row, value in zip(rows, values, strict=True)]
    figure, axes = _bars([label(row.name) for row in rows], values, colours, texts)
    axes.set_xlabel(title)
    return figure


def map_figure(scenario: Scenario, measures: Measures, *, loaded: bool) -> Figure:
    """The loaded trips, or the least empty ones that they need."""
    network = scenario.network
    trips: Floats = np.zeros(network.empty_times.shape)
    for flow, moved in zip(network.flows, measures.moved, strict=True):
        trips[flow.origin, flow.destination] = moved
    if not loaded:
        trips = least_empty_trips(network, trips)
    return flow_figure(scenario, trips, loaded=loaded)


def _bar_name(row: Derivative) -> str:
    """With the user's names cut to fit."""
    owner = Owner(**{key: name and label(name, 16) for key, name in asdict(row.parameter.owner).items()})
    name = change_name(replace(row.improving, parameter=replace(row.parameter, owner=owner))).replace(
        "10% ", ""
    )
    if row.kink:
        return f"{name} (kink)"
    return name


def sensitivity_figure(result: Sensitivity) -> Figure:
    """A bar for each of the changes of 10% that add most."""
    rows = changeable(result.derivative_rows)[:_BARS]
    gains = [min(row.gain_added_by_side) for row in rows]
    colours = [COLOURS[4] if row.parameter.key == "reward" else COLOURS[0] for row in rows]
    figure, axes = _bars(list(map(_bar_name, rows)), gains, colours, [in_figures(gain, 2) for gain in gains])
    axes.set_xlabel(f"Rise in the {result.of} {per(result.solution.scenario)},\nfor a change of 10%")
    return figure


def _map_of(scenario: Scenario, measures: Measures, kind: str) -> Figure:
    if kind == "round" and not scenario.round:
        raise InputError('this plant has no round. Try kind="flows".')
    if kind == "round":
        return round_figure(scenario, Lap.of(scenario.network, measures.moved, measures.laps))
    if kind == "empty" and scenario.network.has_tours:
        raise InputError('the least empty trips are those of AGVs with one load a trip. Try kind="flows".')
    return map_figure(scenario, measures, loaded=kind == "flows")


def _of_a_plant(solution: Solution, kind: str | None, stations: Sequence[str] | None) -> Figure:
    scenario = solution.scenario
    if kind is None:
        kind = "flows" if lists_flows(scenario) else "policy"
    if kind == "timeline":
        return timeline_figure(solution.outcome)
    if kind == "time":
        return shares_figure(scenario, solution.plant_figures.measures)
    if kind in ("flows", "empty", "round"):
        return _map_of(scenario, solution.plant_figures.measures, kind)
    if lists_flows(scenario):
        raise InputError(
            'the policy is drawn by the stock at two stations of a star. On flows, try kind="flows".'
        )
    pair = [station_number(name, scenario.names) for name in stations or ()]
    if len(set(pair)) != len(pair) or len(pair) > 2:
        raise InputError("stations must name one or two different stations.")
    return policy_figure(solution, pair or main_pairs(solution)[0])


def plot(
    result: Solution | Comparison | Sensitivity | Sizing,
    kind: str | None = None,
    *,
    stations: Sequence[str] | None = None,
) -> Figure:
    """Draw a result.

    Args:
        result: Of `solve`, `compare`, `sensitivity` or `size`.
        kind: For a solution or a sizing: "flows", "empty" (trips), "round", "time" (shares), "timeline" or "policy".
            By default a star's policy, another plant's flows, and a sizing's curve.
        stations: For "policy": the two by whose stock it is shown.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: This result has no such picture, or a station is unknown.

    Example:
        >>> solution = lpagv.solve(lpagv.load("scenarios/machining-cell.toml"))
        >>> lpagv.plot(solution, stations=["Lathe", "Mill"]).savefig("policy.png")
        >>> lpagv.plot(solution, "time").savefig("time.png")
    """
    if kind is not None and (kind not in _KINDS or not isinstance(result, Solution | Sizing)):
        raise InputError(
            f"kind is for a solution or a sizing, and cannot be {shown(kind)} here. {suggest(str(kind), _KINDS)}"
        )
    with styled():
        if isinstance(result, Sizing) and kind is None:
            return fleet_figure(
                result.found.curve, result.scenario, result.workload, result.shown.agvs, "This fleet"
            )
        if isinstance(result, Sizing):
            solver, outcome = Solver(total=result.question.total), result.shown.outcome
            if outcome:
                return _of_a_plant(solver.flow_bound(outcome.scenario).beside(outcome), kind, stations)
            return _of_a_plant(solver.first(result.scenario), kind, stations)
        if isinstance(result, Solution):
            return _of_a_plant(result, kind, stations)
        if isinstance(result, Comparison):
            return rules_figure(result)
        if isinstance(result, Sensitivity):
            return sensitivity_figure(result)
    raise InputError("plot takes the result of solve, compare, sensitivity or size.")
