"""The styles of an OpenDocument workbook, with its number styles written as the format codes of xlsx."""

import math
from typing import Any

OFFICE, TABLE, TEXT, STYLE, NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_CLOCK_CODES = {"hours": "h", "minutes": "mm", "seconds": "ss"}
_OTHER_CODES = {"year": "yyyy", "month": "mm", "day": "dd", "fraction": "0", "scientific-number": "0"}
_MOST_PARENTS = 20


def _literal(text: str, kind: str) -> str:
    """In a percentage style the sign multiplies, and in a time the colon is a code. Elsewhere they are just text."""
    if kind == "percentage-style" and "%" in text:
        return "%"
    if kind == "time-style" and text == ":":
        return text
    return '"' + text.replace('"', "") + '"'


def _digits(number: Any) -> str:
    if any(embedded.text == "." for embedded in number):
        return '0"."0'
    factor = float(number.get(f"{NUMBER}display-factor", 1))
    return "0" + "".join("," for _ in range(round(math.log(factor, 1000))))


def _codes(style: Any) -> str:
    kind, codes = style.tag.removeprefix(NUMBER), []
    is_elapsed = style.get(f"{NUMBER}truncate-on-overflow") == "false"  # then its largest unit runs on
    for part in style:
        name = part.tag.removeprefix(NUMBER)
        if name in ("text", "currency-symbol"):
            codes.append(_literal(part.text or "", kind))
        elif name == "number":
            codes.append(_digits(part))
        elif name in _CLOCK_CODES:
            codes.append(f"[{_CLOCK_CODES[name]}]" if is_elapsed else _CLOCK_CODES[name])
            is_elapsed = False
        else:
            codes.append(_OTHER_CODES.get(name, ""))
    return "".join(codes)


class Styles:
    def __init__(self) -> None:
        self.hidden_sheets: set[str] = set()
        self._cell_styles: dict[str, Any] = {}
        self._number_styles: dict[str, Any] = {}
        self._formats: dict[str | None, str | None] = {}

    def add(self, container: Any) -> None:
        for style in container.iter():
            name = style.get(f"{STYLE}name")
            if name is None:
                continue
            if style.tag.startswith(NUMBER):
                self._number_styles[name] = style
            elif style.get(f"{STYLE}family") == "table-cell":
                self._cell_styles[name] = style
            elif any(looks.get(f"{TABLE}display") == "false" for looks in style):
                self.hidden_sheets.add(name)

    def _number_style(self, cell_style: str | None) -> Any:
        for _ in range(_MOST_PARENTS):
            if (style := self._cell_styles.get(cell_style or "")) is None:
                break
            if name := style.get(f"{STYLE}data-style-name"):
                return self._number_styles.get(name)
            cell_style = style.get(f"{STYLE}parent-style-name")
        return None

    def _format(self, style: Any) -> str:
        sections = []
        for case in style.iterfind(f"{STYLE}map"):
            applied = self._number_styles.get(case.get(f"{STYLE}apply-style-name"))
            condition = case.get(f"{STYLE}condition", "").removeprefix("value()").replace("!=", "<>")
            if applied is not None:
                sections.append(f"[{condition}]{_codes(applied)}")
        return ";".join([*sections, _codes(style)])

    def number_format(self, cell_style: str | None) -> str | None:
        if cell_style not in self._formats:
            style = self._number_style(cell_style)
            self._formats[cell_style] = None if style is None else self._format(style)
        return self._formats[cell_style]
