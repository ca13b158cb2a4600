"""The page that shows a calibrated model beside its fleet."""

from pathlib import Path

from lpagv import __version__
from lpagv.analysis.calibration.calibration import Calibration
from lpagv.files import write_text
from lpagv.output.pictures.calibration import MOST_PLACES, hours_figure, places_figure
from lpagv.output.pictures.time_use import fleets_figure
from lpagv.output.report.templates import rendered, svg, today
from lpagv.output.text import calibration as words


def write_calibration(path: Path, result: Calibration) -> None:
    test = result.test
    page = rendered(
        "calibration.html",
        scenario=result.scenario,
        film=None,
        date=today(),
        version=__version__,
        matches=result.matches,
        headline=words.headline(result),
        verdict=words.verdict_lines(result),
        method=words.method_line(result),
        service=words.service_table(result),
        cautions=words.caution_lines(result),
        hours=svg(hours_figure, result),
        by_hour=words.group_table(result, "Hour", test.by_hour),
        places=svg(places_figure, result),
        most_places=MOST_PLACES,
        by_place=words.group_table(result, "From", sorted(test.by_place, key=lambda row: -row.loads)),
        time_use=svg(fleets_figure, {side.capitalize(): shares for side, shares in test.time_use.items()}),
        fitted_title=words.fitted_title(result),
        fitted=words.fitted_lines(result),
    )
    write_text(path, page)
