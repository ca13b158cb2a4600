"""Keeps machine code between runs. A damaged file or a full disk costs a compilation, and no more."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from lpagv.compiled.machine_code import processor
from lpagv.errors import InputError
from lpagv.files import written_whole

_HERE = Path(__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NAME_DIGITS = 32


def _folders() -> Iterator[Path]:
    """In the order of choice. The user's own is for an install that is read-only."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "lpagv"
        return
    yield _HERE / "__pycache__"
    from platformdirs import user_cache_path

    yield user_cache_path("lpagv")


@cache
def _compiler() -> bytes:
    """What all machine code depends on: the processor, and the code here that makes it."""
    return b"".join([repr(processor()).encode(), *(file.read_bytes() for file in sorted(_HERE.glob("*.py")))])


def checks_indices() -> bool:
    """Whether machine code is to raise an `IndexError` outside an array. That is slower, and meant for tests."""
    return os.environ.get("NUMBA_BOUNDSCHECK", "") not in ("", "0")


def file_name(kernel: str, depends_on: object) -> str:
    digest = hashlib.sha256(_compiler() + repr((depends_on, checks_indices())).encode()).hexdigest()
    return f"{kernel.strip('_<>')}-{digest[:_NAME_DIGITS]}.kernel"


def read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return code
    return None


def write(name: str, code: bytes) -> None:
    for folder in _folders():
        with suppress(OSError, InputError):
            folder.mkdir(parents=True, exist_ok=True)
            with written_whole(folder / name) as scratch:
                scratch.write_bytes(hashlib.sha256(code).digest() + code)
            return
