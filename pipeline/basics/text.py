"""Reads a user's file as text, whichever way their editor or spreadsheet saved it."""

import codecs
import re
import unicodedata
from functools import lru_cache
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = str.maketrans({"€": " eur ", "$": " usd ", "£": " gbp ", "%": " percent "})


def read_bytes(path: Path, label: str, max_bytes: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise HeadraceError(f"{label}: this is not a file. Name a file.")
        if path.stat().st_size > max_bytes:
            raise HeadraceError(
                f"{label}: larger than the limit of {max_bytes // 10**6} MB. Make it smaller."
            )
        return path.read_bytes()
    except OSError as error:
        raise HeadraceError(
            f"{label}: cannot be read ({error.strerror}). Check its name and permissions."
        ) from None


def decode(raw: bytes, label: str, encoding: str | None = None) -> str:
    """Text with plain newlines. Unmarked bytes that are not UTF-8 are read as Windows-1252."""
    for candidate in _encodings(raw, encoding):
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        if "\0" in text:
            break
        if candidate == "cp1252" and not encoding:
            log.warning(
                f"{label}: it is not UTF-8, and is read as Windows-1252. If names come out wrong, "
                "save it as UTF-8 or state its encoding."
            )
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))
    raise HeadraceError(f"{label}: not text in a known encoding. Save it as UTF-8.")


def fold(text: str) -> str:
    """A name without case, accents or stray spaces, for comparing."""
    letters = unicodedata.normalize("NFKD", text)
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).casefold().split())


def tokens(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(text).translate(_SIGNS))


@lru_cache(maxsize=2**14)
def slug(text: str) -> str:
    """What is left of a name when files are matched to the portfolio."""
    return "_".join(tokens(text))


def _encodings(raw: bytes, stated: str | None) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if stated:
        return [stated]
    head = raw[:400]
    if head.count(0) > len(head) // 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]
