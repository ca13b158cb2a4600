"""Merges products into the flows and station times that the model takes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from lpagv.plant import fields
from lpagv.plant.parts import Flow, Product, Station
from lpagv.plant.times import Time


def times_on_route(product: Product, stations: Mapping[str, Station]) -> tuple[Time | None, ...]:
    """The product's processing time at each place of its route, and None where that has no machine."""
    stated = iter(product.processing_times or ())
    return tuple(
        next(stated, stations[place].processing_time) if place in stations else None
        for place in product.route
    )


def reward_of(product: Product) -> float:
    return 1.0 if product.reward is None else product.reward


def cv_of(stream: Product | Flow) -> float:
    return 1.0 if stream.cv is None else stream.cv


def _average(products: Sequence[Product], values: Sequence[float]) -> float:
    """Weighted by the rates, or evenly where all are 0."""
    total = sum(product.rate for product in products)
    if not total:
        return sum(values) / len(values)
    return sum(product.rate * value for product, value in zip(products, values, strict=True)) / total


def _target(products: Sequence[Product]) -> float | None:
    targets = [product.min_throughput for product in products if product.min_throughput is not None]
    if not targets:
        return None
    return sum(targets)


def _mixture(products: Sequence[Product], times: Sequence[Time], max_phases: int) -> Time:
    if all(time is times[0] or time.description == times[0].description for time in times):
        return times[0]
    mean = _average(products, [time.mean for time in times])
    variance = _average(products, [(t.mean * t.described_cv) ** 2 + (t.mean - mean) ** 2 for t in times])
    return Time.gamma(mean, variance**0.5 / mean, max_phases=max_phases)


def _station(station: Station, visits: Sequence[tuple[Product, int, Time]], max_phases: int) -> Station:
    if not visits:
        return replace(station, reward=station.reward or 0.0)
    products = [product for product, _, _ in visits]
    ends = [step == len(product.route) - 1 for product, step, _ in visits]
    rewards = [reward_of(product) if end else 0.0 for product, end in zip(products, ends, strict=True)]
    leaving = _target([product for product, end in zip(products, ends, strict=True) if end])
    return replace(
        station,
        processing_time=_mixture(products, [time for _, _, time in visits], max_phases),
        arrivals=sum(product.rate for product, step, _ in visits if step == 0),
        reward=(station.reward or 0.0) + _average(products, rewards),
        min_throughput=max((t for t in (leaving, station.min_throughput) if t is not None), default=None),
    )


def _flow(
    origin: str, destination: str, products: Sequence[Product], stations: Mapping[str, Station]
) -> Flow:
    cv, reward, target = None, 0.0, None
    if origin not in stations:
        # Over long spans, the squared cv of merged streams is the average of theirs.
        cv = _average(products, [cv_of(product) ** 2 for product in products]) ** 0.5
    if destination not in stations:
        reward, target = _average(products, [reward_of(product) for product in products]), _target(products)
    rate = sum(product.rate for product in products)
    return Flow(origin, destination, rate=rate, cv=cv, reward=reward, min_throughput=target)


def merged(
    stations: Sequence[Station], products: Sequence[Product], max_phases: int
) -> tuple[tuple[Station, ...], tuple[Flow, ...]]:
    """The plant as a from-to chart."""
    by_name = {station.name: station for station in stations}
    visits, carried = defaultdict(list), defaultdict(list)
    for product in products:
        for step, time in enumerate(times_on_route(product, by_name)):
            if time:
                visits[product.route[step]].append((product, step, time))
        for ends in pairwise(product.route):
            carried[ends].append(product)
    fields.check_count("flows on the routes", len(carried), fields.MAX_FLOWS)
    return (
        tuple(_station(station, visits[station.name], max_phases) for station in stations),
        tuple(
            _flow(origin, destination, riders, by_name) for (origin, destination), riders in carried.items()
        ),
    )
