"""What a search comes to, as plain data."""

from dataclasses import dataclass, field

from lpagv.analysis.fleets.fleets import Terms
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.smallest import Searched
from lpagv.model.rows import FlowRow
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.solving.outcome import Outcome
from lpagv.solving.standard import Service
from lpagv.tables import Row


@dataclass(frozen=True, kw_only=True)
class ControllerRow(Row):
    policy: str
    agvs: int | None  # None where no fleet tried is enough
    mean_wait: float | None
    controller: Controller | None = field(repr=False)
    searched: Searched = field(repr=False)
    fleet: FleetRow | None = field(repr=False)  # at the given demand


@dataclass(frozen=True, eq=False, kw_only=True)
class Purchase:
    terms: Terms
    searched: Searched  # under those terms
    fleet: FleetRow  # the one to buy, at the given demand
    usual_wait: float | None  # the default limit, where that applies. The terms may have a longer one
    failed: tuple[tuple[Terms, Searched], ...]  # what was tried before

    @property
    def first_controller(self) -> Controller | None:
        """The given or the usual one. It differs from that of the terms where no fleet was enough under it."""
        return self.failed[0][0].controller if self.failed else self.terms.controller

    @property
    def outcome(self) -> Outcome:
        assert self.fleet.outcome
        return self.fleet.outcome

    @property
    def worst_flow(self) -> FlowRow | None:
        """The one that is latest, or with no late loads, the one that waits longest."""

        def badness(flow: FlowRow) -> tuple[float, float]:
            on_time = flow.deliveries.on_time if flow.deliveries else None
            return 0.0 if on_time is None else 1 - on_time, flow.mean_wait or 0.0

        timed = [flow for flow in self.outcome.figures.flows if flow.mean_wait is not None]
        return max(timed, key=badness, default=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Found:
    goal: str
    plant: Scenario  # with the answer's fleet and buffers
    answer: FleetRow
    curve: list[FleetRow]
    least: int  # proven
    controller: Controller | None
    service: Service
    exhaustive: bool = True  # a bound has ruled out every fleet that was skipped
    purchase: Purchase | None = None
    controllers: tuple[ControllerRow, ...] = ()
