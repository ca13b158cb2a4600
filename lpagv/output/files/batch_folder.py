"""Runs a batch into a folder: the stored cases, two tables and the plots."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lpagv import memory
from lpagv.analysis.batch.case import Case
from lpagv.analysis.batch.run import on_cluster, on_this_machine, run_missing
from lpagv.analysis.batch.store import Store, opened
from lpagv.analysis.batch.tables import Batch, StudyResults
from lpagv.files import PathLike, make_folder, write_csv
from lpagv.output.files.ownership import PLOT_NAMES, is_ours, spare_foreign_files
from lpagv.output.text.words import counted
from lpagv.plant import fields
from lpagv.plant.schema import spelling_out
from lpagv.readers.options import OPTIONS
from lpagv.readers.study import read_study
from lpagv.solving.plan import Settings

_TABLES = ("results.csv", "stations.csv")
_MOST_JOBS = 4096


def _write(tables: StudyResults, store: Store, folder: Path, solved: int) -> Batch:
    from lpagv.output.pictures.study_plots import write_study_plots

    statuses: Counter[str] = Counter()
    gains = np.full(len(tables.study), np.nan)
    failures: list[str] = []

    def results() -> Iterator[list[object]]:
        for row in tables.results(store):
            statuses[row["status"]] += 1
            gains[row["case"] - 1] = row["gain"] if row.get("targets_met") else np.nan
            if row["status"] == "failed" and not failures:
                failures.append(f"case {row['case']}: {row['error']}")
            yield list(row.values())

    files = [folder / name for name in _TABLES]
    write_csv(files[0], tables.result_columns, results())
    write_csv(files[1], tables.station_columns, (list(row.values()) for row in tables.stations(store)))
    plots = (
        []
        if tables.study.size
        else write_study_plots(tables.study, gains, folder, exact="bounded" not in statuses)
    )
    for name in PLOT_NAMES[len(plots) :]:
        if is_ours(folder / name):  # left by an earlier study
            (folder / name).unlink()
    return Batch(
        folder=folder,
        cases=len(gains),
        solved=solved,
        statuses=dict(statuses),
        files=(*files, *plots),
        _tables=tables,
        first_failure=next(iter(failures), None),
    )


@spelling_out(OPTIONS)
def batch(
    study: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    size: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
    **options: Any,
) -> Batch:
    """Solve many scenarios. Cases already stored in `out` are not solved again.

    Args:
        study: A study file, or scenario files and folders.
        out: The folder for the results.
        size: Find each case's fleet and purchase, as `size` does, in place of solving it.
        jobs: Cases at a time. By default, one per core.
        scheduler: The address of a Dask scheduler to run on.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.
        **options: As for `load`.

    Returns:
        The tables of results, and the files written.

    Raises:
        InputError: A file is wrong, or one of the user's would be lost in `out`. A case that fails raises nothing.
        LimitError: There are too many cases.

    Example:
        >>> lpagv.batch("scenarios/example-1.toml", "study").statuses
        {'optimal': 1}
    """
    Settings(method)  # which refuses a name that is no method's
    if jobs is not None:
        jobs = fields.whole("--jobs", jobs, most=_MOST_JOBS)
    if time_limit is not None:
        time_limit = fields.number("--time-limit", time_limit, positive=True)
    budget = None if max_memory is None else memory.budget(max_memory)
    sources = [study] if isinstance(study, str | os.PathLike) else study
    read = read_study([Path(source) for source in sources], size=size, **options)
    extras = (
        ("size",) if read.size else tuple(name for name in ("derivatives", "rules") if getattr(read, name))
    )
    tables = StudyResults(read, Case(read.bases[0].scenario, method, time_limit, budget, extras))
    place = partial(on_this_machine, jobs, budget)
    if scheduler:
        place = partial(on_cluster, scheduler, jobs)
    folder = make_folder(out)
    spare_foreign_files(folder / name for name in (*_TABLES, *PLOT_NAMES))
    with opened(folder) as store:
        solved = run_missing(tables.cases(), len(read), store, place)
        with store.alone():
            return _write(tables, store, folder, solved)


def batch_lines(result: Batch) -> list[str]:
    """What the command prints."""
    statuses = ", ".join(f"{count:,} {status}" for status, count in result.statuses.items())
    lines = [f"{counted(result.cases, 'case')}: {statuses}."]
    lines.append(f"{result.solved:,} solved now, {result.cases - result.solved:,} stored already.")
    if result.first_failure:
        lines.append(f"The first failure is {result.first_failure}")
    return [*lines, f"Wrote {', '.join(map(str, result.files))}"]
