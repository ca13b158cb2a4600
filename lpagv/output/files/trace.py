"""What `simulate --trace` writes."""

from pathlib import Path

from lpagv.errors import InputError
from lpagv.files import check_writable, write_csv
from lpagv.output.files.ownership import spare_foreign_files
from lpagv.simulation.trace import COLUMNS, Trace


def check_trace_file(path: Path) -> None:
    """Before the work, so that a long simulation is not lost at its end."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: a trace is a table, so its name must end in .csv.")
    spare_foreign_files([path])
    check_writable(path)


def write_trace(path: Path, trace: Trace) -> None:
    write_csv(path, COLUMNS, trace.rows())
