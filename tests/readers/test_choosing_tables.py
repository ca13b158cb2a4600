"""Which chart, sheet and column is taken for what, by default and by the user's choice."""

import re

import pytest
from clean_plant import (
    FAULTS,
    FLOWS,
    LOADS,
    METRES,
    TRIPS,
    asked,
    hourly,
    load,
    matrix,
    noted,
    trips,
    warned,
    written,
)
from workbooks import Page, write_workbook

import lpagv


@pytest.fixture
def book(tmp_path):
    return lambda sheets: write_workbook(tmp_path / "book.xlsx", sheets)


def beside(header, trips="Trips"):
    return f"From,To,{header},{trips}\nStore,Saw,450,8\nSaw,Dock,380,8\n"


WEIGHTS_AND_COSTS = [
    *(
        "Load (kg)",
        "Load [t]",
        "Weight",
        "Load weight",
        "Flow (lbs/h)",
        "Tonnes per hour",
        "kg/h",
        "t/h",
        "load_kg",
    ),
    *(
        "Volume (m³)",
        "Gewicht",
        "Menge (kg)",
        "重量",
        "Cost per trip",
        "Rate (€/h)",
        "Transportkosten",
        "Price",
    ),
    *("Parts per load", "Qty/pallet", "Load size"),
]
OTHERS = [
    "Rank",
    "Load ID",
    "Trip no.",
    "Order number",
    "Capacity",
    "Loads (%)",
    "Empty trips",
    "Width (m)",
]


@pytest.mark.parametrize(
    "header", [*WEIGHTS_AND_COSTS, *OTHERS, "Parts per hour", "Quantity", "Pallets", "Flow"]
)
def test_trips_come_first(tmp_path, header):
    plant, notes = noted(written(tmp_path, beside(header)), per="1 h")
    assert hourly(plant) == FLOWS and header.replace("³", "3") in notes


@pytest.mark.parametrize("header", WEIGHTS_AND_COSTS + OTHERS[:-1])
def test_a_stray_column_is_never_the_loads(tmp_path, header):
    with pytest.raises(lpagv.InputError, match=r"no loads.*--column loads="):
        load(written(tmp_path, LOADS.replace("Loads per hour", header)), per="1 h")


@pytest.mark.parametrize(
    "header",
    [
        "Loads of 500 kg",
        "Loads per year",
        "Euro pallets",
        "Class A loads/h",
        "Trips #",
        "Loads/h at 85%",
        "Trips (capacity 2)",
        "No. of trips",
        "Unit loads",
        "Pallets",
        "Quantity",
        "Count",
        "Number",
        "Fahrten",
    ],
)
def test_a_lone_column_of_loads(tmp_path, header):
    assert hourly(load(written(tmp_path, LOADS.replace("Loads per hour", header)), per="1 h")) == FLOWS


@pytest.mark.parametrize("number_format", ['0" kg"', '0.00" €"', "$#,##0", '0" Ft"', '0" kg/h"'])
def test_a_number_format_may_show_a_weight(book, number_format):
    page = Page(beside("Loads"), formats={"C2": number_format, "C3": number_format})
    assert hourly(load(book({"Data": page}), per="1 h")) == FLOWS


@pytest.mark.parametrize("other", ["Parts flow", "Weight", "Costs", "Flow in kg", "Quantity", "Stück"])
@pytest.mark.parametrize("where", ["sheet", "title", "corner"])
def test_a_matrix_of_trips_comes_first(book, other, where):
    sheets = {
        "sheet": {other: matrix(loads=400), "Trips": matrix()},
        "title": {"Data": f"{other}\n{matrix(loads=400)}\nTrips\n{matrix()}"},
        "corner": {"A": matrix(other, 400), "B": matrix("Trips")},
    }
    assert hourly(load(book(sheets[where]), per="1 h")) == FLOWS


@pytest.mark.parametrize(
    "title",
    ["Flows for the cost study", "Flow in pallets of 1000 kg", "Trips; payload 1 t", "Cost centre 4711"],
)
def test_a_title_may_mention_weights_and_costs(tmp_path, title):
    assert hourly(load(written(tmp_path, f'"{title}"\n{matrix()}'), per="1 h")) == FLOWS


def test_lists_with_one_header_and_two_titles(tmp_path):
    def listed(title, figure):
        return f"{title}\nFrom,To,Value\nStore,Saw,{figure}\nSaw,Dock,{figure}\n\n"

    assert hourly(load(written(tmp_path, listed("Weights", 450) + listed("Loads", 8)), per="1 h")) == FLOWS
    assert hourly(load(written(tmp_path, listed("Loads", 3) + listed("Page 2", 5)), per="1 h")) == FLOWS
    file = written(tmp_path, listed("Loads today", 5) + listed("Loads planned", 8))
    with pytest.raises(lpagv.InputError, match='--column loads="Loads today"'):
        load(file, per="1 h")
    assert hourly(load(file, per="1 h", columns={"loads": "Loads planned"})) == FLOWS


def test_lists_side_by_side(tmp_path):
    rows = zip([*LOADS.splitlines(), ",,"], METRES.splitlines(), strict=True)
    plant = load(written(tmp_path, "".join(f"{left},,{right}\n" for left, right in rows)), travel=None)
    assert (hourly(plant), trips(plant)) == (FLOWS, TRIPS)


def test_rows_that_are_cut_off_from_their_matrix(tmp_path):
    text = matrix("Loads/h").replace("Dock,0,0,0", "Hall B,upstairs,checked\nDock,3,0,0")
    with pytest.raises(lpagv.InputError, match="stand apart from it: 5"):
        load(written(tmp_path, text))


def test_a_unit_in_a_column_of_its_own(tmp_path, book):
    lengths = "From,To,Distance,Unit\nStore,Saw,60,m\nSaw,Dock,0.09,km\nDock,Store,15000,cm\n"
    for file in (written(tmp_path, lengths), book({"Data": lengths})):
        assert trips(load(FAULTS / "loads.csv", travel=file)) == TRIPS
    with pytest.raises(lpagv.InputError, match="no loads"):
        load(written(tmp_path, "From,To,Quantity,UoM\nStore,Saw,450,kg\n"), per="1 h")


def test_a_matrix_of_weights_is_taken_only_when_chosen(book):
    file = book({"Weight": matrix()})
    with pytest.raises(lpagv.InputError, match="holds weights or costs, not loads"):
        load(file, per="1 h")
    assert hourly(load(file, per="1 h", sheet="Weight")) == FLOWS


def test_a_distance_per_trip_is_a_distance(tmp_path):
    file = written(tmp_path, METRES.replace("Distance", "Distance per trip"))
    assert trips(load(FAULTS / "loads.csv", travel=file)) == TRIPS


def test_a_slash_on_the_diagonal_is_no_shared_cell(tmp_path):
    file = written(tmp_path, "m,Store,Saw,Dock\nStore,/,60,\nSaw,,/,90\nDock,150,,/\n")
    assert trips(load(FAULTS / "loads.csv", travel=file)) == TRIPS


def test_costs_are_not_the_trips(book):
    file = book(
        {"Loads": LOADS, "Cost": matrix(loads=3), "Sheet3": "from,to,x\n" + METRES.partition("\n")[2]}
    )
    assert trips(load(file, travel=None)) == TRIPS


def test_a_doubt_lists_the_sheets(book):
    file = book({"2030": LOADS.replace("8", "5"), "2031": LOADS})
    with pytest.raises(
        lpagv.InputError, match=r'2 charts may hold the loads.*"2030".*"2031".*--sheet "2030"'
    ):
        load(file)
    with warned() as texts:
        assert hourly(load(file, sheet=" 2031")) == FLOWS
    assert texts == []


def test_faults_on_other_sheets_do_no_harm(book):
    broken = {
        "Old": LOADS.replace("Dock", "#REF!") + "Total,,16\n",
        "Parts": matrix().replace("Dock", "#N/A"),
    }
    with warned() as texts:
        assert hourly(load(book(broken | {"New": LOADS}), sheet="New")) == FLOWS
    assert texts == []
    assert hourly(load(book({"Parts": broken["Parts"], "New": LOADS}))) == FLOWS
    with pytest.raises(lpagv.InputError, match="2 charts may hold the loads"):
        load(book(broken | {"New": LOADS}))


def test_a_doubt_lists_the_columns(tmp_path):
    file = written(tmp_path, beside("Peak loads/h", "Mean loads/h"))
    with pytest.raises(
        lpagv.InputError, match=r'"Peak loads/h".*"Mean loads/h".*--column loads="Peak loads/h"'
    ):
        load(file)
    assert hourly(load(file, columns={"loads": "mean LOADS/h"})) == FLOWS


def test_a_matrix_is_chosen_by_its_title(tmp_path):
    file = written(tmp_path, f"Loads today\n{matrix(loads=5)}\nLoads planned\n{matrix()}")
    with pytest.raises(lpagv.InputError, match='--column loads="Loads today"'):
        load(file, per="1 h")
    assert hourly(load(file, per="1 h", columns={"loads": "Loads planned"})) == FLOWS


def test_charts_that_agree_leave_no_doubt(tmp_path, book):
    assert hourly(load(book({"Loads": LOADS, "Copy": matrix("Loads/h")}))) == FLOWS
    both = "From,To,Loads per shift,Loads per hour\nStore,Saw,60,8\nSaw,Dock,60,8\n"
    assert hourly(load(written(tmp_path, both))) == FLOWS
    some = "From,To,Loads/h,Distance (m)\nStore,Saw,8,60\nSaw,Dock,8,90\n"
    assert trips(load(book({"Flows": some, "Distances": METRES}), travel=None)) == TRIPS


def test_the_sheet_of_the_trips(book, cli):
    file = book({"Loads": LOADS, "Old hall": METRES.replace("60", "20"), "New hall": METRES})
    with pytest.raises(lpagv.InputError, match=r'may hold the trips.*--travel-sheet "Old hall"'):
        load(file, travel=None)
    assert trips(load(file, travel=None, travel_sheet="new hall")) == TRIPS
    assert trips(load(FAULTS / "loads.csv", travel=file, travel_sheet="New hall")) == TRIPS
    for option in ("--sheet", "--travel-sheet"):
        ran = cli("layout", file, "--home", "Store", "--speed", 1, option, "Old hall", "--json")
        assert ran.json["stations"][0]["delivery_time"] == 20


def test_sheets_that_say_nothing(book):
    distances = ",Store,Saw,Dock\nStore,,60,\nSaw,,,90\nDock,150,,\n"
    file = book({"One": distances, "Two": matrix("")})
    for choice in ({"sheet": "Two"}, {"travel_sheet": "One"}):
        plant = load(file, travel=None, per="1 h", **choice)
        assert (hourly(plant), trips(plant)) == (FLOWS, TRIPS)


def test_each_sheet_may_be_a_plant(book):
    file = book({"A": f"{LOADS}\n{METRES}".replace("0", "5"), "B": f"{LOADS}\n{METRES}"})
    assert trips(load(file, travel=None, sheet="B")) == TRIPS


def test_the_sheet_decides_among_kinds_of_plant(book):
    star = "Name,Processing,Delivery,Return,Buffer\n{},5,1,1,2\n"
    routing = "Part,Route,Demand per hour\nShaft,Store > Dock,3\n"
    file = book(
        {"Cell 1": star.format("Saw"), "Cell 2": star.format("Mill"), "Routing": routing, "Loads": LOADS}
    )
    assert lpagv.load(file, agvs=1, sheet="Cell 2").names == ("Mill",)
    assert hourly(load(file, sheet="Loads")) == FLOWS
    assert load(file, sheet="Routing").products[0].name == "Shaft"


def test_the_sheet_of_a_machine_list(book):
    file = book({"Now": "Machine,Cycle (min)\nSaw,6\n", "Planned": "Machine,Cycle (min)\nSaw,4\n"})
    assert load(FAULTS / "loads.csv", stations=file, sheet="Planned").stations[0].processing_time.mean == 4


def test_columns_of_any_name(tmp_path):
    chart = written(
        tmp_path,
        "Desde,Hasta,Cargas/h,Peso,Recorrido\nStore,Saw,8,9,60\nSaw,Dock,8,9,90\nDock,Store,0,9,150\n",
    )
    machines = written(tmp_path, "Equipo,Ciclo (s),Cycle (s),Cuántas\nSaw,120,7,3\n", "machines.csv")
    columns = {"from": "Desde", "to": "Hasta", "loads": "Cargas/h", "distance": "Recorrido"}
    columns |= {"name": "Equipo", "processing time": "Ciclo", "machines": "Cuántas"}
    plant = load(chart, travel=None, stations=machines, columns=columns)
    assert (hourly(plant), trips(plant)) == (FLOWS, TRIPS)
    assert (plant.stations[0].processing_time.mean, plant.stations[0].machines) == (2, 3)


def test_columns_of_a_routing_and_its_demand(tmp_path):
    routing = "Pieza,Paso,Puesto,Ciclo (min)\nShaft,3,Dock,\nShaft,1,Store,\nShaft,2,Saw,5\n"
    demand = written(tmp_path, "Pieza,Demand per hour,Cargas/h\nShaft,300,6\n", "demand.csv")
    columns = {"product": "Pieza", "step": "Paso", "machine": "Puesto", "time": "Ciclo", "demand": "Cargas/h"}
    (product,) = load(demand, products=written(tmp_path, routing), columns=columns).products
    assert (product.route, product.rate, product.processing_times[0].mean) == (
        ("Store", "Saw", "Dock"),
        0.1,
        5,
    )


def test_a_chosen_distance_comes_before_a_time(tmp_path):
    text = "From,To,Time (s),Distance (m)\nStore,Saw,1,60\nSaw,Dock,1,90\nDock,Store,1,150\n"
    assert (
        trips(load(FAULTS / "loads.csv", travel=written(tmp_path, text), columns={"distance": "Distance"}))
        == TRIPS
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--sheet Trps", 'no sheet "Trps". Choose from: "Loads", "Metres"'),
        ("--travel-sheet Feet", 'no sheet "Feet". Choose from: "Loads", "Metres"'),
        ("--sheet Metres", 'sheet "Metres" has no loads.*Loads are on "Loads".*--travel-sheet'),
        ("--travel-sheet Loads", 'sheet "Loads" has no distances'),
        ("--column loads=Trips", 'no column "Trips".*"From", "To", "Loads per hour"'),
        ("--column weight=To", 'role "weight". Choose from: from, to'),
        ("--column loads", "needs a role and a header"),
        ("--column time=Distance", "chosen for the time, but its unit is m"),
    ],
)
def test_a_wrong_choice(cli, book, options, said):
    ran = cli("check", book({"Loads": LOADS, "Metres": METRES}), "--speed", "1 m/s", *options.split())
    assert ran.code == 2 and re.search(said, ran.err)


@pytest.mark.parametrize("options", ["--sheet Loads", "--travel-sheet Metres", "--column product=From"])
def test_a_choice_with_no_effect(cli, options):
    ran = cli("check", FAULTS / "no-agvs.toml", *options.split())
    assert ran.code == 0 and re.search(f"{options.split()[0]}.* has no effect", ran.err)


SCENARIO = """\
time_unit = "min"
agvs = 2
flows = "book.xlsx"
sheet = "2031"
columns = { loads = "Mean/h" }

[travel]
file = "book.xlsx"
sheet = "New hall"
speed = 30
"""


def test_a_scenario_s_keys_and_the_options_that_replace_them(tmp_path, book):
    loads = beside("Peak/h", "Mean/h")
    book(
        {
            "2030": loads.replace(",8", ",5"),
            "2031": loads,
            "Old hall": METRES.replace("60", "20"),
            "New hall": METRES,
        }
    )
    file = written(tmp_path, SCENARIO, "plant.toml")
    with warned() as texts:
        plant = lpagv.load(file)
        assert (hourly(plant), trips(plant)) == (FLOWS, TRIPS)
        plant = lpagv.load(file, sheet="2030", travel_sheet="Old hall")
        assert (hourly(plant)["Store", "Saw"], trips(plant)["Store", "Saw"]) == (5, 20)
        assert hourly(lpagv.load(file, columns={"loads": "Peak/h"}))["Store", "Saw"] == 450
        assert trips(lpagv.load(file, travel=FAULTS / "metres.csv")) == TRIPS
    assert not any("no effect" in text for text in texts)


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("sheet = true", "sheet must be a name"),
        ("columns = 3", "a role and a header"),
        ("shet = 3", '"sheet"'),
    ],
)
def test_a_wrong_key(tmp_path, key, said):
    with pytest.raises(lpagv.InputError, match=f"plant.toml: .*{said}"):
        lpagv.load(
            written(tmp_path, f"{key}\n{(FAULTS.parent / 'cases' / 'takt.toml').read_text()}", "plant.toml")
        )


def test_the_demand_s_own_file_in_a_scenario(tmp_path):
    text = (FAULTS / "no-agvs.toml").read_text().replace('flows = "', 'demand = "demand.csv"\nproducts = "')
    text = re.sub(r'"(\S+csv)"', lambda name: repr(str(FAULTS / name[1])), text.replace("loads", "run-time"))
    (product,) = lpagv.load(written(tmp_path, text, "plant.toml"), agvs=1).products
    assert product.rate * 60 == pytest.approx(8)


def test_batch_takes_the_choices(book, tmp_path):
    text = "From,To,Peak/h,Mean/h,m,queue\nA,B,9,{},40,1\n"
    file = book({"2030": text.format(0.6), "2031": text.format(6)})
    options = {
        "agvs": 1,
        "speed": "1000 m/s",
        "two_way": True,
        "sheet": "2031",
        "columns": {"loads": "Mean/h"},
    }
    result = lpagv.batch(file, tmp_path / "out", jobs=1, **options)
    assert result.results.gain[0] == pytest.approx(0.1, rel=1e-3)


def test_the_sheet_of_a_log(book, tmp_path):
    book({"Saw": "Cycle (min)\n1\n3\n", "Mill": "Cycle (min)\n4\n6\n"})

    def mean(keys):
        text = (FAULTS / "afternoon.toml").read_text().replace('"afternoon.csv"', f'"book.xlsx"{keys}')
        return lpagv.load(written(tmp_path, text, "plant.toml")).stations[0].processing_time.mean

    with pytest.raises(lpagv.InputError, match=r'have the same columns.*sheet = "Mill"'):
        mean("")
    assert mean(', sheet = "Mill"') == 5
    with pytest.raises(lpagv.InputError, match=r'no sheet "Oven". Choose from: "Saw", "Mill"'):
        mean(', sheet = "Oven"')


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Minute", "3", "9"),
        ("Created,Qty", "2031-05-06 08:00,40", "2031-05-06 08:10,25"),
        ("Time,Quantity", "08:00:00,40", "08:10:00,25"),
        ("Order,Qty", "701,40", "702,25"),
        ("Date,Loads per day", "2031-05-06,8", "2031-05-07,9"),
        ("Start,End", "08:00,08:04", "08:10,08:15"),
    ],
)
def test_logs_are_not_charts(tmp_path, header, first, second):
    written(tmp_path, f"From,To,{header}\nStore,Saw,{first}\nStore,Saw,{second}\n")
    with pytest.raises(lpagv.InputError, match=r"looks like a log|rows for each"):
        load(written(tmp_path, 'time_unit = "min"\nflows = "loads.csv"', "plant.toml"), per="1 h")


def test_a_nameless_column_that_only_rises_is_a_clock(tmp_path):
    rows = "".join(f"Store,Saw,{minute}\n" for minute in (0, 3.5, 7, 12))
    file = written(tmp_path, f"From,To,t\n{rows}")
    assert list(asked(file, per="1 h")) == ["time_unit"]
    plant = load(file, per="1 h", time_unit="min")
    assert plant.orders.times.tolist() == [0, 3.5, 7, 12]


def test_rows_for_each_part_are_no_log(tmp_path):
    text = "Part no,From,To,Loads per hour\n71,Store,Saw,5\n72,Store,Saw,3\n71,Saw,Dock,8\n"
    assert hourly(load(written(tmp_path, text))) == FLOWS
