"""Which parts of the event loop are compiled for a plant, so that a first run waits for no more than it needs.

There are few builds, each with all of the one before, so that one question seldom needs two.
A part that is left out and then called raises an error.
"""

from lpagv.compiled.kernels import Kernel
from lpagv.plant.network import Network
from lpagv.policies.routines import scoring, touring
from lpagv.simulation.deciders import indices, tables
from lpagv.simulation.deciders.decider import BY_INDEX, BY_PRICE, BY_TABLE, Decider
from lpagv.simulation.events import assignments, batteries, loads, machines, onward, stops
from lpagv.simulation.events.loop import advance
from lpagv.simulation.state import totals

_FOR_TOURS = (
    assignments.plan_tours,
    onward.fill_up,
    onward.move_on,
    onward.next_on_round,
    onward.unload_first,
    totals.count_agv,
    touring.charging_order,
)
_FOR_SHOPS_AND_OUR_POLICY = (
    batteries.run_batteries,
    batteries.share_chargers,
    indices.by_index,
    loads.wait_for_machine,
    machines.draw_life,
    machines.machine_event,
    machines.start_machines,
    scoring.by_price,
    stops.note_any_deadlock,
    tables.by_table,
)
_WHOLE, _WITHOUT_TOURS, _FOR_RULES_ON_CHARTS = (
    Kernel(advance, left_out) for left_out in ((), _FOR_TOURS, _FOR_TOURS + _FOR_SHOPS_AND_OUR_POLICY)
)


def loop_for(network: Network, decider: Decider) -> Kernel[..., int]:
    """Each is compiled apart for plants with zones, and for those without."""
    is_shop = network.stations or network.battery
    if network.has_tours:
        return _WHOLE
    if is_shop or decider.kind in (BY_TABLE, BY_INDEX, BY_PRICE):
        return _WITHOUT_TOURS
    return _FOR_RULES_ON_CHARTS
