"""A table with one row per station: a star's, or the machine list of a plant with flows."""

import re
from collections.abc import Collection
from dataclasses import replace

from lpagv.errors import InputError, LimitError, listed, near_match, shown
from lpagv.plant import fields
from lpagv.plant.parts import TIMES, Place, Station, check_names
from lpagv.plant.schema import keys_of
from lpagv.readers.keys import Record
from lpagv.readers.tables.cells import (
    column_letters,
    folded,
    is_blank,
    is_error_value,
    is_figure,
    is_nothing,
    is_word,
    text_of,
)
from lpagv.readers.tables.filters import kept_rows, rows_where
from lpagv.readers.tables.grid import MergedCounts
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in
from lpagv.readers.tables.records import SHAPES, Records
from lpagv.readers.tables.sheet import SheetTable, two_columns
from lpagv.readers.tables.sources import note_source

REQUIRED = (*TIMES, "buffer")
_TIME_STEMS = [time.removesuffix("_time") for time in TIMES]
_COLUMNS = (*keys_of(Station), *SHAPES, "availability")
_OF_A_PLACE = {key.replace("_", ""): key for key in keys_of(Place) if key != "name"}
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
    "|te|(?:takt|zyklus|bearbeitungs|prozess|stück|lauf)?zeit|サイクルタイム|(?:加工|処理|作業)?時間",
    **{
        f"processing_{shape}": "(?:cycle|process)(?:time)?"
        f"(?:{'|'.join(w for w, s in _SHAPE_WORDS.items() if s == shape)})"
        for shape in ("sd", "cv")
    },
    "machines": "quantity|qty|count|number|units|servers|anzahl(?:maschinen)?|台数|数量"
    "|(?:n|num|number|no|parallel)(?:of)?machines|machine(?:count|qty|quantity)",
    "mtbf": "mttf|meantime(?:betweenfailures?|tofailure)|平均故障間隔",
    "availability": "(?:machine|technical|technische)?(?:availability|uptime|verfügbarkeit)|oee|稼働率|可動率",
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


def is_places(headings: list[Heading]) -> bool:
    keys = {heading.key for heading in headings}
    return (
        "place" in keys
        and not keys.isdisjoint(_OF_A_PLACE)
        and "processing_time" not in map(column_of, headings)
    )


def read_places(table: SheetTable) -> dict[str, Record]:
    """The keys of each, by its name."""
    name = next(n for n, heading in enumerate(table.headings) if heading.key == "place")
    columns = {
        _OF_A_PLACE[heading.key]: n for n, heading in enumerate(table.headings) if heading.key in _OF_A_PLACE
    }
    _tell_of_unread(table, {name, *columns.values()}, _OF_A_PLACE.values())
    note_source("places", table, {"name": name} | columns)
    records = Records(table, columns)
    places = [
        (table.name_at(row, name, cells[name]), records.record(row, cells, {})) for row, cells in table.rows
    ]
    records.settle()
    with fields.located(table.place):
        check_names((place for place, _ in places), "place")
    return dict(places)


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
        is_serial = heading.key == "number" and name_column is not None and number < name_column
        return not (is_text or is_serial or period_in(heading.whole))
    return True


def _with_unit_alone(heading: Heading, column: str | None) -> Heading:
    """Without the "SD" of a header such as "Cycle time (SD, s)"."""
    if column in SHAPES and column_of(heading._replace(note="")) in TIMES:
        return heading._replace(note=_shape_in_note(heading)[1])
    return heading


def _tell_of_unread(table: SheetTable, read: Collection[int], known: Collection[str]) -> None:
    """`known` are the keys that no column has yet. A header that is nearly one of them is a slip."""
    keys = {key.replace("_", ""): key for key in known}
    for number, heading in enumerate(table.headings):
        if number in read or not table.sample(number):
            continue
        label = shown(heading.text) if heading.text else column_letters(number)
        near = keys.get(near_match(heading.key, keys) or "") if heading.key not in keys else None
        if heading.key in _SHAPE_WORDS and f"processing_{_SHAPE_WORDS[heading.key]}" in known:
            near = f"processing_{_SHAPE_WORDS[heading.key]}"
        if near and any(map(is_figure, table.sample(number))):
            table.doubt(
                f"the column {label} is not known. Did you mean {shown(near)}? Correct or delete it, or pass "
                f"--column {near}={label}.",
                f"columns.{near}",
                [heading.text],
                old=f"the column {label} of {table.sheet.path.name} is not read",
            )
        else:
            table.leave_out(number)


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
    """Simulation packages call the number of parallel machines a station's capacity. Others mean its buffer."""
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
            if "buffer" not in found and any(count and count[1] != "1" for count in counts):
                name = shown(heading.text)
                table.doubt(
                    f"the column {name} may count machines, or places for parts. "
                    f"Pass --column machines={name} or --column buffer={name}.",
                    "columns.machines",
                    [heading.text],
                    old=f"{name} in {table.sheet.path.name} counts machines",
                )
            return [*found[:number], "machines", *found[number + 1 :]]
    return found


def _drop_half_a_breakdown(table: SheetTable, columns: dict[str, int]) -> None:
    given = {key for key in ("mtbf", "mttr", "availability") if key in columns and table.sample(columns[key])}
    if given in ({"mtbf"}, {"mttr"}):
        del columns[key := given.pop()]
        table.doubt(
            f"it has an {key.upper()}, but breakdowns need two of MTBF, MTTR and availability. Add another.",
            "stations.mttr" if key == "mtbf" else "stations.mtbf",
            old=f"the machines of {table.sheet.path.name} never break down",
        )


def find_columns(table: SheetTable, places: Collection[str]) -> tuple[SheetTable, dict[str, int]]:
    """The table with only units left in its headers' notes, and the number of each known column."""
    columns: dict[str, int] = {}
    found, faults = _with_capacity(table, _in_context(table.headings)), fields.Faults()
    name = _name_column(table, found, places)
    for number, column in enumerate(found):
        if (
            column
            and _is_usable(table, number, column, name)
            and columns.setdefault(column, number) != number
        ):
            faults.add_at(
                "", two_columns(table, column, [table.headings[n].text for n in (columns[column], number)])
            )
    unknown = {number for number, column in enumerate(found) if not column}
    _tell_of_unread(table, set(range(len(found))) - unknown, [key for key in _COLUMNS if key not in columns])
    for number in set(range(len(found))) - unknown - set(columns.values()):
        table.remark(f"the column {shown(table.headings[number].text)} is not read.")
    _drop_half_a_breakdown(table, columns)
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
    if any(re.match(r"[\d={]", text_of(cells[columns[key]])) for key in keys):
        return False
    return not any(is_error_value(cells[column]) for column in columns.values())


def _station_rows(
    table: SheetTable, columns: dict[str, int], places: Collection[str]
) -> list[tuple[int, list[object]]]:
    """Without the notes that people put under a table."""
    rows, notes = list(table.distinct_rows(columns.values())), []
    while rows and _is_note(table, columns, rows[-1][1]):
        if "name" in columns and folded(text_of(rows[-1][1][columns["name"]])) in map(folded, places):
            break
        number, cells = rows.pop()
        first = next(text_of(cell) for cell in cells if not is_blank(cell))
        notes.append(f"{number} ({shown(first)})")
    if notes:
        table.remark(f"these rows are no stations, and are left out: {listed(notes[::-1])}.")
    with fields.located(table.place):
        if len(rows) > _MOST_ROWS:
            raise LimitError(f"it is past the limit of {_MOST_ROWS:,} rows. Keep only what is needed.")
        if not rows:
            raise InputError("there is no station under the header. Add a row for each.")
        fields.check_count("stations", len(rows), fields.MAX_STATIONS)
    # A machine that is hidden, and that a flow names, is still there.
    return kept_rows([table], rows) if has_star_columns(table.headings) else rows_where(table, rows)


def read_stations(table: SheetTable, places: Collection[str]) -> list[Record]:
    """`places` are those that the plant uses. A star's table that is a whole plant gives that its unit of time."""
    reading = table.reading
    table, columns = find_columns(table, places)
    rows = _station_rows(table, columns, places)
    has_names = (not is_blank(cells[columns["name"]]) for _, cells in rows)
    if "name" in columns and not has_star_columns(table.headings) and not any(has_names):
        raise InputError(
            f"{table.place}the column {shown(table.headings[columns['name']].text)} is empty. Name each machine."
        )
    note_source("stations", table, columns, ROLES)
    name, merged = columns.pop("name", None), MergedCounts(table.place, table.merged)
    records = Records(table, columns, REQUIRED if has_star_columns(table.headings) else ())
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
                reading.note(
                    f"{table.place}row {row} has no name, and is read as the station W{len(stations) + 1}."
                )
        if written:
            stations.append(records.record(row, cells, {"name": written}, f"station {shown(written)}, "))
        else:
            stations.append(records.record(row, cells, {}))
    if not places and table.sheet.path == reading.path and not reading.time_unit:
        reading.time_unit = records.own_unit()
    records.settle()
    return stations
