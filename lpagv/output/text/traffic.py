"""Zones, docks and congestion in the planner's words."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from lpagv.errors import listed
from lpagv.model.rows import ZoneRow
from lpagv.output.table import Column, Table
from lpagv.output.text.words import counted, figure, percent
from lpagv.plant.scenario import Scenario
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
    if not (network.floor and scenario.traffic):
        return []
    zones = network.floor.zones
    line = f"With traffic: each of {counted(zones.nodes, 'node')} is a zone, and holds one AGV."
    if spacing := scenario.traffic.spacing:
        line += f" Edges are split into pieces of at most {spacing:.6g} m."
    if zones.plan.blocks:
        line += f" The plan has {counted(len(zones.plan.blocks), 'block')}."
    return [line]


def track_limit_line(scenario: Scenario, track: "TrackLimit | None") -> list[str]:
    if track is None:
        return []
    names = listed(list(map(scenario.network.zone_in_words, track.zones)), _LISTED)
    what, bound_by = "track carries", f"the zone{'s' * (len(track.zones) > 1)} {names}"
    if not scenario.traffic:
        what, bound_by = "docks take", f"those of {names}"
    line = f"With any fleet, the {what} at most {figure(track.factor)} times this demand (proven), bound by {bound_by}."
    if track.factor < 1:
        return [f"{line} So no fleet is enough."]
    peak = max(scenario.network.day.paces) if scenario.network.day else 1.0
    if peak > track.factor:
        line += f" The busiest period asks {figure(peak, 3)} times, so a backlog must build up then."
    elif scenario.traffic:
        line += " AGVs that block one another may carry far less."
    return [line]


def _fullest_first(zones: Sequence[ZoneRow]) -> list[ZoneRow]:
    """Those that are used: by the time that is lost there where that is known, and else by their use."""
    return sorted((zone for zone in zones if zone.use), key=lambda zone: (-(zone.blocking or 0), -zone.use))


def zone_table(scenario: Scenario, zones: Sequence[ZoneRow]) -> Table:
    rows = _fullest_first(zones)
    return Table.of(
        Column.of_text(
            "Zone" if scenario.traffic else "Docks of",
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
    bays = sorted((row for row in traffic.bays if row.bays), key=lambda row: -row.bays)
    if bays:
        named = listed([f"{row.bays} at {row.place}" for row in bays], _LISTED)
        lines.append(
            "AGVs that are idle, or wait to get back on the track, stand in bays. For 99% of the time, each place "
            f"has no more than this, though not all at once: {named}."
        )
    return lines
