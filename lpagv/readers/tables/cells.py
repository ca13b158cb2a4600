"""Numbers and times as people type them into cells."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from lpagv.errors import InputError, shown
from lpagv.plant import units

# Nearly all end in ! or ?, in every language: #REF!, #BEZUG!, #¡VALOR!, #ИМЯ?, #DIV/0!
_MARKED = r"#[¡¿]?[^\W\d_][\w/. ]{1,24}[!?]"
# The exceptions are mostly the translations of #N/A.
_UNMARKED = (
    "#(?:N/A(?: .*)?|NA|NV|N/[BDV]|I/T|Н/Д|Δ/Υ|PUUTTUU|SAKNAS|YOK|HIÁNYZIK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI"  # noqa: RUF001
    "|GETTING_DATA|REF|VALUE|DIV/0|ERROR)"
)
_LIBREOFFICE = r"(?:Err|Fehler|Errore|Erro|Fout|Błąd|Chyba|Ошибка|エラー|错误) ?: ?[57]\d\d"
_TOO_NARROW = "#{3,}"
_ERROR_VALUE = re.compile("|".join((_MARKED, _UNMARKED, _LIBREOFFICE, _TOO_NARROW)), re.IGNORECASE)

_NUMBER_AND_REST = re.compile(r"([-+]?[\d.,](?:[\d.,]|[ '\u2019](?=\d{3}))*(?:[eE][-+]?\d+)?) ?(.*)")
EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # its mark may as well part thousands
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?")
_CLOCK_NOTE = re.compile(
    r"\[?hh?\]?:mm?:ss?|(?P<hours>\[?hh?\]?:mm?|h:min)|(?P<minutes>mm?:ss?|min:s(?:ec)?)", re.IGNORECASE
)
_PLAIN = re.compile(r"\d{1,15}|\d{1,15}\.(?:\d\d?|\d{4,20})")
_ZERO = re.compile(r"0+(?:[.,:]0+)*(?:[eE][-+]?\d+)? ?(\D*)")
# 1,250.5 or 1.250.000
_GROUPED = re.compile(r"\W*[1-9]\d{0,2}([.,])\d{3}(?:(?:\1\d{3})*(?!\1)[.,]\d+|(?:\1\d{3})+) ?[^\d.,]{0,9}")
_DASHES = {"", "-", "--", "---", "\u2013", "\u2014", "\uff0d", "ー", "x", "\xd7", "none"}
_UNKNOWN = {"na", "n/a", "n.a.", "nan", "null"}  # may mean that there is nothing, or that nobody knows
_MISSING = _DASHES | _UNKNOWN
_PIECES = ("part", "piece", "pc", "pcs", "unit", "stück", "stk", "個")
COUNTED = re.compile(
    r"(?i)loads?|pal|pallets?|paletten?|trips?|moves?|parts?|pcs?|pieces?|ea|units?|stk\.?|stück|[回個台]"
)
_MONEY = re.compile(rf"{units.CURRENCY_SIGNS}|\b(?:{units.CURRENCY_CODES})\b")
FORINTS = "Ft"  # as a number format prints them. Feet are ft.


def is_error_value(cell: object) -> bool:
    return (
        isinstance(cell, str) and ("#" in cell or ":" in cell) and bool(_ERROR_VALUE.fullmatch(cell.strip()))
    )


class Formatted(float):
    """A workbook's number whose format shows a unit, as in 90 s."""

    unit: str

    @classmethod
    def of(cls, number: float, unit: str) -> "Formatted":
        cell = cls(number)
        cell.unit = unit
        return cell


class Labelled(float):
    """A workbook's number whose format shows some other text, as in 450 kg or 12 €."""

    label: str

    @classmethod
    def of(cls, number: float, label: str) -> "Labelled":
        cell = cls(number)
        cell.label = label
        return cell


class Rescaled(Labelled):
    """A workbook's number whose format shows another number, with no unit that says which of the two is meant."""

    displayed: float | None

    @classmethod
    def showing(cls, number: float, displayed: float | None, label: str) -> "Rescaled":
        cell = cls(number)
        cell.displayed, cell.label = displayed, label
        return cell


class Uncalculated(str):
    """A workbook's formula that was stored without its result."""


_NO_RESULT = (
    "it holds a formula with no result. Open the file in a spreadsheet, recalculate it, and save it again."
)


def column_letters(column: int) -> str:
    """A for 0."""
    letters, column = "", column + 1
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return letters


def cell_name(row: int, column: int) -> str:
    return f"cell {column_letters(column)}{row}"


def cell_at(row: Sequence[object], column: int) -> object:
    return row[column] if column < len(row) else None


def check_calculated(cell: object) -> None:
    """Refuse a cell whose formula failed, or never ran."""
    if isinstance(cell, Uncalculated):
        raise InputError(_NO_RESULT)
    if is_error_value(cell):
        raise InputError(
            f"{shown(cell)} is a spreadsheet's error, not a number or a name. Mend its formula, or type the value."
        )


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:200]).replace("\u2212", "-").split()).lstrip("'")


def text_of(cell: object) -> str:
    """A cell as a name. Spreadsheets store the name 10 as a number, and guard "=x" with an apostrophe."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return re.sub(r"^'(?=[=+\-@])", "", " ".join(unicodedata.normalize("NFC", str(cell)).split()))


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def spellings(names: Iterable[str]) -> dict[str, str]:
    """For each name, the tidiest of the spellings that mean the same: Store before STORE."""
    distinct = list(dict.fromkeys(names))
    ranked = sorted(
        distinct, key=lambda name: (name.casefold() != folded(name), name.isupper() or name.islower())
    )
    best = {folded(name): name for name in reversed(ranked)}
    return {name: best[folded(name)] for name in distinct}


def name_in(cell: object) -> str:
    check_calculated(cell)
    return "" if cell is None else text_of(cell)


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_missing(cell: object) -> bool:
    """Blank, or marked as having no figure."""
    return cell is None or (isinstance(cell, str) and cell.strip().casefold() in _MISSING)


def is_unknown(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() in _UNKNOWN


def is_nothing(cell: object) -> bool:
    """Missing, or 0 in any spelling and with any unit."""
    if not isinstance(cell, str):
        return cell is None or cell in (0, datetime.timedelta(), datetime.time())
    if is_missing(cell):
        return True
    zero = _ZERO.fullmatch(_tidy(cell)) if "0" in cell or not cell.isascii() else None
    return bool(
        zero and (not zero[1] or units.find_unit(split_at_per(zero[1])[-1]) or units.metres_in(zero[1]))
    )


def is_plain_number(cell: object) -> bool:
    """Or missing."""
    return is_missing(cell) or type(cell) in (int, float) or bool(re.fullmatch(r"[\d., ]+", str(cell)))


def is_inline(cell: object) -> bool:
    """A time as a scenario writes it, such as { min = 4, max = 8 }."""
    return isinstance(cell, str) and cell.startswith("{") and "=" in cell


def is_figure(cell: object) -> bool:
    """A number or a time, with at most a unit. A failed formula counts as one, so that it is not passed over."""
    if not isinstance(cell, str):
        return cell is not None
    if cell.isdecimal() or isinstance(cell, Uncalculated) or is_error_value(cell) or is_inline(cell):
        return True
    found = re.fullmatch(r"\s*'?[-+]?[.,]?\d[\d.,:/ \xa0\u202f]*(?:[eE][-+]?\d+)?(.*)", cell[:60])
    if not found:
        return False
    rest = found[1].strip()
    is_shared_cell = "/" in cell and (re.fullmatch(r"[LE](/[\d.,]+)?", rest) or is_missing(rest))
    return bool(
        rest in ("", "%")
        or units.metres_in(rest)
        or units.find_unit(split_at_per(rest)[-1])
        or is_shared_cell
    )


def is_word(cell: object) -> bool:
    return not is_missing(cell) and not is_figure(cell)


def _clock_seconds(cell: str, clock: re.Match[str], note: str) -> float:
    """Of a time such as 0:01:30. The header's `note` must say what 1:30 is."""
    days, first, second, third, fraction = clock.groups()
    form = _CLOCK_NOTE.fullmatch(note)
    if third is None and fraction is None:
        if not (form and form.lastgroup):
            raise InputError(
                f"{shown(cell)} is ambiguous: it may mean hours or minutes. Write it like 0:01:30, "
                "or put (mm:ss) or (h:mm) in the header."
            )
        if form.lastgroup == "hours":
            third = "0"
    hours, minutes, seconds = first, second, third
    if not third:
        hours, minutes, seconds = "0", first, second
    return (int(days or 0) * 24 + int(hours)) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}")


@dataclass(frozen=True)
class Notation:
    """What a table's unambiguous numbers show about its decimal mark."""

    has_point: Callable[[str], bool]  # for a number such as 1.200: whether the decimal mark is the point

    @classmethod
    def of(
        cls, cells: Iterable[object], delimiter: str | None, in_doubt: Callable[[str], bool]
    ) -> "Notation":
        @cache
        def decimal_marks() -> set[str]:
            marks = set()
            for cell in {
                cell[:40] for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)
            }:
                if found := re.fullmatch(r"\W*(\d*([.,])\d+) ?[^\d.,]{0,9}", cell):
                    marks |= set() if EITHER_WAY.fullmatch(found[1]) else {found[2]}
                elif grouped := _GROUPED.fullmatch(cell):
                    marks |= {".", ","} - {grouped[1]}
            return marks

        def has_point(digits: str) -> bool:
            marks = decimal_marks()
            if delimiter == "," and "." in digits:  # where decimals have commas, columns seldom do
                marks = marks | {"."}
            return marks == {"."} if len(marks) == 1 else in_doubt(digits)

        return cls(has_point)

    def _value(self, digits: str) -> float:
        digits = re.sub("[ '\u2019]", "", digits)
        if (either := EITHER_WAY.fullmatch(digits)) and self.has_point(digits) != (either[1] == "."):
            return float(digits.replace(either[1], ""))
        for group, mark in (",.", ".,"):
            thousands = rf"[-+]?\d{{1,3}}(?:(?:\{group}\d{{3}})+\{mark}\d+|(?:\{group}\d{{3}}){{2,}})"
            if re.fullmatch(thousands, digits):
                digits = digits.replace(group, "")
        try:
            return float(digits.replace(",", "."))
        except ValueError:
            raise InputError(f"{shown(digits)} is not a number. Write it like 1.5.") from None

    def split(self, cell: object) -> tuple[float, str]:
        """A cell's number, and the text after it."""
        if isinstance(cell, str) and _PLAIN.fullmatch(cell):
            return float(cell), ""
        if isinstance(cell, Rescaled):
            displayed = "another number" if cell.displayed is None else f"{cell.displayed:g}"
            raise InputError(
                f"it holds {cell:g}, but its number format shows {displayed}. "
                "Format the cells as plain numbers, and put their unit in the header."
            )
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            unit = cell.unit if isinstance(cell, Formatted) else ""
            return float(cell) if abs(cell) < 1e300 else math.inf, unit
        check_calculated(cell)
        if isinstance(cell, datetime.date):
            raise InputError(
                f"the spreadsheet made a date of it ({cell:%Y-%m-%d}). Format the cell as a number."
            )
        text = _MONEY.sub("", _tidy(str(cell))).strip()
        if text.startswith("="):
            raise InputError(_NO_RESULT)
        if not (found := _NUMBER_AND_REST.fullmatch(text)):
            raise InputError(f"{shown(cell)} is not a number. Write it like 1.5.")
        return self._value(found[1]), found[2]

    def number(self, cell: object) -> float:
        value, rest = self.split(cell)
        if rest:
            raise InputError(f"{shown(cell)} is not a plain number. Leave out {shown(rest)}.")
        return value

    def time(self, cell: object, note: str = "") -> tuple[float, str | None]:
        """An amount of time, and its unit where the cell gives one. The header's `note` may settle 1:30."""
        if isinstance(cell, datetime.timedelta):
            return cell.total_seconds(), "s"
        if isinstance(cell, datetime.time):
            return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6, "s"
        if isinstance(cell, str) and (clock := _CLOCK.fullmatch(_tidy(cell))):
            return _clock_seconds(cell, clock, note), "s"
        value, rest = self.split(cell)
        return value, units.unit(rest, "its unit") if rest else None


def is_unit(cell: object) -> bool:
    """Of time, length or weight, or what is counted."""
    text = text_of(cell)
    is_other = text.casefold() in ("kg", "t", "lb", "lbs") or COUNTED.fullmatch(split_at_per(text)[0])
    return bool(units.find_unit(text) or units.metres_in(text) or is_other)


def with_unit(cell: object, unit: str) -> object:
    """A bare figure, as if its unit were typed beside it. Any other cell stays as it is."""
    if isinstance(cell, str):
        return f"{cell} {unit}" if re.fullmatch(r"[\d.,]+", cell.strip()) else cell
    return Formatted.of(cell, unit) if isinstance(cell, int | float) and type(cell) in (int, float) else cell


def split_at_per(text: str) -> list[str]:
    """The parts of a text such as "EUR per part/h". The last is what the figure is counted by."""
    return [part.strip() for part in re.split(r"/|\bper\b|\bpro\b", text.casefold())]


def rate_unit(text: str) -> str | None:
    """The time unit in a text such as "parts/h" or "EUR per min", or None where it names no period."""
    words = split_at_per(text)
    if found := units.find_unit(words[-1]):
        return found
    if len(words) == 1 or words[-1] in (*_PIECES, "time", "time unit", "to", "nach"):
        return None
    return units.unit(words[-1], "the unit of a rate")


def time_unit_of(note: str) -> str | None:
    """The unit in a time column's header, as in "s", "in min" or "mean, s/part"."""
    if _CLOCK_NOTE.fullmatch(note):
        return None
    words = re.findall(r"[^\W\d_]+", note.casefold())
    rest = [
        word
        for word in words
        if word not in ("in", "mean", "avg", "average", "per", "pro", *_PIECES, "trip", "loaded", "empty")
    ]
    return units.unit(" ".join(rest), "the unit in its header") if rest else None
