"""The one standard: a fleet is enough if it keeps up, makes the targets and meets every limit."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan, log
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.model.targets import ENOUGH_CARRIED, SIMULATED_SLACK, Targets
from lpagv.plant.network import Network, ResolvedFlow
from lpagv.plant.scenario import Scenario
from lpagv.simulation.confidence import error

if TYPE_CHECKING:
    from lpagv.simulation.runs import Runs
    from lpagv.solving.outcome import Outcome

USUAL_ON_TIME = 0.95
_CLEARLY = 2  # half widths of the 95% interval. Runs are looked at again and again, so one would not do
_UNSETTLED = 0.01  # queues that have not settled count like this share of the loads lost


class Check(NamedTuple):
    """One simulated figure, beside its limit."""

    kind: str  # "wait", "on_time", "carried" or "target". All but the first are shares, and must reach their limit
    name: str | None  # of a target, or of the loads that have their own due
    value: float
    limit: float
    error: float  # half the width of its 95% interval

    @property
    def gap(self) -> float:
        """Positive where the limit is missed."""
        return self.value - self.limit if self.kind == "wait" else self.limit - self.value

    @property
    def side(self) -> int:
        """1 where the limit is clearly missed, -1 where it is clearly met, and else 0."""
        gap = self.gap
        if self.kind == "wait" and self.value > 0:  # waits are skewed, and their logarithms far less so
            gap = self.value * log(self.value / self.limit)
        return int(np.sign(gap)) if abs(gap) > _CLEARLY * self.error else 0

    @property
    def shortfall(self) -> float:
        """As a share, or for a wait as the logarithm of its ratio to the limit."""
        if self.gap <= 0:
            return 0.0
        return log(self.value / self.limit) if self.kind == "wait" else self.gap


def _name_of_group(network: Network, flow: ResolvedFlow) -> str | None:
    """Of the loads that must be on time together with this flow's, where they have a due of their own."""
    if not flow.has_own_due:
        return None
    if not network.replay:
        return f"loads from {network.places[flow.origin]} to {network.places[flow.destination]}"
    if flow.priority:
        return f"orders of priority {flow.priority}"
    return "orders with no priority" if network.by_priority else None


@dataclass(frozen=True)
class Service:
    """How soon loads must be served."""

    max_wait: float | None = None  # the mean over all loads
    on_time: float | None = None  # the least share, in each group of flows with a due

    @classmethod
    def usual(cls, scenario: Scenario) -> "Service":
        """What the plant itself asks for."""
        return cls(on_time=(scenario.on_time or USUAL_ON_TIME) if scenario.network.has_dues else None)

    def __bool__(self) -> bool:
        return self != Service()

    def checks(self, scenario: Scenario, runs: "Runs") -> Iterator[Check]:
        network = scenario.network
        if self.max_wait is not None and (wait := runs.measures.mean_wait(scenario)) is not None:
            yield Check("wait", None, wait, self.max_wait, error(runs.mean_waits))
        if self.on_time is None:
            return
        for (f, *_), (share, half) in zip(network.due_groups, runs.on_time_by_due, strict=True):
            if not isnan(share):
                yield Check("on_time", _name_of_group(network, network.flows[f]), share, self.on_time, half)

    def is_met_by(self, scenario: Scenario, runs: "Runs") -> bool:
        is_known = runs.settled or self.max_wait is None
        return is_known and not any(check.shortfall for check in self.checks(scenario, runs))


def target_checks(scenario: Scenario, targets: Targets, runs: "Runs") -> Iterator[Check]:
    reached = list(zip(targets.names, targets.weights @ runs.outputs.T / targets.least[:, None], strict=True))
    for product, made in zip(scenario.network.products, runs.made.T, strict=False):
        if product.min_throughput:
            reached.append((product.name, made / product.min_throughput))
    for name, shares in reached:
        yield Check(
            "target", name or "all stations", float(shares.mean()), 1 - SIMULATED_SLACK, error(shares)
        )


@dataclass(frozen=True)
class Verdict:
    locks: bool
    falls_behind: bool
    settled: bool
    checks: tuple[Check, ...]
    is_clear: bool  # longer runs would not change it

    @classmethod
    def of(cls, outcome: "Outcome", service: Service) -> "Verdict":
        scenario, runs = outcome.scenario, outcome.raw_runs
        of_service = list(service.checks(scenario, runs))
        checks = [*of_service, *target_checks(scenario, outcome.targets, runs)]
        if not np.isnan(runs.carried):
            checks.append(Check("carried", None, runs.carried, ENOUGH_CARRIED, error(runs.least_carried)))
        if runs.growing.any():  # the service can only get worse. But what a queue grows by looks like a loss
            fails = any(check.side > 0 or (check.kind == "wait" and check.gap > 0) for check in of_service)
        else:
            fails = any(check.side > 0 for check in checks)
        passes = runs.settled and all(check.side < 0 for check in checks)
        return cls(
            runs.deadlocks > 0,
            runs.falls_behind,
            runs.settled,
            tuple(checks),
            runs.falls_behind or fails or passes,
        )

    @property
    def shortfall(self) -> float:
        """0 for a fleet that is enough. Otherwise a share, by which fleets can be compared."""
        return self.locks + _UNSETTLED * (not self.settled) + sum(check.shortfall for check in self.checks)

    @property
    def worst(self) -> Check | None:
        """The one that is missed by most. Loads that only wait in a queue are not lost."""
        missed = [
            check for check in self.checks if check.shortfall and (self.settled or check.kind != "carried")
        ]
        return max(missed, key=lambda check: check.shortfall, default=None)

    @property
    def close_calls(self) -> list[Check]:
        """Those that chance could tip, where they decide."""
        if not self.settled or self.is_clear:
            return []
        return [check for check in self.checks if not check.side]
