"""Which parts of the event loop are compiled for a plant, so that a first run waits for no more than it needs.

A part that is left out and then called raises an error.
"""

from lpagv.compiled.kernels import Kernel
from lpagv.plant.network import Network
from lpagv.policies.routines import scoring, touring
from lpagv.simulation.deciders import decider, tables
from lpagv.simulation.deciders.decider import BY_ASKING, BY_RULE, Decider
from lpagv.simulation.events import assignments, batteries, loads, machines, onward, stops
from lpagv.simulation.events.loop import advance
from lpagv.simulation.state import totals

_FOR_TOURS = (
    *(assignments.plan_tours, totals.count_agv, touring.charging_order),
    *(onward.fill_up, onward.move_on, onward.next_on_round, onward.unload_first),
)
_FOR_SHOPS = (
    *(batteries.run_batteries, batteries.share_chargers, batteries.send_to_charge, batteries.top_up),
    *(loads.wait_for_machine, stops.note_any_deadlock),
    *(machines.draw_life, machines.machine_event, machines.start_machines),
)
_FOR_OUR_POLICIES = (decider.by_index, scoring.by_price, tables.by_table)
_WHOLE = Kernel(advance)
_FOR_RULES_ON_CHARTS = Kernel(advance, left_out=_FOR_TOURS + _FOR_SHOPS + _FOR_OUR_POLICIES)


def loop_for(network: Network, decider: Decider) -> Kernel[..., int]:
    """Each is compiled apart for plants with zones, and for those without."""
    is_a_chart = not (network.stations or network.battery or network.has_tours)
    return _FOR_RULES_ON_CHARTS if is_a_chart and decider.kind in (BY_RULE, BY_ASKING) else _WHOLE
