"""The answer of `calibrate` in the planner's words. The terminal and the page show the same."""

from collections.abc import Sequence

import numpy as np

from lpagv.analysis.calibration.agreement import LEAD_TOLERANCE, WAIT_TOLERANCE, GroupRow, Service
from lpagv.analysis.calibration.calibration import Calibration
from lpagv.errors import listed
from lpagv.output.table import Column, Table
from lpagv.output.text.buying import what_controller_does
from lpagv.output.text.plan import source_lines
from lpagv.output.text.words import counted, figure, percent, time_in_figures, unit_of_waits, wait_in_figures
from lpagv.plant import units
from lpagv.plant.missions import CHARGING
from lpagv.plant.resolving.traffic import PARK, STAY
from lpagv.plant.scenario import travel_of
from lpagv.policies.controller import Controller

_WORST = 3  # places or hours that are named
_FOLLOWED = 0.8  # of the orders. A rule that explains fewer is not quite the controller's
_MUCH_LOST = 0.9  # of the time
_SHORT = 1000  # orders in the test
_SINCE = "To test today's fleet, export only the days since that change."
_SPEEDS = (0.15, 5)  # m/s
_LEFT_OUT = {
    "backwards": "whose times run backwards",
    "unfinished": "with no vehicle or no end",
    "clock_change": "in the hour in which the clocks were changed",
    "stuck": "in the second half that stayed open ten times as long as the slow ones",
}


def _more_or_less(error: float) -> str:
    return f"{percent(abs(error), 0)} {'longer' if error > 0 else 'shorter'}"


def _furthest_off(result: Calibration, rows: Sequence[GroupRow], name: str, sign: float) -> str:
    """Those whose loads add most to the difference in the figure of that name."""

    def figures(row: GroupRow) -> tuple[float, float]:
        return getattr(row, f"measured_{name}"), getattr(row, f"simulated_{name}")

    factor, _ = unit_of_waits(result.scenario)
    worst = sorted(rows, key=lambda row: sign * row.loads * (figures(row)[0] - figures(row)[1]))[:_WORST]
    return ", ".join(
        f"{row.name} ({'/'.join(wait_in_figures(x * factor) for x in figures(row))})" for row in worst
    )


def _difference_lines(result: Calibration) -> list[str]:
    test, (wait, lead_time) = result.test, result.test.errors
    if test.stops:
        return [
            "In the replay of the second half, the AGVs block one another for good, and yours did not. Check the "
            "plan's blocks and parking points, or pass --control safe."
        ]
    name, words, error = ("lead_time", "lead time", lead_time)
    if abs(wait) / WAIT_TOLERANCE > abs(lead_time) / LEAD_TOLERANCE:
        name, words, error = ("wait", "wait", wait)
    return [
        f"Over the second half of the log, its mean wait is {_more_or_less(wait)} than yours, and its mean lead time "
        f"{_more_or_less(lead_time)}.",
        f"The {words} is furthest off (measured/simulated, in {unit_of_waits(result.scenario)[1]}) for loads from "
        f"{_furthest_off(result, test.by_place, name, error)},",
        f"and in the hours from {_furthest_off(result, test.by_hour, name, error)}.",
    ]


def headline(result: Calibration) -> str:
    if result.matches:
        return "The model matches your fleet."
    return "The model does not match your fleet, so do not buy on it yet."


def _unmodelled_lines(result: Calibration) -> list[str]:
    (delay, crowding, short_hours), lines = result.fit.unmodelled, []
    if crowding:
        lines.append(
            f"Trips take {percent(crowding - 1, 0)} longer when most AGVs are busy, which the model does not know. For "
            f"more demand, pass --traffic-factor {1 / crowding:.2f} or less, or calibrate with a floor plan."
        )
    if short_hours:
        hours = listed([f"{count} from {hour:02}:00" for hour, count in short_hours.items()], 8)
        lines.append(
            f"In some hours, fewer AGVs work while orders wait: {hours}. The model has no breaks or shifts for AGVs, "
            "so it is too hopeful for those hours."
        )
    if delay:
        lines.append(
            f"An order gets a free AGV only after {time_in_figures(result.scenario, delay)}. The model takes that for "
            "slow AGVs, so it asks for too many. Check that ready is when a load could be fetched, on the same clock."
        )
    if (availability := result.scenario.availability) < _MUCH_LOST and not lines:
        lines.append(
            f"It takes an availability of {percent(availability, 0)} to stand in for what the model lacks, such as "
            "queues at docks or parking. So its answers for another demand are rough."
        )
    return lines


def _change_lines(result: Calibration) -> list[str]:
    first, second = result.fleets
    if first != second:
        return [
            f"The first half of the log has {counted(first, 'AGV')} at work, and the second {second}. {_SINCE}"
        ]
    if result.matches or result.test.stops or any(result.fit.unmodelled):
        return []
    chance = " A log this short can also miss by chance." * int(result.test.counted.sum() < _SHORT)
    return [f"Did the fleet, its settings or the floor change? {_SINCE}{chance}"]


def verdict_lines(result: Calibration) -> list[str]:
    """What follows the headline."""
    controller = what_controller_does(Controller.of_rule(result.policy), result.scenario, "AGVs")
    return [
        *([] if result.matches else _difference_lines(result)),
        *_change_lines(result),
        *_unmodelled_lines(result),
        f"The model has {counted(result.agvs, 'AGV')}, and a controller that {controller} ({result.policy}).",
    ]


def caution_of(result: Calibration) -> str | None:
    """What every later answer on its scenario must say too."""
    mismatch = ["This model did not match its fleet when it was calibrated."] * (not result.matches)
    return " ".join(mismatch + _unmodelled_lines(result)) or None


def method_line(result: Calibration) -> str:
    return (
        f"The test: a model that has seen only the first half of the log gets the {result.test.counted.sum():,} "
        "orders of the second."
    )


def service_table(result: Calibration) -> Table:
    factor, unit = unit_of_waits(result.scenario)

    def column(title: str, service: Service) -> Column:
        times = (service.mean_wait, service.lead_time, service.lead_time_95)
        return Column(
            title, [*(wait_in_figures(time and time * factor) for time in times), percent(service.busy, 0)]
        )

    errors = (
        [None] * 2 if result.test.stops else [f"{round(error, 2) + 0.0:+.0%}" for error in result.test.errors]
    )
    names = [f"Mean wait ({unit})", f"Mean lead time ({unit})", f"95% of lead times ({unit})", "AGVs busy"]
    return Table.of(
        Column.of_text("Second half", names),
        column("Measured", result.measured),
        column("Simulated", result.simulated),
        Column("Off by", [*errors, "", ""]),
        Column("Allowed", [percent(WAIT_TOLERANCE, 0), percent(LEAD_TOLERANCE, 0), "", ""]),
    )


def group_table(result: Calibration, title: str, rows: Sequence[GroupRow]) -> Table:
    factor, unit = unit_of_waits(result.scenario)
    titles = {
        "measured_wait": f"Wait, measured ({unit})",
        "simulated_wait": "Simulated",
        "measured_lead_time": f"Lead time, measured ({unit})",
        "simulated_lead_time": "Simulated",
    }
    return Table.of(
        Column.of_text(title, [row.name for row in rows]),
        Column("Loads", [row.loads for row in rows], "{:,}".format),
        *(
            Column(words, [getattr(row, key) for row in rows], wait_in_figures).scaled(factor)
            for key, words in titles.items()
        ),
    )


def _rule_line(result: Calibration) -> str:
    rule, (oldest, nearest) = result.fit.rule, (result.policy_fit[name] for name in ("fifo", "nearest"))
    line = "No order was given while loads waited at several places."
    if rule.choices:
        line = (
            f"Of {counted(rule.choices, 'order')} given while loads waited at several places, {percent(oldest, 0)} "
            f"went to the oldest load, and {percent(nearest, 0)} to the nearest."
        )
    if rule.policy == "first-idle":
        line += " Where several AGVs were idle, the nearest was not preferred."
    if not rule.is_shown:
        return f"{line} That leaves the rule open, so {rule.policy} is taken, as the safe side."
    if max(oldest or 0, nearest or 0) < _FOLLOWED:
        return f"{line} So your controller has a rule of its own, and {rule.policy} only comes closest."
    return line


def _speed(result: Calibration, key: str) -> float | None:
    """In m/s."""
    factor = travel_of(result.scenario).metres / units.SECONDS[result.scenario.time_unit or "s"]
    return result.fitted[key] * factor if key in result.fitted else None


def _trip_lines(result: Calibration) -> list[str]:
    fitted, seconds = result.fitted, units.SECONDS[result.scenario.time_unit or "s"]
    if "speed" in fitted:
        driving = f"AGVs drive at {figure(_speed(result, 'speed'), 3)} m/s"
        if "empty_speed" in fitted:
            driving += f" with a load, and at {figure(_speed(result, 'empty_speed'), 3)} m/s without"
        if "acceleration" in fitted:
            start = fitted["speed"] / fitted["acceleration"] * seconds
            driving += f", and each drive takes {figure(start, 2)} s more to start and stop"
    elif result.fleet.travel:
        driving = "The times of your table are all stretched alike, to fit the log"
    else:
        driving = f"The trips between its {len(fitted['times'])} places are fitted one by one"
    spread = f" Times vary by {percent(fitted['cv'], 0)} (cv)." if "cv" in fitted else ""
    return [
        f"{driving}.",
        f"Loading and unloading take {figure(fitted['handling_time'] * seconds, 3)} s together.{spread}",
    ]


def _idle_lines(result: Calibration) -> list[str]:
    idle, moves, floor = result.fitted.get("idle"), result.fit.resting.moves, result.scenario.network.floor
    if idle:
        doing = {STAY: "stay where they unloaded", PARK: "park"}.get(idle) if floor else None
        return [f"Idle AGVs {doing or f'drive to {idle}'}."]
    if result.scenario.idle:
        return []
    if moves:
        return ["Idle AGVs drive off to a place that the trips lack. In the model they stay."]
    if floor:
        return [
            f"The log does not show what idle AGVs do. In the model they {'park' if floor.parks else 'stay'}."
        ]
    return []


def _battery_lines(result: Calibration) -> list[str]:
    scenario, battery = result.scenario, result.scenario.battery
    if not (charges := int((result.fleet.missions.kinds == CHARGING)[result.fleet.missions.is_done].sum())):
        return []
    missions = counted(charges, "charging mission")
    if not battery or "runtime" not in result.fitted:
        return [f"The log has {missions}, too few to fit a battery."]
    runtime, charge_time = (
        time_in_figures(scenario, time) for time in (battery.runtime, battery.charge_time)
    )
    return [
        f"The {missions} act as a battery that lasts {runtime} and charges in {charge_time}, with "
        f"{counted(battery.chargers or 0, 'charger')}."
    ]


def _vehicle_lines(result: Calibration) -> list[str]:
    """Where the log names more vehicles or fewer than the fleet has."""
    missions = result.fleet.missions
    if len(missions.vehicles) == result.agvs:
        return []
    counts = np.bincount(missions.agvs[missions.is_delivered], minlength=len(missions.vehicles))
    fewest = listed(
        [f"{missions.vehicles[agv]} ({counts[agv]:,})" for agv in np.argsort(counts, kind="stable")], 8
    )
    return [
        f"The log names {counted(len(counts), 'vehicle')}, with these missions: {fewest}. --agvs sets the fleet."
    ]


def fitted_lines(result: Calibration) -> list[str]:
    lines = [
        *_vehicle_lines(result),
        _rule_line(result),
        *_trip_lines(result),
        *_idle_lines(result),
        *_battery_lines(result),
    ]
    if (availability := result.scenario.availability) < 1:
        lines.append(f"All other lost time is an availability of {percent(availability)}.")
    return lines


def caution_lines(result: Calibration) -> list[str]:
    lines = []
    if not result.fleet.missions.has_loading:
        lines.append(
            "No column is known to say when loading began, so the measured wait is the lead time less the simulated "
            "ride. If one does, pass --column loading=HEADER."
        )
    if result.fleet.missions.tick > result.fleet.missions.usual / 10:
        tick = time_in_figures(result.scenario, result.fleet.missions.tick)
        lines.append(
            f"The log's times are rounded to {tick}, so speed and handling are rough. Their sum holds better."
        )
    if not _SPEEDS[0] < (_speed(result, "speed") or 1) < _SPEEDS[1]:
        lines.append(
            "The fitted speed is no AGV's. Check that the distances are those of this plant, and their unit."
        )
    if left_out := [f"{count:,} {_LEFT_OUT[cause]}" for cause, count in result.left_out.items() if count]:
        lines.append(
            f"These orders count as demand, but their times are left out: {listed(left_out, separator='; ')}."
        )
    if not result.scenario.network.floor:
        lines.append(
            "The fitted times hold today's congestion, and a much larger fleet would meet more. "
            "A floor plan with traffic would show how much."
        )
    return lines


def fitted_title(result: Calibration) -> str:
    return f"Fitted on all {result.fleet.missions.is_delivered.sum():,} missions"


def calibration_lines(result: Calibration) -> list[str]:
    cautions, reading = caution_lines(result), result.fleet.reading
    return [
        headline(result),
        *verdict_lines(result),
        "",
        method_line(result),
        *service_table(result).lines(),
        "",
        fitted_title(result),
        *(f"  {line}" for line in fitted_lines(result)),
        *[""] * bool(cautions),
        *cautions,
        *source_lines(reading.sources, list(reading.notes)),
    ]
