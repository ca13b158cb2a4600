"""Opens a workbook of any supported kind."""

import warnings

from lpagv.errors import InputError, LpagvError
from lpagv.readers.tables.limits import FileLimits
from lpagv.readers.tables.merges import clear_covered
from lpagv.readers.tables.workbooks.archive import open_archive
from lpagv.readers.tables.workbooks.grid import Grid

_XLS_START = b"\xd0\xcf\x11\xe0"
_ZIP_STARTS = (b"PK\x03", b"PK\x05")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLS_START, *_ZIP_STARTS))


def _grids(data: bytes, limits: FileLimits) -> list[Grid]:
    from lpagv.readers.tables.workbooks import ods, xls, xlsx

    if data.startswith(_XLS_START):
        return xls.read_grids(data, limits)
    archive = open_archive(data, limits)
    if ods.CONTENT in archive.namelist():
        return ods.read_grids(archive, limits)
    return xlsx.read_grids(archive, data, limits)


def read_workbook(data: bytes, limits: FileLimits) -> list[Grid]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            grids = _grids(data, limits)
    except (LpagvError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and the libraries each have their own errors
        raise InputError(
            "this is not a readable workbook, or it has a password. Save it again as xlsx or CSV."
        ) from error
    for grid in grids:
        clear_covered(grid.rows, grid.merges)
    return grids
