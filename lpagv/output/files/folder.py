"""What `solve --out` writes. `policies/saved/stored.py` reads the policies, and describes their formats."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats, Ints
from lpagv.errors import check_kind
from lpagv.files import PathLike, make_folder, write_csv, write_text, written_whole
from lpagv.model.shape import PlantShape
from lpagv.output.files.ownership import (
    holds_anything,
    is_ours,
    json_object,
    refuse_to_lose,
    spare_foreign_files,
)
from lpagv.policies.index import IndexPolicy
from lpagv.policies.policy import Policy, named
from lpagv.policies.saved import priced_file
from lpagv.policies.saved.description import count_columns, describe, format_of
from lpagv.policies.saved.stars import stored_numbers
from lpagv.policies.table import ActionTable, TablePolicy
from lpagv.solving.exact.optimum import Optimum
from lpagv.solving.results import Kind
from lpagv.solving.solution import Solution
from lpagv.tables import Json, json_text

CSV_STATES = 250_000
SPREADSHEET_ROWS = 1_048_575
_CSV_CELLS = 20_000_000
_RESULT = "result.json"
_POLICY_FILES = {
    "policy.csv",
    "policy.npz",
    "dispatch.csv",
    "dispatch.npz",
    "policy.json",
    "described.json",
    "described.csv",
}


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


def _write_dispatch_csv(path: Path, policy: TablePolicy) -> Path:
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


def _write_policy_csv(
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


def _write_index_csv(path: Path, policy: IndexPolicy) -> Path:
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


def _write_binary(path: Path, policy: TablePolicy, *, with_values: bool = True) -> Path:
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


def _derives_table(solution: Solution) -> bool:
    """Deriving a table takes as long as a solve, which a user who stopped the solve does not want."""
    is_exact = solution.found.evaluation.kind is Kind.EXACT
    return solution.policy.shape.has_phases and is_exact and not solution.interrupted


def saved_result(solution: Solution, written: Sequence[Path]) -> Json:
    """The content of result.json."""
    table = {"dispatch_table": solution.dispatch_table.to_dict()} if _derives_table(solution) else {}
    return solution.to_dict() | table | {"files": [file.name for file in written]}


def _fits_a_sheet(policy: TablePolicy) -> bool:
    """A state of a plant with flows has a count for every trip, so its rows can be very wide."""
    shape = policy.shape
    return shape.is_plain_star or policy.table.space.size * len(shape.agv_states) <= _CSV_CELLS


def _choice_columns(optimum: Optimum, measured: bool, states: Ints, actions: Ints) -> dict[str, list[object]]:
    answer, times, table = optimum.answer, optimum.after_decision[1], optimum.policy.table
    assert table.values is not None
    values = table.values[states]
    shares, sources = np.full(len(states), ""), np.full(len(states), optimum.method)
    if measured:
        decisions = optimum.occupancy.visits[states] * table.probability(states, actions)
        shares = decisions * times[optimum.model.space.after(states, actions)]
    if answer.from_lp is not None:
        sources = np.where(answer.from_lp[states], "lp", "completion")
    columns = {
        "time_share": shares,
        "bias": answer.bias[states],
        "source": sources,
        "wait_value": np.where(values > -np.inf, values.astype(object), np.array("")),
    }
    return {name: column.tolist() for name, column in columns.items()}


def _write_policy(out: Path, optimum: Optimum, *, measured: bool) -> Path:
    policy = optimum.policy
    if optimum.process.states <= CSV_STATES and _fits_a_sheet(policy):
        return _write_policy_csv(out / "policy.csv", policy, partial(_choice_columns, optimum, measured))
    return _write_binary(out / "policy.npz", policy)


def _write_dispatch(out: Path, policy: Policy, name: str | None = None) -> Path:
    if isinstance(policy, IndexPolicy):
        return _write_index_csv(out / f"{name or 'dispatch'}.csv", policy)
    if not isinstance(policy, TablePolicy):
        write_text(file := out / f"{name or 'policy'}.json", priced_file.to_text(policy))
        return file
    table = policy.table
    rows = table.space.size - len(table.mixed) + np.count_nonzero(table.odds)
    if rows <= SPREADSHEET_ROWS and _fits_a_sheet(policy):
        return _write_dispatch_csv(out / "dispatch.csv", policy)
    return _write_binary(out / "dispatch.npz", policy, with_values=False)


def _earlier_files(out: Path) -> set[str]:
    """The policy files that the last solve wrote here. A result of an earlier release does not list them."""
    if not is_ours(out / _RESULT):
        return set()
    listed = json_object(out / _RESULT).get("files")
    return set(map(str, listed)) if isinstance(listed, list) else _POLICY_FILES


def prepared(folder: PathLike) -> Path:
    """The folder, if nothing of the user's would be lost in it. A policy that they copied there is theirs too."""
    out = make_folder(folder)
    spare_foreign_files(out / name for name in sorted({_RESULT, *_POLICY_FILES}))
    strangers = (out / name for name in sorted(_POLICY_FILES - _earlier_files(out)))
    refuse_to_lose(filter(holds_anything, strangers), "the last solve did not write this policy here")
    return out


def save(solution: Solution, folder: PathLike) -> list[Path]:
    """Write a result, its policy and its dispatch table.

    Args:
        solution: The result of `solve`.
        folder: Where to write. It is made if need be, and refused if a file of the user's would be lost in it.

    Returns:
        The files written.

    Raises:
        InputError: The folder cannot be written, or a file of the user's would be lost in it.

    Example:
        >>> cell = lpagv.load("scenarios/machining-cell.toml")
        >>> [file.name for file in lpagv.save(lpagv.solve(cell), "out")]
        ['result.json', 'policy.csv', 'dispatch.csv']
    """
    check_kind(solution, Solution, "lpagv.solve")
    out = prepared(folder)
    # This is the slow part. Stopping it must not leave a policy without the result that lists it.
    table = solution.dispatch_table.policy if _derives_table(solution) else None
    progress.report("Writing the policy")
    written = [out / _RESULT]
    if solution.optimum:
        written.append(_write_policy(out, solution.optimum, measured=solution.measured))
    if table:
        written.append(_write_dispatch(out, table))
    elif not solution.policy.shape.has_phases:
        written.append(_write_dispatch(out, solution.policy))
    described = solution.as_described
    if (
        described
        and solution.bound.is_from_a_model
        and described.policy is not solution.dispatch_table.policy
    ):
        written.append(_write_dispatch(out, described.policy, "described"))
    for name in _POLICY_FILES - {file.name for file in written}:
        if is_ours(out / name):  # an earlier plant's policy must not pass for this one's
            (out / name).unlink()
    write_text(out / _RESULT, json_text(saved_result(solution, written)) + "\n")
    return written
