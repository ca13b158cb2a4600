"""The first two pages of the report, which stand alone: what to buy, what it costs, and what that rests on."""

from typing import NamedTuple

from lpagv.analysis.fleets.money import Bill
from lpagv.analysis.fleets.purchase import Purchase
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.overview import Overview
from lpagv.output.report.assumptions import assumptions
from lpagv.output.report.summary import best_change, decision_in_words, limit_of, proven_in_words
from lpagv.output.table import Column, Table
from lpagv.output.text import buying, headroom
from lpagv.output.text.cycle import loads_in_words
from lpagv.output.text.kernel import cure_lines
from lpagv.output.text.measures import own_charger_line
from lpagv.output.text.purchase import (
    amount,
    money_lines,
    one_down_line,
    order_in_words,
    standing_by_in_words,
)
from lpagv.output.text.sizing import bill_lines
from lpagv.output.text.words import counted, figure, interval_in_words, percent, time_in_figures

_ROOM_FOR_ASSUMPTIONS, _LINE = 36, 110  # printed lines on the second page, and the characters in one
_NAMED_PRIORITIES = 3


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


def _controller_to_buy(found: Overview, sizing: Sizing, bought: Purchase) -> str:
    if bought.first_controller != found.controller:
        if bought.failed[0][1].agvs:
            return f"{_controller(found)} The usual one strands a shift's last loads."
        return f"{_controller(found)} No fleet tried is enough with the usual one."
    if other := buying.other_fleet(sizing):
        does = buying.what_controller_does(other.controller, found.scenario, "AGVs")
        at_work = found.bill and found.bill.agvs != bought.fleet.agvs
        return f"{_controller(found)} One that {does} needs {other.agvs}{' at work' if at_work else ''}."
    return _controller(found)


def _priority_lines(found: Overview) -> list[str]:
    waits = [
        f"priority {row.priority} waits {time_in_figures(found.scenario, row.mean_wait)}"
        for row in found.figures.priorities[:_NAMED_PRIORITIES]
        if row.priority and row.mean_wait is not None
    ]
    return [f"{', '.join(waits).capitalize()}."] if waits else []


def headroom_lines(found: Overview) -> list[str]:
    if not (result := found.headroom):
        return []
    reach = "at least" if result.is_cut_short else "up to"
    is_retimed = found.scenario.round and not result.scenario.network.round_interval
    retimed = ", with an interval to suit" if is_retimed else ""
    return [
        f"The fleet is enough for {reach} {headroom.demand_in_words(result)}{retimed}.",
        headroom.most_line(result),
    ]


def _of_purchase(found: Overview, sizing: Sizing, bought: Purchase) -> dict[str, list[str]]:
    bill, margin = found.bill, bought.terms.margin.share
    assert bill
    return {
        "Deadlock": cure_lines(sizing),
        "Fleet": [f"{standing_by_in_words(bill)}."] * bool(bill.standing_by),
        "Money": money_lines(bill),
        "Controller": [_controller_to_buy(found, sizing, bought)],
        "Margin": [
            f"The fleet is enough {buying.demand_in_words(margin)}."
            if margin or sizing.question.margin
            else "None, as you asked.",
            *buying.one_fewer_line(sizing, bought),
        ],
        "Mind": buying.condition_lines(sizing, bought),
        "Service": buying.service_line(bought) + _priority_lines(found),
        "One AGV down": one_down_line(sizing),
        "Headroom": headroom_lines(found),
    }


def _of_other_answer(found: Overview) -> dict[str, list[str]]:
    sizing, change = found.sizing, best_change(found)
    has_no_margin = sizing and sizing.enough and not sizing.found.purchase
    return {
        "Deadlock": cure_lines(sizing) if sizing else [],
        "Result": [decision_in_words(found)],
        "Purchase": bill_lines(sizing) if sizing else [],
        "Controller": [_controller(found)],
        "Margin": ["None is added to the figures that you gave."] if has_no_margin else [],
        "Limit": [f"{limit_of(found)}."],
        "If you want more": ["{} {}.".format(*change)] if change else [],
    }


def _headline(found: Overview) -> str:
    fleet = counted(found.scenario.agvs, "AGV")
    if not found.sizing:
        return f"{fleet}, as given"
    if found.sizing.to_buy and found.bill:
        order, blocks = order_in_words(found.bill), found.sizing.missing_blocks
        return f"Add {counted(len(blocks), 'block')} to the plan. {order}" if blocks else order
    return f"Use {fleet}" if found.sizing.enough else "No fleet tried is enough"


def first_screen(found: Overview) -> FirstScreen:
    sizing = found.sizing
    facts = (
        _of_purchase(found, sizing, sizing.to_buy) if sizing and sizing.to_buy else _of_other_answer(found)
    )
    said = {name: " ".join(lines) for name, lines in facts.items() if lines}
    return FirstScreen(_headline(found), said, proven_in_words(found))


def money_table(bill: Bill | None) -> Table:
    if not (bill and (costs := bill.plant.costs)):
        return Table.of()
    rows = [
        ("AGVs", bill.agvs, costs.agv, bill.agvs * costs.agv, -bill.agvs * costs.agv_per_year),
        ("Chargers", bill.chargers, costs.charger, bill.chargers * costs.charger, None),
        ("Fixed costs", None, None, costs.fixed, -costs.fixed_per_year),
        ("Saving", None, None, None, costs.saving_per_year),
    ]
    rows = [row for row in rows if row[1] or row[3] or row[4]]
    items, numbers, *amounts = zip(
        *rows, ("In all", None, None, bill.investment, bill.net_per_year), strict=True
    )
    currency = f" ({costs.currency})" if costs.currency else ""
    return Table.of(
        Column.of_text("Item", items),
        Column("Number", numbers),
        *(
            Column(title + currency, values, amount)
            for title, values in zip(("Price", "Investment", "Per year"), amounts, strict=True)
        ),
    )


def _distances(found: Overview) -> str:
    """Where the driving is just a distance over a speed."""
    travel, times = found.scenario.travel, {row.part: row.time for row in found.cycle}
    if not (travel and travel.speed) or travel.trips.plan or found.scenario.network.has_tours:
        return ""
    loaded, empty = times["loaded"] * travel.speed, times["empty"] * (travel.empty_speed or travel.speed)
    unit = travel.distance_unit or "m"
    return f" For each, an AGV drives {figure(loaded, 3)} {unit} loaded and {figure(empty, 3)} {unit} empty."


def cycle_in_words(found: Overview) -> str:
    """How the reader gets from the table to the fleet."""
    if not found.cycle:
        return ""
    scenario, busy = found.scenario, found.figures.fleet.busy
    return (
        f"The fleet moves {loads_in_words(scenario, found.cycle)}.{_distances(found)} The loads times the AGV time of "
        f"one keep {figure(busy * scenario.agvs, 3)} of the {counted(scenario.agvs, 'AGV')} busy: {percent(busy, 0)}."
    )


def assumed(found: Overview) -> dict[str, list[str]]:
    """By title: what the fleet is held to, and what the figures rest on."""
    sizing, scenario, limits = found.sizing, found.scenario, []
    charging = [*buying.charging_line(scenario, found.controller), *own_charger_line(scenario)]
    if sizing and (bought := sizing.to_buy):
        limits = [*buying.limit_lines(sizing, bought), *buying.close_calls(sizing)]
        charging += buying.charger_line(sizing, bought)
    return {"Limits": limits, "Charging": charging, **assumptions(scenario)}


def as_far_as_they_fit(titled: dict[str, list[str]]) -> dict[str, list[str]]:
    """The longest list gives way first. The appendix then has them all."""
    kept = {title: list(lines) for title, lines in titled.items()}

    def height(lines: list[str]) -> int:
        return sum(1 + len(line) // _LINE for line in lines)

    while sum(map(height, kept.values())) > _ROOM_FOR_ASSUMPTIONS:
        max(kept.values(), key=height).pop()
    return kept
