"""The page of validation is true today."""

import re

import pytest
import validation

ERROR = re.compile(r"([-+]\d+)%")


def errors_in(line):
    return list(map(int, ERROR.findall(line)))


@pytest.mark.slow
def test_every_row_agrees_with_its_source_and_with_the_page():
    sections = validation.sections()
    checks = {check.row: check for rows in sections.values() for check in rows}
    assert [check for check in checks.values() if not check.agrees(check.ours)] == []
    kept = validation.PAGE.read_text(encoding="utf-8").splitlines()
    for line, kept_line in zip(validation.page(sections).splitlines(), kept, strict=True):
        if line in checks and checks[line].is_simulated:  # another processor may draw other figures
            start, _, ours = kept_line.removesuffix(", simulated |").rpartition("| ")
            assert line.startswith(start) and checks[line].agrees(float(ours))
        elif ERROR.search(line):  # of a calibration, which simulates too
            assert ERROR.sub("", line) == ERROR.sub("", kept_line)
            assert errors_in(line) == pytest.approx(errors_in(kept_line), abs=3)
        else:
            assert line == kept_line, "Run python tests/validation.py"


@pytest.mark.parametrize(("is_simulated", "near", "far"), [(False, 2.00001, 2.0001), (True, 2.05, 2.07)])
def test_a_figure_that_is_off_does_not_agree(is_simulated, near, far):
    check = validation.Check("A figure", "A book", known=2.0, ours=2.0, is_simulated=is_simulated)
    assert check.agrees(near) and not check.agrees(far)
