"""Seeded small plants with flows, as scenario documents."""

import json
from itertools import permutations
from math import comb
from random import Random

MOST_STATES = 3000


def random_network(seed, *, batteries=True, phases=True):
    """A valid document. With a switch on, some seeds have that feature; with it off, none has."""
    rng = Random(seed)
    while True:
        # These are drawn outside the retries, or the limit on states would leave few fleets and few cycles.
        shape = rng.choice(["chart", "one goal", "network", "network", "cycle", "cycle"])
        agvs = rng.choice([1, 2, 2, 3])
        has_battery, has_phases = batteries and rng.random() < 0.4, phases and rng.random() < 0.4
        for _ in range(30):
            document = _draw(rng, shape, agvs, has_battery, has_phases)
            if _is_valid(document) and full_product(document) <= MOST_STATES:
                return document


def _number(rng, low, high):
    return round(rng.uniform(low, high), 3)


def _some(rng, chance, **keys):
    return {key: value for key, value in keys.items() if rng.random() < chance}


def _routes(rng, shape):
    """The stations' names, and the two ends of each flow."""
    names = [] if shape == "chart" else ["A", "B", "C"][: rng.choice([1, 2, 2, 3])]
    if shape == "one goal":
        origin = rng.choice(["In", "In", "A"])
        ends = [name for name in names if name != origin] + ["Out"] * (rng.random() < 0.4)
        return names, [(origin, end) for end in ends]
    routes = []
    if shape == "cycle":
        names = ["A", "B", "C"][: max(2, len(names))]
        ring = names[: rng.randint(2, len(names))]
        routes = list(zip(ring, ring[1:] + ring[:1], strict=True))
    places = names + ["In", "Out", "Dock"][: rng.randint(1, 2) + (shape == "chart")]
    others = [route for route in permutations(places, 2) if route not in routes]
    routes += rng.sample(others, min(len(others), rng.randint(0, 2) if routes else rng.randint(1, 4)))
    rng.shuffle(routes)
    return names, routes


def _flows(rng, names, routes):
    flows = [{"from": origin, "to": to} for origin, to in routes]
    for flow in flows:
        if flow["from"] not in names and rng.random() < 0.55:
            flow |= {"rate": _number(rng, 0.03, 0.4)} | _some(rng, 0.93, queue=rng.randint(1, 3))
        flow |= _some(rng, 0.5, reward=_number(rng, 0, 1) if flow["to"] in names else _number(rng, 1, 10))
    for name in names:
        out = [flow for flow in flows if flow["from"] == name]
        cuts = sorted(rng.sample(range(1, 20), len(out)))
        if out and rng.random() < 0.5:
            cuts[-1] = 20
        for flow, low, high in zip(out, [0, *cuts], cuts, strict=False):
            if high - low < 20 or rng.random() < 0.5:
                flow["share"] = (high - low) / 20
    return flows


def _station(rng, name, flows, has_phases):
    def time(low, high, chance):
        mean = _number(rng, low, high)
        return (
            {"mean": mean, "phases": rng.choice([2, 2, 3])} if has_phases and rng.random() < chance else mean
        )

    station = {"name": name, "processing_time": time(1, 8, 0.85)}
    station |= _some(rng, 0.3, machines=rng.choice([2, 2, 3]))
    feeds = [flow for flow in flows if flow["to"] == name]
    if any(map(_is_unlimited, flows)) or rng.random() < 0.95:
        station["buffer"] = rng.choice([2, 2, 3] if "machines" in station else [1, 1, 2, 3])
    if any(flow["from"] == name for flow in flows):
        station |= _some(rng, 0.97, output_buffer=rng.choice([1, 1, 2]))
    if rng.random() < 0.3:
        station |= {"mtbf": time(10, 100, 0.2), "mttr": time(2, 20, 0.2)}
    if not feeds or rng.random() < 0.25:
        station["arrivals"] = _number(rng, 0.03, 0.3)
    return station | _some(rng, 0.5, reward=_number(rng, 1, 8))


def _travel(rng, places, has_phases):
    # A ring through all places is always listed, so every missing trip has a chain.
    ring = rng.sample(places, len(places))
    always = set(zip(ring, ring[1:] + ring[:1], strict=True))
    listed, times = rng.choice([1, 0.6, 0.2]), {place: {} for place in places}
    for origin, to in permutations(places, 2):
        if (origin, to) in always or rng.random() < listed:
            times[origin][to] = _number(rng, 0.3, 3)
    travel = _some(rng, 0.6, handling_time=_number(rng, 0.1, 1))
    return travel | _some(rng, 0.6 * has_phases, phases=rng.choice([2, 2, 3])) | {"times": times}


def _draw(rng, shape, agvs, has_battery, has_phases):
    names, routes = _routes(rng, shape)
    flows = _flows(rng, names, routes)
    stations = [_station(rng, name, flows, has_phases) for name in names]
    if rng.random() < 0.65:
        for holder in stations + [flow for flow in flows if "rate" in flow]:
            holder |= _some(rng, 0.8, holding_cost=_number(rng, 0, 0.04))
    document = {"format": 2, "agvs": agvs}
    document |= _some(rng, 0.25, availability=_number(rng, 0.7, 0.99), traffic_factor=_number(rng, 0.7, 0.99))
    document |= _some(rng, 0.25, demand_factor=_number(rng, 0.6, 1.6))
    document |= ({"stations": stations} if stations else {}) | {"flows": flows}
    places = sorted({place for route in routes for place in route})
    if has_battery:
        battery = {"runtime": _number(rng, 15, 120), "charge_time": _number(rng, 4, 40)}
        battery |= _some(rng, 0.6, chargers=rng.randint(1, max(1, agvs - 1)), levels=rng.choice([1, 2, 3]))
        document["battery"] = battery | _some(rng, 0.7, place=rng.choice([*places, "Charger", "Charger"]))
        places += ["Charger"] * (document["battery"].get("place") == "Charger")
    return document | {"travel": _travel(rng, places, has_phases)}


def _is_unlimited(flow):
    return flow["from"] in ("In", "Out", "Dock") and "rate" not in flow


def _spread(places, links):
    """`places`, and all that `links` lead to from them."""
    places = set(places)
    while new := {to for origin, to in links if origin in places} - places:
        places |= new
    return places


def _is_valid(document):
    """Every station is on a flow, gets parts, and has a route out."""
    stations, flows = document.get("stations", []), document["flows"]
    names, routes = {s["name"] for s in stations}, [(flow["from"], flow["to"]) for flow in flows]
    places = {place for route in routes for place in route}
    entries = places - names | {s["name"] for s in stations if "arrivals" in s}
    exits = places - names | {
        n for n in names if sum(f.get("share", 1) for f in flows if f["from"] == n) < 0.99
    }
    way_out = _spread(exits, [(to, origin) for origin, to in routes])
    return bool(flows) and names <= places & _spread(entries, routes) & way_out


def full_product(document):
    """The states of each station, queue and the fleet multiplied together, possible or not."""
    flows, battery, size = document["flows"], document.get("battery"), 1
    for station in document.get("stations", []):
        time, machines = station["processing_time"], station.get("machines", 1)
        phases = time["phases"] if isinstance(time, dict) and machines == 1 else 1
        out = sum(flow["from"] == station["name"] for flow in flows)
        size *= (station.get("buffer", 50) * phases + 1) * (1 + machines * ("mtbf" in station))
        size *= comb(station.get("output_buffer", 50) + out, out)
    for flow in flows:
        size *= 1 + flow.get("queue", 50) * ("rate" in flow)
    goals = len({flow["from"] for flow in flows} | {(battery or {}).get("place", flows[0]["from"])})
    places = len(document["travel"]["times"])
    trips = (len(flows) + (places - 1) * goals) * document["travel"].get("phases", 1)
    kinds = (trips + (places if goals > 1 else 1)) * (battery.get("levels", 2) + 1 if battery else 1)
    return size * comb(kinds + document["agvs"] - 1, document["agvs"])


def _value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


def as_toml(document):
    """The text of a document whose keys and places need no quotes."""
    top, tables = [], []
    for key, value in document.items():
        if not isinstance(value, list | dict):
            top.append(f"{key} = {_value(value)}")
            continue
        header, rows = (f"[[{key}]]", value) if isinstance(value, list) else (f"[{key}]", [value])
        for row in rows:
            tables += [
                "",
                header,
                *(f"{name} = {_value(item)}" for name, item in row.items() if name != "times"),
            ]
            if "times" in row:
                tables += ["", f"[{key}.times]", *(f"{a} = {_value(to)}" for a, to in row["times"].items())]
    return "\n".join(top + tables) + "\n"


def with_the_models_places(plant):
    """So that no queue or buffer tells the plant as described from its model."""
    for station in plant.network.stations:
        plant = plant.with_station(
            station.name, buffer=station.buffer, output_buffer=station.output_buffer or None
        )
    for flow, leg in zip(plant.flows, plant.network.flows, strict=False):
        plant = plant.with_flow(flow.origin, flow.destination, queue=leg.queue or None)
    return plant
