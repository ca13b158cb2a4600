"""The flows of a chart, with their rates."""

from functools import partial

from lpagv.errors import InputError, listed, shown
from lpagv.plant import fields
from lpagv.readers.charts.from_to import Chart, Entry
from lpagv.readers.charts.lists import FLOW_COLUMNS, NO_RATE, ROLES, column_roles, holds_moments
from lpagv.readers.charts.pieces import LoadSizes, check_are_loads
from lpagv.readers.charts.quantity import Rank, text_beside
from lpagv.readers.keys import Record
from lpagv.readers.tables.cells import cell_name, folded, is_missing, is_nothing, is_unknown
from lpagv.readers.tables.filters import ask_of_variants, kept_rows, skips_hidden
from lpagv.readers.tables.grid import MergedCounts
from lpagv.readers.tables.periods import period_in
from lpagv.readers.tables.records import Records
from lpagv.readers.tables.sources import note_source


def _marks_gaps_with_na(chart: Chart) -> bool:
    """A matrix may. But a few such cells, among other gaps or many loads, are figures that nobody knew."""
    entries = [entry for entry in chart.entries if not entry.stays]
    unknown = sum(is_unknown(entry.cell) for entry in entries)
    loads = sum(not is_nothing(entry.cell) for entry in entries)
    rows, columns = {entry.row for entry in chart.entries}, {entry.column for entry in chart.entries}
    other_gaps = len(rows) * len(columns) - min(len(rows), len(columns)) - loads - unknown
    return not chart.columns and unknown > max(loads / 3, other_gaps)


def _is_listed(chart: Chart, entry: Entry) -> bool:
    """Whether it gives a flow. A plant's own workbook keeps one of 0, since a study may switch that on."""
    if not is_nothing(entry.cell) or is_unknown(entry.cell):
        return True
    reading = chart.table.reading
    is_own_list = chart.columns and reading.format and chart.table.sheet.path == reading.path
    return bool(is_own_list) and not is_missing(entry.cell)


def _chosen_entries(chart: Chart, entries: list[Entry]) -> list[Entry]:
    """By --where, and by what is hidden."""
    table, grid = chart.table, chart.table.sheet.grid
    if chart.columns:
        with_loads = {entry.row for entry in entries}
        kept = {row for row, _ in kept_rows([table], [row for row in table.rows if row[0] in with_loads])}
        return [entry for entry in entries if entry.row in kept]
    hidden = {
        entry for entry in entries if entry.row in grid.hidden_rows or entry.column in grid.hidden_columns
    }
    if hidden and skips_hidden(table, f"loads such as those of {cell_name(*min(hidden)[2:4])} are"):
        return [entry for entry in entries if entry not in hidden]
    return entries


def _entries_with_loads(chart: Chart) -> list[Entry]:
    """Those that give a rate or a share between two places."""
    table, share = chart.table, chart.columns.get("share")
    with_share = {row for row, cells in table.rows if share is not None and not is_missing(cells[share])}
    entries = [entry for entry in chart.entries if _is_listed(chart, entry) or entry.row in with_share]
    if any(is_unknown(entry.cell) for entry in entries) and _marks_gaps_with_na(chart):
        entries = [entry for entry in entries if not is_unknown(entry.cell)]
    if staying := [entry for entry in entries if entry.stays and not is_nothing(entry.cell)]:
        table.reading.note(
            f"{chart.place_of(staying[0])}loads from a place to itself need no AGV, and are left out."
        )
    entries = _chosen_entries(chart, [entry for entry in entries if not entry.stays])
    if unknown := [entry for entry in entries if is_unknown(entry.cell) and entry.row not in with_share]:
        cells = listed([cell_name(entry.row, entry.column) for entry in unknown], 5)
        table.reading.ask(
            f"{table.place}{cells}: {shown(unknown[0].cell)} may mean no loads, or that they are not known. "
            "Fill in the loads, or 0.",
            "flows.rate",
            ["0"],
            old=f"{shown(unknown[0].cell)} in {table.sheet.path.name} is no loads",
        )
        entries = [entry for entry in entries if not is_unknown(entry.cell) or entry.row in with_share]
    merged = MergedCounts(table.place, table.merged)
    return [entry for entry in entries if not merged.is_repeat(entry.row, entry.column, entry[:2], "loads")]


def _added_up(rows: list[Record], chart: Chart) -> list[Record]:
    """Rows between the same two places are one flow, if they differ in nothing but the rate."""
    flows: dict[tuple[str, str], Record] = {}
    place = chart.table.place
    for flow in rows:
        first = flows.setdefault((flow["from"], flow["to"]), flow)
        if first is flow:
            continue
        if "rate" not in first or "rate" not in flow or first | {"rate": 0} != flow | {"rate": 0}:
            raise InputError(
                f"{place}two rows differ on {shown(flow['from'])} to {shown(flow['to'])}. Keep one."
            )
        first["rate"] += flow["rate"]
    if len(flows) < len(rows):
        chart.table.reading.note(
            f"{place}{len(rows) - len(flows):,} rows name the same two places as an earlier one, "
            "and their loads are added to it."
        )
    return list(flows.values())


def flows_in(chart: Chart, *, has_machines: bool) -> list[Record]:
    table, spelt, entries = chart.table, chart.spellings, _entries_with_loads(chart)
    with fields.located(table.place):
        fields.check_count("flows", len({entry[:2] for entry in entries}), fields.MAX_FLOWS)
    units_in_cells = [text for entry in entries[:1] if (text := text_beside(entry.cell))]
    sizes = LoadSizes.of(table, [*units_in_cells, *chart.texts], is_chosen=chart.is_chosen)
    divisor = {"per_load": sizes.column} if sizes and sizes.column is not None else {}
    columns = chart.columns | ({} if chart.column in chart.columns.values() else {"loads": chart.column})
    note_source("loads", table, columns | divisor, (*ROLES, "per_load"), is_matrix=not chart.columns)
    if not entries:
        raise InputError(f"{table.place}the chart has no loads. Fill some in.")
    # Counts add up, and so do the rates of several products. Those of several days or shifts do not.
    if chart.columns and (chart.rank != Rank.PLAIN or any(map(period_in, chart.texts))):
        owners = {entry.row: (folded(entry.origin), folded(entry.destination)) for entry in entries}
        figures = {n for n, role in enumerate(column_roles(table)) if role == "loads"}
        ask_of_variants(table, owners, {*figures, *columns.values()}, partial(holds_moments, table))
    records = Records(table, {key: column for key, column in chart.columns.items() if key in FLOW_COLUMNS})
    records.read_unit("rate", chart.heading)
    records.faults.raise_any()
    rows, flows, pieces = dict(table.rows), [], []
    for entry in entries:
        ends = {"from": spelt[entry.origin], "to": spelt[entry.destination]}
        flows.append(flow := records.record(entry.row, rows[entry.row], ends))
        if is_missing(entry.cell) or NO_RATE.fullmatch(str(entry.cell).strip()):
            continue
        if "share" not in flow or not is_nothing(entry.cell):
            with records.faults.at(place := chart.place_of(entry)):
                records.read_cell(flow, "rate", entry.cell, place)
            with records.faults.at(""):
                pieces.append((flow, sizes.in_row(entry.row, rows[entry.row]) if sizes else 1))
    records.settle()
    if has_machines and any(size != 1 for _, size in pieces):
        table.reading.ask(
            f"{table.place}pieces per load do not go with machines in a chart, whose times may be for a piece or for "
            "a load. Give loads, and times for a whole load. Or use a routing sheet.",
            "flows.rate",
            old=f"each piece in {table.sheet.path.name} is a load",
        )
        pieces = []
    if not sizes:
        check_are_loads(table, chart.heading, (flow["rate"] for flow, _ in pieces))
    for flow, size in pieces:
        flow["rate"] /= size
    return _added_up(flows, chart)
