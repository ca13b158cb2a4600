"""All that the commands print goes through here."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

from lpagv.errors import InputError
from lpagv.output.printable import printable
from lpagv.progress import COMPILING
from lpagv.tables import Json, json_text

PLAIN_SECONDS = 15.0


class Progress:
    """Progress on standard error, once work takes a while: a live line on a terminal, and else a plain one at times."""

    def __init__(self) -> None:
        self._display: Any = None
        self.begin()

    def begin(self) -> None:
        self._began = self._said = time.monotonic()

    @property
    def seconds(self) -> float:
        """Since the command began."""
        return time.monotonic() - self._began

    def update(self, text: str, done: int, total: int | None) -> None:
        if self._display is None and not sys.stderr.isatty():  # a live display stands in for stderr
            is_news = text.endswith(COMPILING) and self._said == self._began  # which is told sooner
            if (now := time.monotonic()) - self._said >= PLAIN_SECONDS / (10 if is_news else 1):
                self._said, count = now, f" ({done:,} of {total:,})" if total else ""
                print(f"[{now - self._began:.0f} s] {printable(text)}{count}", file=sys.stderr, flush=True)
            return
        if self._display is None:
            if time.monotonic() - self._began < 0.3:
                return
            from rich import progress as columns
            from rich.console import Console

            self._display = columns.Progress(
                columns.TextColumn("{task.description}", markup=False),
                columns.BarColumn(bar_width=20),
                columns.TimeElapsedColumn(),
                columns.TimeRemainingColumn(),
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._display.add_task("", total=None)
            self._display.start()
        self._display.tasks[0].total = total  # `update` cannot set it back to unknown
        self._display.update(self._display.task_ids[0], description=printable(text), completed=done)

    def stop(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None


live = Progress()
_shown_warnings: dict[str, None] = {}  # in their order


def _print(text: str) -> None:
    live.stop()
    try:
        print(text, flush=True)
    except BrokenPipeError:  # which Click takes quietly
        raise
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it ends
        raise InputError(
            f"The output cannot be written ({error.strerror}). Send it to another place."
        ) from error


def say(lines: Iterable[str]) -> None:
    _print("\n".join(map(printable, lines)))


def tell(message: str) -> None:
    """A message beside the result: a warning or an error."""
    live.stop()
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Once each. Python's own record of them is wiped whenever a library changes the filters."""
    if str(message) not in _shown_warnings:
        _shown_warnings[str(message)] = None
        tell(f"Warning: {message}")


def shown_warnings() -> list[str]:
    return list(_shown_warnings)


def forget_warnings() -> None:
    _shown_warnings.clear()


def emit(as_json: bool, result: Json, lines: Callable[[], Iterable[str]]) -> None:
    if as_json:
        _print(json_text(result))
    else:
        say(lines())
