"""How long loads wait and how soon they are delivered, from what the simulator counted of each."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.model.rows import Deliveries
from lpagv.plant.network import Network
from lpagv.simulation.state.bins import BINS_PER_DOUBLING


def over(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.asarray(np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0))


def known(value: float) -> float | None:
    """None for NaN."""
    return None if isnan(value) else float(value)


class Counted(NamedTuple):
    """Of one run or of several. The first two are by [flow, bin]."""

    waits: Ints
    lead_times: Ints
    longest_leads: Floats  # per flow
    least_time: float  # where the first bin ends

    def add(self, other: "Counted") -> None:
        """In place, since the arrays are large. `MOST_EVENTS` keeps the sums within their 32 bits."""
        np.add(self.waits, other.waits, out=self.waits)
        np.add(self.lead_times, other.lead_times, out=self.lead_times)
        np.maximum(self.longest_leads, other.longest_leads, out=self.longest_leads)

    def percentile_95(self, counts: Ints) -> Floats:
        """Per row. Within a bin, the times count as spread evenly on a log scale."""
        up_to = counts.cumsum(axis=1)
        wanted, rows = 0.95 * up_to[:, -1], np.arange(len(counts))
        bins = (up_to >= wanted[:, None]).argmax(axis=1)
        share_above = over(up_to[rows, bins] - wanted, counts[rows, bins].astype(float))
        times = self.least_time * 2 ** ((bins - share_above) / BINS_PER_DOUBLING)
        return np.asarray(times * np.sign(bins))  # the first bin counts as no time, and NaN stays NaN


@dataclass(frozen=True, eq=False, kw_only=True)
class Timing:
    """What is not known is NaN."""

    waits: Floats  # the mean, per flow
    wait_95: Floats
    # These three have an entry for each flow, and a last one for all loads together.
    lead_times: Floats
    lead_time_95: Floats
    on_time: Floats
    period_waits: Floats

    @classmethod
    def of(
        cls, flows: Mapping[str, Floats], periods: Mapping[str, Floats], counted: Counted, owed: Floats
    ) -> "Timing":
        """The totals are by [replication, flow or period], as is `owed`, which comes from `loads_owed`."""

        def with_all(per_run: Floats) -> Floats:
            return np.append(per_run.sum(axis=0), per_run.sum())

        lead_times = np.vstack([counted.lead_times, counted.lead_times.sum(axis=0)])
        # Constant trips give many loads the same lead time, which the edge of its bin would overstate.
        longest = np.append(counted.longest_leads, counted.longest_leads.max())
        return cls(
            waits=over(flows["waited"].sum(axis=0), flows["taken"].sum(axis=0)),
            wait_95=counted.percentile_95(counted.waits),
            lead_times=over(with_all(flows["led"]), with_all(flows["moved"])),
            lead_time_95=np.minimum(counted.percentile_95(lead_times), longest),
            on_time=over(with_all(flows["punctual"]), with_all(owed)),
            period_waits=over(periods["waited"].sum(axis=0), periods["taken"].sum(axis=0)),
        )

    @classmethod
    def of_groups(
        cls, groups: list[list[int]], flows: Mapping[str, Floats], counted: Counted, owed: Floats
    ) -> "Timing | None":
        """The same, with each group of flows as one flow."""
        if not groups:
            return None

        def summed(per_flow: Any) -> Any:
            return np.array([per_flow[group].sum(axis=0) for group in groups])

        longest = np.array([counted.longest_leads[group].max() for group in groups])
        return cls.of(
            {name: summed(total.T).T for name, total in flows.items()},
            dict.fromkeys(("waited", "taken"), np.zeros((1, 0))),
            Counted(summed(counted.waits), summed(counted.lead_times), longest, counted.least_time),
            summed(owed.T).T,
        )

    def deliveries(self, flow: int = -1) -> Deliveries:
        """By default, of all loads."""
        return Deliveries(
            lead_time=known(self.lead_times[flow]),
            lead_time_95=known(self.lead_time_95[flow]),
            on_time=known(self.on_time[flow]),
        )

    def unknown(self) -> "Timing":
        blanks = {part.name: np.full_like(getattr(self, part.name), np.nan) for part in fields(self)}
        return replace(self, **blanks)


def loads_owed(network: Network, flows: Mapping[str, Floats], growth: Floats) -> Floats:
    """Per replication and flow: the loads that should have been on time. What a queue grows by never is."""
    has_due = [bool(flow.due) for flow in network.flows]
    return np.asarray(flows["owed"] + (flows["lost"] + growth.clip(min=0)) * has_due)
