"""The public result of `solve`: a view of a solved plant."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from lpagv.model.measures import Fleet
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.policies.counts import Counts, read_state
from lpagv.policies.policy import Decision, Policy
from lpagv.smdp.certificate import CrossCheck
from lpagv.solving.described import Described
from lpagv.solving.solved import DispatchTable, SolvedPlant
from lpagv.tables import Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Result):
    scenario: Scenario = field(repr=False)
    status: str  # "optimal" or "bounded"
    method: str
    gain: float
    gain_kind: str  # "exact", "lower bound" or "simulated"
    gain_bounds: tuple[float | None, float]
    gain_interval: tuple[float, float] | None
    states: int
    cross_check: CrossCheck | None
    targets_met: bool
    agv_price: float | None  # what the relaxation's bound gains per AGV
    can_deadlock: bool | None
    notes: tuple[str, ...]
    solved: SolvedPlant = field(repr=False)  # for the package's own use

    @classmethod
    def of(cls, solved: SolvedPlant) -> "Solution":
        return cls(solved=solved, **{own.name: getattr(solved, own.name) for own in fields(cls)[:-1]})

    @property
    def policy(self) -> Policy:
        return self.solved.policy

    @property
    def dispatch_table(self) -> DispatchTable:
        """The policy without phases that a controller can follow, and what it earns."""
        return self.solved.dispatch_table

    @property
    def stations(self) -> "DataFrame":
        return frame(self.solved.output_rows()[0])

    @property
    def flows(self) -> "DataFrame":
        return frame(self.solved.output_rows()[1])

    @property
    def mean_wait(self) -> float | None:
        """Of a load for an AGV, over all loads."""
        return self.solved.measures.mean_wait(self.scenario)

    @property
    def as_described(self) -> Described | None:
        """The simulated answer for the plant as described, where that differs from the model."""
        return self.solved.as_described

    @property
    def fleet(self) -> Fleet:
        return self.solved.fleet

    def decide(
        self, state: Sequence[int] | None = None, *, rng: random.Random | None = None, **counts: Counts
    ) -> Decision:
        """As `Policy.decide`. Counts show no phases, so for them the dispatch table answers."""
        shape = PlantShape.of(self.scenario)
        policy = self.dispatch_table.policy if state is None and self.policy.shape.has_phases else self.policy
        return policy.decide_in(read_state(shape, state, **counts), rng)

    def to_dict(self) -> Json:
        """What `solve --json` prints."""
        return self.solved.to_dict()
