"""How soon a plant's loads must be served. Our policy is tuned for this, and `size` holds each fleet against it."""

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

from lpagv.plant.scenario import Scenario

if TYPE_CHECKING:
    from lpagv.simulation.runs import Runs

USUAL_ON_TIME = 0.95


@dataclass(frozen=True)
class Care:
    """How well a mean wait is to be measured. By default, as well as the budget allows."""

    precise_up_to: float = inf  # one that is clearly longer decides nothing, and may stay rough
    is_proven_to_settle: bool = False  # the runs need not show that, so half as many long ones will do


@dataclass(frozen=True)
class Service:
    max_wait: float | None = None  # the mean over all loads
    on_time: float | None = None  # the least share of the loads that have a due

    @classmethod
    def usual(cls, scenario: Scenario) -> "Service":
        """What the plant itself asks for."""
        if scenario.network.has_dues:
            return cls(on_time=USUAL_ON_TIME)
        return cls()

    def __bool__(self) -> bool:
        return self != Service()

    @property
    def longest_deciding_wait(self) -> float:
        """Where the mean wait is clearly longer, knowing it better would change no verdict."""
        if self.on_time is not None:  # the runs that pin the wait down also do so for the share on time
            return inf
        return self.max_wait or 0.0

    def excess_wait(self, scenario: Scenario, runs: "Runs") -> float:
        """The share of the mean wait that is over its limit."""
        wait = inf
        if runs.settled:
            wait = runs.measures.mean_wait(scenario) or 0.0
        if self.max_wait is None or wait <= self.max_wait:
            return 0.0
        return 1 - self.max_wait / wait

    def excess_late(self, runs: "Runs") -> float:
        """The share of the loads that are late, beyond those that may be."""
        if self.on_time is None:
            return 0.0
        return max(self.on_time - (runs.measures.timing.deliveries().on_time or 0.0), 0.0)

    def shortfall(self, scenario: Scenario, runs: "Runs") -> float:
        """0 where the runs meet both limits."""
        return self.excess_wait(scenario, runs) + self.excess_late(runs)
