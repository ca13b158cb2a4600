"""The sheets and columns that the user chooses, by options or by a scenario's keys."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, shown, suggest, warn
from lpagv.plant import fields
from lpagv.readers.charts import lists
from lpagv.readers.demand import log_columns
from lpagv.readers.options import Reading
from lpagv.readers.stations import routing, table
from lpagv.readers.tables.cells import folded, is_blank, is_figure, is_word, text_of
from lpagv.readers.tables.headings import Heading, columns_named
from lpagv.readers.tables.sheet import HEADER_ROWS, Sheet
from lpagv.readers.tables.sources import SAMPLES, TRIPS, Citation

KEYS = ("sheet", "columns")  # at the top of a scenario. The third is sheet under [travel].
_ROLES = tuple(dict.fromkeys((*lists.ROLES, *log_columns.ROLES, *routing.ROLES, *table.ROLES)))
_MOST_HEADERS = 1000  # rows of a sheet that are searched for one


def _name(what: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or is_blank(value):
        raise InputError(f'{what} must be a name in quotes, such as "Trips", not {shown(value)}.')
    return text_of(value)


def _sheet_name(what: str, value: object) -> str | None:
    return None if value is None else _name(what, value)


def _headers_by_role(given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError('columns must give each role its header, such as { loads = "Trips" }.')
    headers = {}
    for word, header in given.items():
        role = re.sub(r"[ -]+", "_", str(word).strip().casefold())
        if role not in _ROLES:
            raise InputError(
                f"a column cannot have the role {shown(word)}. Choose from: {', '.join(_ROLES)}."
            )
        headers[role] = _name(f"the column for {role}", header)
    return headers


def _possible_headers(sheet: Sheet) -> list[list[Heading]]:
    """The first rows, and later ones that follow a gap or have no figures."""
    tops = (
        top
        for top, row in enumerate(sheet.rows)
        if row and (top < HEADER_ROWS or not sheet.rows[top - 1] or not any(map(is_figure, row)))
    )
    return [sheet.headings_at(top) for top in islice(tops, _MOST_HEADERS)]


def _likely_headers(sheet: Sheet) -> list[str]:
    """To offer the user: the first row of several words."""
    rows = (top for top, row in enumerate(sheet.rows[:HEADER_ROWS]) if sum(map(is_word, row)) > 1)
    top = next(rows, None)
    return [] if top is None else [heading.text for heading in sheet.headings_at(top) if heading.text]


@dataclass(frozen=True)
class Choices:
    sheet: str | None = None
    travel_sheet: str | None = None
    columns: dict[str, str] = field(default_factory=dict)  # the header, by role

    @classmethod
    def of_options(cls, reading: Reading) -> "Choices":
        return cls(
            _sheet_name("--sheet", reading.sheet),
            _sheet_name("--travel-sheet", reading.travel_sheet),
            _headers_by_role(reading.columns or {}),
        )

    @classmethod
    def of_keys(cls, document: Mapping[str, Any]) -> "Choices":
        travel = document.get("travel")
        return cls(
            _sheet_name("sheet", document.get("sheet")),
            _sheet_name("travel: sheet", travel.get("sheet") if isinstance(travel, dict) else None),
            _headers_by_role(document.get("columns", {})),
        )

    def over(self, other: "Choices") -> "Choices":
        return Choices(
            self.sheet or other.sheet, self.travel_sheet or other.travel_sheet, other.columns | self.columns
        )

    def check_headers_exist(self, sheets: Sequence[Sheet]) -> None:
        if not self.columns or not sheets:
            return
        rows = [headings for sheet in sheets for headings in _possible_headers(sheet)]
        for role, header in self.columns.items():
            if not any(columns_named(headings, header) for headings in rows):
                files = " and ".join(dict.fromkeys(str(sheet.path) for sheet in sheets))
                known = [shown(text) for sheet in sheets for text in _likely_headers(sheet)]
                remedy = suggest("", known) if known else "Add a header row."
                raise InputError(f"{files}: there is no column {shown(header)} for the role {role}. {remedy}")

    def followed(self, sources: Collection[Citation]) -> set[str]:
        """The choices that found a use, named as in `Reading.used`."""
        used = {f"column {role}" for source in sources for role in source.chosen_roles}
        for source in sources:
            key, title = (
                ("travel_sheet", self.travel_sheet) if source.what == TRIPS else ("sheet", self.sheet)
            )
            if title and source.what != SAMPLES and folded(text_of(source.sheet or "")) == folded(title):
                used.add(key)
        return used

    def warn_unused(self, used: Collection[str], place: str, *, as_keys: bool = False) -> None:
        if self.sheet and "sheet" not in used:
            name, other = ("sheet", "sheet under [travel]") if as_keys else ("--sheet", "--travel-sheet")
            warn(
                f"{place}{name} has no effect: no loads, routing or stations are read from a sheet "
                f"{shown(self.sheet)}. For the trips, there is {other}."
            )
        if self.travel_sheet and "travel_sheet" not in used:
            name = "sheet under [travel]" if as_keys else "--travel-sheet"
            warn(f"{place}{name} has no effect: the trips are not read from a workbook.")
        for role, header in self.columns.items():
            if f"column {role}" not in used:
                name = f"{role} under [columns]" if as_keys else f"--column {role}"
                warn(
                    f"{place}{name} has no effect: no table that is read takes its {role} from {shown(header)}."
                )


def choices_in_keys(document: Mapping[str, Any], file: Path) -> Choices:
    with fields.located(f"{file}: "):
        return Choices.of_keys(document)


def not_overruled(keys: Choices, reading: Reading, options: Choices) -> Choices:
    """An option replaces its key. And the sheet of a file goes when an option replaces that file."""
    return Choices(
        None if options.sheet or reading.products else keys.sheet,
        None if options.travel_sheet or reading.travel else keys.travel_sheet,
        {role: header for role, header in keys.columns.items() if role not in options.columns},
    )
