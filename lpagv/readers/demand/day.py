"""A table with a row for each hour, or for each other period, as the keys of [day]."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from math import gcd, isclose
from pathlib import Path
from statistics import fmean, mode

import numpy as np

from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.readers.keys import Record
from lpagv.readers.logs.stamps import stamp
from lpagv.readers.tables.cells import cell_name, folded, is_blank, text_of
from lpagv.readers.tables.faults import CellFaults
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import HEADER_ROWS, Sheet, SheetTable
from lpagv.readers.tables.sources import note_source

_SECOND = 1000  # times are whole milliseconds here, so that they have a common divisor
_HOUR, _DAY = (round(units.SECONDS[unit] * _SECOND) for unit in ("h", "d"))
_WHEN = re.compile(
    r"(?:start|begin)?(?:hour|hr|h|time|period|start|begin|from|minute)s?(?:ofday|oftheday|start|beginning)?"
    r"|stunde|uhrzeit|zeit|von|時刻|時間帯?|時"
)
_FACTOR = re.compile(r"(?:demand|load|peak)?(?:factor|multiplier|index)|(?:bedarfs|last)?faktor|係数")
_DEMAND = re.compile(r"demand|profile|bedarf|需要")  # factors, unless they are plainly something else
_PART = re.compile(  # these say how the day's loads are shared among its periods
    r"(?:(?:number|no)of)?(?:loads|orders|trips|moves|pallets|count|share|percent|anteil|aufträge|fahrten|件数)(?:of\w+|perhour)?"
)
_USUAL_MEANS = (0.2, 5)  # of factors
_LIKE_PERCENT = 20
_END = re.compile("to|end|until|endtime|bis|ende")
_ROUNDED_PERCENT = 0.02  # by which shares may miss 100% together
_RANGE = re.compile(r"\s*(?:[-\u2013~\u301c]|\bto\b|\bbis\b).*")


def _columns(headings: Sequence[Heading]) -> dict[str, int]:
    found: dict[str, int] = {}
    for role, patterns in (("start", [_WHEN]), ("demand", [_FACTOR, _DEMAND, _PART])):
        numbers = (
            n for pattern in patterns for n, heading in enumerate(headings) if pattern.fullmatch(heading.key)
        )
        if (number := next(numbers, None)) is not None:
            found[role] = number
    return found


def _tables(sheets: Sequence[Sheet]) -> list[SheetTable]:
    """One on a sheet called Day comes first."""

    def is_header(headings: list[Heading]) -> bool:
        return len(_columns(headings)) == 2 or [heading.key for heading in headings if heading.key] == [
            "factor"
        ]

    found = [table for sheet in sheets if (table := sheet.table(is_header)) and table.rows]
    return sorted(found, key=lambda table: folded(table.sheet.title) != "day")


def has_day(sheets: Sequence[Sheet]) -> bool:
    """Whether a workbook that holds a plant plainly has its day too."""
    return any(
        folded(table.sheet.title) == "day"
        or _FACTOR.fullmatch(table.headings[_columns(table.headings)["demand"]].key)
        for table in _tables(
            [sheet for sheet in sheets if sheet.title and len(sheet.rows) <= fields.MAX_PERIODS + HEADER_ROWS]
        )
    )


def _start(table: SheetTable, heading: Heading, cell: object) -> float:
    """In seconds. A bare number is an hour, unless the header says otherwise."""
    if isinstance(cell, datetime.timedelta | datetime.datetime):
        return stamp(cell, "").seconds
    if isinstance(cell, str):
        cell = re.sub(
            r"(?i)^(\d\d?) ?([ap]\.?m\.?|uhr|時)$", r"\1:00 \2", _RANGE.sub("", cell.strip()) or cell
        )
        if ":" in cell:
            return stamp(cell.removesuffix("時"), "").seconds
    value, unit = table.notation.time(cell)
    unit = unit or units.find_unit(heading.note) or units.find_unit(heading.text) or "h"
    return fields.number("the start of a period", value, least=0) * units.SECONDS[unit]


def _figure(table: SheetTable, heading: Heading, cell: object) -> tuple[float, bool]:
    """And whether it was a percentage."""
    value, rest = table.notation.split(cell)
    if rest not in ("", "%"):
        raise InputError(f"{shown(cell)} is not a plain number. Leave out {shown(rest)}.")
    if value < 0:
        raise InputError(f"it is {value:g}, but the demand cannot be negative. Write 0 for no loads.")
    if rest or "%" in heading.whole:
        return value / 100, True
    return value, False


def _factors(
    table: SheetTable, heading: Heading, figures: list[tuple[float, bool]], periods: list[int]
) -> list[float]:
    """One for each row, which lasts so many periods."""
    values = [value for value, _ in figures]
    mean = fmean(values, periods)
    if mean >= _LIKE_PERCENT and _FACTOR.fullmatch(heading.key):
        cause = f"{table.place}its factors would multiply the rates by {mean:.3g} on average."
        table.reading.ask(
            f'{cause} For percent, head them "Factor (%)".',
            "day.demand",
            old="the day's factors are no percent",
        )
    if not mean or _FACTOR.fullmatch(heading.key):
        return values
    are_shares = any(is_percent for _, is_percent in figures) and isclose(
        sum(values), 1, abs_tol=_ROUNDED_PERCENT
    )
    if are_shares or _PART.fullmatch(heading.key):
        table.reading.note(
            f"{table.place}the column {shown(heading.text)} only shapes the day. The rates stay its mean demand."
        )
        if not heading.key.endswith("perhour"):
            values = [value / count for value, count in zip(values, periods, strict=True)]
        mean = fmean(values, periods)
        return [value / mean for value in values]
    if not _USUAL_MEANS[0] <= mean <= _USUAL_MEANS[1]:
        raise InputError(
            f"{table.place}the column {shown(heading.text)} would multiply the rates by {mean:.3g} on average. "
            'If so, head it "Factor". If it counts loads, head it "Loads".'
        )
    return values


def _steps(starts: list[int]) -> list[int]:
    return [(later - earlier) % _DAY or later - earlier for earlier, later in pairwise(starts)]


def _lengths(table: SheetTable, rows: list[int], starts: list[int]) -> list[int]:
    """The rows are in order. The last is as long as most others, or else it lasts until the first begins again."""
    if not (steps := _steps(starts)):
        return [_HOUR]
    for row, step in zip(rows[1:], steps, strict=True):
        if not step:
            raise InputError(
                f"{table.place}row {row} begins at the same time as another. Keep one of the two."
            )
    usual, rest = mode(steps), -sum(steps) % _DAY
    is_usual = steps.count(usual) > len(steps) / 2
    if is_usual and gcd(*steps) == usual < max(steps):
        table.reading.note(
            f"{table.place}row {rows[steps.index(max(steps))]} lasts {max(steps) / _HOUR:.4g} h, until the next. "
            "If no loads come in part of that, add a row with 0."
        )
    if len(set(steps)) == 1 or not rest:
        return [*steps, usual]
    return [*steps, min(usual, rest) if is_usual else rest]


def _check_ends(table: SheetTable, when: Heading, nexts: dict[int, int]) -> None:
    """Where the rows say when they end, that must be when the next begins. `nexts` are by row."""
    columns = [n for n, heading in enumerate(table.headings) if _END.fullmatch(heading.key)]
    for row, cells in table.rows if columns else ():
        with suppress(InputError):
            gap = (
                (nexts[row] - _start(table, when, cells[columns[0]]) * _SECOND) % _DAY if row in nexts else 0
            )
            if 60 * _SECOND < gap < _DAY - 60 * _SECOND:
                cause = f"{table.place}row {row} does not end when the next begins. Add a row for the time between."
                table.reading.ask(cause, "day.demand", old="each row of the day lasts until the next")
                return


def _in_order(starts: list[int]) -> list[int]:
    """Rows that run on over midnight stay as they are. Others are sorted."""
    steps = [step % _DAY for step in _steps(starts)]
    if steps and max(steps) <= _DAY / 2 and (len(set(steps)) == 1 or sum(steps) < _DAY):
        return list(range(len(starts)))
    return sorted(range(len(starts)), key=starts.__getitem__)


def _factors_alone(table: SheetTable, column: int) -> list[float]:
    faults, factors = CellFaults(), []
    for row, cells in table.rows:
        with faults.at(f"{table.place}{cell_name(row, column)}: "):
            factors.append(_figure(table, table.headings[column], cells[column])[0])
    faults.raise_any()
    note_source("day", table, {"demand": column})
    return factors


def day_in(path: Path, sheets: Sequence[Sheet], keys: Record) -> Record:
    """`keys` may give the period and the start, for a table that has only factors."""
    if not (tables := _tables(sheets)):
        raise InputError(
            f'{path}: it has no table of the day. That has the columns "Hour" and "Factor", with a row an hour.'
        )
    table, faults = tables[0], CellFaults()
    columns = _columns(table.headings)
    if "start" not in columns:
        return keys | {"demand": _factors_alone(table, columns["demand"])}
    if keys:
        raise InputError(
            f"{table.place}its rows say when they begin, so the day needs no {' or '.join(keys)}. Drop that."
        )
    when, demand = (table.headings[columns[role]] for role in ("start", "demand"))
    rows, starts, figures = [], [], []
    for row, cells in table.rows:
        start, figure = cells[columns["start"]], cells[columns["demand"]]
        if not text_of(start)[:1].isdigit() and not any(map(str.isdigit, text_of(figure))):
            continue  # a note, or a row of units
        rows.append(row)
        with faults.at(f"{table.place}{cell_name(row, columns['start'])}: "):
            if is_blank(start):
                raise InputError("it is empty. Fill in when this period begins.")
            starts.append(round(_start(table, when, start) * _SECOND))
        with faults.at(f"{table.place}{cell_name(row, columns['demand'])}: "):
            if is_blank(figure):
                raise InputError("it is empty. Write 0 for no loads.")
            figures.append(_figure(table, demand, figure))
    faults.raise_any()
    if not rows:
        raise InputError(f"{table.place}the day has no rows. Add one for each hour.")
    note_source("day", table, columns)
    order = _in_order(starts)
    lengths = _lengths(table, [rows[n] for n in order], [starts[n] for n in order])
    _check_ends(
        table, when, {rows[n]: starts[n] + length for n, length in zip(order[:-1], lengths, strict=False)}
    )
    period = gcd(*lengths)
    periods = [length // period for length in lengths]
    with faults.at(table.place):
        fields.check_count(
            "periods", sum(periods), fields.MAX_PERIODS, "Let the rows begin at whole minutes."
        )
    faults.raise_any()
    factors = _factors(table, demand, [figures[n] for n in order], periods)
    return {
        "period": f"{period / _SECOND!r} s",
        "start": f"{starts[order[0]] / _SECOND!r} s",
        "demand": np.repeat(factors, periods).tolist(),
    }
