"""Seeded floors as tables, with corners, limits, doors and lifts, and their motion worked out step by step."""

import csv
from dataclasses import dataclass, field
from itertools import pairwise
from math import atan2, ceil, cos, degrees, dist, inf, radians, remainder, sin, sqrt, tau
from random import Random

import lpagv

_STEP = 0.002  # metres


@dataclass
class Site:
    points: dict = field(default_factory=dict)  # with x, y and the floor
    lanes: list = field(default_factory=list)  # from, to, way, limit, delay and block
    docks: dict = field(default_factory=dict)  # by point: its place
    parking: list = field(default_factory=list)

    def write(self, folder):
        tables = {
            "lanes": [["From", "To", "Way", "Speed (m/s)", "Delay (s)", "Block"], *self.lanes],
            "points": [["Point", "X (m)", "Y (m)", "Floor", "Place", "Parking"]]
            + [
                [name, *at, self.docks.get(name), "yes" * (name in self.parking)]
                for name, at in self.points.items()
            ],
        }
        for name, rows in tables.items():
            with (folder / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(rows)

    def plant(self, folder, flows, **options):
        self.write(folder)
        rows = "".join(f"{origin},{destination},{rate}\n" for origin, destination, rate in flows)
        (folder / "loads.csv").write_text(f"From,To,Loads per hour\n{rows}")
        files = {"travel": folder / "lanes.csv", "points": folder / "points.csv"}
        return lpagv.load(folder / "loads.csv", time_unit="s", **files, **{"agvs": 1} | options)

    @property
    def edges(self):
        """With the limit and the delay of each."""
        found = {}
        for start, end, way, limit, delay, _ in self.lanes:
            for ends in [(start, end), (end, start)][: 1 if way == "one-way" else 2]:
                found[ends] = limit or inf, delay or 0
        return found

    def _is_corner(self, before, at, after):
        if len({self.points[name][2] for name in (before, at, after)}) > 1:
            return False
        (x0, y0, _), (x1, y1, _), (x2, y2, _) = map(self.points.get, (before, at, after))
        return abs(degrees(remainder(atan2(y2 - y1, x2 - x1) - atan2(y1 - y0, x1 - x0), tau))) > 30

    def seconds(self, route, speed, acceleration, turn_time):
        """In short steps, each as fast as the limits, the step before and the braking for those after it allow."""
        edges, steps, most, standing = self.edges, [], [0.0], 0.0
        for i, (start, end) in enumerate(pairwise(route)):
            limit, delay = edges[start, end]
            turns = i and self._is_corner(route[i - 1], start, end)
            standing += delay + turn_time * turns
            most[-1] = 0.0 if delay or turns else min(most[-1], limit)
            if self.points[start][2] == self.points[end][2]:
                count = ceil((metres := dist(self.points[start][:2], self.points[end][:2])) / _STEP)
                steps += [metres / count] * count
                most += [min(limit, speed)] * count
        most[-1] = 0.0
        for i in reversed(range(len(steps))):
            most[i] = min(most[i], sqrt(most[i + 1] ** 2 + 2 * acceleration * steps[i]))
        time, now = standing, 0.0
        for step, allowed in zip(steps, most[1:], strict=True):
            then = min(allowed, sqrt(now**2 + 2 * acceleration * step))
            time, now = time + 2 * step / (now + then), then
        return time

    def routes(self, start, goal):
        """All that pass no point twice."""
        edges, pending = self.edges, [[start]]
        for route in pending:
            if route[-1] == goal:
                yield route
            else:
                pending += [[*route, end] for at, end in edges if at == route[-1] and end not in route]


def vehicle(seed):
    rng = Random(f"vehicle {seed}")
    return {
        "speed": rng.choice([1.0, 1.5, 2.2]),
        "acceleration": rng.choice([0.1, 0.3, 0.5, 1.2]),
        "turn_time": rng.choice([0, 1.5, 4]),
    }


def _lane(rng, start, end, way):
    return [start, end, way, rng.choice([None, None, None, 0.4, 0.9]), rng.choice([None] * 7 + [6]), None]


def winding_aisle(seed):
    """From p0 to its last point, with bends below and above 30 degrees, and now and then a lift."""
    rng, site, (x, y, heading, floor) = Random(seed), Site({"p0": (0, 0, 0)}), (0, 0, 0, 0)
    for i in range(1, rng.randint(2, 12)):
        if rng.random() < 0.1:
            floor += 1
            site.lanes.append([f"p{i - 1}", f"p{i}", "two-way", None, 30, f"Lift {i}"])
        else:
            heading, metres = (
                heading + radians(rng.choice([0, 0, 12, -25, 40, -90])),
                rng.choice([0.4, 1, 2.5, 7, 14]),
            )
            x, y = x + metres * cos(heading), y + metres * sin(heading)
            site.lanes.append(_lane(rng, f"p{i - 1}", f"p{i}", rng.choice(["two-way", "double"])))
        site.points[f"p{i}"] = x, y, floor
    return site


def random_site(seed):
    """A ring with chords on each of one or two floors, and the places A, B and C."""
    rng, site = Random(seed), Site()
    floors, count = range(rng.choice([1, 2])), rng.randint(4, 7)
    for floor in floors:
        names = [f"p{floor}.{i}" for i in range(count)]
        for i, name in enumerate(names):
            radius, angle = rng.uniform(3, 9), tau * (i + rng.uniform(0, 0.6)) / count
            site.points[name] = 2 * radius * cos(angle), radius * sin(angle), floor
        pairs = list(zip(names, names[1:] + names[:1], strict=True))
        pairs += [(names[i], names[i + 2]) for i in rng.sample(range(count - 2), rng.randint(0, 2))]
        site.lanes += [_lane(rng, *pair, rng.choice(["one-way", "two-way", "double"])) for pair in pairs]
    for i in rng.sample(range(count), rng.choice([1, 2])) if len(floors) > 1 else ():
        site.lanes.append([f"p0.{i}", f"p1.{i}", "two-way", None, rng.choice([10, 25]), f"Lift {i}"])
    site.docks = dict(zip(rng.sample(list(site.points), 3), "ABC", strict=True))
    return site


def with_parking(site, seed):
    rng = Random(f"parking {seed}")
    for name in rng.sample(list(site.points), rng.choice([0, 2, 3])):
        x, y, floor = site.points[name]
        site.points[spot := f"beside {name}"] = x + 2, y + 3, floor
        site.lanes.append([name, spot, "two-way", None, None, None])
        site.parking.append(spot)
    return site
