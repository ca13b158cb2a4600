import json
import shutil
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from lpagv.cli import console, main
from lpagv.simulation import pace
from lpagv.solving import evaluation
from lpagv.solving.tuning import weights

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
def browser():
    """Opens a file in Chromium. The page must log nothing, and fetch nothing else."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no Chromium on the path")
    from playwright.sync_api import sync_playwright

    errors, requests, opened = [], [], []
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))

        def show(file):
            opened.append(file.as_uri())
            page.goto(file.as_uri())
            return page

        yield show
    assert (errors, requests) == ([], opened)


@pytest.fixture
def brief_runs(request, monkeypatch):
    """For tests of what is said and done with a simulation, and not of its figures. `full_runs` exempts a test.

    Runs start shorter, waits stay rough, and tuning ends early. Queues still get the whole budget to settle.
    """
    if not request.node.get_closest_marker("full_runs"):
        monkeypatch.setattr(pace, "_LOADS", 4000)
        monkeypatch.setattr(pace, "_LOADS_PER_FLOW", 50)
        monkeypatch.setattr(pace, "_PARTS_PER_STATION", 500)
        monkeypatch.setattr(evaluation, "_WAIT_PRECISION", 0.15)
        monkeypatch.setattr(weights, "_TRIAL_LOADS", 1000)
        monkeypatch.setattr(weights, "_TRIAL_LOADS_PER_FLOW", 50)
        monkeypatch.setattr(weights, "_ROUNDS", 2)
    pace.Pace.of.cache_clear()
    yield
    pace.Pace.of.cache_clear()
