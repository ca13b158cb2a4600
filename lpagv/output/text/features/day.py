"""A demand that changes over time, in the planner's words: the day, and the log of orders."""

from typing import TYPE_CHECKING

from lpagv.model.rows import PeriodRow
from lpagv.output.table import Column, Table
from lpagv.output.text.features.tours import overloaded_peak_line
from lpagv.output.text.words import (
    LISTED_ROWS,
    counted,
    figure,
    percent,
    shortened,
    time_in_figures,
    time_units,
    wait_in_figures,
)
from lpagv.plant.demand.orders import LogClock
from lpagv.plant.scenario import Scenario
from lpagv.plant.units import SECONDS
from lpagv.solving.results import Figures

if TYPE_CHECKING:
    from lpagv.solving.flows.peak import Peak

_MINUTES_A_DAY = 24 * 60


def _clock(scenario: Scenario, since_start: float) -> str:
    """Such as 14:00, where the plant has a unit and the day keeps to whole minutes."""
    day = scenario.day
    assert day
    time, seconds = (day.start or 0) + since_start, SECONDS.get(scenario.time_unit or "", 0)
    if not seconds or round(day.period * seconds, 6) % SECONDS["min"]:
        return f"{time:,.10g}"
    days, minutes = divmod(round(time * seconds / SECONDS["min"]), _MINUTES_A_DAY)
    clock = f"{minutes // 60}:{minutes % 60:02}"
    if day.length * seconds > SECONDS["d"]:
        return f"day {days + 1}, {clock}"
    return clock


def period_name(scenario: Scenario, row: PeriodRow) -> str:
    assert scenario.day
    return f"{_clock(scenario, row.start)} to {_clock(scenario, row.start + scenario.day.period)}"


def worst_period_line(scenario: Scenario, figures: Figures) -> list[str]:
    if not (worst := figures.worst_period) or not scenario.day or worst.mean_wait is None:
        return []
    is_hour = scenario.day.period * SECONDS.get(scenario.time_unit or "", 0) == SECONDS["h"]
    name = period_name(scenario, worst)
    if scenario.day.start is None:
        name += " into the day"
    return [
        f"The worst {'hour' if is_hour else 'period'} is {name}: its loads wait "
        f"{time_in_figures(scenario, worst.mean_wait)}, and the AGVs are {percent(worst.busy, 0)} busy."
    ]


def period_lines(scenario: Scenario, figures: Figures) -> list[str]:
    rows = figures.periods
    table = Table.of(
        Column.of_text("Period", [period_name(scenario, row) for row in rows]),
        Column("Demand", [row.demand for row in rows], "{:.4g}".format),
        Column(f"Wait ({time_units(scenario)})", [row.mean_wait for row in rows], wait_in_figures),
        Column("AGVs busy", [row.busy for row in rows], percent),
    )
    return table.first(LISTED_ROWS).paragraph() + shortened(len(rows), "periods")


def peak_line(scenario: Scenario, peak: "Peak | None") -> list[str]:
    if peak and (hour := peak.plant.orders):
        return [
            f"The log's busiest hour begins at {hour.when(0)}, and has {counted(len(hour), 'load')}. "
            f"Its workload is {figure(peak.workload)} AGVs.",
            *overloaded_peak_line(scenario, peak.lap),
        ]
    if peak and scenario.day:
        return [
            f"At the day's peak, the workload is {figure(peak.workload)} AGVs.",
            *overloaded_peak_line(scenario, peak.lap),
        ]
    return []


def _length(scenario: Scenario, time: float) -> str:
    """In hours, where the plant has a unit."""
    if not scenario.time_unit:
        return f"{time:,.6g} time units"
    return f"{time * SECONDS[scenario.time_unit] / SECONDS['h']:,.6g} h"


def demand_lines(scenario: Scenario) -> list[str]:
    """The day or the log, as it was read."""
    if day := scenario.day:
        return [
            f"The day has {counted(len(day.demand), 'period')} of {_length(scenario, day.period)}, with factors from "
            f"{min(day.demand):.4g} to {max(day.demand):.4g}. Rates are shown times their mean, {day.mean:.4g}."
        ]
    if not (log := scenario.orders):
        return []
    ends = f"from {log.when(0)} to {log.when(-1)}"
    if log.clock is LogClock.NUMBERS:
        ends += f" {time_units(scenario)}"
    lines = [
        f"The log has {counted(len(log), 'load')}, {ends}. Its span is {_length(scenario, log.span)}, "
        "and simulation replays it again and again."
    ]
    if log.file.is_shortened:
        lines.append("Its longest pauses are cut, so that it fits that span.")
    if log.file.skipped:
        lines.append(f"It leaves out {counted(log.file.skipped, 'row')} from a place to itself.")
    return lines
