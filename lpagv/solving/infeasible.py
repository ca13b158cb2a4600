"""Targets out of reach: which ones, and why."""

from collections.abc import Sequence
from math import floor, inf
from typing import TYPE_CHECKING

from lpagv.errors import LimitError, LpagvError, shown
from lpagv.model.counting import count_for_json
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.solving.plan import has_star_relaxation
from lpagv.tables import JSON_FORMAT, Json, frame

if TYPE_CHECKING:
    from pandas import DataFrame

    from lpagv.smdp.targets.rows import OutOfReach

_REASONS = {
    "machine": "the machine makes at most {most:.4g}. Shorten its processing_time, or lower the target.",
    "buffer": "its buffer lets through at most {most:.4g} with any fleet. Add a place, or shorten its delivery_time.",
}
_TOTAL_REASONS = {
    "machine": "the machines make at most {most:.4g}. Shorten a processing_time, or lower the target.",
    "buffer": "the buffers let through at most {most:.4g} with any fleet. Add places, or shorten a delivery_time.",
}
_LIMITS = {
    "machine": "station {station} needs {needed:.4g} machines, and has {available:g}. Add one, or speed it up.",
    "buffer": "station {station} needs {needed:.4g} places in its buffer, and has {available:g}. Add some.",
    "chargers": "The fleet needs {needed:.4g} chargers, and has {available:g}. Add one, or shorten charge_time.",
    "fleet": "The fleet is too small: it needs {needed:.4g} AGVs, and has {available:g}. lpagv size says how many.",
}
_OTHERS = {
    "supply": "the given rates do not bring that much. Raise them, or lower the target.",
    "waiting": "waiting and blocking keep every policy from it. Add an AGV or buffer places, or lower the target.",
}


def _cause_lines(causes: Sequence[Json], per: str) -> list[str]:
    lines, short = [], []
    for row in causes:
        total = row["station"] is None
        if "needed" in row:
            lines.append(_LIMITS[row["cause"]].format(**row | {"station": shown(row["station"])}))
            continue
        subject, target = "all stations" if total else shown(row["station"]), f"{row['target']:.4g} {per}"
        if row["cause"] in _OTHERS:
            lines.append(f"{subject}: the target is {target}, but {_OTHERS[row['cause']]}")
        elif row["cause"] == "fleet":
            short.append(f"{subject} ({target})")
        else:
            reason = (_TOTAL_REASONS if total else _REASONS)[row["cause"]].format(**row)
            lines.append(f"{'' if total else 'station '}{subject}: the target is {target}, but {reason}")
    if short:
        lines += [f"The fleet is too small for {', '.join(short)}.", "Add AGVs: lpagv size says how many."]
    return lines


class BeyondModel(LimitError):
    """The model cannot meet the targets, which proves nothing about the plant as described."""


class InfeasibleError(LpagvError):
    """The targets cannot be met. `fraction` is the largest common fraction of them that can."""

    exit_code = 3

    def __init__(
        self,
        scenario: Scenario,
        method: str,
        states: int,
        fraction: float,
        causes: Sequence[Json],
        *,
        any_fleet: bool = False,
        demands: str = "target",
    ) -> None:
        what = " and ".join(f"{one}s" for one in demands.split(" and "))
        lines = [f"{scenario.name}: the {what} cannot be met{' by any fleet' if any_fleet else ''}."]
        lines += _cause_lines(causes, f"per {scenario.time_unit or 'time unit'}")
        limit = "At most" if method == "relaxation" else "Up to"
        lines.append(
            f"{limit} {floor(fraction * 1e4 + 1e-6) / 100:.2f}% of every {demands} can be met at once."
        )
        super().__init__("\n".join(lines))
        self.fraction, self._method, self._states, self._causes = fraction, method, states, list(causes)

    @property
    def causes(self) -> "DataFrame":
        return frame(self._causes)

    def to_dict(self) -> Json:
        return {
            "format": JSON_FORMAT,
            "status": "infeasible",
            "method": self._method,
            **dict.fromkeys(("gain", "gain_bounds", "gain_interval", "cross_check")),
            "targets_met": False,
            "states": count_for_json(self._states),
            "reachable_fraction": self.fraction,
            "causes": self._causes,
        }


def _star_causes(scenario: Scenario, targets: Targets, found: "OutOfReach", *, any_fleet: bool) -> list[Json]:
    from lpagv.solving.bounds.relaxation import most_throughput
    from lpagv.solving.bounds.station_alone import star_stations

    stations = star_stations(scenario)
    weights = targets.weights[:, : len(stations)]
    machines = weights @ [1 / station.processing_time.mean for station in stations]
    buffers = weights @ [most_throughput(s) if weights[:, i].any() else 0.0 for i, s in enumerate(stations)]
    causes: list[Json] = []
    for name, target, machine, buffer, binding in zip(
        targets.names, targets.least, machines, buffers, found.binding, strict=False
    ):
        cause, most = (
            ("machine", machine)
            if target >= machine
            else ("buffer", buffer)
            if target > buffer
            else ("fleet", None)
        )
        if most is not None or binding:
            causes.append(
                {"station": name, "cause": cause, "target": float(target), "most": most and float(most)}
            )
    own_limit = [row for row in causes if row["cause"] != "fleet"]
    # Unless the fleet is short too, the others only compete with a station that is itself the cause.
    busy = sum((station.min_throughput or 0) * station.round_trip for station in stations)
    return own_limit if own_limit and (any_fleet or busy < scenario.agvs) else causes


def flow_causes(
    scenario: Scenario, total: float | None, agvs: float, *, with_rates: bool = False
) -> list[Json]:
    """What keeps the flow LP from the targets, and from the rates if asked. `target` is the use that they need."""
    from lpagv.solving.bounds.flow_lp import FlowLp

    most = FlowLp(scenario, total).reach(agvs, with_rates=with_rates)
    return [
        {
            "station": own.station,
            "cause": own.kind,
            "target": None,
            "most": None,
            "needed": own.use / most.value,
            "available": own.capacity,
        }
        for own in most.limits
        if 0 < most.value < 1 - 1e-9 and own.price > 1e-9
    ]


def explain(
    scenario: Scenario,
    targets: Targets,
    method: str,
    states: int,
    found: "OutOfReach",
    *,
    any_fleet: bool = False,
) -> InfeasibleError:
    if scenario.model_fit.same_as_model and has_star_relaxation(scenario):
        causes = _star_causes(scenario, targets, found, any_fleet=any_fleet)
    else:
        causes = flow_causes(scenario, targets.total, inf if any_fleet else scenario.agvs) or [
            {
                "station": name,
                "cause": "supply" if method == "relaxation" else "waiting",
                "target": float(target),
                "most": None,
            }
            for name, target, binding in zip(targets.names, targets.least, found.binding, strict=False)
            if binding
        ]
    return InfeasibleError(scenario, method, states, found.fraction, causes, any_fleet=any_fleet)
