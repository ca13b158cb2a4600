"""The search for a plant that only a simulation can judge. Each fleet costs seconds, so it takes larger steps."""

from dataclasses import dataclass, field

from lpagv.analysis.fleets.search import Search
from lpagv.analysis.fleets.variants import Variants
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario
from lpagv.solving.solved import SolvedPlant

# AGVs have stopped helping where a larger fleet keeps this much of the shortfall, and is idle this much of the time.
_SHORTFALL_KEPT, _IDLE = 0.9, 0.5
# No plant needs more than this many times its least fleet, and this many AGVs on top.
_MOST_TIMES_LEAST, _MOST_ON_TOP = 4, 20
# A shortfall is as good as the least one if it is within this factor of it, plus what a simulation cannot tell apart.
_AS_NEAR, _NOISE = 1.1, 0.002
_HALVED_FROM = 5  # places; the model's buffers can be far too large to climb down from one at a time


@dataclass
class _Sizes:
    """Closes in on the smallest fleet that is enough, in three steps: grow, bisect and confirm."""

    variants: Variants
    plant: Scenario
    least: int  # all smaller fleets are proven to fall short
    shortfalls: dict[int, float] = field(default_factory=dict)

    def _simulated(self, agvs: int) -> SolvedPlant:
        return self.variants.simulated[self.plant.with_agvs(agvs)]

    def _is_enough(self, agvs: int, *, thorough: bool) -> bool:
        row = self.variants.row(self.plant.with_agvs(agvs), thorough=thorough)
        self.shortfalls[agvs] = self.variants.needs.shortfall(self._simulated(agvs).describe())
        return bool(row.enough)

    def _more_cannot_help(self, smaller: int, agvs: int) -> bool:
        if agvs == fields.MAX_AGVS or agvs > _MOST_TIMES_LEAST * self.least + _MOST_ON_TOP:
            return True
        if smaller < self.least:
            return False
        is_no_nearer = self.shortfalls[agvs] > _SHORTFALL_KEPT * self.shortfalls[smaller]
        return is_no_nearer and self._simulated(agvs).figures.fleet.idle > _IDLE

    def grow(self) -> tuple[int, int] | None:
        """A fleet that falls short and one that is enough, by quick runs. None where AGVs stop helping first."""
        short, agvs = self.least - 1, self.least
        while not self._is_enough(agvs, thorough=False):
            if self._more_cannot_help(short, agvs):
                if self._is_enough(agvs, thorough=True):
                    break
                return None
            step = max((agvs - self.least) // 2, 1)
            short, agvs = agvs, min(agvs + step, fields.MAX_AGVS)
        return short, agvs

    def bisect(self, short: int, enough: int) -> int:
        while enough - short > 1:
            middle = (short + enough) // 2
            if self._is_enough(middle, thorough=False):
                enough = middle
            else:
                short = middle
        return enough

    def confirm(self, enough: int) -> int:
        """A tuned policy may do with fewer AGVs than the quick runs needed."""
        while enough > self.least and self._is_enough(enough - 1, thorough=True):
            enough -= 1
        return enough

    def nearest(self) -> int:
        """The smallest fleet that comes about as near as any."""
        as_near = min(self.shortfalls.values()) * _AS_NEAR + _NOISE
        return min(agvs for agvs, shortfall in self.shortfalls.items() if shortfall <= as_near)


class SimulatedSearch(Search):
    def smallest(self, plant: Scenario) -> Scenario:
        """Where no fleet is enough, it is the smallest that comes about as near as any."""
        sizes = _Sizes(self.variants, plant, self.least_possible(plant).agvs)
        if ends := sizes.grow():
            return plant.with_agvs(sizes.confirm(sizes.bisect(*ends)))
        return plant.with_agvs(sizes.nearest())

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
