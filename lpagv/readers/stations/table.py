"""A table with one row per station: a star's, or the machine list of a plant with flows."""

import re
from collections.abc import Collection
from dataclasses import replace

from lpagv.errors import InputError, LimitError, listed, shown, suggest, warn
from lpagv.plant import fields
from lpagv.plant.parts import TIMES, Station
from lpagv.plant.schema import keys_of
from lpagv.readers.keys import Record
from lpagv.readers.options import Reading
from lpagv.readers.tables.cells import (
    column_letters,
    folded,
    is_blank,
    is_error_value,
    is_nothing,
    is_word,
    text_of,
)
from lpagv.readers.tables.grid import MergedCounts
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in
from lpagv.readers.tables.records import SHAPES, Records
from lpagv.readers.tables.sheet import SheetTable
from lpagv.readers.tables.sources import note_source

REQUIRED = (*TIMES, "buffer")
_TIME_STEMS = [time.removesuffix("_time") for time in TIMES]
_COLUMNS = (*keys_of(Station), *SHAPES)
# Of --column.
ROLES = {column: column for column in _COLUMNS} | {"machine": "name", "time": "processing_time"}
_CAPACITY = ("capacity", "machinecapacity", "kapazität")
_MOST_PARALLEL = 100  # a larger capacity is one of parts or minutes
_STATION_WORDS = (
    *("station", "machine", "workcentre", "workcenter", "workstation", "resource", "equipment", "workcell"),
    *("maschine", "arbeitsplatz", "ressource", "設備", "機械"),
)
# Where several columns could name the stations, the earliest of these does.
_NAMES = (
    "name",
    *(
        word + end
        for end in ("name", "名", "", "id", "no", "nr", "number", "code", "番号")
        for word in _STATION_WORDS
    ),
)
_NAMES = tuple(dict.fromkeys(("name", "stationname", "station", *_NAMES, "id")))
_SHAPE_WORDS = {
    **dict.fromkeys(("sd", "std", "stdev", "stddev", "stdv", "stddeviation", "standarddeviation"), "sd"),
    **dict.fromkeys(
        ("standarddev", "deviation", "sigma", "\u03c3", "standardabweichung", "stabw", "標準偏差"), "sd"
    ),
    **dict.fromkeys(("cv", "coefficientofvariation"), "cv"),
    "phases": "phases",
}
_SPELLINGS = {
    **{column.replace("_", ""): column for column in _COLUMNS},
    **{
        form.format(stem + time, word): f"{stem}_{shape or 'time'}"
        for stem in _TIME_STEMS
        for time in ("", "time")
        for word, shape in (*_SHAPE_WORDS.items(), *dict.fromkeys(("", "mean", "avg", "average")).items())
        for form in ("{0}{1}", "{1}{0}", "{1}of{0}")
    },
    **dict.fromkeys(_NAMES, "name"),
    "buffersize": "buffer",
    "minimumthroughput": "min_throughput",
}
# These count only where no column has a spelling from above.
_USUAL = {
    "processing_time": "(?:ideal|mean|avg|average|standard|std|nominal|target)?"
    "(?:(?:cycle|process|proc|run|operation|op|machining|machine|service|unit)time|cycle|run|ct|time|duration)(?:mean|avg)?"
    "|(?:takt|zyklus|bearbeitungs|prozess|stück|lauf)?zeit|サイクルタイム|(?:加工|処理|作業)?時間",
    **{
        f"processing_{shape}": "(?:cycle|process)(?:time)?"
        f"(?:{'|'.join(w for w, s in _SHAPE_WORDS.items() if s == shape)})"
        for shape in ("sd", "cv")
    },
    "machines": "quantity|qty|count|number|units|servers|anzahl(?:maschinen)?|台数|数量"
    "|(?:n|num|number|no|parallel)(?:of)?machines|machine(?:count|qty|quantity)",
    "mtbf": "mttf|meantime(?:betweenfailures?|tofailure)|平均故障間隔",
    "mttr": "meantimetorepair|(?:mean)?repairtime|reparaturzeit|平均修[理復]時間",
    "buffer": "(?:input)?buffer(?:capacity|size)?|puffer(?:größe|plätze)?|バッファ",
    "output_buffer": "outputbuffer(?:capacity|size)",
    "arrivals": "arrival(?:rate|s)(?:per.*)?",
}

_MOST_ROWS = 10_000
_COUNTS = ("arrivals", "min_throughput")
_MOST_CELLS_OF_A_NOTE = 2


def _shape_in_note(heading: Heading) -> tuple[str, str]:
    """The shape that a note such as "SD, s" names, and the rest of the note."""
    parts = re.split(r"[,;]| in ", heading.note)
    for number, part in enumerate(parts):
        if shape := _SHAPE_WORDS.get(re.sub(r"[\W_]+", "", part.casefold())):
            return shape, " ".join(parts[:number] + parts[number + 1 :]).strip()
    return "", heading.note


def _is_spelt_out(heading: Heading) -> bool:
    """Whether it names its column beyond doubt, or the user does."""
    return heading.key in _SPELLINGS or bool(heading.role_among(ROLES))


def column_of(heading: Heading) -> str | None:
    if chosen := heading.role_among(ROLES):
        return chosen
    usual = (column for column, words in _USUAL.items() if re.fullmatch(words, heading.key))
    column = _SPELLINGS.get(heading.key) or next(usual, None)
    if column in TIMES and (shape := _shape_in_note(heading)[0]):
        return f"{column.removesuffix('_time')}_{shape}"
    return column


def has_star_columns(headings: list[Heading], least: int = 2) -> bool:
    """Whether it is the header of a star's table, with at least that many columns of one."""
    known = {column_of(heading) for heading in headings if _is_spelt_out(heading)}
    return len(known) >= least and bool(known & set(TIMES[1:]))


def is_machine_list(headings: list[Heading]) -> bool:
    """It may have names alone, where a routing sheet gives the times."""
    known = set(_in_context(headings)) - {None}
    names = [
        heading.key for heading in headings if heading.key in _NAMES or heading.role_among(ROLES) == "name"
    ]
    return "name" in known and (
        len(known) > 1 or len(names) > 1 or bool(set(names) - {"name", "id", "station"})
    )


def _without_rivals(headings: list[Heading]) -> list[str | None]:
    """A usual spelling gives way to an exact one, and both to the user's choice."""
    found = [column_of(heading) for heading in headings]
    spelt = {column for heading, column in zip(headings, found, strict=True) if _is_spelt_out(heading)}
    if has_star_columns(headings):  # there, a quantity may as well be one of parts
        spelt.add("machines")
    chosen = {heading.role_among(ROLES) for heading in headings}
    for number, heading in enumerate(headings):
        gives_way = found[number] in chosen or (found[number] in spelt and not _is_spelt_out(heading))
        if gives_way and not heading.role_among(ROLES):
            found[number] = None
    return found


def _in_context(headings: list[Heading]) -> list[str | None]:
    """Each heading's column, where that depends on the others."""
    found = _without_rivals(headings)
    if "name" not in found and not has_star_columns(headings):
        for number, heading in enumerate(headings):
            if heading.key in ("machines", "stations"):
                found[number] = "name"
    for number, (heading, column) in enumerate(zip(headings, found, strict=True)):
        if column in SHAPES and heading.note.casefold().rstrip(".") == "std":
            time = SHAPES[column][0]
            if time not in found:  # then it is the German for hours
                found[number] = time
        elif (
            column is None and heading.key in _SHAPE_WORDS and number and (left := found[number - 1]) in TIMES
        ):
            of_the_left = f"{left.removesuffix('_time')}_{_SHAPE_WORDS[heading.key]}"
            if of_the_left not in found:
                found[number] = of_the_left
    return found


def _is_usable(table: SheetTable, number: int, column: str, name_column: int | None) -> bool:
    """Only one column names the stations, and a "quantity" of words or per period does not count machines."""
    heading = table.headings[number]
    if column == "name":
        return number == name_column
    if column == "machines" and not heading.role_among(ROLES):
        is_text = any(is_word(cells[number]) for _, cells in table.rows[:1])
        return not is_text and not period_in(heading.whole)
    return True


def _with_unit_alone(heading: Heading, column: str | None) -> Heading:
    """Without the "SD" of a header such as "Cycle time (SD, s)"."""
    if column in SHAPES and column_of(heading._replace(note="")) in TIMES:
        return heading._replace(note=_shape_in_note(heading)[1])
    return heading


def _warn_of_ignored(table: SheetTable, number: int, *, is_known: bool) -> None:
    heading = table.headings[number]
    if heading.text or any(not is_blank(cells[number]) for _, cells in table.rows):
        hint = "" if is_known else _hint_for(heading)
        label = shown(heading.text) if heading.text else column_letters(number)
        warn(f"{table.place}the column {label} is ignored.{hint}")


def _missing_in_words(missing: list[str]) -> str:
    verb = "is" if len(missing) == 1 else "are"
    return (
        f"{' and '.join(missing)} {verb} missing among the columns. Add what is missing, or name "
        f"the column that holds it, as in --column {missing[0]}=HEADER."
    )


def _name_column(table: SheetTable, found: list[str | None], places: Collection[str]) -> int | None:
    """The one whose names the plant uses, and else a name before an id."""
    used = set(map(folded, places))

    def rank(number: int) -> tuple[int, int]:
        key, names = table.headings[number].key, {folded(text_of(cells[number])) for _, cells in table.rows}
        return -len(names & used), _NAMES.index(key) if key in _NAMES else len(_NAMES)

    numbers = [number for number, column in enumerate(found) if column == "name"]
    if has_star_columns(table.headings):
        numbers = [number for number in numbers if table.headings[number].key != "id"]
    return min(numbers, key=rank, default=None)


def _with_capacity(table: SheetTable, found: list[str | None]) -> list[str | None]:
    """Simulation packages call the number of parallel machines a station's capacity."""
    if "processing_time" not in found or "machines" in found or has_star_columns(table.headings):
        return found
    for number, heading in enumerate(table.headings):
        if (
            found[number]
            or heading.key not in _CAPACITY
            or heading.note.casefold() not in ("", "machines", "-")
        ):
            continue
        counts = [re.fullmatch(r"(\d{1,9})([.,]0+)?", text_of(cell)) for cell in table.sample(number)]
        if counts and all(count and int(count[1]) <= _MOST_PARALLEL for count in counts):
            warn(
                f"{table.place}the column {shown(heading.text)} is read as the number of machines. If it counts "
                f"places for parts, pass --column buffer={shown(heading.text)}."
            )
            return [*found[:number], "machines", *found[number + 1 :]]
    return found


def _hint_for(heading: Heading) -> str:
    """On a column that is ignored."""
    if shape := _SHAPE_WORDS.get(heading.key):
        return f' Did you mean "processing_{shape}"?'
    if heading.key in _CAPACITY:
        return f" If it counts machines, pass --column machines={shown(heading.text)}."
    nearest = suggest(heading.text.replace(" ", "_"), _COLUMNS)
    return f" {nearest}" if nearest.startswith("Did") else ""


def find_columns(table: SheetTable, places: Collection[str]) -> tuple[SheetTable, dict[str, int]]:
    """The table with only units left in its headers' notes, and the number of each known column."""
    columns: dict[str, int] = {}
    found, faults = _with_capacity(table, _in_context(table.headings)), fields.Faults()
    name = _name_column(table, found, places)
    if ("mtbf" in found) != ("mttr" in found):
        warn(f"{table.place}breakdowns need both MTBF and MTTR, so there are none.")
        found = [None if column in ("mtbf", "mttr") else column for column in found]
    for number, column in enumerate(found):
        if column is None or not _is_usable(table, number, column, name):
            _warn_of_ignored(table, number, is_known=column is not None)
        elif columns.setdefault(column, number) != number:
            faults.add(
                f"{table.place}two columns hold {column}. Keep one of them, or choose it with --column {column}=HEADER."
            )
    headings = list(map(_with_unit_alone, table.headings, found))
    if has_star_columns(headings) and (missing := [column for column in REQUIRED if column not in columns]):
        faults.add(table.place + _missing_in_words(missing))
    faults.raise_any()
    return replace(table, headings=headings), columns


def _is_note(table: SheetTable, columns: dict[str, int], cells: list[object]) -> bool:
    """A few words, and no figure where a station would have one."""
    keys = REQUIRED if has_star_columns(table.headings) else columns.keys() - {"name"}
    if not keys or sum(not is_blank(cell) for cell in cells) > _MOST_CELLS_OF_A_NOTE:
        return False
    if any(re.match(r"[\d=]", text_of(cells[columns[key]])) for key in keys):
        return False
    return not any(is_error_value(cells[column]) for column in columns.values())


def _station_rows(table: SheetTable, columns: dict[str, int]) -> list[tuple[int, list[object]]]:
    """Without the notes that people put under a table."""
    rows, notes = list(table.distinct_rows(columns.values())), []
    while rows and _is_note(table, columns, rows[-1][1]):
        number, cells = rows.pop()
        first = next(text_of(cell) for cell in cells if not is_blank(cell))
        notes.append(f"{number} ({shown(first)})")
    if len(notes) == 1:
        warn(f"{table.place}row {notes[0]} is not a station, and is ignored.")
    elif notes:
        warn(f"{table.place}rows {listed(notes[::-1])} are not stations, and are ignored.")
    with fields.located(table.place):
        if len(rows) > _MOST_ROWS:
            raise LimitError(f"it is past the limit of {_MOST_ROWS:,} rows. Keep only what is needed.")
        if not rows:
            raise InputError("there is no station under the header. Add a row for each.")
        fields.check_count("stations", len(rows), fields.MAX_STATIONS)
    return rows


def read_stations(
    table: SheetTable, reading: Reading, bare_unit: str | None, places: Collection[str] = ()
) -> tuple[list[Record], Records]:
    """The stations, and their reader, which has yet to settle them. `places` are those that the plant uses."""
    table, columns = find_columns(table, places)
    rows = _station_rows(table, columns)
    if "name" in columns and not has_star_columns(table.headings) and not table.sample(columns["name"]):
        raise InputError(
            f"{table.place}the column {shown(table.headings[columns['name']].text)} is empty. Name each machine."
        )
    note_source(reading, "stations", table, columns, ROLES)
    name, merged = columns.pop("name", None), MergedCounts(table.place, table.merged)
    records = Records(
        table, columns, reading, bare_unit, REQUIRED if has_star_columns(table.headings) else ()
    )
    stations: list[Record] = []
    for row, cells in rows:
        for key in columns.keys() & _COUNTS:
            if not is_nothing(cells[columns[key]]):
                merged.is_repeat(row, columns[key], row, key)
        written = ""
        if name is not None:
            with records.faults.at(""):
                written = table.name_at(row, name, cells[name])
            if not written and any(not is_blank(others[name]) for _, others in rows):
                warn(f"{table.place}row {row} has no name, and is read as the station W{len(stations) + 1}.")
        if written:
            stations.append(records.record(row, cells, {"name": written}, f"station {shown(written)}, "))
        else:
            stations.append(records.record(row, cells, {}))
    return stations, records
