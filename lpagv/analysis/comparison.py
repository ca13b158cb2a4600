"""What simple rules lose against the best policy."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lpagv import progress
from lpagv.dispatch.evaluate import evaluate, probabilities
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.measures import Measures
from lpagv.dispatch.own_rules import Rule, tabulate
from lpagv.dispatch.policy import Policy
from lpagv.dispatch.rules import RULES, rule
from lpagv.dispatch.solution import Solution
from lpagv.dispatch.solve import Solver
from lpagv.errors import InputError, shown
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.tables import Result, Row, frame

if TYPE_CHECKING:
    from pandas import DataFrame

NEAR_OPTIMAL = 0.001


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    solution: Solution
    _rules: list[Row] = field(repr=False)
    _table: Row | None = field(repr=False)  # where phases make the dispatch table differ from the optimum

    @property
    def rules(self) -> "DataFrame":
        return frame(self._rules)

    @property
    def _best_name(self) -> str:
        return "optimum" if self.solution.status == "optimal" else "best found"

    @property
    def _ranked(self) -> list[Row]:
        """The dispatch table, and then the rules from best to worst."""
        return [*filter(None, [self._table]), *sorted(self._rules, key=lambda row: -row["gain"])]

    def to_dict(self) -> Row:
        throughputs = self.solution._detail.measures.throughput.tolist()
        own = {"stations": list(self.solution.scenario.names), "throughputs": throughputs}
        return self.solution._headline() | own | {"rules": self._rules, "dispatch_table": self._table}


def _row(
    solution: Solution,
    name: str,
    gain: float,
    measures: Measures,
    interval: tuple[float, float] | None = None,
) -> Row:
    best, bound, missed = solution.gain, solution.gain_bounds[1], measures.missed(solution.scenario)
    return {
        "name": name,
        "gain": gain,
        "gain_kind": "simulated" if interval else "exact",
        "gain_interval": interval and list(interval),
        "loss": best - gain,
        "share_of_optimum": gain / best if solution.status == "optimal" and best > 0 else None,
        "share_of_bound": gain / bound if bound > 0 else None,
        "near_optimal": bool(bound - (interval[0] if interval else gain) <= NEAR_OPTIMAL * abs(bound))
        and not missed,
        "throughputs": measures.throughput.tolist(),
        "missed_targets": list(missed),
    }


def _measured(solution: Solution, name: str, policy: Policy) -> Row:
    detail = solution._detail
    if isinstance(detail, Exact):
        result = evaluate(detail.model, probabilities(detail.model, policy))
        return _row(solution, name, result.gain, result.measures)
    from lpagv.dispatch.replications import Design, interval, replicate

    runs = detail.tuned.rules.get(name) or replicate(
        solution.scenario, policy, Design.usual(solution.scenario)
    )
    return _row(solution, name, runs.gain, runs.measures, interval(runs.gains))


def rule_rows(solution: Solution, own: Mapping[str, Policy] | None = None) -> list[Row]:
    policies = {**{name: rule(solution.scenario, name) for name in RULES}, **(own or {})}
    return [
        _measured(solution, *entry) for entry in progress.counting("Evaluating rules", list(policies.items()))
    ]


def comparison_of(solution: Solution, own: Mapping[str, Policy] | None = None) -> Comparison:
    table = None
    if solution.policy._frame.has_phases:
        table = _row(
            solution, "dispatch table", solution.dispatch_table.gain, solution.dispatch_table._measures
        )
    return Comparison(solution, rule_rows(solution, own), table)


def compare(
    scenario: Scenario,
    rules: Mapping[str, Rule | Policy] | None = None,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Comparison:
    """The four simple rules beside the best policy. `rules` adds your own by name: functions of an `Observation`."""
    check_scenario(scenario)
    if not isinstance(rules or {}, Mapping):
        raise InputError('rules adds your own to the built-in ones, by name. Write it as {"mine": function}.')
    own = {}
    for name, given in (rules or {}).items():
        if name in RULES:
            raise InputError(f"{shown(name)} is the name of a built-in rule. Give yours another.")
        own[name] = given if isinstance(given, Policy) else tabulate(scenario, given)
        own[name]._check_plant(scenario, f"the policy {shown(name)}")
    return comparison_of(Solver(method, time_limit, max_memory).first(scenario), own)
