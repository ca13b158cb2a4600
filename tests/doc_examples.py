"""Finds the examples of a page of the manual, and compares what they print with what the page shows."""

import re
from typing import NamedTuple

import pytest

SLACK = 0.1  # on a simulated figure, since another processor's rounding acts like another seed
# Each `#` stands for a simulated figure. Every other figure of the manual must be printed digit for digit.
SIMULATED = (
    "a load waits # min",
    "A load waits # min",
    "wait longest: # min",
    "its loads wait # min",
    "only #% of the loads are on time",
    "(95% interval # to #)",
)
_FIGURE = r"(\d+\.\d+)"
_EXAMPLE = re.compile(r"^```(\w+)\n(.*?)^```|`(lpagv [^`]+)`", re.DOTALL | re.MULTILINE)


class Example(NamedTuple):
    kind: str  # of a block, or "inline" for a command within a sentence
    text: str


def examples_of(page):
    """In the order of the page."""
    found = _EXAMPLE.findall(page.read_text(encoding="utf-8"))
    return [Example(kind, block) if kind else Example("inline", command) for kind, block, command in found]


def _apart(line):
    """The line with `#` for its simulated figures, and those figures."""
    figures = []
    for phrase in SIMULATED:
        pattern = _FIGURE.join(map(re.escape, phrase.split("#")))
        figures += [float(figure) for match in re.finditer(pattern, line) for figure in match.groups()]
        line = re.sub(pattern, phrase, line)
    return line, figures


def is_printed(shown, output):
    words, figures = _apart(shown)
    return (words, pytest.approx(figures, rel=SLACK)) in map(_apart, output.splitlines())


def not_printed(shown_lines, output):
    return [line for line in shown_lines if line != "..." and not is_printed(line, output)]
