"""Which of a file's charts gives the loads, and which the trips. Their words settle that, or else the user."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from lpagv.errors import InputError, listed, shown
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.charts.quantity import Rank, in_heading, kind_of, rank_in
from lpagv.readers.choices import as_typed
from lpagv.readers.tables.cells import folded, is_nothing
from lpagv.readers.tables.periods import period_in

_ROUNDING = 0.02  # by which two charts may differ, and still be one in two units


def _figures(chart: Chart) -> dict[tuple[str, str], float]:
    figures: dict[tuple[str, str], float] = {}
    for entry in chart.entries:
        if not is_nothing(entry.cell):
            figure, pair = math.nan, (folded(entry.origin), folded(entry.destination))
            with suppress(InputError):
                figure = chart.table.notation.time(entry.cell, chart.heading.note)[0]
            figures[pair] = figures.get(pair, 0) + figure
    return figures


def _unit(chart: Chart) -> float | str | None:
    """The period of its loads, or the unit of its trips."""
    if chart.kind == "loads":
        return next(filter(None, map(period_in, chart.texts)), None)
    with suppress(InputError):
        return in_heading(chart.heading).unit
    return None


def _says_it_all(chart: Chart, other: Chart) -> bool:
    """Whether `other` only repeats it, perhaps in another unit. Of trips, it may repeat just some."""
    if chart.fault or other.fault:
        return False
    figures, repeated = _figures(chart), _figures(other)
    if not repeated.keys() <= figures.keys() or (
        repeated and chart.kind == "loads" and len(repeated) < len(figures)
    ):
        return False
    ratios = [figure / figures[pair] if figures[pair] else math.nan for pair, figure in repeated.items()]
    if None in (_unit(chart), _unit(other)) or _unit(chart) == _unit(other):
        # Side by side, as full and empty pallets are, the same loads are more loads.
        are_more = chart.kind == "loads" and repeated and chart.table.sheet.title == other.table.sheet.title
        return not are_more and all(ratio == 1 for ratio in ratios)
    return all(math.isclose(ratio, ratios[0], rel_tol=_ROUNDING) for ratio in ratios)


def _listed(charts: Sequence[Chart]) -> str:
    return listed([chart.label for chart in charts], separator="; ")


def _ask_which(charts: Sequence[Chart], what: str, old: str = "") -> None:
    key = "sheet" if what == "loads" else "travel_sheet"
    role = "loads" if what == "loads" else "time" if charts[0].kind == "time" else "distance"
    ways = [
        (key, f"{as_typed(key)} ", [chart.table.sheet.title for chart in charts]),
        (f"columns.{role}", f"--column {role}=", [chart.name for chart in charts]),
        (f"columns.{role}", f"--column {role}=", [chart.title for chart in charts]),
    ]
    # The way that tells most of them apart.
    key, option, names = max(ways, key=lambda way: len(set(way[2]) - {""}))
    if key != "travel_sheet" and len({chart.kind for chart in charts}) > 1:
        names = names[:1]  # the others have another role
    names = list(dict.fromkeys(filter(None, names)))
    remedy = 'Put words of its own in the corner of each, such as "Loads per hour" or "Distance (m)".'
    if is_told := len(names) > 1 or bool(names and charts[0].kind != charts[-1].kind):
        remedy = f"Choose one, as in {option}{shown(names[0])}."
        remedy += " Several columns of loads add up." if key == "columns.loads" and charts[0].columns else ""
    table = charts[0].table
    table.reading.ask(
        f"{table.sheet.path}: {len(charts)} charts may hold the {what}: {_listed(charts)}. {remedy}",
        key,
        names if is_told else (),
        old=old,
    )


def _best(charts: Sequence[Chart], what: str) -> Chart:
    rank = min(chart.rank for chart in charts)
    rivals = [chart for chart in charts if chart.rank == rank]
    # "Per hour" needs no working hours, as "per shift" does. And of trips, the fullest chart may hold the others.
    best = rivals[0]
    if len(rivals) > 1:
        best = max(rivals, key=lambda chart: (isinstance(_unit(chart), float), len(_figures(chart))))
    if not all(chart is best or (best.kind and _says_it_all(best, chart)) for chart in rivals):
        are_equal = best.kind and all(_figures(chart) == _figures(best) for chart in rivals)
        _ask_which(rivals, what, old=f"the {what} are those of {best.label}" if are_equal else "")
    elif others := [chart for chart in charts if chart is not best]:
        best.table.remark(f"the {what} are taken from {best.label}, and not from {_listed(others)}.")
    return best


def pick_loads(charts: Sequence[Chart], *, is_sheet_chosen: bool, has_pieces: bool) -> Chart | None:
    """Those that the user names come first, then those that say they hold loads, and then one that says nothing."""
    named = [chart for chart in charts if chart.kind == "loads"]
    unnamed = [chart for chart in charts if chart.kind is None]
    strays = [chart for chart in named + unnamed if chart.rank == Rank.STRAY]
    chosen = [chart for chart in named if chart.is_chosen]
    if (
        len(chosen) > 1
        and len({(chart.table.place, chart.table.header_row, _unit(chart)) for chart in chosen}) == 1
    ):
        chosen[0].table.remark(f"the loads of {_listed(chosen)} are added up.")
        return replace(chosen[0], entries=[entry for chart in chosen for entry in chart.entries])
    pieces = [chart for chart in named if has_pieces and chart.rank > Rank.CARRIERS]
    for group in (chosen, pieces, named, unnamed):
        if usable := [chart for chart in group if chart not in strays]:
            return _best(usable + strays, "loads")
    if is_sheet_chosen and len(strays) == 1 and not strays[0].columns:
        return strays[0]
    return None


def pick_trips(charts: Sequence[Chart], *, has_speed: bool) -> Chart | None:
    """Times come before distances, unless a speed puts that in doubt. `charts` are without that of the loads."""
    if chosen := [chart for chart in charts if chart.is_chosen and chart.kind != "loads"]:
        charts = chosen
    times, distances = (
        [c for c in charts if c.kind == kind and c.rank != Rank.STRAY] for kind in ("time", "distance")
    )
    if has_speed and times and distances and times[0].table.rows is not distances[0].table.rows:
        _ask_which(
            [distances[0], times[0]],
            "trips",
            old=f"the trips are the times of {times[0].table.sheet.path.name}",
        )
    for kind in ("time", "distance", "trips", None):
        if usable := [chart for chart in charts if chart.kind == kind and chart.rank != Rank.STRAY]:
            return _best(usable, "trips")
    return None


def may_be_mistitled(chart: Chart) -> bool:
    """A title may speak of flows or costs above a matrix of their trips. Its corner may not."""
    corner = [chart.heading.whole]
    return (
        not (chart.columns or chart.is_chosen)
        and kind_of(corner) != "loads"
        and rank_in(corner) != Rank.STRAY
    )
