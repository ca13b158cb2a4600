"""Which parts of the event loop are compiled for a plant, so that a first run waits for no more than it needs.

There are few builds, each with all of the one before, so that one question seldom needs two.
A part that is left out and then called raises an error.
"""

from lpagv.compiled.kernels import Kernel
from lpagv.plant.network import Network
from lpagv.policies.routines import scoring, touring
from lpagv.simulation.deciders import indices, tables
from lpagv.simulation.deciders.decider import BY_INDEX, BY_TABLE, Decider
from lpagv.simulation.events import assignments, batteries, loads, machines, onward, stops
from lpagv.simulation.events.loop import advance, next_order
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
_FOR_SHOPS = (
    batteries.run_batteries,
    batteries.share_chargers,
    indices.by_index,
    loads.wait_for_machine,
    machines.draw_life,
    machines.machine_event,
    machines.start_machines,
    scoring.early_charge,
    scoring.note_urges,
    stops.note_any_deadlock,
    tables.by_table,
)
# Giving orders is about half of the code, so it is compiled on the other core.
_WHOLE, _WITHOUT_TOURS, _FOR_CHARTS = (
    Kernel(advance, by_reference=True, left_out=left_out, apart=next_order)
    for left_out in ((), _FOR_TOURS, _FOR_TOURS + _FOR_SHOPS)
)


def loop_for(network: Network, decider: Decider) -> Kernel[..., int]:
    """Each is compiled apart for plants with zones, and for those without."""
    is_shop = network.stations or network.battery or len(decider.prices.targets)
    if network.has_tours:
        return _WHOLE
    if is_shop or decider.kind in (BY_TABLE, BY_INDEX):
        return _WITHOUT_TOURS
    return _FOR_CHARTS
