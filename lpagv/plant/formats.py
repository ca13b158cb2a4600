"""Which format of scenario files a plant needs."""

from lpagv.plant import fields
from lpagv.plant.description import FACTORS, Description
from lpagv.plant.stops import STOP_TIMES


def _says_more_of_stops(plant: Description) -> bool:
    """Than one load a trip, with one handling time."""
    if plant.capacity > 1 or plant.places or plant.round:
        return True
    return any(getattr(plant.travel, key, None) is not None for key in STOP_TIMES)


def _needs_format_3(plant: Description) -> bool:
    if plant.efficiency != 1 or any((plant.due, plant.day, plant.orders, plant.traffic)):
        return True
    if _says_more_of_stops(plant):
        return True
    if any(flow.due for flow in plant.flows):
        return True
    places = [size for station in plant.stations for size in (station.buffer, station.output_buffer)]
    places += [flow.queue for flow in plant.flows]
    if 0 in places or fields.UNLIMITED in places:
        return True
    return plant.travel is not None and any(0 in row.values() for row in plant.travel.trips.values())


def _needs_format_2(plant: Description) -> bool:
    if plant.flows or plant.products or plant.battery or any(getattr(plant, key) != 1 for key in FACTORS):
        return True
    for station in plant.stations:
        if station.machines > 1 or station.mtbf or station.arrivals:
            return True
        if any(time.form in ("triangular", "uniform") for time in station.times):
            return True
    return False


def oldest_format(plant: Description) -> int:
    """The oldest that can say all of it."""
    if plant.idle:
        return 4
    if _needs_format_3(plant):
        return 3
    if _needs_format_2(plant):
        return 2
    return 1
