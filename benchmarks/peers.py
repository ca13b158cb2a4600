"""Solves one plant with another tool and prints its gain: `python -m benchmarks.peers storm|highs FILE`.

Storm gets a PRISM Markov automaton and HiGHS an MPS file, both written beforehand and outside the timing.
"""

import json
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario


def prism(plant: "Scenario") -> tuple[str, float]:
    """The model, and the constant that keeps its rewards from being negative."""
    n, variables, commands, rewards, idle = plant.agvs, [], [], [], []
    for i, station in enumerate(plant.stations):
        work, out, back = station.times
        k, x = work.phases, f"x{i}"
        flows = [(f"t{i}_{j}", out) for j in range(out.phases, 0, -1)]
        inbound = "+".join(name for name, _ in flows)
        flows += [(f"w{i}_{j}", back) for j in range(back.phases, 0, -1)]
        variables += [
            f"{x}: [0..{k * station.buffer}] init 0;",
            *(f"{name}: [0..{n}] init 0;" for name, _ in flows),
        ]
        # The decision state is entered only when an AGV is home, which spares Storm many states.
        commands.append(f"<> !deciding & {x}>0 -> {k / work.mean!r}: ({x}'={x}-1) & (deciding'=home>0);")
        for j, (name, time) in enumerate(flows):
            to = "home" if j == len(flows) - 1 else flows[j + 1][0]
            update = (
                f"({name}'={name}-1) & ({to}'={to}+1) & (deciding'={'true' if to == 'home' else 'home>0'})"
            )
            update += f" & ({x}'={x}+{k})" * (j == out.phases - 1)
            commands.append(f"<> !deciding & {name}>0 -> {name}*{time.phases / time.mean!r}: {update};")
        first = flows[0][0]
        commands.append(
            f"[] deciding & ceil({x}/{k})+{inbound}<{station.buffer} -> "
            f"({first}'={first}+1) & (home'=home-1) & (deciding'=false);"
        )
        finishing = f"{station.reward * k / work.mean!r}*({x}>0 & mod({x}+{k - 1},{k})=0 ? 1 : 0)"
        rewards.append(f"true: {finishing} + {station.holding_cost!r}*({station.buffer}-ceil({x}/{k}));")
        idle.append(f"{x}=0")
    commands.append(f"[] deciding & !(home={n} & {' & '.join(idle)}) -> (deciding'=false);")
    header = ["ma", "module plant", f"home: [0..{n}] init {n};", "deciding: bool init true;"]
    lines = [*header, *variables, *commands, "endmodule", 'rewards "r"', *rewards, "endrewards"]
    return "\n".join(lines), sum(station.holding_cost * station.buffer for station in plant.stations)


def _storm(file: str) -> float:
    import stormpy

    program = stormpy.parse_prism_program(file)
    properties = stormpy.parse_properties('R{"r"}max=? [LRA]', program)
    model = stormpy.build_model(program, properties)
    return float(
        stormpy.model_checking(model, properties[0], only_initial_states=True).get_value(
            model.initial_states[0]
        )
    )


def _highs(file: str) -> float:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(file)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        sys.exit("HiGHS found no optimum.")
    return float(highs.getObjectiveValue())


if __name__ == "__main__":
    print(json.dumps({"gain": {"storm": _storm, "highs": _highs}[sys.argv[1]](sys.argv[2])}))
