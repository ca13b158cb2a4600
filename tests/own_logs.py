"""Seeded plants whose speed and handling are known, and the logs that their controller would write."""

import warnings
from dataclasses import replace
from itertools import permutations
from random import Random
from typing import NamedTuple

import pandas as pd
from support import ROOT

import lpagv

KINDS = ("distances", "distances", "lanes")
MISSIONS = 2500
EXAMPLE = ROOT / "scenarios" / "data" / "fleet"
TIMES = ["Created", "Started", "Arrived at source", "Finished"]  # of the example


class Known(NamedTuple):
    plant: lpagv.Scenario  # in seconds and metres
    travel: object  # its file
    speed: float
    handling: float


def _distances(rng, places, file):
    at = {name: (rng.uniform(0, 200), rng.uniform(0, 120)) for name in places}
    detour = rng.choice([0, 0, 40])  # one-way aisles
    rows = [
        (a, b, round(10 + abs(at[a][0] - at[b][0]) + abs(at[a][1] - at[b][1]) + rng.uniform(0, detour)))
        for a, b in permutations(places, 2)
    ]
    pd.DataFrame(rows, columns=["From", "To", "Distance (m)"]).to_csv(file, index=False)


def _lanes(rng, places, file):
    """A one-way loop with short cuts, and each place on a siding of it."""
    count = 2 * len(places)
    rows = [(f"n{i}", f"n{(i + 1) % count}", "one-way", rng.choice([15, 24, 36])) for i in range(count)]
    rows += [
        (f"n{i}", f"n{(i + len(places)) % count}", "one-way", 30) for i in rng.sample(range(len(places)), 2)
    ]
    for i, name in enumerate(places):
        rows += [(f"n{2 * i}", name, "one-way", 12), (name, f"n{2 * i + 1}", "one-way", 30)]
    pd.DataFrame(rows, columns=["From", "To", "Way", "Length (m)"]).to_csv(file, index=False)


def known_plant(seed, folder, **keys):
    """Its rule, spread, batteries and what its idle AGVs do come with the seed. Its fleet is 45 to 70% busy."""
    rng, kind = Random(seed), KINDS[seed % len(KINDS)]
    places = [f"P{number}" for number in range(rng.randint(4, 9 if kind == "lanes" else 25))]
    (_lanes if kind == "lanes" else _distances)(rng, places, travel := folder / f"{kind}-{seed}.csv")
    pairs = rng.sample(list(permutations(places, 2)), rng.randint(len(places), 2 * len(places)))
    speed, handling = rng.uniform(0.6, 2), rng.uniform(30, 90)
    flows = "".join(
        f'[[flows]]\nfrom = "{a}"\nto = "{b}"\nrate = {rng.uniform(1, 9) / 3600}\n' for a, b in pairs
    )
    extra = rng.choice(["", "", f"empty_speed = {1.3 * speed}", "acceleration = 0.3"])
    cv = rng.choice([0, 0.1, 0.2, 0.3])
    if (
        "empty" in extra
    ):  # then only the loaded trips tell speed from handling, and more spread needs a far longer log
        cv = min(cv, 0.1)
    (file := folder / f"plant-{seed}.toml").write_text(
        f'time_unit = "s"\nagvs = {rng.randint(2, 5 if kind == "lanes" else 12)}\n{flows}'
        f'[travel]\nfile = "{travel.name}"\nspeed = {speed}\nhandling_time = {handling}\n'
        f"cv = {cv}\n{extra if kind != 'lanes' or 'empty' in extra else ''}\n"
    )
    with warnings.catch_warnings(action="ignore"):
        plant = replace(lpagv.load(file), policy=rng.choice(["fifo", "fifo", "nearest", "first-idle"]))
        if rng.random() < 0.3:
            plant = plant.with_battery(runtime=4 * 3600, charge_time=1800, place=pairs[0][0])
        if kind != "lanes" and rng.random() < 0.25:
            plant = replace(plant, idle=pairs[0][0])
        plant = replace(plant, **keys)
        network = plant.network
        rate = sum(flow.rate for flow in network.flows)
        cycle = sum(
            flow.rate * other.rate * (flow.loaded_time + network.empty_times[flow.destination, other.origin])
            for flow in network.flows
            for other in network.flows
        )
        plant = replace(plant, demand_factor=rng.uniform(0.45, 0.7) * plant.agvs * rate / cycle)
    return Known(plant, travel, speed, handling)


def log_of(plant, missions=MISSIONS, seed=0):
    """From the public trace. An AGV has its order from when it last set out for the load, or else from the loading."""
    horizon = missions / sum(flow.rate for flow in plant.network.flows)
    trace = lpagv.simulate(
        plant, horizon=horizon, warm_up=0, replications=2, trace=True, seed=seed, times="described"
    ).trace
    ready = trace[trace.event == "ready"].set_index("load").time
    rows, drives, loaded, plugged = [], {}, {}, {}
    for row in trace[trace.agv.notna()].fillna({"assignment": -1}).itertuples():
        assignment, began, arrived = drives.get(row.agv, (-1, row.time, row.time))
        if row.event == "drive" and row.agv not in loaded and row.assignment not in (-1, assignment):
            drives[row.agv] = row.assignment, row.time, row.time
        elif row.event == "arrive" and row.agv in drives:
            drives[row.agv] = assignment, began, row.time
        elif row.event in ("load", "plug"):
            is_its_own = assignment == row.assignment or arrived == row.time
            (loaded if row.event == "load" else plugged)[row.agv] = row, began if is_its_own else row.time
            drives.pop(row.agv, None)
        elif row.event == "unload":
            first, began = loaded.pop(row.agv)
            created = ready[first.load]
            rows.append(
                ("Transport", created, first.at, first.to, row.agv, max(began, created), first.time, row.time)
            )
            drives.pop(row.agv, None)
        elif row.event == "unplug":
            first, began = plugged.pop(row.agv)
            rows.append(("Charge", began, None, first.at, row.agv, began, None, row.time))
    times = ["Assigned (s)", "Loading begins (s)", "Finished (s)"]
    log = pd.DataFrame(rows, columns=["Type", "Created (s)", "From", "To", "Vehicle", *times])
    return log.sort_values("Created (s)", ignore_index=True).round(2)


def example_log(rows=None):
    """The guide's, with its times as such."""
    log = pd.read_csv(EXAMPLE / "missions.csv", sep=";", nrows=rows)
    return log.assign(**log[TIMES].apply(pd.to_datetime, format="%d.%m.%Y %H:%M:%S"))


def saved(log, folder, name="log.csv", **options):
    log.to_csv(folder / name, index=False, **options)
    return folder / name
