"""What a fleet did, beside what a plant does with the same orders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant.missions import CHARGING, Missions
from lpagv.plant.scenario import Scenario
from lpagv.simulation.replaying import LOADS, replays
from lpagv.simulation.timing import known, over
from lpagv.tables import Row

WAIT_TOLERANCE, LEAD_TOLERANCE = 0.2, 0.1
_STUCK = 10  # times the lead time that 95% keep. Such a mission was left open, and tells nothing of the fleet
_STRANDED = 0.02  # of the orders. After the last one, no further order moves an idle AGV out of the way


@dataclass(frozen=True)
class Service(Row):
    """Over the orders that were tested. A figure is None where no load was delivered."""

    mean_wait: float | None
    lead_time: float | None
    lead_time_95: float | None
    busy: float  # the share of the AGVs' working time that goes into transports


@dataclass(frozen=True)
class GroupRow(Row):
    """The orders of one place or hour."""

    name: str
    loads: int
    measured_wait: float
    simulated_wait: float
    measured_lead_time: float
    simulated_lead_time: float


def _mean(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else np.nan


@dataclass(frozen=True, eq=False)
class Agreement:
    log: Missions
    runs: list[Missions]
    agvs: int
    begins: float  # the orders before that only warm the plant up

    @classmethod
    def of(cls, plant: Scenario, log: Missions, loads: int = LOADS, begins: float = 0.0) -> "Agreement":
        """`loads` is about how many to simulate."""
        return cls(log, replays(plant, log.orders, loads), plant.agvs, begins)

    @cached_property
    def is_stuck(self) -> Flags:
        """Per order."""
        lead_times = self.log.orders.finished - self.log.orders.ready
        return np.asarray(lead_times > _STUCK * np.nanquantile(lead_times, 0.95))

    @cached_property
    def counted(self) -> Flags:
        orders = self.log.orders
        return np.asarray(orders.is_done & ~self.is_stuck & (orders.ready >= self.begins))

    @cached_property
    def _simulated(self) -> dict[str, Floats]:
        """Each time of the counted orders, by [run, order], and from when they were ready."""
        orders = [run.orders for run in self.runs]
        return {
            name: np.array([(getattr(run, name) - run.ready)[self.counted] for run in orders])
            for name in ("assigned", "loading", "finished")
        }

    @cached_property
    def _measured(self) -> dict[str, Floats]:
        """The same. Where the log does not say when the loading began, the ride is taken to be the simulated one."""
        orders = self.log.orders.only(self.counted)
        times = {name: (getattr(orders, name) - orders.ready)[None] for name in self._simulated}
        rides = np.ma.masked_invalid(self._simulated["finished"] - self._simulated["loading"]).mean(axis=0)
        estimate = times["finished"] - np.ma.filled(rides, np.nan)
        return times | {"loading": np.where(np.isnan(times["loading"]), estimate, times["loading"])}

    @property
    def stops(self) -> bool:
        """Whether the simulated AGVs lock, or block one another for good."""
        undelivered = np.isnan(self._simulated["finished"]).sum(axis=1).max()
        return bool(undelivered > _STRANDED * self.counted.sum() + self.agvs)

    @cached_property
    def _fleet_time(self) -> float:
        begin, end = self.log.worked_until(np.array([self.begins, np.inf]))
        return self.agvs * float(end - begin + self.log.usual)

    def _time_use(self, times: dict[str, Floats], runs: list[Missions]) -> dict[str, float]:
        orders = int((self.log.orders.ready >= self.begins).sum())
        per_load = {
            "loaded": times["finished"] - times["loading"],
            "empty": times["loading"] - times["assigned"],
        }
        totals = {name: orders * max(0, _mean(time)) for name, time in per_load.items()}
        totals["charging"] = float(np.mean([self._charging(run) for run in runs]))
        shares = {
            name: float(total / max(self._fleet_time, sum(totals.values()))) for name, total in totals.items()
        }
        return shares | {"idle": max(1 - sum(shares.values()), 0.0)}

    def _charging(self, run: Missions) -> float:
        """In the working time."""
        charges = run.only((run.kinds == CHARGING) & run.is_done & (run.ready >= self.begins))
        return float(np.sum(run.worked_until(charges.finished) - run.worked_until(charges.assigned)))

    @cached_property
    def time_use(self) -> dict[str, dict[str, float]]:
        """The shares of the AGVs' working time, as measured and as simulated. Loaded includes the handling."""
        return {
            "measured": self._time_use(self._measured, [self.log]),
            "simulated": self._time_use(self._simulated, self.runs),
        }

    def _service(self, times: dict[str, Floats], side: str) -> Service:
        lead_times, shares = times["finished"][np.isfinite(times["finished"])], self.time_use[side]
        return Service(
            mean_wait=known(_mean(times["loading"])),
            lead_time=known(_mean(lead_times)),
            lead_time_95=float(np.quantile(lead_times, 0.95)) if len(lead_times) else None,
            busy=shares["loaded"] + shares["empty"],
        )

    @cached_property
    def measured(self) -> Service:
        return self._service(self._measured, "measured")

    @cached_property
    def simulated(self) -> Service:
        return self._service(self._simulated, "simulated")

    @cached_property
    def errors(self) -> tuple[float, float]:
        """Of the mean wait and the mean lead time: the share by which the simulated one is longer."""
        if self.stops:
            return np.inf, np.inf
        least = 1e-6 * self.log.usual  # loads may never wait
        wait, lead_time = (
            (_mean(self._simulated[name]) - (measured := _mean(self._measured[name]))) / max(measured, least)
            for name in ("loading", "finished")
        )
        return wait, lead_time

    @property
    def matches(self) -> bool:
        wait, lead_time = self.errors
        return abs(wait) <= WAIT_TOLERANCE and abs(lead_time) <= LEAD_TOLERANCE

    def _rows(self, groups: Ints, names: list[str]) -> list[GroupRow]:
        """Without the groups of which no load was delivered."""
        means = []
        for name in ("loading", "finished"):
            for times in (self._measured[name], self._simulated[name]):
                total, count = (
                    np.bincount(groups, np.nansum(part, axis=0)) for part in (times, np.isfinite(times))
                )
                means.append(over(total, count))
        figures = zip(names, np.bincount(groups).tolist(), *np.array(means).tolist(), strict=False)
        return [GroupRow(*row) for row in figures if np.isfinite(row[2:]).all()]

    @cached_property
    def by_place(self) -> list[GroupRow]:
        """Where the loads wait."""
        return self._rows(self.log.orders.origins[self.counted], list(self.log.places))

    @cached_property
    def by_hour(self) -> list[GroupRow]:
        """Of the day in which the loads were ready."""
        hours = (self.log.orders.ready[self.counted] / self.log.hour + 1e-9).astype(int) % 24
        return self._rows(hours, [f"{hour:02}:00" for hour in range(24)])
