"""The command line: arguments in, exit codes out."""

import gc
import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

import click

import lpagv
from lpagv import progress
from lpagv.cli.console import emit, live, show_warning, tell
from lpagv.cli.parsing import Command
from lpagv.cli.start_up import QuickExit, spare_the_libraries
from lpagv.errors import LimitError, LpagvError, LpagvWarning

# Each command's module, in the order of the help. A command imports only its own.
_MODULES = {
    "init": "plant",
    "check": "plant",
    "solve": "solving",
    "decide": "deciding",
    "sensitivity": "analysing",
    "size": "analysing",
    "compare": "checking",
    "simulate": "checking",
    "structure": "checking",
    "batch": "batch",
    "layout": "plant",
    "report": "analysing",
    "export": "plant",
}


class _OnDemand(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        wanted = [cmd_name] if cmd_name in _MODULES else _MODULES  # Click suggests among those that it has
        for name in wanted:
            self.add_command(Command(getattr(import_module(f"lpagv.cli.{_MODULES[name]}"), name)))
        return self.commands.get(cmd_name)


@click.group(cls=_OnDemand)
@click.version_option(lpagv.__version__, message="lpagv %(version)s", help="Print the version.")
def app() -> None:
    """How many AGVs to buy, where each should go next, and what to improve first."""


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name must not crash a narrow code page
    live.begin()
    with warnings.catch_warnings(), progress.listening(live.update):
        warnings.simplefilter("default", LpagvWarning)
        warnings.showwarning = show_warning
        try:
            app(arguments, prog_name="lpagv")
        except LpagvError as error:
            if isinstance(error, lpagv.InfeasibleError) and "--json" in (arguments or sys.argv):
                emit(True, error.to_dict(), list)
            tell(str(error))
            return error.exit_code
        except MemoryError:
            tell("Memory ran out. Use fewer phases, smaller buffers or fewer AGVs.")
            return LimitError.exit_code
        except SystemExit as stop:
            return int(stop.code or 0)
        finally:
            live.stop()
    return 0


def run() -> None:
    """The entry point. Imports and compiling make millions of objects, and scanning them for cycles takes time."""
    spare_the_libraries()
    gc.set_threshold(1_000_000)
    ending = QuickExit()
    ending.code = main()
    sys.exit(ending.code)
