"""The simulator against queueing theory, and against cases worked by hand."""

from math import factorial
from pathlib import Path

import numpy as np
import pytest

from lpagv.plant.times import Time
from lpagv.policies.rules import rule
from lpagv.readers.document import scenario_from
from lpagv.readers.reading import Reading
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.simulation.timeline import timeline
from lpagv.tables import plain

pytestmark = pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")


def plant_of(**document):
    return scenario_from({"agvs": 1, **document}, Reading(Path("plant.toml")))


def run(plant, horizon=40_000, times="described"):
    return replicate(plant, rule(plant, "nearest"), Design(horizon, horizon / 10, 10, times=times))


def shuttle(rate, cv=1, queue=1000, **more):
    """A round trip takes 2."""
    flows = [{"from": "A", "to": "B", "queue": queue, **({"rate": rate, "cv": cv} if rate else {})}]
    if not rate:
        del flows[0]["queue"]
    travel = {"handling_time": 0.25, "times": {"A": {"B": 1}, "B": {"A": 0.75}}}
    return plant_of(flows=flows, travel=travel, idle="A", **more)


def machine(arrivals, **station):
    """The AGV is too quick to matter."""
    return plant_of(
        stations=[{"name": "M", "arrivals": arrivals, "buffer": 1000, **station}],
        flows=[{"from": "M", "to": "Out"}],
        travel={"times": {"M": {"Out": 0.01}, "Out": {"M": 0.01}}},
    )


def test_md1_wait_and_littles_law():
    plant = shuttle(0.35)
    runs = run(plant)
    wait = runs.measures.mean_wait(plant)
    assert wait == pytest.approx(0.7 * 2 / (2 * 0.3), rel=0.03)
    assert runs.measures.waiting[0] == pytest.approx(wait * runs.measures.moved[0], rel=1e-3)
    assert runs.settled and runs.carried == 1


def test_dd1_has_no_wait():
    plant = shuttle(0.49, cv=0)
    (row,) = plain(run(plant).measures.flow_rows(plant))
    assert (row["mean_wait"], row["wait_95"], row["throughput"]) == (0, 0, pytest.approx(0.49, rel=1e-4))


def test_mm1_wait_and_its_percentile():
    travel = {"cv": 1, "times": {"A": {"B": 1}, "B": {"A": 1e-6}}}
    plant = plant_of(flows=[{"from": "A", "to": "B", "rate": 0.6, "queue": 500}], travel=travel)
    (row,) = plain(run(plant).measures.flow_rows(plant))
    assert [row["mean_wait"], row["wait_95"]] == pytest.approx([1.5, np.log(0.6 / 0.05) / 0.4], rel=0.03)


@pytest.mark.parametrize(
    ("time", "times", "variance"),
    [
        ({"mean": 2, "cv": 0}, "described", 0),
        ({"mean": 2, "cv": 0.3}, "described", 0.36),
        ({"mean": 2, "cv": 1.5}, "described", 9),
        ({"mean": 2, "phases": 3}, "described", 4 / 3),
        ({"min": 0.5, "mode": 1, "max": 4.5}, "described", 28.5 / 36),
        ({"min": 0, "max": 4}, "described", 16 / 12),
        (Time.sampled([0.5, 0.5, 5]), "described", 4.5),
        ({"mean": 2, "cv": 0}, "erlang", 1),
        ({"mean": 2, "phases": 2}, "lognormal", 2),
        ({"mean": 2, "phases": 2}, "constant", 0),
    ],
)
def test_mg1_stock(time, times, variance):
    plant = machine(0.25, processing_time=2 if isinstance(time, Time) else time)
    plant = plant.with_station("M", processing_time=time) if isinstance(time, Time) else plant
    measures = run(plant, 150_000, times).measures
    assert measures.utilisation[0] == pytest.approx(0.5, rel=0.01)
    assert measures.stock[0] == pytest.approx(0.5 + 0.25**2 * (4 + variance), rel=0.02)


def test_mmc_stock():
    load, count = 2.1, 3
    queued = load**count / factorial(count) / (1 - 0.7)
    waits = queued / (queued + sum(load**n / factorial(n) for n in range(count)))
    measures = run(machine(0.7, processing_time=3, machines=count)).measures
    assert measures.stock[0] == pytest.approx(load + waits * 0.7 / 0.3, rel=0.03)


@pytest.mark.parametrize("times", ["described", "erlang"])
def test_availability_counts_working_time(times):
    plant = machine(0.2, processing_time={"mean": 2, "cv": 0}, mtbf={"min": 20, "max": 60}, mttr=10)
    measures = run(plant, 100_000, times).measures
    assert [measures.utilisation[0], measures.down[0]] == pytest.approx([0.4, 0.4 * 10 / 40], rel=0.03)


@pytest.mark.parametrize(("agvs", "chargers", "driving"), [(1, 1, 2 / 3), (4, 4, 2 / 3), (20, 1, 2 / 20)])
def test_a_batterys_duty_cycle(agvs, chargers, driving):
    plant = shuttle(None, agvs=agvs, battery={"runtime": 61, "charge_time": 30.5, "chargers": chargers})
    measures = run(plant).measures
    fleet = measures.fleet(agvs)
    assert [fleet.utilisation, fleet.charging] == pytest.approx([driving, driving / 2], rel=2e-3)
    assert measures.moved[0] == pytest.approx(agvs * driving / 2, rel=2e-3)


@pytest.mark.parametrize(("queue", "settled"), [(10_000, False), (20, True)])
def test_a_growing_queue_counts_as_lost(queue, settled):
    runs = run(shuttle(0.53, queue=queue), 20_000)
    assert runs.settled == settled and runs.carried == pytest.approx(0.5 / 0.53, abs=0.008)


def test_products_keep_their_own_routes_and_times():
    steady = [{"mean": mean, "cv": 0} for mean in (2, 3, 5, 7)]
    plant = plant_of(
        agvs=2,
        stations=[{"name": "A"}, {"name": "B"}, {"name": "C"}],
        products=[
            {
                "name": "Long",
                "rate": 0.01,
                "cv": 0,
                "route": ["A", "B", "A", "Out"],
                "processing_times": steady[:3],
            },
            {
                "name": "Short",
                "rate": 0.02,
                "cv": 0,
                "route": ["C"],
                "processing_times": steady[3:],
                "reward": 4,
            },
        ],
        travel={"times": {"A": {"B": 1, "Out": 1, "C": 1}, "B": {"A": 1}, "Out": {"A": 1}, "C": {"A": 1}}},
    )
    long, short = plain(run(plant).measures.product_rows(plant))
    assert [long["throughput"], short["throughput"], short["flow_time"]] == pytest.approx(
        [0.01, 0.02, 7], rel=3e-3
    )
    assert long["flow_time"] == pytest.approx(
        10 + 3 + 1
    )  # the machines, three trips, and an AGV back from Out


def test_a_timeline_by_hand():
    plant = shuttle(None)
    spans = timeline(plant, rule(plant, "oldest"), Design(10, 0, times="described"), 0.5, 2)
    assert spans == [
        (0, 0.5, 1.25, "loaded", "A", "B"),
        (0, 1.25, 2, "empty", "B", "A"),
        (0, 2, 2.5, "loaded", "A", "B"),
    ]
