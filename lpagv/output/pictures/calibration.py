"""What a fleet did, beside what its model does."""

import numpy as np
from matplotlib.figure import Figure

from lpagv.analysis.calibration.calibration import Calibration
from lpagv.output.pictures.drawing import COLOURS, WIDTH, label, new_axes
from lpagv.output.text.words import unit_of_waits

_SIDES = {"measured": COLOURS[0], "simulated": COLOURS[1]}
MOST_PLACES = 20


def hours_figure(result: Calibration) -> Figure:
    """An hour with no loads is a gap."""
    (factor, unit), (figure, axes) = unit_of_waits(result.scenario), new_axes(WIDTH, 2.9)
    rows = {int(row.name[:2]): row for row in result.test.by_hour}
    hours = range(min(rows, default=0), max(rows, default=0) + 1)
    for (side, colour), style in zip(_SIDES.items(), ("o-", "s--"), strict=True):
        waits = [getattr(rows[hour], f"{side}_wait") * factor if hour in rows else np.nan for hour in hours]
        axes.plot(hours, waits, style, color=colour, markersize=4, label=side.capitalize())
    axes.set(xlabel="Hour in which the load was ready", ylabel=f"Mean wait ({unit})", ylim=(0, None))
    axes.set_xticks(hours[:: len(hours) // 13 + 1])
    figure.legend(loc="outside upper center", ncols=2, fontsize=9)
    return figure


def places_figure(result: Calibration) -> Figure:
    """Those with the most loads."""
    rows = sorted(result.test.by_place, key=lambda row: -row.loads)[:MOST_PLACES]
    (factor, unit), (figure, axes) = unit_of_waits(result.scenario), new_axes(WIDTH, 1.2 + 0.32 * len(rows))
    for (side, colour), shift in zip(_SIDES.items(), (-0.2, 0.2), strict=True):
        waits = [getattr(row, f"{side}_wait") * factor for row in rows]
        axes.barh(np.arange(len(rows)) + shift, waits, 0.4, color=colour, label=side.capitalize())
    axes.set_yticks(range(len(rows)), [label(row.name, 20) for row in rows], fontsize=9)
    axes.set(xlabel=f"Mean wait ({unit})", ylim=(len(rows) - 0.4, -0.6))
    figure.legend(loc="outside upper center", ncols=2, fontsize=9)
    return figure
