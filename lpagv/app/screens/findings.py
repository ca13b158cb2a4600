"""Beside the steps: what is still open or wrong, each with the way to settle it, and the button that runs."""

from typing import TYPE_CHECKING

from nicegui import ui

import lpagv
from lpagv.app.screens.common import button, heading, icon_button, live, note
from lpagv.app.screens.view import View
from lpagv.app.variant import Variant

if TYPE_CHECKING:
    from lpagv.output.drafts.review import Finding

_MOST_SHOWN, _MOST_BUTTONS = 20, 8


def _settle(variant: Variant, label: str, lines: list[str]) -> None:
    """A line of a list takes the place of those about the same role or column."""
    if not any(line.strip() for line in lines):
        return
    if lpagv.Draft.FIELDS[label].is_list:
        subjects = {line.partition("=")[0] if "=" in line else "" for line in lines}
        old = variant.draft.settings.get(label, "").splitlines()
        lines = [
            *(line for line in old if (line.partition("=")[0] if "=" in line else "") not in subjects),
            *lines,
        ]
    variant.change(variant.draft.with_settings({label: "\n".join(lines)}))


def _question(variant: Variant, label: str, answers: dict[str, str]) -> None:
    is_list = lpagv.Draft.FIELDS[label].is_list
    with ui.row().classes("choices"):
        for choice, line in answers.items() if len(answers) <= _MOST_BUTTONS else ():
            button(choice, lambda line=line: _settle(variant, label, [line])).props("dense").props(
                remove="no-wrap"
            )
    with ui.row().classes("no-wrap items-center full-width"):
        if is_list and len(answers) > 1:
            text = "Or several" if len(answers) <= _MOST_BUTTONS else "Choose"
            several = (
                ui.select(list(answers), label=text, multiple=True, value=[])
                .props("outlined dense")
                .classes("col")
            )
            button(
                "Use", lambda: _settle(variant, label, [answers[choice] for choice in several.value])
            ).props("dense")
        elif not ((is_list or lpagv.Draft.FIELDS[label].offers == ("yes", "no")) and answers):
            own = ui.input(f"Your own: {label}" if answers else label).props("outlined dense").classes("col")
            own.on("keydown.enter", lambda: _settle(variant, label, [own.value]))
            button("Use", lambda: _settle(variant, label, [own.value])).props("dense")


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
        if finding.is_question and finding.setting:
            _question(view.variant, finding.setting, finding.answers)
        with ui.row().classes("choices"):
            if (text := finding.correction) and (title := finding.sheet):
                cells = dict.fromkeys(finding.cells, text)
                button(
                    f"Change it to {text}",
                    lambda: view.variant.change(view.variant.draft.with_cells(title, cells)),
                ).props("dense")
            if finding.cells:
                button("Show the cell", lambda: _go_to_cell(view, finding)).props("dense flat")
            if finding.setting and not finding.is_question:
                button("Show the field", lambda: _go_to_field(view, finding)).props("dense flat")


def _notices(variant: Variant) -> None:
    for notice in variant.notices:
        with ui.element().classes("finding doubt notice").props("role=alert"):
            ui.label(notice)
            icon_button(
                "Dismiss",
                "close",
                lambda notice=notice: setattr(
                    variant, "notices", [n for n in variant.notices if n != notice]
                ),
            )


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
    live(
        lambda: (r := variant.review) and (bool(r.scenario), r.workload, r.has_missions),
        lambda: _verdict(view),
    )
    live(lambda: variant.review and variant.review.findings, lambda: _findings(view))
