"""A table's rows as the keys of a scenario document, with times and rates in the plant's unit."""

import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from lpagv.errors import InputError, LimitError, shown
from lpagv.plant import fields, units
from lpagv.plant.parts import ALL_TIMES, TIMES
from lpagv.plant.scenario import KEYS
from lpagv.plant.schema import Form
from lpagv.readers.choices import period_of
from lpagv.readers.keys import TIME_UNITS, Record, needs_time_unit
from lpagv.readers.tables.cells import (
    COUNTED,
    cell_name,
    is_inline,
    is_missing,
    is_nothing,
    rate_unit,
    split_at_per,
    text_of,
    time_unit_of,
)
from lpagv.readers.tables.faults import CellFaults
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import WORKING_TIMES, period_in
from lpagv.readers.tables.sheet import SheetTable

SHAPES = {
    f"{time.removesuffix('_time')}_{shape}": (time, shape)
    for time in TIMES
    for shape in ("phases", "cv", "sd")
}
_DEVIATIONS = tuple(column for column, (_, shape) in SHAPES.items() if shape == "sd")
_THOUSANDS = re.compile(
    r"\b(k ?(€|\$|£|eur|usd|gbp)|teur|thousands?|millions?|1[ ,.']?000|'?000s?)(?!\w)|[千万]",
    re.IGNORECASE,
)
_MULTIPLE = re.compile(r"(?i)\b(?:thousands?|millions?|tsd|mio)\b|[(\[](?:in )?1/10+ ?(?:min|s|h)[)\]]")
# By what a column is to hold: headers of figures that are only related to that.
_RELATED = {
    "rate": re.compile(r"(?i)^takt|interval|headway"),
    "trip": re.compile(r"(?i)round.?trip|hin und (?:zu)?rück"),
}
_DURATIONS = [name for name, key in KEYS.items() if key.form is Form.TIME]
_RATES = [name for name, key in KEYS.items() if key.form is Form.RATE]
UNLIMITED = re.compile(r"(?i)unlimited|no limit|inf(inite|inity)?|∞|unbegrenzt|unendlich|無制限")


def _check_basis(column: str, note: str) -> None:
    """A header may state a basis that we would otherwise overlook."""
    parts = split_at_per(note)
    scaled = "%" in note or (not period_in(note) and any(re.match(r"\d{2}", part) for part in parts[1:]))
    scaled |= column != "reward" and bool(_THOUSANDS.search(note))
    if scaled or (column == "reward" and units.find_unit(parts[-1])):
        basis = {"reward": "per part", "holding_cost": "per part and unit of time"}.get(
            column, "in plain units"
        )
        raise InputError(f"{column} is given {basis}, not as {shown(note)}. Convert the column.")


def ask_if_converted(table: SheetTable, heading: Heading, what: str) -> None:
    """Where a header speaks of thousands or hundredths, or of a takt or a round trip in place of `what`."""
    is_related = what in _RELATED and _RELATED[what].search(heading.text) and not heading.roles
    if is_related or (what != "reward" and _MULTIPLE.search(heading.whole)):
        table.reading.ask(
            f"{table.place}{shown(heading.whole)} gives no {what} in plain units. Convert its figures.",
            f"{what}.unit",
            old=f"the figures of {shown(heading.text)} count as they stand",
        )


def priority_in(cell: object, table: SheetTable) -> int | None:
    """An x is a gap elsewhere, but here it more likely marks what is urgent."""
    if is_missing(cell) and text_of(cell).casefold() != "x":
        return None
    with suppress(InputError):  # the key's own message says more
        number = table.notation.number(cell)
        cell = int(number) if number.is_integer() else number
    try:
        return int(KEYS["priority"].checked(cell))
    except LimitError as error:
        raise InputError(str(error)) from None


def _seconds(unit: str | None) -> float | None:
    return units.SECONDS[unit] if unit else None


def _rate_period(texts: Iterable[str], table: SheetTable) -> float | None:
    """In seconds: by the first of the texts that names a period, else by --per."""
    stated, reading = next(filter(None, map(period_in, texts)), None), table.reading
    per = reading.given("per") and period_of("per", reading.given("per"))
    if isinstance(stated, float) and stated != per:
        return stated
    if isinstance(stated, str):
        reading.period = reading.period or stated
    if isinstance(stated, str) and (other := reading.period)[:3] != stated[:3]:
        cause = f"{table.place}it counts per {shown(stated)}, but other loads per {shown(other)}. Convert them to one."
        reading.ask(cause, "flows.rate", old=f"a {stated} is as long as a {other}" if per else "")
    if not reading.choice("per") and stated:
        reading.ask(
            f"{table.place}it counts per {shown(stated)}, whose length depends on the working hours. "
            'Pass them, such as --per "8 h".',
            "per",
            WORKING_TIMES,
            old=f"a day in {table.sheet.path.name} has 24 hours" if stated == "day" else "",
        )
        return units.SECONDS["d"]
    return per or None


def _inline_time(text: str, table: SheetTable) -> Record:
    """Its measured times may be on another sheet of the same workbook."""
    try:
        time: Record = tomllib.loads(f"time = {text[:1000]}")["time"]
    except (ValueError, RecursionError):
        raise InputError(f"{shown(text)} is no time. Write it like {{ min = 4, max = 8 }}.") from None
    if "samples" in time or "sheet" in time:
        time["samples"] = str(
            table.sheet.path.absolute().parent / str(time.get("samples", table.sheet.path.name))
        )
    return time


class _Amount(NamedTuple):
    """A time or a rate as it was written, until the plant's unit is known."""

    holder: Record
    key: str
    value: float
    size: float | None  # of its unit, in seconds
    place: str

    def converted(self, size: float, plant: float) -> float:
        if size == plant:
            return self.value
        if self.key in ("mean", "sd", *_DURATIONS):
            return float(f"{self.value * size / plant:.15g}")
        return self.value * plant / size


@dataclass
class Records:
    """Read each row with `record`, and then `settle` them all."""

    table: SheetTable
    columns: dict[str, int]  # by key
    required: tuple[str, ...] = ()
    faults: CellFaults = field(default_factory=CellFaults)
    _notes: dict[str, str] = field(default_factory=dict)
    _sizes: dict[str, float | None] = field(default_factory=dict)  # of the headers' units, in seconds
    _amounts: list[_Amount] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._bare_unit = self.table.reading.bare_unit
        for column, number in self.columns.items():
            self.read_unit(column, self.table.headings[number])

    def read_unit(self, column: str, heading: Heading) -> None:
        note = self._notes[column] = heading.note
        with self.faults.at(
            f"{self.table.place}column {shown(heading.text)}: " if heading.text else self.table.place
        ):
            if column in (*ALL_TIMES, *_RATES, "reward"):
                _check_basis(column, note)
                ask_if_converted(self.table, heading, column)
            if column in (*ALL_TIMES, *_DURATIONS) or (column in _DEVIATIONS and "%" not in note):
                self._sizes[column] = _seconds(time_unit_of(note))
            elif column in _RATES:
                self._read_period(column, heading)
            elif units.find_unit(note) or units.metres_in(note):
                raise InputError(f"{column} is a plain number, not one in {shown(note)}. Convert the column.")

    def _fraction(self, column: str, cell: object) -> float | None:
        """Of a figure in percent."""
        has_percent = getattr(cell, "unit", str(cell)).rstrip().endswith(("%", "\uff05"))
        if not has_percent and "%" not in self.table.headings[self.columns[column]].whole:
            return None
        value = self.table.notation.split(cell)[0] if has_percent else self.table.notation.number(cell)
        return fields.number(column, value, least=0) / 100

    def _shape(self, record: Record, column: str, cell: object, place: str) -> None:
        notation, (time, shape) = self.table.notation, SHAPES[column]
        spread = record.setdefault(time, {})
        if shape == "phases":
            spread[shape] = fields.phases(notation.number(cell), column)
        elif (fraction := self._fraction(column, cell)) is not None:
            spread["cv"] = fraction
        elif shape == "cv":
            spread[shape] = fields.number(column, notation.number(cell), least=0)
        else:
            value, unit = notation.time(cell, self._notes[column] or self._notes.get(time, ""))
            size = _seconds(unit) or self._sizes.get(column) or self._sizes.get(time)
            self._amounts.append(_Amount(spread, "sd", fields.number(column, value, least=0), size, place))

    def _is_overruled(self, column: str, cells: list[object]) -> bool:
        """A standard deviation gives way to phases or a cv in the same row."""
        others = (self.columns.get(column.removesuffix("sd") + shape) for shape in ("phases", "cv"))
        return column in _DEVIATIONS and any(n is not None and not is_missing(cells[n]) for n in others)

    def read_cell(self, record: Record, column: str, cell: object, place: str) -> None:
        notation, size = self.table.notation, self._sizes.get(column)
        if column in ALL_TIMES and is_inline(cell):
            record[column] = _inline_time(str(cell), self.table)
        elif column in ALL_TIMES:
            value, unit = notation.time(cell, self._notes[column])
            amount = fields.number(column, value, positive=True)
            self._amounts.append(
                _Amount(record.setdefault(column, {}), "mean", amount, _seconds(unit) or size, place)
            )
        elif column in _DURATIONS:
            value, unit = notation.time(cell, self._notes[column])
            amount = KEYS[column].checked(value)
            self._amounts.append(_Amount(record, column, amount, _seconds(unit) or size, place))
        elif column in _RATES:
            value, rest = notation.split(cell)
            if rest and not COUNTED.fullmatch(rest):
                if re.match(r"\W* ?\d", rest) and rest[0] != "/":
                    raise InputError(f"{shown(cell)} is not one number. Write it like 1.5.")
                text = rest if period_in(rest) else f"/{rate_unit(rest) or units.unit(rest, 'its unit')}"
                size = _rate_period([text], self.table)
            self._amounts.append(_Amount(record, column, fields.number(column, value, least=0), size, place))
        elif column in SHAPES:
            self._shape(record, column, cell, place)
        elif UNLIMITED.fullmatch(str(cell).strip()):
            record[column] = KEYS[column].checked(fields.UNLIMITED)
        else:
            fraction = (
                self._fraction(column, cell) if KEYS[column].form is Form.SHARE or column == "cv" else None
            )
            value = notation.number(cell) if fraction is None else fraction
            if column == "availability" and fraction is None and value > 1:  # so it can only be in percent
                value /= 100
            record[column] = KEYS[column].checked(int(value) if value.is_integer() else value)

    def record(self, row: int, cells: list[object], names: Record, owner: str = "") -> Record:
        record = dict(names)
        for column, number in self.columns.items():
            place, cell = f"{self.table.place}{cell_name(row, number)} ({owner}{column}): ", cells[number]
            # Where a time may be left out, 0 says that there is none.
            is_empty = is_nothing if column in ALL_TIMES and column not in self.required else is_missing
            with self.faults.at(place):
                if column == "priority":
                    record |= {column: priority} if (priority := priority_in(cell, self.table)) else {}
                elif is_empty(cell):
                    if column in self.required:
                        raise InputError("it is empty. Fill it in.")
                    if self.required and column in ("reward", "holding_cost"):
                        self.table.reading.note(
                            f"{place}it is empty, so it counts as {1 if column == 'reward' else 0}."
                        )
                elif self._is_overruled(column, cells):
                    self.table.reading.note(f"{place}it is ignored, since the row gives phases or a cv too.")
                else:
                    self.read_cell(record, column, cell, place)
        return record

    def own_unit(self) -> str | None:
        """The first unit among the times. Where their headers agree, it is that of bare figures too."""
        in_headers = [size for column in TIMES if (size := self._sizes.get(column))]
        sizes = in_headers + [amount.size for amount in self._amounts if amount.size]
        unit = next(
            (unit for size in sizes for unit, seconds in units.SECONDS.items() if seconds == size), None
        )
        if len(set(in_headers)) == 1:
            self._bare_unit = self._bare_unit or unit
        return unit

    def _read_period(self, column: str, heading: Heading) -> None:
        texts = [heading.whole]
        if not period_in(heading.whole):
            texts.append(f"/{rate_unit(heading.note)}")
        if column == "rate":
            self._sizes[column] = _rate_period(texts + self.table.captions, self.table)
        elif column == "arrivals" or any(map(period_in, texts)):
            self._sizes[column] = _rate_period(texts, self.table)

    def _ask_for_unit(self, amount: _Amount, *, is_rate: bool) -> None:
        reading, bare = self.table.reading, self._bare_unit
        if is_rate:
            reading.ask(
                f"{amount.place}{amount.value:g} has no period. Pass the one that it is counted over, such as "
                '--per "8 h", or put one in the header, as in "Loads per hour".',
                "per",
                ("1 h", *WORKING_TIMES),
                old=f"the rates of {self.table.sheet.path.name} are per {bare}" if bare else "",
            )
            return
        others = ", but other cells have" if any(other.size for other in self._amounts) else ""
        reading.ask(
            f"{amount.place}{amount.value:g} has no unit{others}. Put one in the header, or pass --time-unit.",
            "time_unit",
            TIME_UNITS,
        )

    def settle(self) -> None:
        """Bring all times and rates into the plant's unit, and raise the faults found."""
        self.faults.raise_any()
        plant, bare = _seconds(self.table.reading.time_unit), _seconds(self._bare_unit)
        unclear: dict[bool, _Amount] = {}  # the first of the rates, and of the others
        for amount in self._amounts:
            if amount.size and not plant:
                raise needs_time_unit(f"{amount.place}it has a unit")
            if plant and amount.value and not amount.size and (amount.key == "rate" or not bare):
                unclear.setdefault(amount.key in ("rate", "arrivals"), amount)
            size = amount.size or bare
            amount.holder[amount.key] = amount.converted(size, plant) if size and plant else amount.value
        for is_rate, amount in unclear.items():
            self._ask_for_unit(amount, is_rate=is_rate)
