"""Opens a scenario of any supported kind."""

from pathlib import Path

from lpagv.errors import InputError
from lpagv.files import PathLike
from lpagv.plant import units
from lpagv.plant.scenario import Scenario
from lpagv.readers.document import scenario_from
from lpagv.readers.text import read_toml


def load(path: PathLike, *, agvs: int | None = None, time_unit: str | None = None) -> Scenario:
    """Read a scenario. `agvs` overrides its fleet size, and `time_unit` names the unit of bare times."""
    file = Path(path)
    unit = None if time_unit is None else units.unit(time_unit, "--time-unit")
    document = read_toml(file)
    if unit is not None:
        own = document.setdefault("time_unit", unit)
        if units.find_unit(str(own)) not in (unit, None):
            raise InputError(
                f"{file}: its time_unit is {own}, but --time-unit says {unit}. Drop one of them."
            )
    if agvs is not None:
        document["agvs"] = agvs
    return scenario_from(document, file)
