"""An xlsx workbook as rows of cells, each meaning what it shows."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, LimitError, LpagvError
from lpagv.plant import units
from lpagv.readers.cells import Formatted, split_at_per
from lpagv.readers.text import MEGABYTE

_MOST_SHEETS = 100
_Rows = list[list[object]]


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str | None:
    """The time or rate unit that a format such as 0.0 "min" or 0 "parts/h" appends."""
    literals = re.findall(r'"([^"]*)"|\\(.)', number_format.split(";")[0])
    text = "".join(map("".join, literals)).strip()
    return text if units.find_unit(split_at_per(text)[-1]) else None


def _as_shown(value: object, number_format: str) -> object:
    if (
        isinstance(value, int | float)
        and not isinstance(value, bool)
        and (unit := _unit_shown(number_format))
    ):
        value = Formatted(value)
        value.unit = unit
    elif isinstance(value, datetime.time | datetime.timedelta) and "s" not in number_format.casefold():
        # Someone who types 6:30 may mean minutes, but the spreadsheet stores hours.
        if isinstance(value, datetime.time):
            value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return value if seconds else f"{minutes // 60}:{minutes % 60:02}"
    return value


def _values(computed: Any, written: Any) -> Iterator[list[object]]:
    """A formula that was never calculated would look like a blank cell, so it stays as its text."""
    for sheet in (computed, written):
        sheet.reset_dimensions()  # some programs state a wrong size
    for values, formulas in zip(computed.iter_rows(), written.iter_rows(values_only=True), strict=True):
        yield [
            formula
            if cell.value is None and cell.data_type == "n"
            else _as_shown(cell.value, cell.number_format or "")
            for cell, formula in zip(values, formulas, strict=True)
        ]


def read_workbook(
    data: bytes, path: Path, unpacked_megabytes: int, collect: Callable[[Iterator[list[object]]], _Rows]
) -> list[tuple[str, _Rows]]:
    """The title and the collected rows of each visible sheet."""
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > unpacked_megabytes * MEGABYTE
        ):
            raise LimitError(
                f"{path}: unpacked, it is past the limit of {unpacked_megabytes} MB. Keep only the table."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=flag)
                for flag in (True, False)
            ]
            pairs = zip(*(book.worksheets[:_MOST_SHEETS] for book in books), strict=True)
            return [
                (pair[0].title, collect(_values(*pair))) for pair in pairs if pair[0].sheet_state == "visible"
            ]
    except LpagvError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own
        raise InputError(
            f"{path}: this is not a readable xlsx workbook. Save it again as xlsx or CSV."
        ) from error
