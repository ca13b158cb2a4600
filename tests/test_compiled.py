"""Kernels: their arguments, and their cache."""

import os
import subprocess
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from support import ROOT

from lpagv.compiled.kernels import Kernel
from lpagv.compiled.sources import digest_of
from lpagv.records import packed
from lpagv.simulation.events.loop import advance
from lpagv.simulation.state import totals

STEP = 2


@dataclass
class Bin:
    parts: int
    weight: float
    is_full: bool


class Shelf(NamedTuple):
    bins: object
    most: int
    grid: object
    to_fill: int
    tare: float


def fill(shelf, i) -> int:
    if shelf.bins[i].is_full:
        raise IndexError("That bin is full.")
    shelf.bins[i].parts += STEP
    shelf.bins[i].is_full = shelf.bins[i].parts >= shelf.most
    return shelf.bins[i].parts


def weigh(shelf):
    if shelf.to_fill >= 0:
        fill(shelf, shelf.to_fill)
    total = -shelf.tare
    for k in range(len(shelf.bins)):
        total += shelf.bins[k].parts * shelf.bins[k].weight + shelf.grid[k, 1]
    return total


def twice(number):
    return STEP * number


def new_shelf(to_fill=0):
    bins = packed(Bin, [Bin(1, 0.5, False), Bin(3, 2.0, False)])
    return Shelf(bins, 4, np.arange(6.0).reshape(2, 3), to_fill, 0.25)


@pytest.mark.parametrize("bind", [Kernel.by_reference, lambda _, shelf: lambda: weigh(shelf)])
def test_a_kernel_does_what_its_function_does(bind):
    shelf = new_shelf()
    call = bind(Kernel(weigh), shelf)
    assert (call(), call()) == (12.25, 13.25)
    assert [(row.parts, row.is_full) for row in shelf.bins] == [(5, True), (3, False)]
    with pytest.raises(IndexError, match="That bin is full"):
        call()


def test_numbers_keep_their_kind():
    assert [repr(Kernel(twice)(number)) for number in (-3, np.uint32(3), -1.5)] == ["-6", "6", "-3.0"]


def test_a_call_by_reference_keeps_its_arrays():
    call = Kernel(weigh).by_reference(new_shelf())
    litter = [np.full(6, np.nan) for _ in range(100)]  # which would take the place of arrays that were freed
    assert (call(), len(litter)) == (12.25, 100)


def test_an_array_with_gaps_is_refused_and_not_misread():
    with pytest.raises(TypeError, match="contiguous"):
        Kernel(weigh).by_reference(new_shelf()._replace(grid=np.ones((3, 2)).T))


def test_a_function_that_is_left_out_raises_only_if_it_is_called():
    kernel = Kernel(weigh, left_out=[fill])
    assert kernel.by_reference(new_shelf(to_fill=-1))() == 11.25
    with pytest.raises(RuntimeError, match="left out"):
        kernel.by_reference(new_shelf())()


def test_the_cache_misses_no_change_in_a_constant_or_a_called_function(monkeypatch):
    digests = [digest_of.__wrapped__(advance)]
    monkeypatch.setattr(totals, "BINS", 399)  # which it has from another module
    digests.append(digest_of.__wrapped__(advance))
    monkeypatch.setattr(totals.book_flow, "__code__", totals.book_fleet.__code__)
    digests.append(digest_of.__wrapped__(advance))
    assert len(set(digests)) == 3


def in_a_new_process(expression, **environment):
    """Its value, and whether it said that it compiles."""
    code = f"""
from lpagv import progress
from test_compiled import *
said = []
with progress.listening(lambda text, *_: said.append(text)):
    print({expression}, any(text.startswith("Compiling") for text in said))
"""
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "tests", env=environment, capture_output=True, text=True
    )


def doubled(cache):
    return in_a_new_process("Kernel(twice)(2)", NUMBA_CACHE_DIR=cache).stdout.split()


def test_a_first_run_says_that_it_compiles_and_so_does_one_with_a_damaged_cache(tmp_path):
    assert doubled(tmp_path) == ["4", "True"]
    (code,), (index,) = tmp_path.rglob("*.nbc"), tmp_path.rglob("*.nbi")
    for file, damage in (
        (code, lambda data: data.replace(b"ELF", b"ELK")[:-1] + b"?"),
        (index, lambda _: b""),
    ):
        file.write_bytes(damage(file.read_bytes()))
        assert doubled(tmp_path) == ["4", "True"]
    assert doubled(tmp_path) == ["4", "False"]


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert Kernel(lambda number: number + 1)(2) == 3


def test_indices_are_checked_on_request():
    ran = in_a_new_process("Kernel(weigh).by_reference(new_shelf(to_fill=2))()", NUMBA_BOUNDSCHECK=1)
    assert "IndexError: There is no item of that number." in ran.stderr
