"""Opens a scenario of any supported kind."""

from pathlib import Path

from lpagv.errors import InputError
from lpagv.files import PathLike
from lpagv.plant import units
from lpagv.plant.scenario import Scenario
from lpagv.readers.document import is_study, scenario_from
from lpagv.readers.sheet import ENDINGS
from lpagv.readers.station_table import table_document
from lpagv.readers.text import read_toml


def load(path: PathLike, *, agvs: int | None = None, time_unit: str | None = None) -> Scenario:
    """Read a scenario or a station table. `agvs` sets the fleet size, and `time_unit` names the unit of bare times."""
    file = Path(path)
    unit = None if time_unit is None else units.unit(time_unit, "--time-unit")
    if file.suffix.lower() in ENDINGS:
        return scenario_from(table_document(file, agvs, unit), file)
    document = read_toml(file)
    if is_study(document) and "stations" not in document:
        raise InputError(f"{file}: this is a study, not a scenario. Run it with lpagv batch.")
    if unit is not None:
        own = document.setdefault("time_unit", unit)
        if units.find_unit(str(own)) not in (unit, None):
            raise InputError(
                f"{file}: its time_unit is {own}, but --time-unit says {unit}. Drop one of them."
            )
    if agvs is not None:
        document["agvs"] = agvs
    return scenario_from(document, file)
