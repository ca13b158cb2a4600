"""The sizes and habits that keep the source readable."""

import ast
import graphlib
import re
import tomllib
from collections import Counter
from functools import cache

from radon.complexity import cc_visit
from support import ROOT

import lpagv

SOURCES = {file: file.read_text(encoding="utf-8") for file in sorted((ROOT / "lpagv").rglob("*.py"))}


@cache
def nodes_of(file):
    return list(ast.walk(ast.parse(SOURCES[file])))


def where(is_fault):
    return [
        f"{file.relative_to(ROOT)}:{node.lineno}"
        for file in SOURCES
        for node in nodes_of(file)
        if is_fault(node)
    ]


def test_no_folder_has_more_than_14_modules():
    assert [folder for folder, count in Counter(file.parent for file in SOURCES).items() if count > 14] == []


def test_no_function_body_has_more_than_70_lines():
    def is_long(node):
        if not isinstance(node, ast.FunctionDef):
            return False
        first = node.body[1] if ast.get_docstring(node) and len(node.body) > 1 else node.body[0]
        return node.end_lineno - first.lineno >= 70

    assert where(is_long) == []


def test_at_most_ten_functions_have_a_complexity_above_15():
    blocks = [block for text in SOURCES.values() for block in cc_visit(text) if block.letter != "C"]
    blocks += [inner for block in blocks for inner in block.closures]
    intricate = [f"{block.name}: {block.complexity}" for block in blocks if block.complexity > 15]
    assert len(intricate) <= 10, intricate


def test_conditional_expressions_are_never_nested():
    def holds_another(node):
        return isinstance(node, ast.IfExp) and sum(isinstance(part, ast.IfExp) for part in ast.walk(node)) > 1

    assert where(holds_another) == []


def test_nothing_is_called_own():
    assert where(lambda node: "own" in (getattr(node, "id", None), getattr(node, "arg", None))) == []


def test_the_kind_of_a_plant_or_result_is_seldom_asked():
    flag = re.compile(r"is_star|same_as_model|about_model|by_flows|gain_kind")
    texts = [*SOURCES.values(), (ROOT / "lpagv/output/report/report.html").read_text(encoding="utf-8")]
    assert sum(bool(flag.search(line)) for text in texts for line in text.splitlines()) <= 50


def test_the_modules_of_the_plant_import_one_another_in_no_circle():
    """Imports inside functions, and those for type checking alone, count too."""
    imports = {}
    for file in (ROOT / "lpagv" / "plant").rglob("*.py"):
        sources = imports[".".join(file.relative_to(ROOT).with_suffix("").parts)] = set()
        for node in nodes_of(file):
            if isinstance(node, ast.ImportFrom):
                sources.update([node.module], (f"{node.module}.{name.name}" for name in node.names))
    order = list(graphlib.TopologicalSorter(imports).static_order())  # which raises at a circle
    assert order.index("lpagv.plant.network") < order.index("lpagv.plant.scenario")


def test_ruff_asks_for_docstrings_wherever_the_public_api_is_defined():
    ignores = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["ruff"]["lint"]["per-file-ignores"]
    (pattern,) = [pattern for pattern in ignores if pattern.startswith("!")]
    public = {
        getattr(lpagv, name).__module__.removeprefix("lpagv.").replace(".", "/") for name in lpagv.__all__
    }
    assert set(re.search("{(.*)}", pattern)[1].split(",")) == public
