"""What one tab of the browser is looking at."""

from collections.abc import Callable
from dataclasses import dataclass

from lpagv.app.variant import Variant


@dataclass
class View:
    variant: Variant
    step: str
    go: Callable[[str], None]  # shows a step anew
    sheet: str | None = None
    cell: tuple[int, int] | None = None  # to go to, once
    setting: str | None = None  # the same
    level: str | None = None  # the floor that is drawn on
    answer: str = "size"
