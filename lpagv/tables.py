"""Rows of results, and their way out as JSON, DataFrames and notebook tables. pandas loads only when needed."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

Json = dict[str, Any]
JSON_FORMAT = 1
_SHOWN_ROWS = 20
_JSON_KEYS = {"origin": "from", "destination": "to"}  # "from" is a word of Python's


def optional() -> Any:
    """Declares a field of a `Row` that has no key in the JSON while it is None."""
    return field(default=None, metadata={"optional": True})


@dataclass(frozen=True)
class Row:
    """One line of a result's table. Its JSON has a key for each field that its `repr` shows.

    A field that is a `Row` itself adds its own keys.
    """

    def keys_kept_when_none(self) -> Collection[str]:
        """The optional fields that this row does have, though their value is not known."""
        return ()

    def to_dict(self) -> Json:
        keys: Json = {}
        for declared in fields(self):
            name, value = declared.name, getattr(self, declared.name)
            is_absent = (
                value is None and declared.metadata.get("optional") and name not in self.keys_kept_when_none()
            )
            if is_absent or not declared.repr:
                continue
            if isinstance(value, Row):
                keys |= value.to_dict()
            else:
                keys[_JSON_KEYS.get(name, name)] = plain(value)
        return keys


def plain(value: Any) -> Any:
    """The value as JSON has it, with lists for tuples."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return value


def frame(rows: Sequence[object], columns: Sequence[str] = ()) -> "DataFrame":
    """`columns` are for a table that may have no rows."""
    import pandas as pd

    if not rows:
        return pd.DataFrame([], columns=list(columns) or None)
    return pd.DataFrame(plain(rows))


def json_text(result: Json) -> str:
    return json.dumps(result, indent=2, allow_nan=False)


def _cell(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_cell, value[:_SHOWN_ROWS]))
    if isinstance(value, dict):
        return ", ".join(f"{escape(key)} {_cell(item)}" for key, item in value.items())
    if isinstance(value, float):
        return f"{value:.7g}"
    if value is None:
        return ""
    return escape(str(value))


class Result:
    """Shows in a notebook what the command's --json would print, as tables."""

    def to_dict(self) -> Json:
        """What the command prints with --json."""
        raise NotImplementedError

    def _repr_html_(self) -> str:

        import pandas as pd

        figures, tables = [], []
        for key, value in self.to_dict().items():
            if value and isinstance(value, list) and isinstance(value[0], dict):
                table = pd.DataFrame(value).to_html(index=False, max_rows=_SHOWN_ROWS, na_rep="", border=0)
                tables.append(f"<p><b>{key}</b></p>{table}")
            elif key != "format" and _cell(value):
                figures.append(f"<tr><th>{key}</th><td>{_cell(value)}</td></tr>")
        return f"<table>{''.join(figures)}</table>{''.join(tables)}"
