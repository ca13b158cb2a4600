"""Zones, docks and congestion in the planner's words."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from lpagv.errors import listed
from lpagv.model.rows import BayRow, ZoneRow
from lpagv.output.table import Column, Table
from lpagv.output.text.words import counted, figure, percent
from lpagv.plant.floor import DOOR, LIFT
from lpagv.plant.network import ResolvedFloor
from lpagv.plant.scenario import Scenario
from lpagv.plant.units import SECONDS
from lpagv.plant.variants import with_its_track
from lpagv.solving.results import Figures

if TYPE_CHECKING:
    from lpagv.solving.flows.track import TrackLimit

_LISTED = 8  # zones or places


def floor_lines(scenario: Scenario) -> list[str]:
    """What was read of the traffic and the docks."""
    network = scenario.network
    if network.docks:
        docks = [f"{network.places[place]} has {counted(count, 'dock')}" for place, count in network.docks]
        return [f"An AGV waits for a free dock before it handles a load: {listed(docks, _LISTED)}."]
    if not (floor := network.floor):
        return []
    zones, counts = floor.zones, [counted(floor.zones.nodes, "node")]
    counts += [counted(len(zones.plan.blocks), "block")] * bool(zones.plan.blocks)
    counts += [counted(len(floor.parking), "parking point")] * bool(floor.parking)
    return [
        f"With traffic under {control_in_words(floor)}, on {', '.join(counts)}. "
        f"A node holds one AGV, and an AGV takes up {zones.spacing:.6g} m of track."
    ]


def motion_lines(scenario: Scenario) -> list[str]:
    """What trips take beyond their lengths."""
    if not (scenario.network.trip_parts and (travel := scenario.travel)):
        return []
    motion, edges, said = travel.motion, travel.trips.plan.edges if travel.trips.plan else (), []
    if travel.acceleration and scenario.time_unit:
        said.append(
            f"AGVs start and brake at {motion.acceleration / SECONDS[scenario.time_unit] ** 2:.4g} m/s2."
        )
    devices = {edge.device for edge in edges}
    for what, time, applies in (
        ("A corner", motion.turn_time, bool(edges and travel.turn_time)),
        ("A ride in a lift", motion.lift_time, LIFT in devices and travel.lift_time is not None),
        ("A door", motion.door_time, DOOR in devices),
    ):
        if applies:
            said.append(
                f"{what} takes {time / motion.second:.4g} {'s' if scenario.time_unit else 'time units'}."
            )
    if delayed := {edge.lane for edge in edges if edge.delay}:
        said.append(f"AGVs stop for a delay on {counted(len(delayed), 'lane')}.")
    if any(edge.barred for edge in edges):
        said.append("Routes take no turn that the plan forbids.")
    return [" ".join(said)] if said else []


def control_in_words(floor: ResolvedFloor) -> str:
    return "openTCS's control" if floor.is_opentcs else "a control that never locks"


def idle_in_words(floor: ResolvedFloor) -> str:
    """A sentence, for a plant whose idle AGVs drive to no place."""
    otherwise = "stays on the track" if floor.is_opentcs else "stands in a bay beside the track"
    if floor.parks:
        return f"An idle AGV drives to the nearest free parking point, or else {otherwise}."
    return f"An idle AGV {otherwise}, where it unloaded."


def stretch_lines(stretches: Sequence[tuple[str, ...]]) -> list[str]:
    if not stretches:
        return []
    named = listed([listed(points, _LISTED) for points in stretches], _LISTED, "; ")
    return [
        f"AGVs can meet head-on and lock where routes run both ways, and no block has all points: {named}."
    ]


def bay_lines(bays: Sequence[BayRow]) -> list[str]:
    if not (needed := sorted((row for row in bays if row.bays), key=lambda row: -row.bays)):
        return []
    named = listed([f"{row.bays} at {row.place}" for row in needed], _LISTED)
    return [
        f"Bays to build beside the track, for AGVs that stand aside or charge: {named}. "
        "Each place's are enough 99% of the time."
    ]


def track_limit_line(scenario: Scenario, track: "TrackLimit | None") -> list[str]:
    if track is None:
        return []
    names = listed(list(map(scenario.network.zone_in_words, track.zones)), _LISTED)
    what, bound_by = "track carries", f"the zone{'s' * (len(track.zones) > 1)} {names}"
    if track.is_of_docks:
        what, bound_by = "docks take", f"those of {names}"
    line = f"With any fleet, the {what} at most {figure(track.factor)} times this demand (proven), bound by {bound_by}."
    if track.factor < 1:
        return [f"{line} So no fleet is enough."]
    peak = max(scenario.network.day.paces) if scenario.network.day else 1.0
    if peak > track.factor:
        line += f" The busiest period asks {figure(peak, 3)} times, so a backlog must build up then."
    elif not track.is_of_docks:
        line += " AGVs that block one another may carry far less."
    return [line]


def _fullest_first(zones: Sequence[ZoneRow]) -> list[ZoneRow]:
    """Those that are used: by the time that is lost there where that is known, and else by their use."""
    return sorted((zone for zone in zones if zone.use), key=lambda zone: (-(zone.blocking or 0), -zone.use))


def zone_table(scenario: Scenario, zones: Sequence[ZoneRow]) -> Table:
    rows = _fullest_first(zones)
    return Table.of(
        Column.of_text(
            "Zone" if with_its_track(scenario).network.floor else "Docks of",
            [scenario.network.zone_in_words(row.name) for row in rows],
        ),
        Column("Held", [row.use for row in rows], percent),
        Column("Mean AGVs waiting", [row.blocking for row in rows], partial(figure, digits=2)).unless_blank(),
        title="Zones",
    )


def zone_lines(scenario: Scenario, zones: Sequence[ZoneRow]) -> list[str]:
    table = zone_table(scenario, zones)
    lines = table.first(_LISTED).paragraph()
    if len(table) > _LISTED:
        lines.append(f"... and {len(table) - _LISTED:,} more, in --json.")
    return lines


def congestion_lines(scenario: Scenario, figures: Figures) -> list[str]:
    if not (traffic := figures.traffic):
        return []
    lines = [
        f"The traffic factor is {traffic.traffic_factor:.3f}: with no other AGV about, the same trips would take "
        f"{percent(traffic.traffic_factor)} of their time."
    ]
    if (lost := figures.measures.congestion) and lost.behind_idle and lost.blocked:
        share = min(float(lost.behind_idle) / lost.blocked, 1)
        lines.append(f"Of the time that AGVs are blocked, {percent(share, 0)} is behind an idle one.")
    return lines + bay_lines(traffic.bays)
