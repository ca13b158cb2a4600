"""Gain against what a study varied."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lpagv.arrays import Floats
from lpagv.output.files.ownership import PLOT_NAMES
from lpagv.output.pictures.drawing import COLOURS, label, new_axes, save_png, styled
from lpagv.output.text.words import figure as in_figures, per, time_units
from lpagv.plant.scenario import KEYS, Scenario
from lpagv.plant.schema import Form
from lpagv.readers.axes import PHASES, Axis, magnitude
from lpagv.readers.study import Base, Study

_MOST_SCENARIOS = len(PLOT_NAMES)
_DARK = 0.55  # the share of the colour scale on which white reads best


def _axis_title(axis: Axis, scenario: Scenario) -> str:
    length = (scenario.travel and scenario.travel.distance_unit) or "m"
    units = {
        "agvs": "vehicles",
        "reward": "per load" if axis.group == "flows" else "per part",
        "distances": length,
        **dict.fromkeys(("buffer", "output_buffer", "queue"), "places"),
        **dict.fromkeys(PHASES, "phases"),
        "times": time_units(scenario),
    }
    by_form = dict.fromkeys((Form.TIME, Form.RANDOM_TIME), time_units(scenario))
    by_form |= {Form.RATE: per(scenario), Form.SPEED: f"{length} {per(scenario)}"}
    unit = units.get(axis.field) or by_form.get(KEYS[axis.field].form)
    return label(axis.key, 50) + (f" ({unit})" if unit else "")


def _tick(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def _bars(bases: list[Base], gains: Floats, title: str) -> Figure:
    figure, axes = new_axes(height=1.2 + 0.3 * len(bases))
    axes.barh(
        range(len(bases)), gains, color=COLOURS[0], tick_label=[label(base.scenario.name) for base in bases]
    )
    axes.set(xlabel=title, ylim=(len(bases) - 0.5, -0.5))
    return figure


def _lines(bases: list[Base], gains: Floats, title: str) -> Figure:
    figure, axes = new_axes()
    axis = bases[0].axes[0]
    for base, of_base, colour in zip(bases, gains, COLOURS, strict=False):
        values = np.array([magnitude(value) for value in base.axes[0].values])
        order = np.argsort(values)
        positions = np.arange(len(values)) if axis.has_text else values[order]
        axes.plot(positions, of_base[order], color=colour, marker="o" if len(of_base) < 40 else "")
    axes.legend(axes.lines, [label(base.scenario.name) for base in bases])
    axes.set(xlabel=_axis_title(axis, bases[0].scenario), ylabel=title)
    if axis.has_text:  # which has no place on a scale
        axes.set_xticks(
            range(len(axis.values)), [_tick(value) for value in sorted(axis.values, key=magnitude)]
        )
    else:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=isinstance(axis.values[0], int)))
    return figure


def _write_in_cell(axes: Axes, row: int, column: int, gain: float, grid: Floats) -> None:
    text, ink = "none", "black"
    if not np.isnan(gain):
        text = in_figures(gain)
        if gain < np.nanmin(grid) * (1 - _DARK) + np.nanmax(grid) * _DARK:
            ink = "white"
    axes.text(column, row, text, ha="center", va="center", fontsize=8, color=ink)


def _heat_map(base: Base, gains: Floats, title: str) -> Figure:
    figure, axes = new_axes(height=4.4)
    grid = np.fmax.reduce(gains.reshape(*gains.shape[:2], -1), axis=2).T
    image = axes.imshow(grid, origin="lower", aspect="auto", cmap="cividis")
    figure.colorbar(image, label=title)
    for side, axis in zip((axes.xaxis, axes.yaxis), base.axes, strict=False):
        ticks = range(0, len(axis.values), 1 + len(axis.values) // 11)
        side.set_ticks(ticks, [_tick(axis.values[tick]) for tick in ticks])
        side.set_label_text(_axis_title(axis, base.scenario))
    if max(grid.shape) <= 10:
        for (row, column), gain in np.ndenumerate(grid):
            _write_in_cell(axes, row, column, gain, grid)
    axes.set_title(
        label(base.scenario.name, 40) + (", best over the other keys" if len(base.axes) > 2 else "")
    )
    return figure


def write_study_plots(study: Study, gains: Floats, folder: Path, *, exact: bool) -> list[Path]:
    """Bars for no varied key, lines for one, and a heat map per scenario for more. `gains` has one per case."""
    gains = gains.reshape(len(study.bases), *(len(axis.values) for axis in study.bases[0].axes))
    per_plot = {0: _MOST_SCENARIOS, 1: len(COLOURS)}.get(len(study.keys), 1)
    written: list[Path] = []
    for unit in dict.fromkeys(per(base.scenario) for base in study.bases):  # one axis cannot mix units
        numbers = [i for i, base in enumerate(study.bases[:_MOST_SCENARIOS]) if per(base.scenario) == unit]
        title = f"Gain {unit}" + ("" if exact else " (not all proven optimal)")
        for start in range(0, len(numbers), per_plot):
            group = numbers[start : start + per_plot]
            bases = [study.bases[i] for i in group]
            with styled():
                if len(study.keys) > 1:
                    figure = _heat_map(bases[0], gains[group[0]], title)
                elif study.keys:
                    figure = _lines(bases, gains[group], title)
                else:
                    figure = _bars(bases, gains[group], title)
            written.append(save_png(figure, folder / PLOT_NAMES[len(written)]))
    return written
