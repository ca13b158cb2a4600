"""What a spreadsheet shows where a formula failed. A CSV file keeps it in the spreadsheet's own language."""

import re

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


def is_error_value(cell: object) -> bool:
    return (
        isinstance(cell, str) and ("#" in cell or ":" in cell) and bool(_ERROR_VALUE.fullmatch(cell.strip()))
    )
