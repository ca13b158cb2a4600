"""The plant's LP as a file for any other solver."""

from pathlib import Path

import numpy as np

from lpagv.errors import InputError, LimitError
from lpagv.files import PathLike, written_whole
from lpagv.model.counting import count_in_words, count_states
from lpagv.model.plant_model import Model
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.output.files.ownership import spare_foreign_files
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.policies.saved.stars import stored_numbers
from lpagv.smdp import linear
from lpagv.smdp.direct import lp
from lpagv.solving.plan import check_has_model, for_the_model

MOST_STATES = 250_000


def export(scenario: Scenario, path: PathLike, *, minimise: bool = False) -> None:
    """Write the plant's LP. Its maximum is the gain. No name of the user's enters the file.

    Args:
        scenario: The plant.
        path: The .mps or .lp file to write.
        minimise: Write a minimisation, whose minimum is minus the gain.

    Raises:
        InputError: The file has another ending, cannot be written, or is the user's own.
        LimitError: The LP is too large to write.

    Example:
        >>> lpagv.export(lpagv.load("scenarios/example-1.toml"), "plant.mps")
    """
    check_scenario(scenario)
    file = Path(path)
    if file.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{file}: the ending sets the format, so it must be .mps or .lp.")
    scenario = for_the_model(scenario)
    check_has_model(scenario, "export")
    states = count_states(PlantShape.of(scenario))
    if states > MOST_STATES:
        raise LimitError(
            f"{scenario.name} has {count_in_words(states)} states, and export stops at {MOST_STATES:,}. "
            "Use fewer phases, smaller buffers or fewer AGVs."
        )
    spare_foreign_files([file])
    with written_whole(file) as scratch:
        model = Model.of(scenario)
        process, targets = model.process, Targets.of(scenario)
        # A solver's tolerances are absolute. Splitting the scale between flows and costs suits both of them.
        total = float(np.sqrt(states * process.reward_scale * 100))
        stored = stored_numbers(model.space)
        columns = [
            f"f_{s}_{a}" for s, a in zip(stored[process.choice_state], process.choice_action, strict=True)
        ]
        rows = ["time", *(f"balance_{state}" for state in stored[1:])]
        rows += [f"target_{station + 1}" for station in targets.outputs]
        linear.write(
            lp.program(process, total, total, model.target_rows(targets) if targets else None),
            scratch,
            columns,
            rows,
            minimise=minimise,
        )
