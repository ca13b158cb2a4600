"""What the figures of a chart count. A planner's workbook often gives one flow as trips, parts, weight and cost."""

import re
from collections.abc import Iterable
from enum import IntEnum

from lpagv.plant import units
from lpagv.readers.charts.quantity import names_its_kind
from lpagv.readers.tables.cells import FORINTS, Formatted, Labelled
from lpagv.readers.tables.periods import spaced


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
        r"\b(?:pallets?|containers|bins|totes|boxes|carts|racks)\b|paletten|behälter|パレット|托盘"
    ),
    Rank.PIECES: re.compile(r"\b(?:parts?|pieces?|pcs|units|items|teile|stk)\b|stück|個数|部品"),
}
# Headers of a list that hold figures, but neither loads nor trips. The last word before any unit tells.
_OTHER_COLUMN = re.compile(
    r"^(?:#|no|nr|pos|row|index|year)\W*$|[^\Ws]\W+(?:no|nr|number|#)\W*$|^%|[ (\[]%\W*$"
    r"|^[^(\[]*\b(?:id|code|type|class|priority|prio|priorität|rank|seq|sequence|step|capacity|speed|width|height"
    r"|breite|höhe|(?:load|pallet|part) length|(?:un)?load(?:ing)? time|handling(?: time)?) ?(?:[(\[]|$|in \w+$|\w\w?$)"
    r"|\bempty (?:trips|moves)|leerfahrten|\b(?:loads?|flows?|trips) ?[-x*\xd7] ?dist"
)


def _count_in(plain: str) -> Rank | None:
    return next((rank for rank, words in _COUNTS.items() if words.search(plain)), None)


def _is_weight_or_cost(text: str) -> bool:
    plain = _PURPOSE.sub("", spaced(text))
    head = _DESCRIPTION.sub("", plain)
    if _count_in(head) in (Rank.PLAIN, Rank.CARRIERS):
        plain = head
    # "Distance per trip" is a distance all the same.
    is_load_size = _LOAD_SIZE.search(plain) and not names_its_kind(plain)
    return bool(is_load_size or _WEIGHT_OR_COST.search(plain))


def is_other_column(header: str) -> bool:
    return _is_weight_or_cost(header) or bool(_OTHER_COLUMN.search(spaced(header)))


def shows_weight_or_cost(cell: object) -> bool:
    """By the text that its number format prints, or that is typed beside its figure."""
    if isinstance(cell, Labelled):
        text = cell.label
    elif isinstance(cell, Formatted):
        text = cell.unit
    else:
        text = re.sub(r"[\d.,]", "", cell).strip() if isinstance(cell, str) else ""
    return text in (FORINTS, "t", "m³") or bool(text and _is_weight_or_cost(text))


def rank_in(texts: Iterable[str]) -> Rank:
    """By the first of the texts that says what is counted."""
    for text in texts:
        if _is_weight_or_cost(text):
            return Rank.STRAY
        if (rank := _count_in(spaced(text))) is not None:
            return rank
    return Rank.VAGUE
