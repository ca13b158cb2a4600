"""How long a plant is simulated, how often, and with which times."""

from dataclasses import dataclass, replace

from lpagv.errors import warn
from lpagv.plant.scenario import Scenario
from lpagv.simulation.pace import Pace, slowest_part

TIMES = ("described", "erlang", "constant", "lognormal")
MOST_EVENTS = 2_000_000_000  # in all replications together
USUAL_REPLICATIONS = 20
HORIZON_PER_WARM_UP = 10
_FEW_REPLICATIONS = 4
_USUAL_EVENTS = MOST_EVENTS / 200  # the most in one replication, by default
_HURRIED_EVENTS = 50_000  # in one replication
_MEMORIES = 100  # a run should last this many times as long as the plant's slowest part remembers
_PYTHON_SHARE = 0.05  # of the usual run length, for a rule in Python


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
        horizon = float(f"{horizon:.2g}")
        design = cls(horizon, horizon / HORIZON_PER_WARM_UP, times=times, cycle=network.cycle)
        in_cycles = design.scaled(1)
        # A long log makes long runs, and fewer of those will do.
        replications = round(USUAL_REPLICATIONS * min(horizon / in_cycles.horizon, 1))
        return replace(in_cycles, replications=max(replications, _FEW_REPLICATIONS))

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
        return self.scaled(_PYTHON_SHARE)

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
