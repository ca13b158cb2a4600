"""Rows of results. They stay plain until a DataFrame is asked for, since pandas is slow to import."""

import json
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

Json = dict[str, Any]
JSON_FORMAT = 1
_SHOWN_ROWS = 20


def frame(rows: Sequence[Json], columns: Sequence[str] | None = None) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=None if columns is None else list(columns))


def json_text(result: Json) -> str:
    return json.dumps(result, indent=2, allow_nan=False)


def _cell(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_cell, value[:_SHOWN_ROWS]))
    if isinstance(value, dict):
        return ", ".join(f"{escape(key)} {_cell(own)}" for key, own in value.items())
    return "" if value is None else f"{value:.7g}" if isinstance(value, float) else escape(str(value))


class Result:
    """Shows in a notebook what the command's --json would print, as tables."""

    def to_dict(self) -> Json:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        figures, tables = [], []
        for key, value in self.to_dict().items():
            if value and isinstance(value, list) and isinstance(value[0], dict):
                table = frame(value).to_html(index=False, max_rows=_SHOWN_ROWS, na_rep="", border=0)
                tables.append(f"<p><b>{key}</b></p>{table}")
            elif key != "format" and _cell(value):
                figures.append(f"<tr><th>{key}</th><td>{_cell(value)}</td></tr>")
        return f"<table>{''.join(figures)}</table>{''.join(tables)}"
