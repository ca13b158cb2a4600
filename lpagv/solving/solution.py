"""The public result of `solve`: a view of a solved plant."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lpagv.model.rows import Fleet
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.policies.counts import Counts, read_state
from lpagv.policies.policy import Decision, Policy
from lpagv.smdp.certificate import CrossCheck
from lpagv.solving.solved import DispatchTable, SolvedPlant
from lpagv.tables import Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame

    from lpagv.solving.outcome import Described


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Result):
    """What `solve` returns."""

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
        """For the package's own use."""
        return cls(
            scenario=solved.scenario,
            status=solved.status,
            method=solved.method,
            gain=solved.gain,
            gain_kind=solved.evaluated.kind.value,
            gain_bounds=(solved.bound.low, solved.bound.high),
            gain_interval=solved.evaluated.interval,
            states=solved.states,
            cross_check=solved.cross_check,
            targets_met=solved.targets_met,
            agv_price=solved.bound.agv_price,
            can_deadlock=solved.can_deadlock,
            notes=solved.notes,
            solved=solved,
        )

    @property
    def policy(self) -> Policy:
        """The optimal policy, or with the status "bounded" the best one found."""
        return self.solved.policy

    @property
    def dispatch_table(self) -> DispatchTable:
        """The policy without phases that a controller can follow, and what it earns."""
        return self.solved.dispatch_table

    @property
    def stations(self) -> "DataFrame":
        """Each station's throughput, stock, and the use of its machines."""
        return frame(self.solved.figures.stations)

    @property
    def flows(self) -> "DataFrame":
        """Each flow's loads, and how long they wait."""
        return frame(self.solved.figures.flows)

    @property
    def mean_wait(self) -> float | None:
        """Of a load for an AGV, over all loads."""
        return self.solved.figures.mean_wait

    @property
    def as_described(self) -> "Described | None":
        """The simulated answer for the plant as described, where that differs from the model."""
        return self.solved.as_described

    @property
    def fleet(self) -> Fleet:
        """The shares of the AGVs' time."""
        return self.solved.figures.fleet

    def decide(
        self, state: Sequence[int] | None = None, *, rng: random.Random | None = None, **counts: Counts
    ) -> Decision:
        """The decision in a state. Counts show no phases, so for them the dispatch table answers.

        Args:
            state: As for `Policy.decide`.
            rng: As for `Policy.decide`.
            **counts: As for `Policy.decide`.

        Returns:
            The order, and its alternatives.

        Raises:
            InputError: The plant cannot be in this state.

        Example:
            >>> lpagv.solve(lpagv.load("scenarios/example-1.toml")).decide(stock=[2, 1, 1]).station
            'W2'
        """
        shape = PlantShape.of(self.scenario)
        policy = self.policy
        if state is None and policy.shape.has_phases:
            policy = self.dispatch_table.policy
        return policy.decide_in(read_state(shape, state, **counts), rng)

    def to_dict(self) -> Json:
        """What `solve --json` prints."""
        return self.solved.to_dict()
