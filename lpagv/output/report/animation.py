"""The AGVs in motion on the floor plan: for the report, and as what `simulate --animate` writes."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from markupsafe import Markup

from lpagv.analysis.simulation import Simulation
from lpagv.errors import InputError
from lpagv.files import write_text
from lpagv.output.files.ownership import check_page
from lpagv.output.pictures.floor import Drawing, drawing_of
from lpagv.output.report.templates import rendered
from lpagv.output.text.causes import lock_in_words
from lpagv.output.text.words import counted, time_units, under
from lpagv.plant.scenario import Scenario
from lpagv.plant.units import SECONDS
from lpagv.policies.policy import Policy
from lpagv.simulation.design import Design
from lpagv.simulation.timeline import film_of
from lpagv.simulation.traffic.locks import Lock

_SECONDS_WITH_NO_UNIT = 600  # the length of such a film


def film_on(
    drawing: Drawing, scenario: Scenario, policy: Policy, design: Design, locks: Sequence[Lock]
) -> dict[str, Any]:
    """What `floor.html` needs to play it. The page allows no script but the one with this digest."""
    lock = locks[0] if locks else None
    film = film_of(scenario, policy, design, lock)
    seconds = SECONDS[scenario.time_unit] if scenario.time_unit else _SECONDS_WITH_NO_UNIT / film.length
    shots = [
        [
            shot._replace(time=round(shot.time * seconds, 2), arrives=round(shot.arrives * seconds, 2))
            for shot in of_agv
        ]
        for of_agv in film.shots
    ]
    script = files(__package__).joinpath("floor.js").read_text(encoding="utf-8")
    length = round(film.length * seconds)
    return {
        "data": {"length": length, "radius": drawing.radius + 1, "points": drawing.points, "shots": shots},
        "begins": f"{round(film.begins, 2):,.10g} {time_units(scenario)}",
        "lock": lock
        and {"points": [drawing.points[node] for node in lock.nodes], "words": lock_in_words(scenario, lock)},
        "script": Markup(script),
        "digest": f"sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}",
    }


def check_animation(path: Path, scenario: Scenario) -> None:
    check_page(path, "an animation")
    if not scenario.network.floor:
        raise InputError(
            "--animate shows the AGVs on the zones of a floor plan. Name one with --travel, and leave its traffic on."
        )


def write_animation(path: Path, result: Simulation) -> None:
    check_animation(path, result.scenario)  # a table runs on empty aisles
    scenario, drawing = result.scenario, drawing_of(result.scenario.network)
    page = rendered(
        "animation.html",
        scenario=scenario,
        fleet=counted(scenario.agvs, "AGV"),
        policy=under(f"the policy {result.policy}", scenario),
        drawing=drawing,
        film=film_on(drawing, scenario, result.followed, result.design, result.locks),
    )
    write_text(path, page)
