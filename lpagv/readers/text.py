"""The one place where a user's file becomes text, however it was saved."""

import io
import re
import stat
import tomllib
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, LimitError, warn
from lpagv.files import check_inside
from lpagv.readers.options import Options

MEGABYTE = 2**20
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp874",
    "cp932",
    "gb18030",
    "cp950",
    "cp949",
)
# Figures and English headers, which would drown a table's few names. Where nothing is left, chardet loads no model.
_ASCII_CELLS = re.compile(rb"(?:\A|[\x01-\x3f])[\x01-\x7f]+(?:[\x01-\x3f]|\Z)")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        check_inside(path)
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            # A pipe states no size, and one read of the whole limit would reserve that much memory.
            data = io.BytesIO()
            while max(status.st_size, data.tell()) <= limit and (piece := file.read(MEGABYTE)):
                data.write(piece)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it ({cause}). Check its name and permissions.") from error
    if max(status.st_size, data.tell()) > limit:
        raise LimitError(
            f"{path}: the file is past the limit of {limit // MEGABYTE} MB. Keep only what is needed."
        )
    return data.getvalue()


def decode(data: bytes, path: Path, options: Options | None = None, declared: str | None = None) -> str:
    """Text with plain line ends. Unicode stays so whatever is told, since one run may read files of both kinds."""
    import chardet

    names = _ASCII_CELLS.sub(lambda cells: b"\n" if cells.start() else b"", data, count=1000)
    found = chardet.detect(
        names, max_bytes=len(names) + 1, include_encodings=_UNICODE + _CODE_PAGES, compat_names=False
    )
    encoding = found["encoding"] or "utf-8"
    if encoding not in _UNICODE and not data.isascii():
        if options and options.encoding:
            options.used.add("encoding")
            encoding = options.encoding
        elif declared and not declared.casefold().startswith(("utf", "ucs")):  # editors leave that
            encoding = declared
        else:
            warn(
                f"{path}: this is not UTF-8, so its names were read as {encoding}. "
                "If they look wrong, pass --encoding, or save it as UTF-8."
            )
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"{path}: this is not a text file, as line {line} is not valid {encoding}. "
            "Save it as UTF-8, or pass the right --encoding."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}: this is not a text file, as line {line} holds a zero byte. Save it as UTF-8."
        )
    for line_end in ("\r\r\n", "\r\n", "\r"):  # the first is what converting a file twice leaves
        text = text.replace(line_end, "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_toml(path: Path, options: Options | None = None) -> dict[str, Any]:
    # Text that was copied from a web page has no-break spaces.
    text = decode(read_bytes(path, 4 * MEGABYTE), path, options).replace("\xa0", " ")
    if re.search(r"""^[ \t\[]*(?:[\w"' -]{1,99}\.){100}""", text, re.MULTILINE):
        raise LimitError(f"{path}: a key is nested past the limit of 100 levels. Flatten it.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise LimitError(f"{path}: it is nested too deeply. Flatten it.") from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = f": {text.split(chr(10))[int(found[1]) - 1].strip()[:80]}" if found else ""
        raise InputError(
            f"{path}: this is not valid TOML. {error}{line}\n"
            'Write key = value, with text in straight quotes ("90 s") and a point for decimals (1.5).'
        ) from error
