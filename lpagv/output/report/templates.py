"""Fills the pages beside this file. Users' text in them stays text."""

import datetime
import io
import re
from collections.abc import Callable
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from lpagv.output.pictures.drawing import styled
from lpagv.output.printable import printable
from lpagv.output.text import words


def svg(draw: Callable[..., Figure], *arguments: Any, **options: Any) -> Markup:
    """Matplotlib escapes the text in it, which the browser then draws with its own fonts."""
    buffer = io.StringIO()
    with styled():
        draw(*arguments, **options).savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    text = buffer.getvalue()
    return Markup(re.sub(r'<g id="\w+"', "<g", text[text.index("<svg") :]))  # pictures would repeat these ids


def today() -> str:
    date = datetime.date.today()
    return f"{date.day} {date:%B %Y}"


def rendered(name: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(str(__package__), "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["figure"] = words.figure
    return environment.get_template(name).render(**values)
