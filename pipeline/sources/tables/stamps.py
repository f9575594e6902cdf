"""Cells as dates and times, in the spellings that people and programs use."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.basics.text import fold
from pipeline.sources.tables.table import OPTION_HINT, Table, distinct, first_places

_MONTH_NAMES = (
    "jan|feb fev|mar mrz|apr avr|may mai|jun juin|jul juil|aug aou|sep|oct okt|nov|dec dez"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
}
_WORD = r"[^\W\d_]{3,10}"
_DATE = re.compile(
    rf"(?:[^\W\d_]{{2,10}}\.?,? )??("
    r"\d{4}[-/.]\d\d?[-/.]\d\d?"
    r"|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d(?!\d))\.?"
    r"|(?:19|20|21)\d\d[01]\d[0-3]\d"
    rf"|\d\d?(?:\.|st|nd|rd|th)?[ -]?{_WORD}\.?,?[ -]?(?:\d{{4}}|\d\d(?!\d))"
    rf"|{_WORD}\.? \d\d?(?:st|nd|rd|th)?,? \d{{4}}"
    r")(.*)",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:t|[ ,:_]*(?:at )?)"
    r"(?:(\d\d?)(?:[:h.]?(\d\d)(?:[:.]?(\d\d)(?:[.,]\d+)?)?|h)? ?(?:([ap])\.?m\.?|uhr)?)?"
    r" ?\(?([a-z]{1,4})? ?(?:([-+])(\d\d?):?(\d\d)?)?\)?(?:\[[\w/]+\])?"
)
_RANGE = re.compile(r" [-\u2013] ")
_OFFSET_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "west", "bst"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    "eest": 3,
}
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAYS = 25569
_TEN_CHARACTER_DATE = r"(?:\d{4}-\d\d-\d\d|\d\d[-/.]\d\d[-/.]\d{4})[T ]"
# Fewer distinct cells are quicker parsed one by one.
_MANY = 500


@dataclass
class Stamps:
    """The clock as written, in seconds since 1970. NaN stands for what a cell does not say."""

    wall_s: np.ndarray
    offset_s: np.ndarray
    length_minutes: np.ndarray

    @property
    def dates_only(self) -> bool:
        return bool(np.isnan(self.offset_s).all() and (self.wall_s % 86400 == 0).all())


def is_written_stamp(cell: str) -> bool:
    """Plain digits are not counted, since any number may look like them."""
    match = _DATE.fullmatch(_RANGE.split(cell)[0]) if len(cell) < 100 else None
    if not match or re.fullmatch(r"[\d]+(?:[.,]\d+)?", cell):
        return False
    words = re.findall(_WORD, match[1])
    return all(map(month_number, words)) and not re.search(
        r"[;\t|]|,\S", re.sub(r":\d\d,", "", match[2])
    )


def parse_stamps(table: Table, cells: np.ndarray, date_order: str | None) -> Stamps:
    codes, texts = distinct(cells)
    parsed = _in_bulk(table, cells, texts, date_order) if len(texts) >= _MANY else None
    if parsed is None:
        parsed = _one_by_one(table, cells, texts, date_order)
    wall_s, offset_s, length_minutes = parsed.T
    return Stamps(wall_s.astype(np.int64)[codes], offset_s[codes], length_minutes[codes])


def _in_bulk(
    table: Table, cells: np.ndarray, texts: np.ndarray, date_order: str | None
) -> np.ndarray | None:
    """Ten years have few dates and few times of day. None for other spellings, or a bad cell."""
    array = pa.array(texts, pa.string())

    def all_match(pattern: str) -> bool:
        return pc.all(pc.match_substring_regex(array, pattern)).as_py()

    if all_match(r"^1[0-8]\d{8}(?:000)?$"):
        table.conventions.append(date_order == "month_first")
        wall_s = pc.utf8_slice_codeunits(array, 0, 10).cast(pa.int64()).to_numpy()
        return np.column_stack([wall_s, np.zeros(len(texts)), np.full(len(texts), np.nan)])
    if not all_match(rf"^{_TEN_CHARACTER_DATE}\d"):
        return None
    days = pc.utf8_slice_codeunits(array, 0, 10).dictionary_encode()
    # Of a range's end, only the time of day counts.
    clocks = pc.replace_substring_regex(
        pc.utf8_slice_codeunits(array, 10), rf" - {_TEN_CHARACTER_DATE}", " - 1970-01-01 "
    ).dictionary_encode()
    day_codes = days.indices.to_numpy()
    month_first = _month_first(table, cells, texts[first_places(day_codes)], date_order)
    try:
        days_s = [_day_s(day, month_first) for day in days.dictionary.to_pylist()]
        in_day = [_stamp(f"1970-01-01{one}", False) for one in clocks.dictionary.to_pylist()]
    except (ValueError, OverflowError):
        return None
    table.conventions.append(month_first)
    parsed = np.array(in_day, dtype=float)[clocks.indices.to_numpy()]
    parsed[:, 0] += np.array(days_s)[day_codes]
    return parsed


def _one_by_one(
    table: Table, cells: np.ndarray, texts: np.ndarray, date_order: str | None
) -> np.ndarray:
    month_first = _month_first(table, cells, texts, date_order)
    table.conventions.append(month_first)
    parsed = []
    for text in texts:
        try:
            parsed.append(_stamp(text, month_first))
        except (ValueError, OverflowError):
            problem = f"'{text[:60]}' is not a date and time" if text else "the time is missing"
            raise table.error(
                int(np.argmax(cells == text)), f"{problem}. Write it like 2025-03-31T14:00+02:00."
            ) from None
    return np.array(parsed, dtype=float).reshape(-1, 3)


def _month_first(table: Table, cells: np.ndarray, texts: np.ndarray, stated: str | None) -> bool:
    if stated:
        return stated == "month_first"
    form = re.compile(r"(?:\D+ )?(\d\d?)[-/] ?(\d\d?)[-/]")
    pairs = [(int(m[1]), int(m[2]), text) for text in texts if (m := form.match(text))]
    if any(first > 12 for first, _, _ in pairs):
        return False
    if any(second > 12 for _, second, _ in pairs):
        return True
    for first, second, text in pairs:
        if first != second:
            raise table.error(
                int(np.argmax(cells == text)),
                f"'{text}' may have the day first or the month first. "
                f"State date_order: day_first or month_first {OPTION_HINT}.",
            )
    return False


def _stamp(text: str, month_first: bool) -> tuple[float, float, float]:
    if counted := _counted(text):
        return (*counted, np.nan)
    start, *end = _RANGE.split(text, 1)
    match = _DATE.fullmatch(start)
    if not match:
        raise ValueError(text)
    day_s = _day_s(match[1], month_first)
    clock_s, offset_s = parse_clock(match[2])
    length_minutes = np.nan
    if end:
        closing = _DATE.fullmatch(end[0])
        end_s = parse_clock(closing[2] if closing else end[0])[0]
        length_minutes = ((end_s - clock_s) % 86400 or np.nan) / 60
    return day_s + clock_s, offset_s, length_minutes


def _counted(text: str) -> tuple[float, float] | None:
    """Unix seconds and milliseconds, and a spreadsheet's days since 1900."""
    if not re.fullmatch(r"\d+(?:[.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if 25_569 < number < 80_000:
        return 60 * round((number - _EXCEL_EPOCH_DAYS) * 1440), np.nan
    # Ten digits from 1970000000 on are a date and an hour, as in 2025033114.
    for scale in (1, 1000):
        if 3e8 <= number / scale < 1.97e9:
            return round(number / scale), 0
    return None


def month_number(word: str) -> int:
    name = fold(word)
    return _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)


@lru_cache(maxsize=4096)
def _day_s(text: str, month_first: bool) -> int:
    numbers = re.findall(r"\d+", text)
    if word := re.search(_WORD, text):
        year, month, day = int(numbers[1]), month_number(word[0]), int(numbers[0])
    elif len(numbers) == 1:
        year, month, day = int(text[:4]), int(text[4:6]), int(text[6:])
    elif len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
    else:
        day, month, year = map(int, numbers)
        if month_first:
            day, month = month, day
    year += (2000 if year < 70 else 1900) if year < 100 else 0
    if not 1800 < year < 2200:
        raise ValueError(text)
    return 86400 * (date(year, month, day).toordinal() - _EPOCH)


@lru_cache(maxsize=4096)
def parse_clock(text: str) -> tuple[int, float]:
    """Seconds after midnight, and the offset from UTC if one is written."""
    match = _CLOCK.fullmatch(fold(text))
    if not match:
        raise ValueError(text)
    hour, minute, second = (int(number or 0) for number in match.groups()[:3])
    half, name, sign, offset_hours, offset_minutes = match.groups()[3:]
    if minute > 59 or second > 59 or (half and hour > 12) or (name and name not in _OFFSET_HOURS):
        raise ValueError(text)
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    clock_s = 3600 * hour + 60 * minute + second
    if clock_s > 86400 or int(offset_hours or 0) > 14:
        raise ValueError(text)
    if sign:
        return clock_s, int(f"{sign}1") * (3600 * int(offset_hours) + 60 * int(offset_minutes or 0))
    return clock_s, 3600 * _OFFSET_HOURS[name] if name else np.nan
