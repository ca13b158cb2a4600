"""Stored formats are written out, so a new field of a record changes no file and no key."""

import json
from dataclasses import dataclass, fields

import pytest
from support import ROOT

import lpagv
from lpagv.analysis.batch.case import Case
from lpagv.analysis.batch.fingerprint import FIELDS
from lpagv.plant.floor.plan import FloorPlan
from lpagv.policies.routines.prices import Weights
from lpagv.policies.saved import priced_file

PRICED = ROOT / "tests" / "stored" / "format-2" / "priced.json"


def test_a_new_weight_breaks_no_policy_file(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class MoreWeights(Weights):
        patience: float = 0.0

    monkeypatch.setattr(priced_file, "Weights", MoreWeights)
    policy = lpagv.load_policy(PRICED)
    assert policy.weights.patience == 0
    assert json.loads(priced_file.to_text(policy)) == json.loads(PRICED.read_text())
    patient = priced_file.to_text(policy.with_weights({"patience": 2}))
    assert priced_file.from_text(patient, PRICED).weights.patience == 2


def test_a_new_field_of_a_scenario_changes_no_key_until_it_is_written(monkeypatch):
    plant = lpagv.load(ROOT / "scenarios" / "job-shop.toml")
    before = Case(plant).key
    monkeypatch.setitem(FIELDS, lpagv.Scenario, (*FIELDS[lpagv.Scenario], "shifts"))
    monkeypatch.setattr(lpagv.Scenario, "shifts", None, raising=False)
    assert Case(plant).key == before
    monkeypatch.setattr(lpagv.Scenario, "shifts", 3)
    assert Case(plant).key != before


@pytest.mark.parametrize("kind", FIELDS, ids=lambda kind: kind.__name__)
def test_the_fingerprint_lists_every_field_that_can_change_a_result(kind):
    """A new field must be added to `FIELDS`, or two plants would share a stored result."""
    declared = {field.name for field in fields(kind) if field.compare}
    of_a_plan = {"points", "file", "keys"}  # for drawing it, and for reading it again
    without_effect = {lpagv.Scenario: {"name", "time_unit"}, lpagv.Day: {"start"}, FloorPlan: of_a_plan}
    assert set(FIELDS[kind]) == declared - without_effect.get(kind, set())
