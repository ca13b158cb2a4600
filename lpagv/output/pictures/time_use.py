"""Where the time goes: as long-run shares, and along a stretch of a simulated shift."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lpagv.model.measures import Measures
from lpagv.output.pictures.drawing import COLOURS, GREY, WIDTH, label, new_axes
from lpagv.output.text.words import in_minutes
from lpagv.plant.scenario import Scenario
from lpagv.solving.described import Described

_OF_AGVS = {"loaded": COLOURS[0], "empty": COLOURS[4], "charging": COLOURS[2], "idle": GREY}
_OF_MACHINES = {"working": COLOURS[0], "blocked": COLOURS[1], "down": COLOURS[5], "idle": GREY}
_MOST_ROWS = 40
_TRIPS = 25  # loaded trips that fit in a timeline


def shares_figure(scenario: Scenario, measures: Measures) -> Figure:
    fleet, busy = measures.fleet(scenario.agvs), measures.utilisation + measures.down
    shown = np.sort(np.argsort(-busy, kind="stable")[:_MOST_ROWS])
    rows = [[(getattr(fleet, key), colour) for key, colour in _OF_AGVS.items()]]
    for i in shown:
        own = measures.utilisation[i], measures.blocked[i], measures.down[i]
        rows.append(list(zip((*own, max(1 - sum(own), 0)), _OF_MACHINES.values(), strict=True)))
    figure, axes = new_axes(WIDTH, 1.2 + (0.32 if len(rows) < 15 else 0.2) * len(rows))
    for y, row in enumerate(rows):
        for left, (share, colour) in zip(np.cumsum([0, *(share for share, _ in row)]), row, strict=False):
            axes.barh(y, share, left=left, color=colour, height=0.75)
            if share > 0.08:
                ink = "white" if colour in (COLOURS[0], COLOURS[2], COLOURS[5]) else "black"
                axes.text(
                    left + share / 2, y, f"{share:.0%}", ha="center", va="center", fontsize=8, color=ink
                )
    axes.set_yticks(range(len(rows)), ["AGVs", *(label(scenario.names[i], 18) for i in shown)], fontsize=9)
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    names = {colour: key for key, colour in (_OF_MACHINES | _OF_AGVS).items()} | {
        COLOURS[0]: "loaded" + " / working" * (len(rows) > 1)
    }
    used = [
        colour for colour in names if any(share > 0 and own == colour for row in rows for share, own in row)
    ]
    figure.legend(
        [Patch(color=own) for own in used],
        [names[own] for own in used],
        loc="outside upper center",
        ncols=3 if len(used) > 4 else 4,
        fontsize=9,
    )
    return figure


def timeline_figure(found: Described) -> Figure:
    from lpagv.simulation.timeline import timeline

    scenario, design, measures = found.scenario, found.found.design, found.runs.measures
    trip = (
        measures.loaded.sum() / measures.moved.sum()
        if measures.moved.any()
        else scenario.network.flows[0].loaded_time
    )
    battery, (factor, unit) = scenario.network.battery, in_minutes(scenario)
    length = float(
        np.clip(battery.runtime + battery.charge_time if battery else 0, _TRIPS * trip, 4 * _TRIPS * trip)
    )
    spans, rows = (
        timeline(scenario, found.policy, design, design.warm_up, length),
        min(scenario.agvs, _MOST_ROWS),
    )
    figure, axes = new_axes(WIDTH, 1.2 + (0.32 if rows < 15 else 0.16) * rows)
    for agv in range(rows):
        own = [span for span in spans if span.agv == agv]
        bars = [((span.begin - design.warm_up) * factor, (span.end - span.begin) * factor) for span in own]
        colours = [_OF_AGVS[span.activity] for span in own]
        axes.broken_barh(bars, (agv + 0.6, 0.8), facecolors=colours, edgecolor="white", linewidth=0.4)
    axes.set(xlim=(0, length * factor), ylim=(rows + 0.5, 0.5), xlabel=f"Time ({unit})", ylabel="AGV")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    used = [key for key in _OF_AGVS if key != "charging" or battery]
    figure.legend(
        [Patch(color=_OF_AGVS[key]) for key in used], used, loc="outside upper center", ncols=4, fontsize=9
    )
    return figure
