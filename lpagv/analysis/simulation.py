"""Does a policy hold up in simulation, also with other times and with a real controller?"""

from dataclasses import asdict, dataclass, field, replace
from math import ceil, isclose
from typing import TYPE_CHECKING

import numpy as np

from lpagv.errors import InputError, shown, suggest, warn
from lpagv.files import PathLike
from lpagv.model.rows import Fleet
from lpagv.model.targets import SIMULATED_SLACK, Targets
from lpagv.plant import fields, units
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.policies.controller import Controller
from lpagv.policies.policy import Policy
from lpagv.policies.user_rules import Rule
from lpagv.simulation.causes import QueueFigures, queue_notes
from lpagv.simulation.confidence import interval
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import HORIZON_PER_WARM_UP, TIMES, Design
from lpagv.simulation.runs import Runs
from lpagv.simulation.traffic.locks import Lock
from lpagv.solving import evaluation
from lpagv.solving.outcome import HURRIED_NOTE, Outcome
from lpagv.solving.plan import for_the_model
from lpagv.solving.results import Evaluation, Figures, Kind
from lpagv.solving.solver import Solver
from lpagv.tables import JSON_FORMAT, Json, Result, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

    from lpagv.simulation.trace import Trace


_ROUNDING = 1e-9  # of a day
_BUDGET_WITH_TRAFFIC = 4.0  # times the usual one, which is cut to let a search try many fleets
_MOST_REPLICATIONS = 10_000
_LARGEST_SEED = 2**53  # JSON holds no larger whole number exactly
_OF_THE_DESIGN = ("horizon", "warm_up", "replications", "seed", "times", "controller")
_WHICH_TIMES = {
    "erlang": "These are the model's Erlang times. For the plant as described, use --times described.",
    "described": "These are the times as described. For the model's Erlang times, use --times erlang.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(Result):
    """What `simulate` returns. Every figure here is simulated, except `model_gain`."""

    scenario: Scenario = field(repr=False)
    policy: str
    gain: float
    gain_interval: tuple[float, float] | None  # 95%. A log has none
    gains: tuple[float, ...] = field(repr=False)  # per replication; equal seeds pair them across policies
    model_gain: float | None  # the exact gain under the model's assumptions, where it was computed on the way
    missed_targets: tuple[str, ...]
    fleet: Fleet
    events: int
    mean_wait: float | None  # over all loads that wait for an AGV
    deadlocks: int  # replications that locked
    notes: tuple[str, ...]
    mean_wait_interval: list[float] | None  # 95%
    settled: bool  # the queues have, so that the figures are those of the long run
    falls_behind: bool  # or locks
    cause: Json | None  # of that, or of lost loads
    lead_time: float | None  # the mean, from when a load is ready until it is delivered
    lead_time_95: float | None
    on_time: float | None  # the share of the loads that have a due
    fill: float | None  # the mean share of the capacity that is in use while driving
    laps: float | None  # of a round, per unit time
    # The rest is for the package's own use.
    design: Design = field(repr=False)
    figures: Figures = field(repr=False)
    noted: "Trace | None" = field(repr=False)
    followed: Policy = field(repr=False)
    locks: tuple[Lock, ...] = field(repr=False)

    @property
    def stations(self) -> "DataFrame":
        """Each station's throughput, stock, and the use of its machines."""
        return frame(self.figures.stations)

    @property
    def flows(self) -> "DataFrame":
        """Each flow's loads, and how long they wait."""
        return frame(self.figures.flows)

    @property
    def products(self) -> "DataFrame":
        """Each product's throughput and flow time."""
        return frame(self.figures.products)

    @property
    def periods(self) -> "DataFrame":
        """Each period of the day: its demand, the wait of its loads, and how busy the AGVs are."""
        return frame(self.figures.periods)

    @property
    def priorities(self) -> "DataFrame":
        """The loads of each priority, and how long they wait."""
        return frame(self.figures.priorities)

    @property
    def traffic_factor(self) -> float | None:
        """With traffic or docks: what the same trips would take with no other AGV about, over what they took."""
        return self.figures.traffic.traffic_factor if self.figures.traffic else None

    @property
    def zones(self) -> "DataFrame":
        """The share of the time in which each is held, and the AGV time that is lost waiting for it."""
        return frame(self.figures.traffic.zones if self.figures.traffic else [], ("name", "use", "blocking"))

    @property
    def bays(self) -> "DataFrame":
        """How many AGVs stand beside each place at once, as the 99th percentile over time."""
        return frame(self.figures.traffic.bays if self.figures.traffic else [], ("place", "bays"))

    @property
    def trace(self) -> "DataFrame":
        """Every event of the first replication. It needs `simulate(..., trace=True)`."""
        if self.noted is None:
            raise InputError("This simulation kept no trace. Run it again with trace=True.")
        return self.noted.frame()

    def to_dict(self) -> Json:
        """What `simulate --json` prints."""
        return {
            "format": JSON_FORMAT,
            "policy": self.policy,
            **self.figures.evaluation.to_dict(),
            "model_gain": self.model_gain,
            "targets_met": not self.missed_targets,
            "missed_targets": list(self.missed_targets),
            **{key: getattr(self.design, key) for key in _OF_THE_DESIGN},
            "events": self.events,
            "stations": plain(self.figures.stations),
            "fleet": asdict(self.fleet),
            "mean_wait": self.mean_wait,
            **plain(self.figures.queues),
            "fill": self.fill,
            "laps": self.laps,
            "timetable_kept": self.figures.timetable_kept,
            "flows": plain(self.figures.flows),
            "deadlocks": self.deadlocks,
            "products": plain(self.figures.products),
            **self.figures.extras_to_dict(),
            "notes": list(self.notes),
        }


def _chosen(
    scenario: Scenario, policy: Controller | str, solver: Solver, *, controller: bool
) -> tuple[str, Policy, float | None]:
    """Its name, the policy, and its exact gain where a solve gave that."""
    if isinstance(policy, Controller):
        policy.check_plant(scenario)
        return policy.name, policy.policy_for(scenario), None
    solution = solver.first(scenario)
    if policy == "described" or scenario.network.needs_own_orders:
        found = solver.described(solution).outcome
        return found.name, found.policy, None
    if solution.found.evaluation.kind is not Kind.EXACT:
        return "best found", solution.policy, None
    if policy == "optimal" and controller and solution.policy.shape.has_phases:
        warn("A controller cannot see Erlang phases, so the dispatch table runs in place of the optimum.")
        policy = "table"
    if policy == "table":
        return ("table", solution.dispatch_table.policy, solution.dispatch_table.gain)
    return ("optimal" if solution.status == "optimal" else "best found", solution.policy, solution.gain)


def _horizon(scenario: Scenario, given: float | str | None) -> float:
    if given is None:
        return Design.usual(scenario).horizon
    horizon = fields.number(
        "--horizon", units.time_option(scenario.time_unit, "--horizon", given), positive=True
    )
    if not scenario.day:
        return horizon
    whole_days = ceil(horizon / scenario.day.length - _ROUNDING) * scenario.day.length or scenario.day.length
    if not isclose(whole_days, horizon):
        warn(f"Runs last whole days, so --horizon is raised from {horizon:,.10g} to {whole_days:,.10g}.")
    return whole_days


def _warm_up(scenario: Scenario, given: float | str | None, horizon: float) -> float:
    if given is None:
        return horizon / HORIZON_PER_WARM_UP
    return fields.number("--warm-up", units.time_option(scenario.time_unit, "--warm-up", given), least=0)


def _default_times(scenario: Scenario) -> str:
    return "erlang" if scenario.model_fit.same_times and not scenario.model_fit.unmodelled else "described"


def _clearly_missed(scenario: Scenario, design: Design, runs: Runs) -> tuple[str, ...]:
    """A binding target is met exactly, so half of all estimates fall below it. Only a clear shortfall counts."""
    stations = len(scenario.stations)
    most = np.array([interval(output)[1] for output in runs.outputs.T])
    most_made = np.array([interval(made)[1] for made in runs.made.T])
    hopeful = replace(runs.measures, throughput=most[:stations], moved=most[stations:], made=most_made)
    if design.times == "described":
        return hopeful.missed(scenario, SIMULATED_SLACK)
    return hopeful.missed(scenario)


def _result(outcome: Outcome, runs: Runs, model_gain: float | None, *, is_default_times: bool) -> Simulation:
    """`runs` are the outcome's: with their waits if the user chose their length, even where they did not settle."""
    scenario, design = outcome.scenario, outcome.design
    notes = [HURRIED_NOTE] * outcome.hurried + queue_notes(scenario, runs)
    if runs.trace is not None and not runs.trace.is_whole:
        notes.append(
            f"The trace ends early, after {len(runs.trace):,} events. For a whole run, lower --horizon."
        )
    if is_default_times and not scenario.model_fit.same_times:
        notes.append(_WHICH_TIMES[design.times])
    queues, missed = QueueFigures.of(scenario, runs), _clearly_missed(scenario, design, runs)
    figures = Figures.of(scenario, Evaluation.of_runs(runs), runs.measures, not missed, queues)
    stations = [
        row if scenario.orders else replace(row, throughput_interval=interval(throughputs))
        for row, throughputs in zip(figures.stations, runs.outputs.T, strict=False)
    ]
    return Simulation(
        scenario=scenario,
        policy=outcome.name,
        gain=runs.gain,
        gain_interval=runs.gain_interval,
        gains=tuple(runs.gains.tolist()),
        model_gain=model_gain,
        missed_targets=missed,
        fleet=figures.fleet,
        events=runs.events,
        mean_wait=figures.mean_wait,
        deadlocks=runs.deadlocks,
        notes=tuple(notes),
        **queues.to_dict(),
        fill=runs.measures.fill,
        laps=runs.measures.laps if scenario.round else None,
        design=design,
        figures=replace(figures, stations=stations),
        noted=runs.trace,
        followed=outcome.policy,
        locks=runs.locks,
    )


def simulate(
    scenario: Scenario,
    policy: PathLike | Policy | Rule | None = None,
    *,
    seed: int = 0,
    replications: int = 20,
    horizon: float | str | None = None,
    warm_up: float | str | None = None,
    times: str | None = None,
    controller: bool = False,
    trace: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Simulation:
    """Run a policy in an event-driven simulation.

    Args:
        scenario: The plant.
        policy: "optimal", "table", "described", a rule by name or as a function, a `Policy`, or the file of one.
            By default, the scenario's, or else "optimal".
        seed: Equal seeds give all policies the same random times.
        replications: The number of independent runs.
        horizon: The length of a run, as 480 or "8 h". Without it and `warm_up`, runs last until the queues
            have settled, and stop early where the plant locks or falls behind.
        warm_up: The time before a run, which is not counted.
        times: "described", "erlang" (the model's), "constant" or "lognormal". All but "erlang" imply
            `controller`. By default "described" for a plant of format 2 or later whose times are not its model's.
        controller: Decide only at visible events, for any number of AGVs.
        trace: Keep every event of the first replication, as the result's `trace`.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.

    Returns:
        The simulated gain with its interval, and the figures of stations, flows, products and the fleet.

    Raises:
        InputError: An argument is wrong, or the policy is of another plant.
        InfeasibleError: The policy has to be solved for, and the targets cannot be met.
        LimitError: That solve is past a limit, or the runs would be too long.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> round(lpagv.simulate(cell, "optimal").gain, 1)
        3.9
    """
    check_scenario(scenario)
    if times is not None and times not in TIMES:
        raise InputError(f"--times cannot be {shown(times)}. {suggest(str(times), TIMES)}")
    solver = Solver(method, time_limit, max_memory)
    policy = scenario.policy if policy is None else policy
    given = Controller.given(scenario, "optimal" if policy is None else policy)
    if given:
        scenario = for_the_model(scenario) if given.only_fleet else scenario
    else:
        scenario = solver.as_solved(scenario, by_default=policy in ("optimal", "table"))
    design = Design(
        length := _horizon(scenario, horizon),
        _warm_up(scenario, warm_up, length),
        replications=fields.whole("--replications", replications, least=2, most=_MOST_REPLICATIONS),
        seed=fields.whole("--seed", seed, least=0, most=_LARGEST_SEED),
        times=times or _default_times(scenario),
        controller=controller or scenario.network.times_stops,
        traced=trace,
        cycle=scenario.network.cycle,
    )
    name, followed, model_gain = _chosen(
        scenario, given or str(policy or "optimal"), solver, controller=design.controller
    )
    if times is None and followed.shape.has_phases:
        design = replace(design, times="erlang", controller=controller)
    if horizon is None and is_asked(followed):
        short = design.for_python()
        design = short if warm_up is None else replace(short, warm_up=design.warm_up)
    plant = scenario, Targets.of(scenario), name, followed
    if horizon is None and warm_up is None:
        budget = evaluation.BUDGET * (_BUDGET_WITH_TRAFFIC if scenario.network.floor else 1)
        outcome = evaluation.first_runs(*plant, design, solver.deadline)
        outcome = evaluation.lengthened(outcome, budget=budget, deadline=solver.deadline)
        runs = outcome.runs
    else:
        outcome = evaluation.judged(Outcome.of(*plant, design, solver.deadline))
        runs = outcome.raw_runs
    return _result(outcome, runs, model_gain, is_default_times=times is None)
