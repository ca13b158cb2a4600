"""What a look at an xlsx file's bytes shows: its size, and what openpyxl leaves out when it streams a sheet."""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field

from defusedxml.ElementTree import fromstring

from lpagv.errors import LimitError, shown
from lpagv.readers.tables.cells import column_number
from lpagv.readers.tables.limits import MOST_COLUMNS, FileLimits, check_sheet_count
from lpagv.readers.tables.merges import Merge
from lpagv.readers.tables.workbooks.archive import chunks_of, read_part
from lpagv.readers.tables.workbooks.grid import Grid

_ROOT = re.compile(rb"<(\w+:|)worksheet\b")
_ROW_NUMBER = re.compile(rb"""[^>]*?\sr=["'](\d+)""")
_HIDDEN = re.compile(rb"""\shidden=["'](?:1|true)""")
_RANGE = re.compile(rb"""mergeCell\s[^>]*?ref=["']\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)""")
_COLUMN_END = re.compile(rb"""\s(?:min|max)=["'](\d+)""")
_FILLED_PAST_Z = re.compile(rb""" r="([A-Z]{2,3})\d+"[^>/]*>(?!</)""")
_SHEET_ENTRY = re.compile(rb"<(?:\w+:)?sheet\s")
_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")
_SURROGATES = range(0xD800, 0xE000)


def unescaped(text: str) -> str:
    """Office writes a character that XML cannot hold by its code: _x000D_ is a carriage return."""

    def character(escape: re.Match[str]) -> str:
        code = int(escape[1], 16)
        return escape[0] if code in _SURROGATES else chr(code)

    return _ESCAPED.sub(character, text) if "_x" in text else text


@dataclass
class Survey:
    workbook: bytes  # the part that lists the sheets
    grids: list[Grid] = field(default_factory=list)  # without their rows
    has_formulas: bool = False
    has_escaped_underscores: bool = False


def _targets(archive: zipfile.ZipFile, source: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that `source` refers to, by the reference's id."""
    folder, name = posixpath.split(source)
    targets = {}
    for link in fromstring(read_part(archive, posixpath.join(folder, "_rels", f"{name}.rels"))):
        part = posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/")
        targets[link.get("Id")] = (link.get("Type").rpartition("/")[2], part)
    return targets


def _tag_prefix(archive: zipfile.ZipFile, part: str) -> bytes:
    root = _ROOT.search(next(chunks_of(archive, part)))
    return root[1] if root else b""


def _last_filled_row(archive: zipfile.ZipFile, part: str, limits: FileLimits) -> int:
    """It stops at the first that is past the limit. Rows that are only formatted do not count."""
    prefix = _tag_prefix(archive, part)
    row_tag = b"<%brow" % prefix

    def row_at(chunk: bytes, end: int, row_before: int) -> int:
        start = chunk.rfind(row_tag, 0, end)
        stated = _ROW_NUMBER.match(chunk, start) if start >= 0 else None
        return int(stated[1]) if stated else row_before + chunk.count(row_tag, 0, end)

    row = last_filled = 0
    for chunk in chunks_of(archive, part):
        last_value = chunk.rfind(b"</%bv>" % prefix)
        last_value = max(last_value, chunk.rfind(b"</%bis>" % prefix, max(last_value, 0)))
        if last_value >= 0:
            last_filled = row_at(chunk, last_value, row)
            limits.check_row(last_filled)
        row = row_at(chunk, len(chunk), row)
    return last_filled


def _note_looks(archive: zipfile.ZipFile, part: str, grid: Grid, survey: Survey) -> None:
    """The merged cells, the hidden rows and columns, and whether there are formulas."""
    prefix = _tag_prefix(archive, part)
    row = 0
    for chunk in chunks_of(archive, part):
        survey.has_formulas |= bool(re.search(rb"<%bf[ />]" % prefix, chunk))
        for attributes in re.findall(rb"<%brow\b([^>]*)" % prefix, chunk):
            stated = _ROW_NUMBER.match(attributes)
            row = int(stated[1]) if stated else row + 1
            if _HIDDEN.search(attributes):
                grid.hidden_rows.add(row)
        for attributes in filter(_HIDDEN.search, re.findall(rb"<%bcol\b([^>]*)" % prefix, chunk)):
            ends = list(map(int, _COLUMN_END.findall(attributes)))
            grid.hidden_columns.update(range(min(ends) - 1, min(max(ends), MOST_COLUMNS)))
        grid.merges += (
            Merge(int(top), column_number(left.decode()), int(bottom), column_number(right.decode()))
            for left, top, right, bottom in _RANGE.findall(chunk)
        )


def _check_size(archive: zipfile.ZipFile, part: str, limits: FileLimits) -> None:
    rows = _last_filled_row(archive, part, limits)
    for chunk in chunks_of(archive, part):
        for letters in set(_FILLED_PAST_Z.findall(chunk)):
            columns = column_number(letters.decode()) + 1
            limits.check_cells(columns, columns * rows)


def survey_of(archive: zipfile.ZipFile, limits: FileLimits) -> Survey:
    """It refuses a workbook that is past the limits."""
    names = set(archive.namelist())
    main_part = "xl/workbook.xml"
    if main_part not in names:
        main_part = dict(_targets(archive, "").values())["officeDocument"]
    survey = Survey(read_part(archive, main_part))
    check_sheet_count(len(_SHEET_ENTRY.findall(survey.workbook)))
    targets = _targets(archive, main_part)
    visible: list[tuple[str, Grid]] = []
    for entry in fromstring(survey.workbook).iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in entry.items() if key.endswith("}id")), "")
        kind, part = targets.get(link, ("", ""))
        if kind == "worksheet" and part in names:
            grid = Grid(unescaped(entry.get("name")), is_hidden=entry.get("state", "visible") != "visible")
            survey.grids.append(grid)
            if not grid.is_hidden:
                visible.append((part, grid))
    for part, grid in visible:
        try:
            _check_size(archive, part, limits)
        except LimitError as error:
            raise LimitError(f"sheet {shown(grid.title)}: {error}") from None
    for part, grid in visible:
        _note_looks(archive, part, grid, survey)
    # This also proves the stated size of each other part, before openpyxl unpacks it in one go.
    for part in names - {part for part, _ in visible}:
        for chunk in chunks_of(archive, part):
            survey.has_escaped_underscores |= b"x005F_" in chunk
    return survey
