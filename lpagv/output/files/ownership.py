"""Tells the files that lpagv wrote from the user's own, so that only ours are ever replaced or removed.

Our outputs have plain names, which a user's file may have too. So each kind is known by what is in it.
"""

import hashlib
import json
import os
import re
import struct
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from lpagv.errors import InputError
from lpagv.files import check_writable, first_bytes, is_our_table

REPORT, DRAFT = "report", "draft"  # the kinds of workbook that are sealed
PLOT_DPI = 130
PLOT_NAMES = ("gain.png", *(f"gain-{number}.png" for number in range(2, 41)))  # of a batch
_HEAD = 4096  # bytes; every mark stands in these
_LARGEST_JSON = 64_000_000
_INCH = 0.0254


def json_object(path: Path) -> dict[str, Any]:
    """Empty where the file holds anything else."""
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(first_bytes(path, _LARGEST_JSON)), dict):
            return document
    return {}


def _is_result(path: Path) -> bool:
    return {"format", "status", "method", "gain_bounds", "states"} <= json_object(path).keys()


def _is_json_policy(path: Path) -> bool:
    return {"format", "kind", "agvs", "places", "flows", "drives"} <= json_object(path).keys()


def _is_binary_policy(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return {"format.npy", "plant.npy", "actions.npy", "odds.npy"} <= set(archive.namelist())
    return False


def _is_plot(path: Path) -> bool:
    """Drawn by Matplotlib at our resolution, beside our table of results."""
    head, dots_per_metre = first_bytes(path, _HEAD), round(PLOT_DPI / _INCH)
    resolution = b"pHYs" + struct.pack(">II", dots_per_metre, dots_per_metre)
    return (
        b"Software\0Matplotlib" in head and resolution in head and is_our_table(path.parent / "results.csv")
    )


def _is_page(path: Path) -> bool:
    head = first_bytes(path, _HEAD)
    return (
        bool(re.search(rb": AGV ((fleet|dispatch) report|traffic|calibration)</title>", head))
        and b"content=\"default-src 'none';" in head
    )


def workbook_seal(file: Path | IO[bytes], kind: str) -> str:
    """Of all that a workbook shows. One of ours states its own, so that one which was edited is the user's."""
    with zipfile.ZipFile(file) as book:
        parts = sorted(
            (part.filename, part.CRC) for part in book.infolist() if part.filename.startswith("xl/")
        )
    return f"lpagv {kind} {hashlib.sha256(repr(parts).encode()).hexdigest()}"


def is_sealed(path: Path, kind: str = REPORT, *, or_was: bool = False) -> bool:
    with (
        suppress(OSError, KeyError, zipfile.BadZipFile),
        zipfile.ZipFile(path) as book,
        book.open("docProps/core.xml") as properties,
    ):
        seal = f"lpagv {kind} " if or_was else workbook_seal(path, kind)
        return seal.encode() in properties.read(_HEAD)
    return False


def _is_lp(path: Path) -> bool:
    return bool(re.search(rb"^(\\\* lpagv \*\\|NAME +lpagv)\s*$", first_bytes(path, _HEAD), re.MULTILINE))


_TESTS: dict[str, Callable[[Path], bool]] = {
    ".csv": is_our_table,
    ".json": _is_json_policy,
    ".npz": _is_binary_policy,
    ".png": _is_plot,
    ".html": _is_page,
    ".htm": _is_page,
    ".xlsx": is_sealed,
    ".lp": _is_lp,
    ".mps": _is_lp,
}


def is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.name == "result.json":
        return _is_result(path)
    return _TESTS[path.suffix.lower()](path)


def holds_anything(path: Path) -> bool:
    """An empty file is how a script reserves a name, so nothing is lost with it."""
    return os.path.lexists(path) and not (path.is_file() and path.stat().st_size == 0)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: this file exists, and is left as it is. Choose another name.")


def refuse_to_lose(paths: Iterable[Path], reason: str) -> None:
    faults = [
        f"{path}: {reason}, and it would be lost. Move it, or write to another place." for path in paths
    ]
    if faults:
        raise InputError("\n".join(faults))


def spare_foreign_files(paths: Iterable[Path]) -> None:
    """Call it before the work, with every path that may be replaced or removed."""
    foreign = [path for path in paths if holds_anything(path) and not is_ours(path)]
    refuse_to_lose(foreign, "this is not a result of lpagv, or was edited")


def check_page(path: Path, what: str) -> None:
    """Before the work, so that none is lost at its end."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: {what} is a web page, so its name must end in .html.")
    spare_foreign_files([path])
    check_writable(path)
