"""One case of a batch: its identity, and its result as plain data."""

import hashlib
import json
import warnings
from dataclasses import dataclass

from lpagv.analysis.batch.fingerprint import fingerprint
from lpagv.errors import LpagvError, LpagvWarning, SolverError
from lpagv.plant.scenario import Scenario
from lpagv.tables import Json

# Raise this when a change to the code would change stored results. They stay in the folder, but are not used.
RESULTS_VERSION = 1


def _stations(scenario: Scenario) -> list[list[object]]:
    if scenario.format > 1:
        return []
    return [
        [s.name, *((t.mean, t.phases) for t in s.times), s.buffer, s.reward, s.holding_cost, s.min_throughput]
        for s in scenario.stations
    ]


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
        scenario = self.scenario
        content: list[object] = [self.version, scenario.agvs, _stations(scenario), self.method, self.extras]
        # Where the model is the plant as described, a star's fits decide all, as in folders of format 1.
        if scenario.format > 1 or not scenario.model_fit.same_as_model:
            content.append(fingerprint(scenario))
        if scenario.network.limits.any_unlimited:  # a folder may hold a result for 50 places in their stead
            content.append("unlimited places")
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()

    @property
    def limits(self) -> list[float | None]:
        return [self.time_limit, self.max_memory]

    def stamped(self, result: Json) -> Json:
        """A simulated result holds for these limits only: others may allow an exact solve, or longer tuning."""
        simulated = result.get("gain_kind") == "simulated" or result.get("as_described")
        return result | {"limits": self.limits} if simulated else result

    def is_answered_by(self, result: Json | None) -> bool:
        return result is not None and result["final"] and result.get("limits", self.limits) == self.limits


def failure(reason: str) -> Json:
    """Only a result that is `final` is reused. The others get another try in the next run."""
    return {"status": "failed", "error": " ".join(reason.split("\n")), "final": False}


def _solved(case: Case) -> Json:
    from lpagv.analysis.comparison import rule_rows
    from lpagv.analysis.slopes import derivative_rows
    from lpagv.solving.solver import Solver

    if case.version != RESULTS_VERSION:
        raise SolverError("This worker has another version of lpagv. Install the same one everywhere.")
    solver = Solver(case.method, case.time_limit, case.max_memory)
    solved = solver.whole(case.scenario)
    result = solved.to_dict()
    result |= {"final": solved.measured, "error": "" if solved.measured else " ".join(solved.notes)}
    if "derivatives" in case.extras and solved.measured:
        stations = {row["name"]: row for row in result["stations"]}
        for own in derivative_rows(solved, solver):
            if row := stations.get(own["station"]):
                row |= {f"d_{own['parameter']}": own["derivative"], "kink": row.get("kink") or own["kink"]}
    if "rules" in case.extras and solved.measured:
        for row in rule_rows(solved):
            result |= {
                f"gain_{row['name']}": row["gain"],
                f"targets_met_{row['name']}": not row["missed_targets"],
                f"deadlocks_{row['name']}": row["deadlocks"],
            }
    return result


def solve_case(case: Case) -> Json:
    from lpagv.solving.infeasible import InfeasibleError

    warnings.simplefilter("ignore", LpagvWarning)
    try:
        return _solved(case)
    except InfeasibleError as error:
        reason = " ".join(str(error).split("\n")[1:])  # the first line has the name, which may change
        return error.to_dict() | {"error": reason, "final": True}
    except LpagvError as error:
        return failure(str(error))
    except Exception as error:  # one case must not end the study, whatever went wrong in it
        return failure(f"{type(error).__name__}: {error}")
