"""The values that every method answers with. Each says of what kind it is, so no output asks which method ran."""

from dataclasses import asdict, dataclass, replace
from enum import Enum
from typing import TYPE_CHECKING

from lpagv.arrays import Floats
from lpagv.model.measures import Measures
from lpagv.model.rows import Fleet, FlowRow, PeriodRow, PriorityRow, ProductRow, StationRow, TrafficFigures
from lpagv.model.targets import SIMULATED_SLACK
from lpagv.plant.scenario import Scenario
from lpagv.smdp.targets.rows import SHORTFALL
from lpagv.tables import Json, Row, plain

if TYPE_CHECKING:
    from lpagv.simulation.causes import QueueFigures
    from lpagv.simulation.runs import Runs


class Kind(Enum):
    """How a policy's gain is known."""

    EXACT = "exact"
    LOWER_BOUND = "lower bound"
    SIMULATED = "simulated"


@dataclass(frozen=True)
class Evaluation(Row):
    """What one policy earns per unit time."""

    gain: float
    kind: Kind
    interval: tuple[float, float] | None = None  # 95%, where it is simulated

    @classmethod
    def of_runs(cls, runs: "Runs") -> "Evaluation":
        return cls(runs.gain, Kind.SIMULATED, runs.gain_interval)

    @property
    def slack(self) -> float:
        """The share by which an output may fall short, and still meet its target."""
        if self.kind is Kind.SIMULATED:
            return SIMULATED_SLACK
        return SHORTFALL

    def to_dict(self) -> Json:
        return {"gain": self.gain, "gain_kind": self.kind.value, "gain_interval": plain(self.interval)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Figures:
    """All that one policy achieves, as the tables of a result."""

    evaluation: Evaluation
    targets_met: bool
    measures: Measures
    mean_wait: float | None  # of a load for an AGV, over all loads
    stations: list[StationRow]
    flows: list[FlowRow]
    products: list[ProductRow]
    periods: list[PeriodRow]
    priorities: list[PriorityRow]
    fleet: Fleet
    fill: float | None  # where AGVs make tours
    timetable_kept: float | None  # the share of its laps
    traffic: TrafficFigures | None  # where AGVs wait for one another
    queues: "QueueFigures | None" = None  # where the plant as described was simulated

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        evaluation: Evaluation,
        measures: Measures,
        targets_met: bool,
        queues: "QueueFigures | None" = None,
    ) -> "Figures":
        """Its rows have no targets yet."""
        fleet = measures.fleet(scenario.agvs)
        return cls(
            evaluation=evaluation,
            targets_met=targets_met,
            measures=measures,
            mean_wait=measures.mean_wait(scenario),
            stations=measures.station_rows(scenario),
            flows=measures.flow_rows(scenario),
            products=measures.product_rows(scenario),
            periods=measures.period_rows(scenario),
            priorities=measures.priority_rows(scenario),
            fleet=fleet,
            traffic=measures.congestion.figures(scenario.network, fleet) if measures.congestion else None,
            fill=measures.fill if scenario.network.has_tours else None,
            timetable_kept=measures.timetable_kept(scenario),
            queues=queues,
        )

    def with_targets(self, scenario: Scenario, prices: Floats | None = None) -> "Figures":
        """`prices` are those of each output's target."""
        targets = iter(self.measures.target_rows(scenario, self.evaluation.slack, prices))
        stations = [replace(row, target=next(targets)) for row in self.stations]
        return replace(
            self, stations=stations, flows=[replace(row, target=next(targets)) for row in self.flows]
        )

    @property
    def settled(self) -> bool:
        """Whether these are the figures of the long run."""
        return self.queues is None or self.queues.settled

    @property
    def shares_carried(self) -> list[float]:
        """Of all that comes at a given rate."""
        shares = [row.carried for row in self.flows] + [row.carried for row in self.stations]
        return [share for share in shares if share is not None]

    def extras_to_dict(self) -> Json:
        """The keys that only a plant with a day has, or one with priorities or zones."""
        tables = {"periods": self.periods, "priorities": self.priorities}
        return {name: plain(rows) for name, rows in tables.items() if rows} | (
            self.traffic.to_dict() if self.traffic else {}
        )

    def tables_to_dict(self) -> Json:
        of_tours = {} if self.fill is None else {"fill": self.fill, "timetable_kept": self.timetable_kept}
        return of_tours | {
            "stations": plain(self.stations),
            "flows": plain(self.flows),
            "products": plain(self.products),
            "fleet": asdict(self.fleet),
            **self.extras_to_dict(),
        }
