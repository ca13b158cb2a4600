"""Stored policies and batch keys keep their meaning."""

import json
from dataclasses import fields, replace

import pytest
from support import ROOT

import lpagv
from lpagv.analysis.batch import case
from lpagv.plant.floor import FloorPlan
from lpagv.plant.orders import OrderLog
from lpagv.policies.saved import priced_file

STORED = ROOT / "tests" / "stored"
PRICED = STORED / "format-2" / "priced.json"
KEYS = {
    "format-1/scenario.toml": "540d8b2660691fcf",
    "format-2/scenario.toml": "4a902b61d8d4d60c",
    "format-2/rework.toml": "da1af1469bf64dea",
    "format-3/scenario.toml": "f14e3fd82aaaf9f3",
    "format-3/day.toml": "5b754f0018dae1d7",
    "format-3/tours.toml": "29f364e213173de0",
    "format-3/traffic.toml": "3921622a6af71f17",
}


def test_an_earlier_policy_is_written_in_the_newest_format_with_all_that_it_held():
    stored, written = json.loads(PRICED.read_text()), priced_file.to_text(lpagv.load_policy(PRICED))
    newest = json.loads(written)
    assert (stored["format"], newest["format"], newest["weights"]["patience"]) == (2, 4, 0)
    assert newest["weights"].items() > stored["weights"].items()
    assert newest["flows"] == [flow | {"slack": 0} for flow in stored["flows"]]
    assert all(newest[key] == stored[key] for key in stored.keys() - {"format", "weights", "flows"})
    assert priced_file.to_text(priced_file.from_text(written, PRICED)) == written
    assert written == (STORED / "format-4" / "priced.json").read_text()


@pytest.mark.parametrize("name", KEYS)
def test_a_stored_scenario_keeps_the_key_that_its_release_gave_it(name, monkeypatch):
    """But not where its results no longer hold: with traffic, or with batteries that all ran out together."""
    plant, marks = lpagv.load(STORED / name), case.marks_in_a_key
    if plant.traffic:
        assert not case.Case(plant).key.startswith(KEYS[name])
        return
    assert case.Case(plant).key.startswith(KEYS[name]) == (plant.battery is None)
    monkeypatch.setattr(case, "marks_in_a_key", lambda one, **how: marks(replace(one, battery=None), **how))
    assert case.Case(plant).key.startswith(KEYS[name])


@pytest.mark.parametrize("kind", [FloorPlan, OrderLog])
def test_the_fingerprint_has_every_field_that_can_change_a_result(kind):
    declared = {field.name for field in fields(kind) if field.compare}
    to_draw_read_and_fit = {"points", "floors", "file", "keys", "top_speed"}  # the edges have each limit
    assert set(case._DECIDING[kind]) == declared - to_draw_read_and_fit
