"""What a from-to table holds, and in which unit. A workbook often gives one flow as trips, parts, weight and cost."""

import re
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.plant import units
from lpagv.readers.tables.cells import FORINTS, Formatted, Labelled, time_unit_of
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
_WHERE_EXPECTED = re.compile(
    r"(?:[(\[]|\bin |(?:units?|単位|dist\w*|length|entfernung|strecke|weg|times?)\W+)(\w+)\.?(?:$|[)\],;])"
)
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


class Rank(IntEnum):
    """Of several charts that may serve, the earliest rank does."""

    PLAIN = 0  # it says trips or loads; for the trips, distance or time
    CARRIERS = 1  # pallets or bins, most likely one to a trip
    VAGUE = 2  # a flow, a quantity, or just a unit
    PIECES = 3  # parts, of which a load may hold many
    STRAY = 4  # weights, costs and the like, which serve only if the user says so


_MONEY = (
    rf"{units.CURRENCY_SIGNS}|\b(?:{units.CURRENCY_CODES.casefold()}|huf|cny|rmb|inr|euros?|dollars?)\b"
    r"(?![ -]?(?:pal|box|bin|container))"  # a Euro pallet is no sum of money
)
_BULK = (
    r"\b(?:kgs?|kilos?|kilograms?|tons?|tonnes?|tonnen|lbs?|cbm|lit(?:re|er)s?)\b"
    r"|(?:[(\[]|\bin )(?:t|m3)(?=[)\]/]|$)|\b(?:t|m3) ?/"  # these may be names, so only where a unit is expected
)
_WEIGHT_OR_COST = re.compile(
    rf"{_MONEY}|{_BULK}"
    r"|\b(?:weights?|mass|masse|tonnage|payload|peso|poids|costs?(?! cent)|prices?|preis|cost[eo]s?|coûts?)\b"
    r"|gewicht|kosten(?!stelle)|重[量さ]|[費费]用|コスト|成本|金額"
)
_LOAD_SIZE = re.compile(
    r"(?:\bper|\bpro|\bje|/) ?(?:load|trip|move|pallet|bin|container|fahrt|palette)\b|\b(?:load|batch|lot) size"
)
# What follows the count only describes it: "Loads of 500 kg", "Trips, at $2 each".
_DESCRIPTION = re.compile(r"(?:[,;(]|\b(?:at|of|with)\b)(?! ?(?:in )?1[,. ]?000 ?\w+\))[^,;(]*\d.*")
_PURPOSE = re.compile(r"(?<=\w) for .*")  # "Flows for the cost study"
_COUNTS = {
    Rank.PLAIN: re.compile(
        r"\b(?:loads|trips?|moves|movements|journeys|deliveries|transports|transporte|frequency|viajes|trajets)\b"
        r"|fahrten|ladungen|回数|搬送数|件数|次数"
    ),
    Rank.CARRIERS: re.compile(
        r"\b(?:pal|pallets?|containers|bins|totes|boxes|carts|racks)\b|paletten|behälter|パレット|托盘"
    ),
    Rank.PIECES: re.compile(
        r"\b(?:parts?|pieces?|pcs?|ea|units|items|cartons|cases|teile|stk)\b|stück|個数|部品"
    ),
}
# Headers of a list that hold figures, but neither loads nor trips. The last word before any unit tells.
_OTHER_COLUMN = re.compile(
    r"^(?:#|no|nr|pos|row|index|year)\W*$|[^\Ws]\W+(?:no|nr|number|#)\W*$|^%|[ (\[]%\W*$"
    r"|^[^(\[]*\b(?:id|code|type|class|priority|prio|priorität|rank|seq|sequence|step|capacity|speed|width|height"
    r"|breite|höhe|(?:load|pallet|part) length|(?:un)?load(?:ing)? time|handling(?: time)?) ?(?:[(\[]|$|in \w+$|\w\w?$)"
    r"|\bempty (?:trips|moves)|leerfahrten"
)
_TRANSPORT_WORK = re.compile(r"\b(?:loads?|flows?|trips) ?[-x*\xd7] ?dist")


def _count_in(plain: str) -> Rank | None:
    return next((rank for rank, words in _COUNTS.items() if words.search(plain)), None)


def _is_weight_or_cost(text: str) -> bool:
    plain = _PURPOSE.sub("", spaced(text))
    head = _DESCRIPTION.sub("", plain)
    if _count_in(head) in (Rank.PLAIN, Rank.CARRIERS):
        plain = head
    # "Distance per trip" is a distance all the same.
    is_load_size = _LOAD_SIZE.search(plain) and not names_its_kind(plain)
    return bool(is_load_size or _WEIGHT_OR_COST.search(plain) or _TRANSPORT_WORK.search(plain))


def is_other_column(header: str) -> bool:
    return _is_weight_or_cost(header) or bool(_OTHER_COLUMN.search(spaced(header)))


def text_beside(cell: object) -> str:
    """That its number format prints, or that is typed beside its figure."""
    if isinstance(cell, Labelled):
        return cell.label
    if isinstance(cell, Formatted):
        return cell.unit
    return re.sub(r"[\d.,]", "", cell).strip() if isinstance(cell, str) else ""


def shows_weight_or_cost(cell: object) -> bool:
    text = text_beside(cell)
    return text in (FORINTS, "t", "m³") or bool(text and _is_weight_or_cost(text))


def rank_in(texts: Iterable[str]) -> Rank:
    """By the first of the texts that says what is counted."""
    for text in texts:
        if _is_weight_or_cost(text):
            return Rank.STRAY
        if (rank := _count_in(spaced(text))) is not None:
            return rank
    return Rank.VAGUE
