"""What `solve --out` writes."""

from pathlib import Path

import numpy as np

from lpagv import progress
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.policy import Policy, TablePolicy
from lpagv.dispatch.rules import IndexPolicy
from lpagv.dispatch.solution import Solution
from lpagv.errors import check_kind
from lpagv.files import PathLike, make_folder, spare_foreign_tables, write_text
from lpagv.output import policy_files
from lpagv.tables import Row, json_text

CSV_STATES = 250_000
SPREADSHEET_ROWS = 1_048_575
_POLICY_FILES = {"policy.csv", "policy.npz", "dispatch.csv", "dispatch.npz"}


def _derives_table(solution: Solution) -> bool:
    """Deriving a table takes as long as a solve, which a user who stopped the solve does not want."""
    return solution.policy._frame.has_phases and not solution._interrupted and solution.gain_kind == "exact"


def saved_result(solution: Solution) -> Row:
    table = {"dispatch_table": solution.dispatch_table.to_dict()} if _derives_table(solution) else {}
    return solution.to_dict() | table


def _write_policy(out: Path, solution: Solution, exact: Exact) -> Path:
    if solution.states <= CSV_STATES:
        return policy_files.write_policy_csv(out / "policy.csv", exact, with_shares=solution._measured)
    return policy_files.write_binary(out / "policy.npz", exact.policy)


def _write_dispatch(out: Path, policy: Policy) -> Path:
    if isinstance(policy, IndexPolicy):
        return policy_files.write_index_csv(out / "dispatch.csv", policy)
    assert isinstance(policy, TablePolicy)
    table = policy._table
    if table.space.size + np.count_nonzero(table.odds) - len(table.mixed) <= SPREADSHEET_ROWS:
        return policy_files.write_dispatch_csv(out / "dispatch.csv", policy)
    return policy_files.write_binary(out / "dispatch.npz", policy, with_values=False)


def prepared(folder: PathLike) -> Path:
    out = make_folder(folder)
    spare_foreign_tables([out / "policy.csv", out / "dispatch.csv"])
    return out


def save(solution: Solution, folder: PathLike) -> list[Path]:
    """Write the result, its policy and its dispatch table into a folder, and return the files."""
    check_kind(solution, Solution, "lpagv.solve")
    out = prepared(folder)
    progress.report("Writing the policy")
    written = [_write_policy(out, solution, solution._detail)] if isinstance(solution._detail, Exact) else []
    if _derives_table(solution):
        written.append(_write_dispatch(out, solution.dispatch_table.policy))
    elif not solution.policy._frame.has_phases:
        written.append(_write_dispatch(out, solution.policy))
    write_text(out / "result.json", json_text(saved_result(solution)) + "\n")
    for name in _POLICY_FILES - {file.name for file in written}:
        (out / name).unlink(missing_ok=True)  # an earlier plant's policy must not pass for this one's
    return [out / "result.json", *written]
