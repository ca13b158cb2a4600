"""What `solve --out` writes."""

from pathlib import Path

from lpagv.dispatch.solution import Solution
from lpagv.files import PathLike, make_folder, write_text
from lpagv.output import policy_files
from lpagv.tables import json_text


def save(solution: Solution, folder: PathLike) -> list[Path]:
    """Write the result and its policy into a folder, and return the files."""
    out = make_folder(folder)
    policy_files.write_policy_csv(out / "policy.csv", solution._detail)
    write_text(out / "result.json", json_text(solution.to_dict()) + "\n")
    return [out / "result.json", out / "policy.csv"]
