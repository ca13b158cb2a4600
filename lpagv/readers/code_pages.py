"""Guesses the code page of text that is not Unicode."""

import codecs
import re
import unicodedata
from contextlib import suppress

LABELS = {
    "cp1252": "Windows-1252",
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp1253": "Windows-1253",
    "cp1254": "Windows-1254",
    "cp874": "Windows-874",
    "cp932": "Shift-JIS",
    "gb18030": "GBK",
    "cp950": "Big5",
    "cp949": "cp949",
}
# Our code page for each of its relatives that chardet may name.
_PAGE_OF = {
    "iso8859-1": "cp1252",
    "iso8859-2": "cp1250",
    "iso8859-7": "cp1253",
    "iso8859-9": "cp1254",
    "iso8859-11": "cp874",
    "tis-620": "cp874",
    "shift_jis": "cp932",
    "shift_jis_2004": "cp932",
    "gb2312": "gb18030",
    "big5": "cp950",
    "big5hkscs": "cp950",
    "euc_kr": "cp949",
}
# The accented letters of each language. Before version 6, chardet can hardly tell these code pages apart.
_ALPHABETS = {
    "cp1252": "äöüß àâæçéèêëîïôœùûüÿ áéíñóúüºª àèéìíòóù áâãàçéêíóôõúºª åäöé åæøé àçèéíïòóúü áéëíïóöúü äöõüšž",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıîöşûü",
}
# The double-byte codes of punctuation and of the characters in everyday use.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x87-\x98].",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa2\xa4-\xc6].",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
}
_SIGNS = "\xa0€£¥°µ²³±§½¼«»„“”…·№\xd7\u2013\u2014\u2018\u2019"
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x30-\x39\x40-\xff]{0,60}")
_HALF_WIDTH_WORD = re.compile("[\uff66-\uff9f]{3,}")
# Half-width katakana with a voicing mark where one may stand, which other code pages seldom form by chance.
_VOICED = re.compile("[\uff76-\uff84\uff8a-\uff8e]\uff9e|[\uff8a-\uff8e]\uff9f")
# A small kana or a voicing mark where none can stand.
_NOT_KANA = re.compile(
    "(?<![\uff77\uff7c\uff81\uff83\uff86\uff8b\uff8c\uff90\uff98\uff9e\uff9f])[\uff6c-\uff6e]|\uff66"
    "|(?<![\uff72\uff73\uff78\uff7c\uff81-\uff84\uff8c\uff9e])[\uff67-\uff6b]"
    "|(?<![\uff73\uff76-\uff84\uff8a-\uff8e])\uff9e|(?<![\uff8a-\uff8e])\uff9f|(?<![\uff66-\uff9f])[\uff6f\uff70\uff9d]"
)
# Thai signs that names never have, vowels with no consonant, and long runs of consonants.
_NOT_THAI = re.compile(
    "[\u0e03\u0e05\u0e26\u0e3a\u0e4d-\u0e4f]|[\u0e40-\u0e44](?![\u0e01-\u0e2e])|[\u0e01-\u0e2e]{7}"
    "|(?<![\u0e01-\u0e2e])[\u0e31\u0e34-\u0e39\u0e47]|[\u0e2f\u0e46](?=[\u0e01-\u0e44])"
)
_SPACED_HANGUL = re.compile("[가-힣]{2} [가-힣]{2}")
# Western accents often form valid double-byte codes, but then as lone characters inside Latin words.
INSIDE_LATIN = re.compile(
    r"(?<=[A-Za-z])[^\x00-\u036f\u2000-\u218f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\u036f\u2000-\u218f](?=[a-z])"
)
_LATIN_RUN = re.compile("[\xc0-\u024f]{4}|(?<![A-Za-z\xc0-\u024f])[\xc0-\u024f]{2,}(?![A-Za-z\xc0-\u024f])")
# What Central European and Turkish words look like in Windows-1252.
_NOT_WESTERN = re.compile(
    "[ðþýšžœÿûõ¹³¿]|[aeoáí][èø]|\\bø[ae]|è[kíá]|ø[íá]|[ìùò][a-z]|[êæñ]\\b|[iz]ê|ê[dbk]|ã[a-df-np-rt-z]",
    re.IGNORECASE,
)
_SAMPLE_BYTES, _SAMPLE_WORDS = 200_000, 300
_WORD_START = 20  # bytes before the first one that is not ASCII
_BYTES_PER_ODDITY = 100  # readings that differ by fewer oddities are equally good


def _oddities(text: str, page: str) -> int:
    """How often the text does what names in that code page's languages hardly ever do."""
    count = len(INSIDE_LATIN.findall(text))
    if page in _EVERYDAY:
        count += len(_NOT_KANA.findall(text))
        rest = _HALF_WIDTH_WORD.sub("", text)
        codes = (c.encode(page, "replace") for c in rest if not c.isascii())
        return count + sum(not re.fullmatch(_EVERYDAY[page], code, re.DOTALL) for code in codes)
    for before, c in zip(" " + text, text, strict=False):
        if not c.isascii():
            kind = unicodedata.category(c)
            count += kind[0] not in "LM" and c not in _SIGNS
            count += c in _SIGNS[1:] and not before.isascii() and before != "\xa0"
            count += (c.isupper() and before.islower()) or (kind[0] == "M" and before.isascii())
    return count + len(_LATIN_RUN.findall(text)) + len(_NOT_THAI.findall(text))


def _foreign_words(words: bytes, page: str) -> int:
    """How many mix accents that no one language of the code page has."""
    alphabets = [set(alphabet) for alphabet in _ALPHABETS[page].split()]
    count = 0
    for word in words.decode(page, "ignore").lower().split():
        accented = {letter for letter in word if letter.isalpha() and not letter.isascii()}
        count += not any(accented <= alphabet for alphabet in alphabets)
    return count


def _likeliest(words: bytes, pages: list[str]) -> str:
    """The alphabets narrow the Latin code pages down, and chardet's language models choose among the rest."""
    import chardet

    foreign = {page: _foreign_words(words, page) for page in pages if page in _ALPHABETS}
    pages = [page for page in pages if page not in foreign or foreign[page] == min(foreign.values())]
    for found in chardet.detect_all(words, ignore_threshold=True):
        with suppress(LookupError):  # chardet knows encodings that Python does not
            name = codecs.lookup(found["encoding"] or "ascii").name
            if (page := _PAGE_OF.get(name, name)) in pages:
                return page
    return pages[0]


def _sample_words(data: bytes) -> bytes:
    """A table is mostly figures and English headers, which would drown its few names."""
    start = re.search(rb"[\x80-\xff]", data)
    first = max(start.start() - _WORD_START, 0) if start else 0
    return b" ".join(list(dict.fromkeys(_WORD.findall(data[first : first + _SAMPLE_BYTES])))[:_SAMPLE_WORDS])


def _is_korean(data: bytes, words: bytes) -> bool:
    """Any Korean is valid GBK too, but Chinese puts no spaces between its words."""
    text = data.decode("cp949")
    without_hanja = re.sub(r"\b[\u4e00-\u9fff]+\b", "", words.decode("cp949", "ignore"))
    return (
        bool(_SPACED_HANGUL.search(text))
        and not _oddities(without_hanja, "cp949")
        and not INSIDE_LATIN.search(text)
    )


def guess(data: bytes) -> str | None:
    """The least odd reading, with chardet's language models to choose among equals."""
    words, odd = _sample_words(data), {}
    for page in LABELS:
        with suppress(UnicodeError):
            data.decode(page)
            odd[page] = _oddities(words.decode(page, "ignore"), page)
    if not odd:
        return None
    best = [page for page in odd if odd[page] <= min(odd.values()) + len(words) // _BYTES_PER_ODDITY]
    if odd.get("cp932") == 0 and _VOICED.search(words.decode("cp932", "ignore")):
        return "cp932"
    if "cp949" in odd and odd.get("cp1251") != 0 and _is_korean(data, words):
        return "cp949"
    # chardet takes short French and Italian words for Czech.
    if len(best) == 1 or (odd.get("cp1252") == 0 and not _NOT_WESTERN.search(words.decode("cp1252"))):
        return best[0]
    return _likeliest(words, best)
