"""Opens a floor plan of any supported kind, and measures its trips."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lpagv.errors import InputError, shown, warn
from lpagv.files import PathLike
from lpagv.plant import fields, units
from lpagv.plant.scenario import check_names
from lpagv.readers.layouts.from_to import LIMITS, read_from_to
from lpagv.readers.layouts.lif import read_lif
from lpagv.readers.layouts.opentcs import read_opentcs
from lpagv.readers.layouts.routes import Router, find_place
from lpagv.readers.layouts.track import Place, Track
from lpagv.readers.text import MEGABYTE, decode, read_bytes
from lpagv.tables import JSON_FORMAT, Result, Row, frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout(Result):
    source: Path
    home: str | None
    vehicles: tuple[str, ...]
    _places: list[Row] = field(repr=False)
    _stations: list[Row] = field(repr=False)

    @property
    def places(self) -> "DataFrame":
        """All that the plan names as stations."""
        return frame(self._places, ("name", "alias", "nodes"))

    @property
    def stations(self) -> "DataFrame":
        """Travel times in seconds."""
        return frame(self._stations, ("name", "delivery_time", "return_time"))

    def to_dict(self) -> Row:
        head = {"format": JSON_FORMAT, "home": self.home, "time_unit": "s", "stations": self._stations}
        return head | {"places": self._places, "vehicles": list(self.vehicles)}


def _track(path: Path, time_unit: str | None, variant: str | None) -> Track:
    data = read_bytes(path, LIMITS.megabytes * MEGABYTE)
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not start.startswith((b"{", b"<")):
        return read_from_to(data, path, time_unit, variant)
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", start)
    text, faults = decode(data, path, declared[1].decode() if declared else None), fields.Faults()
    with faults.at(f"{path}: "):
        track, broken = read_lif(text) if start.startswith(b"{") else (read_opentcs(text), [])
    faults.raise_any()
    if broken:
        more = f" The same goes for {len(broken) - 1} more." if len(broken) > 1 else ""
        warn(f"{path}: {broken[0]}, so the straight line is used.{more}")
    return track


def _trip_rows(router: Router, home: Place, wanted: list[Place], vehicle: str | None) -> list[Row]:
    faults = fields.Faults()
    others = [place for place in router.track.places if place.nodes != home.nodes]
    stations, rows = wanted or others, []
    check_names(station.name for station in wanted)
    if not stations:
        raise InputError("it names no other station. Give nodes with --station.")
    trips = router.trips(home, stations, vehicle)
    for station, (out, back) in zip(stations, trips.tolist(), strict=True):
        if np.isfinite(out + back):
            rows.append({"name": station.name, "delivery_time": out, "return_time": back})
            continue
        way = (
            f"loaded way from {shown(home.name)}"
            if out == np.inf
            else f"empty way back to {shown(home.name)}"
        )
        remedy = (
            "Add that trip" if router.track.direct else "Check one-way edges, locks, loads and vehicle types"
        )
        cause = f"there is no {way}. {remedy}"
        cause = cause if station.nodes else "it is locked or has no link"
        message = f"station {shown(station.name)} is unreachable: {cause}."
        if wanted or not np.isfinite(trips.sum(axis=1)).any():
            faults.add(message)
        else:
            warn(f"{message} It is left out.")
    faults.raise_any()
    return rows


def layout(
    path: PathLike,
    home: str | None = None,
    stations: Sequence[str] = (),
    *,
    speed: float | None = None,
    handling: float | str = 0.0,
    traffic_factor: float = 1.0,
    vehicle: str | None = None,
    load_set: str | None = None,
    time_unit: str | None = None,
    variant: str | None = None,
) -> Layout:
    """Travel times from a floor plan, to `stations` or else to all. Without `home`, only the list of places.

    `speed` is in m/s, and `handling`, which is added to each trip out, in seconds. `time_unit` and `variant`
    are for a from-to table: the unit of its bare times, and the value of its "layout" column to keep.
    """
    file = Path(path)
    speed = None if speed is None else fields.number("--speed", speed, positive=True)
    factor = fields.number("--traffic-factor", traffic_factor, positive=True)
    added = fields.number(
        "--handling",
        units.time_in("s", "--handling", handling) if isinstance(handling, str) else handling,
        least=0,
    )
    if home is None and stations:
        raise InputError("--station needs --home, the place where every trip starts.")
    track = _track(file, time_unit and units.unit(time_unit, "--time-unit"), variant)
    faults, found, rows = fields.Faults(), [], []
    for name in () if home is None else (home, *([stations] if isinstance(stations, str) else stations)):
        with faults.at(f"{file}: "):
            found.append(find_place(track, name))
    faults.raise_any()
    with faults.at(f"{file}: "):
        if found:
            rows = _trip_rows(Router(track, speed, load_set), found[0], found[1:], vehicle)
    faults.raise_any()
    for row in rows:
        row |= {
            "delivery_time": row["delivery_time"] * factor + added,
            "return_time": row["return_time"] * factor,
        }
        if not row["return_time"]:
            warn(
                f"{file}: station {shown(row['name'])} is where home is, and a scenario needs times above 0."
            )
    places = track.places or tuple(Place(node, (node,)) for node in track.nodes)
    return Layout(
        source=file,
        home=found[0].name if found else None,
        vehicles=tuple(filter(None, track.edges)),
        _places=[{"name": place.name, "alias": place.alias, "nodes": list(place.nodes)} for place in places],
        _stations=rows,
    )
