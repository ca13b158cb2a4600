"""Slips that a first-time user makes get a message that names their cause."""

import warnings

import pytest

import lpagv

PLAN = "levels: {hall: {vertices: [[0, 0, {name: A}], [9, 0, {name: B}]], lanes: %s}}"
BOTH_WAYS = "[[0, 1], [1, 0]]"


def load(folder, lanes=BOTH_WAYS, unit="min", travel="", more="", **options):
    (folder / "plan.yaml").write_text(PLAN % lanes)
    (folder / "hall.toml").write_text(
        f'time_unit = "{unit}"\nagvs = 1\nflows = [{{ from = "A", to = "B", rate = "1/h" }}]\n'
        f'[travel]\nfile = "plan.yaml"\nspeed = "1 m/s"\n{travel}\n{more}'
    )
    return lpagv.load(folder / "hall.toml", **options)


@pytest.mark.parametrize("more", ["", "[traffic]", '[round]\nstops = ["A", "B"]'])
@pytest.mark.parametrize("lanes", ["[[0, 1]]", "[[1, 0]]"])
def test_a_missing_lane_is_to_be_added_to_the_plan(tmp_path, lanes, more):
    with pytest.raises(lpagv.InputError, match=r"plan.yaml: there is no|lanes to the floor plan") as error:
        load(tmp_path, lanes, more=more)
    assert "[travel]" not in str(error.value)


@pytest.mark.parametrize(
    ("travel", "more"),
    [("handling_time = 60", ""), ("stop_time = 60", ""), ("", "[places.A]\nload_time = 60")],
)
def test_seconds_that_would_be_read_as_minutes(tmp_path, travel, more):
    with pytest.raises(lpagv.InputError, match=r'time = 60 would be 60 min.*"60 s"'):
        load(tmp_path, travel=travel, more=more)


@pytest.mark.parametrize(
    "keys",
    [
        {"travel": "handling_time = 1.5"},
        {"travel": 'handling_time = "60 min"'},
        {"travel": "handling_time = 60", "unit": "s"},
        {"handling": "15 min"},
        {"load_time": "15 min", "stop_time": "15 min"},
    ],
)
def test_a_time_that_is_clear_gets_no_warning(tmp_path, keys):
    with warnings.catch_warnings(action="error", category=lpagv.LpagvWarning):
        load(tmp_path, **keys)
