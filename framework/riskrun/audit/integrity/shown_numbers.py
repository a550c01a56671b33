"""Reads numbers back from the text in which a reader saw them."""

import re
from decimal import Decimal
from typing import Any

from riskrun.render.cells import MINUS, MOVE_UNITS, is_number

_SHOWN_NUMBER = re.compile(
    r"([-+]?(?:[1-9](?:\.\d+)?e[-+][1-3]?\d\d|\d[\d,]*(?:\.\d+)?))(%| bp|)", re.ASCII
)
_LEAST_UNIT = re.compile(r"<(1|0\.0*1)")
_IN_PROSE = re.compile(rf"(?:(?<!\w)[-+{MINUS}])?\d+(?:,\d{{3}})*(?:\.(\d+))?", re.ASCII)


def rounds_to(value: Any, text: str) -> bool:
    if not is_number(value):
        return False
    if least := _LEAST_UNIT.fullmatch(text.strip()):
        return 0 < value < float(least[1])
    if not (shown := _SHOWN_NUMBER.fullmatch(text.strip().replace(MINUS, "-"))):
        return False
    number = Decimal(shown[1].replace(",", ""))
    scale, _ = MOVE_UNITS.get(shown[2].strip(), (1, ""))
    last_place = float(Decimal(1).scaleb(int(number.as_tuple().exponent)))
    if "e" in shown[1]:  # This form has four digits or more, though it may drop zeros.
        last_place = min(last_place, 1e-3 * abs(float(number)))
    return abs(value * scale - float(number)) <= last_place / 2 + 1e-9 * abs(value * scale)


def without_numbers(text: str) -> str:
    return _IN_PROSE.sub("#", text)


def numbers_in(text: str) -> list[tuple[float, float]]:
    """Each with the unit of its last place."""
    return [
        (float(found[0].replace(",", "").replace(MINUS, "-")), 10.0 ** -len(found[1] or ""))
        for found in _IN_PROSE.finditer(text)
    ]
