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
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.policies.controller import Controller
from lpagv.policies.policy import Policy
from lpagv.policies.rules import reserved_names, rule_names
from lpagv.policies.user_rules import CalledRule, Rule, user_policy
from lpagv.simulation.causes import QueueFigures
from lpagv.simulation.design import Design
from lpagv.solving.results import Evaluation, Kind
from lpagv.solving.solution import Solution
from lpagv.solving.solved import SolvedPlant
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
    model_rows: list[RuleRow] = field(repr=False)
    # Where phases make the dispatch table differ from the optimum.
    table_row: RuleRow | None = field(repr=False)
    simulated_rows: list[RuleRow] = field(repr=False)  # our policy first

    @property
    def rule_rows(self) -> list[RuleRow]:
        """For the package's own use, as are the next three."""
        return self.model_rows or self.simulated_rows[1:]

    @property
    def ranked_in_model(self) -> list[RuleRow]:
        """Our policy, its dispatch table, and then the rules from best to worst."""
        solved = self.solution.solved
        ours = _in_the_model(
            solved,
            "optimum" if solved.status == "optimal" else "best found",
            solved.evaluated,
            solved.measures,
        )
        rules = sorted(self.model_rows, key=lambda row: -row.gain)
        return [replace(ours, mean_wait=None, missed_targets=()), *filter(None, [self.table_row]), *rules]

    @property
    def ranked_as_described(self) -> list[RuleRow]:
        """Our policy, and then the rules from best to worst."""
        rules = sorted(self.simulated_rows[1:], key=lambda row: (row.deadlocks, row.falls_behind, row.loss))
        return [replace(ours, name=f"{ours.name} (ours)") for ours in self.simulated_rows[:1]] + rules

    @property
    def ranked(self) -> list[RuleRow]:
        """The rows that are true of the plant as described."""
        return self.ranked_as_described or self.ranked_in_model

    @property
    def rules(self) -> "DataFrame":
        """Each rule's gain, loss and mean wait, and whether it deadlocks."""
        return frame(self.rule_rows)

    def to_dict(self) -> Json:
        """What `compare --json` prints."""
        solved, as_described = self.solution.solved, None
        if self.simulated_rows:
            as_described = {"policy": plain(self.simulated_rows[0]), "rules": plain(self.simulated_rows[1:])}
        return solved.headline() | {
            "stations": list(solved.scenario.names),
            "throughputs": solved.measures.throughput.tolist(),
            "rules": plain(self.rule_rows),
            "dispatch_table": plain(self.table_row),
            "as_described": as_described,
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


def _in_the_model(solved: SolvedPlant, name: str, evaluation: Evaluation, measures: Measures) -> RuleRow:
    row = _row(solved.scenario, name, evaluation, measures, solved.gain, solved.bound.high)
    if solved.status == "optimal" and solved.gain > 0:
        return replace(row, share_of_optimum=evaluation.gain / solved.gain)
    return row


def _as_described(best: "Described", outcome: "Outcome") -> RuleRow:
    runs, effect = outcome.runs, Effect.between(best, outcome)
    row = _row(
        best.scenario, outcome.name, Evaluation.of_runs(runs), runs.measures, best.gain, best.upper_bound
    )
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


def _evaluated(solved: SolvedPlant, name: str, policy: Policy) -> tuple[Evaluation, Measures]:
    """A user's rule is simulated where the states are too many to ask it in each."""
    if not isinstance(policy, CalledRule):
        return solved.evaluate(name, policy)
    from lpagv.simulation.replications import replicate

    runs = replicate(solved.scenario, policy, Design.usual(solved.scenario).for_python())
    return Evaluation.of_runs(runs), runs.measures


def _model_rows(solved: SolvedPlant, users: Mapping[str, Policy], deadline: float) -> list[RuleRow]:
    def row_of(rival: Controller) -> RuleRow:
        policy = users.get(rival.name) or rival.policy_for(solved.scenario)
        return _in_the_model(solved, rival.name, *_evaluated(solved, rival.name, policy))

    return each_in_time(deadline, "Evaluating rules", _rivals(solved.scenario, users), row_of)


def rule_rows(solved: SolvedPlant) -> list[RuleRow]:
    """The built-in rules alone."""
    if solved.evaluates_rules:
        return _model_rows(solved, {}, inf)
    return _simulated_rows(solved.describe(), _rivals(solved.scenario, {}), inf)[1:]


def comparison_of(
    solved: SolvedPlant, solver: Solver, users: Mapping[str, Policy], *, guarded: bool = False
) -> Comparison:
    """`users` are the user's own policies, by name."""
    table_row, model_rows, simulated_rows = None, [], []
    if solved.policy.shape.has_phases:
        table = solved.dispatch_table
        table_row = _in_the_model(
            solved, "dispatch table", Evaluation(table.gain, Kind.EXACT), table.measures
        )
    if solved.evaluates_rules:
        model_rows = _model_rows(solved, users, solver.deadline)
        users = {name: policy for name, policy in users.items() if not policy.shape.has_phases}
    if not (solved.evaluates_rules and solved.model_answers):
        simulated_rows = _simulated_rows(
            solver.described(solved), _rivals(solved.scenario, users, guarded=guarded), solver.deadline
        )
    return Comparison(Solution.of(solved), model_rows, table_row, simulated_rows)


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
    users = {}
    for name, given in (rules or {}).items():
        if name in reserved_names(scenario):
            raise InputError(f"{shown(name)} is the name of a built-in rule. Give yours another.")
        users[name] = given if isinstance(given, Policy) else user_policy(scenario, given)
        users[name].check_plant(scenario, f"the policy {shown(name)}")
    solver = Solver(method, time_limit, max_memory)
    return comparison_of(solver.first(scenario), solver, users)
