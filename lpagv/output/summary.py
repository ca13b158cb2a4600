"""The answer in three sentences: what the plant can earn, what limits it, and what to change first."""

from lpagv.analysis.overview import Overview
from lpagv.dispatch.solution import Solution
from lpagv.output.analysis_text import improvement
from lpagv.output.text import counted, figure, per, percent
from lpagv.tables import Row

# A resource limits the plant where one more unit of it adds this share of the gain.
_SCARCE_AGV, _SCARCE_PLACE = 0.05, 0.02
_BUSY = 0.9


def _amount(value: float, solution: Solution) -> str:
    return f"{figure(value, 2)} {per(solution.scenario)}"


def _earnings(solution: Solution) -> str:
    scenario = solution.scenario
    opening = (
        f"With {counted(scenario.agvs, 'AGV')}, this plant can earn {figure(solution.gain)} {per(scenario)}"
    )
    policy = "dispatch policy that meets the targets" if solution._detail.targets else "dispatch policy"
    if solution.status == "optimal":
        return f"{opening}, and it is proven that no {policy} earns more."
    opening += " in simulation" * (solution.gain_kind == "simulated")
    opening += ", though it misses a target" * (not solution.targets_met)
    return f"{opening}, and no {policy} can earn more than {figure(solution.gain_bounds[1])}."


def _agv_worth(overview: Overview) -> float | None:
    solution = overview.solution
    for row in overview.curve:
        if row["agvs"] == solution.scenario.agvs + 1 and row["gain"] is not None:
            return float(row["gain"] - solution.gain)
    return None


def _best_improvement(overview: Overview) -> Row:
    rows = [row for row in overview.sensitivity._derivatives if row["parameter"] != "reward"]
    return max(rows, key=lambda row: improvement(row)[1])


def _scarce_agv_worth(overview: Overview) -> float | None:
    """In a large fleet, one AGV never adds much of the gain. A busy one is held against the best other change."""
    worth, least = _agv_worth(overview), _SCARCE_AGV * abs(overview.solution.gain)
    if overview.solution.fleet.utilisation > _BUSY:
        least = min(least, max(improvement(_best_improvement(overview))[1], 0))
    return worth if worth and worth > least else None


def _limit(overview: Overview) -> str:
    solution = overview.solution
    busy = solution.fleet.utilisation
    if solution.gain_bounds[1] < 0:
        return "It loses money, because its parts cost more than they earn."
    fleet = f"the AGVs are busy {percent(busy, 0)} of the time"
    if _scarce_agv_worth(overview) or (busy > _BUSY and _agv_worth(overview) is None):
        return f"The fleet limits it: {fleet}."
    if busy > _BUSY:
        more = _amount(max(_agv_worth(overview) or 0, 0), solution)
        return f"Fleet and stations both limit it: {fleet}, but one more would add only about {more}."
    places = [
        (row["gain_change"] or 0, row["station"]) for row in overview.sensitivity._steps if row["station"]
    ]
    worth, name = max(places, default=(0, None))
    if worth > _SCARCE_PLACE * abs(solution.gain):
        return f"Its buffers limit it: one more place at {name} would add {_amount(worth, solution)}."
    share, name = max((row["utilisation"], row["name"]) for row in solution._station_rows())
    if share > 0.8:
        return f"The machines limit it: {name} works {percent(share, 0)} of the time, and the AGVs {percent(busy, 0)}."
    return f"Waiting for deliveries limits it: even the busiest machine works only {percent(share, 0)} of the time."


def _first_change(overview: Overview) -> str:
    solution = overview.solution
    if worth := _scarce_agv_worth(overview):
        simulated = " in simulation" * (solution.gain_kind == "simulated")
        return f"Consider one more AGV first: it would add {_amount(worth, solution)}{simulated}."
    best = _best_improvement(overview)
    gain, what = improvement(best)[1], f"{best['parameter'].replace('_', ' ')} of {best['station']}"
    if gain <= 0:
        return "No shorter time or lower holding cost would raise that."
    where = "" if overview.sensitivity.of == "gain" else " to the bound"
    return f"Work first on the {what}: 10% less adds about {_amount(gain, solution)}{where}."


def three_sentences(overview: Overview) -> list[str]:
    return [_earnings(overview.solution), _limit(overview), _first_change(overview)]
