"""The decision as the page opens with it: the fleet, its controller and margin, and what limits the plant."""

from typing import NamedTuple

from lpagv.analysis.fleets.purchase import Purchase
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.overview import Overview
from lpagv.output.report.summary import best_change, limit_of, three_sentences
from lpagv.output.text import buying
from lpagv.output.text.words import counted, interval_in_words


class FirstScreen(NamedTuple):
    headline: str
    facts: dict[str, str]
    proof: str


def _controller(found: Overview) -> str:
    scenario = found.scenario
    if interval := scenario.network.round_interval:
        return (
            f"None: the AGVs drive a fixed round, at an interval of {interval_in_words(scenario, interval)}."
        )
    if scenario.round:
        return "None: the AGVs drive a fixed round."
    return f"It {buying.what_controller_does(found.controller, scenario, 'AGVs')}."


def _of_purchase(found: Overview, sizing: Sizing, bought: Purchase) -> dict[str, str]:
    controller, margin = _controller(found), bought.terms.margin.share
    if bought.first_controller != found.controller:
        controller += " No fleet tried is enough with the usual one."
    elif other := buying.other_fleet(sizing):
        controller += (
            f" One that {buying.what_controller_does(other.controller, found.scenario)} needs {other.agvs}."
        )
    facts = {
        "Controller": controller,
        "Margin": f"The fleet is enough {buying.demand_in_words(margin)}."
        if margin or sizing.question.margin
        else "None, as you asked.",
        "Mind": " ".join(buying.condition_lines(sizing, bought)),
        "Service": " ".join(buying.service_line(bought)),
    }
    return {name: fact for name, fact in facts.items() if fact}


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
    if found.sizing and (bought := found.sizing.to_buy):
        facts = _of_purchase(found, found.sizing, bought)
    else:
        facts = {"Result": decision, "Controller": _controller(found)}
        if found.sizing and found.sizing.enough and not found.sizing.found.purchase:
            facts["Margin"] = "None is added to the figures that you gave."
    facts["Limit"] = f"{limit_of(found)}."
    if change := best_change(found):
        facts["If you want more"] = "{} {}.".format(*change)
    return FirstScreen(_headline(found), facts, proof)
