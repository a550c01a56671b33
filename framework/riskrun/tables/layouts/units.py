"""Exchange rates for 100 units, as a header row or a column of its own states them."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.core.errors import InputError
from riskrun.tables.cells.spelling import is_missing
from riskrun.tables.grid import cell_at
from riskrun.tables.layouts.section import Section
from riskrun.tables.layouts.where import where_columns
from riskrun.tables.words import UNITS

_POWER = re.compile(r"(?:per |x ?)?(10{0,6}|10{0,2}(?:[,.'\s]000){1,2})(?: units?)?", re.I)
_ZEROS = re.compile(r"[.,]0+$")


def _powers_of_ten(texts: Sequence[str]) -> list[int] | None:
    """The numbers in cells that hold nothing but 1, 10, 100 and so on. A blank is 1."""
    filled = [text for text in texts if not is_missing(text)]
    # 1.000 is one beside 100.000, but a thousand beside 100.
    tails = {found[0] if (found := _ZEROS.search(text)) else "" for text in filled}
    powers = {}
    for text in filled:
        is_grouped = len(tails) > 1 and text[-4:] in (",000", ".000")
        if not (found := _POWER.fullmatch(text if is_grouped else _ZEROS.sub("", text))):
            return None
        powers[text] = 10 ** found[1].count("0")
    return [powers.get(text, 1) for text in texts] if filled else None


class Units:
    """The rows and columns of a section that hold only powers of ten.

    Under an unknown label they count as units if they differ between the currencies and never
    change for one. Otherwise they might be anything, and are refused.
    """

    def __init__(self, section: Section) -> None:
        self.section = section

    def above(self, column: int) -> int:
        """The units that the header states for a column."""
        stated = {units[column] for units in self._rows.values()} - {1}
        for row, units in self._rows.items():
            cells = self.section.header.rows[row]
            is_known = any(map(UNITS.fullmatch, cells))
            varies = len({units[at] for at in units if cell_at(cells, at)}) > 1
            if units[column] > 1 and (len(stated) > 1 or not (is_known or varies)):
                raise self._in_doubt("row", row, column)
        return max(stated, default=1)

    def beside(self, among: Collection[int], at: Indices | None = None) -> Indices | int:
        """The units that one of these columns states for a currency's rows."""
        section = self.section
        own = {c: u if at is None else u[at] for c, u in self.columns.items() if c in among}
        own = {column: units for column, units in own.items() if (units > 1).any()}
        first = next(iter(own.values()), 1)
        for column, units in own.items():
            is_plain = np.ptp(units) == 0 and np.ptp(self.columns[column]) > 0
            if (units != first).any() or not (is_plain or self.is_labelled(column)):
                rows = section.rows if at is None else section.rows[at]
                raise self._in_doubt("column", rows[np.argmax(units)], column)
        return first

    def is_labelled(self, column: int) -> bool:
        return any(map(UNITS.fullmatch, self.section.header.over(column)))

    @cached_property
    def columns(self) -> dict[int, Indices]:
        """Each row's units, by the column that may state them."""
        section, found = self.section, {}
        filters = where_columns(section.header, section.source)
        for column in section.columns if len(section.rows) else ():
            first = cell_at(section.first_row, column)
            if column in self._headed(section.source.value_column or "") or not (
                is_missing(first) or _powers_of_ten([first])
            ):
                continue
            texts, which = section.grid.column(column, section.rows).distinct()
            powers = _powers_of_ten(texts) if len(texts) < 20 else None
            if powers and (self.is_labelled(column) or (max(powers) > 1 and column not in filters)):
                found[column] = np.array(powers, np.intp)[which]
        return found if found and section.numeric_columns(found) else {}

    def _headed(self, label: str) -> list[int]:
        return self.section.header.columns(label)

    @cached_property
    def _rows(self) -> dict[int, dict[int, int]]:
        section, found = self.section, {}
        for row, cells in section.header.rows.items():
            texts = [cell_at(cells, at) for at in section.columns]
            if any(map(UNITS.fullmatch, cells)):
                texts = [text if _powers_of_ten([text]) else "" for text in texts]
            if powers := _powers_of_ten(texts):
                found[row] = dict(zip(section.columns, powers, strict=True))
        return found

    def _in_doubt(self, line: str, row: int, column: int) -> InputError:
        return self.section.grid.error(
            f"this {line} may say how many units of the currency a rate is for; if it does, label "
            f"it `Units` and keep no other such {line}, or else delete it",
            row,
            column,
        )
