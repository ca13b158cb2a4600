"""What holds of every answer of `size`, on seeded plants of many kinds."""

import html
import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import lpagv
from lpagv.output.text.sizing import sizing_lines
from lpagv.output.text.words import wait_in_figures
from lpagv.policies.rules import rule

KINDS = ("chart", "day", "dues", "tours", "shop", "cycle", "round", "idle", "log")
pytestmark = pytest.mark.parametrize(
    "seed",
    [seed if seed < 3 else pytest.param(seed, marks=pytest.mark.slow) for seed in range(2 * len(KINDS))],
)


def chart(rng):
    names = [f"P{number}" for number in range(rng.integers(3, 7))]
    spots = rng.uniform(0, 3, (len(names), 2))
    lengths = (np.abs(spots[:, None] - spots).sum(axis=2) + 0.2).round(2).tolist()
    times = {a: {b: lengths[i][j] for j, b in enumerate(names) if a != b} for i, a in enumerate(names)}
    flows = [lpagv.Flow(a, str(rng.choice(list(times[a]))), rate=rng.uniform(0.05, 0.25)) for a in names]
    travel = lpagv.Travel(times=times, handling_time=1, cv=rng.choice([0, 0.3]))
    return lpagv.Scenario(agvs=1, time_unit="min", flows=flows, travel=travel)


def as_log(plant, rng, folder):
    """Four shifts of its flows."""
    rows = [
        f"{datetime(2031, 3, 3, 6) + timedelta(day, int(second)):%Y-%m-%dT%H:%M:%S},{flow.origin},{flow.destination}"
        for day in range(4)
        for flow in plant.flows
        for second in rng.uniform(0, 8 * 3600, rng.poisson(480 * flow.rate))
    ]
    trips = [f"{a},{b},{time}" for a, row in plant.travel.times.items() for b, time in row.items()]
    (folder / "log.csv").write_text("\n".join(["Created,From,To", *rows]))
    (folder / "trips.csv").write_text("\n".join(["From,To,Time (min)", *trips]))
    return lpagv.load(folder / "log.csv", travel=folder / "trips.csv", handling="1 min", agvs=1)


def varied_plant(seed, folder):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    plant = chart(rng)
    first = plant.flows[0]
    if kind == "dues":
        urgent = plant.with_flow(first.origin, first.destination, due=plant.network.flows[0].loaded_time + 7)
        return replace(urgent, due=25)
    if kind in ("shop", "cycle"):
        places = {"buffer": 4, "output_buffer": 2} if kind == "cycle" else {}
        stations = [
            lpagv.Station(name, processing_time=lpagv.Time(1.5, 2), **places) for name in ("P1", "P2")
        ]
        route = ["P0", "P1", "P2", "P1", "P0"] if places else ["P0", "P1", "P2", "P0"]
        return replace(plant, flows=[], stations=stations, products=[lpagv.Product("X", route, rate=0.08)])
    if kind == "log":
        return as_log(plant, rng, folder)
    changes = {
        "day": {"day": lpagv.Day(60, rng.uniform(0.3, 1.8, 6).round(1).tolist())},
        "tours": {"capacity": 3},
        "round": {"capacity": 4, "round": lpagv.Round("shortest")},
        "idle": {"idle": "P1"},
    }
    return replace(plant, **changes.get(kind, {}))


def offered(result):
    """Each fleet of the answer, with its controller, its margin and its interval."""
    for row in result.found.controllers:
        if row.agvs:
            yield row.agvs, row.policy, result.margin, row.fleet.interval
    yield result.agvs, result.policy, 0, result.found.answer.interval


def close_calls(result):
    return {int(agvs) for note in result.notes for agvs in re.findall(r"^A close call. With (\d+)", note)}


def test_every_fleet_offered_meets_its_limits_in_a_fresh_simulation(seed, tmp_path):
    plant = varied_plant(seed, tmp_path)
    result = lpagv.size(plant, margin=(0.1, 0.3)[seed % 2], max_wait=6 if plant.round else None)
    service = result.found.service
    assert result.recommended_agvs
    for agvs, policy, margin, interval in offered(result):
        if agvs in close_calls(result):
            continue
        fleet = replace(plant, agvs=agvs, demand_factor=1 + margin)
        if interval:
            fleet = replace(fleet, round=replace(plant.round, interval=interval))
        fresh = lpagv.simulate(fleet, rule(fleet, policy, guarded=result.question.guarded), seed=1000 + seed)
        assert fresh.settled and not fresh.deadlocks and fresh.flows.carried.min() >= 0.99
        assert fresh.mean_wait <= (service.max_wait or np.inf)
        if service.on_time:
            urgent, others = fresh.flows.iloc[0], fresh.flows.iloc[1:]
            assert (
                min(urgent.on_time, np.average(others.on_time, weights=others.throughput)) >= service.on_time
            )


def test_asking_for_more_never_lowers_the_fleet(seed, tmp_path):
    plant = varied_plant(seed, tmp_path)
    policy, first = "round" if plant.round else ("fifo", "nearest")[seed % 2], plant.network.flows[0]

    def bought(plant, **options):
        result = lpagv.size(plant, policy=policy, **options)
        assert result.margin == options.get("margin", 0.1)
        return result.recommended_agvs

    by_demand = [bought(replace(plant, demand_factor=factor)) for factor in (0.8, 1, 1.15)]
    by_margin = [bought(plant, margin=0), by_demand[1], bought(plant, margin=0.25)]
    with_limits = [bought(plant, max_utilisation=share) for share in (0.95, 0.5)]
    if plant.flows and not plant.due:
        ends = plant.flows[0].origin, plant.flows[0].destination
        with_limits.append(bought(plant.with_flow(*ends, due=first.loaded_time + 15)))
    elif plant.due:
        with_limits += [bought(plant, on_time=0.98), bought(plant, max_wait=4)]
    assert (
        by_demand == sorted(by_demand) and by_margin == sorted(by_margin) and min(with_limits) >= by_demand[1]
    )


@pytest.mark.usefixtures("brief_runs")
def test_the_text_the_json_and_the_report_give_the_same_figures(seed, tmp_path):
    plant = varied_plant(seed, tmp_path)
    result = lpagv.size(plant)
    figures, lines = result.to_dict(), sizing_lines(result)
    summary = lpagv.report(plant, tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    agvs, wait = figures["recommended_agvs"], wait_in_figures(figures["recommended_mean_wait"])
    assert summary[0].splitlines()[:3] == lines[:3] and lines[2] in page and lines[3] in page
    assert lines[0].startswith(f"Buy {agvs} AGV") and f"a load waits {wait} min" in lines[2]
    assert figures["worst_flow"]["from"] in lines[2] and f"{figures['workload']:.3g}"[:3] in lines[3]
    assert figures["by_rule"][0] == {
        "policy": figures["recommended_policy"],
        "idle": plant.idle or "stay",
        "agvs": agvs,
        "mean_wait": figures["recommended_mean_wait"],
    }
    rows = [re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr.*?</tr>", page)]
    for row in (row for row in figures["curve"] if row["mean_wait"] is not None):
        size, shown = str(row["agvs"]), wait_in_figures(row["mean_wait"])
        assert any(line.split()[:1] == [size] and shown in line.split() for line in lines)
        assert any(cells[:1] == [size] and shown in cells for cells in rows)
        assert row["agvs"] != agvs or shown == wait
    of_its_rule = [cells for cells in rows if cells and cells[0].endswith(figures["recommended_policy"])]
    assert all(wait in cells for cells in of_its_rule) and len(of_its_rule) == (0 if plant.round else 2)
