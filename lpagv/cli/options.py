"""The arguments that several commands share, so that they read the same everywhere."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypedDict

import lpagv
from lpagv.cli.parsing import Argument, Option
from lpagv.readers.options import warn_no_effect

File = Annotated[Path, Argument("FILE", "A scenario, a from-to chart or another table.")]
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
Method = Annotated[str, Option("--method", help="auto, lp, policy-iteration, iterative or relaxation.")]
TimeLimit = Annotated[
    float | None, Option("--time-limit", metavar="SECONDS", help="Stop solving after this long.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
MaxMemory = Annotated[
    str | None, Option("--max-memory", metavar="SIZE", help="Memory to plan with, such as 8GB.")
]


class Settings(TypedDict):
    method: str
    time_limit: float | None
    max_memory: str | None


def _file(text: str) -> Option:
    return Option(metavar="FILE", help=text)


@dataclass(frozen=True, kw_only=True)
class Loading:
    """How to read a plant. The fields are the arguments of `lpagv.load`."""

    agvs: Agvs = None
    travel: Annotated[Path | None, _file("A floor plan, or a table of distances or times.")] = None
    stations: Annotated[Path | None, _file("A machine list.")] = None
    products: Annotated[Path | None, _file("A routing sheet.")] = None
    per: Annotated[
        str | None, Option("--per", metavar="TIME", help='The period of bare counts, such as "8 h".')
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
        Option("--traffic-factor", metavar="SHARE", help="The share that congestion leaves, such as 0.85."),
    ] = None
    time_unit: TimeUnit = None
    encoding: Encoding = None
    max_phases: MaxPhases = None

    @property
    def reading(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(Loading)}


@dataclass(frozen=True)
class Question(Loading):
    """What every command that solves one plant is given."""

    file: File
    method: Method = "auto"
    time_limit: TimeLimit = None
    max_memory: MaxMemory = None
    as_json: Json = False

    @cached_property
    def scenario(self) -> "lpagv.Scenario":
        return lpagv.load(self.file, **self.reading)

    def with_any_fleet(self) -> tuple["lpagv.Scenario", bool]:
        """The plant, and whether its fleet is its own: a table may have none."""
        from lpagv.readers.load import NoFleet

        try:
            return self.scenario, True
        except NoFleet:
            return replace(self, agvs=1).scenario, False

    @property
    def settings(self) -> Settings:
        return Settings(method=self.method, time_limit=self.time_limit, max_memory=self.max_memory)

    def warn_nothing_is_solved(self, reason: str) -> None:
        method = None if self.method == "auto" else self.method
        warn_no_effect(reason, method=method, time_limit=self.time_limit, max_memory=self.max_memory)
