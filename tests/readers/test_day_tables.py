"""The day and the dues in tables, in what `check --out` writes, and in studies."""

import pytest
from clean_plant import FAULTS, FLOWS, LOADS, METRES, hourly, load, noted, written
from workbooks import ENDINGS, write_workbook

import lpagv

pytestmark = pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")


def day_of(folder, text):
    return load(FAULTS / "loads.csv", day=written(folder, text, "day.csv")).day


@pytest.mark.parametrize(
    ("text", "period", "start"),
    [
        ("Hour,Factor\n6,0.5\n7,1.5\n8,1", 60, 360),
        ("Demand;Hour\n1;8\n0,5;6\n1,5;7", 60, 360),
        ("Time,Demand (%)\n06:00,50\n06:30,150\n07:00,100", 30, 360),
        ("Hour,Demand\n23:00-0:00,50%\n0:00-1:00,150%\n1:00-2:00,100%", 60, 1380),
        ("Hour,Factor\n11 AM,0.5\n12 PM,1.5\n1 PM,1", 60, 660),
        ("From,To,Orders\n6,8,20\n8,10,60\n10,12,40\nTotal,,120", 120, 360),
        ("Hour,Factor\n(h),(-)\n6,0.5\n7,1.5\n8,1", 60, 360),
        ("Start (min),Factor\n0,0.5\n15,1.5\n30,1", 15, 0),
    ],
)
def test_a_row_for_each_period(tmp_path, text, period, start):
    day = day_of(tmp_path, text)
    assert (day.period, day.start, day.demand) == (period, start, pytest.approx((0.5, 1.5, 1)))


@pytest.mark.parametrize(
    ("text", "period", "demand"),
    [
        (
            "Time,Factor\n6:00,1\n7:00,0\n7:15,2\n8:00,1\n9:00,1\n10:00,1",
            15,
            [1] * 4 + [0, 2, 2, 2] + [1] * 12,
        ),
        ("Time,Factor\n6:00,2\n14:00,1\n20:00,0", 120, [2] * 4 + [1] * 3 + [0] * 5),
        ("Time,Factor\n22:00,2\n4:00,1\n6:00,0", 120, [2] * 3 + [1] + [0] * 8),
        ("Time,Loads\n0:00,120\n12:00,120\n18:00,0", 360, [1, 1, 2, 0]),
    ],
)
def test_rows_may_begin_at_any_times(tmp_path, text, period, demand):
    day = day_of(tmp_path, text)
    assert (day.period, day.demand) == (period, pytest.approx(demand))


def test_a_row_that_seems_to_be_missing_is_named(tmp_path):
    plant, notes = noted(FAULTS / "loads.csv", day=written(tmp_path, "Hour,Factor\n6,1\n7,1\n8,2\n10,1"))
    assert plant.day.demand == (1, 1, 2, 2, 1) and "row 4 lasts 2 h, until the next" in notes


def test_shares_of_the_day_keep_the_mean_demand(tmp_path):
    assert day_of(tmp_path, "Hour,Demand\n6,25%\n7,75%").demand == (0.5, 1.5)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Hour,Factor\n6,1\n7,-1", "cell B3: it is -1, but the demand cannot be negative. Write 0"),
        ("Hour,Factor\n6,0\n7,0", "every factor of demand is 0"),
        ("Hour,Factor\n6,1\n7,\n8,1", "cell B3: it is empty"),
        ("Hour,Factor\n6,1\n6,2", "row 3 begins at the same time as another"),
        ("Hour,Demand\n6,40\n7,60", 'by 50 on average. If so, head it "Factor"'),
        ("Shift,Crew\nEarly,4", "no table of the day"),
    ],
)
def test_a_bad_table(tmp_path, text, said):
    with pytest.raises(lpagv.InputError, match=said):
        day_of(tmp_path, text)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_workbook_may_hold_its_day_and_its_dues(tmp_path, ending):
    sheets = {"Loads": LOADS, "Hall": METRES, "Day": "Hour,Demand\n6,0.5\n7,1.5"}
    sheets["Settings"] = "Setting,Value\nEfficiency,90%\nDue,15 min"
    plant = load(write_workbook(tmp_path / f"book.{ending}", sheets), travel=None)
    assert (plant.day, plant.efficiency, plant.due) == (lpagv.Day(60, [0.5, 1.5], start=360), 0.9, 15)


def test_a_chart_may_give_each_flow_its_due(tmp_path):
    plant = load(written(tmp_path, "From,To,Loads per hour,Due (s)\nStore,Saw,8,600\nSaw,Dock,8,"), due=20)
    assert [flow.due for flow in plant.network.flows] == [10, 20]


@pytest.mark.parametrize("cell", ["2031-05-06", "06.05.2031", "week 12"])
def test_a_due_date_is_no_due(tmp_path, cell):
    plant = load(written(tmp_path, f"From,To,Loads per hour,Due\nStore,Saw,8,{cell}\nSaw,Dock,8,{cell}"))
    assert hourly(plant) == FLOWS and not plant.network.has_dues


def test_check_out_writes_them(cli, tmp_path):
    chart = written(tmp_path, "From,To,Loads per hour,Due (min)\nStore,Saw,8,10\nSaw,Dock,8,")
    day = written(tmp_path, "Hour,Factor\n6,0.5\n7,1.5", "day.csv")
    options = [
        "--travel",
        FAULTS / "metres.csv",
        "--speed",
        "30 m/min",
        "--day",
        day,
        "--due",
        "20",
        "--agvs",
        2,
    ]
    assert cli("check", chart, *options, "--out", tmp_path / "plant.toml").code == 0
    assert "format = 4" in (tmp_path / "plant.toml").read_text()
    plant = lpagv.load(tmp_path / "plant.toml")
    assert (plant.day, plant.due, plant.flows[0].due) == (lpagv.Day(60, [0.5, 1.5], start=360), 20, 10)
