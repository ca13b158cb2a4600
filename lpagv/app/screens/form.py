"""The settings as a form. Its fields come from the schema, so a new key shows by itself."""

from collections import defaultdict

from nicegui import ui

import lpagv
from lpagv.app.screens.common import button, heading, note, watch
from lpagv.app.screens.view import View
from lpagv.app.variant import Variant

_FIRST = ("Speed", "Handling time", "Max wait")
_READING = "How the tables are read"
# A field is in the group that names its label, or else in the one that names its table.
_GROUPS = {
    "Vehicle": ("travel", "AGVs", "Capacity", "Availability", "Efficiency"),
    "Day and demand": ("day", "Demand factor"),
    "Charging": ("battery",),
    "Controller": ("round", "Policy", "Idle"),
    "Limits": ("Margin", "Due", "On time", "Max utilisation"),
    "Costs": ("costs", "Spare AGVs", "Owned AGVs", "Owned chargers"),
    "Floor and traffic": (
        *("traffic", "Traffic", "Traffic factor", "Turn time", "Lift time", "Door time"),
        *("Floor plan", "Points", "Made for", "Route", "Vehicle", "Load set"),
    ),
    _READING: ("reading", "", "Two way", "Distance unit", "Layout"),
}


def _group_of(label: str) -> str:
    known = lpagv.Draft.FIELDS.get(label)
    found = (
        group for name in (label, known and known.table) for group, names in _GROUPS.items() if name in names
    )
    return next(found, _READING)


def _offers(variant: Variant, label: str) -> list[str]:
    if not (field := lpagv.Draft.FIELDS.get(label)):
        return []
    places = variant.review.places if field.is_place and variant.review else []
    return [*field.offers, *places, *(variant.folder.own_files() if field.is_file else ())]


def _faults(variant: Variant) -> dict[str | None, str]:
    findings = variant.review.findings if variant.review else []
    return {finding.setting: finding.text for finding in reversed(findings) if not finding.is_warning}


class _Form:
    def __init__(self, view: View) -> None:
        self._view, self._variant = view, view.variant
        self._fields: dict[str, ui.input | ui.textarea] = {}
        self._groups: dict[str, ui.expansion] = {}
        self._labels = defaultdict[str, list[str]](list)
        for label in dict.fromkeys((*lpagv.Draft.FIELDS, *self._variant.draft.settings)):
            if label not in _FIRST:
                self._labels[_group_of(label)].append(label)
        heading("For a first answer")
        note("Write each figure with its unit. What you leave blank has its default.")
        with ui.element().classes("fields"):
            for label in _FIRST:
                self._field(label)
        for group in _GROUPS:
            self._group(group)
        self._show_values()
        self._show_faults()
        watch(lambda: self._variant.draft.settings, self._show_values)
        watch(lambda: _faults(self._variant), self._show_faults)
        view.setting = None

    def _group(self, group: str) -> None:
        self._groups[group] = ui.expansion(group, value=self._view.setting in self._labels[group])
        with self._groups[group].props("dense duration=0").classes("group"), ui.element().classes("fields"):
            for label in self._labels[group]:
                self._field(label)
            if "day" in _GROUPS[group]:
                button("Give the demand by the hour", self._day).classes("self-start")

    def _day(self) -> None:
        if "Day" not in self._variant.draft.titles:
            self._variant.change(self._variant.draft.with_table("Day"))
        self._view.sheet = "Day"
        self._view.go("Tables")

    def _field(self, label: str) -> None:
        known, text = lpagv.Draft.FIELDS.get(label), self._variant.draft.settings.get(label, "")
        field: ui.input | ui.textarea
        if (known and known.is_list) or "\n" in text:
            field = ui.textarea(label, value=text).props("autogrow")
        else:
            field = ui.input(label, value=text, autocomplete=_offers(self._variant, label) or None)
        field.props("stack-label no-error-icon").on_value_change(lambda: self._typed(label))
        field.props["hint"] = known.sentence if known else "This is no setting. Clear it."
        if known and any(offer not in known.sentence for offer in known.offers):
            field.props["hint"] += f" Write {', '.join(known.offers[:-1])} or {known.offers[-1]}."
        field.props["autofocus"] = label == self._view.setting
        self._fields[label] = field

    def _typed(self, label: str) -> None:
        text, draft = self._fields[label].value or "", self._variant.draft
        if text.strip() != draft.settings.get(label, "").strip():
            self._variant.change(draft.with_settings({label: text}), label)

    def _show_values(self) -> None:
        settings = self._variant.draft.settings
        for label, field in self._fields.items():
            if (field.value or "").strip() != settings.get(label, "").strip():
                field.value = settings.get(label, "")
        for group, element in self._groups.items():
            given = (f"{label} {settings[label]}" for label in self._labels[group] if label in settings)
            element.props["caption"] = ", ".join(given)

    def _show_faults(self) -> None:
        faults = _faults(self._variant)
        for label, field in self._fields.items():
            field.props.update({"error": label in faults, "error-message": faults.get(label)})
            if label in faults and label not in _FIRST:
                self._groups[_group_of(label)].open()


def show(view: View) -> None:
    with ui.element().classes("stack scrolling"):
        _Form(view)
