"""lpagv among other code: forks, threads, imports, and time limits."""

import os
import pickle
import subprocess
import sys
import time
from functools import partial

import pytest
from support import EXPECTED, path, reference

import lpagv
from lpagv import deadline
from lpagv.analysis import derivatives
from lpagv.solving.solver import Solver


def run(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | environment,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


SOLVE = f"""
import lpagv
def gain(_):
    return lpagv.solve(lpagv.load({str(path("bench-99k"))!r}), gain_only=True).gain
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_solving_in_threads_and_after_a_fork():
    code = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(3) as threads:
    print(*threads.map(gain, range(3)))
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(gain, range(2)))
"""
    gains = run(SOLVE + code, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="2")
    assert list(map(float, gains)) == pytest.approx([EXPECTED["bench-99k"]["gain"]] * 5, rel=1e-8)


def test_work_that_never_looks_at_the_clock_is_ended():
    with pytest.raises(lpagv.LimitError, match="Sleeping did not finish in time"):
        deadline.within(time.monotonic() + 0.1, 10**6, "Sleeping", partial(time.sleep, 10**6))


def test_results_and_errors_come_back_from_the_other_process(monkeypatch):
    monkeypatch.setattr(deadline, "_QUICK_STATES", 0)
    solution = lpagv.solve(reference("held"), time_limit=600)
    assert (solution.method, solution.cross_check.agrees) == ("lp", True)
    assert solution.gain == pytest.approx(EXPECTED["held"]["gain"], rel=1e-8)
    with pytest.raises(lpagv.InfeasibleError) as raised:
        lpagv.solve(reference("targets-out-of-reach"), time_limit=600)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.fraction) == (str(raised.value), raised.value.fraction)


def test_the_lp_gives_up_at_its_limit(cli):
    ran = cli("solve", path("bench-29k"), "--method", "lp", "--time-limit", 0.5)
    assert ran.code == 4 and "--time-limit" in ran.err


def test_the_relaxation_ends_on_short_runs_whatever_the_times():
    from lpagv.solving.tuning.indices import tune

    plant = reference("stiff")
    tuned = tune(Solver("relaxation").bound(plant), deadline=0)
    assert tuned.hurried and tuned.runs.events < 250_000


def modules_run_by(*arguments):
    """By the command, in a process of its own. A module whose code is deferred is not among them."""
    code = f"""
import sys, types
from lpagv.cli import run
sys.argv[1:] = {list(map(str, arguments))!r}
try:
    run()
except SystemExit as stop:
    assert not stop.code
print(*(name for name, module in sys.modules.items() if type(module) is types.ModuleType))
"""
    return set(run(code))


def test_help_needs_no_library_but_click():
    modules = modules_run_by("--help")
    assert "click" in modules and not {"numpy", "rich", "lpagv.readers"} & modules


def test_a_small_solve_runs_no_reader_of_tables_and_nothing_that_is_deferred():
    modules = modules_run_by("solve", path("example-1"))
    assert (
        "pulp" in modules and not {"lpagv.readers.tables.cells", "llvmlite", "orloge", "numpy.f2py"} & modules
    )


def test_only_the_page_loads_its_framework():
    of_the_page = {"nicegui", "fastapi", "uvicorn", "ezdxf", "pypdfium2", "lpagv.app"}
    names = run("import sys, lpagv; [getattr(lpagv, name) for name in lpagv.__all__]; print(*sys.modules)")
    assert not of_the_page & {*names, *modules_run_by("size", path("example-1"))}


def test_one_time_limit_is_for_all_the_steps_of_an_analysis(monkeypatch):
    """The clock stands still, until it jumps past the limit after the second step."""
    steps = []
    again = Solver.again
    monkeypatch.setattr(Solver, "again", lambda *given: (again(*given), steps.append(given[1]))[0])
    monkeypatch.setattr(derivatives, "_gradients", lambda *given: given[-1][None])  # which solves too
    monkeypatch.setattr(deadline, "is_past", lambda _: len(steps) >= 2)
    plant = reference("example-1")
    with pytest.warns(lpagv.LpagvWarning, match="Steps: the time limit left 6 of 8 untried"):
        assert len(lpagv.sensitivity(plant, time_limit=1000).steps) == 2


def test_a_comparison_with_no_time_for_any_rule_still_shows_our_policy(monkeypatch):
    monkeypatch.setattr(
        "lpagv.analysis.comparison.each_in_time", lambda _, *rest: deadline.each_in_time(0, *rest)
    )
    with pytest.warns(lpagv.LpagvWarning, match=r"Evaluating rules: the time limit left (\d) of \1 untried"):
        comparison = lpagv.compare(reference("twins"))
    assert comparison.rules.empty and comparison.to_dict()["rules"] == []
    assert "optimum" in [label.get_text() for label in lpagv.plot(comparison).axes[0].get_yticklabels()]
