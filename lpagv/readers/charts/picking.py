"""Which of a file's charts gives the loads, and which the trips. A real doubt is left to the user."""

import math
from collections.abc import Sequence
from contextlib import suppress

from lpagv.errors import InputError, listed, shown, warn
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.charts.quantity import Rank, in_heading, kind_of, rank_in
from lpagv.readers.tables.cells import folded, is_nothing
from lpagv.readers.tables.periods import period_in

_ROUNDING = 0.02  # by which two charts may differ, and still be one in two units
_SHEET_OPTIONS = {"loads": "--sheet", "trips": "--travel-sheet"}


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
        return all(ratio == 1 for ratio in ratios)
    return all(math.isclose(ratio, ratios[0], rel_tol=_ROUNDING) for ratio in ratios)


def _listed(charts: Sequence[Chart]) -> str:
    return listed([chart.label for chart in charts], separator="; ")


def _option_for(chart: Chart, others: Sequence[Chart], what: str) -> str | None:
    """That picks it from among the others."""
    title = chart.table.sheet.title
    if title and all(other.table.sheet.title != title for other in others):
        return f"{_SHEET_OPTIONS[what]} {shown(title)}"
    role = "loads" if what == "loads" else {"time": "time"}.get(chart.kind or "", "distance")
    for name in filter(None, (chart.name, chart.title)):
        if all(name not in (other.name, other.title) for other in others):
            return f"--column {role}={shown(name)}"
    return None


def _doubt(charts: Sequence[Chart], what: str) -> InputError:
    option = _option_for(charts[0], charts[1:], what)
    remedies = [f"choose one, as in {option}"] if option else []
    if charts[0].kind is None:
        remedies.append('put a word in each one\'s corner, such as "Loads per hour" or "Distance (m)"')
    elif not option:
        remedies.append(
            f"give each a title of its own and name one with --column, or use {_SHEET_OPTIONS[what]}"
        )
    remedy = ", or ".join(remedies)
    return InputError(
        f"{charts[0].table.sheet.path}: {len(charts)} charts may hold the {what}: {_listed(charts)}. "
        f"{remedy[0].upper()}{remedy[1:]}."
    )


def _best(charts: Sequence[Chart], what: str) -> Chart:
    rank = min(chart.rank for chart in charts)
    rivals = [chart for chart in charts if chart.rank == rank]
    # "Per hour" needs no working hours, as "per shift" does. And of trips, the fullest chart may hold the others.
    best = rivals[0]
    if len(rivals) > 1:
        best = max(rivals, key=lambda chart: (isinstance(_unit(chart), float), len(_figures(chart))))
    if not all(chart is best or (best.kind and _says_it_all(best, chart)) for chart in rivals):
        raise _doubt(rivals, what)
    if others := [chart for chart in charts if chart is not best]:
        option = _option_for(others[0], [best, *others[1:]], what)
        remedy = f" To take another, pass an option such as {option}." if option else ""
        warn(
            f"{best.table.sheet.path}: the {what} are taken from {best.label}, and not from {_listed(others)}.{remedy}"
        )
    return best


def _best_unchosen(charts: Sequence[Chart], *, is_sheet_chosen: bool) -> Chart | None:
    named = [chart for chart in charts if chart.kind == "loads"]
    unnamed = [chart for chart in charts if chart.kind is None]
    strays = [chart for chart in named + unnamed if chart.rank == Rank.STRAY]
    for group in (named, unnamed):
        if usable := [chart for chart in group if chart not in strays]:
            return _best(usable + strays, "loads")
    if is_sheet_chosen and len(strays) == 1 and not strays[0].columns:
        return strays[0]
    return None


def pick_loads(charts: Sequence[Chart], *, is_sheet_chosen: bool) -> Chart | None:
    """Those that the user names come first, then those that say they hold loads, and then one that says nothing."""
    if chosen := [chart for chart in charts if chart.is_chosen and chart.kind == "loads"]:
        return _best(chosen, "loads")
    if not (best := _best_unchosen(charts, is_sheet_chosen=is_sheet_chosen)):
        return None
    if best.rank >= Rank.PIECES:
        counted = "parts" if best.rank == Rank.PIECES else "weights or costs"
        warn(
            f"{best.table.sheet.path}: {best.label} seems to hold {counted}, but each 1 is read as a load. "
            "If a load holds more, divide the figures."
        )
    elif best.columns and best.kind is None:
        warn(f"{best.table.place}the column {shown(best.heading.text)} is taken for the loads.")
    return best


def pick_trips(charts: Sequence[Chart]) -> Chart | None:
    """Times come before distances. `charts` are without the one that gives the loads."""
    if chosen := [chart for chart in charts if chart.is_chosen and chart.kind != "loads"]:
        charts = chosen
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
