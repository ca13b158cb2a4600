"""Writing files: whole or not at all, and with users' text kept as text."""

import csv
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from lpagv.errors import InputError

PathLike = str | os.PathLike[str]


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write here ({error.strerror or error}). Choose another place.")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` only if the block succeeds."""
    scratch = path.parent / f".lpagv-{secrets.token_hex(6)}{path.suffix}"
    try:
        scratch.touch()
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def make_folder(path: PathLike) -> Path:
    """Create an output folder and prove it writable, so that a long solve is not lost at its end."""
    folder = Path(path)
    probe = folder / f".lpagv-{secrets.token_hex(6)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(folder, error) from error
    return folder


def is_our_table(path: Path) -> bool:
    """Every CSV file that we write ends its header in one of a few ways."""
    with suppress(OSError), path.open("rb") as file:
        return bool(
            re.search(
                rb"\W(plant\W+format|case\W+file|(target_price|kink)\W+case)\W*$", file.readline(100_000)
            )
        )
    return False


def spare_foreign_tables(paths: Iterable[Path]) -> None:
    """Our outputs have plain names, which a user's own table may have too."""
    for path in paths:
        if os.path.isfile(path) and os.path.getsize(path) and not is_our_table(path):
            raise InputError(
                f"{path}: this is not a result of lpagv, and would be lost. Choose another --out."
            )


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def _as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with written_whole(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, header))
        writer.writerows(map(_as_text, row) for row in rows)
