"""What `size` is asked: its options, checked and in the plant's units."""

from dataclasses import dataclass, replace
from math import ceil

from lpagv.analysis.fleets.asked import Amount, Asked
from lpagv.errors import InputError, warn, warn_no_effect
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant import fields, units
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.policies.controller import Controller
from lpagv.policies.rules import ROUND
from lpagv.solving.any_fleet import least_fleet
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.plan import for_the_model
from lpagv.solving.solver import Solver
from lpagv.solving.standard import Service

USUAL_MARGIN = 0.1
_MOST_MARGIN = 1  # a bare 10 is far more likely 10% than 1,000%
_ROUNDING = 1e-9  # of an AGV


def rounded_up(agvs: float) -> int:
    """The whole fleet for a workload."""
    return max(ceil(agvs - _ROUNDING), 1)


def workload_rounded_up(scenario: Scenario) -> int | None:
    """The fleet that stands in where a file gives none. None where the plant has no workload."""
    flows = FlowLp(scenario).workload_if_any()
    return min(rounded_up(-flows.value), fields.MAX_AGVS) if flows else None


def _with_options(scenario: Scenario, availability: float | None, due: Amount) -> Scenario:
    """The plant with those of the two that were given, in place of its own."""
    if availability is not None:
        if fields.number("--availability", availability, positive=True) > 1:
            raise InputError(
                f"--availability is a share of time, such as 0.85, so it cannot be {availability:g}."
            )
        scenario = replace(scenario, availability=availability)
    if due is not None:
        time = units.time_option(scenario.time_unit, "--due", due)
        scenario = replace(scenario, due=fields.number("--due", time, positive=True))
    return scenario


def _rate(scenario: Scenario, option: str, value: Amount) -> float:
    """0 where it was not given."""
    if isinstance(value, str):
        value = units.number_or_text(value)
    if isinstance(value, str):
        value = units.rate_in(scenario.time_unit, option, value)
    return 0.0 if value is None else fields.number(option, value, least=0)


def _share(option: str, value: Amount) -> float | None:
    if value is None:
        return None
    return fields.fraction(option, units.share_option(option, value), positive=True)


def _service(scenario: Scenario, max_wait: Amount, on_time: Amount) -> Service:
    if on_time is not None and not scenario.network.has_dues:
        raise InputError('--on-time needs a time by which loads are due. Add one, such as --due "15 min".')
    service = Service(on_time=_share("--on-time", on_time) or Service.usual(scenario).on_time)
    if max_wait is None:
        return service
    wait = units.time_option(scenario.time_unit, "--max-wait", max_wait)
    if not scenario.network.has_waits:
        warn_no_effect("no load of this plant waits for an AGV", max_wait=wait)
        return service
    return replace(service, max_wait=fields.number("--max-wait", wait, positive=True))


def _margin(scenario: Scenario, value: Amount) -> float:
    if value is None:
        return USUAL_MARGIN
    margin = fields.number("--margin", units.share_option("--margin", value), least=0)
    if margin > _MOST_MARGIN and "%" not in str(value):
        raise InputError(f"--margin is a share of the demand. Write {margin:g}% or {margin / 100:g}.")
    if not scenario.network.has_rates:
        warn_no_effect("no loads come at a given rate", margin=margin)
    return margin


@dataclass(frozen=True, eq=False, kw_only=True)
class Question:
    scenario: Scenario
    total: float | None  # a target for all stations together
    service: Service
    max_utilisation: float | None  # the workload over the AGVs
    margin: float
    agv_cost: float
    place_cost: float
    controller: Controller | None  # None for our policy, or where none was given
    is_policy_given: bool
    guarded: bool  # careless orders can lock the plant, so every rule runs with our guard

    @classmethod
    def of(cls, scenario: Scenario, asked: Asked) -> "Question":
        check_scenario(scenario)
        if scenario.as_read.before_buying and not scenario.states_handling:
            raise scenario.as_read.before_buying
        scenario, asked = _with_options(scenario, asked.availability, asked.due), asked.or_as_in(scenario)
        policy, controller = asked.policy, None
        guarded = bool(routing_cycle(PlantShape.of(scenario)))
        if scenario.round and policy is None:
            policy = ROUND
        if policy is not None and (controller := Controller.given(scenario, policy)):
            scenario = for_the_model(scenario) if controller.only_fleet else scenario
            controller.check_plant(scenario, any_fleet=True)
        question = cls(
            scenario=scenario,
            total=_rate(scenario, "--throughput", asked.throughput) or None,
            service=_service(scenario, asked.max_wait, asked.on_time),
            max_utilisation=_share("--max-utilisation", asked.max_utilisation),
            margin=_margin(scenario, asked.margin),
            agv_cost=_rate(scenario, "--agv-cost", asked.agv_cost),
            place_cost=_rate(scenario, "--place-cost", asked.place_cost),
            controller=controller and replace(controller, guarded=guarded),
            is_policy_given=policy is not None,
            guarded=guarded,
        )
        if question.has_demand:
            return question
        warn_no_effect(
            "with no rate or target, the plant has no workload", max_utilisation=question.max_utilisation
        )
        return replace(question, max_utilisation=None)

    @property
    def has_demand(self) -> bool:
        """Whether there are rates or targets to size a fleet for."""
        return self.scenario.network.has_rates or bool(Targets.of(self.scenario, self.total))

    @property
    def has_costs(self) -> bool:
        return bool(self.agv_cost or self.place_cost)

    @property
    def is_simulated(self) -> bool:
        """A model may judge a fleet only where it is the plant, and only outputs are asked for."""
        asks_more = self.scenario.network.has_rates or bool(self.service or self.controller)
        return asks_more or not self.scenario.model_fit.same_as_model

    def solver(self, given: Solver) -> Solver:
        """If one fleet gets the relaxation, all do, so that the figures are alike."""
        if self.is_simulated and given.method not in ("auto", "relaxation"):
            warn(
                f"--method {given.method} has no effect here: this plant is sized by the flow LP and simulation."
            )
        if self.is_simulated or (
            PlantShape.of(self.scenario).is_plain_star and given.plan(self.scenario).name == "relaxation"
        ):
            given = replace(given, method="relaxation")
        return replace(given, total=self.total)

    def uses_model(self, solver: Solver) -> bool:
        """Otherwise only the flow LP and simulation judge a fleet."""
        has_model = solver.method != "relaxation" or PlantShape.of(self.scenario).is_plain_star
        return has_model and not self.is_simulated

    def least(self, workload: float | None) -> int:
        """No policy at all does with fewer AGVs."""
        if workload is None:
            return 1
        by_utilisation = rounded_up(workload / self.max_utilisation) if self.max_utilisation else 1
        return max(least_fleet(self.scenario.network, workload), by_utilisation)

    def cost(self, plant: Scenario) -> float:
        places = sum(station.buffer for station in plant.network.stations)
        return self.agv_cost * plant.agvs + self.place_cost * places
