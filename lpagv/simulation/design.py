"""How long a plant is simulated, how often, and with which times."""

from dataclasses import dataclass, replace

import numpy as np

from lpagv.errors import warn
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario

MOST_EVENTS = 2_000_000_000
_HURRIED_EVENTS = 50_000  # per replication
_PYTHON_SHARE = 0.05  # of the usual run length, for a rule in Python
_PARTS = 2500  # per station of a star and replication, by default
_LOADS, _LOADS_PER_FLOW = 20_000, 200  # likewise, on flows


@dataclass(frozen=True)
class Design:
    """Runs of the same design use common random numbers. Only Erlang times have phases to decide at."""

    horizon: float
    warm_up: float
    replications: int = 20
    seed: int = 0
    times: str = "erlang"
    controller: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "controller", self.controller or self.times != "erlang")

    @classmethod
    def usual(cls, scenario: Scenario, times: str = "erlang") -> "Design":
        network = scenario.network
        if network.is_star:
            horizon, cost = _PARTS * max(len(network.sites), 4) / _star_parts(network), 1.0
        else:
            horizon = (_LOADS + _LOADS_PER_FLOW * len(network.legs)) / loads_per_time(network)
            cost = effort(network)
        slowest = _slowest(network)
        horizon, longest = max(horizon, 100 * slowest), MOST_EVENTS / 200 / most_events(network) / cost
        if horizon > longest:
            horizon = longest
            if horizon < (100 if network.is_star else 10) * slowest:
                warn("The plant's times differ so widely that the run is short for its slowest station.")
        horizon = float(f"{horizon:.2g}")
        return cls(horizon, horizon / 10, times=times)

    def trial(self, seed: int) -> "Design":
        """A short design, for choosing among policies. With the same seed, its runs are this one's first."""
        return replace(self, replications=4, seed=seed)

    def scaled(self, factor: float) -> "Design":
        return replace(self, horizon=self.horizon * factor, warm_up=self.warm_up * factor)

    def for_python(self) -> "Design":
        """Shorter runs, for a rule that is asked in Python at every decision."""
        return self.scaled(_PYTHON_SHARE)

    def hurried(self, scenario: Scenario) -> "Design":
        """A design that takes a moment, whatever the plant."""
        network = scenario.network
        cost = 1.0 if network.is_star else effort(network)
        horizon = min(self.horizon, _HURRIED_EVENTS / most_events(network) / cost)
        return replace(self, horizon=horizon, warm_up=horizon / 10, replications=4)


def effort(network: Network) -> float:
    """Roughly what an event costs where a policy looks at every flow, against one in a small plant."""
    return 1 + (len(network.legs) + network.agvs) / 30


def _round_trips(network: Network) -> list[float]:
    """Per flow: its loaded trip, and the shortest drive on from there."""
    onward = network.empty_times[:, list(network.goals)].min(axis=1).tolist()
    return [leg.loaded_time + onward[leg.destination] for leg in network.legs]


def _star_parts(network: Network) -> float:
    """Roughly how many parts a star makes per unit time."""
    own = zip(network.sites, network.legs, strict=True)
    rates = np.array([min(site.machines / site.stay, site.buffer / leg.loaded_time) for site, leg in own])
    return float(rates.sum() * min(1, network.agvs / (rates @ _round_trips(network))))


def _most_loads(network: Network) -> list[float]:
    """Per flow, if it had the whole fleet."""
    capacities = [site.machines / site.stay for site in network.sites]
    capacities += [np.inf] * (len(network.places) - len(capacities))
    return [
        min(
            np.inf if leg.offered is None else leg.offered,
            capacities[leg.origin] * (leg.share or 1),
            capacities[leg.destination],
            network.agvs / trip,
        )
        for leg, trip in zip(network.legs, _round_trips(network), strict=True)
    ]


def loads_per_time(network: Network) -> float:
    """A rough figure, and never 0."""
    rates, trips = np.array(_most_loads(network)), np.array(_round_trips(network))
    if not rates.any():
        return float(1 / trips.mean())
    return float(rates.sum() * min(1, network.agvs / (rates @ trips)))


def most_events(network: Network) -> float:
    """Roughly, per unit time."""
    sites, legs = network.sites, network.legs
    work = [site.processing.phases for site in sites] + [0] * (len(network.places) - len(sites))
    phases = max(
        leg.trip.phases + work[leg.destination] + network.empty_trip(leg.destination).phases for leg in legs
    )
    events = (sum(_most_loads(network)) if network.is_star else loads_per_time(network)) * phases
    events += sum(leg.rate or 0 for leg in legs) + sum(
        site.arrivals * (1 + site.processing.phases) for site in sites
    )
    events += sum(2 * s.machines / (s.mtbf.mean + s.mttr.mean) for s in sites if s.mtbf and s.mttr)
    if battery := network.charging:
        events += network.agvs * battery.levels / (battery.runtime + battery.charge_time)
    return events


def _slowest(network: Network) -> float:
    """The longest that any part of the plant takes to forget its state."""
    trips, entering = _round_trips(network), [site.arrivals for site in network.sites]
    spans, reach = list(trips), [0.0] * len(entering)
    for leg, trip in zip(network.legs, trips, strict=True):
        if leg.destination < len(entering):
            entering[leg.destination] += np.inf if leg.offered is None else leg.offered
            reach[leg.destination] = max(reach[leg.destination], trip)
    for site, rate, trip in zip(network.sites, entering, reach, strict=True):
        step, steps = site.stay / site.machines, float(site.buffer)
        if rate * step < 1:  # a queue near its capacity wanders for long
            steps = min((1 - (rate * step) ** 0.5) ** -2, site.buffer**2) * 0.7
        spans.append(max(steps * step, site.stay) + trip)
        if site.mtbf and site.mttr:
            spans.append(site.mtbf.mean + site.mttr.mean)
    if network.charging:
        spans.append((network.charging.runtime + network.charging.charge_time) / 2)
    return max(spans)
