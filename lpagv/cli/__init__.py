"""The command line: arguments in, exit codes out."""

import gc
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

import lpagv
from lpagv import progress
from lpagv.cli import analysing, checking, deciding, plant, solving
from lpagv.cli.console import emit, forget_warnings, live, show_warning, tell
from lpagv.cli.start_up import QuickExit, spare_the_libraries
from lpagv.errors import LimitError, LpagvError, LpagvWarning

_COMMANDS = [
    plant.page,
    plant.init,
    plant.check,
    solving.solve,
    deciding.decide,
    analysing.sensitivity,
    analysing.size,
    analysing.headroom,
    checking.calibrate,
    checking.compare,
    checking.simulate,
    checking.structure,
    solving.batch,
    plant.layout,
    analysing.report,
    plant.export,
]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In their own order."""
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # for which Click would exit with 1
            raise SystemExit(130) from None


@click.group(cls=_Commands, commands=_COMMANDS, context_settings={"show_default": True})
@click.version_option(lpagv.__version__, message="lpagv %(version)s", help="Print the version.")
def app() -> None:
    """How many AGVs to buy, where each should go next, and what to improve first."""


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name must not crash a narrow code page
    live.begin()
    forget_warnings()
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
