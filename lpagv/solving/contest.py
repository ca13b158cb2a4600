"""The contest between policies: each runs on the same random numbers, and the leader stays until another beats it."""

from collections.abc import Callable
from typing import NamedTuple

from lpagv.policies.policy import Policy
from lpagv.simulation.design import Design
from lpagv.simulation.runs import Runs

SEARCH_SHARE = 0.6  # of a time limit, for finding the entrants; the rest is for the contest
HURRIED_NOTE = "The time limit cut the simulations short, so these figures are rough."


class Found(NamedTuple):
    """The winner."""

    name: str  # "priced", "index", a rule's, or that of a given policy
    policy: Policy
    runs: Runs
    design: Design
    others: dict[str, Runs]  # entrants under the same design, which need not run again
    hurried: bool = False  # the time limit cut something short
    tuning_left: bool = False  # a thorough search would tune the policy further


class Contest:
    def __init__(
        self, design: Design, run: Callable[[Policy, Design], Runs], beats: Callable[[Runs, Runs], bool]
    ) -> None:
        self.design, self._run, self._beats = design, run, beats
        self._entered: dict[str, Runs] = {}
        self._leader: Found | None = None

    def enter(self, name: str, policy: Policy) -> Runs:
        """Run one more policy. Raises `LimitError` where the time is up, and is then as it was."""
        runs = self._entered[name] = self._run(policy, self.design)
        if self._leader is None or self._beats(runs, self._leader.runs):
            self._leader = Found(name, policy, runs, self.design, self._entered)
        return runs

    @property
    def winner(self) -> Found:
        assert self._leader, "nobody has entered"
        return self._leader
