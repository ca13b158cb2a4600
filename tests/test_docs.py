"""Every command and Python example of the docs runs, and prints what the docs show."""

import doctest
import inspect
import os
import re
import runpy
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from operator import attrgetter
from pathlib import Path

import click
import pytest
import yaml
from doc_examples import examples_of, is_printed, not_printed
from support import ROOT

import lpagv
from lpagv.cli import app

DOCS = ROOT / "docs"
MANUAL = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
OTHER_PAGES = [
    ROOT / "CONTRIBUTING.md",
    ROOT / "CHANGELOG.md",
    ROOT / "tests" / "README.md",
    ROOT / "results" / "README.md",
]
FOR_PLANNERS = [
    *(
        DOCS / f"{name}.md"
        for name in ("page", "tutorial", "how-to", "sizing", "proof", "inputs", "tables", "floor-plans")
    ),
    *sorted((DOCS / "guides").glob("*.md")),
]
SOLVERS_WORDS = r"\b(LPs?|duals?|bias|Markov|relaxation|certificate|Erlang|Poisson|priced|heuristic)\b"
QUICK_PAGES = ("README.md", "page.md", "api.md", "inputs.md", "tables.md", "floor-plans.md", "commands.md")
MOST_WORDS = 22_000


def name_of(page):
    return str(page.relative_to(ROOT))


def has_examples(page):
    return any(example.kind not in ("text", "sh", "bat") for example in examples_of(page))


def run_command(cli, command, shown=()):
    program, *arguments = shlex.split(command)
    ran = cli(*arguments)
    assert (program, ran.code) == ("lpagv", 0), ran.err
    assert not_printed(shown, ran.out + ran.err) == [], ran.out


def write_file(cli, text):
    """One that begins with a comment that names it is whole, so a scenario among those must be valid."""
    if not text.startswith("# "):
        return
    file = Path(text.split()[1])
    file.write_text(text, encoding="utf-8")
    if file.suffix == ".toml" and "[vary]" not in text:
        run_command(cli, f"lpagv check {file}")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name_of(page), marks=[] if page.name in QUICK_PAGES else pytest.mark.slow)
        for page in filter(has_examples, MANUAL)
    ],
)
def test_examples(cli, capsys, tmp_path, monkeypatch, page):
    for folder in ("scenarios", "tests/cases/opentcs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for endless in ("lpagv.app.server.run", "webbrowser.open"):  # the page has tests of its own
        monkeypatch.setattr(endless, lambda *_: None)
    names = {}
    for kind, text in examples_of(page):
        if kind == "python":
            exec(text, names)
        elif kind == "output":  # of the Python before it
            assert not_printed(text.splitlines(), capsys.readouterr().out) == []
        elif kind in ("toml", "csv"):
            write_file(cli, text)
        elif kind == "inline":
            run_command(cli, text)
        elif kind == "console":
            for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, *shown = example.splitlines()
                run_command(cli, command, shown)
        else:
            assert kind in ("text", "sh", "bat")


@pytest.mark.parametrize(
    ("printed", "is_same"),
    [
        ("Buy 5 AGVs: the workload is 3.614, and a load waits 2.25 min.", True),
        ("Buy 5 AGVs: the workload is 3.615, and a load waits 2.14 min.", False),
        ("Buy 6 AGVs: the workload is 3.614, and a load waits 2.14 min.", False),
        ("Buy 5 AGVs: the workload is 3.614, and a load waits 2.50 min.", False),
    ],
)
def test_only_simulated_figures_have_slack(printed, is_same):
    assert is_printed("Buy 5 AGVs: the workload is 3.614, and a load waits 2.14 min.", printed) == is_same


@pytest.mark.slow
def test_the_rule_of_the_guide(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    runpy.run_path("scenarios/own_rule.py")
    assert 0 < float(capsys.readouterr().out) < 30


def shell_lines(page):
    return [line for kind, text in examples_of(page) if kind == "sh" for line in text.splitlines()]


def test_ci_runs_the_readmes_commands_and_no_other_shell_command_goes_unrun():
    """Those of the cluster and of the benchmarks have the next two tests."""
    script = (ROOT / ".ci" / "run").read_text(encoding="utf-8")
    install, tests = shell_lines(ROOT / "README.md")
    assert install.startswith("python3 -m venv") and "grep '^python3 -m venv' README.md" in script
    assert tests in script
    assert [page.name for page in MANUAL if shell_lines(page)] == [
        "README.md",
        "commands.md",
        "benchmarks.md",
    ]


def with_our_programs():
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.mark.slow
def test_the_commands_of_a_cluster(tmp_path):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = str(unused.getsockname()[1])
    lines = [
        line.replace("HEAD", "127.0.0.1").replace("8786", port) for line in shell_lines(DOCS / "commands.md")
    ]
    *servers, batch = map(shlex.split, lines)
    options = {"cwd": tmp_path, "env": with_our_programs()}
    with ExitStack() as running:
        for server in servers:
            process = subprocess.Popen([*server, "--dashboard-address", "127.0.0.1:0"], **options)
            running.enter_context(process)
            running.callback(process.terminate)
        subprocess.run(batch, check=True, timeout=120, **options)
    assert ",optimal," in (tmp_path / "results" / "results.csv").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_command_of_the_benchmarks(tmp_path):
    for folder in ("benchmarks", "scenarios", "tests/reference"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (command,) = shell_lines(DOCS / "theory" / "benchmarks.md")
    subprocess.run(shlex.split(command), check=True, cwd=tmp_path, env=with_our_programs())
    assert len(list((tmp_path / "results" / "benchmarks").glob("*.json"))) == 1


def test_the_manual_is_short():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in MANUAL) <= MOST_WORDS


@pytest.mark.parametrize("page", FOR_PLANNERS, ids=name_of)
def test_a_planners_page_has_no_word_of_the_solvers(page):
    assert re.findall(SOLVERS_WORDS, page.read_text(encoding="utf-8")) == []


def test_the_citation_is_of_this_version_and_credits_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == lpagv.__version__
    assert [author["family-names"] for author in citation["references"][0]["authors"]] == [
        "Tamaki",
        "Hu",
        "Ohno",
    ]


@pytest.mark.parametrize("page", [*MANUAL, *OTHER_PAGES], ids=name_of)
def test_links(page):
    for link, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / link if link else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], (
                link
            )


def test_every_option_and_public_name_is_documented():
    commands, sizing, api = (
        (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in ("commands", "sizing", "api")
    )
    for name in app.list_commands(None):
        command = app.get_command(None, name)
        parameters = command.get_params(click.Context(command, help_option_names=[]))
        options = [option for parameter in parameters for option in parameter.opts if option.startswith("--")]
        assert [word for word in (name, *options) if f"`{word}" not in commands + sizing] == []
    assert [name for name in lpagv.__all__ if f"`{name}" not in api] == []


METHODS = [
    *(f"Scenario.{name}" for name in vars(lpagv.Scenario) if name.startswith("with_")),
    *("Time.gamma", "Time.triangular", "Time.uniform", "Time.sampled", "Policy.decide", "Solution.decide"),
]


@pytest.mark.parametrize("name", [name for name in lpagv.__all__ if name.islower()] + METHODS)
def test_docstrings_give_arguments_result_and_errors_and_their_examples_run(tmp_path, monkeypatch, name):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    function = attrgetter(name)(lpagv)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    assert [
        argument for argument in signature.parameters if argument != "self" and f"{argument}: " not in text
    ] == []
    assert "Raises:" in text and ("Returns:" in text or signature.return_annotation is None)
    result = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {"lpagv": lpagv}, name, None, 0)
    )
    assert result.attempted and not result.failed
