"""Beside the steps: what is still open or wrong, each with the way to settle it, and the button that runs."""

import re
from functools import partial
from typing import TYPE_CHECKING

from nicegui import ui

import lpagv
from lpagv.app.screens.common import button, heading, icon_button, live, note
from lpagv.app.screens.view import View
from lpagv.app.variant import Variant

if TYPE_CHECKING:
    from lpagv.output.drafts.review import Finding

_MOST_SHOWN, _MOST_BUTTONS = 20, 8


def _settle(variant: Variant, finding: "Finding", lines: list[str]) -> None:
    """A list keeps its earlier lines, but for one that the question is about."""
    label = str(finding.setting)
    old = variant.draft.settings.get(label, "").splitlines() if lpagv.Draft.FIELDS[label].is_list else []
    kept = [
        line
        for line in old
        if not re.search(rf'\bno [\w ]+ "{re.escape(line.split("=")[-1])}"', finding.text)
    ]
    if any(line.strip() for line in lines):
        variant.change(variant.draft.with_settings({label: "\n".join(dict.fromkeys(kept + lines))}))


def _question(variant: Variant, finding: "Finding") -> None:
    label, answers, settle = str(finding.setting), finding.answers, partial(_settle, variant, finding)
    field, has_buttons = lpagv.Draft.FIELDS[label], len(answers) <= _MOST_BUTTONS
    with ui.row().classes("choices"):
        for choice, line in answers.items() if has_buttons else ():
            button(choice, partial(settle, [line])).props("dense", remove="no-wrap")
    with ui.row().classes("no-wrap items-center full-width"):
        if field.is_list and len(answers) > 1:
            several = ui.select(list(answers), label="Or several" if has_buttons else "Choose", multiple=True)
            several.classes("col")
            button("Use", lambda: settle([answers[choice] for choice in several.value or ()])).props("dense")
        elif not (answers and (field.is_list or "yes" in field.offers)):
            own = ui.input(f"Your own: {label}" if answers else label).classes("col")
            own.on("keydown.enter", lambda: settle([own.value]))
            button("Use", lambda: settle([own.value])).props("dense")


def _correct(variant: Variant, finding: "Finding") -> None:
    cells = dict.fromkeys(finding.cells, str(finding.correction))
    variant.change(variant.draft.with_cells(str(finding.sheet), cells))


def _go_to_cell(view: View, finding: "Finding") -> None:
    view.sheet, view.cell = finding.sheet, finding.cells[0]
    view.go("Tables")


def _go_to_field(view: View, finding: "Finding") -> None:
    view.setting = finding.setting
    view.go("Describe")


def _finding(view: View, finding: "Finding") -> None:
    kind = "question" if finding.is_question else "doubt" if finding.is_warning else "fault"
    with ui.element().classes(f"finding {kind}"):
        ui.label(finding.text[:1].upper() + finding.text[1:])
        if finding.is_question:
            _question(view.variant, finding)
        with ui.row().classes("choices"):
            if finding.correction:
                button(f"Change it to {finding.correction}", partial(_correct, view.variant, finding)).props(
                    "dense"
                )
            if finding.cells:
                button("Show the cell", lambda: _go_to_cell(view, finding)).props("dense flat")
            if finding.setting and not finding.is_question:
                button("Show the field", lambda: _go_to_field(view, finding)).props("dense flat")


def _notices(variant: Variant) -> None:
    for notice in variant.notices:
        with ui.element().classes("finding doubt notice").props("role=alert"):
            ui.label(notice)
            icon_button("Dismiss", "close", partial(variant.dismiss, notice))


def _run(view: View, kind: str) -> None:
    view.answer = kind
    (view.variant.runs.find_fleet if kind == "size" else view.variant.runs.calibrate)()
    view.go("Answer")


def _verdict(view: View) -> None:
    if not (review := view.variant.review):
        return heading("Reading")
    if review.scenario:
        heading("Ready")
        if review.workload:
            ui.label(f"The work alone keeps {review.workload:.2f} AGVs busy (proven).")
        button("Find the fleet", lambda: _run(view, "size"), icon="play_arrow", is_main=True)
    else:
        heading("Still open")
    if review.has_missions:
        note("The log is that of a fleet that runs. A model can be fitted to it, with or without distances.")
        button("Calibrate", lambda: _run(view, "calibration"), is_main=not review.scenario)
    return None


def _findings(view: View) -> None:
    findings = view.variant.review.findings if view.variant.review else []
    for finding in findings[:_MOST_SHOWN]:
        _finding(view, finding)
    if len(findings) > _MOST_SHOWN:
        note(f"And {len(findings) - _MOST_SHOWN} more.")


def show(view: View) -> None:
    variant = view.variant
    busy = (
        ui.linear_progress(show_value=False, size="3px")
        .props("indeterminate aria-label=Reading")
        .classes("busy")
    )
    busy.bind_visibility_from(variant, "is_reviewed", value=False)
    live(lambda: variant.notices, lambda: _notices(variant))

    def verdict() -> object:
        return (review := variant.review) and (bool(review.scenario), review.workload, review.has_missions)

    live(verdict, lambda: _verdict(view))
    live(lambda: variant.review and variant.review.findings, lambda: _findings(view))
