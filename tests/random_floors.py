"""Seeded floor plans of several kinds, written as openTCS models, and plants on them."""

import warnings
from dataclasses import dataclass, field
from itertools import pairwise, product
from random import Random

from random_networks import random_network

from lpagv.readers.document import scenario_from
from lpagv.readers.linking.linked import linked
from lpagv.readers.reading import Reading

KINDS = ("loop", "one-way", "two-way", "spurs", "dead ends", "corridor", "mixed")


@dataclass
class Hall:
    metres: dict = field(default_factory=dict)  # by the start and the end of each edge
    places: dict = field(default_factory=dict)  # with the nodes of each
    # With whether each is for a single AGV, and its aisles in a row.
    blocks: dict = field(default_factory=dict)
    areas: dict = field(default_factory=dict)  # blocks for a single AGV, with their points
    parking: list = field(default_factory=list)
    vehicle_length: float = 0.1

    @property
    def nodes(self):
        return sorted({node for edge in self.metres for node in edge})

    def join(self, start, end, metres, *, two_way):
        self.metres[start, end] = metres
        if two_way:
            self.metres[end, start] = metres

    def write(self, file):
        kinds = dict.fromkeys(self.nodes, "HALT") | dict.fromkeys(self.parking, "PARK")
        lines = [f'<point name="{node}" type="{kind}_POSITION"/>' for node, kind in kinds.items()]
        lines.append(f'<vehicle name="agv" length="{1000 * self.vehicle_length:.0f}"/>')
        for name, points in self.areas.items():
            members = "".join(f'<member name="{point}"/>' for point in points)
            lines.append(f'<block name="{name}">{members}</block>')
        for (start, end), metres in self.metres.items():
            ends = f'sourcePoint="{start}" destinationPoint="{end}"'
            lines.append(
                f'<path name="{start}>{end}" {ends} length="{1000 * metres:.0f}" maxVelocity="9000"/>'
            )
        for name, nodes in self.places.items():
            links = "".join(f'<link point="{node}"/>' for node in nodes)
            lines.append(f'<location name="{name}">{links}</location>')
        for name, (is_single, aisles) in self.blocks.items():
            edges = [edge for a, b in aisles for edge in ((a, b), (b, a)) if edge in self.metres]
            members = "".join(f'<member name="{start}>{end}"/>' for start, end in edges)
            kind = "SINGLE_VEHICLE_ONLY" if is_single else "SAME_DIRECTION_ONLY"
            lines.append(f'<block name="{name}" type="{kind}">{members}</block>')
        file.write_text("\n".join(['<model version="7.0.0" name="hall">', *lines, "</model>"]))


def ring(count, metres=1.0):
    """A one-way loop of the nodes n0, n1 and so on."""
    return Hall({(f"n{i}", f"n{(i + 1) % count}"): metres for i in range(count)})


def _track(kind, rng):
    hall, count = Hall(), rng.randint(6, 12)

    def join(start, end, two_way):
        hall.join(f"n{start}", f"n{end}", rng.choice([0.2, 0.2, 0.3, 0.5]), two_way=two_way)

    if kind in ("loop", "one-way", "mixed"):
        for i in range(count):
            join(i, (i + 1) % count, kind == "mixed" and rng.random() < 0.3)
        for _ in range(0 if kind == "loop" else rng.randint(1, 5)):
            start, end = rng.sample(range(count), 2)
            if (f"n{end}", f"n{start}") not in hall.metres and (f"n{start}", f"n{end}") not in hall.metres:
                join(start, end, kind == "mixed" and rng.random() < 0.5)
    elif kind in ("two-way", "spurs"):
        width, height = rng.randint(2, 4), 3
        for x, y in product(range(width), range(height)):
            if x + 1 < width:
                join(x * height + y, (x + 1) * height + y, True)
            if y + 1 < height:
                join(x * height + y, x * height + y + 1, True)
    else:
        for i in range(1, count):
            join(i - 1 if kind == "corridor" else rng.randrange(i), i, True)
    return hall


def _aisles_in_a_row(hall, rng):
    nodes = list(rng.choice(list(hall.metres)))
    for _ in range(rng.randint(0, 2)):
        if onward := [end for start, end in hall.metres if start == nodes[-1] and end not in nodes]:
            nodes.append(rng.choice(onward))
    return list(pairwise(nodes))


def random_hall(seed, places, *, second_docks=True):
    rng, kind = Random(seed), KINDS[seed % len(KINDS)]
    hall = _track(kind, rng)
    for number in range(rng.choice([0, 0, 1, 3])):
        hall.blocks[f"block {number}"] = rng.random() < 0.5, _aisles_in_a_row(hall, rng)
    nodes = rng.sample(hall.nodes, len(hall.nodes))
    for number, name in enumerate(places):
        docks = [nodes[number % len(nodes)]]
        if second_docks and rng.random() < 0.2:
            docks.append(nodes[-1 - number % len(nodes)])
        if kind == "spurs" or (kind == "mixed" and rng.random() < 0.5):
            for i, node in enumerate(docks):
                hall.join(node, spur := f"spur {number}.{i}", 0.2, two_way=True)
                docks[i] = spur
        hall.places[name] = list(dict.fromkeys(docks))
    return hall


def with_more(hall, seed):
    """With parking points on sidings or on the track, blocks of points, and vehicles that cover several edges."""
    rng, edges, nodes = Random(f"more {seed}"), list(hall.metres), hall.nodes
    for number in range(rng.choice([0, 2, 5])):
        start, end = rng.choice(edges)
        hall.parking.append(point := f"park {number}")
        hall.join(start, point, 0.2, two_way=(is_dead_end := rng.random() < 0.5))
        if not is_dead_end:
            hall.join(point, end, 0.4, two_way=False)
    hall.parking += rng.sample(nodes, rng.choice([0, 0, 1]))
    for number in range(rng.choice([0, 1, 2])):
        hall.areas[f"area {number}"] = rng.sample(nodes, rng.randint(1, 3))
    hall.vehicle_length = rng.choice([0.1, 0.1, 0.35, 0.7])
    return hall


def plant_on(hall, document, folder):
    """The document has its keys of [travel] but for the file."""
    hall.write(folder / "hall.xml")
    reading = Reading(folder / "plant.toml", time_unit="s", bare_unit="s")
    travel = {"file": "hall.xml", "speed": 1.0} | document.get("travel", {})
    with warnings.catch_warnings(action="ignore"):
        document, plan = linked(
            {"time_unit": "s", "traffic": {"control": "safe"}} | document | {"travel": travel}, reading
        )
        return scenario_from(document, reading, plan)


def random_floor(seed, folder, *, second_docks=True, more=False, **keys):
    """Stations, supplies, batteries, several loads and rounds come with the seed. It has up to an AGV for each node."""
    rng, document = Random(-seed), random_network(seed, phases=False)
    times = document["travel"]["times"]
    places = list(times)
    hall = random_hall(seed, places, second_docks=second_docks)
    hall = with_more(hall, seed) if more else hall
    travel = {key: rng.choice([0, 0.1, 0.4]) for key in ("load_time", "unload_time", "stop_time")}
    document |= {"travel": travel | {"empty_speed": rng.choice([0.8, 1.0, 1.6])}}
    document["agvs"] = rng.choice([2, 3, rng.randint(2, len(hall.nodes)), len(hall.nodes)])
    document["capacity"] = rng.choice([1, 1, 1, 2, 3])
    document["availability"] = rng.choice([1, 1, 1, 0.8])
    if rng.random() < 0.2:
        document["round"] = {"stops": rng.sample(places, len(places))}
        document["round"] |= rng.choice([{}, {"interval": rng.uniform(2, 9)}])
    elif more and hall.parking and seed % 4:
        document["idle"] = "park"
    if battery := document.get("battery"):
        battery.pop("chargers", None)
    return hall, plant_on(hall, document | keys, folder)
