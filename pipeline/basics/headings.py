"""Headings as comparable words."""

import re

from pipeline.basics.text import tokens

BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def squashed(heading: str) -> str:
    """Without brackets, case or separators: 'Issue Time (UTC)' and 'issueTime' are the same."""
    return "".join(tokens(BRACKETS.sub(" ", heading)))
