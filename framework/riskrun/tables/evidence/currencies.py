"""The currency that a history states for its prices: in a column, in a row, or by a sign."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.tables.cells.currency_names import CURRENCY_WORD, HUNDREDTHS
from riskrun.tables.cells.currency_signs import currencies_of
from riskrun.tables.cells.spelling import CODES, currency_in
from riskrun.tables.grid import cell_at
from riskrun.tables.layouts.section import Found
from riskrun.tables.words import folded, quoted

_LABEL = re.compile(
    r"(?:(?:price|prices|quote|trading|local|listing|iso)[ _]?)?"
    rf"{CURRENCY_WORD}(?:[ _]?(?:code|iso))?\W*"
)
_QUOTED_IN_HUNDREDTHS = ("GBP", "ZAR", "ILS")
"""In other currencies, a `scale` of 0.01 is more likely that of a bond's price per 100."""


@dataclass(frozen=True)
class Stated:
    """A currency's code or sign, as a file has it."""

    text: str
    where: str

    def against(self, currency: str, scale: float | None) -> str | None:
        """The finding and its remedy, if it is not this currency at this scale."""
        whole = HUNDREDTHS.get(self.text)
        code = self.text.upper() if self.text.upper() in CODES else self.text
        meant = currencies_of(whole or code)
        if whole and HUNDREDTHS.get(currency) == whole:
            return None
        keys = []
        if currency not in meant:
            known = next((each for each in ("USD", "JPY", "GBP", *CODES) if each in meant), code)
            keys.append(f"set `currency: {whole or (code if code in meant else known)}`")
        if whole and scale not in (None, 0.01):
            keys.append("set `scale: 0.01`")
        elif not whole and scale == 0.01 and not meant.isdisjoint(_QUOTED_IN_HUNDREDTHS):
            keys.append("leave `scale` out")
        if not keys:
            return None
        meaning = f", which is a hundredth of {whole}" if whole else ""
        read = currency if scale in (None, 1) else f"{currency} at a `scale` of {scale:g}"
        return (
            f"{self.where} says {quoted(self.text)}{meaning}, but the prices are read as {read}; "
            f"in a group for such series, {' and '.join(keys)}"
        )


def stated_currencies(name: str, found: Found, rows: Indices) -> Iterator[Stated]:
    """For a series' latest value. `rows` are in the order of the dates."""
    section, grid, header = found.section, found.section.grid, found.section.header
    if sign := currency_in(grid.cell(rows[-1], found.column)):
        yield Stated(
            sign, f"the sign on line {grid.place(rows[-1], found.column).line} of {grid.name}"
        )
    axis = section.axis_of(found.column)
    for cells in header.rows.values():
        code = cell_at(cells, found.column)
        if _is_code(code) and _LABEL.fullmatch(folded(cell_at(cells, axis))):
            yield Stated(code, f"the row {quoted(cells[axis])} of {grid.name}")
    for column in _currency_columns(name, found):
        codes = grid.column(column, rows)
        for code in filter(_is_code, codes[np.flatnonzero(codes.lengths)[-1:]].texts()):
            yield Stated(code, f"the column {quoted(header.label(column))} of {grid.name}")


def _currency_columns(name: str, found: Found) -> list[int]:
    """A table's only one, or the one that shares the series' name or its block."""
    section, header = found.section, found.section.header
    labelled = [
        at
        for at in section.worded_columns
        if at != found.name_column and any(_LABEL.fullmatch(folded(t)) for t in header.over(at))
    ]
    if not labelled:
        return []
    reaches = [
        s for text, spans in header.reaches.items() if folded(text) == folded(name) for s in spans
    ]
    if own := [at for at in labelled if any(at in span for span in reaches)]:
        return own[:1]
    # Under a second row of labels, it may be another series' own.
    if found.name_column is None and any(len(header.over(at)) > 1 for at in labelled):
        return []
    beside = [at for at in labelled if section.axis_of(at) == section.axis_of(found.column)]
    return beside if len(beside) == 1 else []


def _is_code(text: str) -> bool:
    return text in HUNDREDTHS or text.upper() in CODES or currency_in(text) == text
