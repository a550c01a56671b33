"""How one date is spelt. A spelling has a reading for each order of day, month and year."""

import calendar
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime
from functools import cache, lru_cache
from typing import TypeAlias

from riskrun.tables.words import plain

Readings: TypeAlias = tuple[int, int, int]
"""Days since 1970 with the day first, the month first and the year first, or `NO_DAY`."""

NO_DAY = -(2**63)
NO_READING: Readings = (NO_DAY, NO_DAY, NO_DAY)
FIRST_YEAR, LAST_YEAR = 1600, 2299
ANY_CENTURY = 2068
"""The last year that two digits stand for, where it only matters whether a cell is a date."""
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH, _DAYS_TO_1904 = 25_569, 1_462

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari январь января",
    "february februar fevrier febrero febbraio fevereiro februari февраль февраля",
    "march marz mrz maerz mars marzo marco maart mrt март марта",
    "april avril abril aprile апрель апреля",
    "may mai mayo maggio maio mei maj маи мая",
    "june juni juin junio giugno junho июнь июня",
    "july juli juillet julio luglio julho июль июля",
    "august aout agosto augustus augusti август августа",
    "september septembre septiembre settembre setembro сентябрь сентября",
    "october oktober octobre octubre ottobre outubro октябрь октября",
    "november novembre noviembre novembro ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro декабрь декабря",
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|[a-z]+tag|mittwoch)\.?,? +"
)
_ZONE = (
    r"(?: ?(?:z|[a-z]{2,5}|\(?[a-z]+/[a-z_]+\)?))?(?: ?[-+]\d\d?(?::?\d\d)?)?"
    r"(?: ?[\[(].*[\])]| [a-z]{3,4})?"
)
_TIME = re.compile(
    r"(?:(?:,? (?:at )?|(?<=\d)[t_])\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    rf"|(?<=\d{{8}})[t ]?\d{{6}}){_ZONE}(?=$| \d{{4}}$)"
    r"|(?<=\d{4}-\d\d-\d\d)(?:z|[-+]\d\d:\d\d)$"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?", re.ASCII)
_CJK = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]?", re.ASCII)
_MONTH_ONLY = re.compile(r"(\d{4})(?:[-/]|-?m|年)(\d\d?)月?|(\d\d?)[-/](\d{4})", re.ASCII)
_NO_DAY_IN = re.compile(r"\D*\d{4}\D*|\d{4}\D+\d\d?\D?|\d\d?[-/]\d{4}")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b| г\.?$")
_PARTS = re.compile(r"[0-9]+|[^0-9 .,/'’-]+")
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d{1,7}|\d*[.,]\d*[1-9]\d*|\d{1,7}[.,]0*)", re.ASCII)
_FULL_YEAR = re.compile(r"^[^:]*\d{4}")
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d*)?", re.ASCII)
_FIELDS = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mm": "%m", "m": "%m"}
_FIELDS |= {"dd": "%d", "d": "%d"}


def readings(text: str, date_format: str | None = None, last_year: int = ANY_CENTURY) -> Readings:
    """What a cell can mean as a date. A format leaves one reading.

    A two-digit year is the latest such up to `last_year`.
    """
    if date_format and (day := _formatted(text, date_format, last_year)) != NO_DAY:
        return (day, day, day)
    if not 6 <= len(text) <= 80 or _PLAIN_NUMBER.fullmatch(text):
        return NO_READING
    found = _spelt(_without_time(text), last_year)
    # A workbook's own dates arrive as 2024-01-31, whatever the format of those typed as text.
    return NO_READING if date_format and not re.match(r"\d{4}-", text) else found


def has_short_year(text: str, date_format: str | None) -> bool:
    if not date_format and _FULL_YEAR.search(text):
        return False
    return readings(text, date_format) != readings(text, date_format, ANY_CENTURY - 100)


def time_in(text: str) -> str:
    """The time and zone that follow a date, in lower case."""
    found = _TIME.search(" ".join(plain(text).lower().split()))
    return found[0] if found else ""


def is_month(text: str) -> bool:
    """Whether a date has no day, like 2024-01 or Jan 2024."""
    return len(text) < 16 and _NO_DAY_IN.fullmatch(text) is not None


def serial_day(text: str, from_1904: bool = False) -> int:
    """The day of a spreadsheet's serial number, from 1927 to 2119, or `NO_DAY`."""
    serial = _SERIAL.fullmatch(text)
    epoch = _EXCEL_EPOCH - _DAYS_TO_1904 if from_1904 else _EXCEL_EPOCH
    return int(serial[1]) - epoch if serial else NO_DAY


def resembles_date(text: str) -> bool:
    """Whether a cell that is no date was probably meant as one."""
    digits = sum(map(str.isdigit, text[:80]))
    letters = sum(map(str.isalpha, text[:80]))
    has_month = any(part in _months() for part in _PARTS.findall(text[:80].lower()))
    return digits >= 3 and (has_month or letters <= max(3, digits - 2) + 6 * text[:1].isdigit())


@cache
def strptime_format(written: str) -> str:
    """A format like DD/MM/YYYY in the form that `strptime` takes. ValueError if it is no format."""
    if "%" not in written:
        written = re.sub(r"(?i)y+|m+|d+", lambda run: _FIELDS.get(run[0].lower(), "%?"), written)
    sample, without_zone = datetime(2001, 2, 3), re.sub("%[zZ]", "", written)
    try:
        back = datetime.strptime(sample.strftime(without_zone), without_zone)
        with suppress(ValueError):
            datetime.strptime("", written)
    except re.error as error:
        raise ValueError(written) from error
    if (back.year, back.month) != (sample.year, sample.month):
        raise ValueError(written)
    return written


def _formatted(text: str, date_format: str, last_year: int) -> int:
    pattern = strptime_format(date_format)
    for candidate in (text, _without_time(text[:80])):
        try:
            parsed = datetime.strptime(candidate, pattern)
        except ValueError:
            continue
        year = f"{parsed.year % 100:02}" if "%y" in pattern else f"{parsed.year:04}"
        day = parsed.day if re.search("%[djcx]", pattern) else None
        return _day(year, parsed.month, day, last_year)
    return NO_DAY


def _without_time(text: str) -> str:
    text = " ".join(plain(text).lower().split())
    return _TIME.sub("", text) if ":" in text or len(text) > 13 or text[-1:] == "z" else text


@lru_cache(maxsize=4096)
def _spelt(text: str, last_year: int) -> Readings:
    text = _WEEKDAY.sub("", text)
    if parts := _NUMERIC.fullmatch(text):
        first, _, second, third = parts.groups()
        if len(first) != 4:
            return (
                _day(third, int(second), int(first), last_year),
                _day(third, int(first), int(second), last_year),
                _day(first, int(second), int(third), last_year) if len(third) == 2 else NO_DAY,
            )
        day = _day(first, int(second), int(third))
    elif parts := _COMPACT.fullmatch(text) or _CJK.fullmatch(text):
        day = _day(parts[1], int(parts[2]), int(parts[3]))
    elif parts := _MONTH_ONLY.fullmatch(text):
        day = _day(parts[1] or parts[4], int(parts[2] or parts[3]), None)
    else:
        day = _with_month_name(text, last_year)
    return (day, day, day)


def _with_month_name(text: str, last_year: int) -> int:
    parts = _PARTS.findall(_FILLER.sub(" ", text))
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    names = [part for part in parts if part not in numbers]
    if len(names) != 1 or len(numbers) not in (1, 2):
        return NO_DAY
    bare = "".join(
        c for c in unicodedata.normalize("NFD", names[0]) if not unicodedata.combining(c)
    )
    month = _months().get(bare)
    if month is None:
        return NO_DAY
    if len(numbers) == 1:
        return _day(numbers[0], month, None) if len(numbers[0]) == 4 else NO_DAY
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _day(year, month, int(day), last_year) if len(day) <= 2 else NO_DAY


@cache
def _months() -> dict[str, int]:
    """Each month's names and their abbreviations, without those that two months share."""
    owners: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTH_NAMES, 1):
        for name in names.split():
            for length in range(3, len(name) + 1):
                owners.setdefault(name[:length], set()).add(month)
    return {name: min(months) for name, months in owners.items() if len(months) == 1}


def _day(year: str, month: int, day: int | None, last_year: int = ANY_CENTURY) -> int:
    """Days since 1970. Without a day, the month's last."""
    full = int(year)
    if len(year) == 2:
        full = last_year - (last_year - full) % 100
    if not FIRST_YEAR <= full <= LAST_YEAR:
        return NO_DAY
    try:
        last = calendar.monthrange(full, month)[1] if day is None else day
        return date(full, month, last).toordinal() - _EPOCH
    except ValueError:
        return NO_DAY
