"""What simple rules lose against the best policy."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf, isnan
from typing import TYPE_CHECKING

from lpagv.analysis.what_if import Change, Effect
from lpagv.deadline import check_time, each_in_time
from lpagv.errors import InputError, shown
from lpagv.model.measures import Measures
from lpagv.model.rows import Deliveries
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.policies.controller import Controller
from lpagv.policies.policy import Policy
from lpagv.policies.rules import rule_names
from lpagv.policies.user_rules import CalledRule, Rule, user_policy
from lpagv.simulation.causes import QueueFigures
from lpagv.simulation.design import Design
from lpagv.solving.plan import for_the_model
from lpagv.solving.results import Evaluation, Kind
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Result, Row, frame, optional, plain

if TYPE_CHECKING:
    from pandas import DataFrame

    from lpagv.solving.outcome import Described, Outcome

NEAR_OPTIMAL = 0.001


@dataclass(frozen=True, kw_only=True)
class Paired(Row):
    """What only a simulation beside our policy, on the same random numbers, tells of a rule."""

    loss_interval: tuple[float, float] | None
    extra_wait: float | None
    extra_wait_interval: tuple[float, float] | None
    queues: QueueFigures
    carried: float | None  # the least share of any rate


@dataclass(frozen=True, kw_only=True)
class RuleRow(Row):
    """What one policy achieves, beside ours."""

    name: str
    evaluation: Evaluation
    loss: float  # against our policy
    share_of_optimum: float | None
    share_of_bound: float | None
    near_optimal: bool
    throughputs: list[float]
    missed_targets: tuple[str, ...]
    mean_wait: float | None
    deadlocks: bool = False
    paired: Paired | None = optional()

    @property
    def gain(self) -> float:
        """Per unit time."""
        return self.evaluation.gain

    @property
    def carried(self) -> float | None:
        """The least share of any rate, where it was simulated as described."""
        return self.paired.carried if self.paired else None

    @property
    def deliveries(self) -> Deliveries:
        """Its lead times, where it was simulated as described."""
        return self.paired.queues.deliveries if self.paired else Deliveries()

    @property
    def falls_behind(self) -> bool:
        """Whether its queues grew without end, or it locked."""
        return self.paired is not None and self.paired.queues.falls_behind

    @property
    def settled(self) -> bool:
        """Whether its figures are those of the long run."""
        return self.paired is None or self.paired.queues.settled


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """What `compare` returns.

    The paper's plant is compared in its model. Where the plant differs from that, it is simulated as described.
    """

    solution: Solution
    # For the package's own use. In both lists, our policy comes first.
    model_rows: list[RuleRow] = field(repr=False)
    simulated_rows: list[RuleRow] = field(repr=False)
    # Where phases make the dispatch table differ from the optimum.
    table_row: RuleRow | None = field(repr=False)

    @property
    def rules(self) -> "DataFrame":
        """Each rule's gain, loss and mean wait, and whether it deadlocks."""
        return frame(self.model_rows[1:] or self.simulated_rows[1:])

    def to_dict(self) -> Json:
        """What `compare --json` prints."""
        ours, *rules = plain(self.simulated_rows) or [None]
        return self.solution.headline() | {
            "stations": list(self.solution.scenario.names),
            "throughputs": self.solution.measures.throughput.tolist(),
            "rules": plain(self.model_rows[1:]) or rules,
            "dispatch_table": plain(self.table_row),
            "as_described": ours and {"policy": ours, "rules": rules},
        }


def _row(
    scenario: Scenario, name: str, evaluation: Evaluation, measures: Measures, best: float, bound: float
) -> RuleRow:
    """`best` is our policy's gain."""
    gain, missed = evaluation.gain, measures.missed(scenario, evaluation.slack)
    least_gain, _ = evaluation.interval or (gain, gain)
    return RuleRow(
        name=name,
        evaluation=evaluation,
        loss=best - gain,
        share_of_optimum=None,
        share_of_bound=gain / bound if bound > 0 else None,
        near_optimal=bool(bound - least_gain <= NEAR_OPTIMAL * abs(bound)) and not missed,
        throughputs=measures.throughput.tolist(),
        missed_targets=missed,
        mean_wait=measures.mean_wait(scenario),
    )


def _in_the_model(solution: Solution, name: str, evaluation: Evaluation, measures: Measures) -> RuleRow:
    row = _row(solution.scenario, name, evaluation, measures, solution.gain, solution.bound.high)
    if solution.status == "optimal" and solution.gain > 0:
        return replace(row, share_of_optimum=evaluation.gain / solution.gain)
    return row


def _as_described(best: "Described", outcome: "Outcome") -> RuleRow:
    runs, effect = outcome.runs, Effect.between(best, outcome)
    row = _row(best.scenario, outcome.name, outcome.evaluation, outcome.measures, best.gain, best.upper_bound)
    extra_wait = Change.paired(runs.long_run_waits, best.runs.long_run_waits)
    paired = Paired(
        loss_interval=effect.gain.interval,
        extra_wait=extra_wait.amount,
        extra_wait_interval=extra_wait.interval,
        queues=outcome.queues,
        carried=None if isnan(runs.carried) else runs.carried,
    )
    return replace(row, loss=effect.gain.amount or 0.0, deadlocks=runs.deadlocks > 0, paired=paired)


def _rivals(scenario: Scenario, users: Mapping[str, Policy], *, guarded: bool = False) -> list[Controller]:
    """A round is our policy already, and has no rival."""
    sources: dict[str, str | Policy] = {name: name for name in rule_names(scenario) if not scenario.round}
    return [Controller(name, source, guarded) for name, source in (sources | dict(users)).items()]


def _simulated_rows(best: "Described", rivals: list[Controller], deadline: float) -> list[RuleRow]:
    """Our policy comes first."""
    from lpagv.solving.evaluation import evaluate

    def row_of(rival: Controller) -> RuleRow:
        outcome = evaluate(best.scenario, best.targets, rival, deadline)
        check_time(deadline, "A simulation")  # hurried runs would be no fair match
        return _as_described(best, outcome)

    return [_as_described(best, best), *each_in_time(deadline, "Simulating rules", rivals, row_of)]


def _evaluated(solution: Solution, name: str, policy: Policy) -> tuple[Evaluation, Measures]:
    """In the same way as our own, but a user's rule is simulated where the states are too many to ask it in each."""
    if solution.optimum and not isinstance(policy, CalledRule):
        return solution.optimum.evaluate(name, policy)
    from lpagv.simulation.replications import replicate

    design = Design.usual(solution.scenario)
    runs = replicate(
        solution.scenario, policy, design.for_python() if isinstance(policy, CalledRule) else design
    )
    return Evaluation.of_runs(runs), runs.measures


def _model_rows(solution: Solution, users: Mapping[str, Policy], deadline: float) -> list[RuleRow]:
    """There are none but for the paper's plant, since no other rule has a place in the model."""
    if not (solution.bound.is_from_a_model and PlantShape.of(solution.scenario).is_plain_star):
        return []

    def row_of(rival: Controller) -> RuleRow:
        policy = users.get(rival.name) or rival.policy_for(solution.scenario)
        return _in_the_model(solution, rival.name, *_evaluated(solution, rival.name, policy))

    name = "optimum" if solution.status == "optimal" else "best found"
    ours = _in_the_model(solution, name, solution.found.evaluation, solution.measures)
    rules = each_in_time(deadline, "Evaluating rules", _rivals(solution.scenario, users), row_of)
    return [replace(ours, mean_wait=None, missed_targets=()), *rules]


def rule_rows(solution: Solution) -> list[RuleRow]:
    """The built-in rules alone."""
    rows = _model_rows(solution, {}, inf) or _simulated_rows(
        solution.outcome, _rivals(solution.scenario, {}), inf
    )
    return rows[1:]


def comparison_of(
    solution: Solution, solver: Solver, users: Mapping[str, Policy], *, guarded: bool = False
) -> Comparison:
    """`users` are the user's own policies, by name."""
    table_row, simulated_rows = None, []
    if solution.policy.shape.has_phases:
        table = solution.dispatch_table
        table_row = _in_the_model(
            solution, "dispatch table", Evaluation(table.gain, Kind.EXACT), table.measures
        )
    if model_rows := _model_rows(solution, users, solver.deadline):
        users = {name: policy for name, policy in users.items() if not policy.shape.has_phases}
    if not (model_rows and solution.model_answers):
        solution, rivals = solver.described(solution), _rivals(solution.scenario, users, guarded=guarded)
        simulated_rows = _simulated_rows(solution.outcome, rivals, solver.deadline)
    return Comparison(solution, model_rows, simulated_rows, table_row)


def compare(
    scenario: Scenario,
    rules: Mapping[str, Rule | Policy] | None = None,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Comparison:
    """The simple rules beside the best policy.

    Args:
        scenario: The plant.
        rules: Your own, by name: each a `Policy`, or a function of an `Observation`.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.

    Returns:
        Each rule's gain, loss and mean wait, and whether it deadlocks.

    Raises:
        InputError: A rule has a built-in name, is of another plant, or gives an order that is not possible.
        InfeasibleError: The targets cannot be met.
        LimitError: The plant is too large, or the time or the memory ran out.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> bool((lpagv.compare(cell).rules.loss > 0).all())
        True
    """
    check_scenario(scenario)
    if not isinstance(rules or {}, Mapping):
        raise InputError('rules adds your own to the built-in ones, by name. Write it as {"mine": function}.')
    if any(
        isinstance(given, Policy) and Controller("given", given).only_fleet
        for given in (rules or {}).values()
    ):
        scenario = for_the_model(scenario)
    users = {}
    for name, given in (rules or {}).items():
        if name in rule_names(scenario):
            raise InputError(f"{shown(name)} is the name of a built-in rule. Give yours another.")
        users[name] = given if isinstance(given, Policy) else user_policy(scenario, given)
        users[name].check_plant(scenario, f"the policy {shown(name)}")
    solver = Solver(method, time_limit, max_memory)
    return comparison_of(solver.first(solver.as_solved(scenario, by_default=False)), solver, users)
