"""Hours and quarter-hours that are numbered through the day."""

import re
from datetime import date, timedelta

import numpy as np

from pipeline.basics.timeline import ONE_DAY, midnight_s
from pipeline.sources.tables.stamps import Stamps
from pipeline.sources.tables.table import Table, distinct

NUMBERED = re.compile(r"(?:hour|he|h|q)? ?(\d{1,3})(?:\.0)? ?([abx]?)", re.IGNORECASE)


def add_numbered(
    table: Table, stamps: Stamps, cells: np.ndarray, has_value: np.ndarray, timezone: str
) -> np.ndarray:
    """Moves each stamp from its midnight to its interval, and says which are marked as repeats.

    On a day when the clock changes, numbers either count on (23 or 25 of them) or follow the
    clock (3 is skipped, or comes twice).
    """
    codes, texts = distinct(cells)
    matches = [NUMBERED.fullmatch(text) for text in texts]
    if None in matches:
        code = matches.index(None)
        raise table.error(
            int(np.argmax(codes == code)), f"'{texts[code]}' is no hour. Number them 1 to 24."
        )
    numbers = np.array([int(match[1]) for match in matches if match])[codes]
    repeat = np.array([match[2].lower() in ("b", "x") for match in matches if match])[codes]
    minutes = 60 if numbers.max() <= 25 else 30 if numbers.max() <= 50 else 15
    per_day = 1440 // minutes
    index = numbers - min(numbers.min(), 1)
    day_s = stamps.wall_s.copy()
    stamps.wall_s += 60 * minutes * index
    stamps.length_minutes[:] = minutes
    fills_a_day = False
    order = np.argsort(day_s, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(day_s[order])) + 1):
        day = date(1970, 1, 1) + timedelta(seconds=int(day_s[rows[0]]))
        opens_s = midnight_s(day, timezone)
        count = (midnight_s(day + ONE_DAY, timezone) - opens_s) // (60 * minutes)
        last = index[rows][has_value[rows]].max(initial=-1)
        fills_a_day |= index[rows].max() + 1 >= min(count, per_day)
        if last >= max(count, per_day):
            raise table.error(
                int(rows[index[rows] == last][0]),
                f"{day} has {count} intervals of {minutes} minutes in {timezone}, and this is "
                "past the last. Check the numbering and the time zone.",
            )
        counts_on = set(range(count)) in (set(index[rows]), set(index[rows][has_value[rows]]))
        if count != per_day and (counts_on or last >= per_day):
            stamps.offset_s[rows] = day_s[rows[0]] - opens_s
    if numbers.min() > 0 and not fills_a_day:
        raise table.error(
            0, "no day is whole, so hour 1 may start at 00:00 or at 01:00. Write clock times."
        )
    return repeat
