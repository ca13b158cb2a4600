"""YAML as lists, dictionaries and text. All scalars stay text, so a waypoint named 007 or No stays that.

The values are built from the parser's events. PyYAML's own C loader calls itself for each level, so a deeply nested
file would crash the interpreter before any limit could refuse it.
"""

from typing import Any

import yaml

from lpagv.errors import InputError
from lpagv.readers.text import check_nesting

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # some builds of PyYAML lack the one in C


def _as_dictionary(entries: list[Any]) -> dict[str, Any]:
    """From keys and values in turn. `<<` merges another dictionary in."""
    merged: dict[str, Any] = {}
    for key, value in zip(entries[::2], entries[1::2], strict=True):
        if key == "<<" and isinstance(value, dict):
            merged = value | merged
        elif isinstance(key, str):
            merged[key] = value
    return merged


def _documents(text: str) -> list[Any]:
    documents: list[Any] = []
    unfinished: list[tuple[str | None, list[Any]]] = [(None, documents)]  # each with its anchor
    anchored: dict[str, Any] = {}
    value: Any
    for event in yaml.parse(text, _PARSER):
        if isinstance(event, yaml.ScalarEvent):
            anchor, value = event.anchor, event.value
        elif isinstance(event, yaml.CollectionStartEvent):
            check_nesting(len(unfinished))
            unfinished.append((event.anchor, []))
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, entries = unfinished.pop()
            value = _as_dictionary(entries) if isinstance(event, yaml.MappingEndEvent) else entries
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise yaml.YAMLError(f"the alias {event.anchor} has no anchor before it")
            anchor, value = None, anchored[event.anchor]
        else:
            continue
        if anchor:
            anchored[anchor] = value
        unfinished[-1][1].append(value)
    return documents


def parse_yaml(text: str) -> dict[str, Any]:
    """The file's dictionary, or an empty one where it holds something else."""
    try:
        documents = [document for document in _documents(text.replace("\xa0", " ")) if document]
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"this is not valid YAML ({' '.join(str(error).split())[:200]}).") from error
    if len(documents) > 1:
        raise InputError(f"it holds {len(documents)} YAML documents. Keep the one with the graph.")
    return documents[0] if documents and isinstance(documents[0], dict) else {}
