"""The commands and Python examples of the docs run, and print what the docs show."""

import doctest
import inspect
import re
import shlex
import shutil
from operator import attrgetter

import pytest
from support import ROOT

import lpagv
from lpagv.cli import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DECIMAL = re.compile(r"\d+\.\d+")


def is_printed(line, output):
    """Exactly, unless it was simulated: there, another processor's rounding acts like another seed."""
    if "imulat" not in output:
        return line in output.splitlines()
    return any(
        DECIMAL.sub("#", printed).split() == DECIMAL.sub("#", line).split()
        and [*map(float, DECIMAL.findall(printed))]
        == pytest.approx([*map(float, DECIMAL.findall(line))], rel=0.1)
        for printed in output.splitlines()
    )


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/how-to.md",
        "docs/api.md",
        *(
            pytest.param(f"docs/{name}.md", marks=pytest.mark.slow)
            for name in ("tutorial", "sizing", "tours", "traffic")
        ),
    ],
)
def test_examples(cli, tmp_path, monkeypatch, page):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    shutil.copytree(ROOT / "tests" / "cases", tmp_path / "tests" / "cases")
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / page).read_text(encoding="utf-8"), {}
    blocks = re.findall(r"```(console|python|toml)\n(.*?)```", text, re.DOTALL)
    assert blocks
    for kind, block in blocks:
        if kind == "python":
            exec(block, names)
            continue
        if kind == "toml":  # its first line is a comment that names the file
            (tmp_path / block.split()[1]).write_text(block, encoding="utf-8")
            continue
        for example in block.split("$ lpagv ")[1:]:
            command, *shown = example.splitlines()
            ran = cli(*shlex.split(command))
            assert ran.code == 0, ran.err
            assert [line for line in shown if line != "..." and not is_printed(line, ran.out + ran.err)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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
        options = [
            option for parameter in command.params for option in parameter.opts if option.startswith("--")
        ]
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
