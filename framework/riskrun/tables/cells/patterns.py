"""Numbers like $1,204.50, of which only one is parsed for each pattern of digits and signs."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.tables.cells.spelling import number_in

_DIGITS = b"0123456789"
_AS_ONES = bytes.maketrans(_DIGITS, b"1" * 10)
_AS_DOT = bytes.maketrans(b",", b".")


class Patterns:
    """Texts, grouped by what they are apart from their digits."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.texts = texts
        self._joined = "\0".join(texts).encode()
        self._shapes = self._joined.translate(_AS_ONES).split(b"\0")
        first: dict[tuple[bytes, bool], int] = {}
        # 0,123 has one reading, and 1,123 has two.
        keys = zip(self._shapes, (digits[:1] == b"0" for digits in self._kept("")), strict=True)
        models = [first.setdefault(key, at) for at, key in enumerate(keys)]
        self._models = np.array(models[: len(texts)], np.intp)
        self.models = list(first.values())[: len(texts)]
        """The first text of each pattern, by its position."""

    def _kept(self, mark: str) -> list[bytes]:
        dropped = bytes(set(range(1, 256)) - set(_DIGITS + mark.encode()))
        return self._joined.translate(_AS_DOT, dropped).split(b"\0")

    def numbers(self, mark: str) -> Floats:
        """What `number_in` gives for each text, with NaN for None."""
        signs = np.full(len(self.texts), np.nan)
        for at in self.models:
            if number_in(self.texts[at], mark) is not None:
                signs[at] = _sign(self._shapes[at].decode(), mark)
        signs, digits = signs[self._models], self._kept(mark)
        is_odd = np.isnan(signs)
        for at in np.flatnonzero(is_odd).tolist():
            digits[at] = b"nan"
        values: Floats = signs * np.fromiter(map(float, digits), float, len(self.texts))
        values[is_odd] = [number_in(self.texts[at], mark) for at in np.flatnonzero(is_odd).tolist()]
        return values


def _sign(shape: str, mark: str) -> float:
    """The sign of a pattern whose size is just its digits and its mark, or else NaN."""
    number = number_in(shape, mark)
    bare = "".join(c for c in shape if c in ("1", mark)).replace(",", ".")
    with suppress(ValueError):
        if number and len(bare) < 16 and float(bare) == abs(number):
            return math.copysign(1, number)
    return math.nan
