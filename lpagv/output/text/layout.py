"""A floor plan's trips: on the terminal, and as a scenario to complete."""

import json
from pathlib import Path

import tomli_w

from lpagv.files import write_text
from lpagv.formats import FORMAT
from lpagv.output.files.scenario import check_new_scenario
from lpagv.output.table import Column, Table
from lpagv.output.text.words import figure
from lpagv.readers.layouts.read import Layout

_HEAD = """\
# Travel times from the floor plan {source}, with {home} as home.
# To complete: each processing_time, and then agvs, buffers and rewards, which are only placeholders.
# A bare time is exponential, which varies far more than most trips do. Write {{ mean = 60, phases = 4 }}
# for a steadier one, or make this file with --phases. Congestion is not modelled.
format = {format}
time_unit = "s"
agvs = 2
"""
_STATION = """
[[stations]]
{name}
# processing_time = "5 min"
delivery_time = {out}
return_time = {back}
buffer = 2
reward = 1.0
"""


def _place_lines(layout: Layout) -> list[str]:
    places = layout.place_rows
    table = Table.of(
        Column.of_text("Station", [place.name for place in places]),
        Column.of_text("Also named", [place.alias or "" for place in places]),
        Column.of_text("Nodes", [", ".join(place.nodes) or "(locked or unlinked)" for place in places]),
    )
    lines = [*table.lines(), ""]
    if layout.vehicles:
        lines.append(f"Vehicle types: {', '.join(layout.vehicles)}")
    return [*lines, "Choose one with --home."]


def layout_lines(layout: Layout) -> list[str]:
    if layout.home is None:
        return _place_lines(layout)
    rows = layout.station_rows
    table = Table.of(
        Column.of_text("Station", [row.name for row in rows]),
        Column("Delivery (s)", [row.delivery_time for row in rows], figure),
        Column("Return (s)", [row.return_time for row in rows], figure),
    )
    return [f"Trips from {layout.home}", *table.lines()]


def write_scenario(layout: Layout, path: Path, phases: int) -> None:
    def time(seconds: float) -> str:
        mean = round(seconds, 3) or seconds
        return repr(mean) if phases == 1 else f"{{ mean = {mean!r}, phases = {phases} }}"

    check_new_scenario(path)
    blocks = [
        _STATION.format(
            name=tomli_w.dumps({"name": row.name}).strip(),
            out=time(row.delivery_time),
            back=time(row.return_time),
        )
        for row in layout.station_rows
    ]
    write_text(
        path,
        _HEAD.format(source=json.dumps(layout.source.name), home=json.dumps(layout.home), format=FORMAT)
        + "".join(blocks),
    )
