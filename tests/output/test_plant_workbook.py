"""One workbook holds a whole plant."""

from dataclasses import replace
from pathlib import Path
from random import Random

import openpyxl
import pytest
from random_floors import random_floor
from random_networks import random_network
from random_tours import random_tours
from support import ROOT

import lpagv
from lpagv.analysis.batch.case import fingerprint
from lpagv.output.files.scenario import write_scenario
from lpagv.readers.document import scenario_from
from lpagv.readers.linking.settings import SETTINGS
from lpagv.readers.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")
NAMES = [
    "Fräse",
    "旋盤",
    "=1+1",
    "007",
    "10",
    "Line 1, north",
    'Bay "C"',
    "x",
    "Dock 2.5",
    "-",
    "From afar",
    "_x0041_",
    "h",
]


def renamed(value, names):
    if isinstance(value, dict):
        return {names.get(key, key): renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def any_time(rng):
    mean = rng.choice([2, 4.5, 80 / 60, rng.uniform(1, 9)])
    shapes = [{"cv": 0.25}, {"cv": 0}, {"phases": 3}]
    return rng.choice(
        [
            mean,
            {"min": 1, "max": 7},
            {"min": 1, "mode": 2, "max": 6},
            *({"mean": mean} | one for one in shapes),
        ]
    )


def a_shop(rng):
    places = ["In", "A", "B", "C", "Out"]
    products = []
    for number in range(rng.randint(1, 3)):
        route = rng.sample(places[1:4], 3 if number == 0 else 2)
        product = {
            "name": f"P{number}",
            "route": ["In", *route, "Out"],
            "rate": rng.choice([0.01, 1 / 70, 0]),
        }
        products.append(
            product | rng.choice([{}, {"processing_times": [any_time(rng) for _ in route], "reward": 3}])
        )
    products[0] |= {"rate": 0.02, "cv": 0.5, "min_throughput": 0.01}
    distances = {a: {b: rng.choice([20, 35.5, 1.234]) for b in places if b != a} for a in places}
    travel = {"distances": distances, "speed": 50, "distance_unit": rng.choice(["m", "ft"]), "cv": 0.1}
    stations = [{"name": name, "processing_time": any_time(rng)} for name in places[1:4]]
    return {"agvs": 2, "stations": stations, "products": products, "travel": travel}


def a_star(rng):
    keys = ("processing_time", "delivery_time", "return_time")
    stations = [{"name": name, "buffer": 2} | {key: any_time(rng) for key in keys} for name in "ABC"]
    return {"agvs": 2, "stations": stations} | rng.choice(
        [{}, {"battery": {"runtime": 360, "charge_time": 80 / 60}}]
    )


def varied_plant(seed):
    rng = Random(seed)
    document = rng.choice([a_shop, a_star, *[lambda _: random_network(seed)] * 3])(rng)
    document |= rng.choice([{}, *({"time_unit": unit} for unit in ("s", "min", "min", "h", "d"))])
    if "products" in document or any("rate" in flow for flow in document.get("flows", ())):
        day = {
            "period": rng.choice([60, 0.7, 900]),
            "demand": [rng.choice([0.5, 1, 1 / 3]) for _ in range(rng.randint(1, 6))],
        }
        document |= rng.choice([{}, {"day": day}, {"day": day | {"start": rng.choice([0, 6, 1380])}}])
        asking = {
            "due": 20,
            "margin": 0.2,
            "max_wait": 1.5,
            "on_time": 0.9,
            "max_utilisation": 0.85,
            "policy": "nearest",
        }
        document |= {key: value for key, value in asking.items() if rng.random() < 0.5}
    names = (
        dict(zip(["A", "B", "C", "In", "Out", "Dock"], rng.sample(NAMES, 6), strict=True)) if seed % 2 else {}
    )
    return scenario_from(renamed(document, names), Reading(Path("plant.toml")))


def assert_reads_back(plant, folder):
    write_scenario(plant, folder / "plant.xlsx")
    again = lpagv.load(folder / "plant.xlsx")
    assert again == plant
    return again


@pytest.mark.parametrize("seed", range(60))
def test_varied_plants_read_back_equal(tmp_path, seed):
    plant = varied_plant(seed)
    assert fingerprint(assert_reads_back(plant, tmp_path)) == fingerprint(plant)


@pytest.mark.parametrize("seed", range(8))
def test_tours_rounds_and_floor_plans_read_back_equal(tmp_path, seed):
    plant = random_floor(seed, tmp_path)[1] if seed < 4 else random_tours(seed, on_a_round=seed % 2)
    assert bool(assert_reads_back(plant, tmp_path).traffic) == (seed < 4)


@pytest.mark.parametrize(
    "file",
    [
        *sorted(ROOT.glob("scenarios/*.toml")),
        *(ROOT / "tests/stored/format-3" / f"{name}.toml" for name in ("day", "orders", "tours", "traffic")),
    ],
    ids=lambda file: file.stem,
)
def test_the_examples_read_back_equal(tmp_path, file):
    assert_reads_back(lpagv.load(file), tmp_path)


def test_measured_times_get_a_sheet(tmp_path):
    plant = lpagv.load(ROOT / "scenarios/machining-cell.toml")
    plant = plant.with_station("Lathe", processing_time=lpagv.Time.sampled([4, 5, 9]))
    assert assert_reads_back(plant, tmp_path).stations[0].processing_time.figures == pytest.approx(
        [4 / 6, 5 / 6, 9 / 6]
    )


def test_a_plant_that_would_not_read_back_is_refused(tmp_path):
    plant = scenario_from(renamed(a_star(Random(0)), {"C": "Total"}), Reading(Path("plant.toml")))
    with pytest.raises(lpagv.InputError, match=r"would not give back this plant's stations. Write a \.toml"):
        write_scenario(plant, tmp_path / "plant.xlsx")
    assert not list(tmp_path.iterdir())


def test_the_starter_explains_itself_and_takes_a_battery_a_day_and_limits(cli, tmp_path):
    file = tmp_path / "plant.xlsx"
    assert cli("init", "--flows", file).code == 0
    assert cli("check", file).err == ""
    plain, book = lpagv.load(file), openpyxl.load_workbook(file)
    assert all(len(sheet["A1"].value.split()) > 5 for sheet in book)
    cells = {row[0].value: row[1] for row in book["Settings"].iter_rows(min_row=3)}
    assert cells.keys() <= SETTINGS.keys()
    values = {
        "Battery runtime": "6 h",
        "Battery charge time": 90,
        "Policy": "nearest",
        "Margin": "20%",
        "Max wait": 2,
    }
    for name, value in values.items():
        cells[name].value = value
    for row in (("06:00", 0.5), ("07:00", 1.5)):
        book["Day"].append(row)
    book["Places"].append(["dock", None, None, None, 2])
    book.create_sheet("Costs").append(["AGV", 95_000])
    book["Settings"].append(["Colour", "blue"])
    book.save(file)
    day, battery, places = (
        lpagv.Day(60, [0.5, 1.5], start=360),
        lpagv.Battery(360, 90),
        [lpagv.Place("Dock", docks=2)],
    )
    assert lpagv.load(file) == replace(
        plain, day=day, battery=battery, places=places, policy="nearest", margin=0.2, max_wait=2
    )
    said = cli("check", file).err
    assert 'not read: "Costs"' in said and '("Colour") is no setting' in said
    book["Settings"].append(["Efficency", 0.8])
    book.save(file)
    assert 'Did you mean "Efficiency"' in cli("check", file).err


def test_check_never_replaces_a_workbook(cli, tmp_path):
    command = ("check", ROOT / "scenarios/machining-cell.toml", "--out", tmp_path / "plant.xlsx")
    assert [cli(*command).code, cli(*command).code] == [0, 2]
