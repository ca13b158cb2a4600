"""The starter scenario of `init`."""

import os
from pathlib import Path

from lpagv.errors import InputError
from lpagv.files import write_text

_SCENARIO = """\
# A starter plant with illustrative figures. Edit it, then run: lpagv solve <this file>
format = 1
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


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: this file exists, and is left as it is. Choose another name.")


def write_starter(path: Path) -> None:
    refuse_existing(path)
    write_text(path, _SCENARIO)
