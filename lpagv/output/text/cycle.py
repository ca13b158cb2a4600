"""The cycle by its parts, as a table from which a reader can recompute the AGVs."""

from lpagv.analysis.cycle import CycleRow
from lpagv.output.table import Column, Table
from lpagv.output.text.words import figure, hourly, unit_of_waits
from lpagv.plant.scenario import Scenario

_NAMES = {
    "loaded": "Driving loaded",
    "empty": "Driving empty",
    "starting": "Starting and turning",
    "doors": "Doors and lifts",
    "handling": "Handling",
    "traffic": "Traffic",
    "losses": "Availability and efficiency",
    "charging": "Charging",
}


def cycle_table(scenario: Scenario, parts: list[CycleRow]) -> Table:
    """Without the parts that take no time."""
    rows, (factor, unit) = [row for row in parts if row.agvs], unit_of_waits(scenario)
    if not rows:
        return Table.of()
    times, agvs = [row.time for row in rows], [row.agvs for row in rows]
    return Table.of(
        Column.of_text("A mean load", [*(_NAMES[row.part] for row in rows), "In all"]),
        Column(f"AGV time ({unit})", [*times, sum(times)], "{:,.3f}".format).scaled(factor),
        Column("AGVs", [*agvs, sum(agvs)], "{:.3f}".format),
        title="The cycle",
    )


def loads_in_words(scenario: Scenario, parts: list[CycleRow]) -> str:
    """Those that the times are multiplied by."""
    (factor, period), row = hourly(scenario), max(parts, key=lambda row: row.agvs)
    return f"{figure(row.agvs / row.time * factor, 4)} loads {period}"
