"""A decision in the planner's words."""

from collections.abc import Sequence

from lpagv.output.text.words import LISTED_ROWS, figure, percent, shortened, table
from lpagv.policies.policy import Alternative, Decision


def order_in_words(row: Alternative) -> str:
    if row.order == "wait":
        return "wait"
    words = (
        f"{'carry a load' if row.order == 'carry' else 'drive empty'} from {row.origin} to {row.destination}"
    )
    return (f"send to {row.station}" if row.station else words) + f" (battery level {row.level})" * (
        row.level is not None
    )


def choice_in_words(decision: Decision) -> str:
    taken = [row for row in decision.alternatives if row.probability]
    if len(taken) == 1:
        return order_in_words(taken[0])
    in_order = sorted(taken, key=lambda row: row.action or 0)
    return " or ".join(f"{order_in_words(row)} ({percent(row.probability)})" for row in in_order)


def decision_lines(decision: Decision, situation: str) -> list[str]:
    lines = [f"State: {situation}", f"Decision: {choice_in_words(decision)}"]
    others = [row for row in decision.alternatives if not row.probability]
    if not others:
        return [*lines, "No other action is possible here."]
    rows = [[order_in_words(row), figure(row.loss)] for row in others[:LISTED_ROWS]]
    if others[0].loss is None:
        return [
            *lines,
            f"Also possible: {', '.join(row[0] for row in rows)}",
            *shortened(len(others), "orders"),
        ]
    return [
        *lines,
        "",
        *table(["Instead", "Reward lost, once"], rows, "<>"),
        *shortened(len(others), "orders"),
    ]


def origin_lines(source: str, status: str | None, method: str | None, notes: Sequence[str]) -> list[str]:
    """Which policy made a decision."""
    if status is None:
        return ["From the rule." if source == "rule" else "From the saved policy.", *notes]
    if source == "described":
        return ["From the policy that did best in the simulated plant as described.", *notes]
    policy = "the optimal policy" if status == "optimal" else "a policy that is not proven optimal"
    table = "the dispatch table, blind to phases, of " if source == "dispatch table" else ""
    return [f"From {table}{policy} (method {method}).", *notes]
