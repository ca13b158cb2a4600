"""Runs a batch into a folder: the stored cases, two tables and the plots."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from lpagv import memory
from lpagv.analysis.batch.case import Case
from lpagv.analysis.batch.run import on_cluster, on_this_machine, run_missing
from lpagv.analysis.batch.store import Store, opened
from lpagv.analysis.batch.tables import Batch, StudyResults
from lpagv.files import PathLike, make_folder, write_csv
from lpagv.output.files.ownership import PLOT_NAMES, spare_foreign_files
from lpagv.output.text.words import counted
from lpagv.plant import fields
from lpagv.plant.stops import Round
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
            gains[row["case"] - 1] = row["gain"] if row["targets_met"] else np.nan
            if row["status"] == "failed" and not failures:
                failures.append(f"case {row['case']}: {row['error']}")
            yield list(row.values())

    files = [folder / name for name in _TABLES]
    write_csv(files[0], tables.result_columns, results())
    write_csv(files[1], tables.station_columns, (list(row.values()) for row in tables.stations(store)))
    files += write_study_plots(tables.study, gains, folder, exact="bounded" not in statuses)
    return Batch(
        folder=folder,
        cases=len(gains),
        solved=solved,
        statuses=dict(statuses),
        files=tuple(files),
        _tables=tables,
        first_failure=next(iter(failures), None),
    )


def batch(
    study: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
    agvs: int | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    max_phases: int | None = None,
    travel: PathLike | None = None,
    stations: PathLike | None = None,
    products: PathLike | None = None,
    per: str | None = None,
    speed: float | str | None = None,
    handling: float | str | None = None,
    two_way: bool = False,
    availability: float | None = None,
    traffic_factor: float | None = None,
    efficiency: float | None = None,
    due: float | str | None = None,
    day: PathLike | None = None,
    capacity: int | None = None,
    load_time: float | str | None = None,
    unload_time: float | str | None = None,
    stop_time: float | str | None = None,
    round: str | Sequence[str] | Round | None = None,
    interval: float | str | None = None,
    traffic: bool | None = None,
    spacing: float | str | None = None,
    idle: str | None = None,
    sheet: str | None = None,
    travel_sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Batch:
    """Solve many scenarios. Cases already stored in `out` are not solved again.

    Args:
        study: A study file, or scenario files and folders.
        out: The folder for the results.
        jobs: Cases at a time. By default, one per core.
        scheduler: The address of a Dask scheduler to run on.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.
        agvs: As for `load`.
        time_unit: As for `load`.
        encoding: As for `load`.
        max_phases: As for `load`.
        travel: As for `load`.
        stations: As for `load`.
        products: As for `load`.
        per: As for `load`.
        speed: As for `load`.
        handling: As for `load`.
        two_way: As for `load`.
        availability: As for `load`.
        traffic_factor: As for `load`.
        efficiency: As for `load`.
        due: As for `load`.
        day: As for `load`.
        capacity: As for `load`.
        load_time: As for `load`.
        unload_time: As for `load`.
        stop_time: As for `load`.
        round: As for `load`.
        interval: As for `load`.
        traffic: As for `load`.
        spacing: As for `load`.
        idle: As for `load`.
        sheet: As for `load`.
        travel_sheet: As for `load`.
        columns: As for `load`.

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
    read = read_study(
        [Path(source) for source in sources],
        agvs,
        time_unit,
        encoding=encoding,
        max_phases=max_phases,
        travel=travel,
        stations=stations,
        products=products,
        per=per,
        speed=speed,
        handling=handling,
        two_way=two_way,
        availability=availability,
        traffic_factor=traffic_factor,
        efficiency=efficiency,
        due=due,
        day=day,
        capacity=capacity,
        load_time=load_time,
        unload_time=unload_time,
        stop_time=stop_time,
        round=round,
        interval=interval,
        traffic=traffic,
        spacing=spacing,
        idle=idle,
        sheet=sheet,
        travel_sheet=travel_sheet,
        columns=columns,
    )
    extras = tuple(
        name for name, wanted in {"derivatives": read.derivatives, "rules": read.rules}.items() if wanted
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
