"""A workbook's table of settings, which has a row for each plain key of a scenario."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from lpagv.errors import InputError, near_match, shown, warn
from lpagv.plant import fields
from lpagv.plant.parts import Costs
from lpagv.plant.scenario import TABLES
from lpagv.plant.schema import NAME, SWITCH, Form, Key, Kind, count, keys_of
from lpagv.plant.units import CURRENCY_CODES, CURRENCY_SIGNS
from lpagv.readers.choices import CHOICES
from lpagv.readers.keys import PLAIN_FORMS, Record
from lpagv.readers.options import stops_in
from lpagv.readers.tables.cells import cell_name, is_blank, name_in
from lpagv.readers.tables.faults import CellFaults
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import SheetTable
from lpagv.readers.tables.sources import note_source


class Setting(NamedTuple):
    table: str  # of a scenario, with "" for its top
    key: Key


_FILE = Kind(Form.FILE)
# The keys that a file has, but a scenario has not once it is read.
_OF_FILES = {
    "Traffic": Setting("", Key(SWITCH, "no: AGVs pass one another on the floor plan.", name="traffic")),
    "Floor plan": Setting("travel", Key(_FILE, "Its file, in place of the distances.", name="file")),
    "Points": Setting("travel", Key(_FILE, "The file of its points, beside one of lanes.", name="points")),
    "Made for": Setting(
        "travel", Key(NAME, "opentcs: its lanes are not split, and its defaults hold.", name="made_for")
    ),
    "Two way": Setting("travel", Key(SWITCH, "yes: a missing trip is like its reverse.", name="two_way")),
    "Route": Setting("travel", Key(NAME, "On the floor plan: quickest or shortest.", name="route")),
    "Vehicle": Setting("travel", Key(NAME, "The floor plan's vehicle type.", name="vehicle")),
    "Load set": Setting("travel", Key(NAME, "The floor plan's load set.", name="load_set")),
    "Layout": Setting("travel", Key(NAME, "Of a table of trips with several.", name="layout")),
    "Orders file": Setting("", Key(_FILE, "A log of orders, in place of the loads.", name="orders")),
    **{name.replace("_", " ").capitalize(): Setting("", key) for name, key in CHOICES.items()},
    "File format": Setting("", Key(count(1000), "Leave it as it is.", name="format")),
}
_LABELS = {
    **{"agvs": "AGVs", "stops": "Round", "cv": "Travel cv", "phases": "Travel phases"},
    **{"spare": "Spare AGVs", "owned": "Owned AGVs", "agv": "AGV price", "charger": "Charger price"},
    **{"fixed": "Fixed cost", "agv_per_year": "AGV cost per year", "fixed_per_year": "Fixed cost per year"},
}
_TOO_LITTLE_ALONE = ("place", "agv", "charger", "fixed", "agv_per_year", "fixed_per_year")


def _label(table: str, name: str) -> str:
    words = name if table in ("", "travel", "costs") else f"{table} {name}"
    return _LABELS.get(name) or words.replace("_", " ").capitalize()


# By the name of its row. The factors of a day have a sheet.
SETTINGS = {
    _label(table, name): Setting(table, key)
    for table, part in TABLES.items()
    if not table or keys_of(TABLES[""])[table].form is Form.PART
    for name, key in keys_of(part).items()
    if key.form in PLAIN_FORMS - {Form.FACTORS} or key.form is Form.NAME
} | _OF_FILES
_BY_HEADING = {
    # A key needs no "Battery" or the like before it, unless it says too little alone.
    **{
        setting.key.name.replace("_", ""): setting
        for label, setting in SETTINGS.items()
        if label not in _OF_FILES and setting.table != "day" and setting.key.name not in _TOO_LITTLE_ALONE
    },
    **{Heading.of(label).key: setting for label, setting in SETTINGS.items()},
    **{f"costs{name.replace('_', '')}": Setting("costs", key) for name, key in keys_of(Costs).items()},
    "controller": SETTINGS["Policy"],
    "maxutilization": SETTINGS["Max utilisation"],
    "column": SETTINGS["Columns"],
}
_SWITCH = dict.fromkeys(("yes", "ja", "true", "on", "1"), True) | dict.fromkeys(
    ("no", "nein", "false", "off", "0"), False
)
_WORDS_FOR_LOADS = re.compile(
    r"(?:loads?|pallets?|carts?|trolleys?|trailers?|totes?|boxes|bins?|pcs|units?)?"
)
_CURRENCY = re.compile(rf"{CURRENCY_SIGNS}|\b(?:{CURRENCY_CODES})\b")
_CODES_OF_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "¥": "JPY", "円": "JPY"}  # to see where two differ
_PER_YEAR = re.compile(r"(?i)(?:/ ?|per |a )(?:year|yr|y|a|annum|jahr)|p\. ?a\.?")
_WITH_UNITS = {Form.TIME: "1 min", Form.SPEED: "1.2 m/s", Form.ACCELERATION: "0.5 m/s2", Form.RATE: "12/h"}


def label_of(heading: Heading) -> str | None:
    """That under which `SETTINGS` has the setting of a row."""
    setting = _BY_HEADING.get(heading.key)
    return next((label for label, known in SETTINGS.items() if known == setting), None)


def name_and_value(headings: Sequence[Heading]) -> list[int]:
    """The columns of those that it has."""
    keys = [heading.key.replace("parameter", "setting") for heading in headings]
    return [keys.index(key) for key in ("setting", "value") if key in keys]


def is_settings(headings: list[Heading]) -> bool:
    return len(name_and_value(headings)) == 2


def _loads_held(cell: object, unit: str, table: SheetTable) -> float | None:
    """None for a capacity that is no count of loads, such as a payload in kg."""
    with suppress(InputError):
        number, own_unit = table.notation.split(cell)
        if _WORDS_FOR_LOADS.fullmatch((own_unit or unit).casefold()) and number <= fields.MAX_CAPACITY:
            return number
    return None


def _money(key: Key, cell: object, unit: str, table: SheetTable) -> float:
    """Beside the figure, there may be its currency and, for a running cost, the year."""
    number, own_unit = table.notation.split(cell)
    for text in (own_unit, unit):
        rest = _CURRENCY.sub("", text).strip()
        if rest and not (key.name.endswith("per_year") and _PER_YEAR.fullmatch(rest)):
            basis = " for a year" * key.name.endswith("per_year")
            raise InputError(
                f"{key.name} is a plain amount, not one in {shown(text)}. Write it out{basis}, as 60000."
            )
    return number


def _value(key: Key, cell: object, unit: str, table: SheetTable) -> object:
    """As a scenario has it. `unit` is that of a bare figure."""
    if key.form in (Form.NAME, Form.NAMES, Form.PAIRS, Form.PLACE, Form.FILE) or (
        key.name in CHOICES and isinstance(cell, str)
    ):
        return name_in(cell)
    if key.name == "capacity":
        return _loads_held(cell, unit, table)
    if key.form is Form.MONEY:
        return _money(key, cell, unit, table)
    if key.form is Form.PLACES:
        return stops_in(name_in(cell))
    if key.form is Form.SWITCH:
        if (word := name_in(cell).casefold()) not in _SWITCH:
            cause = (
                f"{table.place}{key.name} is {shown(cell)}, which is neither yes nor no. Write one of them."
            )
            table.reading.ask(cause, "settings", ("yes", "no"), old=f"the setting {key.name} is not read")
        return _SWITCH.get(word, False)
    number, own_unit = (
        table.notation.time(cell, unit) if key.form is Form.TIME else table.notation.split(cell)
    )
    if (unit := own_unit or unit) == "%":
        if key.form is Form.NUMBER and str(cell).strip()[0] in "+-":
            raise InputError(f"{key.name} is no change, but a factor. Write {1 + number / 100:g}.")
        return number / 100
    if key.form is Form.ACCELERATION:
        key.checked(number)
    if unit and key.form in (*_WITH_UNITS, Form.LENGTH):
        return f"{number!r} {unit}"
    if own_unit:
        raise InputError(f"{shown(cell)} is not a plain number. Leave out {shown(own_unit)}.")
    return int(number) if number.is_integer() else number


def _note_currency(text: str, marks: list[str]) -> None:
    for mark in _CURRENCY.findall(text):
        marks.append(mark)
        if _CODES_OF_SIGNS.get(mark, mark) != _CODES_OF_SIGNS.get(marks[0], marks[0]):
            raise InputError(f"the costs are in {marks[0]} and in {mark}. Write all in one currency.")


def _setting_in(table: SheetTable, row: int, heading: Heading) -> Setting | None:
    if setting := _BY_HEADING.get(heading.key):
        return setting
    if near := near_match(heading.key, _BY_HEADING):
        label = str(label_of(heading._replace(key=near)))
        table.reading.ask(
            f"{table.place}row {row} ({shown(heading.text)}) is no setting. Did you mean {shown(label)}? "
            "Correct or delete it.",
            "settings",
            [label],
            old=f"the setting {shown(heading.text)} is not read",
        )
    else:
        warn(f"{table.place}row {row} ({shown(heading.text)}) is no setting, and is not read.")
    return None


def _read(table: SheetTable, found: dict[str, Record], bare: list[str], faults: CellFaults) -> None:
    """Into `found`, by the tables of a scenario. `bare` gets a message for each figure that lacks its unit."""
    first, second = name_and_value(table.headings)
    units = [n for n, heading in enumerate(table.headings) if heading.key == "unit"]
    currencies: list[str] = []
    note_source("settings", table, {"setting": first, "value": second})
    for row, cells in table.rows:
        heading, place = Heading.of(cells[first]), f"{table.place}{cell_name(row, second)}: "
        if is_blank(cells[second]) or not (setting := _setting_in(table, row, heading)):
            continue
        key, keys = setting.key, found[setting.table]
        with faults.at(place):
            unit = heading.note or (name_in(cells[units[0]]) if units else "")
            value = _value(key, cells[second], unit, table)
            if key.form is Form.MONEY or key.name == "currency":
                _note_currency(f"{getattr(cells[second], 'unit', cells[second])} {unit}", currencies)
            if value is None:
                warn(
                    f"{table.place}row {row} ({shown(heading.text)}) is no number of loads, and is not read."
                )
            elif key.form in (Form.NAMES, Form.PAIRS):  # each further one has a row of its own
                keys.setdefault(key.name, []).append(value)
            elif keys.setdefault(key.name, value) != value:
                raise InputError(f"{key.name} is set twice. Keep one.")
            elif key.form in _WITH_UNITS and value and not isinstance(value, str):
                bare.append(f'{place}{key.name} needs its unit, as in "{_WITH_UNITS[key.form]}".')
    if currencies:
        found["costs"].setdefault("currency", currencies[0])


def settings_in(tables: Sequence[SheetTable]) -> Record:
    """As the keys of a scenario. A plant that states its format and no time unit has no units."""
    found: dict[str, Record] = defaultdict(dict)
    faults, bare = CellFaults(), list[str]()
    for table in tables:
        _read(table, found, bare, faults)
    document = found.pop("", {})
    for message in bare if {"time_unit", "format"}.isdisjoint(document) else ():
        faults.add(message)
    faults.raise_any()
    place, options = tables[0].place, tables[0].reading.options
    if "stops" not in found.get("round", {"stops": None}) and "round" not in options.keys:
        warn(f"{place}its interval is not read, since there is no round. Add one, or pass --round.")
        del found["round"]
    if "traffic" in found and document.get("traffic") is False and not options.traffic:
        warn(f"{place}its control and spacing are not read, since the row Traffic says no.")
        del found["traffic"]
    return document | {name: keys for name, keys in found.items() if keys}
