"""The arguments that several commands share, so that they read the same everywhere."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import lpagv
from lpagv.cli.console import live
from lpagv.cli.parsing import Argument, Option
from lpagv.errors import warn_no_effect

if TYPE_CHECKING:
    from lpagv.readers.load import Loaded

_LEAST_SHARE = 0.01  # of a time limit that is spent already, so that it stays a valid one

File = Annotated[Path, Argument("FILE", "A scenario, a from-to chart, a log of orders or another table.")]
TimeUnit = Annotated[str | None, Option("--time-unit", help="The unit of bare times: ms, s, min, h or d.")]
Encoding = Annotated[
    str | None,
    Option("--encoding", metavar="NAME", help="Of files that are not Unicode, such as cp1251 or gbk."),
]
TwoWay = Annotated[bool, Option("--two-way", help="A missing trip is the same as its reverse.")]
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


@dataclass(frozen=True, kw_only=True)
class Loading:
    """How to read a plant."""

    reading: dict[str, Any]  # the keywords of `lpagv.load`, each of which is an option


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
