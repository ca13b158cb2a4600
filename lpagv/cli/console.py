"""All that the commands print goes through here."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

from lpagv.output.text import printable
from lpagv.tables import Row, json_text


def say(lines: Iterable[str]) -> None:
    print("\n".join(map(printable, lines)))


def tell(message: str) -> None:
    """A message beside the result: a warning or an error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"Warning: {message}")


def emit(as_json: bool, result: Row, lines: Callable[[], Iterable[str]]) -> None:
    if as_json:
        print(json_text(result))
    else:
        say(lines())
