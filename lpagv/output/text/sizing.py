"""A fleet size in the planner's words."""

from collections.abc import Callable
from math import ceil, isclose
from typing import TYPE_CHECKING

from lpagv.output.text.measures import carrying_in_words
from lpagv.output.text.words import counted, figure, output_noun, per, percent, table, time_units
from lpagv.solving.any_fleet import needs_slack
from lpagv.tables import Json

if TYPE_CHECKING:
    from lpagv.analysis.sizing import Sizing


def _noise_lines(result: "Sizing") -> list[str]:
    if result.gain_kind != "simulated" or not result.enough or result.goal == "rates":
        return []
    rows = {row["agvs"]: row for row in result.curve_rows if row["gain_interval"] and row["enough"]}
    margins = {agvs: row["gain_interval"][1] - row["gain"] for agvs, row in rows.items()}
    own = margins[result.working_agvs]
    lines = [f"Its gain is simulated, to within {figure(own, 2)} {per(result.scenario)} at 95%."]
    lines *= own > 1e-9 * abs(result.gain)
    for agvs, row in rows.items():
        if (
            result.net_gain is not None
            and agvs != result.working_agvs
            and result.net_gain - row["net_gain"] <= own + margins[agvs]
        ):
            lines.append(f"A fleet of {agvs} may be as good: the intervals overlap.")
    return lines


def is_bounded(row: Json) -> bool:
    """Whether a fleet's row has a bound, and at most a simulated gain beside it."""
    return row["status"] == "bounded" and row["gain_kind"] in (None, "simulated")


def fleet_status(row: Json, result: "Sizing | None") -> str:
    if not is_bounded(row):
        return str(row["status"])
    if row["gain"] is None:
        return "bound only"
    if row["enough"]:
        return "simulated"
    if not row["targets_met"]:
        return "simulated, misses a target"
    if row["falls_behind"]:
        return "simulated, falls behind"
    if row["settled"] is False:
        return "simulated, too close to call"
    limit = result.max_wait if result and row["agvs"] >= result.proven_least_agvs else None
    if limit is not None and (row["mean_wait"] or 0) > limit:
        return "simulated, waits too long"
    return "simulated, loses loads"


def answer_line(result: "Sizing") -> str:
    scenario, unit = result.scenario, per(result.scenario)
    if not result.enough:
        fleet = counted(result.agvs, "AGV")
        return f"{scenario.name}: no fleet tried was enough in simulation, and more than {fleet} hardly help."
    waits = (
        f" with a mean wait of at most {result.max_wait:g} {time_units(scenario)}" if result.max_wait else ""
    )
    ceiling = figure(result.gain_with_any_fleet)
    reason = {
        "rates": f"the smallest fleet that carries the loads{waits}",
        "targets": f"the smallest fleet that meets the targets{waits}",
        "net gain": f"the best net gain, {figure(result.net_gain)} {unit} ({result.search} search)",
        "near best": f"the fewest within 1% of what any fleet earns (at most {ceiling} {unit})",
    }[result.goal]
    return f"{scenario.name}: {counted(result.agvs, 'AGV')}, {reason}."


def proof_line(result: "Sizing") -> list[str]:
    if result.workload is None:
        return []
    workload = f"The workload is {figure(result.workload)} AGVs"
    too_few = result.proven_least_agvs - 1
    if too_few and isclose(result.workload, too_few, rel_tol=1e-6) and needs_slack(result.scenario.network):
        workload = f"The workload is exactly {counted(too_few, 'AGV')}, so with {too_few} the queue grows without end"
    if result.goal == "net gain" or not result.enough:
        if not too_few:
            return [f"{workload}."]
        return [f"{workload}, and fewer than {result.proven_least_agvs} are proven too few."]
    if result.agvs == result.proven_least_agvs:
        shown = " Simulation shows that this one is." * (result.gain_kind == "simulated")
        return [f"{workload}. The answer is proven: no smaller fleet is enough.{shown}"]
    if result.proven_least_agvs == 1:
        return [f"{workload}. Above that, simulation decides."]
    return [
        f"{workload}. Fewer than {result.proven_least_agvs} are proven too few. Above that, simulation decides."
    ]


def estimate_lines(result: "Sizing") -> list[str]:
    estimate = result.spreadsheet_agvs
    lines = [f"The spreadsheet estimate (rate x round trip, rounded up) is {estimate}."]
    if estimate == result.agvs or not result.enough:
        return lines
    least = ceil(result.workload - 1e-9) if result.workload else None
    if least is None or result.goal == "net gain":
        cause = "It asks only what keeps the machines and flows busy, not what each AGV earns."
    elif estimate > result.agvs and result.scenario.network.is_star:
        cause = "It spreads the total over all stations, while the nearer ones can make it with less driving."
    elif estimate > result.agvs:
        cause = "It sends every AGV back empty to where it loaded, while the next load is often nearer."
    elif estimate < least and result.scenario.battery:
        cause = "It leaves out the time that AGVs spend charging."
    else:
        cause = "It assumes that no load ever has to wait for an AGV, nor an AGV for a load or a place."
    return [*lines, cause]


def sizing_lines(result: "Sizing") -> list[str]:
    scenario, unit, curve = result.scenario, per(result.scenario), result.curve_rows
    carrying = carrying_in_words(scenario, result.simulated.to_dict()) if result.simulated else None
    lines = [
        answer_line(result),
        *filter(None, [carrying]),
        *proof_line(result),
        *result.notes,
        *_noise_lines(result),
    ]
    if result.with_buffers:
        lines.append(
            f"Buffers: {', '.join(f'{station.name} {station.buffer}' for station in scenario.network.stations)}"
        )
    if result.availability < 1:
        lines.append(
            f"At {percent(result.availability, 0)} availability, every AGV time is that much longer."
        )
    columns: dict[str, tuple[str, Callable[[float | None], str]]] = {
        "throughput": (f"{output_noun(result.scenario)} {unit}", figure),
        "carried": ("Least carried", percent),
        "mean_wait": (f"Wait ({time_units(scenario)})", lambda wait: figure(wait, 3)),
    }
    gains = {} if result.goal == "rates" else {"gain": f"Gain {unit}"}
    gains |= {"net_gain": "Net gain"} if result.goal == "net gain" else {}
    gains |= {"upper_bound": "Upper bound"} if gains and any(map(is_bounded, curve)) else {}
    columns = {key: own for key, own in columns.items() if any(row[key] is not None for row in curve)}
    columns |= {key: (title, lambda gain: figure(gain, 5)) for key, title in gains.items()}
    rows = [
        [
            str(row["agvs"]),
            *(show(row[key]) for key, (_, show) in columns.items()),
            fleet_status(row, result),
            "<- answer" if row["agvs"] == result.agvs and row["enough"] else "",
        ]
        for row in curve
    ]
    header = ["AGVs", *(title for title, _ in columns.values()), "Status", ""]
    return [*lines, *estimate_lines(result), "", *table(header, rows, ">" * (1 + len(columns)) + "<<")]
