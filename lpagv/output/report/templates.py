"""Fills the pages beside this file. Users' text in them stays text."""

from typing import Any

import jinja2

from lpagv.output.printable import printable
from lpagv.output.text import words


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
