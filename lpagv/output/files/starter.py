"""The starter scenario of `init`."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

from lpagv.errors import InputError
from lpagv.files import write_csv, write_text, written_whole
from lpagv.output.files.ownership import refuse_existing
from lpagv.readers.tables import ENDINGS

_SCENARIO = """\
# A starter plant with illustrative figures. Edit it, then run: lpagv solve <this file>
format = 4
name = "Machining cell"
time_unit = "min"   # of every bare time and rate; a time may carry its own unit, as in "90 s"
agvs = 2

[[stations]]
name = "Lathe"
processing_time = { mean = 6, phases = 2 }   # Erlang: more phases vary less, and add states
delivery_time = "90 s"   # home to station, with loading and unloading; a bare time is exponential
return_time = 1.0        # station to home, empty
buffer = 3               # places, the part being machined included
reward = 10.0            # earned per finished part
holding_cost = 0.1       # per part at the station, per time unit
# min_throughput = "9/h"   # an optional production target

[[stations]]
name = "Mill"
processing_time = { mean = 4, cv = 0.7 }   # cv is the standard deviation over the mean
delivery_time = 3.0
return_time = 2.5
buffer = 2
reward = 4.0
holding_cost = 0.1

[[stations]]
name = "Grinder"
processing_time = 9.0
delivery_time = 4.0
return_time = 3.0
buffer = 2
reward = 25.0
holding_cost = 0.2
"""

_Rows = Sequence[Sequence[object]]
_TABLE: _Rows = (
    (
        "Name",
        "Processing time (min)",
        "Processing phases",
        "Delivery time (min)",
        "Return time (min)",
        "Buffer",
        "Reward",
        "Holding cost (per min)",
        "Min throughput (per h)",
    ),
    ("Lathe", 6, 2, 1.5, 1, 3, 10, 0.1, None),
    ("Mill", 4, 2, 3, 2.5, 2, 4, 0.1, None),
    ("Grinder", 9, 1, 4, 3, 2, 25, 0.2, None),
)

_FLOW_SCENARIO = """\
# A starter plant with illustrative figures. Edit it, then run: lpagv size <this file>
format = 4
name = "Small shop"
time_unit = "min"     # of every bare time and rate
agvs = 3
availability = 0.95   # the share of time that an AGV can work
traffic_factor = 0.9  # the share of that which congestion leaves

[[stations]]          # optional: a place needs no machine
name = "Lathe"
processing_time = 4   # a bare time is exponential; {{ mean = 4, cv = 0.5 }} is steadier
machines = 2

[[stations]]
name = "Mill"
processing_time = 5
mtbf = "8 h"          # mean working time between failures
mttr = 20
{flows}
[travel]
speed = "50 m/min"
handling_time = 1     # loading plus unloading, once per loaded trip
# file = "hall.lif.json"   # a floor plan or a table, in place of the distances

[travel.distances]    # in metres, one way; a missing trip is the shortest chain of these
{distances}"""
_LOADS = (("Store", "Lathe", 12), ("Lathe", "Mill", 8), ("Lathe", "Dock", 4), ("Mill", "Dock", 8))  # per hour
_PLACES = ("Store", "Lathe", "Mill", "Dock")
_METRES = ((0, 40, 70, 90), (40, 0, 30, 60), (70, 30, 0, 45), (90, 60, 45, 0))
_TRIPS = {
    a: {b: m for b, m in zip(_PLACES, row, strict=True) if m} for a, row in zip(_PLACES, _METRES, strict=True)
}


def _flow_scenario() -> str:
    rows = ((a, ", ".join(f"{b} = {metres}" for b, metres in row.items())) for a, row in _TRIPS.items())
    return _FLOW_SCENARIO.format(
        flows="".join(
            f'\n[[flows]]\nfrom = "{a}"\nto = "{b}"\nrate = "{loads}/h"\n' for a, b, loads in _LOADS
        ),
        distances="".join(f"{a} = {{ {row} }}\n" for a, row in rows),
    )


def _flow_list() -> _Rows:
    loads = {(a, b): count for a, b, count in _LOADS}
    rows = [(a, b, loads.get((a, b)), metres) for a, row in _TRIPS.items() for b, metres in row.items()]
    return [("From", "To", "Loads per hour", "Distance (m)"), *rows]


def _write_workbook(path: Path, *, flows: bool) -> None:
    from lpagv.output.files.plant_workbook import write_plant_workbook
    from lpagv.output.sheets import Page, write_pages
    from lpagv.readers.document import scenario_from
    from lpagv.readers.reading import Reading

    if flows:
        write_plant_workbook(scenario_from(tomllib.loads(_flow_scenario()), Reading(path)), path)
        return
    with written_whole(path) as scratch:
        write_pages(scratch, {"Stations": Page("", _TABLE)})


def write_starter(path: Path, *, flows: bool = False) -> None:
    refuse_existing(path)
    ending = path.suffix.lower()
    if ending == ".xlsx":
        _write_workbook(path, flows=flows)
    elif ending == ".csv":
        header, *rows = _flow_list() if flows else _TABLE
        write_csv(path, list(map(str, header)), rows)
    elif ending in ENDINGS:
        raise InputError(f"{path}: a starter can be .toml, .csv or .xlsx. Choose one of those endings.")
    else:
        write_text(path, _flow_scenario() if flows else _SCENARIO)
