"""What rare failures, long queues and long-lived batteries cost the engine, with time shares, in one warm process."""

from typing import Any

import lpagv
from benchmarks.harness import plant_file, seconds_of
from lpagv.model.plant_model import Model
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario
from lpagv.smdp.engine import iterative, long_run


def _failing(shop: Scenario, mtbf: float, mttr: float) -> Scenario:
    return shop.with_station("M1", mtbf=mtbf, mttr=mttr).with_station("M2", mtbf=2 * mtbf, mttr=mttr)


def _queues(buffer: int) -> Scenario:
    """The fleet is exactly as fast as the machines, so the stocks wander over their whole range."""
    times = {"processing_time": 2, "delivery_time": 1, "return_time": 1}
    stations = [Station(**times, buffer=buffer, reward=reward, holding_cost=1e-4) for reward in (5, 5.1)]
    return Scenario(agvs=2, stations=stations)


def _figures(plant: Scenario) -> dict[str, float]:
    process = Model.of(plant, for_engine=True).process

    def solve() -> None:
        answer = iterative.solve(process)
        if not answer.bounds.closed(process.reward_scale):
            raise RuntimeError(f"{plant.name} was not solved to optimality")
        long_run.occupancy(process, answer.policy)

    return {"states": process.states, "seconds": seconds_of(solve)}


def measure() -> dict[str, Any]:
    shop, cell, star = (lpagv.load(plant_file(name)) for name in ("shop-3", "cell-battery", "bench-201k"))
    plants = {
        "shop-3": shop,
        "repairs of 30": _failing(shop, 1e3, 30),
        "repairs of 1,000": _failing(shop, 1e5, 1e3),
        "repairs of 1,000,000": _failing(shop, 1e7, 1e6),
        "battery 1,000 times as large": cell.with_battery(runtime=240_000, charge_time=90_000),
        "one machine a million times as slow": star.with_station("W2", processing_time=2e6, reward=2e6),
        "buffers of 50": _queues(50),
        "buffers of 150": _queues(150),
    }
    rows = {name: _figures(plant) for name, plant in plants.items()}
    usual = rows["shop-3"]["seconds"] / rows["shop-3"]["states"]
    return {
        name: row | {"per_state_ratio": row["seconds"] / row["states"] / usual} for name, row in rows.items()
    }
