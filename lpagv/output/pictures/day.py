"""Demand, waits and busy AGVs over the day."""

from math import nan

from matplotlib.figure import Figure

from lpagv.output.pictures.drawing import COLOURS, GREY, WIDTH, new_figure
from lpagv.output.text.words import hourly, in_minutes, time_units
from lpagv.plant.scenario import Scenario
from lpagv.solving.results import Figures

_HEADROOM = 1.1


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
