"""Which of two simulated policies is better: by deadlock, targets, rates and limits, and then by gain and waits."""

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.targets import ENOUGH_CARRIED, SIMULATED_SLACK, Targets
from lpagv.plant.scenario import Scenario
from lpagv.simulation.confidence import interval
from lpagv.simulation.runs import Runs
from lpagv.solving.outcome import Outcome
from lpagv.solving.standard import Service, target_checks

_WAIT_WORTH = 0.005  # where all loads come at given rates, a tenth less waiting counts as 0.05% of the gain
_LATE_WORTH = 0.1  # a tenth fewer late loads count as 1% of the gain, and so come before the waits
_FEWEST_LATE = 0.002  # a trial cannot tell smaller shares apart
_SHORTFALL_COST = 10.0  # a target missed by 1% counts as 10% of the gain
_CLEARLY = 1e-4  # of the gain
_SHORT_WAIT = 0.05  # of a loaded trip; waits below this hardly differ
_STARVED_LOADS = 0.5  # a flow that moves nothing while this many wait on average is starved
# A search aims this far above the share that must be carried, and counts a shortfall up to the second, at the third.
_CARRIED_MARGIN, _MOST_UNCARRIED, _UNCARRIED_COST = 0.004, 0.015, 2


class Merit:
    def __init__(self, scenario: Scenario, targets: Targets, service: Service) -> None:
        self.scenario, self.service = scenario, service
        network = self.network = scenario.network
        self.targets, self.scale = targets, 1.0
        self.has_supply = network.has_supply
        self.short_wait = _SHORT_WAIT * float(np.mean([flow.loaded_time for flow in network.flows]))
        self.few_late = max(1 - (service.on_time or 0), _FEWEST_LATE) / 2  # shares below this hardly differ

    def shortfall(self, runs: Runs, slack: float = SIMULATED_SLACK) -> float:
        """The shares by which the targets are missed, added up."""
        return sum(
            max(1 - slack - check.value, 0) for check in target_checks(self.scenario, self.targets, runs)
        )

    def standing(self, runs: Runs) -> tuple[bool, bool, bool, bool]:
        """Whether it never locks, meets the targets, carries the loads and is prompt. The first to differ decides."""
        carries = np.isnan(runs.carried) or (runs.carried >= ENOUGH_CARRIED and not runs.falls_behind)
        is_prompt = self.service.is_met_by(self.scenario, runs)
        return not runs.deadlocks, self.shortfall(runs) == 0, bool(carries), is_prompt

    def values(self, runs: Runs) -> Floats:
        """Per replication, in units of `scale`, which should be about the gain."""
        values = runs.gains / self.scale - _SHORTFALL_COST * self.shortfall(runs)
        if self.service.on_time:
            values = values - _LATE_WORTH * np.log(1 - np.nan_to_num(runs.on_time) + self.few_late)
        if self.has_supply and not self.service.max_wait:
            return values
        delays = np.nan_to_num(runs.mean_waits)
        if self.network.has_tours and not self.service.max_wait:
            # A load that is fetched early, only to ride about, is no better off. So riding costs as waiting does.
            waits, delays = delays, np.nan_to_num(runs.lead_times)
            riding = runs.outputs[:, len(self.network.stations) :].sum(axis=1) * (delays - waits)
            values = values - self.network.default_holding_cost * riding / self.scale
        return np.asarray(values - _WAIT_WORTH * np.log(delays + self.short_wait))

    def fitness(self, runs: Runs) -> float:
        """One smooth figure for a search, with a margin. Rates that are far out of reach do not pull on it."""
        margin = self.shortfall(runs, 0) - self.shortfall(runs)
        uncarried = np.clip(
            np.nan_to_num(ENOUGH_CARRIED + _CARRIED_MARGIN - runs.carried), 0, _MOST_UNCARRIED
        )
        return float(self.values(runs).mean() - _SHORTFALL_COST * margin - _UNCARRIED_COST * uncarried)

    def starves(self, runs: Runs) -> bool:
        return bool(((runs.measures.moved == 0) & (runs.measures.waiting > _STARVED_LOADS)).any())

    def clearly_better(self, one: Outcome, other: Outcome) -> bool:
        """Runs that were stopped early are shorter than the others, and cannot be paired with them."""
        runs, others = one.raw_runs, other.raw_runs
        if self.standing(runs) != self.standing(others):
            return self.standing(runs) > self.standing(others)
        if one.design != other.design:
            return one.design.horizon > other.design.horizon
        return interval(self.values(runs) - self.values(others))[0] > _CLEARLY
