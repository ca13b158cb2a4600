"""The report's tables, which the page and the workbook both show."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import inf
from typing import Any, NamedTuple

from lpagv.analysis.overview import Overview
from lpagv.output.report.summary import improvement_name
from lpagv.output.text.analysis import improvement, ranked_improvements, signed
from lpagv.output.text.checks import trouble_in_words
from lpagv.output.text.sizing import fleet_status
from lpagv.output.text.words import (
    figure,
    hourly,
    in_minutes,
    output_noun,
    per,
    percent,
    time_in_words,
    time_units,
)
from lpagv.plant.fields import UNLIMITED
from lpagv.tables import Json


class Column(NamedTuple):
    title: str
    key: str
    show: Callable[[Any], str] = str
    factor: float = 1.0

    @property
    def is_text(self) -> bool:
        return self.key in ("name", "from", "to", "words", "mark", "note")


class Table(NamedTuple):
    title: str
    columns: list[Column]
    values: list[list[Any]]

    def first(self, count: int) -> "Table":
        return self._replace(values=self.values[:count])

    @property
    def texts(self) -> list[list[str]]:
        return [
            ["-" if v is None else own.show(v) for own, v in zip(self.columns, row, strict=True)]
            for row in self.values
        ]


def _table(title: str, columns: Sequence[Column], rows: Iterable[Json]) -> Table:
    """Without the columns that hold nothing."""
    listed = list(rows)
    kept = [own for own in columns if any(row.get(own.key) not in (None, "") for row in listed)]
    values = [
        [value * own.factor if isinstance(value := row.get(own.key), float) else value for own in kept]
        for row in listed
    ]
    return Table(title, kept, values)


def _nonzero(rows: Sequence[Json], *keys: str) -> list[Json]:
    empty = {key: None for key in keys if not any(row.get(key) for row in rows)}
    return [row | empty for row in rows]


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"


class _Columns:
    """Rates are shown by the hour and waits in minutes, where the plant has a unit."""

    def __init__(self, found: Overview) -> None:
        self.scenario = found.scenario
        self.output = output_noun(found.scenario)
        (self.per_hour, self.period), (self.minutes, self.unit) = (
            hourly(self.scenario),
            in_minutes(self.scenario),
        )

    def rate(self, title: str, key: str, show: Callable[[float], str] = figure) -> Column:
        return Column(f"{title} {self.period}", key, show, self.per_hour)

    def wait(self, title: str, key: str, show: Callable[[float], str] = partial(figure, digits=3)) -> Column:  # noqa: B008
        return Column(f"{title} ({self.unit})", key, show, self.minutes)

    def gain(self, title: str, key: str, show: Callable[[float], str] = figure) -> Column:
        return Column(f"{title} {per(self.scenario)}", key, show)


def _fleets(found: Overview, c: _Columns) -> Table:
    own, rows = found.own_fleet, {row["agvs"]: row for row in found.curve}
    rows |= {own["agvs"]: own} if own else {}
    marks = {found.scenario.agvs: found.fleet_mark} | ({own["agvs"]: "in the file"} if own else {})
    columns = [
        Column("AGVs", "agvs"),
        c.rate(c.output, "throughput"),
        Column("Least carried", "carried", percent),
    ]
    columns += [c.wait("Mean wait", "mean_wait")]
    if not found.sizing or found.sizing.goal != "rates":
        columns += [c.gain("Gain", "gain")] + [c.gain("Net gain", "net_gain")] * bool(
            found.sizing and found.sizing.net_gain
        )
    shown = [
        row
        for agvs, row in sorted(rows.items())
        if row["gain"] is not None or agvs in marks or agvs + 1 in marks
    ]
    cells = (
        row | {"words": fleet_status(row, found.sizing), "mark": marks.get(row["agvs"], "")} for row in shown
    )
    return _table("Fleet sizes", [*columns, Column("Result", "words"), Column("Note", "mark")], cells)


def _improvements(found: Overview, c: _Columns) -> Table:
    def clear(effect: Json, key: str) -> float | None:
        low, high = effect.get(f"{key}_interval") or (effect[key], effect[key])
        return None if effect[key] is None else 0.0 if low <= 0 <= high else effect[key]

    keys = ("throughput_change", "wait_change", "gain_change")
    rows = [
        {"name": improvement_name(own), **{key: clear(own.effect, key) for key in keys}}
        for own in found.improvements
    ]
    show = partial(signed, digits=2)
    columns = [
        Column("Change", "name"),
        c.rate(c.output, keys[0], show),
        c.wait("Mean wait", keys[1], show),
    ]
    by_rates = found.sizing and found.sizing.goal == "rates"
    return _table("Improvements", columns + [c.gain("Gain", keys[2], show)] * (not by_rates), rows)


def _rules(found: Overview, c: _Columns) -> Table:
    comparison = found.comparison
    best = {"name": comparison.best_name, "gain": found.solved.gain}
    ranked = comparison.ranked_as_described or [best, *comparison.ranked]
    rows = [
        row | {"note": trouble_in_words(row) or ("misses a target" if row.get("missed_targets") else "")}
        for row in ranked
    ]
    rows[0] |= {"name": rows[0]["name"] + " (ours)" * bool(comparison.simulated_rows), "loss": None}
    columns = [
        Column("Policy", "name"),
        Column("Least carried", "carried", percent),
        c.wait("Mean wait", "mean_wait"),
    ]
    return _table(
        "Rules",
        [
            *columns,
            c.gain("Gain", "gain"),
            c.gain("Loss", "loss", partial(figure, digits=2)),
            Column("Note", "note"),
        ],
        rows,
    )


def _places(places: float) -> int | str | None:
    if places == inf:
        return UNLIMITED
    return int(places) or None


def _inputs(found: Overview, c: _Columns) -> dict[str, Table]:
    scenario, network, number = found.scenario, found.scenario.network, "{:.6g}".format
    stations = [
        {
            key: time_in_words(time)
            for key, time in {
                "work": station.processing,
                "out": s.delivery_time,
                "back": s.return_time,
                "mtbf": station.mtbf,
                "mttr": station.mttr,
            }.items()
            if time
        }
        | {key: getattr(station, key) for key in ("name", "machines", "arrivals", "reward", "holding_cost")}
        | {"buffer": _places(buffer), "output_buffer": 0 if station.holds_parts else _places(output)}
        for s, station, buffer, output in zip(
            scenario.stations, network.stations, network.limits.buffers, network.limits.outputs, strict=True
        )
    ]
    unit, money = (
        time_units(scenario),
        [Column("Reward", "reward", number), c.gain("Holding cost", "holding_cost", number)],
    )
    times = {"work": "Processing", "out": "Delivery", "back": "Return", "mtbf": "MTBF", "mttr": "MTTR"}
    columns = [Column("Station", "name"), *(Column(f"{title} ({unit})", key) for key, title in times.items())]
    columns += [
        Column("Machines", "machines"),
        Column("Buffer", "buffer"),
        Column("Output buffer", "output_buffer"),
    ]
    flows = [
        {
            "from": network.places[flow.origin],
            "to": network.places[flow.destination],
            "trip": flow.loaded_time,
        }
        | {key: getattr(flow, key) for key in ("rate", "reward", "holding_cost")}
        | {"share": flow.share if flow.origin < len(network.stations) else None, "queue": _places(queue)}
        for flow, queue in zip(() if network.is_star else network.flows, network.limits.queues, strict=False)
    ]
    of_flows = [
        Column("From", "from"),
        Column("To", "to"),
        c.rate("Loads", "rate"),
        Column("Share", "share", percent),
    ]
    of_flows += [Column(f"Loaded trip ({unit})", "trip", figure), Column("Queue", "queue"), *money]
    return {
        "station_inputs": _table(
            "Stations as read",
            [*columns, c.rate("Arrivals", "arrivals"), *money],
            _nonzero(stations, "arrivals"),
        ),
        "flow_inputs": _table("Flows as read", of_flows, _nonzero(flows, "share", "queue", "holding_cost")),
    }


def tables_of(found: Overview) -> dict[str, Table]:
    c, figures, is_star = _Columns(found), found.figures, found.scenario.network.is_star
    shares = [
        Column(title, key, percent)
        for key, title in {
            "utilisation": "Working",
            "blocked": "Blocked",
            "down": "Down",
            "carried": "Arrivals taken in",
        }.items()
    ]
    stations = [
        Column("Station", "name"),
        c.rate("Parts", "throughput"),
        Column("Mean stock", "mean_stock", "{:.2f}".format),
        *shares,
    ]
    flows = [
        Column("From", "from"),
        Column("To", "to"),
        c.rate("Loads", "throughput"),
        Column("Carried", "carried", percent),
    ]
    flows += [c.wait("Mean wait", "mean_wait"), c.wait("95% within", "wait_95")]
    by_wait = sorted(figures["flows"], key=lambda row: -(row["mean_wait"] or 0))
    products = [Column("Product", "name"), c.rate("Parts", "throughput"), c.wait("Flow time", "flow_time")]
    prices = found.solved.targets.output_prices(found.solved.prices).tolist()
    targets = [
        {"name": row.get("name") or f"{row['from']} to {row['to']}", **row, "target_price": price}
        for row, price in zip(figures["stations"] + figures["flows"], prices, strict=True)
        if "min_throughput" in row
    ]
    of_targets = [Column("For", "name"), c.rate("Target", "min_throughput"), c.rate("Made", "throughput")]
    of_targets += [Column("Met", "target_met", _yes), Column("Price per part", "target_price", figure)]
    money = [
        row
        for row in ranked_improvements(found.sensitivity.derivative_rows)
        if row["parameter"] in ("reward", "holding_cost")
    ]
    by_money = [{"name": name, "worth": low} for name, low, _ in map(improvement, money) if low]
    return {
        "fleets": _fleets(found, c),
        "improvements": _improvements(found, c),
        "stations": _table("Stations", stations, _nonzero(figures["stations"], "blocked", "down")),
        "flows": _table("Flows", flows, () if is_star else by_wait),
        "products": _table("Products", products, figures.get("products", ())),
        "rules": _rules(found, c),
        "targets": _table("Targets", of_targets, targets),
        "money": _table(
            "Rewards and costs",
            [
                Column("Change", "name"),
                c.gain(found.sensitivity.of.capitalize(), "worth", partial(signed, digits=2)),
            ],
            by_money,
        ),
        **_inputs(found, c),
    }
