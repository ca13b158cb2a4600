"""A feature that the exact model cannot hold needs one line in `plant/differences`, and no model."""

from dataclasses import replace

import pytest
from support import ROOT

import lpagv
from lpagv.model import plant_model
from lpagv.plant import differences
from lpagv.plant.differences import Difference, StandIn

pytestmark = pytest.mark.usefixtures("brief_runs")
FILES = ["tests/reference/cell-1-agv.toml", "tests/flows/line.toml"]


@pytest.fixture(params=FILES)
def plant(request, monkeypatch):
    """With a feature that has no stand-in, and where building any model fails."""
    feature = Difference("lifts", StandIn.NONE, lambda network: True)
    monkeypatch.setattr(differences, "DIFFERENCES", [*differences.DIFFERENCES, feature])
    monkeypatch.setattr(plant_model, "space_of", pytest.fail)
    return replace(lpagv.load(ROOT / request.param))


def test_it_is_bounded_by_the_flow_lp_and_simulated(plant):
    plan, solution = lpagv.check(plant), lpagv.solve(plant)
    assert plan.method == solution.method == "relaxation" and "lifts" in plan.reason
    assert (solution.status, solution.gain_kind) == ("bounded", "simulated")
    assert solution.gain_interval[0] <= solution.gain_bounds[1] == pytest.approx(plan.flow_bound)


@pytest.mark.parametrize("method", ["lp", "policy-iteration", "iterative"])
def test_the_exact_methods_refuse_it_by_name(plant, method):
    with pytest.raises(lpagv.LpagvError, match="lifts"):
        lpagv.solve(plant, method=method)


def test_its_lp_is_not_exported(plant, tmp_path):
    with pytest.raises(lpagv.LpagvError, match="lifts"):
        lpagv.export(plant, tmp_path / "plant.lp")


@pytest.mark.slow
def test_the_analyses_need_no_model_either(plant, tmp_path):
    assert set(lpagv.compare(plant).rules.gain_kind) == {"simulated"}
    assert lpagv.sensitivity(plant, steps=False).of == "upper bound"
    assert lpagv.size(plant, agv_cost=0.5).gain_kind == "simulated"
    assert "simulation of the plant as described" in lpagv.report(plant, tmp_path / "report.html")[2]


def test_a_users_rule_is_asked_and_not_tabulated(plant):
    times_seen = []

    def watching(seen):
        times_seen.append(seen.elapsed)
        return seen.orders[-1]

    lpagv.simulate(plant, watching, horizon=50, replications=2)
    assert max(times_seen) > 0
