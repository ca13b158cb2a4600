"""The policy that the user brings: a rule by name, a function, a `Policy`, or the file of one."""

import os
from copy import copy
from dataclasses import dataclass, field

from lpagv.errors import InputError, shown, suggest
from lpagv.files import PathLike, check_inside
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.policies.on_board import FlowRule
from lpagv.policies.policy import Policy
from lpagv.policies.rules import ON_FLOWS, ROUND, rule, rule_names
from lpagv.policies.saved.stored import load_policy
from lpagv.policies.user_rules import Rule, check_has_choices, user_policy

SOLVED_POLICIES = ("optimal", "table", "described")  # these are ours, and need a solve


@dataclass(frozen=True)
class Controller:
    name: str
    source: str | Policy | Rule = field(hash=False)  # text is the name of a built-in rule
    guarded: bool = False  # it holds back a load that would lock the plant
    parks: bool = False  # it sends idle AGVs to park, although the plant does not ask for that

    @classmethod
    def of_rule(cls, name: str) -> "Controller":
        return cls(name, name)

    @classmethod
    def given(cls, scenario: Scenario, policy: PathLike | Policy | Rule) -> "Controller | None":
        """None for one of `SOLVED_POLICIES`, unless the plant has a round, which needs no solve."""
        if isinstance(policy, Policy):
            return cls("given", policy)
        is_a_rule = callable(policy) or (isinstance(policy, str) and policy in ON_FLOWS)
        if is_a_rule:
            check_has_choices(scenario)
        if callable(policy):
            return cls(getattr(policy, "__name__", "own rule"), policy)
        if not isinstance(policy, str | os.PathLike):
            raise InputError(
                f"a {type(policy).__name__} is no policy. Pass its .policy, a name, a file or a function."
            )
        name = os.fspath(policy)
        if name in rule_names(scenario):
            return cls.of_rule(name)
        if name in SOLVED_POLICIES:
            return cls.of_rule(ROUND) if scenario.round else None
        if name != os.path.basename(name):
            check_inside(name)
        if not os.path.exists(name):
            if name in ON_FLOWS:
                raise InputError(
                    f"the rule {name} needs flows, and this plant is a star. Take another --policy."
                )
            if name == ROUND:
                raise InputError(
                    '--policy round needs a round. Add one, as in --round "Store,Line 1,Line 2".'
                )
            if name.casefold() == "fcfs":
                raise InputError(f"--policy {shown(name)} is called fifo here. Write that.")
            known = (*SOLVED_POLICIES, *rule_names(scenario))
            raise InputError(f"--policy {shown(name)} is no policy and no file. {suggest(name, known)}")
        return cls(name, load_policy(name))

    @property
    def is_fifo(self) -> bool:
        if isinstance(self.source, FlowRule):
            return self.source.name == "fifo"
        return self.source == "fifo"

    @property
    def only_fleet(self) -> int | None:
        """The number of AGVs, where it is a table that has orders for no other."""
        if isinstance(self.source, Policy) and self.source.for_fleet(self.source.shape) is None:
            return self.source.shape.agvs
        return None

    def check_plant(self, scenario: Scenario, *, any_fleet: bool = False) -> None:
        """Refuse a policy that was made for another plant."""
        if self.only_fleet and scenario.network.has_parking:
            raise InputError(
                f"{self.name} is a table, and has its own orders for idle AGVs. Drop idle, or take a rule."
            )
        if self.only_fleet and scenario.network.has_priorities:
            raise InputError(f"{self.name} is a table, and knows no priorities. Drop those, or take a rule.")
        if self.only_fleet and scenario.network.has_zones:
            raise InputError(
                f"{self.name} is a table, and has no orders for AGVs that wait for a zone or a dock. "
                "Solve this plant with --out, or take a rule."
            )
        if isinstance(self.source, Policy):
            if any_fleet:
                scenario = scenario.with_agvs(self.source.shape.agvs)
            self.source.check_plant(scenario, "the policy" if self.name == "given" else self.name)

    def policy_for(self, scenario: Scenario) -> Policy:
        if isinstance(self.source, str):
            return rule(scenario, self.source, guarded=self.guarded)
        if isinstance(self.source, Policy):
            policy = copy(self.source.for_fleet(PlantShape.of(scenario).observable) or self.source)
        else:
            policy = user_policy(scenario, self.source)
        policy.guarded |= self.guarded
        return policy
