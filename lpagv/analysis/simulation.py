"""Does a policy hold up in simulation, also with other times and with a real controller?"""

import os
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from lpagv.errors import InputError, shown, suggest, warn
from lpagv.files import PathLike
from lpagv.model.measures import Fleet
from lpagv.model.targets import SIMULATED_SLACK
from lpagv.plant import fields, units
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.policies.policy import Policy
from lpagv.policies.rules import rule, rule_names
from lpagv.policies.saved.stored import load_policy
from lpagv.policies.user_rules import Rule, user_policy
from lpagv.simulation.causes import queue_figures, queue_notes
from lpagv.simulation.confidence import interval
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import TIMES, Design
from lpagv.simulation.runs import Runs
from lpagv.smdp.targets.rows import SHORTFALL
from lpagv.solving.long_run import Runner
from lpagv.solving.solver import Solver
from lpagv.tables import JSON_FORMAT, Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(Result):
    """Every figure here is simulated, except `model_gain`."""

    scenario: Scenario = field(repr=False)
    policy: str
    gain: float
    gain_interval: tuple[float, float]  # 95%
    gains: tuple[float, ...] = field(repr=False)  # per replication; equal seeds pair them across policies
    model_gain: float | None  # the exact gain under the model's assumptions, where it was computed on the way
    missed_targets: tuple[str, ...]
    fleet: Fleet
    events: int
    design: Design = field(repr=False)
    station_rows: list[Json] = field(repr=False)
    mean_wait: float | None = None  # over all loads that wait for an AGV
    deadlocks: int = 0  # replications that locked
    flow_rows: list[Json] = field(default_factory=list, repr=False)
    product_rows: list[Json] = field(default_factory=list, repr=False)
    notes: tuple[str, ...] = ()
    mean_wait_interval: list[float] | None = None  # 95%
    settled: bool = True  # the queues have, so that the figures are those of the long run
    falls_behind: bool = False  # or locks
    cause: Json | None = None  # of that, or of lost loads

    @property
    def stations(self) -> "DataFrame":
        return frame(self.station_rows)

    @property
    def flows(self) -> "DataFrame":
        return frame(self.flow_rows)

    @property
    def products(self) -> "DataFrame":
        return frame(self.product_rows)

    def to_dict(self) -> Json:
        return {
            "format": JSON_FORMAT,
            "policy": self.policy,
            "gain": self.gain,
            "gain_kind": "simulated",
            "gain_interval": list(self.gain_interval),
            "model_gain": self.model_gain,
            "targets_met": not self.missed_targets,
            "missed_targets": list(self.missed_targets),
            "horizon": self.design.horizon,
            "warm_up": self.design.warm_up,
            "replications": self.design.replications,
            "seed": self.design.seed,
            "times": self.design.times,
            "controller": self.design.controller,
            "events": self.events,
            "stations": self.station_rows,
            "fleet": asdict(self.fleet),
            "mean_wait": self.mean_wait,
            "mean_wait_interval": self.mean_wait_interval,
            "settled": self.settled,
            "falls_behind": self.falls_behind,
            "cause": self.cause,
            "flows": self.flow_rows,
            "deadlocks": self.deadlocks,
            "products": self.product_rows,
            "notes": list(self.notes),
        }


def _resolve(
    scenario: Scenario, policy: PathLike | Policy | Rule, solver: Solver, *, controller: bool
) -> tuple[str, Policy, float | None]:
    """The policy's name, the policy, and its exact gain where that is known."""
    if isinstance(policy, Policy):
        policy.check_plant(scenario)
        return "given", policy, None
    if callable(policy):
        return getattr(policy, "__name__", "own rule"), user_policy(scenario, policy), None
    if not isinstance(policy, str | os.PathLike):
        raise InputError(
            f"a {type(policy).__name__} is no policy. Pass its .policy, a name, a file or a function."
        )
    name = os.fspath(policy)
    if name in rule_names(scenario):
        return name, rule(scenario, name), None
    if name not in ("optimal", "table", "described"):
        if not os.path.exists(name):
            known = ("optimal", "table", "described", *rule_names(scenario))
            raise InputError(f"--policy {shown(name)} is no policy and no file. {suggest(name, known)}")
        saved = load_policy(name)
        saved.check_plant(scenario, name)
        return name, saved, None
    solved = solver.first(scenario)
    if name == "described":
        return solver.described(solved).name, solver.described(solved).policy, None
    if solved.gain_kind != "exact":
        return "best found", solved.policy, None
    if name == "optimal" and not (controller and solved.policy.shape.has_phases):
        return name if solved.status == "optimal" else "best found", solved.policy, solved.gain
    if name == "optimal":
        warn("A controller cannot see Erlang phases, so the dispatch table runs in place of the optimum.")
    return "table", solved.dispatch_table.policy, solved.dispatch_table.gain


def _time(scenario: Scenario, option: str, value: float | str | None) -> float | None:
    value = units.number_or_text(value) if isinstance(value, str) else value
    return units.time_in(scenario.time_unit, option, value) if isinstance(value, str) else value


def _times_note(scenario: Scenario, design: Design) -> list[str]:
    """Where the default chose between two kinds of times: which ran, and how to get the others."""
    if scenario.model_fit.same_times:
        return []
    if design.times == "erlang":
        return ["These are the model's Erlang times. For the plant as described, use --times described."]
    return ["These are the times as described. For the model's Erlang times, use --times erlang."]


def _result(
    scenario: Scenario,
    name: str,
    model_gain: float | None,
    design: Design,
    runs: Runs,
    notes: tuple[str, ...],
) -> Simulation:
    measures, stations = runs.measures, len(scenario.stations)
    intervals = [interval(own) for own in runs.outputs.T]
    rows = [
        row | {"throughput_interval": list(own)}
        for row, own in zip(measures.station_rows(scenario), intervals, strict=False)
    ]
    # A binding target is met exactly, so half of all estimates fall below it. Only a clear shortfall counts.
    most, made = np.array(intervals)[:, 1], np.array([interval(own)[1] for own in runs.made.T])
    hopeful = replace(measures, throughput=most[:stations], moved=most[stations:], made=made)
    return Simulation(
        scenario=scenario,
        policy=name,
        gain=runs.gain,
        gain_interval=interval(runs.gains),
        gains=tuple(runs.gains.tolist()),
        model_gain=model_gain,
        missed_targets=hopeful.missed(
            scenario, SIMULATED_SLACK if design.times == "described" else SHORTFALL
        ),
        fleet=measures.fleet(scenario.agvs),
        events=runs.events,
        design=design,
        station_rows=rows,
        mean_wait=measures.mean_wait(scenario),
        deadlocks=runs.deadlocks,
        flow_rows=measures.flow_rows(scenario),
        product_rows=measures.product_rows(scenario),
        notes=notes,
        **queue_figures(scenario, runs),
    )


def simulate(
    scenario: Scenario,
    policy: PathLike | Policy | Rule = "optimal",
    *,
    seed: int = 0,
    replications: int = 20,
    horizon: float | str | None = None,
    warm_up: float | str | None = None,
    times: str | None = None,
    controller: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Simulation:
    """Run a policy in an event-driven simulation.

    Args:
        scenario: The plant.
        policy: "optimal", "table", "described", a rule by name or as a function, a `Policy`, or the file of one.
        seed: Equal seeds give all policies the same random times.
        replications: The number of independent runs.
        horizon, warm_up: The length of a run, and the time before it, as 480 or "8 h". Without either, runs
            last until the queues have settled, and stop early where the plant locks or falls behind.
        times: "described", "erlang" (the model's), "constant" or "lognormal". All but "erlang" imply
            `controller`. By default "described" for a plant of format 2 or later whose times are not its model's.
        controller: Decide only at visible events, for any number of AGVs.
        method, time_limit, max_memory: As for `solve`.

    Returns:
        The simulated gain with its interval, and the figures of stations, flows, products and the fleet.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> round(lpagv.simulate(cell, "optimal").gain, 1)
        3.9
    """
    check_scenario(scenario)
    if times is not None and times not in TIMES:
        raise InputError(f"--times cannot be {shown(times)}. {suggest(str(times), TIMES)}")
    horizon, warm_up = _time(scenario, "--horizon", horizon), _time(scenario, "--warm-up", warm_up)
    length = (
        Design.usual(scenario).horizon
        if horizon is None
        else fields.number("--horizon", horizon, positive=True)
    )
    differs = (scenario.format > 1 or policy == "described") and not scenario.model_fit.same_times
    design = Design(
        horizon=length,
        warm_up=length / 10 if warm_up is None else fields.number("--warm-up", warm_up, least=0),
        replications=fields.whole("--replications", replications, least=2, most=10_000),
        seed=fields.whole("--seed", seed, least=0, most=2**53),
        times=times or ("described" if differs else "erlang"),
        controller=controller,
    )
    solver = Solver(method, time_limit, max_memory)
    name, chosen, model_gain = _resolve(scenario, policy, solver, controller=design.controller)
    if times is None and chosen.shape.has_phases:
        design = replace(design, times="erlang", controller=controller)
    if horizon is None and is_asked(chosen):
        short = design.for_python()
        design = short if warm_up is None else replace(short, warm_up=design.warm_up)
    runner = Runner(scenario, design)
    if horizon is None and warm_up is None:
        runs, design = runner.long_run(chosen)
    else:
        runs = runner.run(chosen, design)
    notes = queue_notes(scenario, runs)
    if times is None:
        notes += _times_note(scenario, design)
    return _result(scenario, name, model_gain, design, runs, tuple(notes))
