"""Opens a file that may hold a log of orders, which may be larger than other tables."""

from pathlib import Path

from lpagv.errors import LimitError, LpagvError
from lpagv.plant import fields
from lpagv.readers.linking.book import LIMITS, Book
from lpagv.readers.linking.choices import Choices
from lpagv.readers.options import Reading
from lpagv.readers.tables.files import first_rows_of, read_sheets
from lpagv.readers.tables.limits import FileLimits
from lpagv.readers.tables.sheet import Sheet

LOG_LIMITS = FileLimits(rows=fields.MAX_ORDERS, megabytes=256)
_LEAST_BYTES = 6 * LIMITS.rows  # a smaller file cannot hold more orders than a table may have rows


def _header_row(path: Path, reading: Reading, choices: Choices, *, is_named_as_log: bool) -> int | None:
    """Of a log in the file, if its first rows show one."""
    try:
        sheets = first_rows_of(path, LOG_LIMITS, reading)
        logs = Book.with_logs(path, sheets, choices, is_named_as_log=is_named_as_log).logs
    except LpagvError:
        return None
    return max((log.table.header_row or 0 for log in logs), default=None)


def sheets_of_a_log(path: Path, reading: Reading, choices: Choices, *, is_named_as_log: bool) -> list[Sheet]:
    """A file that is past the limits of a table gets those of a log, if it is one."""
    try:
        return read_sheets(path, LIMITS, reading)
    except LimitError:
        if path.stat().st_size < _LEAST_BYTES:
            raise
        if (header_row := _header_row(path, reading, choices, is_named_as_log=is_named_as_log)) is None:
            raise
    return read_sheets(path, LOG_LIMITS._replace(header_rows=header_row), reading)
