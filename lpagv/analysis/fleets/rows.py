"""One fleet that was tried."""

from dataclasses import dataclass, field

from lpagv.model.rows import Deliveries
from lpagv.simulation.timing import known
from lpagv.solving.outcome import Outcome
from lpagv.solving.results import Evaluation, Kind
from lpagv.solving.standard import Service, Verdict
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
    enough: bool | None = None  # at the demand of this row
    holds_margin: bool | None = None
    # These two are known where the plant as described was simulated.
    outcome: Outcome | None = field(default=None, repr=False)
    verdict: Verdict | None = field(default=None, repr=False)

    @classmethod
    def simulated(cls, outcome: Outcome, service: Service) -> "FleetRow":
        verdict = Verdict.of(outcome, service)
        return cls(
            agvs=outcome.scenario.agvs,
            status="bounded",
            method="relaxation",
            evaluation=Evaluation.of_runs(outcome.runs),
            targets_met=outcome.targets_met,
            enough=not verdict.shortfall,
            outcome=outcome,
            verdict=verdict,
        )

    @property
    def gain(self) -> float | None:
        return self.evaluation.gain if self.evaluation else None

    @property
    def mean_wait(self) -> float | None:
        return self.outcome.mean_wait if self.outcome else None

    @property
    def wait_interval(self) -> tuple[float, float] | None:
        return self.outcome.queues.mean_wait_interval if self.outcome else None

    @property
    def carried(self) -> float | None:
        """The least share of any rate."""
        return known(self.outcome.runs.carried) if self.outcome else None

    @property
    def throughput(self) -> float | None:
        return self.outcome.throughput if self.outcome else None

    @property
    def deliveries(self) -> Deliveries:
        return self.outcome.queues.deliveries if self.outcome else Deliveries()

    @property
    def interval(self) -> float | None:
        """Of its round."""
        return self.outcome.scenario.network.round_interval if self.outcome else None

    @property
    def is_simulated(self) -> bool:
        return self.evaluation is not None and self.evaluation.kind is Kind.SIMULATED

    @property
    def is_bounded(self) -> bool:
        """Whether it has a bound, and at most a simulated gain beside it."""
        return self.status == "bounded" and (self.evaluation is None or self.is_simulated)

    @property
    def gain_error(self) -> float:
        """Half the width of the gain's 95% interval."""
        if self.evaluation and self.evaluation.interval:
            return self.evaluation.interval[1] - self.evaluation.gain
        return 0.0

    def to_dict(self) -> Json:
        """Every row has every key."""
        of_runs = ("mean_wait_interval", "settled", "falls_behind", "cause", *Deliveries().to_dict())
        figures = ["net_gain", "upper_bound", "method", "targets_met", "enough", "holds_margin"]
        figures += ["mean_wait", "carried", "throughput", "interval"]
        return {
            "agvs": self.agvs,
            "status": self.status,
            **(plain(self.evaluation) or dict.fromkeys(("gain", "gain_kind", "gain_interval"))),
            **{name: getattr(self, name) for name in figures},
            **(self.outcome.queues.to_dict() if self.outcome else dict.fromkeys(of_runs)),
        }
