"""From a network to the arrays that a run starts with."""

from typing import Any

import numpy as np

from lpagv.errors import LimitError
from lpagv.plant.network import Network
from lpagv.plant.times import Time
from lpagv.policies.board import NONE, Records, lay_out
from lpagv.simulation import records
from lpagv.simulation.draws import FORMS
from lpagv.simulation.records import Plant

TIMES = ("described", "erlang", "constant", "lognormal")
_SHARED = ("steps", "times", "samples", "drives", "stop")
_FIRST_PARTS = 4096
MOST_PARTS = 4096 * 2048  # in one run at a time. A part takes 40 bytes


class _Times:
    """Numbers the times. "constant" and "lognormal" change jobs and trips, and leave the rest as described."""

    def __init__(self, mode: str) -> None:
        self.mode = mode
        self.rows: list[tuple[float, ...]] = []
        self.samples: list[float] = []
        self.firsts: dict[tuple[float, ...], int] = {}

    def add(self, time: Time | None, mean: float | None = None, *, is_job: bool = True) -> int:
        if time is None:
            return NONE
        form = self.mode if self.mode == "erlang" or (is_job and self.mode != "described") else time.form
        first, low, mode, high = 0, 0.0, 0.0, 0.0
        if form == "samples":
            first = self.firsts.setdefault(time.figures, len(self.samples))
            self.samples += time.figures * (first == len(self.samples))
        elif form in ("triangular", "uniform"):
            low, mode, high = time.figures[0], time.figures[1], time.figures[-1]
        cv = time.cv if form in ("erlang", "lognormal") else time.described_cv
        figures = mean or time.mean, low, mode, high, cv
        self.rows.append((FORMS.index(form), time.phases, first, len(time.figures), *figures))
        return len(self.rows) - 1

    def gap(self, rate: float, cv: float) -> int:
        return self.add(Time(1) if cv == 1 else Time.gamma(1, cv).modelled_with(1), 1 / rate, is_job=False)


def _tournament(entrants: int) -> Records:
    leaves = max(1 << (entrants - 1).bit_length(), 2)
    tree = np.zeros(2 * leaves, records.NODE)
    tree["key"], tree["who"][leaves:] = np.inf, range(leaves)
    return tree


def _places(network: Network, times: _Times) -> tuple[Records, Records]:
    """The places, and their machines."""
    sites, places = network.sites, np.zeros(len(network.places), records.PLACE)
    own = places[: len(sites)]
    own["work"] = [times.add(site.processing) for site in sites]
    own["failure"] = [times.add(site.mtbf, is_job=False) for site in sites]
    own["repair"] = [times.add(site.mttr, is_job=False) for site in sites]
    places["trip"] = [times.add(network.empty_trip(i)) for i in range(len(places))]
    places["head"] = places["spare_machine"] = NONE
    places["changed"], places["next_changed"] = 1, [*range(1, len(places)), NONE]
    own["holds_parts"] = [site.holds_parts for site in sites]
    counts = np.minimum([site.machines for site in sites], network.limits.buffers).astype(int)
    machines = np.zeros(counts.sum(), records.MACHINE)
    machines["place"], machines["next"] = (
        np.repeat(np.arange(len(sites)), counts),
        range(1, len(machines) + 1),
    )
    machines["next"][counts.cumsum() - 1] = NONE
    own["first_machine"] = own["spare_machine"] = counts.cumsum() - counts
    return places, machines


def _sources(network: Network, times: _Times) -> tuple[Records, Records]:
    """The sources of parts, and the steps of the products' routes. The model's own times merge the products."""
    sources: list[tuple[int, ...]] = []
    steps: list[tuple[int, ...]] = []
    if network.routes and times.mode != "erlang":
        for number, route in enumerate(network.routes):
            if route.rate:
                flow = NONE if route.times[0] else route.legs[0]
                sources.append(
                    (route.places[0], flow, len(steps), times.gap(route.rate, route.cv), 0, number)
                )
            onward = zip((*route.legs, NONE), route.times, strict=True)
            steps += [(number, flow, times.add(time)) for flow, time in onward]
    else:
        for f, leg in enumerate(network.legs):
            if leg.rate:
                sources.append((leg.origin, f, NONE, times.gap(leg.rate, leg.cv), 0, 2 * f))
        for i, site in enumerate(network.sites):
            if site.arrivals:
                sources.append((i, NONE, NONE, times.gap(site.arrivals, 1), 0, 2 * i + 1))
    return np.array(sources, records.SOURCE), np.array(steps, records.STEP)


def empty_plant(network: Network, mode: str, *, controller: bool) -> Plant:
    times, legs, battery = _Times(mode), network.legs, network.charging
    (places, machines), (sources, steps) = _places(network, times), _sources(network, times)
    flows, agvs = np.zeros(len(legs), records.FLOW), np.zeros(network.agvs, records.AGV)
    lay_out(places, flows, network.sites, legs, network.limits)
    flows["trip"] = [times.add(leg.trip, leg.loaded_time) for leg in legs]
    flows["share"], flows["head"] = [leg.share for leg in legs], NONE
    agvs["origin"] = agvs["destination"] = network.start
    agvs["charge"], agvs["level"] = 1, battery.levels if battery else 0
    settings: dict[str, Any] = {
        "controller": controller,
        "is_star": network.is_star,
        "only_goal": network.goals[0] if len(network.goals) == 1 else NONE,
        "first_agv": len(machines),
        "first_source": len(machines) + len(agvs),
        "first_timer": len(machines) + len(agvs) + len(sources),
        "idle": len(agvs),
        "spare_part": NONE,
        "hop_time": network.hop_time,
        "least_wait": min(leg.loaded_time for leg in legs) / 128,
    }
    if battery:
        settings |= {key: getattr(battery, key) for key in ("levels", "chargers", "runtime", "charge_time")}
        settings["charger"] = battery.place
    clock = np.zeros(1, records.CLOCK)
    for name, value in settings.items():
        clock[name] = value
    return Plant(
        clock,
        places,
        flows,
        agvs,
        machines,
        sources,
        parts=np.zeros(_FIRST_PARTS, records.PART),
        products=np.zeros(len(network.routes), records.PRODUCT),
        agenda=_tournament(settings["first_timer"] + 2),
        ranking=_tournament(len(network.sites)),
        waits=np.zeros((len(legs), records.BINS), np.int32),
        steps=steps,
        times=np.array(times.rows, records.TIME),
        samples=np.array(times.samples, dtype=float),
        drives=np.array(network.empty_times, dtype=float, order="C"),
        stop=np.zeros(1, dtype=bool),
    )


def fresh(empty: Plant, seed: np.uint64) -> Plant:
    """A copy for one run. Its two large arrays are all zeros, which cost nothing until they are written."""
    own = {
        name: np.zeros(array.shape, array.dtype)
        for name in ("parts", "waits")
        for array in [getattr(empty, name)]
    }
    for name, array in zip(empty._fields, empty, strict=True):
        if name not in own:
            own[name] = array if name in _SHARED else array.view(np.int64).copy().view(array.dtype)
    own["clock"]["seed"] = seed
    return Plant(**own)


def with_more_parts(plant: Plant) -> Plant:
    """The same run, with a pool of parts that is twice as large."""
    if len(plant.parts) >= MOST_PARTS:
        raise LimitError(
            f"The plant falls behind, and {MOST_PARTS:,} waiting loads are the most that a run holds. "
            "Lower --horizon, or leave it out."
        )
    return plant._replace(parts=np.concatenate([plant.parts, np.zeros_like(plant.parts)]))
