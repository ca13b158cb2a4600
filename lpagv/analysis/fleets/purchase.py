"""The fleet to buy, for a plant whose loads come at given rates."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from lpagv.analysis.fleets.fleets import Fleets, Terms, name_of
from lpagv.analysis.fleets.margins import Margin, possible_margin
from lpagv.analysis.fleets.question import Question
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.smallest import Searched
from lpagv.errors import LimitError
from lpagv.model.rows import FlowRow
from lpagv.plant.fields import MAX_AGVS
from lpagv.policies.controller import Controller
from lpagv.policies.rules import rule_names
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.outcome import Outcome
from lpagv.tables import Row

USUAL_RULES = ("fifo", "nearest")  # most controllers do the first as delivered
_CYCLES_OF_WAIT = 2  # the limit on the mean wait, where the user gives none
_NEAR_SHORTEST = 1.2  # where no fleet meets that, the limit is this many times the shortest wait seen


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


def usual_rules(question: Question) -> list[Controller]:
    names = rule_names(question.scenario)
    return [Controller(name, name, question.guarded) for name in USUAL_RULES if name in names]


def usual_wait(fleets: Fleets) -> float | None:
    """Twice the workload with one load a trip, per load. Only a limit that the user puts in its place drops it."""
    plant, flows, question = fleets.plant, fleets.flows, fleets.question
    if (
        question.service.max_wait
        or plant.due
        or plant.round
        or not (plant.network.has_waits and flows.loads.any())
    ):
        return None
    if plant.capacity > 1:
        flows = FlowLp(replace(plant, capacity=1), question.total, agvs_alone=True).workload()
    return _CYCLES_OF_WAIT * -flows.value / float(flows.loads.sum())


def _with_longer_wait(terms: Terms, searched: Searched) -> Terms | None:
    """A limit that the user never gave must not leave them with no fleet."""
    waits = [row.mean_wait for row in searched.rows.values() if row.mean_wait is not None]
    if not waits or min(waits) <= (terms.service.max_wait or 0):
        return None
    return terms._replace(service=replace(terms.service, max_wait=_NEAR_SHORTEST * min(waits)))


def _searches(fleets: Fleets, wait: float | None) -> Iterator[tuple[Terms, Searched]]:
    """All that is tried, in order. The controller gives way first, then the default limit, and the margin last."""
    question = fleets.question
    service = replace(question.service, max_wait=wait or question.service.max_wait)
    possible = possible_margin(fleets.plant, question.total, question.margin)
    controllers = [question.controller] if question.is_policy_given else [*usual_rules(question), None]
    for margin in [possible, Margin(possible.share / 2), Margin(0.0)] if possible.share else [possible]:
        eased = []
        for terms in (Terms(controller, service, margin) for controller in controllers):
            yield terms, (searched := fleets.smallest(terms))
            eased.append(wait and _with_longer_wait(terms, searched))
        yield from ((terms, fleets.smallest(terms)) for terms in eased if terms)


def purchase_of(fleets: Fleets) -> tuple[Purchase | None, Terms]:
    """With the terms that it meets, or where no fleet is enough, with the first that were tried."""
    wait = usual_wait(fleets)
    failed: list[tuple[Terms, Searched]] = []
    for terms, searched in _searches(fleets, wait):
        if agvs := searched.agvs:
            fleet = replace(fleets.measured(agvs, terms, fleets.interval(agvs, terms)), holds_margin=True)
            return Purchase(
                terms=terms, searched=searched, fleet=fleet, usual_wait=wait, failed=tuple(failed)
            ), terms
        if searched.is_cut_short:
            raise LimitError("The time ran out before any fleet was seen to be enough. Raise --time-limit.")
        failed.append((terms, searched))
    return None, failed[0][0]


def controller_rows(fleets: Fleets, terms: Terms, bought: Purchase | None) -> list[ControllerRow]:
    """The controller of the terms, and then the usual rules, each held to those terms."""
    rows = []
    for controller in dict.fromkeys([terms.controller, *usual_rules(fleets.question)]):
        its_terms, fleet = terms._replace(controller=controller), None
        if bought and controller == terms.controller:
            searched, fleet = bought.searched, bought.fleet
        elif agvs := (searched := fleets.smallest(its_terms)).agvs:
            fleet = fleets.measured(agvs, its_terms, fleets.interval(agvs, its_terms))
        agvs, wait = (fleet.agvs, fleet.mean_wait) if fleet else (None, None)
        rows.append(
            ControllerRow(
                policy=name_of(controller),
                agvs=agvs,
                mean_wait=wait,
                controller=controller,
                searched=searched,
                fleet=fleet,
            )
        )
    return rows


def row_of(fleets: Fleets, terms: Terms, bought: Purchase | None, agvs: int) -> FleetRow:
    """At the given demand. On a round, a fleet that holds the margin keeps the interval for that."""
    if bought and agvs == bought.fleet.agvs:
        return bought.fleet
    holds_margin = bool(bought and agvs > bought.fleet.agvs and fleets.judged(agvs, terms).enough)
    row = fleets.measured(agvs, terms, fleets.interval(agvs, terms if holds_margin else terms.without_margin))
    if bought and bought.searched.is_cut_short and agvs < bought.fleet.agvs:
        return row
    return replace(row, holds_margin=holds_margin)


def curve_of(fleets: Fleets, terms: Terms, bought: Purchase | None, sizes: set[int]) -> list[FleetRow]:
    """Those fleets, as far as the time allows."""
    only, rows = terms.controller and terms.controller.only_fleet, []
    for agvs in [only] if only else sorted(size for size in sizes if 1 <= size <= MAX_AGVS):
        with suppress(LimitError):
            rows.append(row_of(fleets, terms, bought, agvs))
    return rows
