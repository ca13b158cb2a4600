"""The command `batch`."""

from pathlib import Path
from typing import Annotated

import lpagv
from lpagv.cli import options
from lpagv.cli.console import emit
from lpagv.cli.parsing import Argument, Option


def batch(
    loading: options.Loading,
    study: Annotated[
        list[Path], Argument(metavar="STUDY...", help="A study file, or scenario files and folders.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for results. Run again to resume it.")],
    jobs: Annotated[
        int | None, Option(metavar="N", help="Cases at a time. By default, one per core.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None,
    method: options.Method = "auto",
    max_memory: options.MaxMemory = None,
    time_limit: options.TimeLimit = None,
    as_json: options.AsJson = False,
) -> None:
    """Solve many scenarios, and keep every finished case."""
    from lpagv.output.files.batch_folder import batch_lines

    result = lpagv.batch(
        study,
        out,
        jobs=jobs,
        scheduler=scheduler,
        method=method,
        time_limit=time_limit,
        max_memory=max_memory,
        **loading.reading,
    )
    emit(as_json, result.to_dict(), lambda: batch_lines(result))
    if "failed" in result.statuses:
        raise SystemExit(1)
