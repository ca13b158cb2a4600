"""The floor to draw on. `canvas.js` shows it and reports clicks; all changes are made here."""

import math
import re
from functools import partial
from typing import TYPE_CHECKING, Any

from nicegui import events, ui

import lpagv
from lpagv.app.backdrop import Backdrop, backdrops
from lpagv.app.screens.common import (
    adding_files,
    ask,
    button,
    file_address,
    heading,
    icon_button,
    identity,
    live,
    note,
    watch,
    while_reading,
)
from lpagv.app.screens.selection import WAYS, Selection
from lpagv.app.screens.view import View

if TYPE_CHECKING:
    from lpagv.output.drafts.floor import Floor

_TOOLS = {
    "Select": "Click a point or a lane to change it. Drag a point to move it, and the floor to pan. The wheel zooms.",
    "Draw": "Each click adds a point, and a lane from the last. Click a point or a lane to join it. Esc ends a line.",
    "Scale": "Click both ends of a length that you know, such as the hall's wall.",
    "Align": "To move the drawing under the points, click a spot on it, and then where that spot belongs.",
}
_MOST_NAMED = 12  # of the places that lack a point
_UNSCALED_WIDTH = 100  # metres that a drawing is shown with, until it has its scale


def _metres(text: str) -> float:
    """With three decimals, the mark might as well part thousands."""
    found = re.fullmatch(r"\s*(\d{1,5}(?:[.,]\d\d?)?)\s*m?\s*", text)
    if not (found and (metres := float(found[1].replace(",", ".")))):
        raise lpagv.InputError(f'"{text}" is no length in metres. Write it like 42.5, and click again.')
    return metres


class Canvas(ui.element, component="canvas.js"):
    pass


class Editor:
    def __init__(self, view: View) -> None:
        self._view, self._variant = view, view.variant
        self._draft = self._variant.draft
        if plan := self._draft.settings.get("Floor plan"):
            self._offer_to_unpack(plan)
            return
        try:
            self._floor = self._draft.floor()
        except lpagv.LpagvError as error:
            heading("Mend the tables of lanes and points first")
            ui.label(" ".join(lpagv.explain(error, as_settings=True)).replace("tables: ", ""))
            watch(lambda: identity(self._variant.draft), lambda: view.go("Floor"))
            return
        self._level = view.level if view.level in self._levels else self._levels[0]
        self._point: str | None = None  # that is selected, or that the next lane starts from
        self._lane: int | None = None
        self.tool, self.way = "Select" if self._floor.points else "Draw", "two-way"
        self._toolbar()
        self._hint = note("").props("role=status")
        self._canvas = Canvas().classes("canvas")
        for name, handler in (("picked", self._picked), ("moved", self._moved), ("spanned", self._spanned)):
            self._canvas.on(name, handler)
        self._canvas.on("erased", self._delete).on("escaped", lambda: self._select(None, None))
        self._inspector = ui.row().classes("toolbar inspector")
        self._show()
        self._inspect()
        watch(lambda: identity(self._variant.draft), self._follow)
        watch(lambda: self._places, self._show)

    def _offer_to_unpack(self, plan: str) -> None:
        async def unpack() -> None:
            work = partial(self._variant.draft.with_plan_as_tables, ".")
            self._variant.change(await self._variant.folder.reader.call(work))

        heading(f"The trips come from {plan}")
        ui.label("The report shows that plan. To draw on it, copy it into tables of lanes and points.")
        button("Copy it into tables", lambda: while_reading(unpack())).classes("self-start")
        watch(lambda: self._variant.draft.settings.get("Floor plan"), lambda: self._view.go("Floor"))

    @property
    def _levels(self) -> list[str]:
        return list(dict.fromkeys((*self._floor.levels, *backdrops(self._draft))))

    @property
    def _places(self) -> list[str]:
        return list(self._variant.review.places) if self._variant.review else []

    def _toolbar(self) -> None:
        with ui.row().classes("toolbar"):
            tools = (
                ui.toggle(list(_TOOLS)).props("no-caps unelevated").classes("tools").bind_value(self, "tool")
            )
            tools.on_value_change(lambda: self._select(None, None))
            ways = ui.select(WAYS, label="New lanes").classes("ways")
            ways.bind_value(self, "way")
            live(lambda: (self._levels, self._level), self._level_choice, "")
            adding_files(self._variant, "Load a drawing", lambda: self._level)
            ui.space()
            with ui.row().classes("no-gap"):
                icon_button("Zoom in", "zoom_in", lambda: self._canvas.run_method("zoom", 1.5))
                icon_button("Zoom out", "zoom_out", lambda: self._canvas.run_method("zoom", 1 / 1.5))
                icon_button("Show all", "fit_screen", lambda: self._canvas.run_method("fit"))

    def _level_choice(self) -> None:
        if len(self._levels) > 1:
            choice = ui.select(self._levels, label="Floor", value=self._level)
            choice.on_value_change(lambda: self._go_to_level(str(choice.value))).classes("level")

    def _go_to_level(self, level: str) -> None:
        self._level = self._view.level = level
        self._select(None, None)

    def _follow(self) -> None:
        """After an undo, a new drawing, or a change in another tab."""
        if self._variant.draft is self._draft:
            return None
        is_same_floor = self._variant.draft.sheets is self._draft.sheets
        self._draft = self._variant.draft
        try:
            self._floor = self._floor if is_same_floor else self._draft.floor()
        except lpagv.LpagvError:
            return self._view.go("Floor")
        if "Floor plan" in self._draft.settings:
            return self._view.go("Floor")
        self._level = self._level if self._level in self._levels else self._levels[0]
        is_left = any(point.name == self._point for point in self._floor.points)
        return self._select(self._point if is_left else None, None)

    def _change(self, floor: "Floor", kind: str = "") -> None:
        self._floor, self._draft = floor, self._variant.draft.with_floor(floor)
        self._variant.change(self._draft, kind)
        self._show()

    def _select(self, point: str | None, lane: int | None) -> None:
        self._point, self._lane = point, lane
        self._show()
        self._inspect()

    def _backdrop(self) -> dict[str, Any] | None:
        if not (picture := backdrops(self._draft).get(self._level)):
            return None
        scale = picture.scale or _UNSCALED_WIDTH / picture.width
        url = file_address(self._variant, f"floor {self._level}", version=picture.file)
        return {
            "url": url,
            "x": picture.x,
            "y": picture.y,
            "width": picture.width * scale,
            "height": picture.height * scale,
            "hasScale": bool(picture.scale),
        }

    def _show(self) -> None:
        backdrop, floor = self._backdrop(), self._floor
        if backdrop and not backdrop["hasScale"]:
            self.tool, hint = "Scale", f"First set the drawing's scale. {_TOOLS['Scale']}"
        elif not backdrop and self.tool in ("Scale", "Align"):
            hint = "Load a drawing first."
        else:
            hint = _TOOLS[self.tool]
        wanted = {place.casefold(): place for place in self._places}
        here = {p.name: p for p in reversed(floor.points) if p.floor == self._level and p.x is not None}
        elsewhere = {point.name for point in floor.points if point.floor != self._level}
        lifts = {end for lane in floor.lanes if {*lane[:2]} & elsewhere for end in lane[:2]}
        points = [
            [p.name, p.x, p.y, p.place or wanted.get(p.name.casefold(), ""), p.parking, p.name in lifts]
            for p in here.values()
        ]
        lanes = [
            [number, lane.start, lane.end, lane.way, bool(lane.delay)]
            for number, lane in enumerate(floor.lanes)
            if lane.start in here and lane.end in here
        ]
        self._canvas.props.update(
            points=points, lanes=lanes, backdrop=backdrop, tool=self.tool, point=self._point, lane=self._lane
        )
        self._canvas.props["level"] = self._level
        self._hint.text = hint

    def _picked(self, event: events.GenericEventArguments) -> None:
        x, y, point, lane = (event.args[key] for key in ("x", "y", "point", "lane"))
        if self.tool != "Draw":
            return self._select(point, lane)
        floor = self._floor
        if point is None:
            floor = floor.with_new_point(x, y, self._level) if lane is None else floor.split(lane, x, y)
            point = floor.points[-1].name
        if self._point:
            floor = floor.joined(self._point, point, self.way)
        if floor is not self._floor:
            self._change(floor)
        return self._select(point, None)

    def _moved(self, event: events.GenericEventArguments) -> None:
        self._change(self._floor.moved(**event.args))

    async def _spanned(self, event: events.GenericEventArguments) -> None:
        """By two clicks."""
        across, up = event.args["x"], event.args["y"]
        if not ((picture := backdrops(self._draft).get(self._level)) and (across or up)):
            return
        if self.tool == "Align":
            self._put(picture._replace(x=picture.x + across, y=picture.y + up), self._variant.draft)
        elif text := await ask("How far apart are those two spots?", "Metres", action="Set the scale"):
            self._rescale(picture, _metres(text) / math.hypot(across, up))

    def _rescale(self, picture: Backdrop, factor: float) -> None:
        draft, scale = self._variant.draft, (picture.scale or _UNSCALED_WIDTH / picture.width) * factor
        if picture.scale:  # the points were drawn on it, and stay where they are on it
            draft = draft.with_floor(self._floor.scaled(self._level, factor))
        self._put(picture._replace(scale=scale, x=picture.x * factor, y=picture.y * factor), draft)
        ui.notify(f"The drawing is {picture.width * scale:,.1f} m wide.", position="top")

    def _put(self, picture: Backdrop, draft: "lpagv.Draft") -> None:
        self._variant.change(picture.put_in(draft, self._level))
        self._follow()
        self.tool = "Draw"
        self._show()

    def _delete(self) -> None:
        point, lane, self._point, self._lane = self._point, self._lane, None, None
        if point is not None:
            self._change(self._floor.without_point(point))
        elif lane is not None:
            self._change(self._floor.without_lane(lane))
        self._inspect()

    def _inspect(self) -> None:
        selection = Selection(lambda: self._floor, self._change, self._select)
        with self._inspector.clear():
            if (name := self._point) is not None:
                selection.show_point(name, self._missing or self._places)
                button("Lift to another floor", lambda: self._add_lift(name)).props("dense flat")
            elif self._lane is not None:
                selection.show_lane(self._lane)
            else:
                live(lambda: self._missing, self._summary, "")
                return
            ui.space()
            icon_button("Delete", "delete", self._delete)

    async def _add_lift(self, name: str) -> None:
        usual = next((level for level in self._levels if level != self._level), "Upper")
        typed = (
            await ask("The lift ends at a new point there.", "Floor", usual, "Add the lift") or ""
        ).strip()
        level = {known.casefold(): known for known in self._levels}.get(typed.casefold(), typed)
        if level and level != self._level:
            self._change(self._floor.with_lift(name, level))
            self._go_to_level(level)
            self._select(self._floor.points[-1].name, None)

    @property
    def _missing(self) -> list[str]:
        named = {name.casefold() for point in self._floor.points for name in (point.name, point.place)}
        return [place for place in self._places if place.casefold() not in named]

    def _summary(self) -> None:
        names, missing = {point.name for point in self._floor.points}, self._missing
        text = f"Points: {len(names)}. Lanes: {len(self._floor.lanes)}."
        more = " and more" * (len(missing) > _MOST_NAMED)
        ui.label(
            text + f" Give these places a point: {', '.join(missing[:_MOST_NAMED])}{more}." * bool(missing)
        )
