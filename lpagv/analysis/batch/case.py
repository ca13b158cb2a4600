"""One case of a batch: its identity, and its result as plain data."""

import hashlib
import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lpagv.errors import LpagvError, LpagvWarning, SolverError
from lpagv.formats import ALWAYS_IN_A_KEY, marks_in_a_key, stations_in_a_key
from lpagv.plant.floor import FloorPlan
from lpagv.plant.orders import OrderLog
from lpagv.plant.scenario import Scenario
from lpagv.plant.schema import keys_of
from lpagv.plant.times import Time
from lpagv.policies.rules import FIRST_STAR_RULES, ON_FLOWS
from lpagv.tables import Json, plain

if TYPE_CHECKING:
    from lpagv.analysis.derivatives import Derivative

# Raise this when a change to the code would change stored results. They stay in the folder, but are not used.
RESULTS_VERSION = 1
# What decides a result, of the things that a scenario holds but does not declare as keys.
_DECIDING = {
    FloorPlan: (
        "nodes",
        "edges",
        "blocks",
        "docks",
        "by_distance",
        "unit",
        "parking",
        "vehicle_length",
        "is_opentcs",
        "control",
        "parks",
        "seconds",
    ),
    OrderLog: ("pairs", "flow_numbers", "times", "span", "hour", "closed", "priorities", "dues"),
}


def _plain(part: object) -> object:
    """A part of a scenario, as JSON can hold it. A key at its default is left out, so a new one changes nothing."""
    if isinstance(part, Time):
        return part.mean, part.phases, part.form, np.array(part.figures)
    if isinstance(part, np.ndarray):
        return hashlib.sha256(part.astype("<f8").tobytes()).hexdigest()
    if isinstance(part, Mapping):
        return dict(part)
    if isinstance(part, FloorPlan | OrderLog):
        return {name: value for name in _DECIDING[type(part)] if (value := getattr(part, name)) is not None}
    values = {
        key.field: value
        for key in keys_of(type(part)).values()
        if not key.is_label
        and ((value := getattr(part, key.field)) != key.default or key.name in ALWAYS_IN_A_KEY)
    }
    if isinstance(part, Scenario) and part.traffic is False:
        del values["traffic"]
        if part.travel and part.travel.is_timed_on_its_plan:  # otherwise the plan changes no result
            values |= {"plan": part.floor_plan, "traffic": False}
    elif isinstance(part, Scenario) and part.floor_plan:
        values["plan"] = part.floor_plan
    return values


def fingerprint(scenario: Scenario) -> str:
    """Differs between any two plants, also by a time's description alone. The name and the unit have no part."""
    return hashlib.sha256(json.dumps(scenario, default=_plain).encode()).hexdigest()


def _policy_file(plant: Scenario) -> str:
    """The digest of the controller that the scenario names, where that is a file."""
    is_a_file = plant.policy and os.path.isfile(plant.policy)
    return hashlib.sha256(Path(plant.policy or "").read_bytes()).hexdigest() if is_a_file else ""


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
        plant = self.scenario
        content: list[object] = [self.version, plant.agvs, stations_in_a_key(plant), self.method, self.extras]
        if "size" in self.extras:
            content += [fingerprint(plant), _policy_file(plant)]
        elif not (plant.is_the_papers and plant.model_fit.same_as_model):  # or else its stations tell all
            content.append(fingerprint(plant))
        content += marks_in_a_key(plant, with_rules="rules" in self.extras)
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
        names = FIRST_STAR_RULES if self.scenario.network.is_star else ON_FLOWS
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


def _sized(case: Case) -> Json:
    from lpagv.analysis.fleets.asked import Asked
    from lpagv.analysis.fleets.question import Question
    from lpagv.analysis.fleets.sizing import sizing_of
    from lpagv.solving.solver import Solver

    solver = Solver(case.method, case.time_limit, case.max_memory)
    sizing = sizing_of(Question.of(case.scenario, Asked()), solver)
    result, outcome = sizing.to_dict(), sizing.shown.outcome
    result["purchase_chargers"] = sizing.bill and sizing.bill.chargers
    if outcome:
        result["stations"] = plain(outcome.figures.stations)
    return result | {"status": "sized" if sizing.enough else "no fleet", "final": True, "error": ""}


def _solved(case: Case) -> Json:
    from lpagv.analysis.comparison import rule_rows
    from lpagv.analysis.derivatives import derivatives_of
    from lpagv.solving.solver import Solver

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
        if case.version != RESULTS_VERSION:
            raise SolverError("This worker has another version of lpagv. Install the same one everywhere.")
        return _sized(case) if "size" in case.extras else _solved(case)
    except InfeasibleError as error:
        return error.to_dict() | {"error": " ".join(error.reasons), "final": True}  # the name may change
    except LpagvError as error:
        return failure(str(error))
    except Exception as error:  # one case must not end the study, whatever went wrong in it
        return failure(f"{type(error).__name__}: {error}")
