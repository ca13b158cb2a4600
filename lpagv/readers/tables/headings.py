"""The cells of a header: their words, their units, and the roles that the user gave them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lpagv.plant import units
from lpagv.readers.tables.cells import is_blank, split_at_per
from lpagv.readers.tables.periods import period_in

_UNIT_AFTER = re.compile(r"(.+?)(?: in |_in_|[ _/,-]+)((?:per[ _]|/ ?)?[^\W_]+)")
_UNIT_JOINED = re.compile(r"(.*?[a-z])(?:In|Per)?([A-Z][a-z]+)")  # CycleTimeSec
_LETTERED = re.compile(r"[^\W\d_]*[a-z](?<![Tt]ime)[ _-][DHS]")  # Line D is not in days
_PER_PART = re.compile(r"(?i)(?:[ _]per[ _]| ?/ ?)(?:unit|part|piece|pc)$")
# Under a header that is merged over several columns, these say too little to stand alone.
_QUALIFIER = re.compile(
    r"mean|avg|average|sd|std(dev)?|standarddeviation|cv|date|time|loaded|empty|id|name|no|\d+"
)


class Heading(NamedTuple):
    """A header cell such as "Processing time (s)": its words joined as a key, and its note."""

    text: str
    key: str
    note: str
    roles: tuple[str, ...] = ()  # that --column gave it

    @classmethod
    def of(cls, cell: object) -> "Heading":
        text = " ".join(unicodedata.normalize("NFKC", "" if cell is None else str(cell))[:300].split())
        name, note = _PER_PART.sub("", text), ""
        if split := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]\W*", text):
            name, note = split[1], split[2].strip()
        elif (
            (split := _UNIT_AFTER.fullmatch(name) or _UNIT_JOINED.fullmatch(name))
            and units.find_unit(re.sub(r"^(per[ _]|/ ?)", "", split[2]))
            and not _LETTERED.fullmatch(text)
        ):
            name, note = split[1], split[2].replace("_", " ")
        return cls(text, re.sub(r"[\W_]+", "", name.casefold()), note)

    @property
    def whole(self) -> str:
        """With a note that a row of units gave it."""
        return self.text if self.note in self.text.replace("_", " ") else f"{self.text} ({self.note})"

    def role_among(self, known: Mapping[str, str]) -> str | None:
        """`known` has the words of --column that one kind of table understands, each with its role there."""
        return next((known[role] for role in self.roles if role in known), None)


def columns_named(headings: Sequence[Heading], name: str) -> list[int]:
    """In any case and spacing. The unit may be left out, where no header is just that name."""
    wanted = Heading.of(name)
    alike = [
        number
        for number, heading in enumerate(headings)
        if heading.text and heading.key == wanted.key and (wanted.key or heading.text == wanted.text)
    ]
    exact = [number for number in alike if headings[number].note.casefold() == wanted.note.casefold()]
    return exact if exact or wanted.note else alike


def with_roles(headings: Sequence[Heading], chosen: Mapping[str, Sequence[str]]) -> list[Heading]:
    """`chosen` has the headers of each role."""
    marked = list(headings)
    for role, names in chosen.items():
        for number in {number for name in names for number in columns_named(headings, name)}:
            marked[number] = marked[number]._replace(roles=(*marked[number].roles, role))
    return marked


def holds_units(row: Sequence[object]) -> bool:
    """Whether a row under the header only gives the columns' units."""
    texts = [str(cell).strip("()[] ").removeprefix("1/") for cell in row if not is_blank(cell)]
    has_unit = any(
        units.find_unit(text) or units.metres_in(text) or isinstance(period_in(text), float)
        for text in texts
        if not re.fullmatch("[A-Z]", text)  # more likely a place
    ) or (len(texts) > 2 and all(units.find_unit(text) for text in texts))
    return has_unit and not any(re.match(r"[\d.,]+", text) for text in texts)


def with_unit_below(heading: Heading, cell: object) -> Heading:
    """Two units that differ both stay, and are refused where they matter."""
    note, below = heading.note, str(cell or "").strip("()[] ")
    stated, other = (
        units.find_unit(last := split_at_per(text)[-1]) or units.metres_in(last) for text in (note, below)
    )
    if note and other not in (stated, None) and ":" not in note:
        return heading._replace(note=f"{note}, {below}")
    return heading._replace(note=note or below)


def stacked(upper: Heading, lower: Heading, *, is_group: bool) -> Heading:
    """One column of a header that is two rows high. A group's `upper` cell is merged over several columns."""
    if not lower.text or lower == upper:
        return upper
    if not upper.text:
        return lower
    if lower.text.startswith(("(", "[")) or units.find_unit(lower.text) or units.metres_in(lower.text):
        return with_unit_below(upper, lower.text)
    if is_group and not _QUALIFIER.fullmatch(lower.key) and not lower.text.startswith(("per ", "/")):
        return lower._replace(note=lower.note or upper.note)
    upper_words = re.split(r"[(\[]", upper.text)[0]
    joined = Heading.of(f"{upper_words} {lower.text}")
    return joined._replace(note=joined.note or upper.note)
