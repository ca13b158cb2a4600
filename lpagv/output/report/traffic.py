"""The report's section on a plant whose AGVs wait for one another."""

from typing import Any

from lpagv.analysis.overview import Overview
from lpagv.output.pictures.floor import USE_COLOURS, dots_of, drawing_of
from lpagv.output.report.animation import film_on
from lpagv.output.text.kernel import settings_lines
from lpagv.output.text.traffic import congestion_lines, track_limit_line
from lpagv.output.text.words import figure, percent
from lpagv.simulation.causes import worst_zones


def traffic_lines(found: Overview) -> list[str]:
    scenario, figures, track = found.scenario, found.figures, found.sensitivity.track
    if not figures.traffic:
        return []
    blocked = f"The AGVs wait for one another for {percent(figures.fleet.blocked)} of their time."
    return [
        *track_limit_line(scenario, track),
        blocked,
        *congestion_lines(scenario, figures),
    ]


def kernel_lines(found: Overview) -> list[str]:
    return settings_lines(found.sizing) if found.sizing else []


def offered_in_words(found: Overview) -> str:
    """To the fleets of the picture of throughputs."""
    if not (found.throughputs and found.scenario.network.has_rates):
        return "the same loads"
    return f"{figure(found.throughputs.demand_factor, 3)} times your demand"


def floor_of(found: Overview) -> dict[str, Any] | None:
    """What `floor.html` draws. None without a floor plan."""
    scenario, traffic = found.scenario, found.figures.traffic
    if not (scenario.network.floor and traffic):
        return None
    drawing = drawing_of(scenario.network, worst_zones(scenario, found.figures.measures))
    filmed = found.sizing.cure.locked if found.sizing and found.sizing.cure else found.solution.outcome
    return {
        "drawing": drawing,
        "dots": dots_of(drawing, traffic.zones),
        "colours": USE_COLOURS,
        "film": film_on(drawing, filmed.scenario, filmed.policy, filmed.design, filmed.runs.locks),
    }
