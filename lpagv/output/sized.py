"""The function `size`. It stands here because its result's notes are words."""

from dataclasses import replace
from typing import Any

from lpagv.analysis.fleets.asked import Asked
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.sizing import Sizing, sizing_of
from lpagv.output.text.sizing import note_lines
from lpagv.plant.scenario import Scenario
from lpagv.plant.schema import keys_of, spelling_out
from lpagv.solving.solver import Solver


@spelling_out(keys_of(Asked))
def size(
    scenario: Scenario,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
    **options: Any,
) -> Sizing:
    """The fleet to buy: the smallest that keeps up and meets every limit, at the demand plus the margin.

    With only targets, the smallest fleet that meets them. With costs, the design with the best net gain. With none of
    these, the smallest fleet within 1% of what any fleet earns.

    Args:
        scenario: The plant.
        method: As for `solve`.
        time_limit: In seconds, for all of it. Then the answer is the smallest fleet seen to be enough.
        max_memory: As for `solve`.
        **options: The limits, the controller and the costs.

    Returns:
        The fleet sizes, and the curve of the fleets tried.

    Raises:
        InputError: An argument is wrong.
        InfeasibleError: It is proven that no fleet meets the rates and targets.
        LimitError: The plant is too large, or the time or the memory ran out.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> lpagv.size(cell, agv_cost="12/h").agvs
        3
    """
    question = Question.of(scenario, Asked(**options))
    result = sizing_of(question, Solver(method, time_limit, max_memory))
    return replace(result, notes=tuple(note_lines(result)))
