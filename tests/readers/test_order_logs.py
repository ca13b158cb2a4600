"""Logs of orders, as warehouse systems export them."""

import datetime
import random
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from clean_plant import FAULTS, FLOWS, LOADS, METRES, asked, hourly, load, noted, written
from workbooks import ENDINGS, write_workbook

import lpagv
from lpagv.analysis.batch.case import Case

pytestmark = pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")
PAIRS = [("Store", "Saw"), ("Saw", "Dock")] * 3
MINUTES = [0, 7, 20, 45, 70, 100]  # so the span is 120
TRAVEL = ["--travel", FAULTS / "metres.csv", "--speed", "30 m/min", "--handling", "1 min"]


def log_text(header, cell, start=datetime.datetime(2031, 5, 13, 23, 0), order=range(6)):
    """`cell` writes the columns of `header` for a moment, which comes with its minutes since the first."""
    rows = [
        f"{cell(start + datetime.timedelta(minutes=MINUTES[n]), MINUTES[n])};{PAIRS[n][0]};{PAIRS[n][1]}"
        for n in order
    ]
    return "\n".join([f"{header};Source;Destination", *rows, ""])


def assert_is_the_log(plant):
    log = plant.orders
    assert log.times == pytest.approx(MINUTES, abs=1e-3) and log.span == pytest.approx(120, abs=1e-3)
    assert [log.pairs[f] for f in log.flow_numbers] == PAIRS


def stamped(pattern):
    return lambda moment, _: moment.strftime(pattern)


SPELLINGS = [
    ("Created", stamped("%Y-%m-%d %H:%M:%S")),
    ("Timestamp", stamped("%Y-%m-%dT%H:%M:%S.000Z")),
    ("Erstellt am", stamped("%d.%m.%y %H:%M")),
    ("Request time", stamped("%m/%d/%Y %I:%M %p")),
    ("When", stamped("%b %d, %Y %H:%M")),
    ("発生日時", stamped("%Y年%m月%d日 %H時%M分")),
    ("Created", lambda moment, _: moment.strftime("%d.%m.%Y %H:%M").removesuffix(" 00:00")),
    ("Created", stamped("%Y%m%d%H%M%S")),
    ("Date;Time", stamped("%d/%m/%Y;%H:%M:%S")),
    ("Uhrzeit;Datum", stamped("%H:%M;%d.%m.%Y")),
    ("Creation date;Creation time", stamped("%Y%m%d;%H%M%S")),
    ("Due date;Due time;Order date;Order time", stamped("2031-06-01;12:%M;%Y-%m-%d;%H:%M")),
    ("Finished;Started;Created", lambda t, m: f"2031-05-15 10:{m // 2:02};2031-05-15 09:{m // 2:02};{t}"),
    ("Time", stamped("%H:%M")),
    ("CREATION_DATE", stamped("%d-%b-%y %I.%M.%S.000000 %p")),
    ("Created", stamped("%Y-%m-%d-%H.%M.%S.000000")),
    ("Created", lambda moment, _: f"{int(f'{moment:%Y%m%d%H%M%S}'):_}".replace("_", ".")),
    ("Date;Time", stamped("%Y-%m-%d 00:00:00;1899-12-30 %H:%M:%S")),
    ("Date;Time;AM/PM", stamped("%Y-%m-%d;%I:%M;%p")),
    ("Date;Time", stamped("%Y-%m-%d;%H.%M")),
    ("Time", stamped("%H%M")),
    ("Time", stamped("%H%M%S")),
    ("Time (min)", lambda _, minutes: minutes + 600),
    ("Created", stamped("%Y%m%dT%H%M%S.000+0100")),
    ("Date;Time", lambda t, m: f"{t.toordinal() - 693_594};{(t.hour * 60 + t.minute) / 1440:.8f}"),
    ("release_min", lambda _, minutes: minutes),
    ("Time (s)", lambda _, minutes: 60 * minutes + 500),
    ("Ready (h)", lambda _, minutes: f"{minutes / 60:.6f}".replace(".", ",")),
    ("Ready", lambda _, minutes: f"{minutes} min"),
    ("timestamp", lambda _, minutes: 1_936_000_000 + 60 * minutes),
    ("created_at", lambda _, minutes: 1_936_000_000_000 + 60_000 * minutes),
    ("Created", lambda _, minutes: f"{47981.9583333 + minutes / 1440:.7f}"),
    (
        "Order no;Weight (kg);Priority;Load ID;Qty;Created",
        lambda t, m: f"{700 + m};{m + 9};2;{m + 5};{m + 3};{t}",
    ),
    (
        "Pallet;Trip;Distance (m);Duration (min);Created",
        lambda t, m: f"{700 + m};{m + 1};{m + 9};{m + 2};{t}",
    ),
]


@pytest.mark.parametrize(("header", "cell"), SPELLINGS, ids=[header for header, _ in SPELLINGS])
@pytest.mark.parametrize("order", [range(6), [3, 5, 0, 2, 4, 1]], ids=["sorted", "unsorted"])
def test_every_spelling_gives_the_same_log(tmp_path, header, cell, order):
    assert_is_the_log(load(written(tmp_path, log_text(header, cell, order=order))))


def test_the_order_of_rows_and_columns_changes_nothing(tmp_path):
    rows = [line.split(";") for line in (FAULTS / "orders-export.csv").read_text().splitlines()]
    rows += [[f"9{row[0]}", row[1], "Store", "Dock", *row[4:]] for row in rows[1:]]  # at the same moments
    rng, plants = random.Random(0), []
    for _ in range(4):
        columns = rng.sample(range(6), 6)
        lines = [";".join(row[n] for n in columns) for row in [rows[0], *rng.sample(rows[1:], len(rows) - 1)]]
        plants.append(load(written(tmp_path, "\n".join(lines))))
    assert len({Case(plant).key for plant in plants}) == 1 and len(set(plants)) == 1
    assert Case(load(FAULTS / "orders-export.csv")).key != Case(plants[0]).key


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_workbook_may_hold_the_log_and_the_trips(tmp_path, ending):
    text = log_text("Created", stamped("%Y-%m-%d %H:%M")).replace(";", ",")
    file = write_workbook(tmp_path / f"book.{ending}", {"Orders": text, "Hall": METRES})
    assert_is_the_log(load(file, travel=None))


def test_a_workbooks_own_dates_and_times(tmp_path):
    start, workbook = datetime.datetime(2031, 5, 13, 23), openpyxl.Workbook()
    one, two = workbook.active, workbook.create_sheet("Two")
    one.append(["From", "To", "Created"])
    two.append(["From", "To", "Date", "Time"])
    for pair, minutes in zip(PAIRS, MINUTES, strict=True):
        moment = start + datetime.timedelta(minutes=minutes)
        one.append([*pair, moment])
        two.append([*pair, moment.date(), moment.time()])
    workbook.save(tmp_path / "book.xlsx")
    for sheet in ("Sheet", "Two"):
        assert_is_the_log(load(tmp_path / "book.xlsx", sheet=sheet))


def test_a_chart_or_a_log_in_the_same_workbook(tmp_path):
    text = log_text("Created", stamped("%Y-%m-%d %H:%M")).replace(";", ",")
    file = write_workbook(tmp_path / "book.xlsx", {"Orders": text, "Chart": LOADS})
    assert asked(file) == {"sheet": ("Chart", "Orders")}
    assert hourly(load(file, sheet="Chart")) == FLOWS
    assert_is_the_log(load(file, sheet="Orders"))


def test_summer_time_takes_no_hour(tmp_path):
    def local(_, minutes):
        hours = 1 + (minutes >= 30)
        moment = datetime.datetime(2031, 3, 30, 0, 30) + datetime.timedelta(minutes=minutes, hours=hours)
        return f"{moment}+0{hours}:00"

    assert_is_the_log(load(written(tmp_path, log_text("Created", local))))


def test_orders_that_run_over_midnight_tell_which_figure_is_the_day(tmp_path):
    text = log_text("Created", stamped("%m/%d/%Y %H:%M"), datetime.datetime(2031, 5, 6, 23))
    plant, notes = noted(written(tmp_path, text))
    assert_is_the_log(plant)
    assert "are mdy" in notes


def test_a_column_of_loads(tmp_path):
    text = "Time,From,To,Pallets\n8:00,Store,Saw,3\n8:20,Store,Saw,0\n8:30,Saw,Dock,2\n"
    log = load(written(tmp_path, text)).orders
    assert (log.times.tolist(), log.span) == ([0, 0, 0, 30, 30], 60)
    plant, notes = noted(written(tmp_path, text.replace("Pallets", "Qty")))
    assert len(plant.orders) == 3 and 'pass --column loads="Qty"' in notes
    assert len(load(tmp_path / "loads.csv", columns={"loads": "Qty"}).orders) == 5


def test_a_row_to_its_own_place_is_skipped_and_counted(cli, tmp_path):
    text = (
        log_text("Created", stamped("%Y-%m-%d %H:%M"))
        + "2031-05-20 08:00;Saw;saw\n2031-05-21 08:00;Bin;Bin\n"
    )
    assert_is_the_log(load(written(tmp_path, text + "8 rows exported\n")))
    ran = cli("check", tmp_path / "loads.csv", *TRAVEL)
    assert "leaves out 2 rows" in ran.out and "no orders, and are left out: 10." in ran.out


@pytest.mark.parametrize(
    "ends",
    ["Source Storage Bin;Destination Storage Bin", "FROM_LOCATOR;TO_LOCATOR", "Vonlagerplatz;Nachlagerplatz"],
)
def test_the_places_as_warehouse_systems_head_them(tmp_path, ends):
    text = log_text("Created", stamped("%Y-%m-%d %H:%M"))
    assert_is_the_log(load(written(tmp_path, text.replace("Source;Destination", ends))))


def test_plain_places_come_before_bins(tmp_path):
    assert_is_the_log(
        load(written(tmp_path, log_text("From bin;To bin;Created", lambda t, m: f"A{m};B;{t}")))
    )


def test_a_column_of_stamps_may_be_chosen_as_the_time(tmp_path):
    file = written(tmp_path, log_text("Booked", stamped("%Y-%m-%d %H:%M")))
    assert_is_the_log(load(file, columns={"time": "Booked"}))


def test_a_row_of_units_is_no_order(tmp_path):
    header, *rows = (FAULTS / "orders-export.csv").read_text().splitlines()
    assert len(load(written(tmp_path, "\n".join([header, "(-);;;;(kg);(-)", *rows]))).orders) == 32


def test_the_span_is_per(tmp_path):
    file = written(tmp_path, log_text("Minute", lambda _, minutes: minutes))
    plant = load(file, per="3 h")
    assert (plant.orders.span, plant.orders.times.tolist()) == (180, MINUTES)
    assert [flow.rate for flow in plant.network.flows] == pytest.approx([1 / 60] * 2)


def test_a_shorter_per_cuts_the_nights(tmp_path):
    rows = [f"2031-05-{day} {hour:02}:00,Store,Saw" for day in (13, 14) for hour in range(8, 16)]
    file = written(tmp_path, "\n".join(["Created,From,To", *rows]))
    with pytest.warns(lpagv.LpagvWarning, match="gives 8 h to orders that take 14 h"):
        load(file, per="8 h")
    log = load(file, per="16 h").orders
    assert log.times == pytest.approx(60 * np.arange(16)) and log.span == 960


def test_a_wrong_date_is_pointed_out(tmp_path):
    text = (FAULTS / "orders-export.csv").read_text().replace("06.05.2031", "06.05.2030", 1)
    assert list(asked(written(tmp_path, text))) == ["per"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (";Saw;Dock\n", ";Saw;Dok\n", 'no trip to or from "Dok". Did you mean "Dock"'),
        ("2031-05-13 23:07;", ";", "cell A3: it is empty. Fill in when"),
        ("2031-05-13 23:07", "#N/A", "cell A3: .* spreadsheet's error"),
        ("2031-05-13 23:07", "2031-13-13 23:07", "cell A3: .* is no date"),
        ("2031-05-13 23:07", "23:07", "cell A3: it has no date"),
        ("23:07;Saw;Dock", "23:07;Saw;", "cell C3 is empty. Name a place"),
        ("23:07;Saw;Dock", "23:07;#REF!;Dock", "cell B3: .* spreadsheet's error"),
        ("Created", "Completed", 'Pass the time that the log covers.*--column ready="Completed"'),
    ],
)
def test_a_bad_log(tmp_path, old, new, said):
    text = log_text("Created", stamped("%Y-%m-%d %H:%M")).replace(old, new, 1)
    with pytest.raises(lpagv.InputError, match=said):
        load(written(tmp_path, text))


@pytest.mark.parametrize("count", ["-1", "1.5", "", "many"])
def test_a_bad_count(tmp_path, count):
    with pytest.raises(lpagv.InputError, match="cell D3"):
        load(written(tmp_path, f"Time,From,To,Loads\n8:00,Store,Saw,3\n8:20,Store,Saw,{count}\n"))


def test_loads_by_the_day_are_not_replayed_at_midnight(tmp_path):
    text = "Date,From,To,Loads\n2031-05-06,Store,Saw,60\n2031-05-07,Store,Saw,68\n"
    plant = load(written(tmp_path, text), per="16 h")
    assert plant.orders is None and hourly(plant) == {("Store", "Saw"): 8}


def test_with_no_times_it_is_a_chart_of_poisson_loads():
    plant = load(FAULTS / "orders-no-times.csv", per="2 h")
    assert hourly(plant) == FLOWS and plant.network.flows[0].cv == 1
    with pytest.raises(lpagv.InputError, match='such as --per "8 h"'):
        load(FAULTS / "orders-no-times.csv")


def test_what_does_not_go_with_a_log_is_refused_by_name():
    plant = load(FAULTS / "orders-minutes.csv")
    for changes, said in (
        ({"day": lpagv.Day(60, [1, 2])}, "a day does not go with orders"),
        ({"stations": [lpagv.Station("Saw", processing_time=1)]}, 'machines at "Saw"'),
        ({"flows": [lpagv.Flow("Store", "Saw", rate=1)]}, "in place of flows"),
    ):
        with pytest.raises(lpagv.InputError, match=said):
            replace(plant, **changes)
    with pytest.raises(lpagv.LimitError, match="a log of orders"):
        lpagv.solve(plant, method="lp")


def test_the_simulator_replays_it(tmp_path):
    plant = load(written(tmp_path, log_text("Minute", lambda _, minutes: minutes)))
    trace = lpagv.simulate(plant, "fifo", horizon=350, warm_up=0, trace=True).trace
    ready = trace[trace.event == "ready"]
    expected = [120 * replay + minutes for replay in range(3) for minutes in MINUTES]
    assert ready.time.tolist() == pytest.approx(expected)
    assert list(zip(ready["at"], ready.to, strict=True)) == PAIRS * 3


def test_bursts_count(tmp_path):
    """Eight loads an hour, all at once. Each round trip takes 10 min."""
    plant = load(
        written(tmp_path, "Time,From,To,Loads\n8:00,Store,Saw,8\n9:00,Store,Saw,8\n"),
        idle="Store",
        handling=0,
    )
    assert lpagv.simulate(plant, "nearest").mean_wait == pytest.approx((0 + 10 + 20 + 30) / 4)
    assert lpagv.size(plant, max_wait=6, margin=0).recommended_agvs == 4


def test_check_shows_the_span_the_busiest_hour_and_the_chart(cli, tmp_path):
    quiet = [f"2031-05-13 {hour:02}:00,Store,Saw" for hour in range(6, 12)]
    rush = [f"2031-05-13 08:{minute},Saw,Dock" for minute in range(31, 60, 4)]
    file = written(tmp_path, "\n".join(["Created,From,To", *quiet, *rush]))
    said = cli("check", file, *TRAVEL, "--per", "6 h").out
    assert (
        "14 loads, from 2031-05-13 06:00 to 2031-05-13 11:00" in said
        and "working time is all of its 6 h" in said
    )
    assert "busiest hour begins at 2031-05-13 08:00, and has 9 loads" in said and "1.33333" in said
    # Each AGV goes round the loop, which takes 11 min with one load, and 12 with two.
    assert cli("check", file, *TRAVEL, "--json").json["peak_workload"] == pytest.approx((7 * 11 + 12) / 60)


def test_check_out_keeps_the_link(cli, tmp_path):
    (tmp_path / "data").mkdir()
    text = "Anlage,Quelle,Ziel,Menge\n8:00,Store,Saw,3\n8:20,Store,Saw,1\n"
    file, out = written(tmp_path, text, "data/log.csv"), tmp_path / "plant.toml"
    options = ["--per", "1 h", "--column", "loads=Menge", "--due", "20 min", "--efficiency", "0.9"]
    assert cli("check", file, *TRAVEL, *options, "--out", out).code == 0
    assert 'orders = "data/log.csv"' in out.read_text()
    plant = lpagv.load(out)
    assert (len(plant.orders), plant.orders.span, plant.due, plant.efficiency) == (4, 60, 20, 0.9)
    file.write_text(text + "8:40,Saw,Dock,2\n")
    assert len(lpagv.load(out).orders) == 6


@pytest.mark.slow
def test_a_million_rows_are_read_and_no_more(tmp_path):
    text = "Minute,From,To\n" + "".join(f"{n},Store,Saw\n" for n in range(1_000_000))
    assert len(load(written(tmp_path, text)).orders) == 1_000_000
    with pytest.raises(lpagv.LimitError, match="1,000,001 rows of a log"):
        load(written(tmp_path, text + "1000000,Store,Saw\n"))
