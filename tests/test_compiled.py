"""Kernels: their arguments, their cache, and what happens where Numba's private names change."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from support import ROOT

import lpagv
from lpagv import progress
from lpagv.compiled import building, cache, kernels, translation
from lpagv.compiled.kernels import Kernel
from lpagv.compiled.sources import digest_of
from lpagv.records import column, packed
from lpagv.simulation.events import builds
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


def fill(shelf, i) -> int:
    if shelf.bins[i].is_full:
        raise IndexError("That bin is full.")
    shelf.bins[i].parts += STEP
    shelf.bins[i].is_full = shelf.bins[i].parts >= shelf.most
    return shelf.bins[i].parts


def weigh(shelf, i, tare):
    if i >= 0:
        fill(shelf, i)
    total = -tare
    for k in range(len(shelf.bins)):
        total += shelf.bins[k].parts * shelf.bins[k].weight + shelf.grid[k, 1]
    return total


def twice(number):
    return STEP * number


def is_positive(number):
    return number > 0


def new_shelf(grid=None):
    bins = packed(Bin, [Bin(1, 0.5, False), Bin(3, 2.0, False)])
    return Shelf(bins, 4, np.arange(6.0).reshape(2, 3) if grid is None else grid)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "lpagv"


@pytest.fixture
def compiled(monkeypatch):
    """The names of the units that are compiled in this process."""
    names, translate = [], translation.translate
    monkeypatch.setattr(
        translation, "translate", lambda unit: names.append(unit.function.__name__) or translate(unit)
    )
    return names


@pytest.mark.parametrize("by_reference", [False, True])
@pytest.mark.parametrize(
    "grid", [None, np.arange(24.0).reshape(4, 6)[::2, ::-2], np.arange(6.0).reshape(3, 2).T]
)
def test_a_kernel_does_what_its_function_does(by_reference, grid):
    kernel, shelf, same = Kernel(weigh, by_reference=by_reference), new_shelf(grid), new_shelf(grid)
    assert [kernel(shelf, i, 0.25) for i in (0, 1, 0)] == [weigh(same, i, 0.25) for i in (0, 1, 0)]
    assert shelf.bins.tolist() == same.bins.tolist()
    with pytest.raises(IndexError, match="That bin is full"):
        kernel(shelf, 1, 0.25)


def test_numbers_keep_their_kind():
    assert [repr(Kernel(twice)(number)) for number in (-3, np.uint32(3), -1.5)] == ["-6", "6", "-3.0"]
    assert Kernel(is_positive)(2) is True


def test_a_bound_call_keeps_its_arrays_and_sees_their_changes():
    call = Kernel(weigh, by_reference=True).bound(new_shelf(), 0, 0.0)
    litter = [np.full(6, np.nan) for _ in range(100)]  # which would take the place of arrays that were freed
    assert (call(), call(), len(litter)) == (12.5, 13.5, 100)


def test_a_function_that_is_left_out_raises_only_if_it_is_called():
    kernel = Kernel(weigh, by_reference=True, left_out=[fill])
    assert kernel(new_shelf(), -1, 0.0) == 11.5
    with pytest.raises(RuntimeError, match="`fill` was called, but was left out"):
        kernel(new_shelf(), 0, 0.0)


@pytest.mark.parametrize("cores, here", [(2, ["weigh"]), (1, ["weigh", "fill"])])
def test_a_function_apart_is_compiled_by_a_second_process(monkeypatch, compiled, cores, here):
    monkeypatch.setattr(building, "CORES", cores)
    kernel, shelf = Kernel(weigh, by_reference=True, apart=fill), new_shelf()
    assert (kernel(shelf, 1, 0.0), compiled) == (15.5, here)
    with pytest.raises(IndexError, match="That bin is full"):
        kernel(shelf, 1, 0.0)


def test_without_a_second_process_all_is_compiled_here(monkeypatch, compiled):
    monkeypatch.setattr(building, "CORES", 2)
    monkeypatch.setattr("sys.executable", "no such program")
    assert Kernel(weigh, by_reference=True, apart=fill)(new_shelf(), 1, 0.0) == 15.5
    assert compiled == ["weigh", "fill"]


@pytest.mark.parametrize("damage", [lambda code: code[:50], lambda code: code[:-1] + b"?", lambda code: b""])
def test_a_damaged_cache_is_compiled_afresh(folder, compiled, damage):
    assert [Kernel(twice)(2), Kernel(twice)(2), len(compiled)] == [4, 4, 1]
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [Kernel(twice)(2), Kernel(twice)(2), len(compiled)] == [4, 4, 2]


def test_an_install_that_cannot_be_written_uses_the_cache_of_the_user(tmp_path, monkeypatch, compiled):
    Kernel(twice)(2.0)  # which reads the install before it moves
    (tmp_path / "install").write_text("a file, in which not even root can make a folder")
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(cache, "_HERE", tmp_path / "install")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "home" / name)
    assert [Kernel(twice)(2), Kernel(twice)(2), len(compiled)] == [4, 4, 2]
    assert len(list((tmp_path / "home" / "lpagv").iterdir())) == 1


def test_kernels_run_where_no_cache_can_be_written(folder):
    folder.write_text("in the way")
    assert Kernel(twice)(2) == 4


def test_the_cache_misses_no_change_in_a_constant_or_a_called_function(monkeypatch):
    digests = [digest_of.__wrapped__(advance)]
    monkeypatch.setattr(totals, "BINS", 399)  # which it has from another module
    digests.append(digest_of.__wrapped__(advance))
    monkeypatch.setattr(totals.book_flow, "__code__", totals.book_fleet.__code__)
    digests.append(digest_of.__wrapped__(advance))
    assert len(set(digests)) == 3


def test_compiling_shows_its_progress():
    said = []
    with progress.listening(lambda text, *_: said.append(text)):
        Kernel(lambda number: number + 1)(1)
    assert said and all(text.startswith("Compiling") for text in said)


def test_indices_are_checked_on_request(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    kernel, shelf = Kernel(lambda bins, i: bins[i].parts), new_shelf()
    assert kernel(shelf.bins, 1) == column(shelf.bins, "parts")[1]
    for outside in (-1, 2):
        with pytest.raises(IndexError):
            kernel(shelf.bins, outside)


def test_a_change_in_numba_costs_speed_and_not_the_run(monkeypatch):
    monkeypatch.setattr(translation, "compiler", None)
    shelf = new_shelf()
    with pytest.warns(lpagv.LpagvWarning, match="cannot compile its quick way"):
        assert Kernel(lambda shelf: weigh(shelf, 0, 0.0), by_reference=True)(shelf) == 12.5


@pytest.mark.slow
def test_the_simulator_gives_the_same_figures_in_the_ordinary_way(monkeypatch):
    plant = lpagv.load(ROOT / "tests" / "cases" / "five-stations.toml")
    monkeypatch.undo()  # so that the quick way has its usual cache
    quick = lpagv.simulate(plant, "nearest", horizon=2000).to_dict()
    monkeypatch.setattr(kernels, "object_files", None)
    monkeypatch.setattr(builds._FOR_CHARTS, "_code", {})
    with pytest.warns(lpagv.LpagvWarning, match="cannot compile its quick way"):
        assert lpagv.simulate(plant, "nearest", horizon=2000).to_dict() == quick
