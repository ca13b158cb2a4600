"""What `solve --out` writes."""

from pathlib import Path

from lpagv.dispatch.solution import Solution
from lpagv.dispatch.state import Frame
from lpagv.files import PathLike, make_folder, write_text
from lpagv.output import policy_files
from lpagv.tables import json_text

CSV_STATES = 250_000


def save(solution: Solution, folder: PathLike) -> list[Path]:
    """Write the result and its policy into a folder, and return the files."""
    out = make_folder(folder)
    exact = solution._detail
    if solution.states <= CSV_STATES:
        policy_files.write_policy_csv(written := out / "policy.csv", exact, with_shares=solution._measured)
    else:
        policy_files.write_binary(
            written := out / "policy.npz", "policy", Frame.of(solution.scenario), exact.table
        )
    write_text(out / "result.json", json_text(solution.to_dict()) + "\n")
    for name in {"policy.csv", "policy.npz"} - {written.name}:
        (out / name).unlink(missing_ok=True)  # an earlier plant's policy must not pass for this one's
    return [out / "result.json", written]
