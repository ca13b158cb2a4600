"""A plant with flows as a PRISM Markov automaton, with a counter for each state that an AGV can be in."""

from lpagv.model.deadlock import routing_cycle
from lpagv.model.dynamics import FleetTable, Move
from lpagv.model.plant_model import clock_rates
from lpagv.model.shape import IDLE, LOADED, Clock, PlantShape
from lpagv.plant.scenario import Scenario


def _changes(*steps: tuple[str, int]) -> str:
    return "".join(f"({name}'={name}{step:+}) & " for name, step in steps)


class _Writer:
    def __init__(self, plant: Scenario) -> None:
        self.network, self.shape = plant.network, PlantShape.of(plant)
        self.fleet, self.rates = FleetTable(self.shape), clock_rates(plant.network)
        self.names = {agv: f"a{number}" for agv, number in self.fleet.column.items()}
        self.idle = "+".join(name for agv, name in self.names.items() if agv.task == IDLE)
        self.commands: list[str] = []
        self.guards: list[str] = []
        self.rewards: list[str] = []

    def event(self, guard: str, rate: str, changes: str, reward: float, frees: bool = False) -> None:
        # The decision state is entered only when an AGV is idle, which spares Storm many states.
        deciding = "true" if frees else f"{self.idle}>0"
        self.commands.append(f"<> !deciding & {guard} -> {rate}: {changes}(deciding'={deciding});")
        self.guards.append(f"({guard})")
        self.rewards += [f"{guard}: {reward!r}*{rate};"] * bool(reward)

    def station(self, i: int) -> float:
        """Returns the constant that keeps its holding costs from being negative."""
        station, flows = (
            self.network.stations[i],
            [f for f, flow in enumerate(self.network.flows) if flow.origin == i],
        )
        finished = "+".join(f"w{f}" for f in flows) or "0"
        guard = f"x{i}>0" + f" & {finished}<{station.output_buffer}" * bool(flows)
        for clock, more in [(Clock("finish", i), []), *((Clock("output", f), [(f"w{f}", 1)]) for f in flows)]:
            if clock in self.rates:
                self.event(guard, repr(self.rates[clock]), _changes((f"x{i}", -1), *more), station.reward)
        most = station.buffer + station.output_buffer
        self.rewards.append(f"true: {station.holding_cost!r}*({most}-x{i}-({finished}));")
        return station.holding_cost * most

    def move(self, move: Move) -> None:
        own, clock, stations = self.names[move.before], move.clock, len(self.shape.stations)
        guard, steps = f"{own}>0", [(own, -1), (self.names[move.after], 1)]
        if clock is None:
            if move.after.task == LOADED:
                origin, there = move.after.origin, move.after.destination
                if origin < stations:
                    steps.append((f"w{self.shape.flow_numbers[origin, there]}", -1))
                    guard += f" & {steps[-1][0]}>0"
                if there < stations:
                    inbound = (name for agv, name in self.names.items() if self.fleet.bound_for(agv) == there)
                    guard += f" & x{there}+{'+'.join(inbound)}<{self.shape.stations[there].buffer}"
            self.commands.append(f"[] deciding & {guard} -> {_changes(*steps)}(deciding'=false);")
            return
        count, reward = own, 0.0
        if clock.name == "charge" and self.shape.battery:
            lower = "".join(f"-{self.names[move.before._replace(level=n)]}" for n in range(move.before.level))
            count = f"min({own},{self.shape.battery.chargers}{lower})"
        if clock.name == "deliver":
            reward, there = self.network.flows[clock.owner].reward, move.before.destination
            steps += [(f"x{there}", 1)] * (there < stations)
        rate = f"{count}*{float(self.rates[clock])!r}"
        self.event(f"{count}>0", rate, _changes(*steps), reward, frees=move.after.task == IDLE)


def prism_of_flows(plant: Scenario) -> tuple[str, float]:
    """The model, and the constant that keeps its rewards from being negative."""
    writer = _Writer(plant)
    shape, stations = writer.shape, plant.network.stations
    unusual = [s.phases > 1 or s.machines > 1 or s.fails or s.arrivals for s in shape.stations]
    if any(unusual) or any(flow.queue for flow in shape.flows) or routing_cycle(shape):
        raise ValueError("Only single exponential machines, unlimited supplies and routings without cycles.")
    shift = sum(writer.station(i) for i in range(len(stations)))
    for move in (*writer.fleet.events, *writer.fleet.orders):
        writer.move(move)
    n = shape.agvs
    lines = [
        *("ma", "module plant", "deciding: bool init true;"),
        *(f"{name}: [0..{n}] init {n * (agv == shape.start)};" for agv, name in writer.names.items()),
        *(f"x{i}: [0..{station.buffer}] init 0;" for i, station in enumerate(stations)),
        *(
            f"w{f}: [0..{stations[flow.origin].output_buffer}] init 0;"
            for f, flow in enumerate(shape.flows)
            if shape.has_queue(flow)
        ),
        *writer.commands,
        f"[] deciding & ({' | '.join(dict.fromkeys(writer.guards))}) -> (deciding'=false);",
        *("endmodule", 'rewards "r"', *writer.rewards, "endrewards"),
    ]
    return "\n".join(lines), shift
