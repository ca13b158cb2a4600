"""Fit on the first half of a log, test on the second, and then fit on all of it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lpagv import progress
from lpagv.analysis.calibration.agreement import Agreement, Service
from lpagv.analysis.calibration.controller import fleet_size
from lpagv.analysis.calibration.fitting import Fit, fitted
from lpagv.errors import InputError, warn
from lpagv.plant.scenario import Scenario
from lpagv.readers.demand.missions import LEAST_MISSIONS
from lpagv.readers.keys import Record
from lpagv.readers.running_fleet import RunningFleet
from lpagv.tables import JSON_FORMAT, Json, Result, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

# The replay begins at least that many orders before the second half, and where the log had no backlog.
_WARM_UP = 200
_LOADS = 30_000  # to simulate in the test, unless the log has more


def _flat(keys: Record) -> Json:
    """A key means the same wherever it stands."""
    flat: Json = {key: value for key, value in keys.items() if key not in ("travel", "battery")}
    flat |= keys["travel"] | keys.get("battery", {})
    return flat


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration(Result):
    """What `calibrate` returns. `scenario` and `fitted` rest on the whole log, and the test on its first half."""

    scenario: Scenario = field(repr=False)
    agvs: int
    policy: str
    # Of the orders that were given while several waited: the share that each rule explains.
    policy_fit: dict[str, float | None]
    measured: Service  # over the second half
    simulated: Service
    matches: bool
    fitted: Json = field(repr=False)  # by key of a scenario
    tested: Json = field(repr=False)  # the same, of the first half
    # The rest is for the package's own use.
    fleet: RunningFleet = field(repr=False)
    fit: Fit = field(repr=False)
    test: Agreement = field(repr=False)
    fleets: tuple[int, int] = field(repr=False)  # in each half

    @property
    def places(self) -> "DataFrame":
        """The measured and the simulated wait and lead time, by where the loads start."""
        return frame(self.test.by_place)

    @property
    def hours(self) -> "DataFrame":
        """The same, by the hour of the day."""
        return frame(self.test.by_hour)

    @property
    def left_out(self) -> dict[str, int]:
        """Orders that count as demand, but not with their times."""
        stuck = self.test.is_stuck & (self.test.log.orders.ready >= self.test.begins)
        return self.fleet.left_out._asdict() | {"stuck": int(stuck.sum())}

    def to_dict(self) -> Json:
        """What `calibrate --json` prints."""
        reading = self.fleet.reading
        return {
            "format": JSON_FORMAT,
            "matches": self.matches,
            "agvs": self.agvs,
            "policy": self.policy,
            "policy_fit": self.policy_fit,
            "time_unit": self.scenario.time_unit,
            "measured": self.measured.to_dict(),
            "simulated": self.simulated.to_dict(),
            "wait_is_estimated": not self.fleet.missions.has_loading,
            "fitted": self.fitted,
            "tested": self.tested,
            "missions": int(self.fleet.missions.is_delivered.sum()),
            "left_out": self.left_out,
            "caution": self.scenario.caution,
            "places": plain(self.test.by_place),
            "hours": plain(self.test.by_hour),
            "time_use": self.test.time_use,
            "sources": plain(reading.sources),
            "reading": list(reading.notes),
        }


def calibration_of(fleet: RunningFleet) -> Calibration:
    missions = fleet.missions
    delivered = missions.only(missions.is_delivered)
    half = len(delivered) // 2
    middle, earlier = delivered.ready[half], delivered.only(slice(max(half - _WARM_UP, 0)))
    warm_up = earlier.ready[earlier.assigned - earlier.ready <= missions.moment].max(initial=0)
    halves = missions.only(missions.ready < middle), missions.only(missions.ready >= middle)
    if min(part.is_delivered.sum() for part in halves) < LEAST_MISSIONS / 4:
        raise InputError(
            f"{fleet.reading.path}: most of its orders were created at one time, so it has no two halves to fit and to "
            "test on. Name the time at which each load was ready, as --column ready=HEADER."
        )
    progress.report("Fitting the first half")
    trial = fitted(fleet, halves[0])
    progress.report("Replaying the second half")
    test = Agreement.of(
        fleet.trial(trial.keys), missions.only(missions.ready >= warm_up), _LOADS, begins=middle
    )
    progress.report("Fitting the whole log")
    first, second = map(fleet_size, halves)
    fit = fitted(fleet, missions, of_this_fleet=None if first == second else halves[1])
    owned = {"owned": fit.keys["agvs"], "owned_chargers": fit.keys.get("battery", {}).get("chargers", 0)}
    scenario = fleet.plant({key: fleet.given.get(key, count) for key, count in owned.items()} | fit.keys)
    if "battery" in fleet.given and not scenario.battery:
        warn(
            f"{', '.join(fleet.given['battery'])}: this has no effect, since the log shows too little charging."
        )
    fleet.close()
    return Calibration(
        scenario=scenario,
        agvs=scenario.agvs,
        policy=fit.rule.policy,
        policy_fit=fit.rule.shares,
        measured=test.measured,
        simulated=test.simulated,
        matches=test.matches,
        fitted=_flat(fit.keys),
        tested=_flat(trial.keys),
        fleet=fleet,
        fit=fit,
        test=test,
        fleets=(first, second),
    )
