"""Lets long work say how far it is, and what it has found so far, without knowing who listens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
Listener = Callable[[str, int, int | None], None]
COMPILING = "Compiling for this computer, on the first run only"
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_hearer: ContextVar[Callable[[str], None] | None] = ContextVar("hearer", default=None)
_subjects: ContextVar[tuple[str, ...]] = ContextVar("subjects", default=())


def report(text: str, done: int = 0, total: int | None = None) -> None:
    if listener := _listener.get():
        listener(": ".join((*_subjects.get(), text)), done, total)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Meanwhile, all reports begin with this. It tells why they count from the start again."""
    token = _subjects.set((*_subjects.get(), subject))
    try:
        yield
    finally:
        _subjects.reset(token)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Within this block, long work says how far it is.

    Args:
        listener: It is called with what is being done, how many steps are done, and their total or None.

    Returns:
        A context manager.

    Raises:
        Exception: Whatever the listener raises, which ends the work.

    Example:
        >>> heard = []
        >>> with lpagv.listening(lambda text, done, total: heard.append(text)):
        ...     sizing = lpagv.size(lpagv.load("scenarios/machining-cell.toml"), agv_cost="12/h")
        >>> bool(heard)
        True
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tell(finding: str) -> None:
    """A part of the answer that is certain long before the rest."""
    if hear := _hearer.get():
        hear(finding)


@contextmanager
def hearing(hear: Callable[[str], None] | None) -> Iterator[None]:
    token = _hearer.set(hear)
    try:
        yield
    finally:
        _hearer.reset(token)


def counting(text: str, items: Sequence[_Item]) -> Iterator[_Item]:
    for done, item in enumerate(items):
        report(text, done, len(items))
        yield item
