"""All variants side by side: their answers, and what differs between them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from nicegui import background_tasks, ui

from lpagv.app.screens.common import address, button, copy, identity, live, note, picture, progress
from lpagv.app.screens.view import View
from lpagv.app.variant import Variant

_AT_FIRST = 4  # variants side by side: this one, and those changed last
_Figures = dict[str, Any]


def _shown(value: object, form: str = "", unit: str | None = None) -> str:
    return "" if value is None else f"{value:{form}} {unit or ''}".strip()


def _bought(key: str, form: str) -> Callable[[_Figures], str]:
    unit = "currency" if form == ",.0f" else ""
    return lambda figures: _shown((figures.get("purchase") or {}).get(key), form, figures.get(unit))


_ROWS: dict[str, Callable[[_Figures], str]] = {
    "AGVs to buy": _bought("agvs", ""),
    "AGVs at work": lambda figures: _shown(figures.get("recommended_agvs")),
    "Chargers": lambda figures: _shown(figures.get("recommended_chargers")),
    "Controller": lambda figures: _shown(figures.get("recommended_policy")),
    "Mean wait (simulated)": lambda figures: _shown(
        figures.get("recommended_mean_wait"), ".3g", figures["time_unit"]
    ),
    "Workload in AGVs (proven)": lambda figures: _shown(figures.get("workload"), ".2f"),
    "Investment": _bought("investment", ",.0f"),
    "Net per year": _bought("net_per_year", ",.0f"),
    "Payback in years": _bought("payback_years", ".1f"),
}


def _row(title: str, cells: Iterable[str], classes: str = "") -> None:
    with ui.element("tr").classes(classes):
        with ui.element("th").props("scope=row"):
            ui.label(title)
        for cell in cells:
            with ui.element("td"):
                ui.label(cell)


def _headline(variant: Variant) -> str:
    if variant.runs.is_current("size"):
        return variant.runs.answers["size"].lines[0]
    if not variant.is_reviewed:
        return "Reading"
    if not (variant.review and variant.review.scenario):
        return "Some things are still open."
    return "It has changed since its last run." if "size" in variant.runs.answers else "It has not been run."


def _differences(variants: Sequence[Variant]) -> None:
    drafts = [variant.draft for variant in variants]
    for label in dict.fromkeys(label for draft in drafts for label in draft.settings):
        if len(set(texts := [draft.settings.get(label, "not set") for draft in drafts])) > 1:
            _row(label, texts, "difference")
    for title in dict.fromkeys(title for draft in drafts for title in draft.titles):
        tables = [draft.texts(title) if title in draft.titles else None for draft in drafts]
        firsts = [tables.index(table) for table in tables]
        if any(firsts):
            cells = (
                "none" if table is None else "its own" if first == own else f"as in {variants[first].name}"
                for own, (first, table) in enumerate(zip(firsts, tables, strict=True))
            )
            _row(f"Table {title}", cells, "difference")


def _table(variants: Sequence[Variant]) -> None:
    answers = [one.runs.answers["size"] if one.runs.is_settled("size") else None for one in variants]
    with ui.element("table").classes("compared"):
        with ui.element("tr"):
            ui.element("td")
            for variant in variants:
                with ui.element("th").props("scope=col"):
                    ui.link(variant.name, "/" + address(variant, "Answer"))
                    progress(variant)
        _row("Answer", map(_headline, variants), "text-bold")
        for title, figure in _ROWS.items():
            if any(cells := [figure(answer.figures) if answer else "" for answer in answers]):
                _row(title, cells)
        _differences(variants)
        with ui.element("tr"):
            ui.element("td")
            for answer in answers:
                with ui.element("td"):
                    if answer:
                        picture(answer.picture, "The result of each fleet")


def show(view: View) -> None:
    everyone = view.variant.folder.variants
    by_age = sorted(everyone.values(), key=lambda one: (one is not view.variant, -one.changed_at))
    first = [name for name, one in everyone.items() if one in by_age[:_AT_FIRST]]

    def chosen() -> list[Variant]:
        return [everyone[name] for name in choice.value if name in everyone]

    def read_all() -> None:
        for variant in chosen():
            background_tasks.create(variant.refreshed())

    def run_all() -> None:
        for variant in chosen():
            if not variant.runs.progress:
                variant.runs.find_fleet(with_report=False)

    with ui.row().classes("toolbar"):
        button("Run all", run_all, icon="play_arrow", is_main=True)
        button("Copy this variant", lambda: copy(view.variant), icon="content_copy")
        choice = ui.select(list(everyone), label="Variants", multiple=True, value=first, on_change=read_all)
        choice.classes("col")
    note(
        "The shaded rows are all that differs between them."
        if by_age[1:]
        else "Copy it, change the copy, and come back."
    )
    read_all()
    live(
        lambda: [(one.name, _headline(one), identity(one.draft)) for one in chosen()],
        lambda: _table(chosen()),
        "stack scrolling",
    )
