"""Commands that describe a plant without solving it. Imports wait until a command runs, to start fast."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import lpagv
from lpagv.cli import options
from lpagv.cli.console import emit, say
from lpagv.cli.options import Question, asks
from lpagv.errors import InputError
from lpagv.plant import fields, units
from lpagv.tables import JSON_FORMAT


def init(
    file: Annotated[Path, Argument(metavar="[FILE]", help="The .toml, .csv or .xlsx file to create.")] = Path(
        "plant.toml"
    ),
) -> None:
    """Write a starter scenario or station table. It never overwrites a file."""
    from lpagv.output.starter import write_starter

    write_starter(file)
    fleet = " --agvs 2" if file.suffix.lower() in (".csv", ".xlsx") else ""
    say([f"Wrote {file}. Edit it, then run: lpagv solve {file}{fleet}"])


@asks
def check(
    question: Question,
) -> None:
    """Is the scenario valid, how big is it, and which method will run?"""
    from lpagv.output.solution_text import plan_lines

    scenario = question.scenario
    plan = lpagv.check(scenario, **question.settings)
    emit(question.as_json, plan.to_dict() | {"fits": scenario._fits()}, lambda: plan_lines(scenario, plan))


def export(
    file: options.File,
    out: Annotated[Path, Argument(metavar="OUT", help="The .mps or .lp file to write.")],
    agvs: options.Agvs = None,
    time_unit: options.TimeUnit = None,
    as_json: options.Json = False,
) -> None:
    """Write the plant's LP for any other solver."""
    lpagv.export(lpagv.load(file, agvs=agvs, time_unit=time_unit), out)
    emit(
        as_json, {"format": JSON_FORMAT, "file": str(out)}, lambda: [f"Wrote {out}. Its maximum is the gain."]
    )


def layout(
    file: Annotated[Path, Argument(metavar="FILE", help="LIF, an openTCS model, or a from-to table.")],
    home: Annotated[
        str | None, Option(help="Where trips start. Without it, the stations are listed.")
    ] = None,
    station: Annotated[list[str] | None, Option(help="A station to serve. By default, all others.")] = None,
    speed: Annotated[float | None, Option(metavar="M_PER_S", help="The vehicles' top speed.")] = None,
    handling: Annotated[str, Option(metavar="SECONDS", help="Loading plus unloading, per trip out.")] = "0",
    traffic_factor: Annotated[float, Option(help="Multiplies travel times, for congestion.")] = 1.0,
    vehicle: Annotated[str | None, Option(help="The vehicle type, where that matters.")] = None,
    load_set: Annotated[str | None, Option(help="The LIF load set that is carried.")] = None,
    variant: Annotated[str | None, Option("--layout", help="Which layout of a from-to table.")] = None,
    phases: Annotated[int, Option(help="Erlang phases of the trips in --out.")] = 1,
    out: Annotated[Path | None, Option(metavar="SCENARIO", help="Write a scenario to complete.")] = None,
    time_unit: options.TimeUnit = None,
    as_json: options.Json = False,
) -> None:
    """Travel times from a floor plan."""
    from lpagv.output.layout_text import layout_lines, write_scenario

    if out and home is None:
        raise InputError("--out needs --home, the place where every trip starts.")
    fields.phases(phases, "--phases")
    result = lpagv.layout(
        file,
        home,
        station or (),
        speed=speed,
        handling=units.number_or_text(handling),
        traffic_factor=traffic_factor,
        vehicle=vehicle,
        load_set=load_set,
        time_unit=time_unit,
        variant=variant,
    )
    if out:
        write_scenario(result, out, phases)
    written = [f"Wrote {out}. Add each station's processing_time to it."] if out else []
    emit(as_json, result.to_dict(), lambda: layout_lines(result) + written)
