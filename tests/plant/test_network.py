"""From the description of a plant to its network."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.sparse.csgraph import dijkstra
from support import ROOT

import lpagv
from lpagv import Flow
from lpagv.analysis.batch.case import Case
from lpagv.plant.parts import Battery, Product, Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.plant.travel import Travel

NAMES = ("In", "A", "B", "Out")
TRAVEL = Travel(times={a: dict.fromkeys(NAMES, 1) for a in NAMES})
A, B = (Station(name, processing_time=2) for name in "AB")
STAR = Scenario(
    agvs=1, stations=[Station("home", processing_time=4, delivery_time=2, return_time=1, buffer=2)]
)
LINE = [Flow("In", "A", rate=1), Flow("A", "B"), Flow("B", "Out")]
FILES = [file for folder in ("flows", "cases") for file in sorted((ROOT / "tests" / folder).glob("*.toml"))]


def plant(flows=(), stations=(A, B), travel=TRAVEL, **rest):
    return Scenario(agvs=2, stations=stations, flows=flows, travel=travel, **rest)


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_plants_load_and_survive_pickling(file):
    scenario = lpagv.load(file, agvs=3)
    copy = pickle.loads(pickle.dumps(scenario))
    assert (copy, hash(copy), Case(copy).key) == (scenario, hash(scenario), Case(scenario).key)
    assert copy.network.flows == scenario.network.flows


@pytest.mark.parametrize(
    ("time", "reference"),
    [(Time.triangular(1, 2, 9), stats.triang(1 / 8, 1, 8)), (Time.uniform(0, 4), stats.uniform(0, 4))],
)
def test_a_time_has_the_moments_of_its_distribution(time, reference):
    assert (time.mean, time.described_cv * time.mean) == pytest.approx((reference.mean(), reference.std()))
    longer = STAR.with_station("home", processing_time=time).with_station("home", processing_time=10)
    assert longer.stations[0].processing_time.description == (10, *time.description[1:])
    assert STAR.is_the_papers and not longer.is_the_papers


def test_a_star_resolves_too():
    network = replace(STAR, availability=0.5, battery=Battery(60, 10)).with_agvs(3).network
    assert (network.places, network.goals, network.battery.chargers) == (("home", "home 2"), (1,), 3)
    assert (network.flows[0].loaded_time, network.empty_times[0, 1], network.stations[0].reward) == (4, 2, 1)


def test_rates_become_shares_and_arrivals():
    flows = [
        Flow("In", "A", rate=1),
        Flow("A", "B", rate=4),
        Flow("B", "A", share=0.25),
        Flow("B", "Out", rate=2),
    ]
    network = plant(flows, demand_factor=2).network
    assert [flow.share for flow in network.flows] == pytest.approx([0, 1, 0.25, 0.5])
    assert [flow.offered for flow in network.flows] == pytest.approx([2, 8, 2, 4])
    assert [(station.arrivals, station.remainder, station.reward) for station in network.stations] == [
        (4, 0, 0),
        (0, 0.25, 0.25),
    ]
    assert network.default_holding_cost == network.flows[0].holding_cost == pytest.approx(0.006)
    assert plant(flows).with_station("A", holding_cost=0).network.default_holding_cost == 0


def test_products_are_merged():
    products = [
        Product("P", ["In", "A", "B", "Out"], rate=1, processing_times=[Time.gamma(6, 0), 2], reward=5),
        Product("Q", ["A", "B"], rate=3, reward=2, min_throughput=2),
    ]
    network = plant(products=products).network
    a, b = network.stations
    assert (a.processing.mean, a.processing.described_cv, a.arrivals) == pytest.approx((3, 6**0.5 / 3, 3))
    assert (b.remainder, b.reward, b.min_throughput, network.flows[2].reward) == (0.75, 1.5, 2, 5)
    assert [route.flows for route in network.products] == [(0, 1, 2), (1,)]


@pytest.mark.parametrize("seed", range(10))
def test_a_missing_trip_is_the_quickest_chain(seed):
    rng = np.random.default_rng(seed)
    listed = rng.uniform(1, 9, (9, 9)) * (rng.random((9, 9)) < 0.3) + 5 * np.roll(np.eye(9), 1, axis=1)
    travel = Travel(times={str(a): {str(b): listed[a, b] for b in listed[a].nonzero()[0]} for a in range(9)})
    network = plant([Flow(str(a), str(a + 1)) for a in range(5)], (), travel).network
    expected, own = np.where(listed > 0, listed, dijkstra(listed)), list(map(int, network.waypoints))
    for a, b in ((a, b) for a in range(6) for b in range(6) if a != b):
        joined = sum(listed[own[i], own[j]] for i, j in network.chain(a, b))
        assert (network.empty_times[a, b], joined) == pytest.approx((expected[a, b],) * 2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: plant([*LINE, Flow("A", "Out", share=0.2)]),
            'add up to 1.2.*1 by default to "B", 0.2 to "Out"',
        ),
        (lambda: plant([*LINE[:2], Flow("B", "A")]), 'no way out of the plant from "A", "B"'),
        (lambda: plant([Flow("A", "B", rate=1), Flow("B", "A", rate=1)]), "no way out"),
        (lambda: plant([*LINE[:2], Flow("B", "Outt")]), '"Outt". Did you mean "Out"'),
        (lambda: plant([*LINE, LINE[0]]), "listed 2 times"),
        (lambda: plant([Flow("In", "A"), Flow("A", "B", rate=1)]), "(?s)buffer is missing.*gives no share"),
        (lambda: plant([Flow("In", "Out")], (), Travel(times={"In": {"Out": 1}})), 'no way back from "Out"'),
        (lambda: plant([Flow("Out", "In")], (), Travel(times={"In": {"Out": 1}})), "no way there"),
        (lambda: plant(products=[Product("P", ["In", "a", "Out"], rate=1)]), 'Did you mean "A"'),
        (lambda: plant(products=[Product("P", NAMES, rate=1, processing_times=[1])]), "one time for each"),
        (lambda: plant(LINE, STAR.stations), "do not go with flows"),
        (lambda: plant(LINE).with_station("A", mtbf=5), "mtbf comes with mttr"),
        (lambda: plant(LINE).with_trip("A", "B", -1), "at least 0"),
        (lambda: Flow("A", "A"), "the place that it starts from"),
    ],
)
def test_faults_are_named(build, message):
    with pytest.raises(lpagv.InputError, match=message):
        build()


def test_only_stated_buffers_count_against_the_limit():
    names = [f"M{i}" for i in range(250)]
    ring = Travel(times={a: {b: 1} for a, b in zip(names, [*names[1:], "M0"], strict=True)})
    stations = [Station(name, processing_time=1, arrivals=1) for name in names]
    assert plant([Flow("M0", "M1")], stations, ring).network.empty_times[1, 0] == 249
    with pytest.raises(lpagv.LimitError, match="12,500 places"):
        plant([Flow("M0", "M1")], [replace(station, buffer=50) for station in stations], ring)


def test_a_warning_is_not_repeated_for_copies():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        replace(STAR.with_station("home", machines=3).with_agvs(2), name="other")
    assert ["fewer places" in str(warning.message) for warning in caught] == [True]


def test_every_change_gives_another_batch_key():
    line = plant(LINE)
    plants = [
        STAR,
        STAR.with_station("home", processing_time=Time.gamma(4, 2)),
        STAR.with_station("home", processing_time=Time.gamma(4, 3)),
        STAR.with_station("home", machines=2),
        STAR.with_battery(runtime=9, charge_time=1),
        line,
        line.with_flow("In", "A", queue=3),
        line.with_trip("Out", "In", 2),
        line.with_travel(cv=0.2),
        replace(line, demand_factor=2),
    ]
    assert len({Case(scenario).key for scenario in plants}) == len(plants)
    assert Case(replace(line, name="other")).key == Case(line).key
