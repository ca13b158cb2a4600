"""Where the time goes: as long-run shares, along a stretch of a simulated shift, and over the day."""

from math import nan

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lpagv.model.measures import Measures
from lpagv.output.pictures.drawing import COLOURS, GREY, WIDTH, label, new_axes, new_figure
from lpagv.output.text.words import hourly, in_minutes, time_units
from lpagv.plant.scenario import Scenario
from lpagv.solving.outcome import Described
from lpagv.solving.results import Figures

_OF_AGVS = {
    "loaded": COLOURS[0],
    "empty": COLOURS[4],
    "blocked": COLOURS[1],
    "charging": COLOURS[2],
    "queueing": COLOURS[3],
    "idle": GREY,
}
_OF_MACHINES = {"working": COLOURS[0], "blocked": COLOURS[1], "down": COLOURS[5], "idle": GREY}
_MOST_ROWS = 40
_TRIPS, _MOST_TRIPS = 25, 100  # loaded trips of one AGV in a timeline
_FEW_ROWS = 15  # fewer get more height each
_LABELLED = 0.08  # a smaller share has no room for its figure
_DARK = (COLOURS[0], COLOURS[2], COLOURS[5])

_HEADROOM = 1.1


def _machine_shares(measures: Measures, station: int) -> dict[str, float]:
    """By colour."""
    shares = [measures.utilisation[station], measures.blocked[station], measures.down[station]]
    return dict(zip(_OF_MACHINES.values(), [*shares, max(1 - sum(shares), 0)], strict=True))


def _draw_shares(axes: Axes, y: int, shares: dict[str, float]) -> None:
    left = 0.0
    for colour, share in shares.items():
        axes.barh(y, share, left=left, color=colour, height=0.75)
        if share > _LABELLED:
            ink = "white" if colour in _DARK else "black"
            axes.text(left + share / 2, y, f"{share:.0%}", ha="center", va="center", fontsize=8, color=ink)
        left += share


def _add_legend(figure: Figure, rows: list[dict[str, float]], *, has_machines: bool) -> None:
    names = {colour: name for name, colour in (_OF_MACHINES | _OF_AGVS).items()}
    if has_machines:
        names[_OF_AGVS["loaded"]] = "loaded / working"
    used = {colour: name for colour, name in names.items() if any(row.get(colour, 0) > 0 for row in rows)}
    patches = [Patch(color=colour) for colour in used]
    figure.legend(
        patches, used.values(), loc="outside upper center", ncols=3 if len(used) > 4 else 4, fontsize=9
    )


def _bars(rows: list[dict[str, float]], names: list[str], *, has_machines: bool = False) -> Figure:
    figure, axes = new_axes(WIDTH, 1.2 + (0.32 if len(rows) < _FEW_ROWS else 0.2) * len(rows))
    for y, row in enumerate(rows):
        _draw_shares(axes, y, row)
    axes.set_yticks(range(len(rows)), names, fontsize=9)
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _add_legend(figure, rows, has_machines=has_machines)
    return figure


def shares_figure(scenario: Scenario, measures: Measures) -> Figure:
    fleet = measures.fleet(scenario.agvs)
    stations = sorted(np.argsort(-measures.machines_in_use, kind="stable")[:_MOST_ROWS].tolist())
    rows = [{colour: getattr(fleet, name) for name, colour in _OF_AGVS.items()}]
    rows += [_machine_shares(measures, station) for station in stations]
    return _bars(
        rows, ["AGVs", *(label(scenario.names[i], 18) for i in stations)], has_machines=bool(stations)
    )


def fleets_figure(fleets: dict[str, dict[str, float]]) -> Figure:
    """A bar for each, from its shares by what the AGVs do."""
    return _bars(
        [{_OF_AGVS[name]: share for name, share in one.items()} for one in fleets.values()], list(fleets)
    )


def _stretch(scenario: Scenario, measures: Measures) -> float:
    """Long enough for a charge and its use, as long as the trips can still be told apart."""
    trip, battery = scenario.network.flows[0].loaded_time, scenario.network.battery
    if measures.moved.any():
        trip = float(measures.loaded.sum() / measures.moved.sum())
    if not battery:
        return _TRIPS * trip
    return float(np.clip(battery.runtime + battery.charge_time, _TRIPS * trip, _MOST_TRIPS * trip))


def timeline_figure(found: Described) -> Figure:
    from lpagv.simulation.timeline import timeline

    scenario, design = found.scenario, found.design
    factor, unit = in_minutes(scenario)
    length, rows = _stretch(scenario, found.runs.measures), min(scenario.agvs, _MOST_ROWS)
    spans = timeline(scenario, found.policy, design, design.warm_up, length)
    figure, axes = new_axes(WIDTH, 1.2 + (0.32 if rows < _FEW_ROWS else 0.16) * rows)
    for agv in range(rows):
        of_agv = [span for span in spans if span.agv == agv]
        bars = [((span.begin - design.warm_up) * factor, (span.end - span.begin) * factor) for span in of_agv]
        colours = [_OF_AGVS[span.activity] for span in of_agv]
        axes.broken_barh(bars, (agv + 0.6, 0.8), facecolors=colours, edgecolor="white", linewidth=0.4)
    axes.set(xlim=(0, length * factor), ylim=(rows + 0.5, 0.5), xlabel=f"Time ({unit})", ylabel="AGV")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    happens = {"charging": bool(scenario.battery), "blocked": scenario.network.has_zones}
    happens["queueing"] = found.runs.measures.queueing > 0
    used = [key for key in _OF_AGVS if happens.get(key, True)]
    figure.legend(
        [Patch(color=_OF_AGVS[key]) for key in used], used, loc="outside upper center", ncols=4, fontsize=9
    )
    return figure


def day_figure(scenario: Scenario, figures: Figures) -> Figure:
    """A panel for each, with the worst period shaded."""
    day, rows = scenario.day, figures.periods
    assert day
    per_hour, (minutes, unit) = hourly(scenario)[0], in_minutes(scenario)
    starts = [row.start for row in rows] + [day.length]
    edges = [((day.start or 0) + start) / per_hour for start in starts]
    curves = {
        "Demand\n(factor)": [row.demand for row in rows],
        f"Mean wait\n({unit})": [nan if row.mean_wait is None else row.mean_wait * minutes for row in rows],
        f"Busy AGVs\n(of {scenario.agvs})": [row.busy * scenario.agvs for row in rows],
    }
    figure = new_figure(WIDTH, 4.8)
    panels = list(figure.subplots(len(curves), sharex=True))
    for axes, (title, values), colour in zip(panels, curves.items(), COLOURS, strict=False):
        axes.stairs(values, edges, baseline=None, color=colour, linewidth=2)
        axes.set(ylabel=title, ylim=(0, _HEADROOM * axes.get_ylim()[1]))
        if worst := figures.measures.worst_period:
            number, _ = worst
            axes.axvspan(edges[number], edges[number + 1], color=GREY, alpha=0.6, linewidth=0, zorder=0)
    panels[-1].set_ylim(0, _HEADROOM * scenario.agvs)
    panels[-1].set_xlim(edges[0], edges[-1])
    panels[-1].set_xlabel(f"Time of the day ({'h' if scenario.time_unit else time_units(scenario)})")
    return figure
