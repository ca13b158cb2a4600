"""Reads saved policies, and refuses one that is cut short or does not fit its plant.

A CSV policy ends in two columns. `plant` holds, in the first row, a JSON description of the kind of table and of
its plant. `format` holds the version in every row, so that a row cut short is noticed.
A binary policy is a NumPy .npz archive without pickle: the same two, `actions` in the states' order, `mixed` and
`odds` for the random states, and `values`. A table of more than 20 million counts is written so.
A priced policy or a rule on flows is JSON, which `priced_file.py` reads.

The paper's plant is written as format 1, and any other as format 2. There the columns `order`, `from`, `to` and
`level` stand in place of `station`, and dispatch.csv has a count for each station, queue and AGV state, named in its
header. Where the plant's places are not the model's, its description has `limits`, so that `decide` takes larger
counts. States from which the plant may lock have no row.

`wait_value` is the value of a state just after a decision, and is empty where waiting is not allowed. An action loses
the difference between the best such value that it could lead to and its own.

To follow an index policy, look up each station with room by its stock and inbound AGVs, and waiting by the AGVs at
home. The highest index wins, and a tie goes to the lowest action. An empty plant never waits. Where the rule
random-free measured best, `plant` has the `kind` `proportional` in place of `index`. Then draw among the stations with
room, in proportion to their indices.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, LpagvError, shown
from lpagv.files import PathLike
from lpagv.formats import check_format
from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.model.space import StateSpace, space_of
from lpagv.plant.fields import located
from lpagv.policies.index import IndexPolicy, held_grid
from lpagv.policies.policy import Policy
from lpagv.policies.saved import priced_file
from lpagv.policies.saved.description import NEWEST_FORMAT, Damage, count_columns, described
from lpagv.policies.saved.stars import stored_numbers
from lpagv.policies.table import ActionTable, TablePolicy
from lpagv.readers.tables.rows import find_delimiter, split_rows
from lpagv.readers.text import MEGABYTE, decode, read_bytes

_MOST_BYTES = 4096 * MEGABYTE


@dataclass(frozen=True)
class _Columns:
    cells: dict[str, tuple[str, ...]]

    def filled(self) -> "_Columns":
        return _Columns({name: tuple(cell or "0" for cell in cells) for name, cells in self.cells.items()})

    def text(self, name: str) -> tuple[str, ...]:
        if name not in self.cells:
            raise Damage(f"the column {shown(name)} is missing")
        return self.cells[name]

    def numbers(self, name: str) -> Floats:
        try:
            values = np.array([cell.replace(",", ".") for cell in self.text(name)], dtype=float)
        except ValueError:
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            raise Damage(f"the column {shown(name)} holds something that is not a number")
        return values

    def counts(self, name: str) -> Ints:
        values = self.numbers(name)
        if ((values < 0) | (values > 1e9) | (values % 1 != 0)).any():
            raise Damage(f"the column {shown(name)} holds something that is not a count")
        return values.astype(np.int64)


def _columns(rows: Iterator[list[str]]) -> _Columns:
    for row in rows:
        header = [re.sub(r"[\s_]+", "_", cell.partition("(")[0].strip().casefold()) for cell in row]
        if "plant" in header and "format" in header:
            break
    else:
        raise Damage("it has no header with the columns plant and format")
    width = max(number for number, name in enumerate(header, 1) if name)
    body = [row[:width] for row in rows if any(row)]
    if not body or any(len(row) < width for row in body):
        raise Damage("it is cut short")
    return _Columns(dict(zip(header, zip(*body, strict=True), strict=False)))


def _space_of(shape: PlantShape, entries: int) -> StateSpace:
    states = count_states(shape)
    if entries < states:
        raise Damage(f"it is cut short: it covers {entries:,} of {shown(states)} states")
    return space_of(shape)


def _check_actions(table: ActionTable) -> ActionTable:
    """Every action that the table can take must be possible in its state."""
    space, shape = table.space, table.space.shape
    if table.actions.max() >= len(shape.orders) + (not shape.is_plain_star) or (table.odds < 0).any():
        raise Damage("it holds an unknown action")
    if not np.allclose(table.odds.sum(axis=1), 1, rtol=0, atol=1e-6):
        raise Damage("the probabilities of a state do not add up to 1")
    (rows, actions), kept = table.odds.nonzero(), ~table.dropped
    chunks = (chunk[kept[chunk]] for chunk in space.chunks())
    taken = chain([(table.mixed[rows], actions)], ((chunk, table.actions[chunk]) for chunk in chunks))
    # An empty star may not wait.
    if any((space.after(*choices) < shape.is_plain_star).any() for choices in taken):
        raise Damage("it holds an action that is not possible in its state")
    return table


def _table(shape: PlantShape, dropped: int, flat: Ints, columns: _Columns) -> ActionTable:
    space = _space_of(shape, len(flat) + dropped)
    fits = flat.shape[1] == len(shape.slots) + len(shape.agv_states)
    if not fits or (states := space.numbers(flat)).min() < 0 or (space.flat(states) != flat).any():
        raise Damage("it holds a state that is not of its plant")
    actions, odds = columns.counts("action"), columns.numbers("probability")
    if actions.max() >= len(shape.orders):
        raise Damage("it holds an unknown action")
    sums = np.bincount(states, odds, space.size)
    if np.count_nonzero(sums == 0) != dropped or not np.allclose(sums[sums != 0], 1, rtol=0, atol=1e-6):
        raise Damage("it is cut short, or the probabilities of a state do not add up to 1")
    values = None
    if "wait_value" in columns.cells:
        values = np.full(space.size, -np.inf)
        blank = np.array([not cell for cell in columns.text("wait_value")])
        values[states[~blank]] = columns.filled().numbers("wait_value")[~blank]
    return _check_actions(
        ActionTable.from_choices(space, states, actions, odds, values, np.flatnonzero(sums == 0))
    )


def _index_policy(shape: PlantShape, columns: _Columns, *, proportional: bool) -> IndexPolicy:
    filled = columns.filled()
    keys = zip(
        *(filled.counts(name).tolist() for name in ("action", "stock", "inbound", "at_home")), strict=True
    )
    given = dict(zip(keys, columns.numbers("index").tolist(), strict=True))
    indices = []
    try:
        thresholds = np.array(
            [0, *(given.pop((0, 0, 0, at_home)) for at_home in range(1, shape.agvs + 1))], dtype=float
        )
        for action, station in enumerate(shape.stations, 1):
            held = held_grid(station.buffer, shape.agvs)
            indices.append(np.full(held.shape, -np.inf))
            for stock, inbound in np.argwhere(held < station.buffer).tolist():
                indices[-1][stock, inbound] = given.pop((action, stock, inbound, 0))
    except KeyError:
        raise Damage("it is cut short") from None
    if given or (proportional and any(((table <= 0) & (table > -np.inf)).any() for table in indices)):
        raise Damage("it holds a row that is not of its plant")
    return IndexPolicy(shape, indices, thresholds, proportional=proportional)


def _read_csv(text: str, path: Path) -> Policy:
    with located(f"{path}: "):
        columns = _columns(split_rows(text, find_delimiter(text)))
    for version in np.unique(columns.counts("format")).tolist():
        check_format({"format": version}, path, NEWEST_FORMAT)
    kind, shape, dropped = described(max(columns.text("plant"), key=len))
    if kind in ("index", "proportional"):
        return _index_policy(shape.observable, columns, proportional=kind == "proportional")
    if kind == "dispatch":
        names = [name.partition(" ")[0] for name in count_columns(shape)]
        return TablePolicy(
            _table(shape, dropped, np.column_stack([columns.counts(n) for n in names]), columns)
        )
    if kind != "policy":
        raise Damage(f"its kind {shown(kind)} is unknown")
    try:
        flat = np.array([state.split(",") for state in columns.text("state")], dtype=np.int32)
    except (ValueError, OverflowError) as error:
        raise Damage("it holds a state that is not of its plant") from error
    return TablePolicy(_table(shape, dropped, flat, columns))


def _read_binary(data: bytes, path: Path) -> Policy:
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as saved:
            check_format({"format": int(saved["format"])}, path, NEWEST_FORMAT)
            _, shape, _ = described(str(saved["plant"]))
            space = _space_of(shape, len(saved["actions"]))
            stored = stored_numbers(space)
            mixed = (
                np.argsort(stored)[saved["mixed"].astype(np.int64, casting="safe")]
                if len(saved["mixed"])
                else stored[:0]
            )
            table = ActionTable(
                space,
                saved["actions"]
                .astype(np.min_scalar_type(len(shape.orders)), casting="safe")
                .reshape(space.size)[stored],
                np.sort(mixed).astype(np.int64),
                saved["odds"].astype(float).reshape(len(mixed), len(shape.orders))[np.argsort(mixed)],
                saved["values"].reshape(space.size)[stored] if "values" in saved else None,
            )
            return TablePolicy(_check_actions(table))
    except (LpagvError, Damage):
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have errors of their own for a damaged file
        raise Damage("it is cut short or damaged") from error


def load_policy(path: PathLike) -> Policy:
    """Open a saved policy. This imports no solver.

    Args:
        path: A policy file that `save` or `solve --out` wrote.

    Returns:
        The policy.

    Raises:
        InputError: The file is missing, damaged, or of a later release.

    Example:
        >>> files = lpagv.save(lpagv.solve(lpagv.load("scenarios/example-1.toml")), "out")
        >>> lpagv.load_policy("out/dispatch.csv").decide(stock=[2, 1, 1]).station
        'W2'
    """
    file = Path(path)
    data = read_bytes(file, _MOST_BYTES)
    try:
        if data.startswith(b"PK"):
            return _read_binary(data, file)
        text = decode(data, file)
        return priced_file.from_text(text, file) if text.lstrip().startswith("{") else _read_csv(text, file)
    except Damage as damage:
        raise InputError(
            f"{file}: this is not a whole policy: {damage}. Write it again with solve --out."
        ) from damage
