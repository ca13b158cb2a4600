"""One fleet size on the curve of a sizing."""

from dataclasses import dataclass

from lpagv.model.rows import Deliveries
from lpagv.simulation.causes import QueueFigures
from lpagv.solving.results import Evaluation, Kind
from lpagv.tables import Json, Row, plain


@dataclass(frozen=True, kw_only=True)
class FleetRow(Row):
    """What is not known of the fleet is None."""

    agvs: int
    status: str  # a solve's, or "infeasible" or "too large"
    method: str | None = None
    upper_bound: float | None = None
    evaluation: Evaluation | None = None  # None where the bound alone ruled the fleet out
    net_gain: float | None = None  # after the costs of AGVs and places
    targets_met: bool | None = None
    enough: bool | None = None
    # The rest is known where the plant as described was simulated.
    mean_wait: float | None = None
    carried: float | None = None  # the least share of any rate
    throughput: float | None = None
    queues: QueueFigures | None = None

    @property
    def gain(self) -> float | None:
        return self.evaluation.gain if self.evaluation else None

    @property
    def is_simulated(self) -> bool:
        return self.evaluation is not None and self.evaluation.kind is Kind.SIMULATED

    @property
    def is_bounded(self) -> bool:
        """Whether it has a bound, and at most a simulated gain beside it."""
        return self.status == "bounded" and (self.evaluation is None or self.is_simulated)

    @property
    def margin(self) -> float:
        """Half the width of the gain's 95% interval."""
        if self.evaluation and self.evaluation.interval:
            return self.evaluation.interval[1] - self.evaluation.gain
        return 0.0

    @property
    def falls_behind(self) -> bool:
        return self.queues is not None and self.queues.falls_behind

    @property
    def deliveries(self) -> Deliveries:
        return self.queues.deliveries if self.queues else Deliveries()

    @property
    def settled(self) -> bool:
        return self.queues is None or self.queues.settled

    def to_dict(self) -> Json:
        """Every row has every key."""
        no_evaluation = dict.fromkeys(("gain", "gain_kind", "gain_interval"))
        no_queues = dict.fromkeys(("mean_wait_interval", "settled", "falls_behind", "cause"))
        no_queues |= Deliveries().to_dict()
        return {
            "agvs": self.agvs,
            "status": self.status,
            **(plain(self.evaluation) or no_evaluation),
            "net_gain": self.net_gain,
            "upper_bound": self.upper_bound,
            "method": self.method,
            "targets_met": self.targets_met,
            "enough": self.enough,
            "mean_wait": self.mean_wait,
            "carried": self.carried,
            "throughput": self.throughput,
            **(plain(self.queues) or no_queues),
        }
