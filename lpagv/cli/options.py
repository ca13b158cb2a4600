"""The arguments that several commands share, so that they read the same everywhere."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import lpagv
from lpagv.cli.console import live
from lpagv.cli.parsing import Argument, Option
from lpagv.errors import InputError, shown, warn_no_effect

if TYPE_CHECKING:
    from lpagv.readers.load import Loaded

_LEAST_SHARE = 0.01  # of a time limit that is spent already, so that it stays a valid one

File = Annotated[Path, Argument("FILE", "A scenario, a from-to chart, a log of orders or another table.")]
Agvs = Annotated[int | None, Option("--agvs", help="The fleet size, in place of the file's.")]
TimeUnit = Annotated[str | None, Option("--time-unit", help="The unit of bare times: ms, s, min, h or d.")]
Encoding = Annotated[
    str | None,
    Option("--encoding", metavar="NAME", help="Of files that are not Unicode, such as cp1251 or gbk."),
]
MaxPhases = Annotated[
    int | None, Option("--max-phases", metavar="N", help="The most phases to fit a time with. By default, 4.")
]
TwoWay = Annotated[bool, Option("--two-way", help="A missing trip is the same as its reverse.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Which column holds what, such as loads=Trips. It may be repeated.",
    ),
]
Method = Annotated[str, Option("--method", help="auto, lp, policy-iteration, iterative or relaxation.")]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="End after this long. In a batch, this is for each case."),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
MaxMemory = Annotated[
    str | None, Option("--max-memory", metavar="SIZE", help="Memory to plan with, such as 8GB.")
]


class Settings(TypedDict):
    method: str
    time_limit: float | None
    max_memory: str | None


def headers_by_role(columns: list[str] | None) -> dict[str, str]:
    """The values of --column, as `lpagv.load` takes them."""
    headers: dict[str, str] = {}
    for text in columns or ():
        role, _, header = (part.strip() for part in text.partition("="))
        if not role or not header:
            raise InputError(f"--column needs a role and a header, as in loads=Trips, not {shown(text)}.")
        if headers.setdefault(role, header) != header:
            raise InputError(f"--column names two headers for {shown(role)}. Keep one.")
    return headers


def _file(text: str) -> Option:
    return Option(metavar="FILE", help=text)


def _time(text: str) -> Option:
    return Option(metavar="TIME", help=text)


@dataclass(frozen=True, kw_only=True)
class Loading:
    """How to read a plant. The fields are the arguments of `lpagv.load`."""

    agvs: Agvs = None
    travel: Annotated[Path | None, _file("A floor plan, or a table of distances or times.")] = None
    stations: Annotated[Path | None, _file("A machine list.")] = None
    products: Annotated[Path | None, _file("A routing sheet.")] = None
    sheet: Annotated[
        str | None,
        Option(metavar="NAME", help="The sheet that holds the loads, the routing or the stations."),
    ] = None
    travel_sheet: Annotated[
        str | None, Option(metavar="NAME", help="The sheet that holds the distances or times.")
    ] = None
    columns: Columns = None
    per: Annotated[
        str | None,
        Option("--per", metavar="TIME", help='The period of bare counts or of a log, such as "8 h".'),
    ] = None
    speed: Annotated[
        str | None, Option("--speed", metavar="SPEED", help='Of the AGVs, such as "50 m/min".')
    ] = None
    handling: Annotated[
        str | None, Option("--handling", metavar="TIME", help='Loading plus unloading, such as "1 min".')
    ] = None
    two_way: TwoWay = False
    availability: Annotated[
        float | None,
        Option("--availability", metavar="SHARE", help="The share of time that an AGV can work."),
    ] = None
    traffic_factor: Annotated[
        float | None,
        Option(
            "--traffic-factor",
            metavar="SHARE",
            help="The share of their pace that congestion leaves the AGVs, such as 0.85. "
            "It divides their times. In the command layout, it multiplies them.",
        ),
    ] = None
    efficiency: Annotated[
        float | None,
        Option(
            metavar="SHARE", help="What all other losses leave of their pace. It divides their times too."
        ),
    ] = None
    due: Annotated[
        str | None, Option(metavar="TIME", help='How soon a load must be delivered, such as "15 min".')
    ] = None
    day: Annotated[Path | None, _file("A table of the demand in each hour.")] = None
    capacity: Annotated[int | None, Option(metavar="N", help="The loads that an AGV holds.")] = None
    load_time: Annotated[str | None, _time('For each load, such as "20 s".')] = None
    unload_time: Annotated[str | None, _time("For each load. These two take the place of --handling.")] = None
    stop_time: Annotated[str | None, _time("For each stop, however many loads.")] = None
    round: Annotated[
        str | None,
        Option(metavar="STOPS", help='Every AGV drives this, as in "Store,Line 1,Line 2", shortest or none.'),
    ] = None
    interval: Annotated[str | None, _time('The timetable of the round, such as "20 min".')] = None
    traffic: Annotated[
        bool | None,
        Option("--traffic/--no-traffic", help="Whether AGVs get in each other's way on the floor plan."),
    ] = None
    spacing: Annotated[
        str | None, Option(metavar="LENGTH", help='With traffic: split longer edges evenly, such as "3 m".')
    ] = None
    idle: Annotated[
        str | None, Option(metavar="PLACE", help="Where an AGV with no order goes. By default, it stays.")
    ] = None
    time_unit: TimeUnit = None
    encoding: Encoding = None
    max_phases: MaxPhases = None

    @property
    def reading(self) -> dict[str, Any]:
        arguments = {option.name: getattr(self, option.name) for option in fields(Loading)}
        return arguments | {"columns": headers_by_role(self.columns)}


@dataclass(frozen=True)
class Question(Loading):
    """What every command that solves one plant is given."""

    file: File
    method: Method = "auto"
    time_limit: TimeLimit = None
    max_memory: MaxMemory = None
    as_json: AsJson = False

    @cached_property
    def scenario(self) -> "lpagv.Scenario":
        return lpagv.load(self.file, **self.reading)

    @cached_property
    def loaded(self) -> "Loaded":
        """For the commands that need no fleet size in the file."""
        from lpagv.readers.load import load_plant

        return load_plant(self.file, needs_fleet=False, **self.reading)

    def with_any_fleet(self) -> tuple["lpagv.Scenario", bool]:
        """The plant, and whether its fleet is its own: a file may have none."""
        return self.loaded.scenario, self.loaded.has_fleet

    @property
    def settings(self) -> Settings:
        if (limit := self.time_limit) and limit > 0:  # reading the files counts too
            limit = max(limit - live.seconds, _LEAST_SHARE * limit)
        return Settings(method=self.method, time_limit=limit, max_memory=self.max_memory)

    def warn_nothing_is_solved(self, reason: str, time_limit: float | None = None) -> None:
        method = None if self.method == "auto" else self.method
        warn_no_effect(reason, method=method, time_limit=time_limit, max_memory=self.max_memory)
