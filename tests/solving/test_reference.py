"""The paper's results and the reference values."""

import csv

import highspy
import numpy as np
import pytest
from support import EXPECTED, PAPERS_DECISIONS, REFERENCE, ROOT, SMALL, having, path, reference, size

import lpagv
from lpagv.smdp.certificate import worth

METHODS = ["lp", "policy-iteration"]


@pytest.mark.parametrize(("name", "state", "action"), PAPERS_DECISIONS)
def test_decisions_in_the_papers_tables(cli, name, state, action):
    result = cli("decide", ROOT / "scenarios" / f"{name}.toml", "--state", state, "--json").json
    assert (result["action"], result["station"]) == (action, f"W{action}")
    assert result["alternatives"][0]["loss"] == 0 < result["alternatives"][1]["loss"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["example-1", "example-2"])
def test_every_state_of_the_papers_examples(name, method):
    solution = lpagv.solve(reference(name), method=method)
    with (REFERENCE / f"{name}-policy.csv").open() as file:
        rows = [list(map(int, row)) for row in list(csv.reader(file))[1:]]
    assert len(rows) == 543  # the table leaves out six of the 549 states
    assert [solution.decide(row[:-1]).action for row in rows] == [row[-1] for row in rows]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SMALL)
def test_gain_and_optimality_equation(name, method):
    solution = lpagv.solve(reference(name), method=method)
    assert (solution.status, solution.method) == ("optimal", method)
    assert solution.gain == pytest.approx(EXPECTED[name]["gain"], rel=1e-8)
    assert (solution.cross_check is None) == (method == "policy-iteration")
    process, answer = solution.optimum.process, solution.optimum.answer
    values = worth(process, answer.bias)
    assert np.allclose(values[process.best(values)], solution.gain, rtol=1e-8, atol=0)
    assert np.allclose(values[answer.policy > 0], solution.gain, rtol=1e-8, atol=0)
    if "throughput" in EXPECTED[name]:
        assert list(solution.stations.throughput) == pytest.approx(EXPECTED[name]["throughput"], abs=1e-8)


@pytest.mark.parametrize("name", having("states"))
def test_state_count(name):
    assert size(reference(name)) == EXPECTED[name]["states"]


def test_the_lp_covers_only_the_recurrent_states():
    assert lpagv.solve(reference("held")).optimum.answer.from_lp.sum() == 88


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("name", ["example-1", "stiff", "loss", "erlang"])
def test_highs_alone_solves_the_export(cli, tmp_path, name, ending):
    file = tmp_path / f"plant.{ending}"
    assert cli("export", path(name), file).code == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(file))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(EXPECTED[name]["gain"], rel=1e-7)


@pytest.mark.parametrize("file", sorted((ROOT / "scenarios").glob("*.toml")), ids=lambda file: file.stem)
def test_shipped_scenarios_solve(file):
    assert lpagv.solve(lpagv.load(file)).status == "optimal"
