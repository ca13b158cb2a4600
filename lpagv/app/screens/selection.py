"""The fields of the point or the lane that is selected on the floor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from nicegui import ui

from lpagv.app.screens.common import button

if TYPE_CHECKING:
    from lpagv.output.drafts.floor import Floor

WAYS = {"one-way": "One-way", "two-way": "Two-way, single track", "double": "Two-way, AGVs pass"}


@dataclass
class Selection:
    floor: Callable[[], "Floor"]  # as it is by now
    change: Callable[["Floor", str], None]  # with the kind of change, for undo
    select: Callable[[str | None, int | None], None]  # a point, or a lane

    def show_point(self, name: str, places: list[str]) -> None:
        def put(key: str, value: object) -> None:
            self.change(self.floor().with_point(name, **{key: value}), f"{key} {name}")

        point = self.floor().point(name)
        ui.label(name).classes("text-bold")
        place = ui.input("Place", value=point.place, autocomplete=places)
        place.on_value_change(lambda: put("place", place.value.strip()))
        ui.checkbox("Parking", value=point.parking, on_change=lambda event: put("parking", event.value))

    def show_lane(self, number: int) -> None:
        def put(key: str, value: object) -> None:
            self.change(self.floor().with_lane(number, **{key: value}), f"{key} {number}")

        def set_way() -> None:
            """Its way back may go, and the later lanes then move up."""
            put("way", way.value)
            self.select(None, [other[:2] for other in self.floor().lanes].index(lane[:2]))

        def turn() -> None:
            self.change(self.floor().turned(number), "")
            self.select(None, number)

        lane, usual_delay = self.floor().lanes[number], self.floor().DOOR_SECONDS
        way = ui.select(WAYS, label="Way", value=lane.way, on_change=set_way).classes("ways")
        button("Turn round", turn).props("dense flat")
        door = ui.checkbox(f"Door ({lane.delay or usual_delay:g} s)", value=bool(lane.delay))
        door.on_value_change(lambda: put("delay", (lane.delay or usual_delay) if door.value else None))
        limit = ui.number("Limit (m/s)", value=lane.speed, min=0, step=0.1).classes("short")
        limit.on_value_change(lambda: put("speed", max(limit.value or 0, 0) or None))
        block = ui.input("Block", value=lane.block).classes("short")
        block.on_value_change(lambda: put("block", block.value.strip()))
        block.tooltip("Lanes with the same name here admit one AGV at a time.")
