"""What a policy achieves, as tables of stations and flows."""

from collections.abc import Callable, Sequence
from math import floor, inf

from lpagv.model.measures import Fleet
from lpagv.output.text.words import LISTED_ROWS, figure, hourly, per, percent, shortened, table, time_units
from lpagv.plant.scenario import Scenario
from lpagv.tables import Json

ALL_CARRIED = 0.9995  # shows as 100.0%
_NEGLIGIBLE_LOSS = 1e-6  # of all loads; the rounding of an exact solve
_Column = tuple[str, str, Callable[[float], str]]
_TARGETS: list[_Column] = [("min_throughput", "Target", figure), ("target_price", "Its price", figure)]


def _table(
    rows: Sequence[Json], names: dict[str, str], always: list[_Column], where_any: list[_Column]
) -> list[str]:
    columns = always + [
        own
        for own in where_any
        if any(row.get(own[0]) or (own in _TARGETS and own[0] in row) for row in rows)
    ]
    cells = [
        [
            *(row[key] for key in names),
            *("-" if row.get(key) is None else show(row[key]) for key, _, show in columns),
        ]
        for row in rows
    ]
    header = [*names.values(), *(title for _, title, _ in columns)]
    return ["", *table(header, cells, "<" * len(names) + ">" * len(columns))] if rows else []


def station_lines(scenario: Scenario, rows: Sequence[Json]) -> list[str]:
    always: list[_Column] = [("throughput", f"Parts {per(scenario)}", figure)]
    if any("throughput_interval" in row for row in rows):
        always.append(("throughput_interval", "95% interval", lambda ends: " to ".join(map(figure, ends))))  # type: ignore[call-overload]
    always += [("utilisation", "Utilisation", percent), ("mean_stock", "Mean stock", "{:.2f}".format)]
    shares: list[_Column] = [(key, key.capitalize(), percent) for key in ("blocked", "down", "carried")]
    return _table(rows, {"name": "Station"}, always, shares + _TARGETS)


def flow_lines(scenario: Scenario, rows: Sequence[Json]) -> list[str]:
    """A star's flows would only repeat its stations. Of many flows, those that wait longest are shown."""
    if scenario.network.is_star:
        return []
    shown = (
        rows
        if len(rows) <= LISTED_ROWS
        else sorted(rows, key=lambda row: -(row["mean_wait"] or 0))[:LISTED_ROWS]
    )
    more: list[_Column] = [("rate", "Rate", figure), ("carried", "Carried", percent)]
    more += [("mean_wait", f"Wait ({time_units(scenario)})", lambda wait: figure(wait, 3))]
    more += [("wait_95", "95% within", lambda wait: figure(wait, 3)), *_TARGETS]
    lines = _table(
        shown, {"from": "From", "to": "To"}, [("throughput", f"Loads {per(scenario)}", figure)], more
    )
    return lines + shortened(len(rows), "flows that wait less")


def product_lines(scenario: Scenario, rows: Sequence[Json]) -> list[str]:
    columns: list[_Column] = [("throughput", f"Parts {per(scenario)}", figure)]
    columns.append(("flow_time", f"Flow time ({time_units(scenario)})", figure))
    return _table(rows[:LISTED_ROWS], {"name": "Product"}, columns, []) + shortened(len(rows), "products")


def fleet_line(scenario: Scenario, fleet: Fleet) -> str:
    shares = {"loaded": fleet.loaded, "returning empty" if scenario.network.is_star else "empty": fleet.empty}
    shares |= ({"charging": fleet.charging} if scenario.battery else {}) | {"idle": fleet.idle}
    return "Fleet time: " + ", ".join(f"{percent(share)} {name}" for name, share in shares.items())


def measure_lines(scenario: Scenario, figures: Json) -> list[str]:
    """From the keys `stations`, `flows`, `fleet` and, where there are any, `products` of a result."""
    return [
        *station_lines(scenario, figures["stations"]),
        *flow_lines(scenario, figures["flows"]),
        *product_lines(scenario, figures.get("products", [])),
        "",
        fleet_line(scenario, Fleet(**figures["fleet"])),
    ]


def _lost_in_words(scenario: Scenario, figures: Json) -> list[str]:
    """The loads that find a stated queue or buffer full."""
    network = scenario.network
    rates = [
        *(station.arrivals for station in network.stations),
        *(flow.rate or 0.0 for flow in network.flows),
    ]
    places = (*network.limits.buffers, *network.limits.queues)
    rows = (*figures["stations"], *figures["flows"])
    lost = sum(
        rate * (1 - row["carried"])
        for rate, size, row in zip(rates, places, rows, strict=True)
        if size < inf and row.get("carried") is not None
    )
    if lost <= _NEGLIGIBLE_LOSS * sum(rates):
        return []
    factor, period = hourly(scenario)
    share = figure(100 * lost / sum(rates), 2)
    return [f"{figure(lost * factor, 2)} loads {period} find no place and are lost: {share}% of all."]


def carrying_in_words(scenario: Scenario, figures: Json) -> str | None:
    """The answer that leads where loads come at given rates."""
    streams = [
        row["carried"] for row in (*figures["flows"], *figures["stations"]) if row.get("carried") is not None
    ]
    if not streams:
        return None
    least, wait, lost = min(streams), figures["mean_wait"], _lost_in_words(scenario, figures)
    settled = figures.get("settled", True)
    if least < ALL_CARRIED or lost:
        words = f"At least {percent(floor(least * 1000) / 1000)} of every rate is carried"
    else:
        words = "All loads are carried" if settled else "No load is lost"
    if not settled:
        words += " in these runs"
    if wait is not None:
        words += f", and a load waits {figure(wait, 3)} {time_units(scenario)} for an AGV on average"
    if ends := figures.get("mean_wait_interval"):
        words += f" (95% interval {figure(ends[0], 3)} to {figure(ends[1], 3)})"
    return " ".join([f"{words}.", *lost])
