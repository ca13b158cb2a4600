"""What is refused before a floor plan is parsed: maps that hold no routes, and plans past the limit."""

import re
from pathlib import Path

from lpagv.errors import InputError, LimitError

MOST_ELEMENTS = 500_000  # nodes and edges together
_HEAD = 65_536  # bytes; each kind of map shows itself in these
_ROUTES = (
    "Give lpagv the routes: as LIF, an openTCS model, an Open-RMF or Nav2 graph, or a table of distances."
)
_GRID = f"this is a grid map. It shows which cells are free, but has no routes. {_ROUTES}"
_SITE = (
    "this is an Open-RMF site{}, not its navigation graph. "
    "Export the navigation graph as YAML, as with building_map_generator nav."
)


def _key(name: str) -> bytes:
    """A pattern for a key of YAML or of JSON."""
    return rf"""(?:^|[\s{{,])["']?(?:{name})["']?\s*:""".encode()


# Each kind of map: the patterns that must all be found, and what to say.
_OTHER_MAPS = (
    (
        (_key("image"), _key("resolution"), _key("origin")),
        f"this is a ROS occupancy map. It shows where the floor is free, but has no routes. {_ROUTES}",
    ),
    ((rb"\Atype +\w+\s+height +\d+\s+width +\d+",), _GRID),
    ((_key("dimensions"), _key("obstacles")), _GRID),
    ((_key("resolution"), _key("width"), _key("height"), _key("data")), _GRID),
    ((rb"\A(P[25]\s+(#.*\s+)*\d+\s+\d+\s|\x89PNG)",), f"this is a picture, which has no routes. {_ROUTES}"),
    ((rb'"feature_type"\s*:\s*"(rmf_|nav_vertex|nav_lane)',), _SITE.format(" in GeoJSON")),
    ((_key("site_name"), _key("preferred_crs")), _SITE.format(" in GeoJSON")),
    ((_key("format_version"), _key("levels"), _key("anchors")), _SITE.format("")),
)
# Where one of these is found, the file is a plan whatever else it holds.
_OF_A_PLAN = re.compile(b"|".join([_key("layouts|startid|lanes"), rb"<model\b"]))


def refuse_other_maps(data: bytes, path: Path) -> None:
    head = data[:_HEAD]
    if _OF_A_PLAN.search(head) and b"format_version" not in head:
        return
    for patterns, message in _OTHER_MAPS:
        if all(re.search(pattern, head) for pattern in patterns):
            raise InputError(f"{path}: {message}")


def check_size(data: bytes, path: Path, *, is_yaml: bool) -> None:
    """Counts what starts a node or an edge, which takes a moment where parsing would take a minute."""
    if is_yaml:
        marks = [b"- [", b"- -", b"], [", b"],["]
    else:
        marks = [b'"Feature"', b'"nodeId"', b'"startNodeId"', b"<point ", b"<path "]
    if (count := sum(map(data.count, marks))) > MOST_ELEMENTS:
        raise LimitError(
            f"{path}: its {count:,} nodes and edges are past the limit of {MOST_ELEMENTS:,}. "
            "Export only the part that the AGVs use."
        )
