"""The first screen: files to drop, examples, and the work that the folder has already."""

from collections.abc import Mapping, Sequence
from functools import partial

from nicegui import ui

import lpagv
from lpagv.app import examples
from lpagv.app.folder import Folder
from lpagv.app.screens.common import address, button, heading, note, open_variant, uploader, while_reading

_MOST_FILES = 200  # to offer


async def _begin_with(folder: Folder, names: Mapping[str, str], notices: Sequence[str] = ()) -> None:
    if not (names or notices):
        raise lpagv.InputError("Choose a file first.")
    variant = await folder.begin_with(names, notices)
    open_variant(variant, "Tables")


async def _resume_or_begin(folder: Folder, name: str) -> None:
    if variant := folder.begun_with(name):
        open_variant(variant)
    else:
        await _begin_with(folder, {name: name})


async def _example(folder: Folder, name: str) -> None:
    open_variant(folder.add(name, await folder.reader.call(examples.EXAMPLES[name])))


def _earlier_work(folder: Folder) -> None:
    if (edited := folder.edited_variants()) or folder.variants:
        with ui.card():
            heading("Go on with")
            for variant in folder.variants.values():
                ui.link(variant.name, "/" + address(variant))
            for name in edited:
                resume = button(
                    f"{name}, as you edited it",
                    lambda name=name: while_reading(_resume_or_begin(folder, name)),
                )
                resume.props("flat dense", remove="no-wrap outline")
    if files := folder.own_files():
        with ui.card():
            heading("Files in this folder")
            chosen = ui.select(files[:_MOST_FILES], label="Files", multiple=True, value=[])
            chosen.props("use-chips").classes("full-width")
            button(
                "Start from these",
                lambda: while_reading(_begin_with(folder, {name: name for name in chosen.value})),
            )


def show(folder: Folder) -> None:
    with ui.element().classes("work start"):
        ui.label("How many AGVs should we buy?").classes("title").props("role=heading aria-level=1")
        with ui.element().classes("drop"):
            heading("Drop your files here")
            ui.label(
                "A chart or a log of the loads, and their distances or a floor plan. Or one workbook with it all."
            )
            uploader(folder, "Choose files", partial(_begin_with, folder))
            note("Excel, ODS, CSV; LIF, openTCS, Open-RMF, Nav2; or a drawing as PDF, DXF, PNG or JPEG")
        with ui.element().classes("cards"):
            with ui.card():
                heading("With no files")
                empty = lpagv.Draft().with_table("Loads").with_table("Distances")
                button("Empty tables", lambda: open_variant(folder.add("Plant", empty)))
                for name in examples.EXAMPLES:
                    button(f"Example: {name}", lambda name=name: while_reading(_example(folder, name)))
            _earlier_work(folder)
        note(f"Your work is saved as you go, in {folder.path}. Nothing leaves this computer.")
    if file := folder.first_file:
        folder.first_file = None
        ui.timer(0, lambda: while_reading(_resume_or_begin(folder, file)), once=True)
