"""A priced policy, or a rule on flows, as a JSON file that a person can read.

- `weights`, `unit`, `review`: those of `routines.prices`, the mean loaded trip that their times count in, and the
  time after which to ask again
- `agvs`, `star`, `battery`, `capacity`, `round`: the plant that it is for
- `places`: each one's buffers and machines, its `price`, the `gap` between its parts or loads, its machines'
  `load`, and for tours its three times
- `flows`: each one's ends, `queue` and any `priority`, its `worth`, `bias` and `slack` (the wait that its due
  allows, or 0), and whether it `loses` money or is `unused`
- `targets`: each one's `least` rate, and per flow what a load `counts` on delivery and `helps` in the end
- `limits`: the plant's `buffers`, `outputs` and `queues` where they are not the model's, with `null` for unlimited
- `drives`: the empty trips between the places, or for tours the loaded ones with the stop at their end; `null`
  where there is no way

Every key is written out here, so that no change to a record can change the format by accident.
"""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import InputError, LpagvError, shown
from lpagv.formats import FORMAT, check_format, newest_policy
from lpagv.model.shape import BatteryShape, FlowShape, PlantShape, StationShape
from lpagv.plant import fields
from lpagv.plant.parts import STOP_TIMES
from lpagv.plant.scenario import KEYS
from lpagv.policies.on_board import FlowRule, PricedPolicy
from lpagv.policies.policy import Policy
from lpagv.policies.routines.prices import FlowTerms, Link, PlaceTerms, Prices, TargetTerms, Weights
from lpagv.policies.rules import ON_FLOWS, ROUND, flow_rule
from lpagv.policies.saved.description import limits_key, with_limits
from lpagv.tables import Json


def _plant_keys(shape: PlantShape) -> Json:
    names, battery = shape.places, None
    if shape.battery:
        battery = {
            "levels": shape.battery.levels,
            "chargers": shape.battery.chargers,
            "place": names[shape.battery.place],
        }
    places: list[Json] = [{"name": name} for name in names]
    for place, station in zip(places, shape.stations, strict=False):
        place |= {
            "buffer": station.buffer,
            "machines": station.machines,
            "output_buffer": station.output_buffer,
        }
        place |= {"fails": station.fails, "arrivals": station.arrivals}
    flows = [
        {"from": names[flow.origin], "to": names[flow.destination], "queue": flow.queue}
        for flow in shape.flows
    ]
    for flow, priority in zip(flows, shape.priorities, strict=False):
        flow["priority"] = priority
    plant = {"agvs": shape.agvs, "star": shape.is_star, "battery": battery, "places": places, "flows": flows}
    return {"capacity": shape.capacity, "round": shape.has_round} | plant | limits_key(shape)


def _links_of(prices: Prices, target: TargetTerms) -> list[Json]:
    links = prices.links[target.first_link : target.first_link + target.links]
    return [{"flow": link.flow, "counts": link.counts, "helps": link.helps} for link in links]


def _priced_keys(policy: PricedPolicy) -> Json:
    prices, plant = policy.prices, _plant_keys(policy.shape)
    for place, at_place in zip(plant["places"], prices.places, strict=True):
        place |= {"price": at_place.price, "gap": at_place.gap, "load": at_place.load}
        if policy.shape.has_tours:
            place |= {key: getattr(at_place, key) for key in STOP_TIMES}
    for flow, terms in zip(plant["flows"], prices.flows, strict=True):
        flow |= {"loses": int(terms.loses), "worth": terms.worth, "unused": terms.unused, "bias": terms.bias}
        flow["slack"] = terms.slack
    if prices.runtime:
        plant["battery"]["runtime"] = prices.runtime
    return {
        "kind": "priced",
        "weights": {name: float(value) for name, value in asdict(policy.weights).items()},
        "unit": prices.unit,
        "review": policy.review,
        **plant,
        "targets": [{"least": target.least, "links": _links_of(prices, target)} for target in prices.targets],
    }


def _with_a_line_per_entry(value: object) -> str:
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in value) + "\n  ]"
    return json.dumps(value, ensure_ascii=False)


def to_text(policy: Policy) -> str:
    if isinstance(policy, FlowRule):
        keys = {
            "kind": "rule",
            "rule": policy.name,
            "guarded": policy.terms.guarded,
            **_plant_keys(policy.shape),
        }
        drives = policy.terms.drives
    else:
        assert isinstance(policy, PricedPolicy)
        keys, drives = _priced_keys(policy), policy.prices.drives
    rows = [[None if time == np.inf else time for time in row] for row in drives.tolist()]
    document = {"format": FORMAT, **keys, "drives": rows}
    return (
        "{\n"
        + ",\n".join(f'  "{key}": {_with_a_line_per_entry(value)}' for key, value in document.items())
        + "\n}\n"
    )


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise InputError(fault)


def _flag(row: Json, key: str) -> bool:
    _require(isinstance(row[key], bool), f"{key} must be true or false")
    return bool(row[key])


def _station(row: Json) -> StationShape:
    return StationShape(
        fields.whole("buffer", row["buffer"], most=fields.MAX_PLACES),
        machines=fields.whole("machines", row["machines"], most=fields.MAX_PLACES),
        output_buffer=fields.whole("output_buffer", row["output_buffer"], least=0, most=fields.MAX_PLACES),
        fails=_flag(row, "fails"),
        arrivals=_flag(row, "arrivals"),
    )


def _shape(document: Json) -> PlantShape:
    places, battery, is_star = document["places"], document["battery"], _flag(document, "star")
    fields.whole(
        "the number of places", len(places), least=2, most=fields.MAX_STATIONS + fields.MAX_WAYPOINTS
    )
    fields.whole("the number of flows", len(document["flows"]), most=fields.MAX_FLOWS)
    names = tuple(fields.name(place["name"]) for place in places)
    number = {name: i for i, name in enumerate(names)}
    stations = tuple(map(_station, places[: sum("buffer" in place for place in places)]))
    flows = tuple(
        FlowShape(
            number[row["from"]],
            i if is_star else number[row["to"]],  # a station may be called home too
            queue=fields.whole("queue", row["queue"], least=0, most=fields.MAX_PLACES),
        )
        for i, row in enumerate(document["flows"])
    )
    origins = {flow.origin for flow in flows}
    _require(len(number) >= len(names) - is_star, "two places have the same name")
    priorities = tuple(
        None if row.get("priority") is None else KEYS["priority"].checked(row["priority"])
        for row in document["flows"]
    )
    distinct = {(*f[:2], one) for f, one in zip(flows, priorities, strict=True) if f.origin != f.destination}
    _require(len(distinct) == len(flows), "a flow is there twice")
    _require(not is_star or len(flows) == len(stations) == len(names) - 1, "a star has one flow per station")
    _require(
        all(bool(station.output_buffer) == (i in origins) for i, station in enumerate(stations)),
        "a station has an output buffer if a flow leaves it, and only then",
    )
    if battery is not None:
        battery = BatteryShape(
            fields.whole("levels", battery["levels"], most=fields.MAX_LEVELS),
            fields.whole("chargers", battery["chargers"], most=fields.MAX_AGVS),
            number[battery["place"]],
        )
    shape = PlantShape(
        KEYS["agvs"].checked(document["agvs"]), names, stations, flows, (1,) * len(names), battery, is_star
    )
    capacity = KEYS["capacity"].checked(document["capacity"])
    shape = replace(
        shape,
        capacity=capacity,
        has_round=_flag(document, "round"),
        priorities=priorities if any(priorities) else (),
    )
    _require(not (is_star and shape.has_tours), "a star has no capacity")
    return shape


def _number(row: Json, key: str) -> float:
    return fields.number(key, row[key])


def _count(row: Json, key: str) -> int:
    return fields.whole(key, row[key], least=0, most=2**31)


def _targets(rows: list[Json]) -> tuple[list[TargetTerms], list[Link]]:
    targets: list[TargetTerms] = []
    links: list[Link] = []
    for row in rows:
        least = fields.number("least", row["least"], positive=True)
        targets.append(TargetTerms(least=least, first_link=len(links), links=len(row["links"])))
        links += [
            Link(flow=_count(link, "flow"), counts=_number(link, "counts"), helps=_number(link, "helps"))
            for link in row["links"]
        ]
    return targets, links


def _prices(document: Json, drives: Floats) -> Prices:
    targets, links = _targets(document["targets"])
    weights = Weights(**{name: _number(document["weights"], name) for name in asdict(Weights())})
    places = [
        PlaceTerms(price=_number(row, "price"), gap=_number(row, "gap"), load=_number(row, "load"))
        for row in document["places"]
    ]
    flows = [
        FlowTerms(
            loses=bool(_count(row, "loses")),
            worth=_number(row, "worth"),
            unused=_number(row, "unused"),
            slack=fields.number("slack", row["slack"], least=0),
            bias=_number(row, "bias"),
        )
        for row in document["flows"]
    ]
    unit = fields.number("unit", document["unit"], positive=True)
    _require(all(link.flow < len(flows) for link in links), "a target counts a flow that is not there")
    _require(all(place.gap > 0 for place in places) and weights.soon >= 0, "a gap or a wait is negative")
    return Prices([weights], places, flows, targets, links, drives, unit)


def _drives(rows: Any, places: int) -> Floats:
    _require(
        len(rows) == places and all(len(row) == places for row in rows),
        "drives needs a time for each two places",
    )
    return np.array(
        [[np.inf if t is None else fields.number("a drive", t, least=0) for t in row] for row in rows]
    )


def _for_tours(document: Json, shape: PlantShape, prices: Prices) -> Prices:
    """With the keys that only a policy which plans tours has."""
    places = [
        replace(place, **{key: KEYS[key].checked(row[key]) for key in STOP_TIMES})
        for place, row in zip(prices.places, document["places"], strict=True)
    ]
    weights, battery = prices.weights[0], document["battery"]
    _require(
        min(weights.growth, weights.patience, weights.wait, weights.ahead) >= 0,
        "a weight of tours is negative",
    )
    _require(np.isfinite(prices.drives[np.ix_(shape.visited, shape.visited)]).all(), "a drive is missing")
    _require(weights.ahead <= fields.MAX_PLACES, f"ahead is above {fields.MAX_PLACES:,}")
    return prices._replace(
        places=places, runtime=KEYS["runtime"].checked(battery["runtime"]) if battery else 0.0
    )


def _policy(document: Json) -> Policy:
    shape = with_limits(_shape(document), document)
    drives = _drives(document["drives"], len(shape.places))
    if document["kind"] == "rule":
        name = document["rule"]
        _require(
            name in ((ROUND,) if shape.has_round else tuple(ON_FLOWS)), f"its rule {shown(name)} is unknown"
        )
        return flow_rule(shape, name, drives, guarded=_flag(document, "guarded"))
    _require(document["kind"] == "priced", f"its kind {shown(document['kind'])} is unknown")
    prices = _prices(document, drives)
    if shape.has_tours:
        prices = _for_tours(document, shape, prices)
    return PricedPolicy(shape, prices, fields.number("review", document["review"], least=0))


def from_text(text: str, path: Path) -> Policy:
    def damaged(cause: str) -> InputError:
        return InputError(f"{path}: this is not a whole policy: {cause}. Write it again with solve --out.")

    try:
        document = json.loads(text)
        version = {"format": document["format"]}
    except (ValueError, KeyError, TypeError, RecursionError, LpagvError) as error:
        raise damaged("it is cut short, or is not JSON with a format") from error
    check_format(version, path)
    try:
        return _policy(newest_policy(document))
    except KeyError as error:
        raise damaged(f"{shown(error.args[0])} is missing") from error
    except LpagvError as error:
        raise damaged(str(error).rstrip(".")) from error
    except (TypeError, ValueError, OverflowError) as error:
        raise damaged("a value is of the wrong kind") from error
