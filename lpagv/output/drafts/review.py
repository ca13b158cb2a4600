"""The function `review`: what the readers make of a draft, with each fault at its cell or setting."""

import hashlib
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from openpyxl.utils.cell import coordinate_to_tuple

from lpagv import __version__
from lpagv.analysis.check import check
from lpagv.analysis.fleets.asked import Asked
from lpagv.analysis.fleets.question import Question, workload_rounded_up
from lpagv.errors import InputError, LpagvError, LpagvWarning
from lpagv.files import PathLike, check_inside
from lpagv.output.drafts.draft import Draft
from lpagv.output.drafts.grids import SETTINGS_SHEET, Position, as_text
from lpagv.output.drafts.settings import in_terms_of_settings, setting_for, setting_named_in
from lpagv.output.files.ownership import DRAFT, workbook_seal
from lpagv.output.text.plan import plan_lines, source_lines
from lpagv.plant.scenario import Scenario
from lpagv.readers.demand.mission_columns import with_mission_columns
from lpagv.readers.linking.settings import SETTINGS
from lpagv.readers.load import read_plant
from lpagv.readers.reading import Reading

_ON_A_SHEET = re.compile(r'sheet "(?P<sheet>[^"]*)": (?:row (?P<row>\d+)\b)?')
_CELLS = re.compile(r"\bcells? ((?:[A-Z]{1,3}\d+(?:, |:)?)+)")
_KEY_FIRST = re.compile(r"(?:(?P<table>[a-z]+): )?(?P<key>[a-z_]+)\b")
_NO_TRIPS = "There are no distances yet. Add a table of them, or draw the floor."
_NO_LOADS = "There are no loads yet. Type or paste them into a table Loads, or add a file with them."
_NO_HEADER = (
    "No table of loads is recognised. One has the columns From, To and Loads per hour, or is a matrix."
)
_NO_PLACE = re.compile(r'there is no place ("[^"]*")')
_ONE_WAY = "Trips are one-way: add the missing ones"
_BOTH_WAYS = "Is each way back as long as the way there? If not, add it to the table."
_PREVIEW_ROWS = 200
_MOST_MARKED = 200  # cells of one finding


@dataclass(frozen=True)
class Finding:
    """A fault, a question or a warning. It stands at `cells` of a `sheet`, or at a `setting`, or at neither."""

    text: str
    is_warning: bool = False  # then the plant was read all the same
    sheet: str | None = None
    cells: tuple[Position, ...] = ()
    setting: str | None = None
    correction: str | None = None  # what its cells probably mean
    is_question: bool = False  # a value of its setting settles it
    answers: dict[str, str] = field(default_factory=dict)  # by choice, the line that it gives the setting


@dataclass(frozen=True)
class Review:
    """What `review` returns. `scenario` is None until all `findings` but warnings are settled."""

    digest: str = ""  # it changes with the plant, and with the files that it names
    findings: Sequence[Finding] = ()
    scenario: Scenario | None = None
    has_fleet: bool = False  # if not, the scenario has the workload, rounded up
    lines: Sequence[str] = ()  # those of `check`
    workload: float | None = None
    places: Sequence[str] = ()  # that its loads name
    previews: Mapping[str, list[list[str]]] = field(default_factory=dict)  # the tops of other files' tables
    is_exact: bool = False  # its optimum can be found
    has_missions: bool = False  # in a log that `calibrate` can use


class _Locator:
    def __init__(self, path: Path, draft: Draft) -> None:
        self._path, self._draft = path, draft

    def plain(self, text: str, own: str | None = None) -> str:
        """Without the draft's own name, and the folder's."""
        for prefix in (f"{self._path}: ", f"{self._path}, ", str(self._path.with_name("_"))[:-1]):
            text = text.replace(prefix, "") if prefix else text
        return in_terms_of_settings(text.replace("it holds distances.", "The trips are distances."), own)

    def _naming(self, text: str) -> Iterator[tuple[str, tuple[Position, ...]]]:
        """The cells that hold the first name that it quotes, where it says no more of its place."""
        for name in re.findall(r'"([^"]+)"', text)[:1]:
            for title in self._draft.titles:
                rows = enumerate(self._draft.texts(title))
                if cells := [(r, c) for r, row in rows for c, cell in enumerate(row) if cell == name]:
                    yield title, tuple(cells[:_MOST_MARKED])

    def _on_its_sheet(self, finding: Finding, found: re.Match[str]) -> Finding:
        names = [name for run in _CELLS.findall(finding.text) for name in re.findall(r"[A-Z]+\d+", run)]
        cells = [(row - 1, column - 1) for row, column in map(coordinate_to_tuple, names)]
        if found["row"] and not cells:
            cells = [(int(found["row"]) - 1, 0)]
        labels = [label for label, _ in self._draft.setting_rows()]
        if found["sheet"] == SETTINGS_SHEET and cells and 0 < cells[0][0] <= len(labels):
            text = re.sub(r"^sheet [^:]*: (cell \w+: |row \d+ )", "", finding.text)
            return replace(finding, text=text, setting=labels[cells[0][0] - 1])
        if found["sheet"] in self._draft.titles:
            return replace(finding, sheet=found["sheet"], cells=tuple(cells))
        return finding

    def located(self, message: str, *, is_warning: bool = False) -> Finding:
        finding = Finding(self.plain(message), is_warning)
        if finding.text.startswith("no header was found") or ", but no loads." in finding.text:
            is_blank = all(len(sheet.rows) < 2 for sheet in self._draft.sheets)
            return Finding(_NO_HEADER if "no header" in finding.text and not is_blank else _NO_LOADS)
        if found := _ON_A_SHEET.match(finding.text):
            return self._on_its_sheet(finding, found)
        if found := _KEY_FIRST.match(finding.text):
            for label, (table, key) in SETTINGS.items():
                is_meant = found["table"] == table if found["table"] else label in self._draft.settings
                if key.name == found["key"] and is_meant:
                    rest = re.sub(r" Add it, such as \w+ = .*", "", finding.text[found.end() :])
                    return replace(finding, text=label + rest, setting=label)
        if _ONE_WAY in message:
            return Finding(
                f"{finding.text.partition(_ONE_WAY)[0]}{_BOTH_WAYS}",
                setting="Two way",
                is_question=True,
                answers={"Yes, the same": "yes"},
            )
        sheet, cells = next(self._naming(finding.text), (None, ()))
        meant = re.search(r'Did you mean "([^"]+)"', finding.text)
        if not meant and (found := _NO_PLACE.match(finding.text)) and "Points" in self._draft.titles:
            return Finding(f"No point is {found[1]} yet. Under Floor, select one and give it that Place.")
        correction = meant[1] if meant and cells else None
        return replace(
            finding, sheet=sheet, cells=cells, setting=setting_named_in(message), correction=correction
        )

    def asked(self, question: InputError) -> Finding:
        key, _, role = (question.key or "").partition(".")
        finding = self.located(str(question))
        if key == "travel":
            return Finding(_NO_TRIPS)
        if (role and key != "columns") or not (label := setting_for(key)):  # only an edit settles it
            return finding
        answers = {choice: f"{role}={choice}" if role else choice for choice in question.choices}
        return replace(
            finding, text=self.plain(str(question), label), setting=label, is_question=True, answers=answers
        )

    def findings(self, error: LpagvError) -> list[Finding]:
        questions = error.questions if isinstance(error, InputError) else ()
        asked = {line for question in questions for line in str(question).split("\n")}
        faults = [self.located(line) for line in str(error).split("\n") if line not in asked]
        ways_back = [finding for finding in faults if finding.is_question]
        return [
            *(fault for fault in faults if not fault.is_question),
            *ways_back[:1],
            *map(self.asked, questions),
        ]


def _has_missions(reading: Reading) -> bool:
    for log in (log for book in reading.books.values() for log in book.logs):
        with suppress(InputError):
            return bool(with_mission_columns(log))
    return False


def _previews(reading: Reading) -> dict[str, list[list[str]]]:
    return {
        f"{file.name} {sheet.title}".strip(): [list(map(as_text, row)) for row in sheet.rows[:_PREVIEW_ROWS]]
        for file, sheets in reading.sheets.items()
        for sheet in sheets
        if file != reading.path and sheet.rows
    }


def _digest(reading: Reading, scenario: Scenario | None) -> str:
    files = {source.file for source in reading.sources} | set(reading.sheets)
    if scenario and scenario.policy and (policy := Path(scenario.policy)).is_absolute():
        with suppress(InputError):
            check_inside(policy)
            files.add(policy)
    others = sorted(file for file in files if file.absolute() != reading.path.absolute())
    stamps = [file.stat().st_mtime_ns for file in others if file.is_file()]
    return hashlib.sha256(
        repr((__version__, workbook_seal(reading.path, DRAFT), stamps)).encode()
    ).hexdigest()


def review(path: PathLike) -> Review:
    """Read a saved `Draft` as `size` would, and say all that is wrong or open in it.

    Args:
        path: Its file.

    Returns:
        The plant if there is one, the findings, and what was read.

    Raises:
        InputError: The file is no workbook.

    Example:
        >>> lpagv.Draft().with_file("scenarios/data/loads.xlsx", ".").save("draft.xlsx")
        >>> [finding.setting for finding in lpagv.review("draft.xlsx").findings if finding.is_question]
        ['Per']
    """
    file = Path(path)
    draft, reading = Draft.open(file), Reading(file, is_for_buying=True)
    locator = _Locator(file, draft)
    result = Review()
    with warnings.catch_warnings(record=True, action="always", category=LpagvWarning) as warned:
        try:
            scenario, has_fleet, sources, notes = read_plant(reading, needs_fleet=False)
            Question.of(scenario, Asked())  # which checks the policy and the limits
            if not has_fleet and (agvs := workload_rounded_up(scenario)):
                scenario = scenario.with_agvs(agvs)
            plan = check(scenario)
        except LpagvError as error:
            result = replace(result, findings=locator.findings(error))
        else:
            lines = [*plan_lines(scenario, plan, with_model=False)[1:], *source_lines(sources, notes)]
            result = replace(
                result,
                scenario=scenario,
                has_fleet=has_fleet,
                lines=list(map(locator.plain, lines)),
                workload=plan.workload,
                is_exact=plan.method != "relaxation",
            )
    texts = dict.fromkeys(str(one.message) for one in warned if issubclass(one.category, LpagvWarning))
    texts |= dict.fromkeys(note for note in reading.notes if "these sheets are not read" in note)
    findings = [*result.findings, *(locator.located(text, is_warning=True) for text in texts)]
    with closing(reading):
        return replace(
            result,
            digest=_digest(reading, result.scenario),
            findings=findings,
            places=reading.places,
            previews=_previews(reading),
            has_missions=_has_missions(reading),
        )
