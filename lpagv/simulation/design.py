"""How long a plant is simulated, how often, and with which times."""

from dataclasses import dataclass, replace

from lpagv.errors import warn
from lpagv.plant.scenario import Scenario
from lpagv.simulation.pace import SHARE_WITH_TRAFFIC, Pace, effort, loads_per_time, slowest_part

TIMES = ("described", "erlang", "constant", "lognormal")
MOST_EVENTS = 2_000_000_000  # in all replications together
USUAL_REPLICATIONS = 20
HORIZON_PER_WARM_UP = 10
_FEW_REPLICATIONS = 4
_USUAL_EVENTS = MOST_EVENTS / 200  # the most in one replication, by default
_HURRIED_EVENTS = 50_000  # in one replication
_MEMORIES = 100  # a run should last this many times as long as the plant's slowest part remembers
_BRIEF_LOADS, _BRIEF_MEMORIES, _BRIEF_REPLICATIONS = 4000, 25, 10
_LONG_RUN = 100_000  # events; of such runs, half as many give narrow intervals
# Of the length of a usual and of a brief run, for a rule in Python.
_PYTHON_SHARE, _BRIEF_PYTHON_SHARE = 0.05, 0.25


@dataclass(frozen=True)
class Design:
    """Runs of the same design use common random numbers. Only Erlang times have phases to decide at."""

    horizon: float
    warm_up: float
    replications: int = USUAL_REPLICATIONS
    seed: int = 0
    times: str = "erlang"
    controller: bool = False
    traced: bool = False  # the first replication notes what happens
    # After this time the demand repeats. Each half of a run lasts whole cycles, so that the halves can be compared.
    cycle: float = 0.0
    is_brief: bool = False  # it began as short as runs can be

    def __post_init__(self) -> None:
        object.__setattr__(self, "controller", self.controller or self.times != "erlang")

    @classmethod
    def usual(cls, scenario: Scenario, times: str = "erlang") -> "Design":
        network = scenario.network
        pace, memory = Pace.of(network), slowest_part(network)
        horizon = max(pace.usual_horizon, _MEMORIES * memory)
        longest = _USUAL_EVENTS / pace.events / pace.effort
        if horizon > longest:
            horizon = longest
            if horizon < pace.least_memories * memory:
                warn("The plant's times differ so widely that the run is short for its slowest station.")
        return cls._in_cycles(scenario, horizon, USUAL_REPLICATIONS, times)

    @classmethod
    def _in_cycles(cls, scenario: Scenario, horizon: float, replications: int, times: str) -> "Design":
        horizon = float(f"{horizon:.2g}")
        design = cls(
            horizon, horizon / HORIZON_PER_WARM_UP, times=times, cycle=scenario.network.cycle
        ).scaled(1)
        # A long log makes long runs, and fewer of those will do.
        replications = round(replications * min(horizon / design.horizon, 1))
        return replace(design, replications=max(replications, _FEW_REPLICATIONS))

    @classmethod
    def for_outputs(cls, scenario: Scenario) -> "Design":
        """For comparing what policies make and earn on the plant as described."""
        design = cls.usual(scenario, "described")
        if design.horizon * Pace.of(scenario.network).events > _LONG_RUN:
            return replace(design, replications=design.replications // 2)
        return design

    @classmethod
    def brief(cls, scenario: Scenario) -> "Design":
        """The first runs, where the question is how long loads wait. Most verdicts need no longer ones."""
        network = scenario.network
        loads = _BRIEF_LOADS * (SHARE_WITH_TRAFFIC if network.floor else 1)
        horizon = max(loads / loads_per_time(network), _BRIEF_MEMORIES * slowest_part(network))
        horizon = min(horizon, _USUAL_EVENTS / Pace.of(network).events / effort(network, by_rule=True))
        return replace(cls._in_cycles(scenario, horizon, _BRIEF_REPLICATIONS, "described"), is_brief=True)

    def trial(self, seed: int) -> "Design":
        """A short design, for choosing among policies. With the same seed, its runs are this one's first."""
        return replace(self, replications=_FEW_REPLICATIONS, seed=seed)

    def scaled(self, factor: float) -> "Design":
        if not self.cycle:
            return replace(self, horizon=self.horizon * factor, warm_up=self.warm_up * factor)
        horizon = 2 * self.cycle * max(round(self.horizon * factor / (2 * self.cycle)), 1)
        return replace(self, horizon=horizon, warm_up=self.warm_up * horizon / self.horizon)

    def for_python(self) -> "Design":
        """Shorter runs, for a rule that is asked in Python at every decision."""
        return self.scaled(_BRIEF_PYTHON_SHARE if self.is_brief else _PYTHON_SHARE)

    def hurried(self, scenario: Scenario) -> "Design":
        """A design that takes a moment, whatever the plant."""
        pace = Pace.of(scenario.network)
        horizon = min(self.horizon, _HURRIED_EVENTS / pace.events / pace.effort)
        return replace(
            self,
            horizon=horizon,
            warm_up=horizon / HORIZON_PER_WARM_UP,
            replications=_FEW_REPLICATIONS,
            cycle=0.0,
        )
