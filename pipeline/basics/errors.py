"""The one error that users see, and help with wording it."""

import difflib
from collections.abc import Iterable


class HeadraceError(Exception):
    """Something the user can mend. The message names the file, the place and the remedy."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence offering the known name nearest to `name`, or else listing them."""
    by_lower = {option.lower(): option for option in known}
    near = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.6)
    longer = [option for option in by_lower if option.startswith(f"{name.lower()}_")]
    if near or longer:
        return f"Did you mean '{by_lower[(near or longer)[0]]}'?"
    return f"Choose from: {listed(by_lower.values(), 30)}." if by_lower else "None is defined."


def listed(names: Iterable[str], most: int = 8) -> str:
    quoted = [f"'{name}'" for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest
