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
from lpagv.policies.saved.stars import stored_numbers
from lpagv.policies.table import ActionTable, TablePolicy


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


def _choices(table: ActionTable) -> Iterator[tuple[Ints, Ints, Floats]]:
    """State, action and probability of all that a table may do, in the order of the files."""
    width, order = table.odds.shape[1], np.argsort(stored_numbers(table.space))
    for chunk in table.space.chunks():
        states, actions = np.repeat(order[chunk], width), np.tile(np.arange(width), len(chunk))
        odds = table.probability(states, actions)
        yield states[odds > 0], actions[odds > 0], odds[odds > 0]


def _order_columns(shape: PlantShape) -> tuple[list[str], list[Sequence[object]]]:
    """The titles that say an action in words, and each action's cells."""
    orders = [named(shape, order) for order in shape.orders]
    if shape.is_plain_star:
        return ["station"], [[destination] for _, _, destination, _ in orders]
    return ["order", "from", "to", "level"], list(orders)


def write_dispatch_csv(path: Path, policy: TablePolicy) -> Path:
    """With a column for each count of a state."""
    shape, table = policy.shape, policy.table
    titles, words = _order_columns(shape)
    rows = (
        (*flat, action, *words[action], probability)
        for states, actions, odds in _choices(table)
        for flat, action, probability in zip(
            table.space.flat(states).tolist(), actions.tolist(), odds.tolist(), strict=True
        )
    )
    header = [*count_columns(shape), "action", *titles, "probability"]
    return _write_stamped(path, "dispatch", shape, header, rows, int(table.dropped.sum()))


def write_policy_csv(
    path: Path, policy: TablePolicy, more: Callable[[Ints, Ints], dict[str, list[object]]]
) -> Path:
    """With a state in one cell. `more` gives further columns for some states and actions."""
    shape, table, nothing = policy.shape, policy.table, np.zeros(0, dtype=int)
    titles, words = _order_columns(shape)

    def rows() -> Iterator[Sequence[object]]:
        for states, actions, odds in _choices(table):
            columns = (
                table.space.flat(states).tolist(),
                actions.tolist(),
                odds.tolist(),
                *more(states, actions).values(),
            )
            for flat, action, *figures in zip(*columns, strict=True):
                yield ",".join(map(str, flat)), action, *words[action], *figures

    header = ["state", "action", *titles, "probability", *more(nothing, nothing)]
    return _write_stamped(path, "policy", shape, header, rows(), int(table.dropped.sum()))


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
    in_file_order = np.empty_like(stored)
    in_file_order[stored] = np.arange(len(stored), dtype=stored.dtype)
    arrays["actions"] = table.actions[in_file_order]
    if with_values and table.values is not None:
        arrays["values"] = table.values.astype(np.float32)[in_file_order]
    with written_whole(path) as scratch:
        np.savez_compressed(
            scratch, format=format_of(policy.shape), plant=describe(path.stem, policy.shape), **arrays
        )
    return path
