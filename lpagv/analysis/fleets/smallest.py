"""A fleet that was tried, and the searches for the smallest that is enough, and for its fewest chargers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from lpagv.deadline import is_past
from lpagv.errors import LimitError
from lpagv.model.rows import Deliveries
from lpagv.plant.fields import MAX_AGVS
from lpagv.simulation.timing import known
from lpagv.solving.bound import Bound
from lpagv.solving.outcome import Outcome
from lpagv.solving.results import Evaluation, Kind
from lpagv.solving.standard import Service, Verdict
from lpagv.tables import Json, Row, plain

# AGVs have stopped helping where a fleet that is this many times as large keeps this much of the shortfall and of
# the wait, and stands this much of the time.
_LARGER, _KEPT, _STANDING = 1.3, 0.9, 0.5
_SHORT_WAIT = 0.05  # of a loaded trip. Shortening such a wait is no help
# Unless its waits still fall, no plant needs more than this many times its least fleet, and this many AGVs on top.
_MOST_TIMES_LEAST, _MOST_ON_TOP = 4, 20
# A shortfall is as good as the least one if it is within this factor of it, plus what a simulation cannot tell apart.
_AS_NEAR, _NOISE = 1.1, 0.002
_NO_QUEUE = 1e-3  # of the fleet's time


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
    def bounded(cls, bound: Bound) -> "FleetRow":
        return cls(agvs=bound.scenario.agvs, status=bound.status, method=bound.method, upper_bound=bound.high)

    @classmethod
    def simulated(cls, outcome: Outcome, service: Service) -> "FleetRow":
        verdict = Verdict.of(outcome, service)
        return cls(
            agvs=outcome.scenario.agvs,
            status="bounded",
            method="relaxation",
            evaluation=outcome.evaluation,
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
    def interval(self) -> float | None:
        """Of its round."""
        return self.outcome.scenario.network.round_interval if self.outcome else None

    @property
    def chargers(self) -> int | None:
        battery = self.outcome and self.outcome.scenario.network.battery
        return battery.chargers if battery else None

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
        figures += ["mean_wait", "carried", "throughput", "interval", "chargers"]
        return {
            "agvs": self.agvs,
            "status": self.status,
            **(plain(self.evaluation) or dict.fromkeys(("gain", "gain_kind", "gain_interval"))),
            **{name: getattr(self, name) for name in figures},
            **(self.outcome.queues.to_dict() if self.outcome else dict.fromkeys(of_runs)),
        }


def _shortfall(row: FleetRow) -> float:
    return row.verdict.shortfall if row.verdict else inf


@dataclass(frozen=True, eq=False)
class Searched:
    rows: dict[int, FleetRow]  # all that were tried
    is_cut_short: bool = False  # by the time limit

    @property
    def agvs(self) -> int | None:
        return min((agvs for agvs, row in self.rows.items() if row.enough), default=None)

    @property
    def locked(self) -> Outcome | None:
        """Of the smallest fleet that locked on the floor, unless a smaller one is enough."""
        tried = (row.outcome for agvs, row in sorted(self.rows.items()) if agvs < (self.agvs or inf))
        return next((outcome for outcome in tried if outcome and outcome.runs.locks), None)

    @property
    def nearest(self) -> int:
        """Where none is enough: the smallest fleet that comes about as near as any."""
        as_near = min(map(_shortfall, self.rows.values())) * _AS_NEAR + _NOISE
        return min(agvs for agvs, row in self.rows.items() if _shortfall(row) <= as_near)


def _more_cannot_help(rows: dict[int, FleetRow], least: int) -> bool:
    """None of them is enough."""
    agvs = max(rows)
    if agvs == MAX_AGVS:
        return True
    smaller = max((fleet for fleet in rows if fleet * _LARGER <= agvs), default=None)
    if not (smaller and (before := rows[smaller].outcome) and (after := rows[agvs].outcome)):
        return False
    trip = min(flow.loaded_time for flow in after.scenario.network.flows)
    if _SHORT_WAIT * trip < (after.wait_so_far or 0) < _KEPT * (before.wait_so_far or 0):
        return False  # where loads come in bursts, AGVs help although they are mostly idle
    if agvs > _MOST_TIMES_LEAST * least + _MOST_ON_TOP:
        return True
    fleet = after.runs.measures.fleet(agvs)
    is_no_nearer = _shortfall(rows[agvs]) > _KEPT * _shortfall(rows[smaller])
    return is_no_nearer and fleet.idle + fleet.blocked + fleet.queueing > _STANDING


def _beside_the_best(rows: dict[int, FleetRow]) -> int | None:
    """The middle of the wider gap next to the fleet that came nearest."""
    best = min(rows, key=lambda agvs: _shortfall(rows[agvs]))
    gaps = [ends for ends in pairwise(sorted(rows)) if best in ends and ends[1] - ends[0] > 1]
    return sum(max(gaps, key=lambda ends: ends[1] - ends[0])) // 2 if gaps else None


def _next_fleet(rows: dict[int, FleetRow], least: int, first: int, *, is_crowded: bool) -> int | None:
    """None where the search is over. Steps grow with the distance from the first fleet."""
    if Searched(rows).locked:  # more AGVs only lock sooner
        return None
    if enough := Searched(rows).agvs:
        short = max((agvs for agvs in rows if agvs < enough), default=None)
        if short:
            return (short + enough) // 2 if enough - short > 1 else None
        return max(enough - max(first - enough, 1), least) if enough > least else None
    if _more_cannot_help(rows, least):
        return _beside_the_best(rows) if is_crowded else None
    largest = max(rows)
    return min(largest + max((largest - first) // (2 if is_crowded else 1), 1), MAX_AGVS)


def smallest(
    trial: Callable[[int], FleetRow], least: int, guess: int = 1, *, is_crowded: bool, deadline: float = inf
) -> Searched:
    """Where AGVs get in each other's way, more can carry less. So it then works upwards, and by smaller steps."""
    first = least if is_crowded else min(max(least, guess), max(least, MAX_AGVS))
    rows: dict[int, FleetRow] = {}
    agvs = first if first <= MAX_AGVS else None
    while agvs:
        try:
            rows[agvs] = trial(agvs)
        except LimitError:
            if is_past(deadline):
                return Searched(rows, is_cut_short=True)
            raise
        agvs = _next_fleet(rows, least, first, is_crowded=is_crowded)
    return Searched(rows)


def _chargers_are_no_help(row: FleetRow) -> bool:
    """AGVs that fall behind are never idle to top up. If they hardly wait for a charger, more would stand unused."""
    return bool(
        row.outcome and row.outcome.runs.falls_behind and row.outcome.figures.fleet.queueing < _NO_QUEUE
    )


def fewest_chargers(trial: Callable[[int], FleetRow], least: int, most: int) -> int:
    """Or where no number is enough, the one that comes nearest.

    More chargers can lengthen the waits, since more AGVs are then away to top up. So it cannot bisect. It climbs by
    growing steps, and then tries every number beside the best.
    """
    rows = {least: trial(least)}
    while (last := max(rows)) < most and not (rows[last].enough or _chargers_are_no_help(rows[last])):
        chargers = min(last + max((last - least) // 2, 1), most)
        rows[chargers] = trial(chargers)

    def best() -> int:
        return min(
            rows, key=lambda chargers: (not rows[chargers].enough, _shortfall(rows[chargers]), chargers)
        )

    below = max((chargers for chargers in rows if chargers < best()), default=least)
    above = min((chargers for chargers in rows if chargers > best()), default=best())
    for chargers in range(below, above + 1):
        rows[chargers] = trial(chargers)
        if rows[chargers].enough:
            return chargers
    return best()
