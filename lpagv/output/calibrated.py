"""The function `calibrate`. It stands here because it writes files."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from lpagv import progress
from lpagv.analysis.calibration.calibration import Calibration, calibration_of
from lpagv.errors import LpagvWarning
from lpagv.files import PathLike, check_writable
from lpagv.output.files.ownership import check_page
from lpagv.output.files.scenario import check_scenario_file, write_scenario
from lpagv.output.text.calibration import caution_of
from lpagv.plant.schema import spelling_out
from lpagv.readers.options import OPTIONS
from lpagv.readers.running_fleet import read_running_fleet


@spelling_out(OPTIONS)
def calibrate(
    path: PathLike, *, out: PathLike | None = None, report: PathLike | None = None, **options: Any
) -> Calibration:
    """Make a scenario that behaves like a fleet that already runs, from its controller's log of missions.

    It is fitted on the first half of the log and tested on the second, and then fitted on all of it. Of the options,
    `agvs`, `idle` and those of the battery stand. Speeds, handling and availability always come from the log.

    Args:
        path: The log. Beside an order's columns, it has the vehicle, and when that got and finished each mission.
        out: A new .toml or .xlsx file for the scenario. It is written whether or not the model matches.
        report: An .html file for the measured figures beside the simulated ones.
        **options: As for `load`.

    Returns:
        The scenario, whether it matches the fleet, and what was fitted.

    Raises:
        InputError: A file or an option is wrong, or the log lacks a column, has under 200 missions, or has a vehicle
            that does two at once.
        LimitError: The log is past a stated limit.

    Example:
        >>> fleet = lpagv.calibrate("scenarios/data/fleet/missions.csv")
        >>> fleet.agvs, fleet.policy, fleet.matches
        (5, 'fifo', True)
    """
    if out:
        check_scenario_file(Path(out))
        check_writable(Path(out))
    if report:
        check_page(Path(report), "the report")
    progress.report("Reading the log")
    result = calibration_of(read_running_fleet(path, **options))
    if caution := caution_of(result):
        with warnings.catch_warnings(action="ignore", category=LpagvWarning):  # the answer says it better
            result = replace(result, scenario=replace(result.scenario, caution=caution))
    if out:
        write_scenario(result.scenario, Path(out))
    if report:
        from lpagv.output.report.calibration import write_calibration

        progress.report("Drawing")
        write_calibration(Path(report), result)
    return result
