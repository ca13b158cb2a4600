"""A list of from-to pairs. Each of its columns of figures is a chart."""

import datetime
import re
from collections.abc import Iterator, Sequence

from lpagv.errors import InputError, shown
from lpagv.formats import FIRST_THAT_ASKS
from lpagv.plant.parts import Flow
from lpagv.plant.schema import keys_of
from lpagv.readers.charts.from_to import FIGURE_ROLES, Chart, Entry, classified, with_title_roles
from lpagv.readers.charts.pieces import gives_load_size
from lpagv.readers.charts.quantity import Rank, is_other_column, kind_of, of_unit, shows_weight_or_cost
from lpagv.readers.tables.cells import cell_name, is_blank, is_figure, is_word, text_of
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in
from lpagv.readers.tables.sheet import SheetTable, two_columns

FLOW_COLUMNS = [key for key in keys_of(Flow) if key not in ("from", "to", "rate")]  # beside the loads
_PLACE_WORD = (
    "(?:place|station|location|loc|node|point|area|zone|dept|department|"
    "machine|workcent(?:er|re)|id|name|ort|地|工程)"
)
_PLACE = f"{_PLACE_WORD}*"
_SPELLINGS = {
    "from": f"{_PLACE}(?:from|origin|source|src|start|pickup|pick|von|quelle?|abhol|"
    f"出発|発|搬送元|移動元|起点|始点){_PLACE}"
    "|load(?:ing)?(?:station|point|location|place)",
    "to": f"{_PLACE}(?:to|destination|dest|dst|target|end|dropoff|drop|sink|nach|ziel|senke|"
    f"到着|着|搬送先|移動先|行き?先|終点){_PLACE}|unload(?:ing)?(?:station|point|location|place)",
    "time": "(?:travel|trip|drive|driving|transit|transport|fahrt?|weg|移動|走行|搬送|所要)?"
    "(?:times?|duration|zeit|dauer|時間|seconds|minutes|)",
    "layout": "layout",
    **{key: key.replace("_", "") for key in FLOW_COLUMNS},
    "priority": "prio(?:rity|rität)?|優先度",
}
# What warehouse systems call the two ends. A list may have these beside its plainer ones, and then they are ignored.
_STORAGE = "(?:storage)?(?:bin|locator|subinventory|position|lagerplatz|platz)"
_STORAGE_SPELLINGS = {
    "from": f"(?:from|origin|source|src|start|pickup|pick|von|quell){_STORAGE}|vlpla",
    "to": f"(?:to|destination|dest|dst|target|goal|end|dropoff|drop|nach|ziel){_STORAGE}|goal|nlpla",
}
ROLES = {role: role for role in ("from", "to", *_SPELLINGS)} | FIGURE_ROLES  # that --column may give
NO_RATE = re.compile(r"(?i)unlimited|all")  # as loads: an endless supply, or all that a station makes
UNNAMED, _STRAY = "figures", "stray"
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b")
_DATE_OR_CLOCK = re.compile(rf"{_DATE.pattern}|\d\d?:\d\d")


def _role(heading: Heading) -> str | None:
    if chosen := heading.role_among(ROLES):
        return chosen
    spelt = (role for role, words in _SPELLINGS.items() if re.fullmatch(words, heading.key))
    role = next(spelt, None) if heading.key else None
    if role not in (None, "time"):
        return role
    if is_other_column(heading.whole) or gives_load_size(heading):
        return _STRAY
    kind = kind_of([heading.whole])
    if kind in ("loads", "distance") or of_unit(heading.text).kind:
        return kind or role
    return role


def header_roles(headings: Sequence[Heading]) -> list[str | None]:
    roles = list(map(_role, headings))
    for role, words in _STORAGE_SPELLINGS.items():
        for number, heading in enumerate(headings):
            if role not in roles and not heading.roles and re.fullmatch(words, heading.key):
                roles[number] = role
    return roles


def is_list(headings: list[Heading]) -> bool:
    return {"from", "to"} <= set(header_roles(headings))


def holds_moments(table: SheetTable, column: int) -> bool:
    cells = table.sample(column)
    return bool(cells) and all(
        isinstance(cell, datetime.date | datetime.timedelta) or _DATE_OR_CLOCK.match(text_of(cell))
        for cell in cells
    )


def _holds_durations(table: SheetTable, column: int) -> bool:
    cells = table.sample(column)
    return all(is_figure(cell) and not isinstance(cell, datetime.date) for cell in cells) and not any(
        _DATE.match(text_of(cell)) for cell in cells
    )


def _only_describes(table: SheetTable, column: int) -> bool:
    """As "Load carrier" does, with a word in every row."""
    cells = table.sample(column)
    are_words = all(
        is_word(cell) and str(cell)[0].isalpha() and not NO_RATE.fullmatch(str(cell).strip())
        for cell in cells
    )
    return bool(cells) and are_words and not period_in(table.headings[column].whole)


def _roles_by_header(table: SheetTable) -> list[str | None]:
    """A role that the user gives a column is no other's. A second "start" or "end" may be a time of day."""
    roles = header_roles(table.headings)
    chosen = {heading.role_among(ROLES) for heading in table.headings}
    for number, heading in enumerate(table.headings):
        if not roles[number] or heading.role_among(ROLES):
            continue
        if roles[number] in FIGURE_ROLES.values() and _only_describes(table, number):
            roles[number] = None
        is_second_end = roles[number] in ("from", "to") and roles.count(roles[number]) > 1
        if roles[number] in chosen or (is_second_end and holds_moments(table, number)):
            roles[number] = None
    return roles


def column_roles(table: SheetTable) -> list[str | None]:
    """Of each column, where that depends on the others or on its cells."""
    roles = _roles_by_header(table)
    unknown = [
        number
        for number, heading in enumerate(table.headings)
        if roles[number] in (None, _STRAY) and heading.text and any(map(is_figure, table.sample(number)))
    ]
    if len(unknown) == 1 and not roles[unknown[0]] and not set(FIGURE_ROLES.values()) & set(roles):
        roles[unknown[0]] = UNNAMED
    for number, role in enumerate(roles):
        if role == "due" and not _holds_durations(table, number):  # but the date by which an order is due
            roles[number] = None
        is_guessed = role in ("loads", UNNAMED) and not table.headings[number].role_among(ROLES)
        if is_guessed and any(map(shows_weight_or_cost, table.sample(number)[:1])):
            roles[number] = _STRAY
    return roles


def _is_shifted(cells: Sequence[object]) -> bool:
    """Whether they look like a whole row, typed too far to the right."""
    filled = [cell for cell in cells if not is_blank(cell)]
    return len(filled) > 2 and all(map(is_word, filled[:2])) and is_figure(filled[2])


def _pairs(
    table: SheetTable, columns: dict[str, int], used: list[int]
) -> list[tuple[str, str, int, list[object]]]:
    start, end = columns["from"], columns["to"]
    origin, without_origin, pairs = "", [], []
    for row, cells in table.distinct_rows(used):
        if is_blank(cells[end]) and not any(is_figure(cells[n]) for n in used if n != start):
            table.name_at(row, start, cells[start])  # which refuses an error value
            if _is_shifted(cells[end + 1 :]):
                cause = f"row {row} has two names and a figure, but not under their headers. Move them there."
                table.doubt(cause, "flows.from", old=f"row {row} of {table.sheet.path.name} is left out")
            continue  # a note
        if is_blank(cells[end]) or (is_blank(cells[start]) and not origin):
            column = end if is_blank(cells[end]) else start
            raise InputError(f"{table.place}{cell_name(row, column)} is empty. Name a place there.")
        if is_blank(cells[start]):
            without_origin.append(row)
        origin = table.name_at(row, start, cells[start]) or origin
        pairs.append((origin, table.name_at(row, end, cells[end]), row, cells))
    if without_origin:
        table.remark(f"rows with no origin, such as row {without_origin[0]}, take that of the row above.")
    return pairs


def _sorted_columns(table: SheetTable) -> tuple[dict[str, int], dict[int, str]]:
    """The number of each role's column, and the role of each column of figures."""
    columns: dict[str, int] = {}
    figures: dict[int, str] = {}
    for number, (heading, role) in enumerate(zip(table.headings, column_roles(table), strict=True)):
        if role in (*FIGURE_ROLES.values(), UNNAMED):
            figures[number] = role
        elif role == "priority" and table.reading.is_old:  # it may count in another way
            table.remark(f"the column {shown(heading.text)} is read only from format {FIRST_THAT_ASKS} on.")
        elif role in _SPELLINGS and role not in columns:
            columns[role] = number
        elif role in ("from", "to", "layout"):
            raise two_columns(table, role, [table.headings[columns[role]].text, heading.text])
        elif heading.text:
            what = "counts only where pieces are the loads" if gives_load_size(heading) else "is not read"
            table.remark(f"the column {shown(heading.text)} {what}.")
    return columns, figures


def in_list(table: SheetTable) -> Iterator[Chart]:
    columns, figures = _sorted_columns(table)
    if len(figures) == 1:
        (column,) = figures
        table = with_title_roles(table, column)
        figures[column] = table.headings[column].role_among(FIGURE_ROLES) or figures[column]
    pairs, fault = [], None
    try:
        pairs = _pairs(table, columns, [*columns.values(), *figures])
    except InputError as error:
        fault = error
    for column, role in figures.items():
        entries = [Entry(origin, end, row, column, cells[column]) for origin, end, row, cells in pairs]
        kind = kind_of(table.captions) if role == UNNAMED else role
        yield classified(
            Chart(table, table.headings[column], column, entries, kind, columns=columns, fault=fault)
        )
    if "share" in columns and "loads" not in figures.values():
        column = columns["share"]
        entries = [Entry(origin, end, row, column, None) for origin, end, row, _ in pairs]
        yield Chart(
            table,
            table.headings[column],
            column,
            entries,
            "loads",
            columns=columns,
            rank=Rank.PLAIN,
            fault=fault,
        )
