"""What the LP says of a quicker vehicle, a faster lift, a second car and an open door."""

from dataclasses import replace

import numpy as np
import pytest
from random_lanes import random_site, vehicle
from support import ROOT

import lpagv
from lpagv.analysis.derivatives import Duals
from lpagv.analysis.parameters import parameters_of, with_values
from lpagv.output.pictures.placing import node_points
from lpagv.solving.solver import Solver

WARD, PLANS = ROOT / "tests" / "cases" / "ward.toml", ROOT / "tests" / "faults" / "plans"
FLOWS = [("A", "B", 9), ("B", "C", 6), ("C", "A", 3), ("B", "A", 4)]
OF_MOTION = {
    "speed",
    "empty_speed",
    "acceleration",
    "turn_time",
    "lift_time",
    "door_time",
    "delay",
    "distances",
}


def check_slopes(plant):
    """Where routes tie, a slope lies between those of the two sides. Returns the keys that were tried."""
    duals, tried = Duals.of(Solver().flow_bound(plant)), set()
    for parameter in parameters_of(plant, of_flow_lp=True):
        if parameter.key not in OF_MOTION:
            continue
        tried.add(parameter.key)
        step = 1e-5 * parameter.value
        plans = [lpagv.check(with_values(plant, {parameter: parameter.value + i * step})) for i in (-1, 0, 1)]
        slopes = {"workload": -parameter.derivative(duals.of_workload)}
        if plant.network.floor:
            slopes["track_limit"] = parameter.derivative(duals.of_track_limit)
        for name, slope in slopes.items():
            sides = np.diff([getattr(plan, name) for plan in plans]) / step
            slack = 1e-3 * abs(slope) + 1e-6 / parameter.value
            assert sides.min() - slack <= slope <= sides.max() + slack, (parameter.key, name)
    return tried


@pytest.mark.parametrize("seed", range(12))
def test_the_prices_are_the_slopes(seed, tmp_path):
    options = {
        "traffic": bool(seed % 2),
        "capacity": (1, 2)[seed % 3 == 0],
        "efficiency": (1, 0.8)[seed % 4 > 1],
    }
    plant = random_site(seed).plant(tmp_path, FLOWS, handling=5, **options, **vehicle(seed))
    assert {"speed", "acceleration"} <= check_slopes(
        plant.with_travel(empty_speed=(None, 2.5)[seed % 5 == 0])
    )


@pytest.mark.parametrize("traffic", [False, True])
def test_the_same_for_a_plans_lift_and_door(traffic):
    keys = {"agvs": 3, "traffic": traffic, "acceleration": 0.4}
    assert "lift_time" in check_slopes(lpagv.load(PLANS / "lif_lift.toml", lift_time=20, **keys))
    assert "door_time" in check_slopes(lpagv.load(PLANS / "rmf_door.toml", **keys))


def test_the_same_for_a_table_of_distances():
    trips = lpagv.Travel(
        distances={"A": {"B": 3}, "B": {"C": 1}, "C": {"A": 40}}, speed=1.5, acceleration=0.3
    )
    plant = lpagv.Scenario(agvs=2, flows=[lpagv.Flow("A", "C", rate=0.01)], travel=trips)
    assert check_slopes(plant) == {"speed", "acceleration", "distances"}


def test_a_faster_lift_and_a_second_car(cli):
    found = cli("sensitivity", WARD, "--agvs", 4, "--no-steps", "--json").json
    (delay,) = (row for row in found["derivatives"] if row["parameter"] == "delay")
    assert (delay["value"], delay["workload_derivative"]) == pytest.approx((45, 40 / 3600))
    (car,) = found["upgrades"]
    assert (car["kind"], car["name"], car["agvs_saved"]) == ("second car", "Lift", 0)
    assert car["track_limit"] == pytest.approx(2 * lpagv.check(lpagv.load(WARD, agvs=4)).track_limit)


def test_a_second_car_saves_the_way_to_a_far_lift(tmp_path):
    lanes = (WARD.parent / "ward-lanes.csv").read_text()
    lanes += "Kitchen,Far 0,double,150,,\nFar 0,Far 3,two-way,0,45,Far lift\nFar 3,Ward,double,130,,\n"
    (tmp_path / "lanes.csv").write_text(lanes)
    plant = lpagv.load(WARD, travel=tmp_path / "lanes.csv", agvs=9, demand_factor=2.5, traffic=True)
    saved = lpagv.sensitivity(plant, steps=False).upgrades.set_index("name").agvs_saved
    assert (
        saved["Lift"] == pytest.approx(lpagv.check(plant).workload - 2.5 * 350 / 180) and saved["Lift"] > 0.5
    )


def test_an_open_door_saves_its_time_and_the_stop():
    plant = lpagv.load(PLANS / "tcs_gate.toml", agvs=1, acceleration=0.5, traffic=False)
    (door,) = lpagv.sensitivity(plant, steps=False).upgrades.itertuples()
    assert (door.kind, door.name, door.agvs_saved) == ("open door", "A to B", pytest.approx((8 + 2) / 360))


def test_a_trip_cannot_lose_its_lift():
    with pytest.raises(lpagv.InputError, match="would lose the lifts"):
        replace(lpagv.load(WARD, agvs=2), traffic=False).with_trip("Kitchen", "Ward", 90)


@pytest.mark.parametrize("file", [WARD, PLANS / "lif_lift.toml"])
def test_floors_are_drawn_side_by_side_and_no_node_on_another(file):
    plant = lpagv.load(file, agvs=1, lift_time=30)
    zones, floor = plant.network.floor.zones, plant.network.floor
    points = node_points(zones)
    assert len(np.unique(points.round(6), axis=0)) == zones.nodes
    (ride, *_) = (edge for edge in zones.plan.edges if edge.is_ride)
    below = points[[floor.loading[0][0], zones.plan.numbers[ride.start]], 0]
    above = points[[floor.unloading[1][0], zones.plan.numbers[ride.end]], 0]
    assert below.max() < above.min()
