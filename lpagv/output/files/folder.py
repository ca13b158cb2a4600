"""What `solve --out` writes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from lpagv import progress
from lpagv.arrays import Ints
from lpagv.errors import check_kind
from lpagv.files import PathLike, make_folder, write_text
from lpagv.output.files import policies
from lpagv.output.files.ownership import (
    holds_anything,
    is_ours,
    json_object,
    refuse_to_lose,
    spare_foreign_files,
)
from lpagv.policies.index import IndexPolicy
from lpagv.policies.policy import Policy
from lpagv.policies.saved import priced_file
from lpagv.policies.table import TablePolicy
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
        return policies.write_policy_csv(
            out / "policy.csv", policy, partial(_choice_columns, optimum, measured)
        )
    return policies.write_binary(out / "policy.npz", policy)


def _write_dispatch(out: Path, policy: Policy, name: str | None = None) -> Path:
    if isinstance(policy, IndexPolicy):
        return policies.write_index_csv(out / f"{name or 'dispatch'}.csv", policy)
    if not isinstance(policy, TablePolicy):
        write_text(file := out / f"{name or 'policy'}.json", priced_file.to_text(policy))
        return file
    table = policy.table
    rows = table.space.size - len(table.mixed) + np.count_nonzero(table.odds)
    if rows <= SPREADSHEET_ROWS and _fits_a_sheet(policy):
        return policies.write_dispatch_csv(out / "dispatch.csv", policy)
    return policies.write_binary(out / "dispatch.npz", policy, with_values=False)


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
