"""Makes a Click command of a function, from its annotated parameters. Typer would, but it loads far more slowly."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, get_args, get_origin

import click

from lpagv.cli.console import forget_warnings
from lpagv.errors import InputError, shown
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


Columns = Annotated[
    list[str] | None,
    Option("--column", "Which column holds what, such as loads=Trips. It may be repeated.", "ROLE=HEADER"),
]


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


def _options_of_load() -> Iterator[inspect.Parameter]:
    from lpagv.plant.schema import Form
    from lpagv.readers.options import OPTIONS

    types = {Form.COUNT: int, Form.SHARE: float, Form.FILE: Path, Form.SWITCH: bool}
    for name, key in OPTIONS.items():
        usage, default = (
            Option(help=key.sentence, metavar="N" if key.form is Form.COUNT else key.form.name),
            None,
        )
        if key.form is Form.SWITCH and (default := key.default) is None:
            usage = Option(f"--{name}/--no-{name}".replace("_", "-"), key.sentence)
        annotation = Columns if name == "columns" else Annotated[types.get(key.form, str), usage]
        yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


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


class Command(click.Command):
    """Its help explains its arguments, which Click itself does only from version 8.5 on."""

    def __init__(self, function: Callable[..., None]) -> None:
        """A first parameter that is a dataclass stands for its fields."""
        super().__init__(function.__name__, callback=self._run, help=function.__doc__)
        del self.params  # only the command that runs needs them, and those of all take long to make
        self._function = function
        self._parameters = list(inspect.signature(function).parameters.values())
        self._bundle: Any = None
        if is_dataclass(self._parameters[0].annotation):
            self._bundle = self._parameters.pop(0).annotation

    @cached_property
    def _shared(self) -> list[inspect.Parameter]:
        """Those of the dataclass. Its own come first, and then those that more and more commands share."""
        if not self._bundle:
            return []
        by_name = inspect.signature(self._bundle).parameters
        names = (name for kind in self._bundle.__mro__ for name in inspect.get_annotations(kind))
        return [by_name[name] for name in dict.fromkeys(names) if name != "reading"]

    @cached_property
    def _reading(self) -> list[inspect.Parameter]:
        """The options that the field `reading` stands for. A command may have its own of the same name."""
        own = {declared.name for declared in self._parameters + self._shared}
        return [option for option in _options_of_load() if option.name not in own] if self._bundle else []

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        return list(map(_parameter, self._parameters + self._shared + self._reading))

    def _run(self, **given: Any) -> None:
        forget_warnings()
        first = []
        if self._bundle:
            shared, reading = (
                {one.name: given.pop(one.name) for one in some} for some in (self._shared, self._reading)
            )
            reading["columns"] = headers_by_role(reading["columns"])
            first.append(self._bundle(**shared, reading=reading))
        try:
            self._function(*first, **given)
        except KeyboardInterrupt:
            raise SystemExit(130) from None

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        usages = (get_args(declared.annotation)[1] for declared in self._parameters + self._shared)
        arguments = [usage for usage in usages if isinstance(usage, Argument)]
        with formatter.section("Positional arguments"):
            formatter.write_dl([(argument.metavar, argument.help) for argument in arguments])
        super().format_options(ctx, formatter)
