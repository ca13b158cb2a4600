"""The decision as the page opens with it: the fleet, its controller and margin, and what limits the plant."""

from typing import NamedTuple

from lpagv.analysis.fleets.buying import USUAL_RULE, Recommendation
from lpagv.analysis.overview import Overview
from lpagv.output.report.summary import best_change, limit_of, three_sentences
from lpagv.output.text.buying import controller_in_words
from lpagv.output.text.words import counted, lists_flows, percent_rounded_down, short_percent, time_in_figures
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller


class FirstScreen(NamedTuple):
    headline: str
    facts: dict[str, str]
    proof: str


def _service(bought: Recommendation) -> dict[str, str]:
    scenario, found = bought.solved.scenario, bought.described
    if found.mean_wait is None:
        return {}
    words = f"At your demand, a load waits {time_in_figures(scenario, found.mean_wait)} on average"
    if (on_time := found.queues.deliveries.on_time) is not None:
        words += f", and {percent_rounded_down(on_time)} are delivered by their due time"
    return {"Service": f"{words}."}


def _controller(controller: Controller | None, scenario: Scenario) -> str:
    if scenario.round:
        return "None: the AGVs drive a fixed round."
    if controller == Controller.of_rule(USUAL_RULE) and lists_flows(scenario):
        return "It sends each free AGV to the nearest load."
    if controller and controller.is_fifo:
        return "It serves loads first come, first served."
    return f"It follows {controller_in_words(controller, scenario)}."


def _margin(bought: Recommendation) -> str:
    share, why_cut = bought.margin
    if not share:
        return f"None, because {why_cut}." if why_cut else "None, as you asked."
    words = f"The fleet keeps up with {short_percent(share)} more than your demand."
    if why_cut:
        return f"{words} That is less than was asked for."
    return words


def _headline(found: Overview) -> str:
    fleet = counted(found.scenario.agvs, "AGV")
    if not found.sizing:
        return f"{fleet}, as given"
    if found.sizing.to_buy:
        return f"Buy {fleet}"
    if found.sizing.enough:
        return f"Use {fleet}"
    return "No fleet tried is enough"


def first_screen(found: Overview) -> FirstScreen:
    decision, _, proof = three_sentences(found)
    facts = {"Controller": _controller(found.controller, found.scenario)}
    if found.sizing and (bought := found.sizing.to_buy):
        if not (bought.is_policy_given or found.scenario.round):
            facts["Controller"] += " Another may need more AGVs."
        facts |= {"Margin": _margin(bought), **_service(bought)}
    else:
        facts = {"Result": decision} | facts
        if found.sizing and found.sizing.enough:
            facts["Margin"] = "None is added to the figures that you gave."
    facts["Limit"] = f"{limit_of(found)}."
    if change := best_change(found):
        facts["If you want more"] = "{} {}.".format(*change)
    return FirstScreen(_headline(found), facts, proof)
