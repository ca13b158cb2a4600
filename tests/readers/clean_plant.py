"""A small plant that many tests write in other forms: 8 loads an hour from Store to Saw, and on to Dock."""

import warnings
from contextlib import contextmanager

import pytest
from support import ROOT

import lpagv
from lpagv.readers.load import load_plant

FAULTS = ROOT / "tests" / "faults"
LOADS, METRES = ((FAULTS / name).read_text() for name in ("loads.csv", "metres.csv"))
FLOWS = {("Store", "Saw"): 8, ("Saw", "Dock"): 8}
TRIPS = {("Store", "Saw"): 60, ("Saw", "Dock"): 90, ("Dock", "Store"): 150}


def matrix(corner="From/To", loads=8):
    return f"{corner},Store,Saw,Dock\nStore,0,{loads},0\nSaw,0,0,{loads}\nDock,0,0,0\n"


def written(folder, text, name="loads.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def load(file, **options):
    return lpagv.load(file, **{"agvs": 2, "travel": FAULTS / "metres.csv", "speed": "30 m/min"} | options)


def hourly(plant):
    return {(flow.origin, flow.destination): round(flow.rate * 60, 9) for flow in plant.flows}


def trips(plant):
    return {(start, end): length for start, row in plant.travel.trips.items() for end, length in row.items()}


@contextmanager
def warned():
    """Gives a list that has the warnings' texts once the block has ended."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    texts += (str(warning.message) for warning in caught)


def noted(file, **options):
    """The plant, and what `check` says of its reading."""
    usual = {"agvs": 2, "travel": FAULTS / "metres.csv", "speed": "30 m/min"}
    plant, _, _, notes = load_plant(file, **usual | options)
    return plant, "\n".join(notes)


def asked(file, **options):
    """The choices of each open question, by its key."""
    with pytest.raises(lpagv.InputError) as refusal:
        load(file, **options)
    return {question.key: question.choices for question in refusal.value.questions}
