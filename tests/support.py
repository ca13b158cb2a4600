"""Reference values and random plants that the tests share."""

import json
import re
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from pairs import Pair, from_pairs

import lpagv
from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())
TEXTBOOK = json.loads((REFERENCE / "textbook.json").read_text())
del TEXTBOOK["method"]
SMALL = [name for name, values in EXPECTED.items() if values.get("states", np.inf) <= 10_000]
PAPERS_DECISIONS = [
    ("example-1", "2,1,1,0,0,0,0,0,0,2", 2),
    ("example-1", "2,0,1,0,0,0,0,0,0,2", 2),
    ("example-1", "1,0,1,0,1,0,0,0,0,1", 1),
    ("example-1", "0,0,1,0,1,0,0,0,0,1", 1),
    ("example-2", "1,1,1,0,1,0,0,0,0,1", 3),
    ("example-2", "0,0,0,0,1,0,0,0,0,1", 1),
    ("example-2", "1,1,1,0,0,0,0,0,1,1", 3),
    ("example-2", "0,0,0,0,0,0,0,0,1,1", 1),
]

# From 0 the process moves to 1 or 2 and may stay there for ever, earning 1 or 3.
FORK = from_pairs(
    [
        Pair(0, 0, 1, {1: 0.25, 2: 0.75}),
        Pair(1, 2, 2, {1: 1}),
        Pair(1, 0, 1, {0: 1}),
        Pair(2, 3, 1, {2: 1}),
        Pair(2, 0, 1, {0: 1}),
    ]
)


def having(key):
    return [name for name, values in EXPECTED.items() if key in values]


def path(name):
    return REFERENCE / f"{name}.toml"


def reference(name):
    return lpagv.load(path(name))


def case(name):
    return lpagv.load(ROOT / "tests" / "cases" / f"{name}.toml")


def alike(count, *, agvs, times, buffer=2, **fields):
    keys = dict(zip(("processing_time", "delivery_time", "return_time"), times, strict=True))
    return Scenario(agvs=agvs, stations=[Station(**keys, buffer=buffer, **fields)] * count)


def textbook_process(name):
    pairs = TEXTBOOK[name]["pairs"]
    number = {state: i for i, state in enumerate(dict.fromkeys(pair["state"] for pair in pairs))}
    return from_pairs(
        [
            Pair(number[p["state"]], p["reward"], p["time"], {number[s]: x for s, x in p["to"].items()})
            for p in pairs
        ]
    )


def size(scenario):
    return count_states(PlantShape.of(scenario))


@st.composite
def plants(draw, most_states=600, most_phases=3, least_stations=1):
    """Round figures, so that ties are as common as in real files."""

    def time(low, high):
        return Time(
            draw(st.integers(low, high)) / 10, draw(st.sampled_from([1, 1, *range(1, most_phases + 1)]))
        )

    stations = [
        Station(
            processing_time=time(5, 80),
            delivery_time=time(1, 40),
            return_time=time(1, 40),
            buffer=draw(st.integers(1, 3)),
            reward=draw(st.integers(1, 20)),
            holding_cost=draw(st.sampled_from([0, 0, 0.05, 0.3, 2])),
        )
        for _ in range(draw(st.integers(least_stations, 3)))
    ]
    plant = Scenario(agvs=draw(st.integers(1, 3)), stations=stations)
    # Take phases away, and then AGVs, until the plant is small enough.
    for name in plant.names:
        for key in ("return_time", "delivery_time", "processing_time"):
            if size(plant) > most_states:
                mean = getattr(plant.stations[plant.names.index(name)], key).mean
                plant = plant.with_station(name, **{key: Time(mean)})
    while size(plant) > most_states and plant.agvs > 1:
        plant = plant.with_agvs(plant.agvs - 1)
    return plant


def with_targets(plant):
    """Targets that can be met and often bind: nearly what the plant makes when it favours its least used station."""
    other = plant
    for s, made in zip(plant.stations, lpagv.solve(plant).stations.utilisation, strict=True):
        other = other.with_station(s.name, reward=1.01 - made, holding_cost=0)
    for s, made in zip(plant.stations, lpagv.solve(other).stations.throughput, strict=True):
        plant = plant.with_station(s.name, min_throughput=round(0.9 * made, 6))
    return plant


def steady_star(rng):
    """Constant times, and targets at 95% of what each machine can make."""
    stations = []
    for _ in range(rng.integers(2, 7)):
        work, out, back = rng.uniform(4, 12), rng.uniform(1, 4), rng.uniform(1, 3)
        times = {"processing_time": work, "delivery_time": out, "return_time": back}
        steady = {key: Time.gamma(round(mean, 1), 0) for key, mean in times.items()}
        stations.append(Station(**steady, buffer=2, min_throughput=0.95 / round(work, 1)))
    return Scenario(agvs=1, stations=stations)


def pages_of_the_case(page):
    """How many a report in the browser prints, without its appendix."""
    page.evaluate("document.querySelector('#appendix').hidden = true")
    printed = page.pdf(prefer_css_page_size=True)
    page.evaluate("document.querySelector('#appendix').hidden = false")
    return len(re.findall(rb"/Type\s*/Page\b", printed))
