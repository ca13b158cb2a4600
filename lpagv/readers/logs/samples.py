"""Measured times: one column of a log, or its ends less its starts."""

import datetime
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, listed, shown, suggest, warn
from lpagv.plant import fields, units
from lpagv.readers.keys import needs_time_unit
from lpagv.readers.logs.stamps import SERIAL_DATES, Stamp, durations, is_packed, stamp
from lpagv.readers.reading import Reading
from lpagv.readers.tables.cells import cell_name, is_blank, is_missing, text_of, time_unit_of
from lpagv.readers.tables.faults import CellFaults
from lpagv.readers.tables.files import check_sheets_exist, is_titled, read_sheets
from lpagv.readers.tables.filters import rows_with, without_hidden
from lpagv.readers.tables.grid import NumberedRow
from lpagv.readers.tables.headings import Heading, columns_named
from lpagv.readers.tables.sheet import HEADER_ROWS, SAMPLE_ROWS, Sheet, SheetTable
from lpagv.readers.tables.sources import SAMPLES, note_source

_WHEN = (
    "(?:actual|job|cycle|process|operation|op|date|time|stamp|ts|at|utc|"
    "zeit|punkt|datum|uhrzeit|日時|時刻|時間|日)*"
)
ENDS = {
    "start": f"{_WHEN}(?:start(?:ed)?|beginn?|anfang|von|開始){_WHEN}",
    "end": f"{_WHEN}(?:end(?:ed?)?|finish(?:ed)?|stop(?:ped)?|complet(?:ed?|ion)|bis|終了|完了){_WHEN}",
}
_DURATION = re.compile(
    r"duration|elapsed|cycle|process|run|repair|takt|dauer|zyklus|bearbeit|所要|加工|サイクル"
)
_MOMENT = re.compile(r"stamp$|ofday|uhrzeit|zeitpunkt|時刻|日時")
_DATED_OR_MARKED = re.compile(r"\d[-/.年]\d+[-/.月]\d.*\d[:時]\d|[^\W\d].*\d:\d\d|\d:\d\d.*[^\W\d]")
_CLOCK = re.compile(r"\d\d?(?::\d\d){1,2}(?:[.,]\d+)?")
_DAWN = 5 * units.SECONDS["h"]
_MOSTLY = 0.75

_MOST_FAULTS = 10
_Rows = list[tuple[int, list[object]]]
_UNIT_BY_DIGITS = {10: "s", 13: "ms"}  # of a time since 1970


def _is_moment(cell: object) -> bool:
    """A time with a date, or with a mark such as PM."""
    if isinstance(cell, str) and _DATED_OR_MARKED.search(cell):
        with suppress(InputError):
            return bool(stamp(cell, "")) and not re.search(r"(?i)\d\d ?h(rs?)?$", cell)
    return isinstance(cell, datetime.datetime) and cell.time() != datetime.time()


def _clock_seconds(table: SheetTable, cell: object, note: str) -> float | None:
    """None where it is not written like a time of day."""
    if not isinstance(cell, datetime.timedelta) and not _CLOCK.fullmatch(text_of(cell)):
        return None
    with suppress(InputError):
        return table.notation.time(cell, note or "h:mm")[0]
    return None


def _are_in_order(seconds: list[float]) -> bool:
    """Mostly, as a log may run over midnight."""
    rises = [later > earlier for earlier, later in pairwise(seconds) if later != earlier]
    return bool(rises) and max(sum(rises), len(rises) - sum(rises)) >= _MOSTLY * len(rises)


def _seem_times_of_day(table: SheetTable, heading: Heading, cells: list[object]) -> bool:
    """These follow one another, or lie in the working day. Measured times seldom do either."""
    seconds = [time for cell in cells if (time := _clock_seconds(table, cell, heading.note)) is not None]
    if len(seconds) < len(cells) or max(seconds) >= units.SECONDS["d"]:
        return False
    if _MOMENT.search(heading.key) or any(re.fullmatch(words, heading.key) for words in ENDS.values()):
        return _are_in_order(seconds) or max(seconds) >= _DAWN
    if _DURATION.search(heading.key):
        return False
    return min(seconds) >= _DAWN or (_are_in_order(seconds) and max(seconds) >= units.SECONDS["h"])


def check_are_durations(
    table: SheetTable, rows: list[NumberedRow], number: int, keys: Mapping[str, Any]
) -> None:
    heading, cells = table.headings[number], [cells[number] for _, cells in rows[:SAMPLE_ROWS]]
    if not cells:
        return
    if all(map(_is_moment, cells)):
        remedy = ""
    elif "unit" not in keys and _seem_times_of_day(table, heading, cells):
        remedy = ' If they are durations, head the column "Duration".'
    else:
        return
    raise InputError(
        f"{table.place}the column {shown(heading.text)} holds times of day, which do not say how long a job took. "
        f"Give each row its start and its end, or add a column of durations and name it with column.{remedy}"
    )


def are_serial_dates(table: SheetTable, start: int, end: int) -> bool:
    """What is left of dates whose cells lost their format."""
    if table.headings[start].note:
        return False
    try:
        days = [table.notation.number(cell) for column in (start, end) for cell in table.sample(column)]
    except InputError:
        return False
    has_fine_fractions = any(round(day, 2) != day for day in days)
    return has_fine_fractions and all(int(day) in SERIAL_DATES for day in days if math.isfinite(day))


def _columns(headings: list[Heading], keys: Mapping[str, Any]) -> list[list[int]]:
    """The column of the times, or those of the starts and the ends, each of which may have its date apart."""
    if "column" in keys:
        return [columns_named(headings, keys["column"])]
    return [
        columns_named(headings, keys[key])
        if key in keys
        else [n for n, h in enumerate(headings) if re.fullmatch(words, h.key)]
        for key, words in ENDS.items()
    ]


def _missing_column(path: Path, sheets: list[Sheet], wanted: str | None) -> InputError:
    cells = (cell for sheet in sheets for row in sheet.rows[:HEADER_ROWS] for cell in row)
    known = [text for cell in cells if isinstance(cell, str) and (text := text_of(cell))[:1].isalpha()]
    problem = (
        f"there is no column {shown(wanted)}"
        if wanted
        else "column must name the durations, or start and end the two times that they lie between"
    )
    return InputError(f"{path}: {problem}. {suggest(wanted or '', known) if known else 'Add a header row.'}")


def _sheets(path: Path, title: object, reading: Reading) -> list[Sheet]:
    sheets = read_sheets(path, reading)
    if title is None:
        return sheets
    check_sheets_exist(sheets, [text_of(title)], "samples.sheet")
    if not (chosen := [sheet for sheet in sheets if is_titled(sheet, [text_of(title)])]):
        warn(f"{path}: sheet has no effect: this is no workbook.")
    return chosen or sheets


def _check_distinct(table: SheetTable, columns: list[list[int]]) -> None:
    """A start or an end may have two columns, for its date and its time, also under one merged header."""
    merges = table.sheet.grid.merges_by_top.get(table.header_row or 0, [])
    for numbers in columns:
        is_merged = len(columns) > 1 and any([merge.left, merge.right] == numbers for merge in merges)
        are_alike = len({table.headings[n].key for n in numbers}) < len(numbers)
        if len(numbers) > 2 or (are_alike and not is_merged):
            raise InputError(
                f"{table.place}several columns are like {shown(table.headings[numbers[0]].text)}. Rename one."
            )


def _ask_of_other_sheets(table: SheetTable, sheets: list[Sheet]) -> None:
    header = [heading.text for heading in table.headings if heading.text]

    def has_header(sheet: Sheet) -> bool:
        return any(
            [Heading.of(cell).text for cell in row if not is_blank(cell)] == header
            for row in sheet.rows[:HEADER_ROWS]
        )

    if (
        len(
            titles := [
                sheet.title for sheet in sheets if sheet.title == table.sheet.title or has_header(sheet)
            ]
        )
        > 1
    ):
        table.reading.ask(
            f"{table.sheet.path}: the sheets {listed(list(map(shown, titles)))} have the same columns. "
            f"Choose one, with a key such as sheet = {shown(titles[-1])} beside samples.",
            "samples.sheet",
            titles,
            old=f"only the sheet {shown(table.sheet.title)} of {table.sheet.path.name} is read",
        )


def _only_column(sheets: list[Sheet], where: Mapping[str, Any]) -> tuple[SheetTable, list[list[int]]] | None:
    """Of a log with just one column beside those that pick its rows."""
    width = 1 + len(where)

    def is_header(headings: list[Heading]) -> bool:
        return sum(bool(heading.text) for heading in headings) == width

    for sheet in sheets:
        if any(sum(not is_blank(cell) for cell in row) > width for row in sheet.rows[:HEADER_ROWS]):
            break
        if table := sheet.table(is_header, log=True):
            picking = [number for key in where for number in columns_named(table.headings, key)]
            number = next(n for n, heading in enumerate(table.headings) if heading.text and n not in picking)
            if not any(map(str.isalpha, table.headings[number].text)):
                raise InputError(f'{table.place}there is no header. Add a first row, such as "seconds".')
            return table, [[number]]
    return None


def _find(path: Path, sheets: list[Sheet], keys: Mapping[str, Any]) -> tuple[SheetTable, list[list[int]]]:
    named = [keys[key] for key in ("column", *ENDS) if key in keys]
    for sheet in sheets:
        if table := sheet.table(lambda headings: all(_columns(headings, keys)), log=True):
            columns = _columns(table.headings, keys)
            _check_distinct(table, columns)
            return table, columns
    if not named and (found := _only_column(sheets, keys.get("where", {}))):
        return found
    headings = [Heading.of(cell) for sheet in sheets for row in sheet.rows[:HEADER_ROWS] for cell in row]
    raise _missing_column(
        path, sheets, next((name for name in named if not columns_named(headings, name)), None)
    )


def _between_figures(
    table: SheetTable, rows: _Rows, start: int, end: int, unit: str | None, time_unit: str | None
) -> list[float]:
    """Starts and ends on a simulation's clock, since 1970, or as a spreadsheet's dates."""
    first = text_of(rows[0][1][start])
    unit = unit or _UNIT_BY_DIGITS.get(len(re.split(r"\D", first)[0]))
    if not unit and are_serial_dates(table, start, end):
        table.reading.note(
            f"{table.place}figures such as {first} are a spreadsheet's dates, which count days."
        )
        unit = "d"
    starts, ends = _amounts(table, rows, start, unit, time_unit), _amounts(table, rows, end, unit, time_unit)
    times = [ended - started for started, ended in zip(starts, ends, strict=True)]
    if early := [row for (row, _), time in zip(rows, times, strict=True) if time < 0]:
        raise InputError(
            f"{table.place}{cell_name(early[0], end)}: it ends before it starts. Correct that row."
        )
    return times


def _picked(table: SheetTable, columns: list[list[int]], where: Mapping[str, Any]) -> _Rows:
    picking = [number for column in where for number in columns_named(table.headings, column)]
    rows = table.distinct_rows([*picking, *(number for numbers in columns for number in numbers)])
    for column, wanted in where.items():
        if not (numbers := columns_named(table.headings, column)):
            known = [heading.text for heading in table.headings if heading.text]
            raise InputError(f"{table.place}there is no column {shown(column)}. {suggest(column, known)}")
        rows = rows_with(table, rows, numbers[0], wanted if isinstance(wanted, list) else [wanted])
    return without_hidden([table], rows, picking)


def _amounts(
    table: SheetTable, rows: _Rows, number: int, unit: str | None, time_unit: str | None
) -> list[float]:
    """In seconds. A figure's unit is its cell's, else `unit`, else its header's, else the plant's `time_unit`."""
    heading, faults, times = table.headings[number], CellFaults(), []
    with faults.at(f"{table.place}column {shown(heading.text)}: "):
        in_header = units.find_unit(heading.text) or units.find_unit(heading.note)
        if unit and in_header not in (unit, None):
            warn(f"{table.place}the header says {in_header}, but the times are read in {unit}, as unit says.")
        unit = unit or in_header or time_unit_of(heading.note)
    for row, cells in rows:
        try:
            value, in_cell = table.notation.time(cells[number], heading.note)
            if (in_cell := in_cell or unit) and not time_unit:
                raise needs_time_unit("the times have a unit")
            times.append(fields.number("a time", value, least=0) * units.SECONDS[in_cell or time_unit or "s"])
        except InputError as error:
            faults.add_at(f"{table.place}{cell_name(row, number)}: ", error)
            if len(faults.messages) >= _MOST_FAULTS:
                break
    faults.raise_any()
    return times


def _stamp(table: SheetTable, row: int, cells: list[object], numbers: list[int]) -> Stamp:
    cell = cells[numbers[0]]
    if len(numbers) > 1:  # a workbook's date ends in midnight
        texts = [str(cells[n]) for n in numbers]
        cell = " ".join(re.sub(r"(?<=\d{4}-\d\d-\d\d) 00:00:00$", "", text) for text in texts)
    return stamp(cell, f"{table.place}{cell_name(row, numbers[-1])}: ")


def _spans(
    table: SheetTable, rows: _Rows, columns: list[list[int]], keys: Mapping[str, Any], time_unit: str | None
) -> list[float]:
    (start, *_), (end, *_) = columns
    first = rows[0][1][start]
    if len(columns[0]) == 1 and re.fullmatch(r"[\d.,]+ ?[^\W\d]*", text_of(first)) and not is_packed(first):
        return _between_figures(table, rows, start, end, keys.get("unit"), time_unit)
    if not time_unit:
        raise needs_time_unit(f"{table.place}the times have a unit")
    spans = [(_stamp(table, *row, columns[0]), _stamp(table, *row, columns[1])) for row in rows]
    texts = (str(cells[start]) for _, cells in table.rows)
    dates = {found[0] for text in texts if (found := re.match(r"\d+[-/.]\d+[-/.]\d+", text))}
    times = durations(spans, sorted(dates), keys.get("date_order") or table.reading.choice("date_order"))
    for (began, ended), seconds in zip(spans, times, strict=True):
        if (
            seconds > units.SECONDS["d"] / 2
            and ended.seconds < began.seconds
            and not (began.date and ended.date)
        ):
            table.reading.ask(
                f"{ended.place}it is before its start, or {seconds / units.SECONDS['h']:.3g} h later, across midnight. "
                "Correct that row, or add the dates.",
                "samples.end",
                old=f"an end before its start in {table.sheet.path.name} is on the next day",
            )
            break
    return times


def _is_gap(cell: object) -> bool:
    """#N/A is how a spreadsheet says that a time was not measured, and NaT how pandas does."""
    return is_missing(cell) or cell in ("#N/A", "#n/a", "NaT")


def read_samples(path: Path, keys: Mapping[str, Any], time_unit: str | None, reading: Reading) -> list[float]:
    """In seconds. `keys` are those beside `samples`, checked."""
    sheets = _sheets(path, keys.get("sheet"), reading)
    table, columns = _find(path, sheets, keys)
    _ask_of_other_sheets(table, sheets)
    picked, name = _picked(table, columns, keys.get("where", {})), shown(table.headings[columns[-1][0]].text)
    roles = ("time",) if len(columns) == 1 else tuple(ENDS)
    note_source(SAMPLES, table, {role: numbers[-1] for role, numbers in zip(roles, columns, strict=True)})
    rows = [row for row in picked if not any(_is_gap(row[1][n]) for numbers in columns for n in numbers)]
    if len(columns) == 1:
        check_are_durations(table, rows, columns[0][0], keys)
        times = _amounts(table, rows, columns[0][0], keys.get("unit"), time_unit)
    else:
        times = _spans(table, rows, columns, keys, time_unit) if rows else []
    kept = [time for time in times if time]
    if len(kept) < 2:
        raise InputError(f"{table.place}the column {name} needs at least 2 times above 0, not {len(kept)}.")
    for count, what in ((len(picked) - len(rows), "blank"), (len(times) - len(kept), "zero")):
        if count:
            reading.note(
                f"{table.place}{count:,} {what}{' is' if count == 1 else 's are'} left out of the times in {name}."
            )
    return kept
