"""What the figures of a chart count. A planner's workbook often gives one flow as trips, parts, weight and cost."""

import re
from collections.abc import Iterable
from enum import IntEnum

from lpagv.plant import units
from lpagv.readers.tables.cells import FORINTS, Formatted, Labelled
from lpagv.readers.tables.periods import spaced


class Rank(IntEnum):
    """Of several charts that may serve, the earliest rank does."""

    PLAIN = 0  # it says trips or loads; for the trips, distance or time
    CARRIERS = 1  # pallets or bins, most likely one to a trip
    VAGUE = 2  # a flow, a quantity, or just a unit
    PIECES = 3  # parts, of which a load may hold many
    STRAY = 4  # weights, costs and the like, which serve only if the user says so


_MONEY = rf"{units.CURRENCY_SIGNS}|\b(?:{units.CURRENCY_CODES.casefold()}|huf|cny|rmb|inr|euros?|dollars?)\b"
_BULK = (
    r"\b(?:kgs?|kilos?|kilograms?|tons?|tonnes?|tonnen|lbs?|m3|cbm|lit(?:re|er)s?)\b"
    r"|(?:[(\[]|\bin )[tgl](?=[)\]/]|$)|\bt ?/"  # a lone letter, where a unit is expected
)
_WEIGHT_OR_COST = re.compile(
    rf"{_MONEY}|{_BULK}"
    r"|\b(?:weights?|mass|masse|tonnage|payload|peso|poids|costs?(?! cent)|prices?|preis|cost[eo]s?|coûts?)\b"
    r"|gewicht|kosten(?!stelle)|重[量さ]|[費费]用|コスト|成本|金額"
    r"|(?:\bper|\bpro|\bje|/) ?(?:load|trip|move|pallet|bin|container|fahrt|palette)\b|\b(?:load|batch|lot) size"
)
_FIXED_AMOUNT = re.compile(
    r"(?:weight:? )?(?<![\d(,.])(?!1[,. ]?000)\d[\d.,]* ?(?:kg|t|lbs?)\b"
)  # loads of 500 kg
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
# Headers of a list that hold figures, but neither loads nor trips.
_OTHER_COLUMN = re.compile(
    r"^(?:#|no|nr|pos|row|index)\W*$|\w\W+(?:no|nr|number|#)\W*$|%"
    r"|\b(?:id|code|type|class|priority|prio|priorität|rank|seq|sequence|step|capacity|speed|year|empty (?:trips|moves)"
    r"|width|height|breite|höhe|(?:load|pallet|part) length|(?:un)?load(?:ing)? time|handling|leerfahrten)\b"
)


def _is_weight_or_cost(text: str) -> bool:
    return bool(_WEIGHT_OR_COST.search(_FIXED_AMOUNT.sub(" ", spaced(text))))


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
    return text in (FORINTS, "t") or bool(text and _is_weight_or_cost(text))


def rank_in(texts: Iterable[str]) -> Rank:
    """By the first of the texts that says what is counted."""
    for text in texts:
        if _is_weight_or_cost(text):
            return Rank.STRAY
        for rank, words in _COUNTS.items():
            if words.search(spaced(text)):
                return rank
    return Rank.VAGUE
