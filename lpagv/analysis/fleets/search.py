"""Searches over fleet sizes and buffers. A variant is simulated only where its bound leaves hope."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf

from lpagv.analysis.fleets.places import with_room_for_flows, with_room_for_targets, with_stated_buffers
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.variants import Variants
from lpagv.errors import LimitError
from lpagv.model.shape import PlantShape
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario

NEAR = 0.01  # with no target and no cost, the share of the best gain that may be given up
_FLAT = NEAR / 100  # two more AGVs that add less than this share of the gain add nothing
_SPARE_FLEETS = 5  # solved after the gain has levelled off, where that completes the proof
_FLEETS_PAST_THE_LEAST = 11  # where none of these meets the targets, AGVs are not what is short


def _is_flat(gains: list[float]) -> bool:
    """Whether the last two AGVs added nothing."""
    return len(gains) >= 3 and gains[-1] - gains[-3] <= _FLAT * abs(gains[-1])


def _is_near(gain: float, best: float) -> bool:
    return gain >= best - NEAR * abs(best)


def _fleets(plant: Scenario, first: int = 1) -> Iterator[Scenario]:
    yield from map(plant.with_agvs, range(first, fields.MAX_AGVS + 1))
    raise LimitError(f"No fleet of up to {fields.MAX_AGVS} AGVs is enough. Lower the rates or the targets.")


@dataclass
class Search:
    """For a plant that its model judges."""

    variants: Variants
    exhaustive: bool = True  # so far, a bound has ruled out every fleet that was skipped

    def least_possible(self, plant: Scenario) -> Scenario:
        """All smaller fleets are proven to miss the rates or the targets."""
        fleets = _fleets(plant, self.variants.least_by_workload(plant))
        return next(fleet for fleet in fleets if self.variants.hope(fleet) > -inf)

    def tell_what_is_proven(self, plant: Scenario) -> None:
        """Before the search, where that takes a while."""

    def smallest(self, plant: Scenario, at_least: int = 1) -> Scenario:
        """The smallest fleet that is enough."""
        least = max(self.least_possible(plant).agvs, at_least)
        for fleet in itertools.islice(_fleets(plant, least), least + _FLEETS_PAST_THE_LEAST):
            if self.variants.row(fleet, thorough=False).enough or self.variants.row(fleet).enough:
                return fleet
        raise LimitError(
            f"At least {least} AGVs are needed, but no policy found for up to {fleet.agvs} met the targets. "
            "They are at the edge of what the stations can make: lower them slightly, or add buffer places."
        )

    def near_best(self, plant: Scenario) -> Scenario:
        """The smallest fleet that earns nearly as much as any."""
        variants, fleets = self.variants, _fleets(plant)
        best = variants.ceiling(plant)
        hopes: list[float] = []
        gains: dict[Scenario, float] = {}
        while not (near := [fleet for fleet, gain in gains.items() if _is_near(gain, best)]):
            fleet = next(fleets)
            hopes.append(variants.hope(fleet))
            if _is_flat(hopes) or _is_near(hopes[-1], best) or variants.bounded_row(fleet).evaluation:
                gains[fleet] = self._gain(fleet)
            # No policy may reach the ceiling, for one because none may leave the plant empty.
            if _is_flat(hopes) and _is_flat(list(gains.values())):
                gains |= self._skipped_rivals(fleet, max(gains.values()))
                best = max(gains.values())
        return min(near, key=lambda fleet: fleet.agvs)

    def _gain(self, fleet: Scenario) -> float:
        gain = self.variants.row(fleet).gain
        assert gain is not None, "with no target, every fleet has a policy"
        return gain

    def _skipped_rivals(self, largest: Scenario, best: float) -> dict[Scenario, float]:
        """The gains of the smaller fleets that may come near this one. In traffic, they may even earn more."""
        smaller = map(largest.with_agvs, range(1, largest.agvs))
        rivals = [fleet for fleet in smaller if _is_near(self.variants.hope(fleet), best)]
        return {fleet: self._gain(fleet) for fleet in rivals}

    def _has_levelled_off(self, plant: Scenario) -> bool:
        """Whether the two AGVs before this one earned next to nothing of their cost."""
        last, earlier = plant.agvs - 1, plant.agvs - 3
        if earlier < 1:
            return False
        last_hope, earlier_hope = (self.variants.hope(plant.with_agvs(agvs)) for agvs in (last, earlier))
        return earlier_hope - last_hope >= (last - earlier) * self.variants.agv_cost * (1 - NEAR)

    def best_fleet(self, plant: Scenario) -> Scenario:
        """The one with the greatest net gain. The fleet with the most hope is tried first."""
        variants = self.variants
        ceiling = variants.ceiling(plant)
        best = self.smallest(plant)
        if variants.net(best) == -inf:  # something other than the fleet is short
            return best
        bounded: list[Scenario] = []  # fleets whose bound is known, but not their gain
        larger = best.with_agvs(best.agvs + 1)  # it stands for all fleets that have no bound of their own yet
        while True:
            bounded.sort(key=variants.hope)
            hope_beyond = ceiling - variants.cost(larger)
            hope_within = max(map(variants.hope, bounded), default=-inf)
            if max(hope_beyond, hope_within) <= variants.net(best):
                return best
            is_far_from_proof = hope_beyond - variants.net(best) > _SPARE_FLEETS * variants.agv_cost
            if hope_within >= hope_beyond:
                best = max(best, bounded.pop(), key=variants.net)
            elif self._has_levelled_off(larger) and is_far_from_proof:
                self.exhaustive, ceiling = False, -inf  # no policy may reach the ceiling
            else:
                bounded.append(larger)
                larger = larger.with_agvs(larger.agvs + 1)

    def _buffers_beside(self, buffer: int) -> list[int]:
        return [buffer - 1, buffer + 1]

    def _has_star_bounds(self, plant: Scenario) -> bool:
        """Whether each station alone tells what its buffer lets through."""
        return PlantShape.of(plant).is_plain_star

    def _climbed(self, plant: Scenario, height: Callable[[Scenario], float]) -> Scenario:
        """By one place or one AGV at a time, until no such step leads higher."""
        before = None
        while plant is not before:
            before = plant
            for number, name in enumerate(plant.names):
                buffers = self._buffers_beside(plant.network.stations[number].buffer)
                plant = max(
                    [plant, *(plant.with_station(name, buffer=size) for size in buffers if size)], key=height
                )
            if self.variants.agv_cost:
                sizes = (plant.agvs - 1, plant.agvs + 1)
                plant = max([plant, *(plant.with_agvs(agvs) for agvs in sizes if agvs)], key=height)
        return plant

    def best_design(self, plant: Scenario) -> Scenario:
        """A local search of buffers and fleet. Without a cost for AGVs, the fleet grows only for targets."""
        variants, plant = self.variants, with_stated_buffers(plant)
        if has_star_bounds := self._has_star_bounds(plant):
            plant = with_room_for_targets(plant, variants.solver.total or 0)
        else:
            plant = with_room_for_flows(plant, variants.solver.total)
        self.exhaustive = False
        variants.ceiling(plant)  # raises where no fleet is enough
        if variants.agv_cost:
            plant = self.best_fleet(plant)
        elif variants.net(plant) == -inf:
            plant = self.smallest(plant)
        if has_star_bounds and variants.solver.simulates:  # hundreds of simulations would take too long
            found = self._climbed(plant, variants.hope)
            if variants.agv_cost:
                with suppress(LimitError):
                    found = self.best_fleet(found)
        else:
            found = self._climbed(plant, partial(variants.net, thorough=False))
        return max(plant, found, key=variants.net)

    def _first_on_curve(self, plant: Scenario) -> int:
        return 1

    def _is_tuned_on_curve(self, agvs: int, answer: int) -> bool:
        return self.variants.agv_cost > 0

    def curve(self, plant: Scenario) -> list[FleetRow]:
        """To one AGV more than the plant has, and on through the fleets already tried.

        With rates it goes one further, to show how the waits fall.
        """
        variants, rows = self.variants, []
        beyond = 2 if variants.needs.has_rates else 1
        last = max([plant.agvs + beyond, *(tried.agvs for tried in variants.simulated)])
        for agvs in range(self._first_on_curve(plant), fields.MAX_AGVS + 1):
            fleet = plant.with_agvs(agvs)
            if agvs > last and fleet not in variants:
                break
            try:
                if plant.agvs - 1 <= agvs <= plant.agvs + beyond:
                    rows.append(variants.row(fleet, thorough=self._is_tuned_on_curve(agvs, plant.agvs)))
                elif agvs < plant.agvs or fleet in variants:
                    rows.append(variants.bounded_row(fleet))
            except LimitError:
                rows.append(FleetRow(agvs=agvs, status="too large"))
        return rows
