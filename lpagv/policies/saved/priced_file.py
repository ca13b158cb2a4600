"""A priced policy, or a rule on flows, as a JSON file that a person can read. docs/simulation.md lists its keys."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import InputError, LpagvError, shown
from lpagv.model.shape import BatteryShape, FlowShape, PlantShape, StationShape
from lpagv.plant import fields
from lpagv.policies import scoring
from lpagv.policies.board import Records
from lpagv.policies.choosing import FLOW_RULES
from lpagv.policies.policy import Policy
from lpagv.policies.priced import PricedPolicy
from lpagv.policies.rules import FlowRule
from lpagv.policies.saved.description import limits_key, with_limits
from lpagv.readers.keys import check_format
from lpagv.readers.text import check_json_nesting

FORMAT = 2
_Document = dict[str, Any]


def _rows(records: Records) -> list[_Document]:
    return [dict(zip(records.dtype.names, row, strict=True)) for row in records.tolist()]


def _plant_keys(shape: PlantShape) -> _Document:
    names = shape.places
    places: list[_Document] = [{"name": name} for name in names]
    for place, station in zip(places, shape.stations, strict=False):
        place |= {key: value for key, value in station._asdict().items() if key != "phases"}
    return {
        "agvs": shape.agvs,
        "star": shape.is_star,
        "battery": shape.battery and shape.battery._asdict() | {"place": names[shape.battery.place]},
        "places": places,
        "flows": [
            {"from": names[f.origin], "to": names[f.destination], "queue": f.queue} for f in shape.flows
        ],
        **limits_key(shape),
    }


def to_text(policy: Policy) -> str:
    plant = _plant_keys(policy.shape)
    if isinstance(policy, FlowRule):
        own, drives = {"kind": "rule", "rule": policy.name, "guarded": policy.guarded, **plant}, policy.drives
    else:
        assert isinstance(policy, PricedPolicy)
        prices, drives = policy.prices, policy.prices.drives
        for key in ("places", "flows"):
            plant[key] = [a | b for a, b in zip(plant[key], _rows(getattr(prices, key)), strict=True)]
        targets = [
            {"least": least, "links": _rows(prices.links[first : first + count])}
            for first, count, least in prices.targets.tolist()
        ]
        own = {"kind": "priced", "weights": policy.weights, "unit": prices.unit, "review": policy.review}
        own |= plant | {"targets": targets}
    rows = [[None if time == np.inf else time for time in row] for row in drives.tolist()]

    def text(value: object) -> str:
        """A list has a line per entry."""
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in value) + "\n  ]"
        return json.dumps(value, ensure_ascii=False)

    document = {"format": FORMAT, **own, "drives": rows}
    return "{\n" + ",\n".join(f'  "{key}": {text(value)}' for key, value in document.items()) + "\n}\n"


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise InputError(fault)


def _flag(row: _Document, key: str) -> bool:
    _require(isinstance(row[key], bool), f"{key} must be true or false")
    return bool(row[key])


def _station(row: _Document) -> StationShape:
    return StationShape(
        fields.buffer(row["buffer"]),
        machines=fields.whole("machines", row["machines"], most=fields.MAX_PLACES),
        output_buffer=fields.whole("output_buffer", row["output_buffer"], least=0, most=fields.MAX_PLACES),
        fails=_flag(row, "fails"),
        arrivals=_flag(row, "arrivals"),
    )


def _shape(document: _Document) -> PlantShape:
    places, battery, is_star = document["places"], document["battery"], _flag(document, "star")
    fields.whole("the number of places", len(places), least=2, most=fields.MAX_STATIONS + fields.MAX_STOPS)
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
    _require(len({f[:2] for f in flows if f.origin != f.destination}) == len(flows), "a flow is there twice")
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
    return PlantShape(
        fields.agvs(document["agvs"]), names, stations, flows, (1,) * len(names), battery, is_star
    )


def _records(rows: Sequence[_Document], kind: "np.dtype[Any]") -> Records:
    def value(row: _Document, key: str) -> float:
        if kind[key].kind == "f":
            return fields.number(key, row[key])
        return fields.whole(key, row[key], least=0, most=2**31)

    return np.array([tuple(value(row, key) for key in kind.names or ()) for row in rows], kind)


def _drives(rows: Any, places: int) -> Floats:
    _require(
        len(rows) == places and all(len(row) == places for row in rows),
        "drives needs a time for each two places",
    )
    return np.array(
        [[np.inf if t is None else fields.number("a drive", t, least=0) for t in row] for row in rows]
    )


def _policy(document: _Document) -> Policy:
    shape = with_limits(_shape(document), document)
    drives = _drives(document["drives"], len(shape.places))
    if document["kind"] == "rule":
        _require(document["rule"] in FLOW_RULES, f"its rule {shown(document['rule'])} is unknown")
        return FlowRule(shape, document["rule"], drives, guarded=_flag(document, "guarded"))
    _require(document["kind"] == "priced", f"its kind {shown(document['kind'])} is unknown")
    targets: list[tuple[int, int, float]] = []
    links: list[_Document] = []
    for target in document["targets"]:
        targets.append(
            (len(links), len(target["links"]), fields.number("least", target["least"], positive=True))
        )
        links += target["links"]
    prices = scoring.Prices(
        _records([document["weights"]], scoring.WEIGHTS),
        _records(document["places"], scoring.PLACE_TERMS),
        _records(document["flows"], scoring.FLOW_TERMS),
        np.array(targets, scoring.TARGET),
        _records(links, scoring.LINK),
        drives,
        float(fields.number("unit", document["unit"], positive=True)),
    )
    _require((prices.links["flow"] < len(shape.flows)).all(), "a target counts a flow that is not there")
    _require(
        (prices.places["gap"] > 0).all() and prices.weights["soon"][0] >= 0, "a gap or a wait is negative"
    )
    return PricedPolicy(shape, prices, float(fields.number("review", document["review"], least=0)))


def from_text(text: str, path: Path) -> Policy:
    def damaged(cause: str) -> InputError:
        return InputError(f"{path}: this is not a whole policy: {cause}. Write it again with solve --out.")

    try:
        check_json_nesting(text)
        document = json.loads(text)
        version = {"format": document["format"]}
    except (ValueError, KeyError, TypeError, RecursionError, LpagvError) as error:
        raise damaged("it is cut short, or is not JSON with a format") from error
    check_format(version, path, FORMAT)
    try:
        return _policy(document)
    except KeyError as error:
        raise damaged(f"{shown(error.args[0])} is missing") from error
    except LpagvError as error:
        raise damaged(str(error).rstrip(".")) from error
    except (TypeError, ValueError, OverflowError) as error:
        raise damaged("a value is of the wrong kind") from error
