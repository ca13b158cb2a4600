"""The function `explain`: a result in the words of its command."""

from lpagv.analysis.calibration.calibration import Calibration
from lpagv.analysis.fleets.headroom import Headroom
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.analysis.sensitivity import Sensitivity
from lpagv.errors import InputError
from lpagv.output.drafts.settings import in_terms_of_settings
from lpagv.output.text.analysis import sensitivity_lines
from lpagv.output.text.calibration import calibration_lines
from lpagv.output.text.headroom import headroom_lines
from lpagv.output.text.sizing import sizing_lines
from lpagv.output.text.solution import solution_lines
from lpagv.solving.solution import Solution


def _lines(result: object) -> list[str]:
    match result:
        case Sizing():
            return sizing_lines(result)
        case Headroom():
            return headroom_lines(result)
        case Calibration():
            return calibration_lines(result)
        case Solution():
            return solution_lines(result)
        case Sensitivity():
            return sensitivity_lines(result)
        case Exception():
            return str(result).split("\n")
    raise InputError(f"a {type(result).__name__} has no words. Take its to_dict().")


def explain(result: object, *, as_settings: bool = False) -> list[str]:
    """The lines that a command prints for its result.

    Args:
        result: Of `size`, `headroom`, `calibrate`, `solve` or `sensitivity`, or an error or a warning.
        as_settings: Speak of a workbook's settings, in place of options.

    Returns:
        Sentences, and the rows of tables. An empty line ends a paragraph.

    Raises:
        InputError: It is another kind of result.

    Example:
        >>> lpagv.explain(lpagv.solve(lpagv.load("scenarios/machining-cell.toml")))[0]
        'Machining cell: 3 stations, 2 AGVs, 754 states'
    """
    lines = _lines(result)
    return list(map(in_terms_of_settings, lines)) if as_settings else lines
