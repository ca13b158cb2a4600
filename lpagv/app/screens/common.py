"""The few elements that several screens have."""

import re
from collections.abc import Awaitable, Callable, Sequence
from itertools import groupby
from typing import Any
from urllib.parse import urlencode

from nicegui import events, run, ui

import lpagv
from lpagv.app.folder import Folder
from lpagv.app.variant import Variant

_LOOK = 0.1  # seconds between looks at what a screen watches
_IN_COLUMNS = re.compile(r"\S  +\S")


def watch(state: Callable[[], object], show: Callable[[], object]) -> None:
    """Shows again whenever the state differs. That may be by a run, or by another tab."""
    last = state()

    def look() -> None:
        nonlocal last
        if (now := state()) != last:
            last = now
            show()

    ui.timer(_LOOK, look)


def identity(value: object) -> object:
    """As a state: it differs for any other object, without comparing the two."""
    return id(value), value  # which keeps that id from being used again


def live(state: Callable[[], object], build: Callable[[], object], classes: str = "stack") -> None:
    """A part that is built anew whenever the state differs."""
    with ui.element().classes(classes) as part:
        build()

    def rebuild() -> None:
        with part.clear():
            build()

    watch(state, rebuild)


def address(variant: Variant, step: str = "") -> str:
    return "?" + urlencode({"variant": variant.name, "step": step})


def file_address(variant: Variant, part: str, **more: str) -> str:
    return "file?" + urlencode({"variant": variant.name, "part": part, **more})


def open_variant(variant: Variant, step: str = "") -> None:
    ui.navigate.to("/" + address(variant, step))


def button(
    text: str, on_click: Callable[..., Any] | None = None, *, icon: str = "", is_main: bool = False
) -> ui.button:
    looks = "unelevated" if is_main else "outline"
    return ui.button(text, on_click=on_click, icon=icon or None).props(f"no-caps no-wrap {looks}")


def icon_button(label: str, icon: str, on_click: Callable[..., Any]) -> ui.button:
    element = ui.button(icon=icon, on_click=on_click).props("flat dense round").tooltip(label)
    element.props["aria-label"] = label
    return element


def heading(text: str) -> None:
    ui.label(text).classes("heading").props("role=heading aria-level=2")


def note(text: str) -> ui.label:
    return ui.label(text).classes("note")


def complain(error: Exception) -> None:
    ui.notify(
        " ".join(lpagv.explain(error, as_settings=True)),
        type="negative",
        multi_line=True,
        close_button="OK",
        timeout=0,
    )


def paragraphs(lines: Sequence[str]) -> None:
    """The lines of a command, with its tables in their columns."""
    for block in (list(group) for is_text, group in groupby(lines, key=bool) if is_text):
        if sum(bool(_IN_COLUMNS.search(line)) for line in block) > 1:
            ui.label("\n".join(block)).classes("columns").props("tabindex=0")
        else:
            ui.label("\n".join(block)).classes("prose")


def picture(source: str, description: str) -> None:
    ui.element("img").classes("picture").props.update(src=source, alt=description)


async def ask(question: str, label: str, value: str = "", action: str = "OK") -> str | None:
    """One text, in a dialog. With no `label`, it asks only whether to go on."""
    with ui.context.client.content, ui.dialog() as dialog, ui.card().classes("dialog"):
        ui.label(question)
        field = ui.input(label, value=value).props("autofocus").classes("full-width")
        field.on("keydown.enter.prevent", lambda: dialog.submit(field.value)).set_visibility(bool(label))
        with ui.row().classes("self-end"):
            button("Cancel", dialog.close)
            button(action, lambda: dialog.submit(field.value), is_main=True)
    answer: str | None = await dialog
    dialog.delete()
    return answer


async def while_reading(work: Awaitable[object]) -> None:
    """Nothing can be changed meanwhile, since the result takes the place of the draft."""
    with ui.context.client.content:
        with ui.dialog(value=True).props("persistent") as dialog, ui.card(), ui.row().classes("items-center"):
            ui.spinner()
            ui.label("Reading")
        try:
            await work
        except lpagv.LpagvError as error:
            complain(error)
        finally:
            dialog.close()


def uploader(
    folder: Folder, label: str, take: Callable[[dict[str, str], list[str]], Awaitable[object]]
) -> None:
    """`take` gets the files' names in the folder with their own, and any notices. They may be dropped anywhere."""

    async def keep(upload: events.MultiUploadEventArguments) -> None:
        element.reset()
        names, said = {}, []
        for file in upload.files:
            try:
                kept = str(await run.io_bound(folder.keep, file.name, await file.read()))
            except lpagv.InputError as error:
                said.append(str(error))
                continue
            names[kept] = file.name
            if kept != file.name:  # a scenario that names the one would get the other
                said.append(f"{file.name} is kept as {kept}, since no file of the folder is ever replaced.")
        await take(names, said)

    most = lpagv.Draft.MOST_BYTES
    refusal = lpagv.LimitError(
        f"The files are past the limit of {most // 2**20} MB. Keep only what is needed."
    )
    element = ui.upload(
        multiple=True,
        auto_upload=True,
        max_total_size=most,
        on_multi_upload=lambda upload: while_reading(keep(upload)),
        on_rejected=lambda: complain(refusal),
    ).classes("unseen")
    pick = "event => document.querySelector('.q-uploader input').click()"
    button(label, icon="upload_file").on("click", js_handler=pick)


def adding_files(variant: Variant, label: str, floor: Callable[[], str | None]) -> None:
    """A drawing among them goes behind that floor."""

    async def take(names: dict[str, str], notices: list[str]) -> None:
        draft, said = await variant.folder.taken(variant.draft, names, floor())
        variant.change(draft.with_settings({"Name": variant.draft.settings.get("Name", "")}))
        for notice in notices + said:
            variant.tell(notice)

    uploader(variant.folder, label, take)


def progress(variant: Variant) -> None:
    """Of its run, if it has one."""

    def show() -> None:
        frame.set_visibility(bool(now := variant.runs.progress))
        if now:
            text.text, bar.value = now.text, now.done / (now.total or 1)
            bar.props["indeterminate"] = not now.total

    with ui.element().classes("progress") as frame:
        with ui.row().classes("no-wrap items-center full-width"):
            text = ui.label().classes("col").props("role=status")
            button("Cancel", variant.runs.cancel).props("dense")
        bar = ui.linear_progress(show_value=False, size="6px").props("instant-feedback")
    show()
    watch(lambda: variant.runs.progress, show)


async def copy(variant: Variant) -> None:
    if name := await ask(
        "The copy can be changed, and then compared.", "Name", f"{variant.name} copy", "Copy"
    ):
        open_variant(variant.folder.add(name, variant.draft), "Describe")
