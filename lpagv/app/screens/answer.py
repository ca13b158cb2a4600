"""The answers: the fleet to buy with its report, the headroom, the best dispatching, and the calibration."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

import lpagv
from lpagv.app import jobs
from lpagv.app.screens.common import (
    button,
    file_address,
    heading,
    live,
    note,
    open_variant,
    paragraphs,
    picture,
    progress,
)
from lpagv.app.screens.view import View
from lpagv.app.variant import Variant

# Of the report, by their ids there.
_SECTIONS = {
    "case": "The case",
    "fleet-size": "Waits by fleet",
    "sensitivity": "What to improve first",
    "flows": "Map",
    "traffic": "Traffic",
    "player": "Animation",
    "policy": "Policy",
}


def _state(variant: Variant, kind: str) -> Callable[[], object]:
    return lambda: (variant.runs.answers.get(kind), _is_stale(variant, kind))


def _is_stale(variant: Variant, kind: str) -> bool:
    return kind in variant.runs.answers and variant.is_reviewed and not variant.runs.is_current(kind)


def _words(variant: Variant, kind: str, *, only_first: bool = False) -> None:
    """Its first line leads."""
    if not (answer := variant.runs.answers.get(kind)):
        return
    if _is_stale(variant, kind):
        ui.label("The plant has changed since this answer. Run it again.").classes("finding doubt")
    if answer.is_error:
        ui.label("\n".join(answer.lines)).classes("finding fault prose")
        return
    end = answer.lines.index("") if only_first else len(answer.lines)
    ui.label(answer.lines[0]).classes("lead" + " stale" * _is_stale(variant, kind))
    paragraphs(answer.lines[1:end])
    for warning in answer.warnings:
        ui.label(warning).classes("finding doubt")


def _page(variant: Variant, kind: str, sections: dict[str, str]) -> None:
    """One of the pages that lpagv writes, with a way to each of these sections that it has."""
    source = file_address(variant, kind, version=variant.runs.answers[kind].digest[:12])
    text = variant.files()[kind].read_text(encoding="utf-8")
    with ui.row().classes("toolbar"):
        for name, title in sections.items():
            if f'id="{name}"' in text:
                button(title).props("dense flat").props.update(href=f"{source}#{name}", target=kind)
        ui.space()
        link = file_address(variant, kind, download=f"{variant.name} {kind}.html")
        button("Download", icon="download", is_main=True).props("dense").props["href"] = link
    ui.element("iframe").classes("report").props.update(src=source, name=kind, title=f"The {kind}")


def _details(variant: Variant) -> None:
    if not (runs := variant.runs).has_result("size"):
        return
    sized, report = runs.answers["size"], runs.answers.get("report")
    report = report if report and report.digest == sized.digest else None
    if report and runs.has_result("report"):
        if variant.review and variant.review.has_fleet and not variant.review.workload:
            note("The report is about the AGVs that the plant has. For one on this fleet, clear “AGVs”.")
        _page(variant, "report", _SECTIONS)
        return
    with ui.element().classes("stack scrolling"):
        if report and report.is_error:
            ui.label("There is no report. " + " ".join(report.lines)).classes("finding fault")
        picture(sized.picture, "The result of each fleet")
        paragraphs(sized.lines[sized.lines.index("") :])


def _fleet(view: View) -> None:
    variant, runs = view.variant, view.variant.runs

    def next_step() -> str | None:
        is_sized, is_written = runs.is_settled("size"), runs.is_settled("report")
        if runs.progress or not variant.is_reviewed or (is_sized and is_written):
            return None
        return "Write the report" if is_sized else "Find the fleet"

    def start() -> None:
        if text := next_step():
            button(text, lambda: runs.find_fleet(), icon="play_arrow", is_main=True)

    with ui.element().classes("summary"):
        progress(variant)
        live(next_step, start)
        live(_state(variant, "size"), lambda: _words(variant, "size", only_first=True))
    shown = ("size", "report")
    live(
        lambda: [(runs.answers.get(kind), runs.has_result(kind)) for kind in shown],
        lambda: _details(variant),
        "stack grow",
    )


def _usual_fleet(variant: Variant) -> tuple[int | None, int | None]:
    """The AGVs and the chargers that the plant has, or else those that were found."""
    review, runs = variant.review, variant.runs
    if not (review and (plant := review.scenario)):
        return None, None
    found = runs.answers["size"].figures if runs.is_current("size") else {}
    agvs = (
        plant.agvs if review.has_fleet else plant.owned or found.get("recommended_agvs") or found.get("agvs")
    )
    return agvs, (plant.battery and plant.battery.chargers) or plant.owned_chargers or found.get(
        "recommended_chargers"
    )


def _whole(field: ui.number) -> int:
    if field.value is None or field.value != int(field.value):
        raise lpagv.InputError(f"Give a whole number for {field.label}.")
    return int(field.value)


def _for_a_fleet(view: View, job: Callable[["lpagv.Scenario"], jobs.Answer], purpose: str) -> None:
    variant, kind = view.variant, job.__name__

    def start() -> None:
        variant.runs.find_for_fleet(job, _whole(agvs), _whole(chargers) if chargers.visible else None)

    def result() -> None:
        _words(variant, kind)
        if (answer := variant.runs.answers.get(kind)) and answer.picture:
            picture(answer.picture, "The policy")

    with ui.element().classes("summary"):
        ui.label(purpose)
        agvs, chargers = (
            ui.number(label, value=usual, min=1, step=1).on("keydown.enter", start)
            for label, usual in zip(("AGVs at work", "Chargers"), _usual_fleet(variant), strict=True)
        )
        chargers.visible = bool(
            variant.review and variant.review.scenario and variant.review.scenario.battery
        )
        button("Run", start, icon="play_arrow", is_main=True)
        progress(variant)
    live(_state(variant, kind), result, "stack grow scrolling")


def _keep_fitted(variant: Variant) -> None:
    fitted = lpagv.Draft.open(variant.files()["fitted"])
    open_variant(variant.folder.add(f"{variant.name} fitted", fitted), "Describe")


def _calibration(view: View) -> None:
    variant = view.variant

    def result() -> None:
        _words(variant, "calibration", only_first=True)
        if variant.runs.has_result("calibration"):
            button("Go on with the fitted plant", lambda: _keep_fitted(variant), is_main=True)

    def page() -> None:
        if variant.runs.has_result("calibration"):
            _page(variant, "calibration", {})

    with ui.element().classes("summary"):
        ui.label("A model is fitted to the log of your fleet, and tested on the log's second half.")
        button("Calibrate", variant.runs.calibrate, icon="play_arrow")
        progress(variant)
        live(_state(variant, "calibration"), result)
    live(lambda: variant.runs.answers.get("calibration"), page, "stack grow")


_ANSWERS: dict[str, tuple[str, Callable[[View], None]]] = {
    "size": ("Fleet to buy", _fleet),
    "headroom": (
        "Headroom",
        partial(_for_a_fleet, job=jobs.headroom, purpose="How much more demand is a fleet enough for?"),
    ),
    "dispatch": (
        "Optimal policy and prices",
        partial(
            _for_a_fleet,
            job=jobs.dispatch,
            purpose="Where each AGV should go next, and what each improvement is worth.",
        ),
    ),
    "calibration": ("Calibration", _calibration),
}


def _offered(variant: Variant) -> list[str]:
    if not (review := variant.review):
        return []
    plant = review.scenario
    has_demand, is_small = bool(plant and review.workload), bool(plant and plant.stations and review.is_exact)
    is_offered = {
        "size": plant,
        "headroom": has_demand,
        "dispatch": is_small,
        "calibration": review.has_missions,
    }
    return [kind for kind in _ANSWERS if is_offered[kind]]


def _chosen(view: View) -> None:
    if not (offered := _offered(view.variant)):
        heading("There is no answer yet" if view.variant.review else "Reading")
        if view.variant.review:
            note("Some things about the plant are still open.")
            button("Show them", lambda: view.go("Tables"), is_main=True).classes("self-start")
        return
    view.answer = view.answer if view.answer in offered else offered[0]
    with ui.tabs().props("no-caps dense align=left") as tabs:
        for kind in offered:
            ui.tab(kind, _ANSWERS[kind][0])
    tabs.bind_value(view, "answer")
    live(lambda: view.answer, lambda: _ANSWERS[view.answer][1](view), "answer")


def show(view: View) -> None:
    live(lambda: (bool(view.variant.review), _offered(view.variant)), lambda: _chosen(view), "stack grow")
