"""An exact solver's answer, read in the plant's terms."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, SolverError
from lpagv.model.measures import Measures
from lpagv.model.plant_model import Model
from lpagv.model.space import StateSpace
from lpagv.policies.policy import Policy
from lpagv.policies.table import ActionTable, TablePolicy
from lpagv.smdp.certificate import Answer, Occupancy
from lpagv.smdp.process import Process
from lpagv.smdp.targets.rows import earned
from lpagv.solving.exact import duals
from lpagv.solving.exact.dispatch_table import derive
from lpagv.solving.exact.evaluation import evaluate, occupancy_of
from lpagv.solving.plan import DIRECT_STATES
from lpagv.solving.results import Evaluation, Kind
from lpagv.solving.slopes import Slopes
from lpagv.solving.solved import DispatchTable, FrequentDecision, SolvedPlant

_AGREEMENT = 1e-6  # of the rewards' scale, between the gain and what the time shares earn
_DIRECT_TIE, _ENGINE_TIE = 1e-9, 1e-7  # of the largest bias


@dataclass(eq=False, kw_only=True)
class SolvedExactly(SolvedPlant):
    model: Model
    process: Process  # with the priced rewards, where there are targets
    answer: Answer

    def measure(self, deadline: float = np.inf) -> Occupancy:
        occupancy = self.answer.occupancy or occupancy_of(self.process, self.answer.policy, deadline)
        if self.model.for_engine and self.answer.occupancy is None and self.status == "optimal":
            found = earned(self.process, occupancy)
            if not abs(found - self.gain) <= _AGREEMENT * self.process.reward_scale:
                raise SolverError(
                    f"The time shares earn {found:.9g}, not {self.gain:.9g}. Try another --method."
                )
        self.answer = replace(self.answer, occupancy=occupancy)
        return occupancy

    @property
    def occupancy(self) -> Occupancy:
        return self.measure()

    @cached_property
    def measures(self) -> Measures:
        return self.model.measures(self.occupancy.shares)

    @cached_property
    def after_decision(self) -> tuple[Floats, Floats]:
        """Per row: its value, on the scale of the bias, and its mean time."""
        worth = self.process.reward - self.answer.priced_gain
        leaving = np.zeros(len(worth))
        for rows, _, rates, targets in self.model.events():
            np.add.at(worth, rows, rates * self.answer.bias[targets])
            np.add.at(leaving, rows, rates)
        still = leaving == 0  # no decision leads to such a row
        worth[still], leaving[still] = 0.0, 1.0
        return worth / leaving, 1 / leaving

    def choice_losses(self) -> Floats:
        """The reduced costs: what taking each choice once loses."""
        return self.answer.bias[self.process.choice_state] - self.after_decision[0][self.process.choice_row]

    @property
    def tie(self) -> float:
        """A loss up to this is rounding."""
        return (_ENGINE_TIE if self.model.for_engine else _DIRECT_TIE) * float(np.abs(self.answer.bias).max())

    @cached_property
    def policy(self) -> TablePolicy:
        process, used = self.process, np.flatnonzero(self.answer.policy)
        choices = process.choice_state[used], process.choice_action[used], self.answer.policy[used]
        dropped, values = self.model.safe.dropped, self.after_decision[0]
        if dropped.any():  # nor may an order lead to a row from which an event can lead there
            allowed = np.zeros(len(values), dtype=bool)
            allowed[process.choice_row] = True
            values = np.where(allowed & ~dropped, values, -np.inf)
        return TablePolicy(
            ActionTable.from_choices(self.model.space, *choices, values, np.flatnonzero(dropped))
        )

    @cached_property
    def dispatch_table(self) -> DispatchTable:
        if not self.model.space.shape.has_phases:
            return super().dispatch_table
        policy, found = derive(self.model, self.answer, self.occupancy.visits, self.choice_losses())
        loss = self.gain - found.gain
        if not self.prices.any():  # only by missing a target could the table earn more
            loss = max(loss, 0.0)
        return DispatchTable(policy, found.gain, loss, found.measures.missed(self.scenario), found.measures)

    @property
    def evaluates_rules(self) -> bool:
        return self.model.space.shape.is_plain_star

    def evaluate(self, name: str, policy: Policy) -> tuple[Evaluation, Measures]:
        if (odds := policy.choice_odds(self.model.space, self.process)) is None:
            raise InputError(f"the policy {name} cannot be evaluated in the model. Simulate it.")
        found = evaluate(self.model, odds)
        return Evaluation(found.gain, Kind.EXACT), found.measures

    def slopes(self) -> Slopes:
        shares, bonus = self.occupancy.shares, self.targets.bonus(self.prices)
        values = self.model.clock_values(shares, self.answer.bias, self.after_decision[0], bonus)
        return Slopes.from_clocks(
            self.scenario, values, self.measures, self.targets.output_prices(self.prices)
        )

    @property
    def left_out(self) -> list[str]:
        if self.cross_check or self.method == "policy-iteration":
            return []
        return ["The cross-check by policy iteration: the plant is too large for it. The certificate holds."]

    def may_have_kinks(self) -> bool:
        return duals.has_spare_ties(self.process, self.answer, self.occupancy.visits, self.choice_losses())

    def part_worth(self) -> list[float | None]:
        return duals.part_worth(
            self.model.space, self.answer.bias, self.occupancy.shares, self.model.safe.dropped
        )

    def stable_ranges(self) -> list[list[tuple[float, float]]]:
        if self.status != "optimal" or self.states > DIRECT_STATES:
            return []
        return duals.stable_ranges(self.model, self.process, self.answer, self.targets)

    def bias_for(self, space: StateSpace) -> Floats | None:
        return self.answer.bias[duals.nearest_states(space, self.model.space)]

    def frequent_decisions(self, count: int) -> list[FrequentDecision]:
        process = self.process
        visits = self.occupancy.visits * (np.diff(process.choice_start) > 1)
        states = np.flatnonzero(visits)
        if len(states) > count:
            states = states[visits[states] >= np.partition(visits[states], -count)[-count]]
        states = states[np.argsort(-visits[states], kind="stable")[:count]]
        shares = (visits[states] / visits.sum()).tolist()
        return list(map(FrequentDecision, self.model.space.flat(states).tolist(), shares))

    def choice_columns(self, states: Ints, actions: Ints) -> dict[str, list[object]]:
        answer, times, values = self.answer, self.after_decision[1], self.policy.table.values
        assert values is not None
        shares, sources = np.full(len(states), ""), np.full(len(states), self.method)
        if self.measured:
            decisions = self.occupancy.visits[states] * self.policy.table.probability(states, actions)
            shares = decisions * times[self.model.space.after(states, actions)]
        if answer.from_lp is not None:
            sources = np.where(answer.from_lp[states], "lp", "completion")
        columns = {
            "time_share": shares,
            "bias": answer.bias[states],
            "source": sources,
            "wait_value": np.where(values[states] > -np.inf, values[states].astype(object), np.array("")),
        }
        return {name: column.tolist() for name, column in columns.items()}
