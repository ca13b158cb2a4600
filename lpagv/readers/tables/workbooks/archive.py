"""The zip file that an xlsx or ods workbook is, opened so that it cannot unpack past the limit."""

import copy
import io
import zipfile
from collections.abc import Iterator

from lpagv.errors import LimitError
from lpagv.readers.tables.limits import FileLimits
from lpagv.readers.text import MEGABYTE

_MOST_PARTS = 20_000
_PART_ENTRY = b"PK\x01\x02"
_CHUNK_BYTES = MEGABYTE // 4


def open_archive(data: bytes, limits: FileLimits) -> zipfile.ZipFile:
    if data.count(_PART_ENTRY) > _MOST_PARTS:
        raise LimitError(f"it is past the limit of {_MOST_PARTS:,} parts. Keep only the table.")
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > limits.unpacked_megabytes * MEGABYTE:
        raise LimitError(
            f"unpacked, it is past the limit of {limits.unpacked_megabytes} MB. Keep only the table."
        )
    # Both formats allow only these two, and zipfile unpacks the others without a bound.
    if {part.compress_type for part in archive.infolist()} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise zipfile.BadZipFile("an unusual compression")
    return archive


def chunks_of(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A part in pieces that end between two tags. It fails if the part is larger than the archive states."""
    part = copy.copy(archive.getinfo(name))
    bytes_left = part.file_size
    part.file_size += _CHUNK_BYTES  # or zipfile would cut off the excess, and hide it
    rest = b""
    with archive.open(part) as stream:
        while piece := stream.read(_CHUNK_BYTES):
            bytes_left -= len(piece)
            if bytes_left < 0:
                raise zipfile.BadZipFile("a part is larger than stated")
            end = piece.rfind(b">") + 1 or len(piece)
            yield rest + piece[:end]
            rest = piece[end:]
    yield rest


def read_part(archive: zipfile.ZipFile, name: str) -> bytes:
    return b"".join(chunks_of(archive, name))
