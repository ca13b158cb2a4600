"""Seeded plants whose AGVs hold several loads, and the policies that can run them."""

from pathlib import Path
from random import Random

from random_networks import random_network

from lpagv.model.targets import Targets
from lpagv.policies.rules import rule, rule_names
from lpagv.readers.document import scenario_from
from lpagv.readers.reading import Reading
from lpagv.solving.tuning.pricing import aim_of, priced

USUAL_WEIGHTS = {
    "base": 6,
    "drive": 1,
    "growth": 0.7,
    "patience": 0.05,
    "ahead": 12,
    "age": 0.05,
    "place": 0.5,
}


def random_tours(seed, *, on_a_round=False, capacity=None):
    """Stations, supplies and batteries come with the seed. Trips are constant, and break the triangle inequality."""
    rng, document = Random(seed), random_network(seed, phases=False)
    times = document["travel"]["times"]
    travel = {"distances": times, "speed": 1.0, "empty_speed": rng.choice([0.7, 1.0, 1.6])}
    travel |= {key: rng.choice([0, 0.1, 0.4]) for key in ("load_time", "unload_time", "stop_time")}
    places = {rng.choice(list(times)): {rng.choice(["load_time", "unload_time", "stop_time"]): 0.7}}
    document |= {"format": 3, "capacity": capacity or rng.randint(2, 5), "travel": travel, "places": places}
    if on_a_round:
        stops = rng.sample(list(times), len(times))
        if len(stops) > 3 and rng.random() < 0.5:
            stops.insert(2, stops[0])
        document["round"] = {"stops": stops} | ({"interval": rng.uniform(2, 9)} if rng.random() < 0.5 else {})
    return scenario_from(document, Reading(Path(f"tours-{seed}.toml")))


def tour_policy(plant, **weights):
    return priced(plant, Targets.of(plant), aim_of(plant)).with_weights(USUAL_WEIGHTS | weights)


def all_policies(plant):
    policies = {name: rule(plant, name) for name in rule_names(plant)}
    return policies if plant.round else policies | {"tours": tour_policy(plant)}
