"""The areas that stand for the single places of a log."""

import re
from collections.abc import Callable, Iterable

from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.readers.charts.matrix import filled
from lpagv.readers.reading import Reading
from lpagv.readers.tables.cells import cell_at, folded, name_in
from lpagv.readers.tables.files import read_sheets
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import Sheet
from lpagv.readers.tables.sources import Citation

AREAS_REMEDY = (
    'Or put its places into areas with --areas FILE: a table with two columns, and rows such as "R01-*,R01".'
)
_PLACE, _AREA = re.compile("place|bin|location|platz"), re.compile("area|zone|bereich")
_INSIDE = " (inside)"


def inside(area: str) -> str:
    """Where a load ends that stays in its area. It takes an AGV all the same, so this is a place beside the area."""
    return area + _INSIDE


def inner_places(places: Iterable[str]) -> dict[str, str]:
    """Each with its area."""
    return {name: name.removesuffix(_INSIDE) for name in places if name.endswith(_INSIDE)}


def _columns(sheet: Sheet) -> tuple[int, int]:
    """That of the places, and that of the areas."""
    rows = [row for row in sheet.rows if len(filled(row)) > 1]
    columns = sorted({column for row in rows for column in filled(row)})
    headers = {column: Heading.of(cell_at(rows[0], column)).key for column in columns}
    places = [n for n in columns if any(str(cell_at(row, n)).strip().endswith("*") for row in rows)]
    places = places or [n for n in columns if _PLACE.search(headers[n]) and not _AREA.search(headers[n])]
    areas = [n for n in columns if _AREA.search(headers[n]) and n not in places[:1]]
    if len(columns) == 2:
        first = places[0] if places else min(columns, key=lambda n: n in areas)
        return first, sum(columns) - first
    if not places or len(areas) != 1:
        raise InputError(
            f'{sheet.place}the areas need two columns, such as "Place" and "Area". Head them so.'
        )
    return places[0], areas[0]


def _areas_by_place(reading: Reading, name: str) -> dict[str, str]:
    """A header needs no care, as it names no place of the log."""
    file = reading.file(name)
    sheets = [sheet for sheet in read_sheets(file, reading) if sheet.rows]
    sheets = [sheet for sheet in sheets if folded(sheet.title) == "areas"] or sheets
    if len(sheets) != 1:
        raise InputError(f'{file}: the areas must be on its only sheet, or on one called "Areas".')
    rows, areas = sheets[0].rows, dict[str, str]()
    columns = _columns(sheets[0])
    for number, row in enumerate(rows, 1):
        with fields.located(f"{sheets[0].place}row {number}: "):
            place, area = (name_in(cell_at(row, column)) for column in columns)
            if place and area and folded(areas.setdefault(folded(place), area)) != folded(area):
                raise InputError(f"{shown(place)} has another area above. Keep one.")
    reading.cite(Citation("areas", file, "list", sheets[0].title or None))
    return areas


def area_finder(reading: Reading) -> Callable[[str], str]:
    """A place's own row comes first, and then the longest beginning. A place with neither stays as it is."""
    if not (name := reading.choice("areas")):
        return str
    areas = _areas_by_place(reading, name)

    def area_of(place: str) -> str:
        key = folded(place)
        patterns = (key, *(f"{key[:length]}*" for length in range(len(key), -1, -1)))
        return next((areas[pattern] for pattern in patterns if pattern in areas), place)

    return area_of
