"""When each order of a log was ready: from dates, times of day or numbers, in any order."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from lpagv.arrays import Floats
from lpagv.errors import InputError, shown, warn
from lpagv.plant import fields, units
from lpagv.plant.orders import LogClock
from lpagv.readers.demand.log_columns import HALVES, Cells, LogColumns
from lpagv.readers.logs.samples import SERIAL_DATES
from lpagv.readers.logs.stamps import Stamp, date_in, instants, stamp
from lpagv.readers.tables.cells import cell_name, check_calculated, folded, is_missing, text_of
from lpagv.readers.tables.grid import NumberedRow
from lpagv.readers.tables.number_formats import EPOCH

_DOTTED = re.compile(r"\d\d?\.\d\d")
_WITH_MINUTES, _WITH_SECONDS = 4, 6  # digits, with the zeros that a spreadsheet drops
_ENDINGS_TO_TELL = 30  # among that many of a plain number's last two digits, some would be 60 or more

_DAY = units.SECONDS["d"]
_LONG_PAUSE = 4 * units.SECONDS["h"]
_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal() * _DAY
_UNIX_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_PACKED_STAMP = re.compile(r"((?:19|20)\d{6})T?(\d\d)(\d\d)(\d\d)?")  # 20310506060345
_GROUPED_STAMP = re.compile(r"\d\d(?:[., ]\d{3}){4}")  # the same as 20.310.506.060.345
_HALF_DAY = 12 * units.SECONDS["h"]
_Value = TypeVar("_Value")


def _seconds(digits: str) -> int | None:
    """Since midnight, or None where it is no time of day."""
    hours, minutes, seconds = int(digits[:2]), int(digits[2:4]), int(digits[4:] or 0)
    if hours >= 24 or minutes >= 60 or seconds >= 60:
        return None
    return 3600 * hours + 60 * minutes + seconds


def clocks_in(texts: Sequence[str], *, has_dates: bool) -> list[int] | None:
    """In seconds since midnight. None unless all can be times of day, and something speaks for that."""
    if all(map(_DOTTED.fullmatch, texts)):
        texts = [text.replace(".", "") for text in texts]
        is_padded = any(len(text) == _WITH_MINUTES and text[0] == "0" for text in texts)
    else:
        is_padded = len(set(map(len, texts))) == 1 and any(text[0] == "0" for text in texts)
    longest = max(map(len, texts))
    if not (all(map(str.isdecimal, texts)) and _WITH_MINUTES - 1 <= longest <= _WITH_SECONDS):
        return None
    width = _WITH_SECONDS if longest > _WITH_MINUTES else _WITH_MINUTES
    has_many_endings = len({text[-2:] for text in texts}) >= _ENDINGS_TO_TELL
    if not ((is_padded and longest == width) or has_many_endings or (has_dates and width == _WITH_SECONDS)):
        return None
    clocks = [seconds for text in texts if (seconds := _seconds(text.zfill(width))) is not None]
    return clocks if len(clocks) == len(texts) else None


class Moments(NamedTuple):
    values: Floats  # per row, as `LogClock` says
    clock: LogClock


def _each(
    log: LogColumns, rows: Sequence[NumberedRow], role: str, read: Callable[[object], _Value]
) -> list[_Value]:
    column, values = log.by_role[role], []
    for number, cells in rows:
        try:
            if is_missing(cells[column]):
                raise InputError(
                    "it is empty. Fill in when this order was ready, delete its row, or take another column with "
                    "--column ready=HEADER."
                )
            values.append(read(cells[column]))
        except InputError as error:
            raise InputError(f"{log.table.place}{cell_name(number, column)}: {error}") from None
    return values


def _date(cell: object) -> str:
    check_calculated(cell)
    if isinstance(cell, datetime.date):
        return f"{cell:%Y-%m-%d}"
    text = text_of(cell)
    if ":" in text:
        return stamp(cell, "").date
    if not (date := date_in(text)):
        raise InputError(f"{shown(cell)} is no date. Write it like 2031-05-06.")
    return date


def _packed_stamp(text: str) -> re.Match[str] | None:
    if _GROUPED_STAMP.fullmatch(text):
        text = re.sub(r"\D", "", text)
    return _PACKED_STAMP.fullmatch(text)


def _stamp(cell: object) -> Stamp:
    if isinstance(cell, datetime.datetime):
        seconds = cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
        return Stamp("", cell.date().isoformat(), seconds)
    if isinstance(cell, datetime.timedelta) or (isinstance(cell, str) and ":" in cell):
        return stamp(cell, "")
    text = text_of(cell)
    if packed := _packed_stamp(text):
        return stamp(f"{packed[1]} {packed[2]}:{packed[3]}:{packed[4] or 0}", "")
    if date_in(text) and not re.search(r"[時时点시]", text):  # midnight
        return Stamp("", _date(cell), 0.0)
    return stamp(cell, "")


def _hours_of_half(cell: object) -> int:
    if (half := folded(text_of(cell))) not in HALVES:
        raise InputError(f"{shown(cell)} is neither AM nor PM. Write one of them.")
    return HALVES[half]


def _over_midnight(seconds: Floats, place: str) -> Floats:
    """Times of day begin after their longest pause, which for a night shift is not the one over midnight."""
    in_order = np.sort(seconds)
    pauses = np.diff(in_order, append=in_order[0] + _DAY)
    longest = int(pauses.argmax())
    if in_order[-1] < _DAY and pauses[longest] > max(pauses[-1], _LONG_PAUSE):
        first = in_order[longest + 1]
        warn(
            f"{place}its times have no dates, and are read as running over midnight, from {first // 3600:.0f} o'clock."
        )
        seconds = np.where(seconds < first, seconds + _DAY, seconds)
    if (np.diff(seconds) < 0).any():
        warn(
            f"{place}its times have no dates, so all rows count as one day. If they are of several, add the dates."
        )
    return seconds


def _of_stamps(log: LogColumns, rows: Sequence[NumberedRow], stamps: list[Stamp]) -> Moments:
    place, column = log.table.place, log.by_role.get("date", log.by_role["ready"])

    def place_of(position: int) -> str:
        return f"{place}{cell_name(rows[position][0], column)}: "

    if "half" in log.by_role:
        halves = _each(log, rows, "half", _hours_of_half)
        stamps = [
            moment._replace(seconds=moment.seconds % _HALF_DAY + hours * units.SECONDS["h"])
            for moment, hours in zip(stamps, halves, strict=True)
        ]
    if "date" in log.by_role:
        dates = _each(log, rows, "date", _date)
        stamps = [
            Stamp("", date, moment.seconds, moment.zone) for date, moment in zip(dates, stamps, strict=True)
        ]
    seconds = instants(stamps, place_of)
    if stamps[0].date:
        return Moments(seconds, LogClock.DATES)
    return Moments(_over_midnight(seconds, place), LogClock.TIMES_OF_DAY)


def _as_dates(numbers: Floats, unit: str | None) -> Floats | None:
    """Where they are what a spreadsheet or a database counts dates in."""
    least, most = numbers.min(), numbers.max()
    are_days = (
        SERIAL_DATES.start <= least and most < SERIAL_DATES.stop and (numbers.round(2) != numbers).any()
    )
    if are_days and unit in (None, "d"):
        return np.asarray(((numbers + EPOCH.toordinal()) * _DAY).round(3))
    for counted_in in ("s", "ms"):
        size = units.SECONDS[counted_in]
        if unit in (None, counted_in) and _UNIX_SECONDS[0] < least * size and most * size < _UNIX_SECONDS[1]:
            return np.asarray(numbers * size + _UNIX_EPOCH)
    return None


def _unit_in_header(log: LogColumns) -> str | None:
    heading = log.table.headings[log.by_role["ready"]]
    words = re.findall(r"[^\W\d_]+", heading.note) or [heading.text]
    return next(filter(None, map(units.find_unit, words)), None)


def _of_numbers(
    log: LogColumns, rows: Sequence[NumberedRow], bare_unit: str | None, time_unit: str | None
) -> Moments:
    table, stated = log.table, _unit_in_header(log)

    def read(cell: object) -> tuple[float, str | None]:
        value, unit = table.notation.time(cell)
        return fields.number("a time", value), unit or stated

    amounts, written_units = zip(*_each(log, rows, "ready", read), strict=True)
    numbers, kinds = np.array(amounts), set(written_units)
    if len(kinds) == 1 and (dates := _as_dates(numbers, written_units[0])) is not None:
        return Moments(dates, LogClock.DATES)
    heading = shown(table.headings[log.by_role["ready"]].text)
    if None in kinds and time_unit and not bare_unit:
        warn(
            f"{table.place}the column {heading} has no unit, so it is read in {time_unit}. --time-unit sets another."
        )
    if kinds == {None}:
        return Moments(numbers, LogClock.NUMBERS)
    if not time_unit:
        raise InputError(
            f'{table.place}the column {heading} has a unit, but the plant has none. Set time_unit, such as "min".'
        )
    sizes = {unit: units.SECONDS[unit or time_unit] / units.SECONDS[time_unit] for unit in kinds}
    return Moments(numbers * [sizes[unit] for unit in written_units], LogClock.NUMBERS)


def moments_in(
    log: LogColumns, rows: Sequence[NumberedRow], bare_unit: str | None, time_unit: str | None
) -> Moments:
    """`bare_unit` is the one that the user gave for bare numbers, and `time_unit` the plant's."""
    first = text_of(rows[0][1][log.by_role["ready"]])
    if log.cells is not Cells.NUMBERS or _packed_stamp(first):
        return _of_stamps(log, rows, _each(log, rows, "ready", _stamp))
    unit, has_dates = _unit_in_header(log), "date" in log.by_role
    heading = shown(log.table.headings[log.by_role["ready"]].text)
    if not unit and (clocks := clocks_in(_each(log, rows, "ready", text_of), has_dates=has_dates)):
        if not has_dates:
            warn(
                f"{log.table.place}the column {heading} is read as times of day. If it holds plain numbers, put "
                'their unit in the header, as in "Time (s)".'
            )
        return _of_stamps(log, rows, [Stamp("", "", seconds) for seconds in clocks])
    if not has_dates:
        return _of_numbers(log, rows, bare_unit, time_unit)
    if not unit:
        raise InputError(
            f"{log.table.place}the column {heading} goes with a date, but holds bare numbers. "
            'Write times such as 08:30, or put their unit in the header, as in "Time (min)".'
        )
    amounts = _each(log, rows, "ready", log.table.notation.number)  # since that day began
    return _of_stamps(log, rows, [Stamp("", "", amount * units.SECONDS[unit]) for amount in amounts])
