"""A demand that changes over time, in the planner's words: the day, and the log of orders."""

from math import isclose
from typing import TYPE_CHECKING

import numpy as np

from lpagv.model.measures import Measures
from lpagv.model.rows import PeriodRow
from lpagv.output.table import Column, Table
from lpagv.output.text.tours import overloaded_peak_line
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
from lpagv.plant.orders import LogClock
from lpagv.plant.scenario import Scenario
from lpagv.plant.units import SECONDS
from lpagv.solving.results import Figures

if TYPE_CHECKING:
    from lpagv.solving.any_fleet import Peak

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


def worst_hour_line(scenario: Scenario, measures: Measures) -> list[str]:
    """Of a day or a log: the time whose loads wait longest."""
    if not (worst := measures.worst_period):
        return []
    (number, wait), day, log = worst, scenario.day, scenario.orders
    waiting = f"its loads wait {time_in_figures(scenario, wait)}"
    if log and log.hour:
        begins = log.when(int(np.searchsorted(log.hours, number)), to_the_hour=True)
        return [f"The worst hour begins at {begins}: {waiting}."]
    if not day:
        return []
    is_hour = isclose(day.period * SECONDS.get(scenario.time_unit or "", 0), SECONDS["h"])
    name = period_name(scenario, measures.period_rows(scenario)[number]) + " into the day" * (
        day.start is None
    )
    return [f"The worst {'hour' if is_hour else 'period'} is {name}: {waiting}."]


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
            f"Its workload is {figure(peak.workload, 3)} AGVs.",
            *overloaded_peak_line(scenario, peak.lap),
        ]
    if peak and scenario.day:
        return [
            f"At the day's peak, the workload is {figure(peak.workload, 3)} AGVs.",
            *overloaded_peak_line(scenario, peak.lap),
        ]
    return []


def _length(scenario: Scenario, time: float) -> str:
    """In hours, where the plant has a unit."""
    if not scenario.time_unit:
        return f"{time:,.6g} time units"
    return f"{time * SECONDS[scenario.time_unit] / SECONDS['h']:,.4g} h"


def working_time_line(scenario: Scenario) -> list[str]:
    if not (log := scenario.orders):
        return []
    if not log.closed:
        return [
            f"The log's working time is all of its {_length(scenario, log.working_time)}. --per sets another."
        ]
    return [
        f"The log's working time is {_length(scenario, log.working_time)}. Its pauses of over 4 h are closed time, in "
        "which AGVs only finish their work. --per overrules that."
    ]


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
        f"The log has {counted(len(log), 'load')}, {ends}, and simulation replays it again and again.",
        *working_time_line(scenario),
    ]
    if log.file.is_shortened:
        lines.append("Its longest pauses are cut, so that it fits that time.")
    if log.file.skipped:
        lines.append(f"It leaves out {counted(log.file.skipped, 'row')} from a place to itself.")
    return lines
