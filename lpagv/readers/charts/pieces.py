"""Tables that count pieces, of which a load holds several."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.readers.charts.quantity import Rank, names_its_kind, rank_in
from lpagv.readers.tables.cells import cell_name, is_missing
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in, spaced
from lpagv.readers.tables.sheet import SheetTable

_CARRIER = (
    "(?:unit ?)?load|trip|move|pallet|bin|container|tote|box|cart|rack|carrier|fahrt|palette|behälter|ladung"
)
_PER_LOAD = re.compile(
    rf"(?P<counted>\w+)\.? ?(?:\bper\b|\bpro\b|\bje\b|/) ?(?:{_CARRIER})\b"
    "|(?:load|pack|pallet|container) (?:size|qty|quantity)$|(?:füll|pack|behälter|paletten)menge|入り?数"
)
_QUANTITY = re.compile("qty|quantity|menge|anzahl|demand|bedarf|数量")
_MOST_AN_HOUR = 120  # loads of one flow or product; a larger quantity is more likely one of pieces


def gives_load_size(heading: Heading) -> bool:
    """As "Pieces per pallet" does, and "Cost per trip" does not."""
    if heading.roles:
        return "per_load" in heading.roles
    if (
        not (found := _PER_LOAD.search(plain := spaced(heading.whole)))
        or names_its_kind(plain)
        or period_in(plain)
    ):
        return False
    if not (counted := found["counted"]):
        return not heading.note or rank_in([heading.note]) == Rank.PIECES
    return bool(_QUANTITY.fullmatch(counted)) or rank_in([counted]) in (Rank.CARRIERS, Rank.PIECES)


def _ask(table: SheetTable, cause: str) -> None:
    table.reading.ask(
        f"{table.place}{cause}, and a load may hold several. Pass how many, as in --per-load 20 or --per-load 1, "
        'or give them in a column such as "Pieces per pallet".',
        "per_load",
        ["1"],
        old=f"each piece in {table.sheet.path.name} is a load",
    )


def check_are_loads(table: SheetTable, heading: Heading, rates: Iterable[float]) -> None:
    """A quantity is one of loads, unless that makes it absurd. `rates` are in the plant's unit."""
    unit = table.reading.time_unit
    is_quantity = _QUANTITY.search(spaced(heading.text)) and rank_in([heading.text]) == Rank.VAGUE
    hourly = max(rates, default=0) * units.SECONDS["h"] / units.SECONDS[unit] if unit else 0
    if is_quantity and not heading.roles and hourly > _MOST_AN_HOUR and not table.reading.questions:
        _ask(table, f"{shown(heading.text)} comes to {hourly:,.0f} an hour, so it may count pieces")


class LoadSizes(NamedTuple):
    """The pieces in a load: from a column, or else the same for all rows."""

    table: SheetTable
    column: int | None
    usual: float | None

    @classmethod
    def of(cls, table: SheetTable, texts: list[str], *, is_chosen: bool) -> "LoadSizes | None":
        """None where loads are counted. `texts` say what is counted, and `is_chosen` that the user named that."""
        reading, rank = table.reading, rank_in(texts)
        columns = [n for n, heading in enumerate(table.headings) if gives_load_size(heading)]
        columns.sort(key=lambda n: not table.headings[n].roles)
        if columns and rank <= Rank.CARRIERS and not table.headings[columns[0]].roles:
            # Boxes are no loads beside "Boxes per pallet".
            found = _PER_LOAD.search(spaced(table.headings[columns[0]].whole))
            columns = columns if found and found["counted"] and found["counted"] in spaced(texts[0]) else []
        usual = reading.choice("per_load") if columns or rank > Rank.CARRIERS else None
        if columns or usual:
            by = shown(table.headings[columns[0]].text) if columns else f"{usual:g}"
            reading.note(f"{table.place}its pieces are divided by {by}, to give loads.")
            return cls(table, columns[0] if columns else None, usual)
        if rank == Rank.PIECES and not is_chosen:
            _ask(table, f"{shown(next(text for text in texts if rank_in([text]) == rank))} counts pieces")
        return None

    def in_row(self, row: int, cells: list[object]) -> float:
        if self.column is None or (self.usual and is_missing(cells[self.column])):
            return self.usual or 1
        place = f"{self.table.place}{cell_name(row, self.column)}: "
        if is_missing(cells[self.column]):
            _ask(self.table, f"{shown(self.table.headings[self.column].text)} has empty cells")
            return 1
        try:
            return fields.number(
                "the pieces in a load", self.table.notation.split(cells[self.column])[0], positive=True
            )
        except InputError as error:
            raise fields.placed(place, error) from None
