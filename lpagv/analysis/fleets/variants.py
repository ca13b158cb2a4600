"""The variants of a plant that a search looks at. Each is solved once, and simulated only for its gain."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import ceil, inf

from lpagv import progress
from lpagv.analysis.fleets.rows import FleetRow
from lpagv.analysis.fleets.saturation import Saturation
from lpagv.analysis.fleets.verdicts import Needs
from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import Station
from lpagv.policies.controller import Controller
from lpagv.solving.any_fleet import bound_with_any_fleet, least_driving, least_fleet
from lpagv.solving.described import Described
from lpagv.solving.flows.flow_lp import FlowOptimum
from lpagv.solving.infeasible import InfeasibleError
from lpagv.solving.results import Source
from lpagv.solving.service import Care
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver

_EXACT_STATES = 100_000  # past this, a plant with flows is simulated rather than solved
_ROUNDING = 1e-9  # of an AGV


def rounded_up(agvs: float) -> int:
    """The whole fleet for a workload."""
    return max(ceil(agvs - _ROUNDING), 1)


@dataclass
class Variants:
    solver: Solver
    agv_cost: float = 0.0
    place_cost: float = 0.0
    needs: Needs = field(default_factory=Needs)
    controller: Controller | None = None  # the AGVs run under this, and else under our policy
    precise_up_to: float = inf  # under a controller, a mean wait that is clearly longer may stay rough
    simulated: dict[Scenario, SolvedPlant] = field(default_factory=dict)  # as described
    _rows: dict[Scenario, FleetRow] = field(default_factory=dict)
    _bounds: dict[Scenario, SolvedPlant] = field(default_factory=dict)  # until their policy is tuned
    _workloads: dict[tuple[Station, ...], FlowOptimum | None] = field(default_factory=dict)
    _last: SolvedPlant | None = None  # the next solve starts from it

    def __contains__(self, plant: Scenario) -> bool:
        """Whether it has been tried."""
        return plant in self._rows

    def under(self, controller: Controller | None, precise_up_to: float) -> "Variants":
        """The same question for another controller, with nothing tried yet."""
        return Variants(
            self.solver,
            needs=self.needs,
            controller=controller,
            precise_up_to=precise_up_to,
            _workloads=self._workloads,
        )

    def record(self, solved: SolvedPlant) -> None:
        plant = solved.scenario
        row = FleetRow(
            agvs=plant.agvs, status=solved.status, method=solved.method, upper_bound=solved.bound.high
        )
        if solved.evaluation:
            row = replace(
                row,
                evaluation=solved.evaluation,
                net_gain=solved.gain - self.cost(plant),
                targets_met=solved.targets_met,
                enough=solved.targets_met,
            )
        if solved.evaluation and solved.bound.source is Source.FLOW_LP:
            self.simulated[plant] = solved
            row = self._with_queues(row, solved.describe())
        self._rows[plant], self._last = row, solved

    def _with_queues(self, row: FleetRow, found: Described) -> FleetRow:
        plant = found.scenario
        return replace(
            row,
            mean_wait=found.mean_wait,
            throughput=found.throughput,
            queues=found.queues,
            carried=found.runs.carried if self.needs.has_rates else None,
            enough=not self.needs.shortfall(found) and plant.agvs >= self.least_under_controller(plant),
        )

    def _solver_for(self, plant: Scenario) -> Solver:
        shape = PlantShape.of(plant)
        if self.solver.method == "auto" and not shape.is_plain_star and count_states(shape) > _EXACT_STATES:
            return replace(self.solver, method=Source.FLOW_LP)
        return self.solver

    def _bounded(self, plant: Scenario) -> SolvedPlant | None:
        """None where it is proven to miss the targets."""
        with suppress(InfeasibleError):
            if self.needs.has_rates or plant.agvs >= self.least_by_workload(plant):
                return self._solver_for(plant).again(plant, self._last)
        return None

    def bounded_row(self, plant: Scenario) -> FleetRow:
        """As `row`, but without a gain where that would need a simulation."""
        if plant in self._rows:
            return self._rows[plant]
        progress.report(f"Trying a fleet of {plant.agvs}")
        if solved := self._bounded(plant):
            self.record(solved)
            if solved.evaluation is None:
                self._bounds[plant] = solved
        else:
            self._rows[plant] = FleetRow(
                agvs=plant.agvs, status="infeasible", targets_met=False, enough=False
            )
        return self._rows[plant]

    def _under_controller(self, bound: SolvedPlant, controller: Controller, deadline: float) -> SolvedPlant:
        """Above an exact saturation the queues do settle, so runs that decide nothing else only measure the wait."""
        saturation = self.saturation(bound.scenario)
        is_above = saturation and saturation.is_exact and bound.scenario.agvs >= saturation.fleet
        if is_above and self.precise_up_to == 0:
            solved = bound.under(controller, deadline, Care(self.precise_up_to, is_proven_to_settle=True))
            if solved.describe().runs.settled:
                return solved
        return bound.under(controller, deadline, Care(self.precise_up_to))

    def _simulated(self, bound: SolvedPlant, *, thorough: bool) -> SolvedPlant:
        """Each has a time limit of its own."""
        bound, deadline = replace(bound, measured=True), self.solver.deadline()
        if self.controller:
            return self._under_controller(bound, self.controller, deadline)
        return bound.with_policy(deadline, thorough=thorough, service=self.needs.service)

    def row(self, plant: Scenario, *, thorough: bool = True) -> FleetRow:
        """Without `thorough`, a simulated policy is not tuned. Tuning never takes a fleet's "enough" away."""
        before, earlier = self.bounded_row(plant), self.simulated.get(plant)
        nothing_to_tune = earlier and not earlier.describe().found.tuning_left
        if nothing_to_tune or plant not in self._bounds or (before.evaluation and not thorough):
            return before
        bound = self._bounds[plant]
        if thorough:
            del self._bounds[plant]
        self.record(self._simulated(bound, thorough=thorough))
        if earlier and before.enough and not self._rows[plant].enough:
            self._rows[plant], self.simulated[plant] = before, earlier
        return self._rows[plant]

    def least_by_workload(self, plant: Scenario) -> int:
        """No policy at all does with fewer."""
        if not (flows := self.least_driving(plant)):
            return 1
        least = least_fleet(plant.network, -flows.value)
        if self.needs.max_utilisation:
            return max(least, rounded_up(-flows.value / self.needs.max_utilisation))
        return least

    def saturation(self, plant: Scenario) -> Saturation | None:
        """Where the AGVs run under fifo, with one load a trip."""
        is_fifo = self.controller and self.controller.is_fifo
        if is_fifo and not plant.network.has_tours and (flows := self.least_driving(plant)):
            return Saturation.of(plant.network, flows.loads)
        return None

    def least_under_controller(self, plant: Scenario) -> int:
        """With fewer, fifo may run well for months, and then never clear a backlog. Simulation could miss that."""
        least, saturation = self.least_by_workload(plant), self.saturation(plant)
        if saturation and saturation.is_exact:
            return max(least, saturation.fleet)
        return least

    def least_driving(self, plant: Scenario) -> FlowOptimum | None:
        """Its value is minus the workload."""
        if plant.stations not in self._workloads:
            self._workloads[plant.stations] = least_driving(plant, self.solver.total)
        return self._workloads[plant.stations]

    def cost(self, plant: Scenario) -> float:
        places = sum(station.buffer for station in plant.network.stations)
        return self.agv_cost * plant.agvs + self.place_cost * places

    def net(self, plant: Scenario, *, thorough: bool = True) -> float:
        """The net gain, and minus infinity for a variant that is not enough."""
        row = self.row(plant, thorough=thorough)
        if row.enough and row.net_gain is not None:
            return float(row.net_gain)
        return -inf

    def hope(self, plant: Scenario) -> float:
        """An upper bound on the net gain."""
        bound = self.bounded_row(plant).upper_bound
        if bound is None:
            return -inf
        return float(bound) - self.cost(plant)

    def ceiling(self, plant: Scenario) -> float:
        """What no fleet can beat. Raises `InfeasibleError` where no fleet is enough."""
        return bound_with_any_fleet(plant, self.solver.total, may_use_model=self.solver.may_use_model)
