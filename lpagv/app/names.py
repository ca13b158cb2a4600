"""Names for new files in the folder. None leads out of it, and none is taken."""

import os
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import lpagv

_LONGEST_STEM = 60
_OF_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")  # on Windows


def as_stem(text: str) -> str:
    """What all systems take as a file's name."""
    spaced = "".join(c if c.isprintable() and c not in '<>:"/\\|?*' else " " for c in text)
    stem = " ".join(spaced.split()).lstrip(".~ ")[:_LONGEST_STEM].rstrip(". ") or "Plant"
    return f"_{stem}" if _OF_DEVICES.fullmatch(stem) else stem


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem} {number}") for number in count(2))


def unused(path: Path) -> Path:
    return next(name for name in _numbered(path) if not os.path.lexists(name))


def kept_as_new(path: Path, data: bytes) -> Path:
    """Under this name or a numbered one. A file that has these very bytes serves as it is."""
    for name in _numbered(path):
        if (
            name.is_file()
            and not name.is_symlink()
            and name.stat().st_size == len(data)
            and name.read_bytes() == data
        ):
            break
        try:
            with name.open("xb") as file:
                file.write(data)
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise lpagv.InputError(
                f"{name.name}: it cannot be kept in the folder ({error.strerror})."
            ) from error
    return name
