"""The function `size`. It stands here because its result's notes are words."""

from dataclasses import replace

from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.sizing import Sizing, sizing_of
from lpagv.files import PathLike
from lpagv.output.text.sizing import note_lines
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.policies.user_rules import Rule
from lpagv.solving.solver import Solver


def size(
    scenario: Scenario,
    *,
    throughput: float | str | None = None,
    agv_cost: float | str | None = None,
    place_cost: float | str | None = None,
    availability: float | None = None,
    max_wait: float | str | None = None,
    due: float | str | None = None,
    on_time: float | str | None = None,
    max_utilisation: float | str | None = None,
    margin: float | str | None = None,
    policy: PathLike | Policy | Rule | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Sizing:
    """The fleet to buy: the smallest that keeps up and meets every limit, at the demand plus the margin.

    With only targets, the smallest fleet that meets them. With costs, the design with the best net gain. With none of
    these, the smallest fleet within 1% of what any fleet earns.

    Args:
        scenario: The plant.
        throughput: A total to reach, as 0.4 or "24/h".
        agv_cost: Of an AGV per unit time, as 0.2 or "12/h".
        place_cost: Of a buffer place per unit time.
        availability: The share of time that an AGV can work, in place of the scenario's.
        max_wait: The most that a load may wait for an AGV on average, as 5 or "5 min".
        due: How soon a load must be delivered after it is ready, in place of the scenario's.
        on_time: The share of the loads that must be, as 0.98 or "98%". By default 95%.
        max_utilisation: The most that the workload may be of the fleet, as 0.85 or "85%".
        margin: How much more demand the fleet to buy must be enough for. By default 10%.
        policy: What the fleet runs under: a rule by name or as a function, a `Policy`, or the file of one.
            With rates, it is `fifo` by default, and "described" is our own.
        method: As for `solve`.
        time_limit: In seconds, for all of it. Then the answer is the smallest fleet seen to be enough.
        max_memory: As for `solve`.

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
    question = Question.of(
        scenario,
        throughput=throughput,
        agv_cost=agv_cost,
        place_cost=place_cost,
        availability=availability,
        max_wait=max_wait,
        due=due,
        on_time=on_time,
        max_utilisation=max_utilisation,
        margin=margin,
        policy=policy,
    )
    result = sizing_of(question, Solver(method, time_limit, max_memory))
    return replace(result, notes=tuple(note_lines(result)))
