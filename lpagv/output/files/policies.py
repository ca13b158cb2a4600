"""Writes policies. `policies/saved/stored.py` reads them, and describes the formats."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.files import write_csv, written_whole
from lpagv.model.shape import PlantShape
from lpagv.policies.index import IndexPolicy
from lpagv.policies.policy import named
from lpagv.policies.saved.description import count_columns, describe, format_of
from lpagv.policies.saved.numbering import stored_numbers
from lpagv.policies.table import Table, TablePolicy


def _write_stamped(
    path: Path,
    kind: str,
    shape: PlantShape,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    dropped: int = 0,
) -> Path:
    plant, version = describe(kind, shape, dropped), format_of(shape)
    stamped = ((*row, "" if number else plant, version) for number, row in enumerate(rows))
    write_csv(path, [*header, "plant", "format"], stamped)
    return path


def _choices(table: Table) -> Iterator[tuple[Ints, Ints, Floats]]:
    """State, action and probability of all that a table may do, in the order of the files."""
    width, order = table.odds.shape[1], np.argsort(stored_numbers(table.space))
    for chunk in table.space.chunks():
        states, actions = np.repeat(order[chunk], width), np.tile(np.arange(width), len(chunk))
        odds = table.probability(states, actions)
        yield states[odds > 0], actions[odds > 0], odds[odds > 0]


def write_table_csv(
    path: Path, policy: TablePolicy, more: Callable[[Ints, Ints], dict[str, list[object]]] | None = None
) -> Path:
    """With `more`, which gives further columns for some states and actions, a state is written in one cell."""
    shape, table, nothing = policy.shape, policy.table, np.zeros(0, dtype=int)
    titles = ["station"] if shape.is_plain_star else ["order", "from", "to", "level"]
    words = [
        named(shape, order)[2:3] if shape.is_plain_star else named(shape, order) for order in shape.orders
    ]

    def rows() -> Iterator[Sequence[object]]:
        for states, actions, odds in _choices(table):
            columns = table.space.flat(states).tolist(), actions.tolist(), odds.tolist()
            for flat, action, *figures in zip(
                *columns, *(more(states, actions).values() if more else ()), strict=True
            ):
                yield *([",".join(map(str, flat))] if more else flat), action, *words[action], *figures

    header = [
        *(["state"] if more else count_columns(shape)),
        "action",
        *titles,
        "probability",
        *(more(nothing, nothing) if more else ()),
    ]
    return _write_stamped(
        path, "policy" if more else "dispatch", shape, header, rows(), int(table.dropped.sum())
    )


def write_index_csv(path: Path, policy: IndexPolicy) -> Path:
    """The thresholds appear as the index of waiting, so the rule for a reader is: the highest index wins."""
    shape = policy.shape
    rows: list[Sequence[object]] = [
        (action, name, stock, inbound, "", float(index))
        for action, (name, table) in enumerate(zip(shape.names, policy.indices, strict=True), 1)
        for (stock, inbound), index in np.ndenumerate(table)
        if index > -np.inf
    ]
    never = min(float(table[table > -np.inf].min()) for table in policy.indices) - 1
    thresholds = np.where(policy.thresholds > -np.inf, policy.thresholds, never).tolist()
    rows += [(0, "", "", "", at_home, thresholds[at_home]) for at_home in range(1, shape.agvs + 1)]
    header = ("action", "station", "stock", "inbound", "at_home", "index")
    return _write_stamped(path, "proportional" if policy.proportional else "index", shape, header, rows)


def write_binary(path: Path, policy: TablePolicy, *, with_values: bool = True) -> Path:
    table, stored = policy.table, stored_numbers(policy.table.space)
    mixed = stored[table.mixed].astype(np.int64)
    arrays: dict[str, Any] = {"mixed": np.sort(mixed), "odds": table.odds[np.argsort(mixed)]}
    for name, own in {"actions": table.actions, "values": table.values if with_values else None}.items():
        if own is not None:
            arrays[name] = np.empty(len(own), dtype=np.float32 if name == "values" else own.dtype)
            arrays[name][stored] = own
    with written_whole(path) as scratch:
        np.savez_compressed(
            scratch, format=format_of(policy.shape), plant=describe(path.stem, policy.shape), **arrays
        )
    return path
