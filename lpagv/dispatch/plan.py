"""Which method a plant gets, decided from its size before anything is built."""

from dataclasses import asdict, dataclass

from lpagv.dispatch.space import count_states, shapes_of
from lpagv.errors import InputError, LimitError, shown, suggest
from lpagv.plant.scenario import Scenario
from lpagv.tables import JSON_FORMAT, Row

METHODS = ("auto", "lp", "policy-iteration")
DIRECT_STATES = 10_000  # up to here, factoring the whole model takes seconds
_MOST_STATES = {"lp": 30_000, "policy-iteration": 12_000}


@dataclass(frozen=True)
class Plan:
    states: int
    method: str
    memory_bytes: int

    def to_dict(self) -> Row:
        return {"format": JSON_FORMAT, **asdict(self)}


def count_in_words(states: int) -> str:
    digits = str(states)
    return f"{states:,}" if len(digits) <= 21 else f"about {digits[0]}.{digits[1]}e{len(digits) - 1}"


def check(scenario: Scenario, *, method: str = "auto") -> Plan:
    """How large a plant is and how it would be solved. Raises `LimitError` where it would be refused."""
    if method not in METHODS:
        raise InputError(f"there is no method {shown(method)}. {suggest(str(method), METHODS)}")
    if any(station.min_throughput is not None for station in scenario.stations):
        raise InputError("min_throughput is not supported yet. Remove it.")
    states = count_states(scenario.agvs, shapes_of(scenario))
    method = "lp" if method == "auto" else method
    if states > _MOST_STATES[method]:
        raise LimitError(
            f"{scenario.name} has {count_in_words(states)} states, and --method {method} stops at "
            f"{_MOST_STATES[method]:,}. Use fewer phases, smaller buffers or fewer AGVs."
        )
    return Plan(states, method, 90_000_000 + 15_000 * states)
