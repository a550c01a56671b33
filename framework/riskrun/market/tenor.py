"""Terms as the market writes them: 3M, 10 Yr, DGS10."""

import re
from dataclasses import dataclass
from typing import Self

from riskrun.tables.words import folded

_TERM = re.compile(
    r"(?<![\d.,])(?P<count>\d{1,3}(?:[.,]\d{1,2})?)[ _-]?"
    r"(?:(?P<days>d|day)|(?P<weeks>w|wk|week)|(?P<months>m|mo|mth|month)|y|yr|year)s?"
    r"(?:[ _-]?(?P<more>\d\d?)[ _-]?(?:m|mo|month)s?)?(?![a-z])"
)
_FEDERAL_RESERVE = re.compile(r"(?:dgs|y|sveny|svenpy|riflgfc(?:y|(?P<months>m)))(\d\d?)(?:_n\.b)?")
_NO_SPOT_RATE = re.compile(
    r"""\d[my][ x]?\d+y | (?<![a-z])(?:if|fwd|forward)(?![a-z])  # a forward rate
    | ^t\d+y\d  # one of FRED's slopes
    | (?<![a-z\d])\d\d?[ _/-]\d+[ _-]?[my]  # a range of terms, or a fraction
    | \d[a-ln-xz][a-z]*\d+[my] | (?<![\d.])\d{3}[ _-]?y  # digits of a code
    """,
    re.VERBOSE,
)
_OVERNIGHT = re.compile(r"(?:\w{3,6}[ _-])?(?:o/?n|overnight)")


@dataclass(frozen=True)
class Tenor:
    """A term from today, in whole months or else in days."""

    months: int = 0
    days: int = 0

    def __str__(self) -> str:
        if self.days:
            return f"{self.days}D" if self.days % 7 else f"{self.days // 7}W"
        return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"

    @property
    def years(self) -> float:
        """Its nominal length. The calendar's is within a few days of it."""
        return self.months / 12 + self.days / 364

    @classmethod
    def named_in(cls, name: str) -> Self | None:
        """The term in a series' name. One that is in doubt, or a forward rate's, gives none."""
        name = folded(name)
        if found := _FEDERAL_RESERVE.fullmatch(name):
            return cls(months=int(found[2]) * (1 if found["months"] else 12))
        if _OVERNIGHT.fullmatch(name):
            return cls(days=1)
        terms = {cls._of(found) for found in _TERM.finditer(name)}
        return terms.pop() if len(terms) == 1 and not _NO_SPOT_RATE.search(name) else None

    @classmethod
    def _of(cls, found: re.Match[str]) -> Self:
        count = float(found["count"].replace(",", "."))
        if found["days"] or found["weeks"]:
            return cls(days=round(count * 7 if found["weeks"] else count))
        months = count if found["months"] else 12 * count + int(found["more"] or 0)
        if months.is_integer():
            return cls(months=int(months))
        # The US Treasury calls its six-week bill "1.5 Month".
        return cls(days=7 * int(months * 52 / 12))
