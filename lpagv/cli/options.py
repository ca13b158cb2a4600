"""The arguments that several commands share, so that they read the same everywhere."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import click

import lpagv
from lpagv.cli.console import live
from lpagv.errors import InputError, warn_no_effect
from lpagv.plant import units

if TYPE_CHECKING:
    from lpagv.plant.schema import Key
    from lpagv.readers.load import Loaded

_LEAST_SHARE = 0.01  # of a time limit that is spent already, so that it stays a valid one
_LAST = ("method", "time_limit", "max_memory", "as_json", "help")  # in the help
PATH = click.Path(path_type=Path, readable=False)
A_PLANT = "A scenario, a from-to chart, a log of orders or another table."


def whole_number(text: str | int) -> int:
    """Scripts and spreadsheets often write 2 as 2.0."""
    digits, _, decimals = str(text).partition(".")
    try:
        return int(text if decimals.strip("0") else digits)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a whole number.") from None


def number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number such as 1.3.") from None


def share(text: str) -> float:
    try:
        return units.share_option("it", text)
    except InputError:
        raise click.BadParameter(f"{text!r} is not a share such as 0.85 or 85%.") from None


COLUMNS = click.Option(
    ["--column", "columns"],
    multiple=True,
    metavar="ROLE=HEADER",
    help="Which column holds what, such as loads=Trips. It may be repeated.",
)
plant_file = click.argument("file", type=PATH, help=A_PLANT)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else.")
_method = click.option(
    "--method", default="auto", help="auto, lp, policy-iteration, iterative or relaxation."
)
time_limit_option = click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="End after this long. In a batch, this is for each case.",
)
_max_memory = click.option("--max-memory", metavar="SIZE", help="Memory to plan with, such as 8GB.")


def solving_options(command: Callable[..., None]) -> Callable[..., None]:
    return _method(time_limit_option(_max_memory(json_flag(command))))


def option_for(name: str, key: "Key") -> click.Option:
    """For a keyword of Python that is declared as a key."""
    from lpagv.plant.schema import Form

    flag = name.replace("_", "-")
    if name == "columns":
        return COLUMNS
    if key.form in (Form.NAMES, Form.PAIRS):
        metavar = "NAME" if key.form is Form.NAMES else "HEADER=VALUE"
        return click.Option(
            [f"--{flag}"], multiple=True, metavar=metavar, help=f"{key.sentence} It may be repeated."
        )
    if key.form is Form.SWITCH:
        flags = f"--{flag}/--no-{flag}" if key.default is None else f"--{flag}"
        return click.Option([flags], is_flag=True, default=key.default, help=key.sentence)
    types: dict[Form, Any] = {Form.NUMBER: number, Form.COUNT: whole_number, Form.FILE: PATH}
    metavar = "N" if key.form is Form.COUNT else key.form.name
    is_a_share = key.form is Form.SHARE and key.option  # `size` reads its own, to tell 150% from 1.5
    return click.Option(
        [f"--{flag}"], type=share if is_a_share else types.get(key.form), metavar=metavar, help=key.sentence
    )


class Settings(TypedDict):
    method: str
    time_limit: float | None
    max_memory: str | None


@dataclass(frozen=True)
class Question:
    """What every command that reads a plant is given."""

    reading: dict[str, Any]  # the keywords of `lpagv.load`, each of which is an option
    as_json: bool
    file: Any = None  # a path, which `batch` has not and `size` need not have
    method: str = "auto"
    time_limit: float | None = None
    max_memory: str | None = None
    is_for_buying: bool = False

    @cached_property
    def scenario(self) -> "lpagv.Scenario":
        from lpagv.readers.load import load_plant

        return load_plant(self.file, is_for_buying=self.is_for_buying, **self.reading).scenario

    @cached_property
    def loaded(self) -> "Loaded":
        """For the commands that need no fleet size in the file."""
        from lpagv.readers.load import load_plant

        return load_plant(self.file, needs_fleet=False, is_for_buying=self.is_for_buying, **self.reading)

    @property
    def settings(self) -> Settings:
        if (limit := self.time_limit) and limit > 0:  # reading the files counts too
            limit = max(limit - live.seconds, _LEAST_SHARE * limit)
        return Settings(method=self.method, time_limit=limit, max_memory=self.max_memory)

    def warn_nothing_is_solved(self, reason: str, time_limit: float | None = None) -> None:
        method = None if self.method == "auto" else self.method
        warn_no_effect(reason, method=method, time_limit=time_limit, max_memory=self.max_memory)


class PlantCommand(click.Command):
    """It takes the options of `load` too, and its function gets those and the shared ones as a `Question`."""

    is_for_buying = False

    @cached_property
    def keyed(self) -> dict[str, click.Option]:
        """They are made only for the command that runs, since the keys need NumPy."""
        from lpagv.readers.options import OPTIONS

        own = {option.name for option in self.params}
        return {name: option_for(name, key) for name, key in OPTIONS.items() if name not in own}

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return sorted([*super().get_params(ctx), *self.keyed.values()], key=lambda one: one.name in _LAST)

    def invoke(self, ctx: click.Context) -> Any:
        from lpagv.readers.options import OPTIONS

        given = ctx.params
        reading = {name: given.pop(name) for name in self.keyed if name in OPTIONS}
        shared = {field.name: given.pop(field.name) for field in fields(Question) if field.name in given}
        given["question"] = Question(reading, **shared, is_for_buying=self.is_for_buying)
        return super().invoke(ctx)
