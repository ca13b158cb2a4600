"""What a purchase costs, and when it pays."""

from dataclasses import dataclass

from lpagv.plant.parts import Costs
from lpagv.plant.scenario import Scenario
from lpagv.tables import Json


@dataclass(frozen=True)
class Bill:
    """What is to be bought, so that a plant has a fleet that works and its spares."""

    plant: Scenario  # with what it owns, its spares and its costs
    working_agvs: int
    needed_chargers: int

    @property
    def agvs(self) -> int:
        return max(self.working_agvs + self.plant.spare - self.plant.owned, 0)

    @property
    def chargers(self) -> int:
        return max(self.needed_chargers - self.plant.owned_chargers, 0)

    @property
    def standing_by(self) -> int:
        """The AGVs that the plant then has beyond those that work."""
        return self.plant.owned + self.agvs - self.working_agvs

    @property
    def costs(self) -> Costs:
        return self.plant.costs or Costs(agv=0)

    @property
    def investment(self) -> float:
        return self.agvs * self.costs.agv + self.chargers * self.costs.charger + self.costs.fixed

    @property
    def net_per_year(self) -> float:
        return self.costs.saving_per_year - self.agvs * self.costs.agv_per_year - self.costs.fixed_per_year

    @property
    def payback_years(self) -> float | None:
        """None where it never pays, or there is nothing to buy."""
        if self.net_per_year > 0 and (self.agvs or self.chargers):
            return self.investment / self.net_per_year
        return None

    @property
    def net_present_value(self) -> float | None:
        """With each year's net at its end. None where the costs name no years."""
        if not (years := self.costs.years):
            return None
        discounted_years = sum((1 + self.costs.interest) ** -year for year in range(1, years + 1))
        return self.net_per_year * discounted_years - self.investment

    def to_dict(self) -> Json:
        return {name: getattr(self, name) for name in ("agvs", *(MONEY_KEYS if self.plant.costs else ()))}


MONEY_KEYS = ("investment", "net_per_year", "payback_years", "net_present_value")
