"""Which files may be read, and how files are written: whole or not at all, and with users' text kept as text."""

import csv
import os
import re
import signal
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from lpagv.errors import InputError

PathLike = str | os.PathLike[str]
_LONGEST_HEADER = 1_000_000  # a dispatch table has a column for each trip
_OUR_HEADERS = (
    re.compile(rb"\baction\W.*\Wplant\W+format\W*$"),
    re.compile(rb"^\W*scenario\W.*\W(gain_kind|payback_years)\W.*\Wcase\W+file\W*$"),
    re.compile(rb"^\W*scenario\W.*\Wtarget_price\W(.*\W)?case\W*$"),
    re.compile(rb"^\W*time,event,agv,load,at,to,assignment\b"),
)
_only_folder: ContextVar[Path | None] = ContextVar("only_folder", default=None)


@contextmanager
def confined(folder: PathLike) -> Iterator[None]:
    """Within this block, lpagv reads no file outside a folder, whatever a scenario names.

    Args:
        folder: Its subfolders count too. A link that leads out of it does not.

    Returns:
        A context manager.

    Raises:
        InputError: From any function that would read another file.

    Example:
        >>> with lpagv.confined("scenarios"):
        ...     lpagv.load("scenarios/example-1.toml").agvs
        2
    """
    token = _only_folder.set(Path(folder).resolve())
    try:
        yield
    finally:
        _only_folder.reset(token)


def check_inside(path: PathLike) -> None:
    if not (folder := _only_folder.get()):
        return
    # The drive comes first, since merely resolving a name such as \\server\share calls that server.
    if Path(path).absolute().drive != folder.drive or not Path(os.path.realpath(path)).is_relative_to(folder):
        raise InputError(f"{path}: this is outside the folder {folder}, and is not read. Copy it there.")


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write here ({error.strerror or error}). Choose another place.")


@contextmanager
def _removed_if_killed(scratch: Path) -> Iterator[None]:
    """SIGTERM ends Python without its `finally`. Only here is it caught, since a handler must wait for native code."""

    def remove_and_end(number: int, _frame: object) -> None:
        scratch.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, remove_and_end)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def scratch_name(folder: Path, ending: str = "") -> Path:
    return folder / f".lpagv-{os.urandom(6).hex()}{ending}"


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` only if the block succeeds."""
    scratch = scratch_name(path.parent, path.suffix)
    with _removed_if_killed(scratch):
        try:
            scratch.touch()
            yield scratch
            scratch.replace(path)
        except OSError as error:
            raise _unwritable(path, error) from error
        finally:
            with suppress(OSError):
                scratch.unlink()


def _touch_in(folder: Path) -> None:
    probe = scratch_name(folder)
    probe.touch()
    probe.unlink()


def check_writable(path: Path) -> None:
    try:
        _touch_in(path.parent)
    except OSError as error:
        raise _unwritable(path, error) from error


def make_folder(path: PathLike) -> Path:
    """Create an output folder and prove it writable, so that a long solve is not lost at its end."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _touch_in(folder)
    except OSError as error:
        raise _unwritable(folder, error) from error
    return folder


def first_bytes(path: Path, count: int) -> bytes:
    """Empty where the file cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(count)
    return b""


def is_our_table(path: Path) -> bool:
    """A policy, a table of a batch or a trace, known by its header."""
    header = first_bytes(path, _LONGEST_HEADER).partition(b"\n")[0]
    return any(pattern.search(header) for pattern in _OUR_HEADERS)


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """With the byte-order mark that Excel needs to show names rightly."""
    with written_whole(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, header))
        writer.writerows(map(_as_text, row) for row in rows)
