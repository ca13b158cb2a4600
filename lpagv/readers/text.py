"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
import stat
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, LimitError, warn

MEGABYTE = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE = "[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]"
# Western accents often form valid Shift-JIS, but then as lone characters inside Latin words.
_JAPANESE_WORD = re.compile(f"{_JAPANESE}{{2}}|[\uff66-\uff9f]{{3}}|(?<![A-Za-z]){_JAPANESE}(?![A-Za-z])")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it ({cause}). Check its name and permissions.") from error
    if len(data) > limit:
        raise LimitError(
            f"{path}: the file is past the limit of {limit // MEGABYTE} MB. Keep only what is needed."
        )
    return data


def _legacy(data: bytes, path: Path) -> str:
    patched = data.decode("utf-8", errors="replace")
    broken = patched.count("\ufffd")
    if broken and len(re.findall(r"[^\x00-\x7f]", patched)) > 3 * broken:
        line = patched[: patched.index("\ufffd")].count("\n") + 1
        raise InputError(
            f"{path}: line {line} has a byte that is not UTF-8, unlike the rest. Type that line again."
        )
    try:
        japanese = data.decode("cp932")
    except UnicodeDecodeError:
        japanese = ""
    if _JAPANESE_WORD.search(japanese):
        label, text = "Shift-JIS", japanese
    else:
        label, text = "Windows-1252", data.decode("cp1252")
    warn(f"{path}: this is not UTF-8, so it was read as {label}. If names look wrong, save it as UTF-8.")
    return text


def _unmarked(data: bytes, path: Path, declared: str | None) -> str:
    for encoding in filter(None, ("utf-8", declared)):
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding)
    return _legacy(data, path)


def decode(data: bytes, path: Path, declared: str | None = None) -> str:
    """Text with plain line ends. A byte-order mark decides, then valid UTF-8, then what the file declares."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 5:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if declared and declared.casefold().startswith(
        ("utf", "ucs")
    ):  # editors change the encoding and leave this
        declared = None
    text = "\0"
    with suppress(UnicodeError):
        text = data.decode(encoding) if encoding else _unmarked(data, path, declared)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file in a known encoding. Save it as UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MEGABYTE).replace("\xa0", " ")  # as text copied from a web page has it
    if re.search(r"""^[ \t\[]*(?:[\w"' -]{1,99}\.){100}""", text, re.MULTILINE):
        raise LimitError(f"{path}: a key is nested past the limit of 100 levels. Flatten it.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise LimitError(f"{path}: values are nested too deeply. Flatten them.") from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = f": {text.split(chr(10))[int(found[1]) - 1].strip()[:80]}" if found else ""
        raise InputError(
            f"{path}: this is not valid TOML. {error}{line}\n"
            'Write key = value, with text in straight quotes ("90 s") and a point for decimals (1.5).'
        ) from error
