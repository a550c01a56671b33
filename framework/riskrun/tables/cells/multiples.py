"""Thousands and millions, as a heading or a title speaks of them."""

import re

_MULTIPLES = {
    "thousands": r"thousand|tausend|\bt(?:eur|usd|chf)\b|[x($€£] ?1[,.]?000\b|(?<![\d,.])000s?\b"
    r"|[$€£(] ?k\b",
    "millions": r"\b(?:millions?|mn|mm|mio|mln)\b|[$€£(] ?m\b",
}
_STATES_A_UNIT = re.compile(r"thousands|tausend|millions|\b000s|'000|\bt(?:eur|usd|chf)\b", re.I)


def unit_in(text: str) -> str | None:
    """The multiple that a heading or a title says its numbers are in."""
    return next((unit for unit, spelt in _MULTIPLES.items() if re.search(spelt, text, re.I)), None)


def states_a_unit(title: str) -> bool:
    """Stricter than `unit_in`, as a title may hold any words."""
    return bool(_STATES_A_UNIT.search(title))
