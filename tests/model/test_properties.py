"""What must hold on every plant."""

from dataclasses import replace

import literal_model
import numpy as np
import pytest
from closed_forms import erlang_loss
from hypothesis import given, strategies as st
from support import plants

from lpagv import solve
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-10)


def flat_states(solution):
    space = solution.optimum.model.space
    return list(map(tuple, space.flat(np.arange(space.size)).tolist()))


@given(plants())
def test_lp_equals_policy_iteration(plant):
    by_lp, by_iteration = solve(plant, method="lp"), solve(plant, method="policy-iteration")
    assert by_lp.status == by_iteration.status == "optimal"
    assert by_lp.gain == close(by_iteration.gain)


@given(plants(most_states=300))
def test_against_the_literal_model(plant):
    solution = solve(plant)
    assert solution.gain == close(literal_model.best_gain(plant))
    worths = literal_model.worths(
        plant, dict(zip(flat_states(solution), solution.optimum.answer.bias, strict=True))
    )
    assert len(worths) == solution.states
    for state, values in worths.items():
        decision = solution.decide(state)
        assert {row.action for row in decision.alternatives} == set(values)
        assert [values[decision.action], max(values.values())] == close([solution.gain] * 2)


@given(plants())
def test_flow_balances(plant):
    solution = solve(plant)
    rows = solution.stations
    trips = [station.round_trip for station in plant.stations]
    assert solution.fleet.utilisation * plant.agvs == close(rows.throughput @ trips)
    assert list(rows.utilisation) == close(
        list(rows.throughput * [s.processing_time.mean for s in plant.stations])
    )
    earned = rows.throughput @ [s.reward for s in plant.stations]
    assert solution.gain == close(earned - rows.mean_stock @ [s.holding_cost for s in plant.stations])


@given(*[st.floats(0.1, 10)] * 3)
def test_cycle_of_one_agv_and_one_place(work, out, back):
    station = Station(processing_time=work, delivery_time=out, return_time=back, buffer=1)
    longer = work + back - 1 / (1 / work + 1 / back)
    assert solve(Scenario(agvs=1, stations=[station])).gain == close(1 / (out + longer))


@given(st.integers(1, 4), st.floats(0.2, 3))
def test_erlang_loss_with_agvs_to_spare(buffer, load):
    station = Station(processing_time=1, delivery_time=load, return_time=0.01, buffer=buffer)
    blocked = erlang_loss(buffer, load)
    utilisation = solve(Scenario(agvs=buffer + 5, stations=[station])).stations.utilisation[0]
    assert utilisation == pytest.approx(1 - blocked, rel=1e-6)


@given(plants(most_states=250))
def test_more_never_earns_less_and_order_is_irrelevant(plant):
    gain = solve(plant).gain
    assert solve(plant.with_agvs(plant.agvs + 1)).gain >= gain - 1e-9
    assert solve(plant.with_station("W1", buffer=plant.stations[0].buffer + 1)).gain >= gain - 1e-9
    assert solve(replace(plant, stations=plant.stations[::-1])).gain == close(gain)


@given(plants(most_states=300), st.sampled_from([1e-3, 3600]))
@pytest.mark.slow
def test_the_time_unit_does_not_change_the_policy(plant, factor):
    scaled = plant
    for s in plant.stations:
        work, out, back = (time.mean * factor for time in s.times)
        scaled = scaled.with_station(
            s.name,
            processing_time=work,
            delivery_time=out,
            return_time=back,
            holding_cost=s.holding_cost / factor,
        )
    original, other = solve(plant), solve(scaled)
    assert other.gain * factor == close(original.gain)
    for state in flat_states(original):
        losses = {row.action: row.loss for row in original.decide(state).alternatives}
        assert losses[other.decide(state).action] < 1e-7
