"""A decision in the planner's words."""

from collections import Counter
from collections.abc import Sequence

from lpagv.output.table import Column, Table
from lpagv.output.text.words import LISTED_ROWS, figure, percent, shortened
from lpagv.policies.policy import Alternative, Decision, Tour, TourStop


def order_in_words(row: Alternative) -> str:
    if row.order == "wait":
        return "wait"
    if row.station:
        words = f"send to {row.station}"
    elif row.order == "carry":
        words = f"carry a load from {row.origin} to {row.destination}"
    else:
        words = f"drive empty from {row.origin} to {row.destination}"
    if row.level is not None:
        words += f" (battery level {row.level})"
    return words


def choice_in_words(alternatives: Sequence[Alternative]) -> str:
    taken = [row for row in alternatives if row.probability]
    if len(taken) == 1:
        return order_in_words(taken[0])
    in_order = sorted(taken, key=lambda row: row.action or 0)
    return " or ".join(f"{order_in_words(row)} ({percent(row.probability)})" for row in in_order)


def _stop_in_words(stop: TourStop) -> str:
    actions = [f"unload {stop.unload}"] if stop.unload else []
    if stop.load:
        actions.append(
            f"load {', '.join(f'{count} for {place}' for place, count in Counter(stop.load).items())}"
        )
    return f"{stop.place} ({' and '.join(actions)})" if actions else stop.place


def _tour_lines(tours: Sequence[Tour]) -> list[str]:
    return Table.of(
        Column("AGV", [tour.agv for tour in tours]),
        Column.of_text("From", [tour.origin for tour in tours]),
        Column.of_text(
            "Next stop", [_stop_in_words(tour.stops[0]) if tour.stops else "stays" for tour in tours]
        ),
        Column.of_text("Then", [", ".join(map(_stop_in_words, tour.stops[1:])) for tour in tours]),
    ).paragraph()


def decision_lines(decision: Decision, situation: str) -> list[str]:
    if decision.tours:
        return [f"State: {situation}", *_tour_lines(decision.tours)]
    lines = [f"State: {situation}", f"Decision: {choice_in_words(decision.alternatives)}"]
    others = [row for row in decision.alternatives if not row.probability]
    orders, losses = list(map(order_in_words, others)), [row.loss for row in others]
    if not others:
        lines.append("No other action is possible here.")
    elif losses[0] is None:
        lines.append(f"Also possible: {', '.join(orders[:LISTED_ROWS])}")
    else:
        table = Table.of(Column.of_text("Instead", orders), Column("Reward lost, once", losses, figure))
        lines += table.first(LISTED_ROWS).paragraph()
    return lines + shortened(len(others), "orders")


def origin_lines(source: str, status: str | None, method: str | None, notes: Sequence[str]) -> list[str]:
    """Which policy made a decision."""
    policy = "the optimal policy" if status == "optimal" else "a policy that is not proven optimal"
    origins = {
        "rule": "the rule",
        "file": "the saved policy",
        "described": "the policy that did best in the simulated plant as described",
        "dispatch table": f"the dispatch table, blind to phases, of {policy} (method {method})",
        "policy": f"{policy} (method {method})",
    }
    return [f"From {origins[source]}.", *notes]
