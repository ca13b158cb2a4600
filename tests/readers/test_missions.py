"""A log of missions gives the same however it was exported, and a clear message where it cannot serve."""

import numpy as np
import pandas as pd
import pytest
from own_logs import EXAMPLE, TIMES, example_log, saved

import lpagv
from lpagv.readers.running_fleet import read_running_fleet

LOG = example_log(1400)  # two days
HEADERS = {
    "German": "Auftrag;Erstellt;Zugewiesen;Ankunft Quelle;Beendet;Fahrzeug;Auftragsart;Quelle;Ziel;Status",
    "camel": "orderId;creationTime;assignedAt;pickupStart;finishedTime;processingVehicle;type;from;to;state",
    "snake": "id;requested;start_time;loading_begins;end_time;agv_id;job_type;origin;destination;status",
}


def missions_of(file, **options):
    missions = read_running_fleet(file, **options).missions
    places = np.array([*missions.places, ""])
    times = {
        role: getattr(missions, role) - missions.ready[0]
        for role in ("ready", "assigned", "loading", "finished")
    }
    ends = {"from": places[missions.origins], "to": places[missions.destinations]}
    return pd.DataFrame(times | ends | {"agv": missions.agvs, "kind": missions.kinds})


def with_times(write):
    return LOG.assign(**{name: write(LOG[name]) for name in TIMES})


def date_and_time_apart():
    log = with_times(lambda times: times.dt.strftime("%H:%M:%S"))
    return log.assign(Date=LOG.Created.dt.strftime("%d.%m.%Y"))


FORMS = {
    **{name: LOG.set_axis(header.split(";"), axis=1) for name, header in HEADERS.items()},
    "zones": with_times(lambda times: times.dt.strftime("%Y-%m-%dT%H:%M:%S+01:00")),
    "AM and PM": with_times(lambda times: times.dt.strftime("%b %d, %Y %I:%M:%S %p")),
    "Unix": with_times(lambda times: (times - pd.Timestamp(0)).dt.total_seconds()),
    "serial": with_times(lambda times: (times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)),
    "seconds": with_times(lambda times: (times - LOG.Created[0]).dt.total_seconds()).rename(
        columns={name: f"{name} (s)" for name in TIMES}
    ),
    "grouped seconds": with_times(
        lambda times: (
            (times - LOG.Created[0])
            .dt.total_seconds()
            .map("{:,.0f}".format, "ignore")
            .str.replace(",", "\xa0")
        )
    ).rename(columns={name: f"{name} (s)" for name in TIMES}),
    "date apart": date_and_time_apart(),
    "no dates": date_and_time_apart().drop(columns="Date"),
    "newest first": LOG[::-1],
    "by vehicle": LOG.sort_values("Robot", kind="stable"),
    "numbered vehicles": LOG.assign(Robot=LOG.Robot.str[3:].astype(float) + 7),
    "vehicles in any case": LOG.assign(Robot=LOG.Robot.mask(LOG.index % 3 == 0, LOG.Robot.str.lower())),
    "more columns": LOG.assign(
        **{"Planned end": LOG.Created, "Vehicle type": "Tugger", "Unloading begins": LOG.Finished}
    ),
    "a date long past for none": with_times(
        lambda times: times.astype(str).where(times.notna(), "1900-01-01 00:00:00")
    ),
    "charges that nobody ordered": LOG.assign(Created=LOG.Created.mask(LOG["Mission type"] == "Charge")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(tmp_path, form):
    clean = missions_of(saved(LOG, tmp_path, "clean.csv"))
    assert (clean.kind == 1).sum() == (LOG["Mission type"] == "Charge").sum()
    pd.testing.assert_frame_equal(missions_of(saved(FORMS[form], tmp_path)), clean, atol=1e-4)


def test_a_workbook_may_hold_the_distances_too(tmp_path):
    with pd.ExcelWriter(file := tmp_path / "log.xlsx") as book:
        LOG.to_excel(book, sheet_name="Missions", index=False)
        pd.read_csv(EXAMPLE / "distances.csv").to_excel(book, sheet_name="Distances", index=False)
    assert (
        lpagv.calibrate(file).fitted
        == lpagv.calibrate(saved(LOG, tmp_path), travel=EXAMPLE / "distances.csv").fitted
    )


@pytest.mark.parametrize("night", ["2026-03-29", "2026-10-25"])
def test_a_change_of_the_clocks_spoils_no_mission(tmp_path, night):
    shift = pd.Timestamp(night) - pd.Timestamp("2026-03-02 12:00")
    log = with_times(lambda times: (times + shift).dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"))[:700]
    local = log.assign(**{name: log[name].dt.tz_localize(None) for name in TIMES})
    read, with_zones = missions_of(saved(local, tmp_path)), missions_of(saved(log, tmp_path, "zones.csv"))
    durations = [sorted((one.finished - one.ready)[-300:]) for one in (read, with_zones)]
    assert durations[0] == pytest.approx(durations[1]) and (read.finished - read.ready).max() < 30
    as_dues = lpagv.load(
        tmp_path / "log.csv", travel=EXAMPLE / "distances.csv", speed=1, agvs=5, columns={"due": "Finished"}
    )
    assert np.median(as_dues.orders.dues[-100:]) < 10


def test_times_to_the_minute(tmp_path):
    """As a spreadsheet saves them."""
    travel = EXAMPLE / "distances.csv"
    exact = lpagv.calibrate(EXAMPLE / "missions.csv", travel=travel)
    result = lpagv.calibrate(saved(example_log(), tmp_path, date_format="%d.%m.%Y %H:%M"), travel=travel)
    assert (result.agvs, result.policy, result.matches) == (5, "fifo", True)
    assert lpagv.check(result.scenario).workload == pytest.approx(
        lpagv.check(exact.scenario).workload, rel=0.05
    )


@pytest.mark.parametrize(
    ("column", "role", "words"),
    [
        ("Robot", "vehicle", "the vehicle"),
        ("Finished", "finished", "was finished"),
        ("Started", "assigned", "got"),
    ],
)
def test_a_column_that_is_not_found_is_asked_for(tmp_path, column, role, words):
    with pytest.raises(
        lpagv.InputError, match=f"no column says .*{words}.* --column {role}=HEADER"
    ) as refusal:
        lpagv.calibrate(file := saved(LOG.rename(columns={column: "Zeta"}), tmp_path))
    assert refusal.value.key == f"columns.{role}" and "Zeta" in refusal.value.choices
    result = lpagv.calibrate(file, columns={role: "Zeta"}, out=tmp_path / "fleet.toml")
    assert lpagv.load(tmp_path / "fleet.toml").orders == result.scenario.orders and result.agvs == 5


def overlapping():
    log = LOG.copy()
    log.loc[1, "Finished"] = log.Started[3] + pd.Timedelta(seconds=30)
    return log


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (LOG[:205], "it has 19. finished missions with a load, and calibrate needs at least 200"),
        (LOG[:0], "no missions"),
        (LOG.drop(columns="Arrived at source").assign(Finished=LOG.Started), "most missions take no time"),
        (overlapping(), 'C5: the vehicle "AMR2" does two missions at once.* row 3'),
        (LOG.drop(columns="Created"), "no column says when each order was created"),
        (LOG.drop(columns=TIMES), "no column says when each order was created"),
        (LOG.assign(Robot=None), "orders lack a vehicle or a time"),
        (LOG.assign(Finished=None), "orders lack a vehicle or a time"),
        (LOG.assign(Started=LOG.Finished, Finished=LOG.Started), "run backwards.* --column ROLE=HEADER"),
        (LOG.assign(Completed=LOG.Started), 'two columns hold "finished"'),
        (
            LOG.assign(Started=LOG["Arrived at source"].fillna(LOG.Started)),
            '"Started" is always the same as "Arrived',
        ),
        (
            LOG.replace("Charge", "Laden"),
            'none of its .* missions to "CHG" has a time in "Arrived at source"',
        ),
        (LOG.assign(Pallets=2), "carry several loads"),
        (LOG.assign(Created=LOG.Created.clip(upper=LOG.Created[20])), "created at one time"),
    ],
)
def test_a_log_that_cannot_serve(tmp_path, log, words):
    with pytest.raises(lpagv.InputError, match=words):
        lpagv.calibrate(saved(log, tmp_path), out=tmp_path / "fleet.toml")
    assert not (tmp_path / "fleet.toml").exists()


def test_rows_that_run_backwards_are_left_out_and_counted(cli, tmp_path):
    log, hour = LOG.copy(), pd.Timedelta(hours=1)
    for row, column in ((5, "Finished"), (9, "Started"), (900, "Arrived at source")):
        log.loc[row, column] -= hour
    log.loc[1399, ["Arrived at source", "Finished"]] = None
    ran = cli("calibrate", file := saved(log, tmp_path), "--json")
    assert ran.json["left_out"] == {"backwards": 3, "unfinished": 1, "clock_change": 0, "stuck": 0}
    assert "3 of its 1,30" in ran.err and "run backwards: rows 7, 11, 902" in ran.err
    assert "3 whose times run backwards; 1 with no vehicle or no end" in cli("calibrate", file).out
