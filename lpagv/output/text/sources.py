"""What `check` shows of where each part of the plant was taken from."""

from collections.abc import Sequence

from lpagv.errors import shown
from lpagv.output.text.words import LISTED_ROWS, shortened
from lpagv.readers.tables.sources import Citation


def _line(source: Citation) -> str:
    where = str(source.file) if source.sheet is None else f"{source.file}, sheet {shown(source.sheet)}"
    if source.form == "list":
        details = ", ".join(f"{role} = {shown(header)}" for role, header in source.columns)
    else:
        details = " ".join([f"a {source.form}", *(shown(corner) for _, corner in source.columns)])
    if source.header_row and source.header_row > 1:
        where += f", row {source.header_row}"
    return f"  {source.what.capitalize()}: {where}: {details}"


def source_lines(sources: Sequence[Citation]) -> list[str]:
    if not sources:
        return []
    return ["", "Taken from", *map(_line, sources[:LISTED_ROWS]), *shortened(len(sources), "tables")]
