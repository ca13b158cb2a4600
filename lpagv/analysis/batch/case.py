"""One case of a batch: its identity, and its result as plain data."""

import hashlib
import json
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lpagv.analysis.batch.fingerprint import fingerprint
from lpagv.errors import LpagvError, LpagvWarning, SolverError
from lpagv.format_1.batch_keys import stations_in_key, stations_tell_all
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import FORMAT_1_RULES, ON_FLOWS
from lpagv.tables import Json

if TYPE_CHECKING:
    from lpagv.analysis.derivatives import Derivative

# Raise this when a change to the code would change stored results. They stay in the folder, but are not used.
RESULTS_VERSION = 1


@dataclass(frozen=True)
class Case:
    scenario: Scenario
    method: str = "auto"
    time_limit: float | None = None
    max_memory: int | None = None
    extras: tuple[str, ...] = ()
    version: int = RESULTS_VERSION

    @property
    def key(self) -> str:
        """Depends on all that decides a finished result, and on nothing else: not on the file or its name."""
        scenario, network = self.scenario, self.scenario.network
        content: list[object] = [
            self.version,
            scenario.agvs,
            stations_in_key(scenario),
            self.method,
            self.extras,
        ]
        if not stations_tell_all(scenario):
            content.append(fingerprint(scenario))
        if network.limits.any_unlimited:  # a folder may hold a result for 50 places in their stead
            content.append("unlimited places")
        # A folder may hold a result from when a log had other intervals, or rules sent idle AGVs back.
        if scenario.orders or ("rules" in self.extras and len(network.goals) == 1 and network.idle is None):
            content.append("format 4")
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()

    @property
    def limits(self) -> list[float | None]:
        return [self.time_limit, self.max_memory]

    def stamped(self, result: Json) -> Json:
        """A simulated result holds for these limits only: others may allow an exact solve, or longer tuning."""
        if result.get("gain_kind") == "simulated" or result.get("as_described"):
            return result | {"limits": self.limits}
        return result

    def _lacks_a_rule(self, result: Json) -> bool:
        """Whether it was stored before one of the rules came that results.csv has columns for."""
        names = FORMAT_1_RULES if self.scenario.network.is_star else ON_FLOWS
        stored = [f"gain_{name}" in result for name in names]
        return any(stored) and not all(stored)

    def is_answered_by(self, result: Json | None) -> bool:
        if result is None or not result["final"]:
            return False
        return result.get("limits", self.limits) == self.limits and not self._lacks_a_rule(result)


def failure(reason: str) -> Json:
    """Only a result that is `final` is reused. The others get another try in the next run."""
    return {"status": "failed", "error": " ".join(reason.split("\n")), "final": False}


def _add_derivatives(stations: list[Json], derivatives: "list[Derivative]") -> None:
    by_name = {station["name"]: station for station in stations}
    for derivative in derivatives:
        if station := by_name.get(derivative.parameter.owner.station):
            station[f"d_{derivative.parameter.key}"] = derivative.slope
            station["kink"] = station.get("kink") or derivative.kink


def _solved(case: Case) -> Json:
    from lpagv.analysis.comparison import rule_rows
    from lpagv.analysis.derivatives import derivatives_of
    from lpagv.solving.solver import Solver

    if case.version != RESULTS_VERSION:
        raise SolverError("This worker has another version of lpagv. Install the same one everywhere.")
    settings = case.method, case.time_limit, case.max_memory
    solution = Solver(*settings).whole(case.scenario)
    if not solution.measured:
        return solution.to_dict() | {"final": False, "error": " ".join(solution.notes)}
    result: Json = solution.to_dict() | {"final": True, "error": ""}
    if "derivatives" in case.extras:  # with a time limit of their own
        _add_derivatives(result["stations"], derivatives_of(solution, Solver(*settings)))
    if "rules" in case.extras:
        for row in rule_rows(solution):
            result[f"gain_{row.name}"] = row.gain
            result[f"targets_met_{row.name}"] = not row.missed_targets
            result[f"deadlocks_{row.name}"] = row.deadlocks
    return result


def solve_case(case: Case) -> Json:
    from lpagv.solving.infeasible import InfeasibleError

    warnings.simplefilter("ignore", LpagvWarning)
    try:
        return _solved(case)
    except InfeasibleError as error:
        return error.to_dict() | {"error": " ".join(error.reasons), "final": True}  # the name may change
    except LpagvError as error:
        return failure(str(error))
    except Exception as error:  # one case must not end the study, whatever went wrong in it
        return failure(f"{type(error).__name__}: {error}")
