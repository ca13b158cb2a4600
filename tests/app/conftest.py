import re
import shutil

import pytest
from running_page import Planner, Server, chromium_page


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "work").mkdir()
    return path


@pytest.fixture
def start():
    """Starts a server. None may have met an error of its own, and none leaves a process behind."""
    servers = []

    def started(path):
        servers.append(Server(path))
        return servers[-1]

    yield started
    assert [complaint for server in servers if "Traceback" in (complaint := server.kill())] == []


@pytest.fixture
def planner(start, folder):
    """At the first page. The browser must meet no error, and fetch nothing from anywhere else."""
    if not shutil.which("chromium"):
        pytest.skip("there is no Chromium on the path")
    errors, requests = [], []
    with chromium_page() as page:
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: "AG Grid" in message.text and errors.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        planner = Planner(page)
        planner.open(start(folder))
        yield planner
    assert (
        errors,
        [url for url in requests if not re.match(r"(blob:)?http://127\.0\.0\.1:|data:", url)],
    ) == ([], [])
