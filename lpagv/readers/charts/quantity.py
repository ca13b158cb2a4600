"""Whether a from-to table holds loads, times or distances, and in which unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.plant import units
from lpagv.readers.tables.cells import time_unit_of
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.periods import period_in, spaced

_DISTANCE = re.compile(
    r"distan[cz]|\bdist\b|\blengths?\b|entfernung|strecke|\bweg(e|länge)?\b|abstand|距離|距离"
)
_TIME = re.compile(r"times?\b|duration|zeit|dauer|時間|时间")
_LOADS = re.compile(
    r"\b(?:loads?|flows?|trips|moves|movements|deliveries|pallets|rate|quantity|qty|volume|demand|count|frequency"
    r"|transports?|transporte|anzahl|journeys|viajes|trajets)\b|fahrten|ladungen|menge|paletten|fluss|回数|数量|[物送流]量|個数|搬送数|件数|次数"
)
_CLOCK = re.compile(r"\[?\b(?:hh?|mm?|min)\]?(?::(?:mm?|min|ss?|sec))+\b")
_SPEED_OR_AMOUNT = re.compile(
    r"\w+ ?(?:/|\bper\b|\bpro\b) ?(?:s|sec|second|min|minute|h|hour|day)\b|\d[\d.,]* ?[^\W\d]+"
)
# "Yard 2", "Hall M" and "second floor" name no unit. Such words count only where a unit is expected.
_WHERE_EXPECTED = re.compile(r"(?:[(\[]|\bin |(?:units?|単位|distances?|times?)\W+)(\w+)\.?(?:$|[)\],;])")
_ANYWHERE = re.compile(
    r"\b(?:\w*met(?:re|er)s|feet|ft|yards|inches|miles|\w*seconds|minutes|hours|sekunden|minuten)\b"
)


class Quantity(NamedTuple):
    kind: str | None = None  # "time" or "distance"
    unit: str | None = None


def of_unit(text: str) -> Quantity:
    if units.metres_in(text):
        return Quantity("distance", text)
    if unit := units.find_unit(text):
        return Quantity("time", unit)
    return Quantity()


def _kinds_named(plain: str) -> list[str]:
    return [kind for kind, pattern in (("time", _TIME), ("distance", _DISTANCE)) if pattern.search(plain)]


def said_in(text: str) -> Quantity:
    """What free text says, such as "Distances in feet"."""
    plain = _SPEED_OR_AMOUNT.sub(" ", _CLOCK.sub("time", spaced(text))).replace("(in)", "(inch)").strip()
    words = _WHERE_EXPECTED.findall(plain) + _ANYWHERE.findall(plain)
    found = [quantity for quantity in map(of_unit, words) if quantity.kind and quantity.unit != "d"]
    kinds = _kinds_named(plain)
    if not found:
        return Quantity(next(iter(kinds), None))
    if kinds == ["time"] and found[0].unit == "m":
        raise InputError(f"in {shown(text)}, m may be metres or minutes. Write metres or min.")
    return found[0]


def _kind_in(text: str) -> str | None:
    """None where it names no kind, or loads together with another."""
    plain, period = re.sub("/ ?時間|時間(?=あたり|当)", "/", spaced(text)), period_in(text)
    names_loads = _LOADS.search(plain)
    if kinds := _kinds_named(plain):
        return None if names_loads else kinds[0]
    if names_loads and period:
        return "loads"
    if by_unit := of_unit(text).kind or said_in(text).kind:
        return by_unit
    is_rate = isinstance(period, float) or (period and re.search(r"/|\bp(er|ro)\b", plain))
    if names_loads or is_rate:
        return "loads"
    return None


def kind_of(texts: Iterable[str]) -> str | None:
    """One of "loads", "time" and "distance", by the first of the texts that says just one."""
    return next(filter(None, map(_kind_in, texts)), None)


def names_its_kind(text: str) -> bool:
    """Whether it speaks of distances or times, and does not just have their unit."""
    return bool(_DISTANCE.search(spaced(text)) or _TIME.search(spaced(text)))


def in_heading(heading: Heading) -> Quantity:
    if (unit_alone := of_unit(heading.text)).kind:
        return unit_alone
    return said_in(heading.text)


def stated(heading: Heading, captions: Iterable[str], *, shared: bool = False) -> Quantity:
    """The header decides. The text around the table fills in what it leaves open.

    A `shared` header is that of the loads too.
    """
    said = in_heading(heading)
    if heading.note and not said.unit and not shared:
        noted = said_in(f"({heading.note})")
        if not noted.kind and (unit := time_unit_of(heading.note)):  # which refuses an unknown unit
            noted = Quantity("time", unit)
        said = noted if noted.unit else Quantity(said.kind or noted.kind)
    if said.unit:
        return said
    for other in map(said_in, captions):
        if not said.unit and other.kind and said.kind in (None, other.kind):
            said = other
    return said
