"""The delivery days of a forward product, from its name."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from pipeline.basics.text import tokens
from pipeline.portfolio.zones import find_zone
from pipeline.sources.tables.stamps import month_number

_YEAR = r"(?P<year>(?:19|20)\d\d|\d\d)"
_FULL_YEAR = r"(?P<year>(?:19|20)\d\d)"
_WEEK, _YEARLY = "(?:w|wk|cw|kw|week)", "(?:cal|yr|y|year|cy)"
_MONTH_WORD = r"(?P<word>[a-z]{3,9})"
# Against the name's words, joined by single spaces.
_FORMS = (
    ("week", rf"{_FULL_YEAR} ?{_WEEK} ?(?P<number>\d\d?)"),
    ("week", rf"{_WEEK} ?(?P<number>\d\d?) {_YEAR}"),
    ("quarter", rf"{_FULL_YEAR} ?q ?(?P<number>[1-4])"),
    ("quarter", rf"(?:q|quarter) ?(?P<number>[1-4]) ?{_YEAR}"),
    ("quarter", rf"(?P<number>[1-4]) ?q ?{_YEAR}"),
    ("year", rf"{_YEARLY} ?{_YEAR}"),
    ("year", _FULL_YEAR),
    ("month", rf"{_FULL_YEAR}(?: | ?m)(?P<number>\d\d?)"),
    ("month", rf"(?P<number>\d\d?) {_FULL_YEAR}"),
    ("month", rf"m ?(?P<number>\d\d?) {_YEAR}"),
    ("month", rf"(?:m |month )?{_MONTH_WORD} ?{_YEAR}"),
    ("month", rf"{_FULL_YEAR} {_MONTH_WORD}"),
)
_FILLERS = {"base", "baseload", "load", "bl", "power", "future", "futures", "forward"}
_KINDS = {
    "day": "d|days?|daily|tag",
    "week": "w|wk|weeks?|weekly|woche",
    "month": "m|months?|monthly|monat",
    "quarter": "q|quarters?|quarterly|quartal",
    "year": "y|yr|cal|years?|yearly|annual|jahr",
}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


class Period(NamedTuple):
    first_day: date
    last_day: date


def kind_named(text: str) -> str | None:
    """'Monthly' and 'Base Month' are month."""
    name = " ".join(_own_words(text))
    return next((kind for kind, words in _KINDS.items() if re.fullmatch(words, name)), None)


def period_from(first_day: date, kind: str) -> Period | None:
    """None if no such period starts on that day. A week may start on any."""
    if kind not in _MONTHS:
        return Period(first_day, first_day + timedelta(6 if kind == "week" else 0))
    if first_day.day != 1:
        return None
    years, month = divmod(first_day.month - 1 + _MONTHS[kind], 12)
    return Period(first_day, date(first_day.year + years, month + 1, 1) - timedelta(1))


@lru_cache(maxsize=4096)
def product_period(name: str) -> Period | None:
    """Weeks are ISO weeks. None for what names no period, or only one relative to today."""
    if "+" in name:
        return None
    text = " ".join(_own_words(re.sub(r"^(\d{4})[.,]0+$", r"\1", name)))
    for kind, form in _FORMS:
        if match := re.fullmatch(form, text):
            parts = match.groupdict()
            year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
            number = month_number(parts["word"]) if "word" in parts else int(parts.get("number", 1))
            try:
                if kind == "week":
                    return period_from(date.fromisocalendar(year, number, 1), kind)
                return period_from(date(year, (number - 1) * _MONTHS[kind] + 1, 1), kind)
            except ValueError:
                return None
    return None


def _own_words(name: str) -> list[str]:
    words = [word for word in name.split() if not find_zone(word)]
    return [
        word for word in tokens(" ".join(words)) if word not in _FILLERS and not find_zone(word)
    ]
