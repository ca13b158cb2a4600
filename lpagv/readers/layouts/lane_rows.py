"""The tables of lanes and of points: how their headers are known, and what their cells mean."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.readers.absurd import absurd_figure
from lpagv.readers.charts import lists
from lpagv.readers.keys import TIME_UNITS
from lpagv.readers.tables.cells import cell_name, is_blank, is_missing, name_in, text_of
from lpagv.readers.tables.filters import kept_rows
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import SheetTable, two_columns
from lpagv.readers.tables.sources import note_source

POINTS = "points"
ONE_WAY, TWO_WAY, DOUBLE = "one-way", "two-way", "double"
_WAYS = {
    ONE_WAY: "(one|1)way|unidirectional",
    TWO_WAY: "(two|2|both)ways?|both|bidirectional|singletrack",
    DOUBLE: "(double|dual)(lanes?|track)?|(two|2)lanes?",
}
_OF_LANES = {
    "way": "ways?",
    "length": "(lane)?length|distance|länge",
    "speed": "(max(imum)?|top)?speed(limit)?",
    "delay": "delay(time)?",
    "block": "block(name)?",
}
_OF_POINTS = {
    "point": "(point|node)s?(name|id)?",
    **{axis: f"{axis}(coord(inate)?|pos(ition)?)?|pos(ition)?{axis}" for axis in "xy"},
    "floor": "floor|level|storey",
    "place": "place|station",
    "parking": "park(ing)?(point|spot)?",
    "block": "block(name)?",
}
ROLES = tuple(_OF_LANES | _OF_POINTS)  # that --column may give
_UNIT_LAST = re.compile(r"(.+?)[ _,]+(?:in[ _])?([^\W\d_]+(?:/[^\W\d_]+)?)")  # as in "Length m" or "x_mm"
_YES, _NO = {"yes", "y", "x", "true", "1", "ja", "wahr", "✓"}, {"no", "n", "false", "0", "nein", "falsch"}
_MOST_ROWS = 100_000


def _without_unit(heading: Heading) -> Heading:
    split = _UNIT_LAST.fullmatch(heading.text)
    if split and units.metres_in(split[2].partition("/")[0]):
        return heading._replace(key=Heading.of(split[1]).key, note=split[2])
    return heading


def _roles(headings: Sequence[Heading], spellings: Mapping[str, str]) -> list[str | None]:
    chosen = [heading.role_among({role: role for role in spellings}) for heading in headings]
    keys, free = (_without_unit(heading).key for heading in headings), spellings.keys() - set(chosen)
    return [
        own or next((role for role in free if re.fullmatch(spellings[role], key)), None)
        for own, key in zip(chosen, keys, strict=True)
    ]


def is_lanes(headings: list[Heading]) -> bool:
    return (
        "way" in _roles(headings, _OF_LANES)
        and lists.is_list(headings)
        and "loads" not in lists.header_roles(headings)
    )


def _way(cell: object) -> str | None:
    word = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text_of(cell)).casefold())
    return next((way for way, words in _WAYS.items() if re.fullmatch(words, word)), None)


def ask_if_lanes(table: SheetTable) -> None:
    """Of a list that is about to be read as whole trips."""
    for column, heading in enumerate(table.headings):
        if heading.text and (cells := table.sample(column)) and all(map(_way, cells)):
            table.reading.ask(
                f"{table.place}the column {shown(heading.text)} gives ways, as a table of lanes does. Head it Way, or "
                f"pass --column way={shown(heading.text)}. If the rows are whole trips, delete that column.",
                "columns.way",
                [heading.text],
                old=f"the rows of {table.sheet.path.name} are whole trips",
            )


def is_points(headings: list[Heading]) -> bool:
    roles = set(_roles(headings, _OF_POINTS)) - {None}
    return "point" in roles and len(roles) > 1


@dataclass(frozen=True)
class Row:
    """Its figures come in metres and seconds. A method gives None for an empty cell, and a fault names its cell."""

    table: SheetTable
    number: int
    cells: list[object]
    columns: Mapping[str, int]
    distance_unit: str | None

    @property
    def place(self) -> str:
        return f"{self.table.place}row {self.number}: "

    @property
    def name_in_file(self) -> str:
        title = self.table.sheet.title
        return f"sheet {shown(title)}: row {self.number}" if title else f"row {self.number}"

    def _cell(self, role: str) -> object:
        return self.cells[self.columns[role]] if role in self.columns else None

    def _at(self, role: str) -> str:
        return f"{self.table.place}row {self.number}, {cell_name(self.number, self.columns[role])}: "

    def _note(self, role: str) -> str:
        return _without_unit(self.table.headings[self.columns[role]]).note

    def name(self, role: str) -> str:
        if is_blank(cell := self._cell(role)) or text_of(cell) == "-":
            return ""
        with fields.located(self._at(role)):
            return name_in(cell)

    def metres(self, role: str) -> float | None:
        if is_missing(cell := self._cell(role)):
            return None
        with fields.located(self._at(role)):
            figure, unit = self.table.notation.split(cell)
            figure = fields.number(role, figure, least=0 if role == "length" else -math.inf)
            unit = unit or self._note(role) or self.distance_unit or ""
            return units.distance_in(None, role, f"{figure!r} {unit or 'm'}")

    def is_bare(self, role: str) -> bool:
        """Whether it has a length with no unit at all."""
        if is_missing(cell := self._cell(role)):
            return False
        return not (self.table.notation.split(cell)[1] or self._note(role) or self.distance_unit)

    def _check_bare(self, role: str, figure: float, unit: str) -> None:
        heading = self.table.headings[self.columns[role]].text
        if absurd_figure(role, figure, unit, ""):
            example = f"{heading} ({'m/min' if role == 'speed' else 's'})"
            raise InputError(
                f"{figure:g} would be {figure:g} {unit}, which hardly fits an AGV. "
                f"Write the unit in the header, as {shown(example)}."
            )

    def speed(self) -> float | None:
        if is_missing(cell := self._cell("speed")):
            return None
        with fields.located(self._at("speed")):
            figure, unit = self.table.notation.split(cell)
            if figure <= 0:
                raise InputError("a speed limit must be above 0. For no limit, leave the cell empty.")
            if not (unit := unit or self._note("speed")):
                self._check_bare("speed", figure, "m/s")
            return units.speed_in(None, "s", "speed", f"{figure!r} {unit or 'm/s'}")

    def delay(self) -> float | None:
        if is_missing(cell := self._cell("delay")):
            return None
        reading = self.table.reading
        with fields.located(self._at("delay")):
            figure, unit = self.table.notation.time(cell, self._note("delay"))
            if not (figure := fields.number("a delay", figure, least=0)):
                return 0.0
            if unit := unit or self._note("delay"):
                return units.time_in("s", "a delay", f"{figure!r} {unit}")
            reading.used.add("time_unit")
            if reading.bare_unit:
                self._check_bare("delay", figure, reading.bare_unit)
            else:
                reading.ask(
                    f"{self.table.place}its delays have no unit, and could be seconds or minutes. "
                    'Write the unit in the header, as "Delay (s)", or pass --time-unit.',
                    "time_unit",
                    TIME_UNITS,
                )
            return figure * units.SECONDS[reading.bare_unit or "s"]

    def way(self) -> str:
        if way := _way(word := self.name("way")):
            return way
        raise InputError(
            f"{self._at('way')}the way must be {ONE_WAY}, {TWO_WAY} for a single track, or {DOUBLE} where AGVs pass "
            f"one another, not {shown(word) if word else 'empty'}."
        )

    def is_parking(self) -> bool:
        if (word := text_of(self._cell("parking") or "no").casefold()) not in {*_YES, *_NO, "", "-"}:
            raise InputError(f"{self._at('parking')}parking must be yes or no, not {shown(word)}.")
        return word in _YES


def rows_of(tables: Sequence[SheetTable], what: str, distance_unit: str | None) -> Iterator[Row]:
    """`what` is TRIPS for lanes, or POINTS. Among lanes, a row with one cell is a heading or a note."""
    for table in tables:
        fields.check_count(f"rows of {what}", len(table.rows), _MOST_ROWS)
        roles = _roles(table.headings, _OF_POINTS if what == POINTS else _OF_LANES)
        for column, end in enumerate(lists.header_roles(table.headings) if what != POINTS else ()):
            roles[column] = end if end in ("from", "to") else roles[column]
        columns = {role: column for column, role in enumerate(roles) if role}
        table = table.with_totals_as_rows(columns["point" if what == POINTS else "way"])
        for column, (role, heading) in enumerate(zip(roles, table.headings, strict=True)):
            if role and columns[role] != column:
                raise two_columns(table, role, [heading.text, table.headings[columns[role]].text])
            if not role and table.sample(column):
                table.leave_out(column)
        note_source(what, table, columns, ("from", "to", *ROLES))
        for number, cells in kept_rows([table], table.distinct_rows(columns.values())):
            if what == POINTS or sum(not is_blank(cell) for cell in cells) > 1:
                yield Row(table, number, cells, columns, distance_unit)
