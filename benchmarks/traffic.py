"""How long the zone LP, a simulated move and `size` take with traffic. It fails where a budget is missed.

The openTCS demo plant belongs to others. It is measured where LPAGV_PUBLIC_LAYOUTS names a folder that has it.
"""

import json
import os
import tempfile
import warnings
from dataclasses import replace
from itertools import permutations, product
from pathlib import Path
from random import Random
from typing import Any

import lpagv
from benchmarks.harness import ROOT, lpagv_run, seconds_of
from lpagv.policies.rules import rule
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate

_GRID, _DEMO = ROOT / "tests" / "cases" / "grid-hall.toml", ROOT / "tests" / "cases" / "demo-flows.csv"
_LOOP = ROOT / "tests" / "cases" / "opentcs"
_EDGE_METRES, _AISLE_GAP = 3, 4  # the second is in nodes
_BUSY = 0.55  # the workload per AGV, as on the grid with 12
_MOVES = 1_000_000
_BUDGETS = {"demo-hall": 15, "grid-hall": 30, "check": 20}  # seconds
_MOST_MICROSECONDS, _MOST_AGVS_AT_5 = 5, 21


def _hall(folder: Path, width: int, height: int, places: int) -> Path:
    """Two-way aisles with each dock on a spur, like the grid, and four flows for each place."""
    rng, drivable = Random(0), [{"vehicleTypeId": "agv"}]
    cells = [
        (x, y) for x, y in product(range(width), range(height)) if not (x % _AISLE_GAP and y % _AISLE_GAP)
    ]
    points = {f"n{x}_{y}": (x, y) for x, y in cells}
    aisles = [(f"n{x}_{y}", f"n{x + right}_{y + up}") for x, y in cells for right, up in ((1, 0), (0, 1))]
    aisles = [(start, end) for start, end in aisles if end in points]
    for number, (x, y) in enumerate(rng.sample(cells, places)):
        points[f"P{number}"] = x + 0.6, y + 0.8
        aisles.append((f"n{x}_{y}", f"P{number}"))
    nodes = [
        {
            "nodeId": name,
            "nodePosition": {"x": _EDGE_METRES * x, "y": _EDGE_METRES * y},
            "vehicleTypeNodeProperties": drivable,
        }
        for name, (x, y) in points.items()
    ]
    edges = [
        {
            "edgeId": f"{start}-{end}",
            "startNodeId": start,
            "endNodeId": end,
            "vehicleTypeEdgeProperties": drivable,
        }
        for aisle in aisles
        for start, end in permutations(aisle)
    ]
    (folder / "hall.lif.json").write_text(json.dumps({"layouts": [{"nodes": nodes, "edges": edges}]}))
    pairs = rng.sample(list(permutations(range(places), 2)), 4 * places)
    flows = "".join(
        f'{{ from = "P{a}", to = "P{b}", rate = "{rng.uniform(2, 4):.2f}/h" }},\n' for a, b in pairs
    )
    travel = 'file = "hall.lif.json"\nspeed = "1 m/s"\nhandling_time = 30'
    (folder / "hall.toml").write_text(
        f'time_unit = "s"\nagvs = 50\nflows = [\n{flows}]\n[travel]\n{travel}\n[traffic]\n'
    )
    return folder / "hall.toml"


def _microseconds(plant: lpagv.Scenario) -> float:
    """The whole run's time on one core, over its moves along an edge."""
    horizon, policy = _MOVES * _EDGE_METRES / plant.agvs, rule(plant, "nearest")
    design = Design(horizon, 0, replications=1, times="described")
    runs = replicate(plant, policy, replace(design, horizon=horizon / 10, traced=True))
    moves = 10 * int((runs.trace.frame().event == "drive").sum())
    return 1e6 * seconds_of(lambda: replicate(plant, policy, design)) / moves


def _move(plant: lpagv.Scenario, agvs: int) -> dict[str, float]:
    plant = replace(
        plant, agvs=agvs, demand_factor=plant.demand_factor * _BUSY * agvs / lpagv.check(plant).workload
    )
    return {"zones": len(plant.network.zone_names), "agvs": agvs, "microseconds": _microseconds(plant)}


def _controls() -> dict[str, float]:
    """Microseconds a move under each, on the loop on which the kernel was measured. The best of three, by turns."""
    options = {"time_unit": "s", "speed": "1 m/s", "handling": "30 s", "agvs": 6, "idle": "park"}
    plants = {
        control: lpagv.load(_LOOP / "loop-108.csv", travel=_LOOP / "loop.xml", control=control, **options)
        for control in ("safe", "opentcs")
    }
    tries = [{control: _microseconds(plant) for control, plant in plants.items()} for _ in range(3)]
    return {control: min(one[control] for one in tries) for control in plants}


def _sized(*arguments: object) -> dict[str, Any]:
    run = lpagv_run("size", *arguments)
    result = json.loads(run.output)
    return {"seconds": run.seconds} | {key: result[key] for key in ("agvs", "recommended_agvs", "workload")}


def _sizes(folder: Path) -> dict[str, dict[str, Any]]:
    busier, plan = folder / "busier.toml", _GRID.with_suffix(".lif.json")
    busier.write_text(_GRID.read_text().replace("demand_factor = 3", "demand_factor = 5"))
    sized = {
        "grid-hall": _sized(_GRID),
        "grid-hall at 5": _sized(busier, "--travel", plan, "--policy", "described"),
    }
    demo = Path(os.environ.get("LPAGV_PUBLIC_LAYOUTS", "no such folder")) / "opentcs_demo01_v7.xml"
    if demo.exists():
        sized["demo-hall"] = _sized(_DEMO, "--travel", demo, "--speed", "1 m/s", "--handling", "30 s")
    return sized


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder = Path(name)
        moves = [_move(lpagv.load(_GRID), 12), _move(lpagv.load(_hall(folder, 61, 53, 160)), 120)]
        file = _hall(folder, 69, 65, 50)
        check = {
            "zones": len(lpagv.load(file).network.zone_names),
            "seconds": lpagv_run("check", file).seconds,
        }
        controls, sized = _controls(), _sizes(folder)
    ratio = moves[1]["microseconds"] / moves[0]["microseconds"]
    figures = {"moves": moves, "move_ratio": ratio, "controls": controls, "check": check, "size": sized}
    timed = sized | {"check": check}
    too_slow = any(timed[name]["seconds"] > budget for name, budget in _BUDGETS.items() if name in timed)
    if (
        too_slow
        or controls["opentcs"] > controls["safe"]
        or moves[0]["microseconds"] > _MOST_MICROSECONDS
        or sized["grid-hall at 5"]["agvs"] > _MOST_AGVS_AT_5
    ):
        raise RuntimeError(f"A budget is missed: {figures}")
    return figures
