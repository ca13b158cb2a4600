"""What simple rules lose against the best policy."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isnan
from typing import TYPE_CHECKING

from lpagv import progress
from lpagv.analysis.trials import paired
from lpagv.errors import InputError, shown
from lpagv.model.shape import PlantShape
from lpagv.model.targets import SIMULATED_SLACK
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.policies.policy import Policy
from lpagv.policies.rules import rule, rule_names
from lpagv.policies.user_rules import CalledRule, Rule, user_policy
from lpagv.smdp.targets.rows import SHORTFALL
from lpagv.solving.described import Described
from lpagv.solving.solution import Solution
from lpagv.solving.solved import Evaluation, SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame

NEAR_OPTIMAL = 0.001


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """The paper's plant is compared in its model. Where the plant differs from that, it is simulated as described."""

    solution: Solution
    model_rows: list[Json] = field(repr=False)
    table_row: Json | None = field(repr=False)  # where phases make the dispatch table differ from the optimum
    simulated_rows: list[Json] = field(repr=False)  # our policy first

    @property
    def rule_rows(self) -> list[Json]:
        return self.model_rows or self.simulated_rows[1:]

    @property
    def rules(self) -> "DataFrame":
        return frame(self.rule_rows)

    @property
    def best_name(self) -> str:
        return "optimum" if self.solution.status == "optimal" else "best found"

    @property
    def ranked(self) -> list[Json]:
        """In the model: the dispatch table, and then the rules from best to worst."""
        return [*filter(None, [self.table_row]), *sorted(self.model_rows, key=lambda row: -row["gain"])]

    @property
    def ranked_as_described(self) -> list[Json]:
        return self.simulated_rows[:1] + sorted(
            self.simulated_rows[1:], key=lambda row: (row["deadlocks"], row["falls_behind"], -row["gain"])
        )

    def to_dict(self) -> Json:
        solved, rows = self.solution.solved, self.simulated_rows
        return solved.headline() | {
            "stations": list(solved.scenario.names),
            "throughputs": solved.measures.throughput.tolist(),
            "rules": self.rule_rows,
            "dispatch_table": self.table_row,
            "as_described": {"policy": rows[0], "rules": rows[1:]} if rows else None,
        }


def _row(
    scenario: Scenario, name: str, found: Evaluation, best: float, bound: float, *, optimal: bool
) -> Json:
    gain, measures, interval = found
    missed = measures.missed(scenario, SIMULATED_SLACK if interval else SHORTFALL)
    return {
        "name": name,
        "gain": gain,
        "gain_kind": "simulated" if interval else "exact",
        "gain_interval": interval and list(interval),
        "loss": best - gain,
        "share_of_optimum": gain / best if optimal and best > 0 else None,
        "share_of_bound": gain / bound if bound > 0 else None,
        "near_optimal": bool(bound - (interval[0] if interval else gain) <= NEAR_OPTIMAL * abs(bound))
        and not missed,
        "throughputs": measures.throughput.tolist(),
        "missed_targets": list(missed),
        "mean_wait": measures.mean_wait(scenario),
        "deadlocks": False,
    }


def _in_the_model(solved: SolvedPlant, name: str, found: Evaluation) -> Json:
    return _row(
        solved.scenario, name, found, solved.gain, solved.gain_bounds[1], optimal=solved.status == "optimal"
    )


def _policies(scenario: Scenario, own: Mapping[str, Policy] | None) -> list[tuple[str, Policy]]:
    return list(({name: rule(scenario, name) for name in rule_names(scenario)} | dict(own or {})).items())


def _simulated_rows(best: Described, own: Mapping[str, Policy] | None) -> list[Json]:
    from lpagv.simulation.causes import queue_figures
    from lpagv.simulation.confidence import interval
    from lpagv.simulation.deciders.adapter import is_asked
    from lpagv.simulation.replications import replicate
    from lpagv.solving.bounds.search import side_runner
    from lpagv.solving.long_run import Runner

    scenario, design, runner = best.scenario, best.found.design, side_runner(best.scenario)
    rows: list[Json] = []
    known = {name: runs for name, runs in best.found.others.items() if name not in (own or {})}
    entrants = [(best.name, best.policy), *_policies(scenario, own)]
    for name, policy in progress.counting("Simulating rules", entrants):
        if not rows:
            ours = runs = best.runs
        elif is_asked(policy):
            runs, short = Runner(scenario, runner.usual.for_python()).long_run(policy)
            ours = replicate(scenario, best.policy, short)
        elif name in known:
            ours, runs = best.runs, runner.lengthened(policy, known[name], design).runs
        else:
            ours, runs = best.runs, runner.long_run(policy, like=design).runs
        found = Evaluation(runs.gain, runs.measures, interval(runs.gains))
        row = _row(scenario, name, found, ours.gain, best.upper_bound, optimal=False) | paired(
            "loss", ours.gains, runs.gains
        )
        row |= paired("extra_wait", runs.long_run_waits, ours.long_run_waits) | queue_figures(scenario, runs)
        rows.append(
            row | {"deadlocks": runs.deadlocks > 0, "carried": None if isnan(runs.carried) else runs.carried}
        )
    return rows


def _has_model_rows(solved: SolvedPlant) -> bool:
    return solved.about_model and PlantShape.of(solved.scenario).is_plain_star


def _evaluated(solved: SolvedPlant, name: str, policy: Policy) -> Evaluation:
    """A rule of one's own is simulated where the states are too many to ask it in each."""
    if not isinstance(policy, CalledRule):
        return solved.evaluate(name, policy)
    from lpagv.simulation.confidence import interval
    from lpagv.simulation.design import Design
    from lpagv.simulation.replications import replicate

    runs = replicate(solved.scenario, policy, Design.usual(solved.scenario).for_python())
    return Evaluation(runs.gain, runs.measures, interval(runs.gains))


def rule_rows(solved: SolvedPlant, own: Mapping[str, Policy] | None = None) -> list[Json]:
    if not _has_model_rows(solved):
        return _simulated_rows(solved.describe(), own)[1:]
    entries = progress.counting("Evaluating rules", _policies(solved.scenario, own))
    return [_in_the_model(solved, name, _evaluated(solved, name, policy)) for name, policy in entries]


def comparison_of(solved: SolvedPlant, solver: Solver, own: Mapping[str, Policy] | None = None) -> Comparison:
    in_model, table = _has_model_rows(solved), None
    if solved.policy.shape.has_phases:
        found = Evaluation(solved.dispatch_table.gain, solved.dispatch_table.measures)
        table = _in_the_model(solved, "dispatch table", found)
    simulated = []
    if not (in_model and solved.scenario.model_fit.same_as_model):
        visible = {
            name: policy for name, policy in (own or {}).items() if not (in_model and policy.shape.has_phases)
        }
        simulated = _simulated_rows(solver.described(solved), visible)
    return Comparison(Solution.of(solved), rule_rows(solved, own) if in_model else [], table, simulated)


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
        method, time_limit, max_memory: As for `solve`.

    Returns:
        Each rule's gain, loss and mean wait, and whether it deadlocks.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> bool((lpagv.compare(cell).rules.loss > 0).all())
        True
    """
    check_scenario(scenario)
    if not isinstance(rules or {}, Mapping):
        raise InputError('rules adds your own to the built-in ones, by name. Write it as {"mine": function}.')
    own = {}
    for name, given in (rules or {}).items():
        if name in rule_names(scenario) and not (
            name == "pull" and scenario.format == 1
        ):  # once free on stars
            raise InputError(f"{shown(name)} is the name of a built-in rule. Give yours another.")
        own[name] = given if isinstance(given, Policy) else user_policy(scenario, given)
        own[name].check_plant(scenario, f"the policy {shown(name)}")
    solver = Solver(method, time_limit, max_memory)
    return comparison_of(solver.first(scenario), solver, own)
