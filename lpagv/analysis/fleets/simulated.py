"""The search for a plant that only a simulation can judge. Each fleet costs seconds, so it takes larger steps."""

from dataclasses import dataclass, field
from functools import cache

from lpagv import progress
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.search import Search
from lpagv.analysis.fleets.variants import Variants
from lpagv.analysis.fleets.verdicts import Needs
from lpagv.errors import LimitError
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario
from lpagv.solving.described import Described

# AGVs have stopped helping where a larger fleet keeps this much of the shortfall, and stands this much of the time.
_SHORTFALL_KEPT, _IDLE = 0.9, 0.5
_SHORT_WAIT = 0.05  # of a loaded trip. Shortening such a wait is no help
# Unless its waits still fall, no plant needs more than this many times its least fleet, and this many AGVs on top.
_MOST_TIMES_LEAST, _MOST_ON_TOP = 4, 20
# A shortfall is as good as the least one if it is within this factor of it, plus what a simulation cannot tell apart.
_AS_NEAR, _NOISE = 1.1, 0.002
_HALVED_FROM = 5  # places; the model's buffers can be far too large to climb down from one at a time


@dataclass
class Sizes:
    """Closes in on the smallest fleet that is enough, in three steps: bracket, bisect and confirm."""

    variants: Variants
    plant: Scenario
    needs: Needs
    least: int = 1  # all smaller fleets are known to fall short
    guess: int = 1  # where to begin
    shortfalls: dict[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.least = max(self.least, self.variants.least_under_controller(self.plant))
        self._seen: set[int] = set()
        self._fleet = cache(self.plant.with_agvs)  # a large plant takes a moment to check

    def described(self, agvs: int) -> Described:
        return self.variants.simulated[self._fleet(agvs)].describe()

    def tried(self, agvs: int) -> Described | None:
        """The runs of a fleet, if it was simulated and fell short."""
        if not agvs or self._fleet(agvs) not in self.variants.simulated:
            return None
        found = self.described(agvs)
        return found if self.needs.shortfall(found) else None

    def _is_enough(self, agvs: int, *, thorough: bool) -> bool:
        self._seen.add(agvs)
        if self.variants.row(self._fleet(agvs), thorough=thorough).evaluation is None:
            return False  # the bound alone rules it out
        self.shortfalls[agvs] = self.needs.shortfall(self.described(agvs))
        return self.shortfalls[agvs] == 0

    def _waits_still_fall(self, smaller: int, agvs: int) -> bool:
        """Where loads come in bursts, AGVs help although they are mostly idle, and the limits still far off."""
        before, after = (self.described(fleet).mean_wait for fleet in (smaller, agvs))
        trip = min(flow.loaded_time for flow in self.plant.network.flows)
        return bool(before and after and _SHORT_WAIT * trip < after < _SHORTFALL_KEPT * before)

    def _more_cannot_help(self, smaller: int, agvs: int) -> bool:
        if agvs == fields.MAX_AGVS:
            return True
        if self.plant.round and self.described(agvs).runs.deadlocks:
            return True  # nothing on a round guards against it, so more AGVs would only lock later
        if smaller not in self.shortfalls or self._waits_still_fall(smaller, agvs):
            return False
        if agvs > _MOST_TIMES_LEAST * self.least + _MOST_ON_TOP:
            return True
        is_no_nearer = self.shortfalls[agvs] > _SHORTFALL_KEPT * self.shortfalls[smaller]
        fleet = self.described(agvs).figures.fleet
        return is_no_nearer and fleet.idle + fleet.blocked > _IDLE

    def _among_the_skipped(self) -> tuple[int, int] | None:
        """Where AGVs get in each other's way, more of them can carry less. So it closes in on the best fleet."""
        while self.plant.network.has_zones and self.shortfalls:
            best = min(self.shortfalls, key=self.shortfalls.__getitem__)
            below = max((agvs for agvs in self._seen if agvs < best), default=self.least - 1)
            above = min((agvs for agvs in self._seen if agvs > best), default=best)
            short, larger = max((below, best), (best, above), key=lambda gap: gap[1] - gap[0])
            if larger - short <= 1:
                break
            if self._is_enough(middle := (short + larger) // 2, thorough=False):
                return short, middle
        return None

    def _grow(self, first: int) -> tuple[int, int] | None:
        short, agvs = first - 1, first
        while not self._is_enough(agvs, thorough=False):
            if self._more_cannot_help(short, agvs):
                if self._is_enough(agvs, thorough=True):
                    break
                return self._among_the_skipped()
            step = max((agvs - first) // 2, 1)
            short, agvs = agvs, min(agvs + step, fields.MAX_AGVS)
        return short, agvs

    def _shrink(self, enough: int) -> tuple[int, int]:
        step = 1
        while enough - step >= self.least and self._is_enough(enough - step, thorough=False):
            enough, step = enough - step, 2 * step
        return max(enough - step, self.least - 1), enough

    def _bracket(self) -> tuple[int, int] | None:
        """A fleet that falls short and one that is enough, by quick runs. None where AGVs stop helping first."""
        saturation = self.variants.saturation(self.plant)
        guess = 1 if self.plant.network.has_zones else self.guess  # which could lie past all that are enough
        first = min(max(self.least, saturation.fleet if saturation else guess), fields.MAX_AGVS)
        if self._is_enough(first, thorough=False):
            return self._shrink(first)
        return self._grow(first)

    def _bisect(self, short: int, enough: int) -> int:
        while enough - short > 1:
            middle = (short + enough) // 2
            if self._is_enough(middle, thorough=False):
                enough = middle
            else:
                short = middle
        return enough

    def _confirm(self, enough: int) -> int:
        """A tuned policy may do with fewer AGVs than the quick runs needed."""
        while enough > self.least and self._is_enough(enough - 1, thorough=True):
            enough -= 1
        return enough

    def smallest(self) -> int | None:
        """None where no fleet is enough."""
        if self.variants.controller and (only := self.variants.controller.only_fleet):
            return only if self._is_enough(only, thorough=True) and only >= self.least else None
        if self.least > fields.MAX_AGVS or not (ends := self._bracket()):
            return None
        return self._confirm(self._bisect(*ends))

    def nearest(self) -> int:
        """Where none is enough: the smallest fleet that comes about as near as any."""
        as_near = min(self.shortfalls.values()) * _AS_NEAR + _NOISE
        return min(agvs for agvs, shortfall in self.shortfalls.items() if shortfall <= as_near)


class SimulatedSearch(Search):
    def tell_what_is_proven(self, plant: Scenario) -> None:
        if flows := self.variants.least_driving(plant):
            progress.tell(
                f"The workload is {-flows.value:.4g} AGVs, so the fleet is at least {self.least_possible(plant).agvs} "
                "(proven). Simulating to find what is enough."
            )

    def smallest(self, plant: Scenario, at_least: int = 1) -> Scenario:
        """Where no fleet is enough, it is the smallest that comes about as near as any."""
        least = max(self.least_possible(plant).agvs, at_least)
        sizes = Sizes(self.variants, plant, self.variants.needs, least)
        agvs = sizes.smallest()
        if not sizes.shortfalls:
            raise LimitError(
                f"{plant.name}: this policy cannot run the {sizes.least:,} AGVs or more that it would take. "
                f"A table has orders for one fleet, and no fleet is over {fields.MAX_AGVS}. Take another --policy."
            )
        return plant.with_agvs(agvs or sizes.nearest())

    def curve(self, plant: Scenario) -> list[FleetRow]:
        if self.variants.controller and self.variants.controller.only_fleet:
            return [self.variants.row(plant)]
        return super().curve(plant)

    def _buffers_beside(self, buffer: int) -> list[int]:
        buffers = super()._buffers_beside(buffer)
        if buffer >= _HALVED_FROM:
            buffers.append(buffer // 2)
        return buffers

    def _has_star_bounds(self, plant: Scenario) -> bool:
        return False

    def _first_on_curve(self, plant: Scenario) -> int:
        """With rates, just under the workload."""
        if self.variants.needs.has_rates:
            return max(self.variants.least_by_workload(plant) - 1, 1)
        return 1

    def _is_tuned_on_curve(self, agvs: int, answer: int) -> bool:
        return agvs == answer


def search_over(variants: Variants) -> Search:
    if variants.solver.may_use_model:
        return Search(variants)
    return SimulatedSearch(variants)
