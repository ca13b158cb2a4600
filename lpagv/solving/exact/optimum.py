"""An exact solver's answer, read in the plant's terms."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.deadline import within
from lpagv.errors import InputError, SolverError
from lpagv.model.measures import Measures
from lpagv.model.plant_model import Model
from lpagv.model.shape import Order
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.policies.table import ActionTable, TablePolicy
from lpagv.smdp.certificate import Answer, CrossCheck, Occupancy
from lpagv.smdp.process import Process
from lpagv.smdp.targets.rows import earned
from lpagv.solving.bound import Bound, Slopes, slopes_of_clocks
from lpagv.solving.exact.dispatch_table import DispatchTable, derive
from lpagv.solving.exact.methods import occupancy_of
from lpagv.solving.results import Evaluation, Kind

_AGREEMENT = 1e-6  # of the rewards' scale, between the gain and what the time shares earn
_DIRECT_TIE, _ENGINE_TIE = 1e-9, 1e-7  # of the largest bias
LEAST_PRICE = 1e-9  # of a target that binds
_RARE = 1e-5  # of all decisions


class FrequentDecision(NamedTuple):
    state: list[int]
    share: float  # of all choices
    odds: dict[Order, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimum(Bound):
    """With the status "bounded", it is the best policy so far."""

    model: Model
    process: Process  # with the priced rewards, where there are targets
    answer: Answer
    evaluation: Evaluation
    targets_met: bool

    @classmethod
    def of(
        cls, scenario: Scenario, targets: Targets, model: Model, method: str, process: Process, answer: Answer
    ) -> "Optimum":
        low, high = answer.bounds
        met, optimal = low > -np.inf, answer.bounds.closed(model.process.reward_scale)
        is_unevaluated = model.for_engine and not optimal and not targets  # the engine stopped before that
        return cls(
            scenario=scenario,
            targets=targets,
            prices=answer.prices,
            low=min(low, answer.gain) if met else None,
            high=max(high, answer.gain) if met else high,
            method=method,
            status="optimal" if optimal else "bounded",
            can_deadlock=model.safe.can_deadlock,
            model=model,
            process=process,
            answer=answer,
            evaluation=Evaluation(answer.gain, Kind.LOWER_BOUND if is_unevaluated else Kind.EXACT),
            targets_met=met,
        )

    @property
    def level(self) -> float:
        return self.answer.gain

    def time_shares(self, deadline: float = np.inf) -> Occupancy:
        occupancy = self.answer.occupancy or occupancy_of(self.process, self.answer.policy, deadline)
        if self.model.for_engine and self.answer.occupancy is None and self.status == "optimal":
            found = earned(self.process, occupancy)
            if not abs(found - self.level) <= _AGREEMENT * self.process.reward_scale:
                raise SolverError(
                    f"The time shares earn {found:.9g}, not {self.level:.9g}. Try another --method."
                )
        return occupancy

    @cached_property
    def occupancy(self) -> Occupancy:
        return self.time_shares()

    def cross_check(self, deadline: float) -> CrossCheck:
        from lpagv.smdp.direct.cross_check import Disagreement, cross_check

        progress.report("Cross-checking")
        try:
            check = partial(cross_check, self.process, self.answer, deadline)
            return within(deadline, self.process.states, "The cross-check", check)
        except Disagreement as found:
            message = (
                f"The cross-check failed: {self.method} gives a gain of {self.level:.12g}, and reference "
                f"policy iteration {found.reference_gain:.12g}."
            )
            if found.state is not None:
                state = self.written(found.state)
                message += f" In state {state} they take actions {found.actions[0]} and {found.actions[1]}."
            raise SolverError(f"{message}\nTry another --method, and please report this plant.") from found

    def written(self, state: int) -> str:
        """As `decide --state` takes it."""
        return ",".join(map(str, self.model.space.flat(np.array([state]))[0]))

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
        """For a plant with phases. Without them, the policy is its own table."""
        policy, occupancy = derive(self.model, self.answer, self.occupancy.visits, self.choice_losses())
        gain, measures = earned(self.model.process, occupancy), self.model.measures(occupancy.shares)
        loss = self.level - gain
        if not self.prices.any():  # only by missing a target could the table earn more
            loss = max(loss, 0.0)
        return DispatchTable(policy, gain, loss, measures.missed(self.scenario), measures)

    def evaluate(self, name: str, policy: Policy) -> tuple[Evaluation, Measures]:
        """Another policy, exactly."""
        if (odds := policy.choice_odds(self.model.space, self.process)) is None:
            raise InputError(f"the policy {name} cannot be evaluated in the model. Simulate it.")
        occupancy = occupancy_of(self.model.process, odds)
        gain = earned(self.model.process, occupancy)
        return Evaluation(gain, Kind.EXACT), self.model.measures(occupancy.shares)

    def slopes(self) -> Slopes:
        shares, bonus = self.occupancy.shares, self.targets.bonus(self.prices)
        values = self.model.clock_values(shares, self.answer.bias, self.after_decision[0], bonus)
        return slopes_of_clocks(self.scenario, values, self.measures, self.targets.output_prices(self.prices))

    def may_have_kinks(self) -> bool:
        """Whether visited states have more best actions than the binding targets account for."""
        visits = self.occupancy.visits
        is_best = self.choice_losses() <= _ENGINE_TIE * np.abs(self.answer.bias).max()
        tied = self.process.state_sums(is_best.astype(float))
        spare = np.sort((visits * np.maximum(tied - 1, 0))[(tied > 1) & (visits > 0)])[::-1]
        binding, rare = np.count_nonzero(self.prices > LEAST_PRICE), _RARE * visits.sum()
        return bool(spare[binding:].sum() > rare or (tied > 2)[visits > rare].any())

    def frequent_decisions(self, count: int) -> list[FrequentDecision]:
        """In the states where a choice is made most often."""
        process = self.process
        visits = self.occupancy.visits * (np.diff(process.choice_start) > 1)
        states = np.flatnonzero(visits)
        if len(states) > count:
            states = states[visits[states] >= np.partition(visits[states], -count)[-count]]
        states = states[np.argsort(-visits[states], kind="stable")[:count]]
        shares = (visits[states] / visits.sum()).tolist()
        flats = self.model.space.flat(states).tolist()
        return list(map(FrequentDecision, flats, shares, map(self._odds, states.tolist())))

    def _odds(self, state: int) -> dict[Order, float]:
        """Without building `policy`, which on a large plant takes a while."""
        choices, orders = range(*self.process.choice_start[state : state + 2]), self.model.space.shape.orders
        actions, odds = self.process.choice_action, self.answer.policy
        return {orders[actions[choice]]: float(odds[choice]) for choice in choices if odds[choice]}
