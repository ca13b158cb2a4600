"""The areas that stand for the single places of a log."""

from collections.abc import Callable, Iterable

from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.readers.reading import Reading
from lpagv.readers.tables.cells import folded, is_blank, name_in
from lpagv.readers.tables.files import read_sheets
from lpagv.readers.tables.sources import Citation

AREAS_REMEDY = (
    'Or put its places into areas with --areas FILE: a table with two columns, and rows such as "R01-*,R01".'
)
_INSIDE = " (inside)"


def inside(area: str) -> str:
    """Where a load ends that stays in its area. It takes an AGV all the same, so this is a place beside the area."""
    return area + _INSIDE


def inner_places(places: Iterable[str]) -> dict[str, str]:
    """Each with its area."""
    return {name: name.removesuffix(_INSIDE) for name in places if name.endswith(_INSIDE)}


def _areas_by_place(reading: Reading, name: str) -> dict[str, str]:
    """A header needs no care, as it names no place of the log."""
    file = reading.file(name)
    sheets = [sheet for sheet in read_sheets(file, reading) if sheet.rows]
    sheets = [sheet for sheet in sheets if folded(sheet.title) == "areas"] or sheets
    if len(sheets) != 1:
        raise InputError(f'{file}: the areas must be on its only sheet, or on one called "Areas".')
    areas: dict[str, str] = {}
    for number, row in enumerate(sheets[0].rows, 1):
        with fields.located(f"{sheets[0].place}row {number}: "):
            place, area, *others = [name_in(cell) for cell in row if not is_blank(cell)] + ["", ""]
            if any(others):
                raise InputError("it has more than a place and its area. Keep those two columns.")
            if area and folded(areas.setdefault(folded(place), area)) != folded(area):
                raise InputError(f"{shown(place)} has another area above. Keep one.")
    reading.sources.append(Citation("areas", file, "list", sheets[0].title or None))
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
