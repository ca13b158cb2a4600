"""Rows of results. They stay plain until a DataFrame is asked for, since pandas is slow to import."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]
JSON_FORMAT = 1


def frame(rows: Sequence[Row], columns: Sequence[str] | None = None) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=None if columns is None else list(columns))


def json_text(result: Row) -> str:
    return json.dumps(result, indent=2, allow_nan=False)
