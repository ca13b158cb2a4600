"""What enters a station leaves it: from rates and shares to the shares, arrivals and throughputs of a plant."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lpagv.errors import shown
from lpagv.plant import fields
from lpagv.plant.parts import Flow, Station

_ROUNDING = 1e-9


class Balance(NamedTuple):
    """Before the demand factor. A throughput or an offer is None where an unlimited supply has a part in it."""

    shares: list[float]  # per flow: of the parts that its origin's machines finish
    offered: list[float | None]  # per flow: the loads that it carries if none is lost
    arrivals: dict[str, float]  # per station: the parts that come from outside
    remainders: dict[str, float]  # per station: the share of its parts that leaves the plant there
    throughputs: dict[str, float | None]

    def is_station(self, place: str) -> bool:
        return place in self.remainders


def reached(starts: Iterable[str], links: Iterable[tuple[str, str]]) -> set[str]:
    """All names that some chain of links leads to from the starts, and the starts themselves."""
    following = defaultdict(list)
    for origin, destination in links:
        following[origin].append(destination)
    found = set(starts)
    pending = list(found)
    while pending:
        new = set(following[pending.pop()]) - found
        found |= new
        pending += new
    return found


def _remainders(names: Iterable[str], flows: Sequence[Flow], shares: Sequence[float]) -> dict[str, float]:
    left = dict.fromkeys(names, 1.0)
    for flow, share in zip(flows, shares, strict=True):
        if share:
            left[flow.origin] -= share
    return {name: 0.0 if abs(rest) <= _ROUNDING else rest for name, rest in left.items()}


def _check_exits(
    flows: Sequence[Flow], shares: Sequence[float], remainders: dict[str, float], faults: fields.Faults
) -> None:
    back = [(flow.destination, flow.origin) for flow, share in zip(flows, shares, strict=True) if share]
    exits = [place for place, _ in back if place not in remainders]
    free = reached(exits + [name for name, rest in remainders.items() if rest], back)
    if trapped := [shown(name) for name in remainders if name not in free]:
        faults.add(
            f"there is no way out of the plant from {', '.join(trapped)}: all their parts go to one another. "
            "Add a flow to a place with no machine, or lower a share or a rate, so that the rest leaves."
        )
    faults.raise_any()


def _share_in_words(flow: Flow) -> str:
    if flow.share is None:
        return f"1 by default to {shown(flow.destination)}"
    return f"{flow.share:g} to {shown(flow.destination)}"


def _check_shares(
    flows: Sequence[Flow], remainders: dict[str, float], unlimited: set[str], faults: fields.Faults
) -> None:
    leaving = defaultdict(list)
    for flow in flows:
        leaving[flow.origin].append(flow)
    for name, rest in remainders.items():
        place = f"station {shown(name)}: "
        rated = ", ".join(shown(flow.destination) for flow in leaving[name] if flow.rate is not None)
        if rest < 0 or (rest == 0 and any(flow.rate for flow in leaving[name])):
            listed = ", ".join(_share_in_words(flow) for flow in leaving[name] if flow.rate is None)
            fault = "which is over 1" if rest else f"which leaves nothing for the rate to {rated}"
            faults.add(f"{place}its shares add up to {1 - rest:.10g}, {fault}: {listed}. Lower them.")
        elif rated and name in unlimited:
            faults.add(
                f"{place}an unlimited supply feeds it, so the rate to {rated} gives no share. "
                "Write a share, with min_throughput for a target, or give the supply a rate."
            )


def _throughputs(
    stations: Sequence[Station], flows: Sequence[Flow], shares: Sequence[float], remainders: dict[str, float]
) -> tuple[list[float], list[float]]:
    """The least that feed all rates, and what must arrive for that beyond the stated arrivals."""
    size, number = len(stations), {station.name: i for i, station in enumerate(stations)}
    given = np.array([station.arrivals or 0.0 for station in stations])
    needed, routing = np.zeros(size), np.zeros((size, size))
    for flow, share in zip(flows, shares, strict=True):
        if flow.rate and flow.origin in number:
            needed[number[flow.origin]] += flow.rate / remainders[flow.origin]
        if flow.destination in number:
            given[number[flow.destination]] += flow.rate or 0.0
            if share:
                routing[number[flow.destination], number[flow.origin]] = share
    # Policy iteration on x = max(needed, given + routing x). Throughputs only rise, so `short` only shrinks.
    short = needed > given * (1 + _ROUNDING)
    while True:
        through = np.where(short, needed, given)
        if routing.any():
            through = np.maximum(np.linalg.solve(np.eye(size) - routing * ~short[:, None], through), 0)
        entering = given + routing @ through
        still_short = short & (needed > entering * (1 + _ROUNDING))
        if (still_short == short).all():
            return np.maximum(through, needed).tolist(), np.where(short, needed - entering, 0).tolist()
        short = still_short


def _written_share(flow: Flow, stations: Container[str]) -> float:
    """A flow from a station with neither a rate nor a share takes all its parts."""
    if flow.origin not in stations or flow.rate is not None:
        return 0.0
    if flow.share is None:
        return 1.0
    return flow.share


def _fed_without_limit(flows: Sequence[Flow], shares: Sequence[float], stations: Container[str]) -> set[str]:
    """The places that parts from an unlimited supply come to."""
    supplied = [flow.destination for flow in flows if flow.origin not in stations and flow.rate is None]
    links = [(flow.origin, flow.destination) for flow, share in zip(flows, shares, strict=True) if share]
    return reached(supplied, links)


def balance(stations: Sequence[Station], flows: Sequence[Flow], faults: fields.Faults) -> Balance:
    """Raises its own faults along with those found so far."""
    names = dict.fromkeys(station.name for station in stations)
    shares = [_written_share(flow, names) for flow in flows]
    unlimited = _fed_without_limit(flows, shares, names)
    remainders = _remainders(names, flows, shares)
    _check_shares(flows, remainders, unlimited, faults)
    _check_exits(flows, shares, remainders, faults)

    amounts, added = _throughputs(stations, flows, shares, remainders)
    throughputs: dict[str, float | None] = dict(zip(names, amounts, strict=True))
    throughputs |= dict.fromkeys(unlimited.intersection(names))
    offered: list[float | None] = []
    for f, flow in enumerate(flows):
        at_origin = throughputs.get(flow.origin)
        if flow.rate and at_origin:
            shares[f] = flow.rate / at_origin
        if flow.rate is None and at_origin is not None:
            offered.append(shares[f] * at_origin)
        else:
            offered.append(flow.rate)

    # The rates have become shares, which may have closed the last way out.
    remainders = _remainders(names, flows, shares)
    _check_exits(flows, shares, remainders, faults)
    arrivals = {
        station.name: (station.arrivals or 0.0) + more for station, more in zip(stations, added, strict=True)
    }
    return Balance(shares, offered, arrivals, remainders, throughputs)
