"""The words that may stand in a date and time. All are in lower case, and without points or spaces."""
# ruff: noqa: RUF001

import re

# Marks of the half of the day, and the hours that each adds.
_MORNING = "am a vorm 午前 上午 凌晨 早上 清晨 오전 sa ص πμ öö dop de ap fm pg pagi पूर्वाह्न дп"
_AFTERNOON = "pm p nachm 午後 下午 傍晚 晚上 中午 오후 ch م μμ ös odp du ip em ptg अपराह्न пп"
HALVES = dict.fromkeys(_MORNING.split(), 0) | dict.fromkeys(_AFTERNOON.split(), 12)
# Only these stand before the time. There, "am" and "sa" are German, and "a" and "de" Spanish.
LEADING_HALVES = frozenset(
    (
        "午前",
        "午後",
        "上午",
        "下午",
        "凌晨",
        "早上",
        "清晨",
        "傍晚",
        "晚上",
        "中午",
        "오전",
        "오후",
        "öö",
        "ös",
    )
)
NOON = "中午"  # from 11 to 1

# Hours ahead of UTC, of the zone names that mean just one zone.
_ZONES = {
    0: "z utc ut gmt wet",
    1: "cet mez met west wesz",
    2: "cest mesz mest eet oez sast",
    3: "eest oesz msk",
    7: "ict wib",
    8: "hkt sgt awst",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
    -3: "brt",
    -4: "edt",
    -5: "est",
    -6: "mdt",
    -7: "mst pdt",
    -8: "pst akdt",
    -9: "akst",
    -10: "hst",
}
ZONE_HOURS = {name: hours for hours, names in _ZONES.items() for name in names.split()}
# Names that several zones share. But beside its winter time, each is plainly one hour ahead of that.
WINTER_TIME_OF = {"cdt": "cst", "adt": "ast", "bst": "gmt", "ist": "gmt", "idt": "ist", "ndt": "nst"}

# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = tuple(
    map(
        re.compile,
        (
            "j[aä]n|ene|gen",
            "f[eé][bv]",
            "m(?:ar|är|rz|aa|rt)",
            "a[pbv]r",
            "ma[yig]|mei",
            "jui?n|giu",
            "jui?l|lug",
            "aug|ago|ao[uû]",
            "se[pt]",
            "o[cktu]t",
            "nov",
            "d[eéi][cz]",
        ),
    )
)
# These change no time: the days of the week, and what joins the parts of a date.
_WEEKDAYS = (
    "(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|tu|we|th|fr|sa|su|di|mi|do|so"
    "|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|(?:lun|mar|mer(?:cre)?|jeu|ven(?:dre)?|sam(?:e)?)(?:di)?"
    "|dim(?:anche)?|lunes|martes|mié(?:rcoles)?|jue(?:ves)?|vie(?:rnes)?|s[áa]b(?:a[dt]o)?|dom(?:ingo|enica)?"
    "|(?:lune|marte|mercole|giove|vener)dì|gio|(?:seg|ter|qua|qui|sex)(?:unda|ça|rta|nta|ta)?|feira"
    "|(?:maan|dins|woens|donder|vrij|zater|zon)dag|ma|wo|vr|za|zo"
    "|pn|wt|śr|czw|pt|sob|ndz?|пн|вт|ср|чт|пт|сб|вс"
    "|日?(?:[月火水木金土日](?:曜日?)?|(?:星期|周|週)[一二三四五六日天])|[월화수목금토일](?:요일)?"
)
_JOINERS = (
    "t|at|on|of|the|st|nd|rd|er|um|am|den|uhr|h|hrs?|le|à|a|las?|del?|às|alle|ore|om|uur|kl|klo|г|r|local"
    "|年|년|令和|平成"
)
FILLER = re.compile(f"{_WEEKDAYS}|{_JOINERS}")
