"""Commands that answer a planner's further questions."""

from functools import cached_property
from pathlib import Path
from typing import Any

import click

import lpagv
from lpagv import progress
from lpagv.cli.console import emit, shown_warnings, tell
from lpagv.cli.options import (
    A_PLANT,
    PATH,
    PlantCommand,
    Question,
    json_flag,
    option_for,
    plant_file,
    solving_options,
    time_limit_option,
)
from lpagv.errors import InputError, warn_no_effect
from lpagv.tables import JSON_FORMAT


@click.command(cls=PlantCommand)
@plant_file
@click.option("--no-steps", is_flag=True, help="Skip solving again for each AGV and place.")
@solving_options
def sensitivity(question: Question, no_steps: bool) -> None:
    """What to improve first."""
    from lpagv.output.text.analysis import sensitivity_lines

    scenario = question.scenario
    result = lpagv.sensitivity(scenario, steps=not no_steps, **question.settings)
    emit(question.as_json, result.to_dict(), lambda: sensitivity_lines(result))


class _FleetCommand(PlantCommand):
    """It takes the options of `lpagv.size` too. Those that `load` has as well are used up by reading the plant."""

    is_for_buying = True

    @cached_property
    def keyed(self) -> dict[str, click.Option]:
        from lpagv.analysis.fleets.asked import HEADROOM_OPTIONS, Asked
        from lpagv.plant.schema import keys_of

        asked = HEADROOM_OPTIONS if self.name == "headroom" else keys_of(Asked)
        return {name: option_for(name, key) for name, key in asked.items()} | super().keyed


def _plant_to_size(
    question: Question, rate: str | None, cycle: str | None, *, has_fleet: bool
) -> "lpagv.Scenario":
    if question.file is None:
        from lpagv.readers.demand.round_trip import round_trip_plant

        return round_trip_plant(rate, cycle, **question.reading)
    if rate or cycle:
        raise InputError("--rate and --cycle stand in place of a file. Drop them, or drop the file.")
    if has_fleet:
        return question.scenario
    warn_no_effect("size finds the fleet size itself", agvs=question.reading["agvs"])
    return question.loaded.scenario


def _size_lines(question: Question, result: "lpagv.Sizing") -> list[str]:
    from lpagv.output.text.sizing import sizing_lines
    from lpagv.readers.demand.round_trip import ASSUMPTION

    if question.file:
        return sizing_lines(result)
    return [*sizing_lines(result), "", ASSUMPTION]


@click.command(cls=_FleetCommand)
@click.argument("file", type=PATH, required=False, help=A_PLANT)
@click.option("--rate", metavar="RATE", help='In place of a file: the loads, such as "40/h".')
@click.option("--cycle", metavar="TIME", help='And the round trip of one, such as "6 min".')
@solving_options
def size(question: Question, rate: str | None, cycle: str | None, **asked: Any) -> None:
    """How many AGVs to buy."""
    # Only a search of buffers alone starts from a fleet.
    plant = _plant_to_size(question, rate, cycle, has_fleet=asked["place_cost"] and not asked["agv_cost"])
    with progress.hearing(None if question.as_json else tell):
        result = lpagv.size(plant, **asked, **question.settings)
    emit(question.as_json, result.to_dict(), lambda: _size_lines(question, result))
    if not result.enough:
        raise SystemExit(3)


@click.command(cls=_FleetCommand)
@plant_file
@time_limit_option
@json_flag
def headroom(question: Question, **asked: Any) -> None:
    """How much more demand a fleet is enough for."""
    from lpagv.output.text.headroom import headroom_lines

    plant, has_fleet, *_ = question.loaded
    if not (has_fleet or plant.owned):
        raise InputError(f"{question.file} has no fleet. Pass --agvs, the number that work.")
    plant = plant if has_fleet else plant.with_agvs(plant.owned)
    result = lpagv.headroom(plant, **asked, time_limit=question.settings["time_limit"])
    emit(question.as_json, result.to_dict(), lambda: headroom_lines(result))
    if not result.demand_factor:
        raise SystemExit(3)


@click.command(cls=_FleetCommand)
@plant_file
@click.option("--out", type=PATH, metavar="REPORT", required=True, help="The .html or .xlsx file to write.")
@solving_options
def report(question: Question, out: Path, **asked: Any) -> None:
    """Write a report to take to the meeting."""
    scenario, has_fleet, *_ = question.loaded
    summary = lpagv.report(
        scenario, out, has_fleet=has_fleet, warned=shown_warnings(), **asked, **question.settings
    )
    result = {"format": JSON_FORMAT, "file": str(out), "summary": summary}
    emit(question.as_json, result, lambda: [*"\n".join(summary).splitlines(), f"Wrote {out}"])
