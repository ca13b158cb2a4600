import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from lpagv.cli import console, main
from lpagv.simulation import pace
from lpagv.solving import long_run
from lpagv.solving.bounds import weights

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        result = json.loads(self.out)
        assert result["format"] == 1
        return result


@pytest.fixture
def cli(capsys, monkeypatch):
    monkeypatch.setattr(
        console, "PLAIN_SECONDS", float("inf")
    )  # a first compilation must not change the output

    def run(*arguments):
        capsys.readouterr()
        return Ran(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


@pytest.fixture
def brief_runs(request, monkeypatch):
    """For tests of what is said and done with a simulation, and not of its figures. `full_runs` exempts a test.

    Runs start shorter, waits stay rough, and tuning ends early. Queues still get the whole budget to settle.
    """
    if not request.node.get_closest_marker("full_runs"):
        monkeypatch.setattr(pace, "_LOADS", 4000)
        monkeypatch.setattr(pace, "_LOADS_PER_FLOW", 50)
        monkeypatch.setattr(pace, "_PARTS_PER_STATION", 500)
        monkeypatch.setattr(long_run, "_WAIT_PRECISION", long_run._ROUGH_PRECISION)
        monkeypatch.setattr(weights, "_TRIAL_LOADS", 1000)
        monkeypatch.setattr(weights, "_TRIAL_LOADS_PER_FLOW", 50)
        monkeypatch.setattr(weights, "_ROUNDS", 2)
    pace.Pace.of.cache_clear()
    yield
    pace.Pace.of.cache_clear()
