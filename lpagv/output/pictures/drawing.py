"""One look for all plots, with colours that colour-blind readers can tell apart."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lpagv.files import written_whole
from lpagv.output.files.ownership import PLOT_DPI
from lpagv.output.printable import printable

# Okabe and Ito's palette.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
GREY = "#C8CCD0"
WIDTH = 5.4  # inches; text of this size stays legible on a phone
_WIDE_FONTS = (
    "Noto Sans CJK JP",
    "Hiragino Sans",
    "Yu Gothic",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Arial Unicode MS",
)


@cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"],
        "font.size": 10,
        "text.parse_math": False,  # a name with dollar signs is not a formula
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 11,
        "legend.frameon": False,
        "svg.fonttype": "none",  # the browser draws the text, in any script
        "svg.hashsalt": "lpagv",
    }


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been imported."""
        buffer = io.BytesIO()
        with styled():
            self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return _Shown(figsize=(width, height), layout="constrained")


def new_axes(width: float = 6.4, height: float = 3.8) -> tuple[Figure, Axes]:
    figure = new_figure(width, height)
    return figure, figure.subplots()


def label(text: str, most: int = 28) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def save_png(figure: Figure, path: Path) -> Path:
    with styled(), written_whole(path) as scratch:
        figure.savefig(scratch, dpi=PLOT_DPI)
    return path
