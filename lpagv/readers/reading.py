"""The reading of one plant: what was chosen, what was done, and what is still open.

A reader that meets a choice takes it if the file settles it, and leaves a `note`. Otherwise it must `ask`. It then
goes on with a stand-in, so that one run finds all questions, and the run ends in a refusal that lists them.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpagv.errors import InputError, listed, warn
from lpagv.formats import FIRST_THAT_ASKS, check_format
from lpagv.plant import fields, units
from lpagv.readers.choices import CHOICES, Choices, Pairs, as_typed
from lpagv.readers.keys import Record
from lpagv.readers.options import Options
from lpagv.readers.tables import ENDINGS

if TYPE_CHECKING:
    from lpagv.readers.linking.book import Book
    from lpagv.readers.tables.sheet import Sheet
    from lpagv.readers.tables.sources import Citation


@dataclass(eq=False)
class Reading:
    path: Path
    options: Options = field(default_factory=Options)
    format: float | None = None  # that the file states
    is_for_buying: bool = False
    keys: Choices = field(default_factory=Choices)  # the file's own, which the options replace
    time_unit: str | None = None  # the plant's
    bare_unit: str | None = None  # of bare times in tables, where the user gave one
    sheets: "dict[Path, list[Sheet]]" = field(default_factory=dict)  # of the files read so far
    books: "dict[Path, Book]" = field(default_factory=dict)  # what is on those
    sources: "list[Citation]" = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # of the choices; a pair as in "columns loads"
    notes: dict[str, None] = field(default_factory=dict)
    questions: dict[str, InputError] = field(default_factory=dict)  # by message
    old_readings: dict[str, None] = field(default_factory=dict)
    old_answers: dict[str, Any] = field(default_factory=dict)  # the same as choices, where they are any
    places: list[str] = field(default_factory=list)  # that its loads name, even where the trips fail
    period: str = ""  # such as a shift, whose length is `per`
    before_buying: InputError | None = None  # a question that is left to `size` and `report`

    @property
    def is_old(self) -> bool:
        """Whether the file was stored before readers asked."""
        return self.format is not None and self.format < FIRST_THAT_ASKS

    @property
    def is_table(self) -> bool:
        """Whether a table stands in place of a scenario."""
        return self.path.suffix.lower() in ENDINGS

    def begin(self, document: Record) -> None:
        """Take from a file's keys those that say how to read it."""
        check_format(document, self.path)
        self.format = document.get("format", self.format)
        if isinstance(travel := document.get("travel"), dict) and "sheet" in travel:
            document["travel_sheet"] = travel.pop("sheet")
        with fields.located(f"{self.path}: "):
            self.keys = Choices.taken_from(document)
        # The sheet of a file goes when an option replaces that file.
        gone = {"sheet": self.options.products, "travel_sheet": self.options.travel}
        self.keys = replace(self.keys, **{key: None for key, option in gone.items() if option})
        if unit := self.options.time_unit:
            stated = document.setdefault("time_unit", unit)
            if units.find_unit(str(stated)) not in (unit, None):
                raise InputError(
                    f"{self.path}: its time_unit is {stated}, but --time-unit says {unit}. Drop one of them."
                )
        if "time_unit" in document:  # a wrong one is reported with the rest of the document
            self.time_unit = self.bare_unit = units.find_unit(str(document["time_unit"])) or "s"

    def file(self, name: str | Path) -> Path:
        """Text is relative to the scenario, and a `Path` stands as it is."""
        return name if isinstance(name, Path) else self.path.parent / name.replace("\\", "/")

    def given(self, name: str) -> Any:
        """One of the `Choices`, or None."""
        return getattr(self.options.choices, name) or getattr(self.keys, name)

    def choice(self, name: str) -> Any:
        """The same, where it is put to use."""
        self.used.add(name)
        return self.given(name)

    def pairs(self, name: str) -> Pairs:
        """Of columns or where. An option replaces only the key of its own role or header."""
        return (getattr(self.keys, name) or {}) | (getattr(self.options.choices, name) or {})

    def cite(self, source: "Citation") -> None:
        """Once, however often it is read."""
        if source not in self.sources:
            self.sources.append(source)

    def note(self, text: str) -> None:
        """For `check`."""
        self.notes[text] = None

    def ask(
        self, message: str, key: str, choices: Iterable[str] = (), *, old: str = "", old_answer: object = None
    ) -> None:
        """`old` puts the stand-in into words, if formats 1 to 3 read it so. Their files keep it, unasked."""
        if old and self.is_old:
            self.old_readings[f"As {self.path.name} is of format {self.format:g}, {old}."] = None
            if old_answer is not None:
                self.old_answers[key] = old_answer
        else:
            self.questions[message] = InputError(message, key, choices)

    def put(self, question: InputError, *, old: str) -> None:
        self.ask(str(question), question.key or "", question.choices, old=old)

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Raises the open questions at its end, with any fault that ends it."""
        faults, raised = fields.Faults(), None
        try:
            yield
        except InputError as error:
            raised = error
        for question in (*self.options.questions, *self.questions.values(), *filter(None, [raised])):
            faults.add_at("", question)
        faults.raise_any()
        self.options.used |= self.used
        for sentence in self.old_readings:
            warn(sentence)

    def name_unread_sheets(self) -> None:
        """A workbook that stands for the plant may be thought to count as a whole, unless the user chooses from it."""
        asked = {question.key for question in self.questions.values()}
        is_chosen = any(self.given(key) or key in asked for key in ("sheet", "travel_sheet"))
        for book in self.books.values():
            if unread := book.unread_sheets():
                tell = warn if book.path == self.path and not is_chosen else self.note
                tell(f"{book.path}: these sheets are not read: {listed(unread)}.")

    def close(self) -> None:
        """Its sheets point back at it, so their rows would stay in memory until Python looks for cycles."""
        self.sheets.clear()
        self.books.clear()

    def warn_of_unused_keys(self) -> None:
        replaced = {name: None for name in CHOICES if getattr(self.options.choices, name)}
        _warn_of_unused(replace(self.keys, **replaced), self.used, f"{self.path}: ", as_keys=True)


_REASONS = {
    "sheet": "no loads, routing or stations are read from such a sheet. For the trips, there is --travel-sheet",
    "travel_sheet": "the trips are not read from a workbook",
    "per": "no table has counts without a period of their own",
}


def _warn_of_unused(choices: Choices, used: set[str], place: str, *, as_keys: bool = False) -> None:
    for name in CHOICES:
        if not (value := getattr(choices, name)):
            continue
        label, reason = (
            name if as_keys else as_typed(name),
            _REASONS.get(name, "no table that is read needs it"),
        )
        for part in [f" {word}" for word in value] if isinstance(value, dict) else [""]:
            if name + part not in used:
                warn(f"{place}{label}{part} has no effect: {reason}.")


def warn_of_unused_options(options: Options, place: str) -> None:
    """Of those that no file of the run had a use for."""
    options.warn_unused(place)
    _warn_of_unused(options.choices, options.used, place)
