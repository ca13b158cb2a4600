"""Commands that answer a planner's further questions."""

from typing import Annotated

from typer import Option

import lpagv
from lpagv.cli import options
from lpagv.cli.console import emit


def sensitivity(
    file: options.File,
    no_steps: Annotated[
        bool, Option("--no-steps", help="Skip solving again for each AGV and place.")
    ] = False,
    method: options.Method = "auto",
    max_memory: options.MaxMemory = None,
    time_limit: options.TimeLimit = None,
    agvs: options.Agvs = None,
    time_unit: options.TimeUnit = None,
    as_json: options.Json = False,
) -> None:
    """What to improve first."""
    from lpagv.output.analysis_text import sensitivity_lines

    scenario = lpagv.load(file, agvs=agvs, time_unit=time_unit)
    result = lpagv.sensitivity(
        scenario, steps=not no_steps, method=method, time_limit=time_limit, max_memory=max_memory
    )
    emit(as_json, result.to_dict(), lambda: sensitivity_lines(result))


def size(
    file: options.File,
    throughput: Annotated[
        str | None, Option(metavar="RATE", help='A total to reach, as 0.4 or "24/h".')
    ] = None,
    agv_cost: Annotated[str | None, Option(metavar="RATE", help="The cost of an AGV per unit time.")] = None,
    place_cost: Annotated[
        str | None, Option(metavar="RATE", help="The cost of a buffer place per unit time.")
    ] = None,
    availability: Annotated[
        float, Option(help="The share of time an AGV is not charging or in repair.")
    ] = 1.0,
    method: options.Method = "auto",
    max_memory: options.MaxMemory = None,
    time_limit: options.TimeLimit = None,
    agvs: options.Agvs = None,
    time_unit: options.TimeUnit = None,
    as_json: options.Json = False,
) -> None:
    """How many AGVs the plant needs."""
    from lpagv.output.analysis_text import sizing_lines

    result = lpagv.size(
        lpagv.load(file, agvs=agvs, time_unit=time_unit),
        throughput=throughput,
        agv_cost=agv_cost,
        place_cost=place_cost,
        availability=availability,
        method=method,
        time_limit=time_limit,
        max_memory=max_memory,
    )
    emit(as_json, result.to_dict(), lambda: sizing_lines(result))
