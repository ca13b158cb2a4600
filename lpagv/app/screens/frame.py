"""What all screens share: the bar with the variant and the steps, and the findings beside them."""

from collections.abc import Callable
from pathlib import Path

from nicegui import background_tasks, events, ui

from lpagv.app.folder import Folder
from lpagv.app.screens import answer, compare, findings, floor, form, start, tables
from lpagv.app.screens.common import (
    address,
    ask,
    complain,
    copy,
    file_address,
    icon_button,
    live,
    open_variant,
    watch,
)
from lpagv.app.screens.view import View
from lpagv.app.variant import Variant

_STEPS: dict[str, Callable[[View], object]] = {
    "Tables": tables.Tables,
    "Describe": form.show,
    "Floor": floor.Editor,
    "Answer": answer.show,
    "Compare": compare.show,
}
_WITH_FINDINGS = ("Tables", "Describe", "Floor")

for field in (ui.input, ui.textarea, ui.number, ui.select):
    field.default_props("outlined dense")


async def _rename(view: View) -> None:
    variant = view.variant
    name = await ask("This is the name of its workbook too.", "Name", variant.name, "Rename")
    if name and name != variant.name:
        await variant.rename(name)
        open_variant(variant, view.step)


async def _remove(view: View) -> None:
    if await ask(f"Move {view.variant.path.name} to the subfolder Removed?", "", action="Remove") is not None:
        await view.variant.put_away()
        ui.navigate.to("/")


def _menu(view: View) -> None:
    variant = view.variant
    with (
        ui.button(variant.name).props("flat no-caps no-wrap icon-right=expand_more").classes("variant"),
        ui.menu(),
    ):
        ui.menu_item("Copy", lambda: copy(variant))
        ui.menu_item("Rename", lambda: _rename(view))
        ui.menu_item("Download the workbook").props["href"] = file_address(
            variant, "workbook", download=variant.path.name
        )
        ui.menu_item("Remove", lambda: _remove(view))
        ui.separator()
        for other in variant.folder.variants.values():
            if other is not variant:
                ui.menu_item(f"Open {other.name}", lambda other=other: open_variant(other, view.step))
        ui.menu_item("Start another plant", lambda: ui.navigate.to("/"))


def _on_key(variant: Variant, key: events.KeyEventArguments) -> None:
    if key.action.keydown and (key.modifiers.ctrl or key.modifiers.meta):
        name = key.key.name.lower()
        if name == "y" or (name == "z" and key.modifiers.shift):
            variant.redo()
        elif name == "z":
            variant.undo()


def _show_variant(variant: Variant, step: str, bar: ui.element) -> None:
    def build() -> None:
        ui.navigate.history.replace(address(variant, view.step))
        side.set_visibility(view.step in _WITH_FINDINGS)
        with main.clear():
            _STEPS[view.step](view)

    def go(step: str) -> None:
        view.step = tabs.value = step
        build()

    view = View(variant, step if step in _STEPS else "Tables", go)
    with bar:
        live(lambda: variant.name, lambda: _menu(view), "")
        with ui.tabs() as tabs:
            for name in _STEPS:
                ui.tab(name)
        tabs.props("no-caps dense active-color=primary").set_value(view.step)
        tabs.on_value_change(lambda: None if tabs.value == view.step else go(str(tabs.value)))
        ui.space()
        ui.label().classes("note").bind_text_from(
            variant, "is_saved", lambda is_saved: "Saved" if is_saved else "Not saved yet"
        )
        icon_button("Undo", "undo", variant.undo)
        icon_button("Redo", "redo", variant.redo)
    with ui.element().classes("body"):
        main = ui.element().classes("work")
        with ui.element("aside") as side:
            findings.show(view)
    ui.keyboard(lambda key: _on_key(variant, key), ignore=["input", "textarea"])
    ui.page_title(f"{variant.name}: lpagv")
    watch(lambda: variant.name, lambda: ui.navigate.history.replace(address(variant, view.step)))
    ui.timer(1, variant.follow_file)
    background_tasks.create(variant.refreshed())
    build()


def show(folder: Folder, name: str, step: str) -> None:
    here = Path(__file__).parent
    ui.colors(primary="#0072b2", negative="#b3261e")
    ui.add_css(here / "page.css")
    ui.add_body_html(f"<script>{(here / 'page.js').read_text(encoding='utf-8')}</script>")
    ui.on_exception(complain)
    with ui.element("header") as bar:
        ui.link("lpagv", "/").classes("brand")
    if variant := folder.variants.get(name):
        _show_variant(variant, step, bar)
    else:
        start.show(folder)
