"""How much work a plant is, for its fleet and for the solver. Only the flow LP runs."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lpagv import memory
from lpagv.analysis.cycle import CycleRow, least_cycle
from lpagv.model.counting import count_for_json
from lpagv.model.rows import ZoneRow
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.plant.variants import on_empty_aisles
from lpagv.simulation.traffic.locks import unguarded_stretches
from lpagv.smdp.engine import GMRES_BYTES, GMRES_STEPS
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.any_fleet import Peak, least_chargers, peak_of
from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
from lpagv.solving.flows.lap import Lap, lap_of
from lpagv.solving.flows.track import Track, TrackLimit, zone_rows
from lpagv.solving.plan import Method, Settings
from lpagv.tables import JSON_FORMAT, Json, Result, Row, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

_BYTES_PER_NUMBER = 8


@dataclass(frozen=True, kw_only=True)
class Plan(Result, Row):
    """What `check` returns."""

    states: int
    method: str
    memory_bytes: int
    reason: str | None  # why auto chose no exact method
    memory_left_out: tuple[str, ...]  # what is needed only at times
    flow_bound: float | None  # no policy earns more. None where the targets cannot be met
    workload: float | None  # the fewest AGVs, as a real number, that meet all rates and targets, if any do
    proven_least_chargers: int | None  # for those rates and targets
    peak_workload: float | None  # of the busiest period of its day, or the busiest hour of its log
    working_time: float | None  # of its log
    laps: float | None  # per unit time: those of the timetable, or else those that the fullest leg needs
    track_limit: float | None  # the largest multiple of the rates and targets that any fleet could carry
    unguarded: list[
        tuple[str, ...]
    ]  # under openTCS control: the points of each stretch where AGVs can meet head-on
    # The rest is for the package's own use.
    has_demand: bool = field(repr=False, compare=False)
    flow_optimum: FlowOptimum | None = field(repr=False, compare=False)
    peak: Peak | None = field(repr=False, compare=False)
    lap: Lap | None = field(repr=False, compare=False)
    track: TrackLimit | None = field(repr=False, compare=False)
    zone_rows: list[ZoneRow] = field(repr=False, compare=False)
    cycle_rows: list[CycleRow] = field(repr=False, compare=False)

    @property
    def cycle(self) -> "DataFrame":
        """The parts of the AGV time that a mean load takes. They add up to the workload."""
        return frame(self.cycle_rows, ("part", "time", "agvs"))

    @property
    def zones(self) -> "DataFrame":
        """The share of the time in which each is held: for the rates and targets, or else for the flow bound."""
        return frame(self.zone_rows, ("name", "use"))

    def to_dict(self) -> Json:
        """What `check --json` prints, apart from how the files were read."""
        bound_by = list(self.track.zones) if self.track else []
        tables = {"round": plain(self.lap), "bound_by": bound_by, "zones": plain(self.zone_rows)}
        tables["cycle"] = plain(self.cycle_rows)
        return {"format": JSON_FORMAT, **Row.to_dict(self), "states": count_for_json(self.states), **tables}


def _memory_left_out(method: Method) -> list[str]:
    if method.name == "relaxation":
        return ["the first compilation of the simulator, and the backlog of a run that falls behind"]
    left_out = ["the simulator, where a command runs it"]
    if method.name == "iterative":
        basis = min(GMRES_STEPS[1] * method.states * _BYTES_PER_NUMBER, GMRES_BYTES)
        left_out.insert(0, f"up to {memory.in_words(basis)} for GMRES, if the engine stalls")
    return left_out


def check(
    scenario: Scenario,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Plan:
    """How large a plant is and how it would be solved. Raises `LimitError` where it would be refused.

    Args:
        scenario: The plant.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.

    Returns:
        The number of states, the method and its memory.

    Raises:
        InputError: An argument is wrong.
        LimitError: The plant is too large for the method, or for the memory.

    Example:
        >>> plan = lpagv.check(lpagv.load("scenarios/example-1.toml"))
        >>> plan.states, plan.method
        (549, 'lp')
    """
    check_scenario(scenario)
    planned = Settings(method, time_limit, max_memory).plan(on_empty_aisles(scenario))
    lp, best = FlowLp(scenario), None
    with suppress(OutOfReach):
        best = lp.bound()
    flows = lp.workload_if_any()
    track, peak = Track.of(scenario, None, flows), peak_of(scenario, None, flows)
    lap = lap_of(scenario, flows if lp.has_demand else best)
    if scenario.round and not lap:  # the lap then shows by how much the round falls short
        lap = lap_of(scenario, FlowLp(scenario, agvs_alone=True).workload_if_any())
    limit, zones = track.limit if track else None, zone_rows(best.zones) if best else []
    return Plan(
        states=planned.states,
        method=planned.name,
        memory_bytes=planned.memory_bytes,
        reason=planned.reason,
        memory_left_out=tuple(_memory_left_out(planned)),
        flow_bound=best.value if best else None,
        workload=-flows.value if flows else None,
        proven_least_chargers=least_chargers(scenario.network, -flows.value if flows else None),
        cycle_rows=least_cycle(lp, flows) if flows else [],
        peak_workload=peak.workload if peak else None,
        working_time=scenario.working_time,
        laps=lap.laps if lap else None,
        track_limit=limit.factor if limit else None,
        unguarded=unguarded_stretches(scenario.network),
        has_demand=lp.has_demand,
        flow_optimum=best,
        peak=peak,
        lap=lap,
        track=limit,
        zone_rows=track.zones if track else zones,
    )
