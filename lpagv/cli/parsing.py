"""Makes a Click command of a function, from its annotated parameters. Typer would, but it loads far more slowly."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

import click

from lpagv.cli.console import forget_warnings
from lpagv.errors import InputError
from lpagv.plant import units


@dataclass(frozen=True)
class Option:
    name: str | None = None  # by default, the parameter's
    help: str | None = None
    metavar: str | None = None
    alias: str | None = None


@dataclass(frozen=True)
class Argument:
    metavar: str
    help: str


def _whole_number(text: str | int) -> int:
    """Scripts and spreadsheets often write 2 as 2.0."""
    digits, _, decimals = str(text).partition(".")
    try:
        return int(text if decimals.strip("0") else digits)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a whole number.") from None


def _share(text: str) -> float:
    try:
        return units.share_option("it", text)
    except InputError:
        raise click.BadParameter(f"{text!r} is not a share such as 0.85 or 85%.") from None


_TYPES: dict[type, Any] = {int: _whole_number, Path: click.Path(path_type=Path, readable=False)}


def _parameter(declared: inspect.Parameter) -> click.Parameter:
    kind, usage = get_args(declared.annotation)
    if isinstance(kind, UnionType):  # with None
        kind = get_args(kind)[0]
    if many := get_origin(kind) is list:
        kind = get_args(kind)[0]
    settings: dict[str, Any] = {"metavar": usage.metavar, "required": declared.default is declared.empty}
    if kind is int and not usage.metavar:
        settings["metavar"] = "N"
    if not settings["required"]:
        settings["default"] = declared.default
    if isinstance(usage, Argument):
        return click.Argument([declared.name], type=_TYPES[kind], nargs=-1 if many else 1, **settings)
    names = [usage.name or f"--{declared.name.replace('_', '-')}", declared.name]
    if usage.alias:
        names.insert(1, usage.alias)
    if kind is bool:
        return click.Option(names, is_flag=True, default=declared.default, help=usage.help)
    convert = _TYPES.get(kind, kind)
    if kind is float and usage.metavar == "SHARE":
        convert = _share
    return click.Option(names, type=convert, multiple=many, show_default=True, help=usage.help, **settings)


class _Command(click.Command):
    """Its help explains its arguments, which Click itself does only from version 8.5 on."""

    arguments: Sequence[Argument] = ()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Positional arguments"):
            formatter.write_dl([(argument.metavar, argument.help) for argument in self.arguments])
        super().format_options(ctx, formatter)


def command(function: Callable[..., None]) -> click.Command:
    """A first parameter that is a dataclass stands for its fields."""
    parameters = list(inspect.signature(function).parameters.values())
    bundle: Any = None
    shared: Mapping[str, inspect.Parameter] = {}
    if is_dataclass(parameters[0].annotation):
        bundle = parameters.pop(0).annotation
        shared = inspect.signature(bundle).parameters

    def run(**given: Any) -> None:
        forget_warnings()
        first = []
        if bundle:
            first.append(bundle(**{name: given.pop(name) for name in shared}))
        try:
            function(*first, **given)
        except KeyboardInterrupt:
            raise SystemExit(130) from None

    # The command's own options come first, and then those that more and more commands share.
    owners = [inspect.get_annotations(kind) for kind in bundle.__mro__] if bundle else []
    declared = (
        *parameters,
        *(shared[name] for name in dict.fromkeys(name for names in owners for name in names)),
    )
    made = _Command(
        function.__name__, callback=run, params=list(map(_parameter, declared)), help=function.__doc__
    )
    usages = (get_args(parameter.annotation)[1] for parameter in declared)
    made.arguments = [usage for usage in usages if isinstance(usage, Argument)]
    return made
