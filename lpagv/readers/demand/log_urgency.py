"""The priority of each order of a log, and how soon it is due."""

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.readers.charts.lists import column_roles
from lpagv.readers.demand.log_columns import URGENCY_ROLES, LogColumns
from lpagv.readers.demand.log_later import since_ready
from lpagv.readers.demand.log_rows import LogRows
from lpagv.readers.demand.log_times import Moments
from lpagv.readers.tables.records import priority_in

_HINTS = {"priority": "If 1 comes first there", "due": "If it says when a load must be delivered"}


def name_unread_columns(log: LogColumns) -> None:
    for heading, role in zip(log.table.headings, column_roles(log.table), strict=True):
        role = "due" if heading.key.startswith(("due", "deadline")) else role
        if role in URGENCY_ROLES and role not in log.by_role:
            name = shown(heading.text)
            log.table.remark(f"the column {name} is not read. {_HINTS[role]}, pass --column {role}={name}.")


def priorities_in(rows: LogRows) -> Ints:
    """Per row, and 0 where it has none."""
    if (column := rows.log.by_role.get("priority")) is None:
        return np.zeros(len(rows.rows), int)
    priorities: dict[object, int] = {}
    for row in rows.rows:
        if (cell := row[1][column]) not in priorities:
            try:
                priorities[cell] = priority_in(cell, rows.log.table) or 0
            except InputError as error:
                raise fields.placed(f"{rows.place_of(row, column)}: ", error) from None
    return np.array([priorities[cells[column]] for _, cells in rows.rows], int)


def dues_in(rows: LogRows, moments: Moments) -> Floats | None:
    """Per row: the time from ready until due, in the unit of the moments, and 0 where it has none."""
    if "due" not in rows.log.by_role:
        return None
    dues, table, column = since_ready(rows, moments, "due"), rows.log.table, rows.log.by_role["due"]
    if not (has_one := np.isfinite(dues)).any():
        raise InputError(f"{table.place}{shown(table.headings[column].text)} is empty. Drop --column due.")
    overdue = dues <= 0
    if overdue.sum() > has_one.sum() / 2:
        raise InputError(
            f"{rows.place_of(rows.rows[int(overdue.argmax())], column)}: this order is due by the time it is ready, as "
            "are most. Check that --column due names the time by which a load must be delivered."
        )
    if overdue.any():
        table.remark(
            f"{overdue.sum():,} orders are due by the time they are ready. No fleet helps that, so they have no due."
        )
    return np.asarray(np.fmax(dues, 0))
