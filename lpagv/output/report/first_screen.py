"""The decision as the page opens with it: the fleet, its controller and margin, and what limits the plant."""

from typing import NamedTuple

from lpagv.analysis.fleets.buying import Recommendation
from lpagv.analysis.overview import Overview
from lpagv.output.report.summary import three_sentences
from lpagv.output.text.buying import how_sent
from lpagv.output.text.words import counted, short_percent, time_in_figures


class FirstScreen(NamedTuple):
    headline: str
    facts: dict[str, str]
    proof: str


def _wait(bought: Recommendation) -> dict[str, str]:
    scenario, wait = bought.solved.scenario, bought.described.mean_wait
    if wait is None:
        return {}
    return {"Wait": f"At your demand, a load waits {time_in_figures(scenario, wait)} on average."}


def _controller(bought: Recommendation) -> str:
    scenario = bought.solved.scenario
    words = f"{how_sent(bought.controller, scenario)}."
    if bought.is_policy_given or scenario.round:
        return words
    return f"{words} Another controller may need more AGVs."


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
    decision, limit, proof = three_sentences(found)
    if found.sizing and (bought := found.sizing.to_buy):
        facts = {"Controller": _controller(bought), "Margin": _margin(bought), **_wait(bought)}
    else:
        facts = {"Result": decision, "Controller": f"{how_sent(found.controller, found.scenario)}."}
        if found.sizing and found.sizing.enough:
            facts["Margin"] = "None is added to the figures that you gave."
    return FirstScreen(_headline(found), facts | {"Limit": limit}, proof)
