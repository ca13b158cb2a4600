"""The keys and options for capacities, the times at stops, and rounds."""

import json
from dataclasses import replace

import pytest
from support import ROOT
from workbooks import write_workbook

import lpagv
from lpagv.analysis.batch.case import fingerprint
from lpagv.output.files.scenario import write_scenario

pytestmark = pytest.mark.usefixtures("brief_runs")
STORED, CASES = ROOT / "tests" / "stored" / "format-3", ROOT / "tests" / "cases"
TOURS, MILK_RUN = (STORED / "tours.toml").read_text(), (CASES / "milk-run.toml").read_text()


def read(tmp_path, text, **options):
    (file := tmp_path / "plant.toml").write_text(text)
    return lpagv.load(file, **options)


def test_the_stored_scenario_opens_whole():
    plant = lpagv.load(STORED / "tours.toml")
    assert (plant.capacity, plant.places) == (3, (lpagv.Place("Store", load_time=0.75),))
    assert plant.network.stop_times == ((0.75, 0.3, 0.3), (0.2,) * 3, (0.1,) * 3)


def test_a_study_varies_the_capacity_the_round_and_the_fleet(tmp_path):
    results = lpagv.batch(STORED / "round-study.toml", tmp_path, jobs=1).results
    assert set(results["round.stops"]) == {"Store, Saw, Dock"}
    by_case = results.set_index(["round.interval", "capacity", "agvs"])
    assert by_case.falls_behind[8, 2, 3] and not by_case.falls_behind[5, 2, 3]
    assert (
        by_case.lead_time[5, 4, 3] < by_case.lead_time[8, 4, 3]
        and by_case.fill[5, 4, 3] < by_case.fill[5, 2, 3]
    )


def test_a_study_from_one_load_to_several_has_lead_times_for_all(tmp_path):
    (study := tmp_path / "study.toml").write_text(
        f"scenarios = [{json.dumps(str(ROOT / 'tests/cases/five-stations.toml'))}]\n[vary]\ncapacity = [1, 3]"
    )
    single, several = lpagv.batch(study, tmp_path / "out", jobs=1).results.lead_time
    assert several < single


@pytest.mark.parametrize("file", [STORED / "tours.toml", CASES / "milk-run.toml"])
@pytest.mark.parametrize("options", [{}, {"round": "shortest"}])
def test_what_check_writes_reads_back(tmp_path, file, options):
    plant = lpagv.load(file, **options)
    write_scenario(plant, tmp_path / "again.toml")
    assert fingerprint(lpagv.load(tmp_path / "again.toml")) == fingerprint(plant)


def test_each_key_tells_plants_apart():
    plant = lpagv.load(CASES / "milk-run.toml")
    others = [{"capacity": 4}, {"places": ()}, {"round": None}, {"round": lpagv.Round(plant.round.stops)}]
    plants = [plant, plant.with_travel(stop_time=11), *(replace(plant, **changes) for changes in others)]
    assert len(set(map(fingerprint, plants))) == len(plants)


def test_options_take_the_place_of_keys(tmp_path):
    times = {"load_time": "1 min", "unload_time": "30 s", "stop_time": "0 s"}
    plant = read(tmp_path, MILK_RUN, capacity=5, interval="12 min", **times)
    assert (plant.capacity, plant.round.interval, plant.travel.load_time, plant.travel.stop_time) == (
        5,
        720,
        60,
        0,
    )
    assert read(tmp_path, MILK_RUN, handling="1 min").network.stop_times.unload == (30,) * 5
    assert lpagv.load(CASES / "twelve-places.toml", **times).travel.handling_time is None
    closed = read(
        tmp_path,
        TOURS.replace("Saw =", '"Saw, old" =').replace('"Saw"', '"Saw, old"'),
        round='Store , "Saw, old",Dock,Store,',
    )
    assert closed.round.stops == ("Store", "Saw, old", "Dock")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("capacity = 3", "capacity = 2.5", "capacity must be a whole number of at least 1, not 2.5"),
        ("capacity = 3", 'capacity = "3"', "capacity must be a whole number"),
        ("capacity = 3", "capacity = 0", "number of loads that an AGV holds"),
        ("load_time = 30\nun", "handling_time = 60\nload_time = 30\nun", "handling_time already counts"),
        ("stop_time = 10", "stop_time = -1", "stop_time must be a finite number of at least 0"),
        ("stop_time = 10", "stop_time = 10\ncapacity = 3", "capacity belongs to the whole plant"),
        (
            'stops = ["Store", "Line 1"',
            'stops = ["Store", "Lne 1"',
            'the stop "Lne 1" is no place .* "Line 1"',
        ),
        (', "Line 4"]', "]", '"Line 4" is not on the round'),
        ('["Store", "Line 1",', '["Store", "Store", "Line 1",', '"Store" follows itself'),
        ('stops = ["Store", "Line 1", "Line 2", "Line 3", "Line 4"]', "", "round: stops is missing"),
        ('["Store", "Line 1", "Line 2", "Line 3", "Line 4"]', '"Store, Line 1"', "stops must be a list"),
        ('"10 min"', "0", "interval must be a finite number above 0"),
        ("[places.Store]", "[places.Stor]", '"Stor" is no place .* "Store"'),
        ("[places.Store]", "[places]", "a table for each place"),
        ("stop_time = 20", "handling_time = 20", 'place "Store": unknown key'),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, words):
    assert old in MILK_RUN
    with pytest.raises(lpagv.InputError, match=words):
        read(tmp_path, MILK_RUN.replace(old, new))


@pytest.mark.parametrize(
    ("file", "options", "words"),
    [
        ("tests/cases/twelve-places.toml", {"load_time": "5 s"}, "pass both --load-time and --unload-time"),
        ("tests/cases/milk-run.toml", {"load_time": "5 s", "handling": "9 s"}, "--handling already counts"),
        ("tests/cases/twelve-places.toml", {"interval": "5 min"}, "timetable of a round"),
        ("tests/cases/milk-run.toml", {"round": "Store"}, "two stops at least"),
        ("scenarios/example-1.toml", {"capacity": 2}, "capacity: this needs the trips between all places"),
        ("scenarios/example-1.toml", {"round": "home,W1"}, "round: this needs the trips"),
    ],
)
def test_options_that_do_not_fit(file, options, words):
    with pytest.raises(lpagv.InputError, match=words):
        lpagv.load(ROOT / file, **options)


def test_the_limit_of_the_capacity(tmp_path):
    assert read(tmp_path, MILK_RUN, capacity=200).capacity == 200
    with pytest.raises(lpagv.LimitError, match="the limit is 200"):
        read(tmp_path, MILK_RUN.replace("capacity = 3", "capacity = 201"))


def test_chargers_must_stand_on_the_round(tmp_path):
    text = TOURS.replace('charge_time = "1 h"', 'charge_time = "1 h"\nplace = "Bay"').replace(
        "Store = 2", "Store = 2, Bay = 1"
    )
    with pytest.raises(lpagv.InputError, match='battery: "Bay" is not on the round'):
        read(tmp_path, text.replace("[places", "Bay = { Store = 1 }\n[places"), round="Store,Saw,Dock")


def workbook(tmp_path, settings):
    sheets = {
        "Loads": "From,To,Loads/h\nStore,Saw,12\nSaw,Dock,9",
        "Trips": "From,To,Time (min)\nStore,Saw,1\nSaw,Dock,2\nDock,Store,2",
        "Settings": f"Setting,Value\nAGVs,2\n{settings}",
    }
    return lpagv.load(write_workbook(tmp_path / "plant.xlsx", sheets))


def test_a_workbook_has_them_as_settings(tmp_path):
    plant = workbook(
        tmp_path, 'Capacity,3 pallets\nLoad time (s),30\nRound,"store, Saw, Dock"\nInterval,10 min'
    )
    assert (plant.capacity, plant.travel.load_time) == (3, 0.5)
    assert plant.round == lpagv.Round(["Store", "Saw", "Dock"], interval=10)


@pytest.mark.parametrize(
    "row", ["Capacity (kg),100", "Capacity,1.5 t", "Capacity,1200", "Capacity,n/a", "Interval,5 min"]
)
def test_a_setting_that_means_something_else_is_ignored_with_a_warning(tmp_path, row):
    with pytest.warns(lpagv.LpagvWarning, match="is not read"):
        assert not workbook(tmp_path, row).network.has_tours


@pytest.mark.parametrize(
    "given",
    ["Store > Saw > Dock", "Store;Saw;Dock", ("Store", "Saw", "Dock"), lpagv.Round(["Store", "Saw", "Dock"])],
)
def test_the_ways_to_give_a_round(given):
    assert lpagv.load(STORED / "tours.toml", round=given).round == lpagv.Round(["Store", "Saw", "Dock"])


def test_a_round_can_be_dropped_and_needs_an_order():
    assert lpagv.load(CASES / "milk-run.toml", round="none").round is None
    with pytest.raises(lpagv.InputError, match="a set lacks"):
        lpagv.Round({"Store", "Saw"})
    assert lpagv.load(CASES / "milk-run.toml", interval="480").round.interval == 480


def test_on_a_floor_plan_a_round_may_stop_where_no_load_goes(tmp_path):
    text = 'time_unit = "min"\nagvs = 1\nflows = [{ from = "Store", to = "Paint", rate = "6/h" }]'
    plan = ROOT / "scenarios" / "data" / "hall.lif.json"
    direct, by_saw = (
        read(tmp_path, text, travel=plan, round=stops) for stops in ("Store,Paint", "Store,Saw,Paint")
    )
    assert by_saw.network.places == ("Store", "Paint", "Saw")
    assert lpagv.check(by_saw).lap.driving >= lpagv.check(direct).lap.driving
