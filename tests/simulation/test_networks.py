"""Plants with flows in the simulator: against the exact model, the flow LP, and the policies' own `decide`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from random_networks import random_network, with_the_models_places
from support import ROOT, reference

import lpagv
from lpagv.policies.on_board import FlowRule
from lpagv.policies.policy import Policy
from lpagv.policies.rules import rule, rule_names, stand_in_names
from lpagv.readers.document import scenario_from
from lpagv.readers.reading import Reading
from lpagv.simulation.confidence import interval
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.solving.flows.flow_lp import FlowLp

pytestmark = pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")


def stored(name, folder="flows"):
    return lpagv.load(ROOT / "tests" / folder / f"{name}.toml")


def seeded(seed, **switches):
    return scenario_from(random_network(seed, **switches), Reading(Path("plant.toml")))


class Asked(Policy):
    """The same policy, but the simulator must ask it in Python."""

    def __init__(self, policy):
        super().__init__(policy.shape)
        self.odds, self.review = policy.odds, policy.review
        self.plans_charging = policy.plans_charging


def assert_same_in_python(plant, policy, horizon=150):
    design, network = Design(horizon, 0, 2, times="described"), plant.network
    if len(network.goals) == 1 and not (network.is_star or isinstance(policy, FlowRule)):
        plant = replace(plant, idle=network.places[network.goals[0]])  # or it would be taken for a rule
    compiled, asked = (replicate(plant, own, design) for own in (policy, Asked(policy)))
    assert compiled.events == asked.events > 0
    assert (compiled.outputs == asked.outputs).all() and (compiled.gains == asked.gains).all()


def assert_covers(plant, horizon):
    plant = with_the_models_places(plant)
    solution = lpagv.solve(plant)
    runs = replicate(plant, solution.policy, Design(horizon, horizon / 10))
    low, high = interval(runs.gains)
    assert abs(runs.gain - solution.gain) < high - low and not runs.deadlocks  # four standard errors
    for name in ("outputs", "stock", "waiting", "blocked", "down", "loaded", "empty"):
        exact = getattr(solution.measures, name)
        assert getattr(runs.measures, name) == pytest.approx(exact, rel=0.05, abs=0.02), name


@pytest.mark.parametrize(
    "name",
    [
        "example-1-as-flows",
        "tending-1-agv",
        "tending-2-agvs",
        "tending-erlang",
        "line",
        "rework",
        "pull",
        "chart",
        "repair-shop",
        "breakdowns",
    ],
)
def test_the_exact_gain_is_covered(name):
    assert_covers(stored(name), 20_000)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.slow
def test_the_exact_gain_of_a_random_plant_is_covered(seed):
    assert_covers(seeded(seed, batteries=False), 20_000)


@pytest.mark.parametrize("seed", range(30))
def test_no_gain_is_above_the_flow_bound(seed):
    plant = seeded(seed)
    bound = FlowLp(plant).bound().value
    for name in rule_names(plant):
        gains = replicate(plant, rule(plant, name), Design(3000, 300, 10, times="described")).gains
        assert interval(gains)[0] <= bound + 1e-3 * abs(bound)  # a constant run counts whole parts


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.slow
def test_decide_gives_the_simulators_order(seed):
    plant = seeded(seed)
    for name in stand_in_names(plant):  # counts do not tell which loads fifo has booked
        assert_same_in_python(plant, rule(plant, name, guarded=seed % 2 == 0))
    assert_same_in_python(plant, lpagv.solve(plant).dispatch_table.policy)


def test_a_star_with_more_than_the_papers():
    plant = reference("erlang").with_station("W1", mtbf=30, mttr=4).with_station("W2", machines=2)
    assert_covers(plant, 10_000)
    plant = plant.with_battery(runtime=20, charge_time=8, chargers=1)
    assert lpagv.simulate(plant, lambda seen: max(seen.room, key=seen.room.get), horizon=50).gain > 0
    for own in ("most-free", "pull"):
        assert_same_in_python(plant, rule(plant, own), 300)


def test_what_each_rule_picks():
    times = {"P": {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5}, **{name: {"P": 1, "M": 1} for name in "ABCDEM"}}
    del times["M"]["M"]
    flows = [{"from": name, "to": "M", "rate": 0.01, "queue": 2 if name == "C" else 9} for name in "ABCD"]
    flows += [{"from": "E", "to": "P", "rate": 0.01}]
    document = {"agvs": 1, "stations": [{"name": "M", "processing_time": 1}], "flows": flows}
    plant = scenario_from(document | {"travel": {"times": times}}, Reading(Path("plant.toml")))
    waiting = {("A", "M"): 1, ("B", "M"): 4, ("C", "M"): 2, ("D", "M"): 1, ("E", "P"): 1}
    seen = {"idle": {"P": 1}, "stock": {"M": 1}, "waiting": waiting, "oldest_wait": {("D", "M"): 2.5}}
    assert [rule(plant, name).decide(**seen).destination for name in rule_names(plant)] == list("ABCDEDD")
    claimed = rule(plant.with_agvs(2), "nearest").decide(**seen, empty={("P", "A"): 1})
    assert (claimed.order, claimed.destination) == ("drive", "B")


def test_a_lock_is_noticed_and_the_guard_prevents_it():
    plant, design = stored("shop-20-cycles"), Design(20_000, 0, 10, times="described")
    assert replicate(plant, rule(plant, "nearest", guarded=True), design).deadlocks == 0
    result = lpagv.simulate(plant, "nearest")
    assert result.to_dict()["deadlocks"] > 0 and f"locked in {result.deadlocks} of 20" in result.notes[0]


@pytest.mark.parametrize(("agvs", "wait"), [(3, 16), (4, 4.4), (5, 2.6)])
def test_five_stations(agvs, wait):
    result = lpagv.simulate(stored("five-stations", "cases").with_agvs(agvs), "nearest").to_dict()
    assert result["times"] == "described" and result["mean_wait"] == pytest.approx(wait, rel=0.03)


def test_the_test_and_repair_shop():
    result = lpagv.simulate(stored("test-and-repair", "cases"), "nearest")
    products = result.products
    assert np.average(products.flow_time, weights=products.throughput) == pytest.approx(353.5, abs=6)
    assert result.fleet.utilisation == pytest.approx(0.156, abs=0.001)
    assert list(result.stations.utilisation) == pytest.approx([0.750, 0.857, 0.776, 0.862, 0.868], abs=0.005)


def test_common_random_numbers_on_flows():
    plant = stored("chart-12")
    one, paired, apart = (
        replicate(plant, rule(plant, name), Design(2000, 200, seed=seed, times="described")).outputs
        for name, seed in [("nearest", 1), ("longest-queue", 1), ("nearest", 2)]
    )
    one, paired = one[:, :1], paired[:, :1]
    assert (one - paired).std() < (one - apart[:, :1]).std()


@pytest.mark.slow
def test_a_rule_of_ones_own_on_flows():
    plant = stored("battery-away")
    nearest = rule(plant, "nearest")

    def mine(seen):
        names = ("stock", "down", "waiting", "idle", "loaded", "empty", "oldest_wait", "delivered", "elapsed")
        own = nearest.decide(**{name: getattr(seen, name) for name in names})
        return None if own.order == "wait" else (own.order, own.origin, own.destination, own.level)

    settings = {"horizon": 600, "replications": 2}
    assert lpagv.simulate(plant, mine, **settings).gains == lpagv.simulate(plant, "nearest", **settings).gains
    assert lpagv.simulate(plant, lambda seen: seen.orders[-1], **settings).events > 0


@pytest.mark.parametrize("answer", [None, "Lathe", ("carry", "Lathe", "Store"), ("fly",), 3, [{}]])
def test_an_impossible_order_is_named(answer):
    with pytest.raises(lpagv.InputError, match="The rule answers"):
        lpagv.simulate(stored("tending-1-agv"), lambda seen: answer)


def test_the_default_times():
    def times(plant, policy="nearest"):
        result = lpagv.simulate(plant, policy, horizon=100)
        return result.design.times

    assert times(reference("erlang")) == times(stored("line")) == "erlang"
    assert times(stored("steady-cell", "cases")) == times(stored("battery"), "optimal") == "described"


def test_a_default_says_which_times_ran_and_how_to_get_the_others():
    plant = stored("steady-cell", "cases")
    (note,) = lpagv.simulate(plant, "nearest").notes
    assert "are the times as described" in note and "--times erlang" in note
    assert lpagv.simulate(plant, "nearest", times="erlang").notes == ()


def test_the_flow_bound_counts_a_stations_reward_on_a_products_route():
    plant = lpagv.Scenario(
        agvs=2,
        stations=[lpagv.Station("Saw", processing_time=1, reward=3)],
        products=[lpagv.Product("Shaft", ["In", "Saw", "In"], rate=0.1)],
        travel=lpagv.Travel(times={"In": {"Saw": 1}, "Saw": {"In": 1}}),
    )
    assert lpagv.check(plant).flow_bound == pytest.approx(0.4)
    assert lpagv.simulate(plant, "nearest").gain == pytest.approx(0.4, rel=0.01)


@pytest.mark.parametrize("output_buffer", [0, 1, None])
def test_the_simulator_and_decide_clip_counts_alike(output_buffer):
    """Far more comes than the AGV can take, so every count leaves the model's range."""
    saw = lpagv.Station(
        "Saw", processing_time=1, machines=2, arrivals=1.5, mtbf=9, mttr=1, output_buffer=output_buffer
    )
    flows = [lpagv.Flow("Saw", "A", share=0.5, reward=3)]
    if output_buffer is not None:  # two flows with 50 places would be too many states
        flows.append(lpagv.Flow("Saw", "B", share=0.5))
    travel = lpagv.Travel(times={"Saw": {"A": 1, "B": 2}, "A": {"Saw": 4}, "B": {"Saw": 4}})
    plant = lpagv.Scenario(agvs=1, stations=[saw], flows=flows, travel=travel)
    assert_same_in_python(plant, lpagv.solve(plant, gain_only=True).policy, 400)
