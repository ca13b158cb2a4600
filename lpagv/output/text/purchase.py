"""What is bought, what that costs and when it pays, and what happens with one AGV down."""

from lpagv.analysis.fleets.money import Bill
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.output.text.causes import fault_in_words
from lpagv.output.text.words import counted, figure, interval_in_words, time_in_figures


def amount(value: float) -> str:
    """Of money, in whole units unless it is small."""
    return f"{round(value, 2) + 0.0:,.2f}".removesuffix(".00") if abs(value) < 100 else f"{value:,.0f}"


def money(bill: Bill, value: float) -> str:
    return f"{amount(value)} {bill.costs.currency or ''}".rstrip()


def _more(noun: str, added: int, owned: int) -> str:
    return counted(added, noun) + (f" to your {owned}" if owned else "")


def order_in_words(bill: Bill) -> str:
    """Such as "Buy 6 AGVs and 1 charger", or "Add 1 AGV to your 5"."""
    plant = bill.plant
    agvs = _more("AGV", bill.agvs, plant.owned) if bill.agvs else f"no AGV to your {plant.owned}"
    chargers = _more("charger", bill.chargers, plant.owned_chargers)
    if not bill.chargers:
        return f"{'Add' if plant.owned else 'Buy'} {agvs}"
    if not (plant.owned or plant.owned_chargers):
        return f"Buy {agvs} and {chargers}"
    verbs = ["add" if owned else "buy" for owned in (plant.owned, plant.owned_chargers)]
    return f"{verbs[0].capitalize()} {agvs}, and {verbs[1]} {chargers}"


def standing_by_in_words(bill: Bill) -> str:
    """It is empty where all AGVs work."""
    if not bill.standing_by:
        return ""
    return f"{bill.working_agvs} to work, and {bill.standing_by} to stand by"


def payback_in_words(bill: Bill) -> str:
    if bill.payback_years is None:
        return "never pays back" if bill.agvs or bill.chargers else "has nothing to pay back"
    return f"pays back in {figure(bill.payback_years, 2)} years"


def money_lines(bill: Bill) -> list[str]:
    if not (costs := bill.plant.costs):
        return []
    if not (bill.agvs or bill.chargers):
        return ["There is nothing to buy, so there is no payback."]
    line = f"The investment is {money(bill, bill.investment)}."
    if costs.saving_per_year:
        line += f" At {money(bill, bill.net_per_year)} net a year, it {payback_in_words(bill)}."
    elif bill.net_per_year:
        line += f" It costs {money(bill, -bill.net_per_year)} a year to run."
    lines = [line]
    if bill.net_present_value is not None:
        terms = f"{counted(costs.years or 0, 'year')} at {costs.interest * 100:.4g}% interest"
        lines.append(f"Its net present value over {terms} is {money(bill, bill.net_present_value)}.")
    if bill.chargers and not costs.charger:
        lines.append("The chargers have no price, so they count as free.")
    return lines


def one_down_line(result: Sizing) -> list[str]:
    bill, row, scenario = result.bill, result.with_one_down, result.scenario
    if not (bill and result.found.purchase):
        return []
    if bill.standing_by:
        return ["With one AGV down, one that stands by takes its place."]
    if bill.working_agvs == 1:
        return ["With that AGV down, no load moves."]
    if not (row and row.verdict):
        return []
    wait = f"a load waits {time_in_figures(scenario, row.mean_wait)}" if row.mean_wait is not None else ""
    down = "With one AGV down"
    if row.interval and not result.question.scenario.network.round_interval:
        down += f" and an interval of {interval_in_words(scenario, row.interval)}"
    if any(other.agvs == row.agvs and other.chargers != row.chargers for other in result.found.curve):
        down += f" and only {counted(row.chargers or 0, 'charger')}"
    if row.enough:
        return [f"{down}, the others are still enough for your demand{wait and ': '}{wait}."]
    if not row.verdict.shortfall:
        return [f"{down}, the others are too busy{wait and ', and '}{wait}."]
    fault = fault_in_words(scenario, row.verdict)
    if wait and row.verdict.worst and row.verdict.worst.kind == "wait":
        fault = f"{wait}, which is over the limit"
    elif row.verdict.is_clear and not (row.verdict.settled or row.verdict.falls_behind):
        fault = f"loads pile up: {fault}"
    return [f"{down}, {fault}."]
