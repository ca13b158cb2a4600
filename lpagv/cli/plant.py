"""Commands that describe a plant without solving it. Imports wait until a command runs, to start fast."""

from pathlib import Path
from typing import Any

import click

import lpagv
from lpagv.cli.console import emit, say
from lpagv.cli.options import (
    COLUMNS,
    PATH,
    PlantCommand,
    Question,
    json_flag,
    plant_file,
    share,
    solving_options,
    whole_number,
)
from lpagv.errors import InputError, warn, warn_no_effect
from lpagv.plant import fields, units
from lpagv.tables import JSON_FORMAT


@click.command("app")
@click.argument("path", type=PATH, default=".", metavar="[FILE or FOLDER]", help="By default, this folder.")
@click.option("--no-browser", is_flag=True, help="Only print the address of the page.")
def page(path: Path, no_browser: bool) -> None:
    """Open a page in the browser, to do it all there."""
    from lpagv.app.starting import serve

    serve(path, lambda line: say([line]), opens_browser=not no_browser)


@click.command
@click.argument("file", type=PATH, default="plant.toml", help="The .toml, .csv or .xlsx file to create.")
@click.option("--flows", is_flag=True, help="A plant with flows between places.")
def init(file: Path, flows: bool) -> None:
    """Write a starter scenario or station table. It never overwrites a file."""
    from lpagv.output.files.starter import write_starter

    write_starter(file, flows=flows)
    ending = file.suffix.lower()
    command = f"size {file}" if flows else f"solve {file}"
    if flows and ending == ".csv":
        command += ' --speed "50 m/min" --handling "1 min"'
    elif not flows and ending in (".csv", ".xlsx"):
        command += " --agvs 2"
    say([f"Wrote {file}. Edit it, then run: lpagv {command}"])


def _with_least_fleet(question: Question, scenario: "lpagv.Scenario") -> "lpagv.Scenario":
    from lpagv.analysis.fleets.question import workload_rounded_up

    if (agvs := workload_rounded_up(scenario)) is None:
        warn(f"{question.file} has no fleet size, so it is checked with 1 AGV. --agvs sets another.")
        return scenario
    warn(f"{question.file} has no fleet size, so the workload was rounded up to {agvs}. --agvs sets another.")
    return scenario.with_agvs(agvs)


@click.command(cls=PlantCommand)
@plant_file
@click.option("--out", type=PATH, metavar="SCENARIO", help="Write what was read, as .toml or .xlsx.")
@click.option("--model", is_flag=True, help="Also show the states, the method and the bound on the gain.")
@solving_options
def check(question: Question, out: Path | None, model: bool) -> None:
    """What was read, and how much work that is."""
    from lpagv.output.files.scenario import write_scenario
    from lpagv.output.text.plan import plan_lines, source_lines

    scenario, has_fleet, sources, notes = question.loaded
    if not has_fleet:
        scenario = _with_least_fleet(question, scenario)
    warn_no_effect("check solves nothing", time_limit=question.time_limit)
    if out:  # first, since a plant that is too large to solve is still worth a look
        write_scenario(scenario, out)
    plan = lpagv.check(scenario, **question.settings)
    written = [f"Wrote {out}"] if out else []
    with_model = model or scenario.has_money or question.method != "auto" or bool(question.max_memory)
    emit(
        question.as_json,
        plan.to_dict()
        | {"fits": scenario.fits(), "sources": [source.to_dict() for source in sources], "reading": notes},
        lambda: [*plan_lines(scenario, plan, with_model=with_model), *source_lines(sources, notes), *written],
    )


@click.command(cls=PlantCommand)
@plant_file
@click.argument("out", type=PATH, help="The .mps or .lp file to write.")
@click.option("--minimise", is_flag=True, help="Minimise minus the gain, with no OBJSENSE.")
@json_flag
def export(question: Question, out: Path, minimise: bool) -> None:
    """Write the plant's LP for any other solver."""
    lpagv.export(question.scenario, out, minimise=minimise)
    meaning = "Its minimum is minus the gain." if minimise else "Its maximum is the gain."
    emit(question.as_json, {"format": JSON_FORMAT, "file": str(out)}, lambda: [f"Wrote {out}. {meaning}"])


@click.command(params=[COLUMNS])
@click.argument("file", type=PATH, help="A floor plan or a from-to table.")
@click.option("--home", help="Where trips start. Without it, the stations are listed.")
@click.option("--station", "stations", multiple=True, help="A station to serve. By default, all others.")
@click.option(
    "--speed", type=units.number_or_text, metavar="M_PER_S", help='The top speed, as 1.0 or "50 m/min".'
)
@click.option(
    "--handling",
    type=units.number_or_text,
    metavar="SECONDS",
    default="0",
    help="Loading plus unloading, per trip out.",
)
@click.option("--slowdown", type=float, help="Multiplies travel times, for congestion.")
@click.option(
    "--traffic-factor", type=share, metavar="SHARE", default=1.0, help="Divides them, such as 0.85."
)
@click.option("--route", help="quickest, or shortest, which is the default for openTCS.")
@click.option("--vehicle", help="The vehicle type, where that matters.")
@click.option("--load-set", help="The LIF load set that is carried.")
@click.option("--layout", "variant", help="Which layout of a from-to table.")
@click.option(
    "--sheet", "--travel-sheet", metavar="NAME", help="The sheet that holds the distances or times."
)
@click.option(
    "--phases", type=whole_number, metavar="N", default=1, help="Erlang phases of the trips in --out."
)
@click.option("--out", type=PATH, help="Write the plan as tables (.xlsx), or a scenario to complete (.toml).")
@click.option("--points", type=PATH, help="The table of points, beside one of lanes.")
@click.option("--acceleration", help='And braking, such as "0.5 m/s2".')
@click.option("--turn-time", metavar="SECONDS", help="At a corner of over 30 degrees.")
@click.option("--lift-time", metavar="SECONDS", help="A ride in a lift, with the call and doors.")
@click.option("--door-time", metavar="SECONDS", help="The wait at a door. By default, 8 s.")
@click.option("--two-way", is_flag=True, help="A missing trip is the same as its reverse.")
@click.option("--time-unit", help="The unit of bare times: ms, s, min, h or d.")
@click.option("--distance-unit", help="The unit of bare distances. By default, m.")
@click.option("--decimal", help="The decimal mark: point or comma.")
@click.option("--origins", help="Of a matrix with an unclear corner: side or top.")
@click.option("--zeros", help="In a matrix: gaps or adjacent.")
@click.option("--encoding", metavar="NAME", help="Of files that are not Unicode, such as cp1251 or gbk.")
@json_flag
def layout(
    file: Path, home: str | None, phases: int, out: Path | None, as_json: bool, **options: Any
) -> None:
    """Travel times from a floor plan."""
    from lpagv.output.text.layout import layout_lines, write_scenario

    as_tables = out is not None and out.suffix.lower() == ".xlsx"
    if out and home is None and not as_tables:
        raise InputError(
            "--out needs --home, the place where every trip starts. Or name an .xlsx, for the plan as tables."
        )
    fields.phases(phases, "--phases")
    if phases != 1 and (as_tables or not out):
        warn_no_effect("it is for the scenario of --out", phases=phases)
    # The tables are for one vehicle, load, kind of route and time of a door, whether or not trips are measured.
    chosen = {
        key: (options.get if home else options.pop)(key)
        for key in ("vehicle", "load_set", "route", "door_time")
        if as_tables
    }
    result, written = lpagv.layout(file, home, **options), []
    if out and as_tables:
        from lpagv.output.files.plan_workbook import write_plan_workbook

        write_plan_workbook(result, out, **chosen)
        written = [f"Wrote {out}. Edit it, and pass it as --travel."]
    elif out:
        write_scenario(result, out, phases)
        written = [f"Wrote {out}. Add each station's processing_time to it."]
    emit(as_json, result.to_dict(), lambda: layout_lines(result) + written)
