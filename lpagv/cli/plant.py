"""Commands that describe a plant without solving it. Imports wait until a command runs, to start fast."""

from pathlib import Path
from typing import Annotated

import lpagv
from lpagv.cli import options
from lpagv.cli.console import emit, say
from lpagv.cli.options import Question
from lpagv.cli.parsing import Argument, Columns, Option, headers_by_role
from lpagv.errors import InputError, warn, warn_no_effect
from lpagv.plant import fields, units
from lpagv.tables import JSON_FORMAT


def init(
    file: Annotated[Path, Argument(metavar="[FILE]", help="The .toml, .csv or .xlsx file to create.")] = Path(
        "plant.toml"
    ),
    flows: Annotated[bool, Option("--flows", help="A plant with flows between places.")] = False,
) -> None:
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
    from lpagv.analysis.fleets.question import rounded_up
    from lpagv.solving.flows.flow_lp import FlowLp

    if not (flows := FlowLp(scenario).workload_if_any()):
        warn(f"{question.file} has no fleet size, so it is checked with 1 AGV. --agvs sets another.")
        return scenario
    agvs = min(rounded_up(-flows.value), fields.MAX_AGVS)
    warn(f"{question.file} has no fleet size, so the workload was rounded up to {agvs}. --agvs sets another.")
    return scenario.with_agvs(agvs)


def check(
    question: Question,
    out: Annotated[Path | None, Option(metavar="SCENARIO", help="Write what was read, as TOML.")] = None,
    model: Annotated[
        bool, Option("--model", help="Also show the states, the method and the bound on the gain.")
    ] = False,
) -> None:
    """What was read, and how much work that is."""
    from lpagv.output.files.scenario import write_scenario
    from lpagv.output.text.plan import plan_lines, source_lines

    scenario, has_fleet, sources = question.loaded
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
        plan.to_dict() | {"fits": scenario.fits(), "sources": [source.to_dict() for source in sources]},
        lambda: [*plan_lines(scenario, plan, with_model=with_model), *source_lines(sources), *written],
    )


def export(
    loading: options.Loading,
    file: options.File,
    out: Annotated[Path, Argument(metavar="OUT", help="The .mps or .lp file to write.")],
    minimise: Annotated[
        bool, Option("--minimise", help="Minimise minus the gain, with no OBJSENSE.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Write the plant's LP for any other solver."""
    scenario = lpagv.load(file, **loading.reading)
    lpagv.export(scenario, out, minimise=minimise)
    meaning = "Its minimum is minus the gain." if minimise else "Its maximum is the gain."
    emit(as_json, {"format": JSON_FORMAT, "file": str(out)}, lambda: [f"Wrote {out}. {meaning}"])


def layout(
    file: Annotated[Path, Argument(metavar="FILE", help="A floor plan or a from-to table.")],
    home: Annotated[
        str | None, Option(help="Where trips start. Without it, the stations are listed.")
    ] = None,
    station: Annotated[list[str] | None, Option(help="A station to serve. By default, all others.")] = None,
    speed: Annotated[
        str | None, Option(metavar="M_PER_S", help='The top speed, as 1.0 or "50 m/min".')
    ] = None,
    handling: Annotated[str, Option(metavar="SECONDS", help="Loading plus unloading, per trip out.")] = "0",
    slowdown: Annotated[float | None, Option(help="Multiplies travel times, for congestion.")] = None,
    traffic_factor: Annotated[float, Option(metavar="SHARE", help="Divides them, such as 0.85.")] = 1.0,
    route: Annotated[str | None, Option(help="quickest, the default, or shortest.")] = None,
    vehicle: Annotated[str | None, Option(help="The vehicle type, where that matters.")] = None,
    load_set: Annotated[str | None, Option(help="The LIF load set that is carried.")] = None,
    variant: Annotated[str | None, Option("--layout", help="Which layout of a from-to table.")] = None,
    sheet: Annotated[
        str | None,
        Option(alias="--travel-sheet", metavar="NAME", help="The sheet that holds the distances or times."),
    ] = None,
    columns: Columns = None,
    phases: Annotated[int, Option(help="Erlang phases of the trips in --out.")] = 1,
    out: Annotated[Path | None, Option(metavar="SCENARIO", help="Write a scenario to complete.")] = None,
    two_way: options.TwoWay = False,
    time_unit: options.TimeUnit = None,
    encoding: options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    """Travel times from a floor plan."""
    from lpagv.output.text.layout import layout_lines, write_scenario

    if out and home is None:
        raise InputError("--out needs --home, the place where every trip starts.")
    fields.phases(phases, "--phases")
    if phases != 1 and not out:
        warn_no_effect("it is for the scenario of --out", phases=phases)
    result = lpagv.layout(
        file,
        home,
        station or (),
        speed=None if speed is None else units.number_or_text(speed),
        handling=units.number_or_text(handling),
        traffic_factor=traffic_factor,
        vehicle=vehicle,
        load_set=load_set,
        time_unit=time_unit,
        variant=variant,
        slowdown=slowdown,
        route=route,
        two_way=two_way,
        encoding=encoding,
        sheet=sheet,
        columns=headers_by_role(columns),
    )
    if out:
        write_scenario(result, out, phases)
    written = [f"Wrote {out}. Add each station's processing_time to it."] if out else []
    emit(as_json, result.to_dict(), lambda: layout_lines(result) + written)
