"""Whatever happens to a file, a reader gives a result or one of our own errors."""

import random
import re
import shutil
from collections import Counter

import pytest
from own_logs import EXAMPLE
from support import ROOT
from test_charts import FAULTS, WHOLE
from test_layouts import HALL, LIST, MATRIX, MODEL
from test_shop_tables import ROUTING, TRIPS
from test_station_tables import GERMAN, workbook

import lpagv
from lpagv.readers.study import read_study

STORED = ROOT / "tests" / "stored" / "format-1"
SPLINTERS = b'|0|-1|1e999|nan|""|"|[]|{}|[[1]]|null|true|,|;|\n|\xff|\0|=|1,500|9:99|<|"x"|2026-01-01'.split(
    b"|"
)
SPLINTERS.append(b"9" * 30)


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        tokens = list(re.finditer(rb'"[^"\n]*"|[\w.]+|\[[^][]*\]|\{[^{}]*\}', data))
        start = rng.randrange(len(data) + 1)
        start, end = (
            rng.choice(tokens).span()
            if tokens and rng.random() < 0.75
            else (start, start + rng.choice([0, 1, 30, 10**6]))
        )
        data = data[:start] + rng.choice([*SPLINTERS, data[start:end] * 2]) + data[end:]
    return data


def scenario(file):
    lpagv.load(file, agvs=2, time_unit="min")


def plan(file):
    lpagv.layout(file, "Store", speed=1)


def chart(file):
    lpagv.load(file, agvs=2, speed="1 m/s")


def order_log(file):
    lpagv.load(file, agvs=2, travel=FAULTS / "metres.csv", speed="1 m/s")


def day(file):
    lpagv.load(ROOT / "scenarios" / "welding-hall.toml", day=file)


def graph(file):
    lpagv.layout(file, "Dock" if file.suffix == ".yaml" else "1", speed=1)


def part_of(scenario, sample, option="travel"):
    keys = {"agvs": 2, "acceleration": 0.5, "turn_time": 3, "lift_time": 30}
    return (
        lambda _: (scenario.parent / sample).read_bytes(),
        lambda file: lpagv.check(lpagv.load(scenario, **{option: file}, **keys)),
    )


def draft(file):
    lpagv.Draft().with_file(file, file.parent).save(saved := file.with_name("draft.xlsx"))
    if not lpagv.review(saved).places:
        raise lpagv.InputError("no loads")
    lpagv.Draft.open(saved).floor()


CASES, PLANS = ROOT / "tests" / "cases", FAULTS / "plans"
READERS = {
    "lanes.csv": part_of(CASES / "ward.toml", "ward-lanes.csv"),
    "points.csv": part_of(CASES / "corners.toml", "corners-points.csv", "points"),
    "turn.json": part_of(PLANS / "lif_turn.toml", "lif_turn.json"),
    "lift.yaml": part_of(PLANS / "rmf_lift.toml", "rmf_lift.yaml"),
    "gate.xml": part_of(PLANS / "tcs_gate.toml", "tcs_gate.xml"),
    "plant.toml": (lambda _: (STORED / "scenario.toml").read_bytes(), scenario),
    "plant.csv": (lambda _: GERMAN.encode(), scenario),
    "plant.xlsx": (lambda file: workbook(file).read_bytes(), scenario),
    "data/saw-log.csv": (
        lambda _: b"part,seconds\n1,60\n2,90.5\n3,200\n",
        lambda file: lpagv.load(file.parent.parent / "hall.toml"),
    ),
    "study.toml": (lambda _: (STORED / "study.toml").read_bytes(), lambda file: read_study([file])),
    "plan.json": (lambda _: HALL.read_bytes(), plan),
    "plan.xml": (lambda _: MODEL.encode(), plan),
    "list.csv": (lambda _: LIST.encode(), plan),
    "chart.csv": (lambda _: WHOLE["side by side"].encode(), chart),
    "draft.csv": (lambda _: WHOLE["side by side"].encode(), draft),
    "routing.csv": (lambda _: f"{ROUTING}\n{TRIPS}".encode(), chart),
    "orders.csv": (lambda _: (FAULTS / "orders-export.csv").read_bytes(), order_log),
    "missions.csv": (
        lambda _: b"".join((EXAMPLE / "missions.csv").read_bytes().splitlines(keepends=True)[:260]),
        lpagv.calibrate,
    ),
    "day.csv": (lambda _: b"Hour,Factor\n06:00,0.5\n07:00,1.5\n08:00,1\n", day),
    "day.toml": (lambda _: (STORED.parent / "format-3" / "day.toml").read_bytes(), scenario),
    "tours.toml": (lambda _: (STORED.parent / "format-3" / "tours.toml").read_bytes(), scenario),
    "round.toml": (lambda _: (STORED.parent.parent / "cases" / "tugger-round.toml").read_bytes(), scenario),
    "traffic.toml": (lambda _: (STORED.parent / "format-3" / "traffic.toml").read_bytes(), lpagv.load),
    "traffic.xml": (
        lambda _: (STORED.parent / "format-3" / "traffic.xml").read_bytes(),
        lambda file: lpagv.check(lpagv.load(STORED.parent / "format-3" / "traffic.toml", travel=file)),
    ),
    "tours.json": (lambda _: (STORED.parent / "format-3" / "tours.json").read_bytes(), lpagv.load_policy),
    "bare.txt": (lambda _: (FAULTS / "bare-matrix.txt").read_bytes(), graph),
    "graph.yaml": (lambda _: (FAULTS / "rmf-nav-graph.yaml").read_bytes(), graph),
    "graph.geojson": (lambda _: (FAULTS / "nav2-route.geojson").read_bytes(), graph),
    "matrix.csv": (lambda _: MATRIX.encode(), plan),
    **{
        name: (lambda file: (STORED / file.name).read_bytes(), lpagv.load_policy)
        for name in ("policy.csv", "policy.npz", "dispatch.csv", "index.csv")
    },
}


@pytest.mark.parametrize("name", READERS)
@pytest.mark.slow
def test_only_results_or_our_own_errors(tmp_path, name):
    (tmp_path / "data").mkdir()
    for neighbour in (STORED / "scenario.toml", ROOT / "scenarios" / "hall.toml"):
        shutil.copy(neighbour, tmp_path)
    shutil.copy(STORED.parent / "format-3" / "traffic.xml", tmp_path)
    make, read = READERS[name]
    file, rng, outcomes = tmp_path / name, random.Random(0), Counter()
    whole = make(file)
    for data in [whole, *(damaged(whole, rng) for _ in range(300))]:
        file.write_bytes(data)
        try:
            read(file)
            outcomes["read"] += 1
        except (lpagv.InputError, lpagv.LimitError):
            outcomes["refused"] += 1
    assert outcomes["read"] and outcomes["refused"]
