"""The result of `solve`, the same whichever method ran."""

import random
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from lpagv.dispatch.bounded import Bounded
from lpagv.dispatch.dispatch_table import DispatchTable, derive
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.measures import Fleet
from lpagv.dispatch.policy import Decision, Policy
from lpagv.dispatch.state import Counts, Frame
from lpagv.plant.scenario import Scenario
from lpagv.smdp.certificate import CrossCheck
from lpagv.tables import JSON_FORMAT, Result, Row, frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Result):
    scenario: Scenario = field(repr=False)
    status: str  # "optimal" or "bounded"
    method: str
    gain: float
    gain_kind: str = "exact"  # or "lower bound", or "simulated"
    gain_bounds: tuple[float | None, float]
    gain_interval: tuple[float, float] | None = None
    states: int
    cross_check: CrossCheck | None = None
    targets_met: bool = True
    agv_price: float | None = None  # what the relaxation's bound gains per AGV
    notes: tuple[str, ...] = ()
    _detail: Exact | Bounded = field(repr=False)
    _measured: bool = field(default=True, repr=False)
    _interrupted: bool = field(default=False, repr=False)

    @property
    def policy(self) -> Policy:
        return self._detail.policy

    @cached_property
    def dispatch_table(self) -> DispatchTable:
        """The policy without phases that a controller can follow, and what it earns."""
        detail = self._detail
        if isinstance(detail, Exact) and detail.policy._frame.has_phases:
            return derive(detail)
        return DispatchTable(
            detail.policy, self.gain, 0.0, detail.measures.missed(self.scenario), detail.measures
        )

    @property
    def stations(self) -> "DataFrame":
        return frame(self._station_rows())

    @property
    def fleet(self) -> Fleet:
        return self._detail.measures.fleet(self.scenario.agvs)

    def decide(
        self,
        state: Sequence[int] | None = None,
        *,
        stock: Counts = None,
        inbound: Counts = None,
        returning: Counts = None,
        rng: random.Random | None = None,
    ) -> Decision:
        """As `Policy.decide`. Counts show no phases, so for them the dispatch table answers."""
        if state is not None and self.policy._frame != (own := Frame.of(self.scenario)):
            stock, inbound, returning, _ = own.observe(own.read(state, stock, inbound, returning))
            state = None
        by_table = state is None and self.policy._frame.has_phases
        policy = self.dispatch_table.policy if by_table else self.policy
        return policy.decide(state, stock=stock, inbound=inbound, returning=returning, rng=rng)

    def _station_rows(self) -> list[Row]:
        detail = self._detail
        rows, prices = (
            detail.measures.rows(self.scenario),
            detail.targets.station_prices(detail.prices),
        )
        missed = detail.measures.missed(self.scenario)
        for row, station, price in zip(rows, self.scenario.stations, prices.tolist(), strict=True):
            if station.min_throughput is not None:
                row |= {
                    "min_throughput": station.min_throughput,
                    "target_price": price,
                    "target_met": station.name not in missed,
                }
        return rows

    def _headline(self) -> Row:
        """The keys that every result built on a solution begins with."""
        return {
            "format": JSON_FORMAT,
            "name": self.scenario.name,
            "time_unit": self.scenario.time_unit,
            "agvs": self.scenario.agvs,
            "status": self.status,
            "method": self.method,
            "gain": self.gain,
            "gain_kind": self.gain_kind,
            "gain_bounds": list(self.gain_bounds),
            "gain_interval": self.gain_interval and list(self.gain_interval),
        }

    def to_dict(self) -> Row:
        """What `solve --json` prints."""
        result = self._headline() | {
            "targets_met": self.targets_met,
            "states": self.states,
            "cross_check": self.cross_check and asdict(self.cross_check),
            "agv_price": self.agv_price,
            "notes": list(self.notes),
        }
        if self._measured:
            result |= {"stations": self._station_rows(), "fleet": asdict(self.fleet)}
        return result
