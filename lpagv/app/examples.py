"""Plants to try the page on. Their figures are invented."""

from collections.abc import Callable
from functools import partial

import lpagv

_LOADS = (("Store", "Press", "14"), ("Press", "Paint", "14"), ("Paint", "Dock", "14"), ("Dock", "Store", "6"))
_LOOP = ((0, 0, "Store"), (36, 0, "Press"), (72, 0, ""), (72, 30, "Paint"), (36, 30, ""), (0, 30, "Dock"))


def _hall() -> "lpagv.Draft":
    """A one-way loop with a short cut."""
    cells = {(row, column): text for row, texts in enumerate(_LOADS, 1) for column, text in enumerate(texts)}
    draft = lpagv.Draft().with_table("Loads").with_cells("Loads", cells)
    floor = draft.floor()
    for x, y, place in _LOOP:
        floor = floor.with_new_point(x, y, floor.levels[0])
        floor = floor.with_point(floor.points[-1].name, place=place)
    names = [point.name for point in floor.points]
    for start, end in (*zip(names, names[1:] + names[:1], strict=True), (names[1], names[4])):
        floor = floor.joined(start, end, "one-way")
    return draft.with_floor(floor).with_settings({"Speed": "1.2 m/s", "Handling time": "40 s"})


EXAMPLES: dict[str, Callable[[], "lpagv.Draft"]] = {
    "Small shop": partial(lpagv.Draft.starter, ".", flows=True),
    "Hall with traffic": _hall,
    "Machining cell": partial(lpagv.Draft.starter, ".", flows=False),
}
