"""A workbook's settings as the fields of a form, each with a text as a person would type it."""

import re
from typing import NamedTuple

from lpagv.output.drafts.grids import as_text
from lpagv.plant.parts import CONTROLS
from lpagv.plant.resolving.traffic import PARK, STAY
from lpagv.plant.schema import Form
from lpagv.policies.rules import ON_FLOWS
from lpagv.readers.choices import CHOICES
from lpagv.readers.keys import TIME_UNITS
from lpagv.readers.linking.settings import SETTINGS, label_of, name_and_value
from lpagv.readers.options import KEY_OPTIONS
from lpagv.readers.tables.cells import is_blank, is_figure, is_plain_number
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import SheetTable

PLAN, LOG = "Floor plan", "Orders file"
_OFFERS = {"policy": tuple(ON_FLOWS), "idle": (STAY, PARK), "control": CONTROLS, "time_unit": TIME_UNITS}
_WITH_UNITS = (Form.TIME, Form.SPEED, Form.ACCELERATION, Form.RATE, Form.LENGTH, Form.MONEY)
_OPTION = re.compile(
    r'"[^"]*"|(?P<lead>\b(?:[Pp]ass|such as|as in) )?(?<![\w-])--(?P<name>[a-z][a-z-]*)'
    r'(?: (?P<value>"[^"]*"|\w+=(?:"[^"]*"|\w+)|\d[\d.]*\b|point|comma|gaps|adjacent|side|top|count|skip))?'
)


class Field(NamedTuple):
    table: str  # of a scenario, with "" for its top, and "reading" for the answers to questions
    sentence: str
    offers: tuple[str, ...]  # usual values
    is_list: bool  # it has a value on each line
    is_file: bool
    is_place: bool


FIELDS = {
    label: Field(
        "reading" if key.name in CHOICES else table,
        key.sentence,
        ("yes", "no") if key.form is Form.SWITCH else _OFFERS.get(key.name, ()),
        is_list=key.form in (Form.NAMES, Form.PAIRS),
        is_file=key.form is Form.FILE,
        is_place=key.form is Form.PLACE,
    )
    for label, (table, key) in SETTINGS.items()
}


def setting_for(option: str) -> str | None:
    """The label of the row that does what this keyword of `load` or `size` does."""
    if option in KEY_OPTIONS:
        return next(label for label, setting in SETTINGS.items() if setting == KEY_OPTIONS[option])
    return label_of(Heading.of(option))


def _label_of_option(name: str) -> str | None:
    return setting_for(name.removeprefix("no-").replace("-", "_"))


def setting_named_in(text: str) -> str | None:
    """The first of its options that has one."""
    labels = (_label_of_option(found["name"]) for found in _OPTION.finditer(text) if found["name"])
    return next(filter(None, labels), None)


def in_terms_of_settings(text: str, own: str | None = None) -> str:
    """With the label of a setting for each option that has one. A text beside its `own` field need not name that."""

    def reworded(found: re.Match[str]) -> str:
        lead, name, value = found["lead"] or "", found["name"], found["value"]
        if not (label := name and _label_of_option(name)):
            return found[0]
        if SETTINGS[label].key.form is Form.SWITCH:
            value = "no" if name.startswith("no-") else "yes"
        if lead.lower() == "pass ":
            return f"{'set' if lead.islower() else 'Set'} “{label}”" + f" to {value}" * bool(value)
        if not value:
            return f"{lead}“{label}”"
        return f"{lead}{value}" + f" under “{label}”" * (label != own)

    return _OPTION.sub(reworded, text.replace("pass --encoding, or ", ""))  # a workbook has no such setting


def texts_in(table: SheetTable) -> dict[str, str]:
    """By label, each with its unit. A row that is no setting keeps its own name, so that its fault can be shown."""
    first, second = name_and_value(table.headings)
    units = [number for number, heading in enumerate(table.headings) if heading.key == "unit"]
    texts: dict[str, str] = {}
    for _, cells in table.rows:
        heading, value = Heading.of(cells[first]), cells[second]
        if is_blank(value):
            continue
        label, unit = label_of(heading), heading.note or (as_text(cells[units[0]]) if units else "")
        key = SETTINGS[label].key if label else None
        takes_unit = unit == "%" or not key or key.form in _WITH_UNITS or key.name == "capacity"
        is_bare = is_figure(value) and is_plain_number(value)
        text = f"{as_text(value)} {unit}".strip() if takes_unit and is_bare else as_text(value)
        label = label or heading.text
        texts[label] = f"{texts[label]}\n{text}" if label in texts else text
    return texts
