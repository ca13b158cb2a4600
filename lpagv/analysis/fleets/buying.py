"""The fleet to buy, and the fleet that each controller would need, for a plant whose loads come at given rates."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

from lpagv.analysis.fleets.margins import Margin, possible_margin
from lpagv.analysis.fleets.simulated import Sizes
from lpagv.analysis.fleets.variants import Variants
from lpagv.analysis.fleets.verdicts import Needs, limit_in_words
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.policies.rules import rule_names
from lpagv.solving.described import Described
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.service import Service
from lpagv.solving.solved import SolvedPlant
from lpagv.tables import Row

OURS = "described"  # the name under which `simulate` and `decide` run our policy
USUAL_RULE = "nearest"
_COMPARED_RULES = (USUAL_RULE, "fifo")
_CYCLES_OF_WAIT = 2  # the limit on the mean wait, where the user gives none
_NEAR_SHORTEST = 1.2  # where no fleet meets that, the limit is this many times the shortest wait seen


@dataclass(frozen=True, kw_only=True)
class ControllerRow(Row):
    policy: str
    agvs: int | None  # None where no fleet is enough
    mean_wait: float | None
    controller: Controller | None = field(repr=False)  # None for our policy
    mean_wait_interval: tuple[float, float] | None = field(repr=False)  # 95%


@dataclass(frozen=True, eq=False, kw_only=True)
class Recommendation:
    controller: Controller | None
    is_policy_given: bool
    solved: SolvedPlant  # that fleet under that controller, at the given demand
    needs: Needs
    margin: Margin
    usual_wait: float | None  # the limit that it starts from, where the user gave none
    one_fewer: Described | None  # the runs that ruled out the next smaller fleet, unless a proof did

    @property
    def agvs(self) -> int:
        return self.solved.scenario.agvs

    @property
    def policy(self) -> str:
        return name_of(self.controller)

    @property
    def described(self) -> Described:
        return self.solved.describe()


def name_of(controller: Controller | None) -> str:
    return controller.name if controller else OURS


class Buyer:
    """Every search here shares the simulations of those before it."""

    def __init__(self, variants: Variants, plant: Scenario) -> None:
        """`variants` are those of the answer."""
        self.plant, self.needs, self.chosen = plant, variants.needs, variants.controller
        self._variants = {self.chosen: variants}
        self._smallest: dict[Controller | None, int | None] = {}

    def take_smallest(self, agvs: int | None) -> None:
        """Under the answer's controller, where that has been searched for already."""
        self._smallest[self.chosen] = agvs

    def variants_under(self, controller: Controller | None) -> Variants:
        if controller not in self._variants:
            deciding = self.needs.service.longest_deciding_wait
            if controller == Controller.of_rule(USUAL_RULE):  # the fleet to buy may be one of these
                deciding = self._usual_wait or deciding or inf
            self._variants[controller] = self._variants[self.chosen].under(controller, deciding)
        return self._variants[controller]

    def _solved(self, controller: Controller | None, agvs: int) -> SolvedPlant:
        return self.variants_under(controller).simulated[self.plant.with_agvs(agvs)]

    def smallest(self, controller: Controller | None) -> int | None:
        """The fleet that meets the user's limits at the given demand."""
        if controller not in self._smallest:
            sizes = Sizes(self.variants_under(controller), self.plant, self.needs)
            self._smallest[controller] = sizes.smallest()
        return self._smallest[controller]

    def largest_tried(self, controller: Controller | None) -> int:
        return max((plant.agvs for plant in self.variants_under(controller).simulated), default=0)

    def by_rule(self) -> list[ControllerRow]:
        rules = [Controller.of_rule(name) for name in _COMPARED_RULES if name in rule_names(self.plant)]
        rows = []
        ours = [] if self.plant.round else [None]
        for controller in dict.fromkeys((*ours, *rules, self.chosen)):
            wait = interval = None
            if agvs := self.smallest(controller):
                found = self._solved(controller, agvs).describe()
                wait, interval = found.mean_wait, found.runs.wait_interval(found.scenario)
            rows.append(
                ControllerRow(
                    policy=name_of(controller),
                    agvs=agvs,
                    mean_wait=wait,
                    controller=controller,
                    mean_wait_interval=interval,
                )
            )
        return rows

    @cached_property
    def _usual_wait(self) -> float | None:
        """Twice the cycle, which is the workload with one load a trip over the loads per unit time."""
        flows = self.variants_under(self.chosen).least_driving(self.plant)
        if self.needs.has_limits or flows is None or not flows.loads.any():
            return None
        if self.plant.round or not self.plant.network.has_waits:
            return None
        if self.plant.capacity > 1:
            total = self.variants_under(self.chosen).solver.total
            flows = FlowLp(replace(self.plant, capacity=1), total, agvs_alone=True).workload()
        return _CYCLES_OF_WAIT * -flows.value / float(flows.loads.sum())

    def _attempts(
        self, controllers: list[Controller | None], wait: float | None
    ) -> Iterator[tuple[Controller | None, Needs]]:
        """What to try, until some fleet is enough. A limit that the user never gave must not leave them with none."""
        if wait is None:
            yield from ((controller, self.needs) for controller in controllers)
            return
        yield from ((controller, self._waiting_at_most(wait)) for controller in controllers)
        first = controllers[0]
        waits = (solved.describe().mean_wait for solved in self.variants_under(first).simulated.values())
        shortest = min((wait for wait in waits if wait is not None), default=wait)
        yield first, self._waiting_at_most(_NEAR_SHORTEST * shortest)

    def _waiting_at_most(self, wait: float) -> Needs:
        return replace(self.needs, service=Service(max_wait=wait))

    def _meeting(self, controller: Controller | None, needs: Needs, least: int | None) -> int | None:
        if least is None:
            return None
        return Sizes(self.variants_under(controller), self.plant, needs, least).smallest()

    def _with_margin(
        self, controller: Controller | None, needs: Needs, agvs: int, margin: Margin
    ) -> tuple[int, Margin, Described | None]:
        """From a fleet that meets the limits. A margin that no fleet keeps up with is halved, and then dropped.

        Returns the fleet, its margin, and the runs of one AGV fewer at that margin, if there were any.
        """
        variants, keeping_up = self.variants_under(controller), Needs(has_rates=True)
        for next_share in (margin.share / 2, 0.0):
            if not margin.share:
                break
            solver = replace(variants.solver, total=margin.on_target(variants.solver.total))
            busier = Variants(solver, needs=keeping_up, controller=controller, precise_up_to=0.0)
            guess = int((self.smallest(controller) or agvs) * (1 + margin.share))
            sizes = Sizes(busier, margin.on_plant(self.plant), keeping_up, agvs, guess)
            larger = sizes.smallest()
            if larger and self._meeting(controller, needs, larger) == larger:
                return larger, margin, sizes.tried(larger - 1)
            why = f"no fleet tried kept up with {margin.share:.1%} more"
            if larger:
                why += " and also met the limits"
            elif sizes.shortfalls:
                why += f". {limit_in_words(sizes.described(max(sizes.shortfalls))).rstrip('.')}"
            margin = Margin(next_share, why)
        return agvs, margin, None

    def recommendation(self, margin: float, *, is_policy_given: bool) -> Recommendation | None:
        """Under the given policy. Without one it is under `nearest`, or under ours where that is never enough."""
        controllers = [self.chosen]
        if not is_policy_given:
            controllers.insert(0, Controller.of_rule(USUAL_RULE))
        if not (controllers := [controller for controller in controllers if self.smallest(controller)]):
            return None
        wait = self._usual_wait
        for controller, needs in self._attempts(controllers, wait):
            if agvs := self._meeting(controller, needs, self.smallest(controller)):
                possible = possible_margin(self.plant, self.variants_under(controller).solver.total, margin)
                agvs, kept, one_fewer = self._with_margin(controller, needs, agvs, possible)
                at_given_demand = Sizes(self.variants_under(controller), self.plant, needs)
                return Recommendation(
                    controller=controller,
                    is_policy_given=is_policy_given,
                    solved=self._solved(controller, agvs),
                    needs=needs,
                    margin=kept,
                    usual_wait=wait,
                    one_fewer=one_fewer or at_given_demand.tried(agvs - 1),
                )
        return None
