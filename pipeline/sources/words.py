"""Headings as comparable words."""

import re

from pipeline.text import fold

BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SIGNS = str.maketrans({"€": " eur ", "$": " usd ", "£": " gbp ", "%": " percent "})


def tokens(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(text).translate(_SIGNS))


def slug(text: str) -> str:
    return "_".join(tokens(text))


def squashed(heading: str) -> str:
    """Without brackets, case or separators: 'Issue Time (UTC)' and 'issueTime' are the same."""
    return "".join(tokens(BRACKETS.sub(" ", heading)))
