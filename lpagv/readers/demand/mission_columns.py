"""The columns that make a log of orders one of missions: the vehicle, and the times of its work."""

import re

from lpagv.errors import InputError, shown, suggest
from lpagv.plant.fields import Faults
from lpagv.readers.demand.log_columns import Cells, LogColumns, kind_of_column
from lpagv.readers.tables.periods import spaced
from lpagv.readers.tables.sheet import two_columns

_AT_THE_LOAD = r"(?:\bload|pick|source|origin|aufnahme|aufnehm|quelle|belad|積)"
_ENDS = (
    r"(?:finish|complet|\bend|\bdone|closed|confirm|ende|fertig|abgeschlossen|erledigt|quittier|完了|終了)"
)
_BEGINS = r"(?:start|begin|began|開始)"
_NOT_AT_A_PLACE = rf"^(?!.*(?:{_AT_THE_LOAD}|unload|drop|destination|target|ziel))"
# Per role, the surest first. A column has the first role that fits.
_WORDS = {
    "finished": (
        rf"^(?!.*{_AT_THE_LOAD}).*{_ENDS}",
        rf"^(?!.*(?:{_BEGINS}|arriv)).*(?:deliver|drop|unload|abgabe|geliefert)",
    ),
    "loading": (
        rf"^(?!.*{_ENDS})(?=.*{_AT_THE_LOAD}).*(?:{_BEGINS}|arriv|\bat\b|reach|ankunft|到着)",
        r"^(?:loading|pick ?up|aufnahme)(?: ?(?:time|zeit))?(?: \w{1,3})?$",
    ),
    "assigned": (
        r"assign|dispatch|allocat|zugewiesen|zuweis|zugeteilt|割当",
        rf"{_NOT_AT_A_PLACE}.*(?:{_BEGINS}|accept)",
    ),
    "vehicle": (r"vehicle|robot|\b(?:agv|amr|fts|ftf)|fahrzeug|車両|号機", r"truck|forklift|resource"),
}
ROLES = tuple(_WORDS)
_NOT_AS_IT_WAS = re.compile(
    r"\bdue|deadline|plan|estimat|\beta\b|expect|latest|earliest|intend|soll|予定|duration|dauer|by\b"
    r"|\btyp|model|group|class|status|state|batter|speed"
)
_HOLDS = {
    "vehicle": "the vehicle of each mission",
    "assigned": "when a vehicle got each mission",
    "finished": "when each mission was finished",
}


def _may_hold(log: LogColumns, column: int, role: str) -> bool:
    kind = kind_of_column(log.table, column)
    if role == "vehicle":
        return kind in (None, Cells.NUMBERS) and not log.table.headings[column].note
    # The first rows may be blank.
    return kind is not Cells.DATES and (kind is not None or not log.table.sample(column))


def _candidates(log: LogColumns, role: str, taken: set[int]) -> list[int]:
    headings = log.table.headings
    if chosen := [n for n, heading in enumerate(headings) if role in heading.roles]:
        return chosen
    words = {n: spaced(heading.text).strip() for n, heading in enumerate(headings) if not heading.roles}
    free = [n for n in words if n not in taken and not _NOT_AS_IT_WAS.search(words[n])]
    for pattern in _WORDS[role]:
        if found := [n for n in free if re.search(pattern, words[n]) and _may_hold(log, n, role)]:
            return found
    return []


def _missing(log: LogColumns, role: str, taken: set[int]) -> InputError:
    table = log.table
    others = [heading.text for n, heading in enumerate(table.headings) if heading.text and n not in taken]
    offer = f", or name its column with --column {role}=HEADER. {suggest('', map(shown, others))}"
    return InputError(
        f"{table.place}no column says {_HOLDS[role]}, and calibrate needs that. Export the log with it"
        f"{offer if others else '.'}",
        f"columns.{role}",
        others,
    )


def with_mission_columns(log: LogColumns) -> LogColumns:
    """Raises `InputError` where one is missing that is needed, or where two may hold the same."""
    table, by_role, faults = log.table, dict(log.by_role), Faults()
    if not table.rows:
        raise InputError(f"{table.place}it has a header, but no missions. Export them again.")
    for role in ROLES:
        found = _candidates(log, role, set(by_role.values()))
        if any(table.sample(n) != table.sample(found[0]) for n in found):
            faults.add_at("", two_columns(table, role, [table.headings[n].text for n in found]))
        if found:
            by_role[role] = found[0]
    ready = by_role.get("ready")
    if ready is None or ("assigned" not in by_role and ready in _candidates(log, "assigned", set())):
        faults.add(
            f"{table.place}no column says when each order was created or ready, so nothing shows how long loads "
            "waited. Export the log with it, or name its column with --column ready=HEADER."
        )
        by_role.setdefault("assigned", 0)
    for role in _HOLDS:
        if role not in by_role:
            faults.add_at("", _missing(log, role, set(by_role.values())))
        elif role != "vehicle" and kind_of_column(table, by_role[role]) is Cells.DATES:
            name = shown(table.headings[by_role[role]].text)
            faults.add(f"{table.place}{name} holds dates with no time of day. Name the column of the times.")
    faults.raise_any()
    return log._replace(by_role=by_role)
