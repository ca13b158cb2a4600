"""What each fleet size achieves."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from lpagv.analysis.fleets.smallest import FleetRow
from lpagv.output.pictures.drawing import COLOURS, GREY, WIDTH, new_axes, new_figure
from lpagv.output.text.words import hourly, per, unit_of_waits
from lpagv.plant.scenario import Scenario
from lpagv.solving.results import Kind

_LOGARITHMIC = 20  # waits that differ by this factor get such a scale
_SAME_LOADS = 0.98  # of the most; less than that is more than the noise


def _gains(axes: Axes, curve: Sequence[FleetRow], scenario: Scenario) -> None:
    if bounds := [(row.agvs, row.upper_bound) for row in curve if row.is_bounded]:
        axes.plot(*zip(*bounds, strict=True), "--", color=COLOURS[1], label="Upper bound")
    for kind, marks, colour in ((Kind.EXACT, "o-", COLOURS[0]), (Kind.SIMULATED, "s-", COLOURS[2])):
        if points := [
            (row.agvs, row.gain) for row in curve if row.evaluation and row.evaluation.kind is kind
        ]:
            axes.plot(*zip(*points, strict=True), marks, color=colour, label=kind.value.capitalize())
    low, high = axes.get_ylim()
    axes.set(ylim=(min(1.1 * low, 0), max(1.05 * high, 0)), ylabel=f"Gain {per(scenario)}")
    if missing := [row.agvs for row in curve if row.targets_met is False]:
        axes.plot(
            missing,
            [0.04] * len(missing),
            "x",
            color=COLOURS[5],
            transform=axes.get_xaxis_transform(),
            label="Targets missed",
        )


def _waits(axes: Axes, rows: Sequence[FleetRow], scenario: Scenario, limit: float | None) -> None:
    to_unit, unit = unit_of_waits(scenario)
    waits = [(row.mean_wait or 0.0) * to_unit for row in rows]
    axes.plot([row.agvs for row in rows], waits, "o-", color=COLOURS[0])
    axes.set_ylabel(f"Mean wait\n({unit})")
    if limit:
        axes.axhline(limit * to_unit, color=COLOURS[1], linestyle="--", label="Limit")
    if 0 < _LOGARITHMIC * min(waits) < max(waits):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, 1.1 * max(*waits, (limit or 0) * to_unit) or 1)


def _loads(axes: Axes, rows: Sequence[FleetRow], scenario: Scenario) -> None:
    factor, period = hourly(scenario)
    loads = [(row.throughput or 0.0) * factor for row in rows]
    axes.plot([row.agvs for row in rows], loads, "s-", color=COLOURS[2])
    axes.set(ylim=(0, 1.15 * max(loads) or 1), ylabel=f"Carried through\n(loads {period})")


def fleet_figure(
    curve: Sequence[FleetRow],
    scenario: Scenario,
    workload: float | None,
    agvs: int,
    chosen: str,
    max_wait: float | None = None,
) -> Figure:
    """Waits where loads wait, with the loads carried where those differ, and otherwise the gain.

    `chosen` is what to call the fleet `agvs`.
    """
    waiting = [row for row in curve if row.mean_wait is not None]
    loads = [row.throughput or 0.0 for row in waiting]
    if len(waiting) > 1 and min(loads) > _SAME_LOADS * max(loads):
        figure, axes = new_axes(WIDTH, 2.8)
        _waits(axes, waiting, scenario, max_wait)
        panels = [axes]
    elif len(waiting) > 1:
        figure = new_figure(WIDTH, 4.2)
        panels = list(figure.subplots(2, sharex=True))
        _waits(panels[0], waiting, scenario, max_wait)
        _loads(panels[1], waiting, scenario)
    else:
        figure, axes = new_axes(WIDTH, 3.2)
        _gains(axes, curve, scenario)
        panels = [axes]
    for axes in panels:
        axes.axvline(agvs, color=GREY, linewidth=4, zorder=0, label=chosen)
        if workload:
            axes.axvline(workload, color=COLOURS[5], linestyle=":", label=f"Workload {workload:.2f}")
    panels[-1].set_xlabel("Fleet (AGVs)")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, fontsize=9)
    return figure
