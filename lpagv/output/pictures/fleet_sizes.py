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


def _waits_and_loads(upper: Axes, lower: Axes, rows: Sequence[FleetRow], scenario: Scenario) -> None:
    to_unit, unit = unit_of_waits(scenario)
    factor, period = hourly(scenario)
    fleets = [row.agvs for row in rows]
    waits = [(row.mean_wait or 0.0) * to_unit for row in rows]
    loads = [(row.throughput or 0.0) * factor for row in rows]
    upper.plot(fleets, waits, "o-", color=COLOURS[0])
    upper.set_ylabel(f"Mean wait\n({unit})")
    if 0 < _LOGARITHMIC * min(waits) < max(waits):
        upper.set_yscale("log")
        upper.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        upper.yaxis.set_minor_formatter(NullFormatter())
    else:
        upper.set_ylim(0, 1.1 * max(waits) or 1)
    lower.plot(fleets, loads, "s-", color=COLOURS[2])
    lower.set(ylim=(0, 1.15 * max(loads) or 1), ylabel=f"Carried through\n(loads {period})")


def fleet_figure(
    curve: Sequence[FleetRow], scenario: Scenario, workload: float | None, agvs: int, chosen: str
) -> Figure:
    """Waits and loads carried where loads wait, and otherwise the gain. `chosen` is what to call the fleet `agvs`."""
    waiting = [row for row in curve if row.mean_wait is not None]
    if len(waiting) > 1:
        figure = new_figure(WIDTH, 4.2)
        panels = list(figure.subplots(2, sharex=True))
        _waits_and_loads(panels[0], panels[1], waiting, scenario)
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
    panels[-1].legend(loc="lower right", fontsize=9)
    return figure
