"""Keeps users' text from being taken for anything but text."""

import json
import re
import unicodedata
from collections.abc import Iterable
from itertools import filterfalse

_INVISIBLE = ("Cc", "Cf", "Cs", "Zl", "Zp")
_JOINERS = "\u200c\u200d"
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|history)(\.|$)", re.IGNORECASE)


def printable(text: object) -> str:
    """The text with control characters spelt out, so that none can steer a terminal."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode()
        if unicodedata.category(char) in _INVISIBLE and char not in _JOINERS
        else char
        for char in text
    )


def safe_names(wishes: Iterable[str], longest: int, taken: Iterable[str] = ()) -> list[str]:
    """A plain ASCII name for each wish. No two are alike, even where case is ignored."""
    used, names = {name.lower() for name in taken}, []
    for wish in wishes:
        letters = "".join(filterfalse(unicodedata.combining, unicodedata.normalize("NFKD", wish)))
        plain = re.sub(r"(?:[^A-Za-z0-9._-]|\.{2,})+", "_", letters)
        parts = re.fullmatch(r"(.*?)((?:\.[A-Za-z][A-Za-z0-9]{0,6})?)", plain)
        assert parts
        stem, suffix = parts[1].strip("._-") or "unnamed", parts[2]
        stem = f"_{stem}" if _RESERVED.match(stem) else stem
        count, ending = 1, suffix
        while (name := stem[: longest - len(ending)].rstrip(".") + ending).lower() in used:
            count += 1
            ending = f"-{count}{suffix}"
        used.add(name.lower())
        names.append(name)
    return names


def json_text(value: object) -> str:
    """Strict JSON, which has no NaN."""
    return json.dumps(value, indent=2, allow_nan=False)
