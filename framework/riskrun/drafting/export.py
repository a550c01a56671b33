"""A table of holdings as a fund or a broker writes it: its lines, and what its columns hold."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from riskrun.core.errors import InputError
from riskrun.drafting.currencies import code_of, currency_named_in
from riskrun.drafting.histories import Catalogue
from riskrun.market.position_tables.guess import header_among, ranked_columns
from riskrun.market.position_tables.headings import LEDGER_SIDES, words_of
from riskrun.market.position_tables.keys import TableKeys
from riskrun.tables.cells.date_spelling import NO_DAY, readings
from riskrun.tables.cells.multiples import unit_in
from riskrun.tables.cells.numbers import NumberReader
from riskrun.tables.cells.spelling import is_missing, is_quantity
from riskrun.tables.grid import Grid, cell_at
from riskrun.tables.layouts.record_layout import key_of
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded, plain

SIZES = ("quantity", "value", "weight", "amount", "notional", "local value", "short quantity")
_OTHER_HEADINGS = {
    "class": "(?:asset|security|sec|instrument|product|holding|investment) ?(?:class|type|category)"
    "|anlageklasse|type|product|class|category",
    "name": "(?:(?:security|holding|investment|instrument|company) )?(?:name|description)|company"
    "|holdings?|produ[ck]to?|prodotto|produit|bezeichnung",
    "price": "(?:(?:last|close|closing|market|mark|share|current) )?price|closing|last|kurs",
    "local value": "(?:local (?:market )?value|(?:market )?value local)|lokale waarde|valor local",
    "short quantity": "short (?:quantity|qty|shares|position)|(?:quantity|qty|shares) short",
    "status": "(?:(?:position|trade) )?status",
    "exposure": "notional(?: value)?|(?:(?:net|fx|currency) )?exposure|nominalwert",
    "amount": "(?:(?:closing|ending|current|ledger|book|account|cash|net|local|base) )?"
    "(?:amount|balance|betrag|saldo)(?: (?:in )?(?:local|base)(?: currency| ccy)?)?",
    "equivalent": "(?:base )?equiv(?:alent)?",
    "notional": "notional|nominal|(?:par|face)(?: value| amount)?",
    "coupon": "coupon(?: rate)?",
    "date": "(?:(?:report|as of|as at|valuation|business|cob|snapshot|position|holdings?) )?date"
    "|as of|as at|datum|stichtag",
}
"""What tells about a line, beside the keys that `likely_key` knows."""
_NUMERIC = (*SIZES, "price", "exposure", "equivalent", "multiplier", "strike", "coupon")
_MULTIPLES = {None: 1, "thousands": 1e3, "millions": 1e6}
_DATE_IN_TEXT = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?[-/ .]+[^\W\d]{3,9}[-/ .,]+\d{4}"
    r"|[^\W\d]{3,9}[-. ]+\d\d?[-, ]+\d{4}"
)
_OF_THE_AMOUNTS = re.compile(r"(?!.*(?:net assets|outstanding|nav|aum)).*(?:\bin\b|\()", re.I)
_CONVERTED = re.compile(r"base|equiv|reporting|functional", re.I)
_COUNTS = re.compile(r"quantit|qty|shares|units|nominal|stück", re.I)
_OF_THE_BOOK = re.compile(r"as (?:of|at)|holdings|positions|valuation|stand|stichtag|\bper\b", re.I)


@dataclass(frozen=True)
class Line:
    """A row below the header."""

    row: int
    cells: dict[str, str]
    """By heading."""

    @property
    def text(self) -> str:
        return " ".join(cell for cell in self.cells.values() if not _is_blank(cell))


class Export:
    """Roles are keys of positions, those of `_OTHER_HEADINGS`, and `balance` for any amount."""

    def __init__(self, grid: Grid, source: TableSource, keys: TableKeys, known: Catalogue) -> None:
        self.grid, self.source, self.keys, self.catalogue = grid, source, keys, known
        rows = list(grid.rows())
        at = header_among(rows, set(keys.possible.keys))
        if at is None:
            at = next((at for at, (_, cells) in enumerate(rows) if _are_words(cells)), 0)
            if rows and any(map(is_quantity, rows[at][1])):
                fault = "this table has no header; add one, like `Ticker,Quantity`"
                raise grid.error(fault, rows[at][0])
        self.titles = [" ".join(filter(None, cells)) for _, cells in rows[:at]]
        self.header_row, self.written = rows[at] if rows else (0, [])
        self._places: dict[str, int] = {}
        for column, cell in enumerate(self.written):
            self._places.setdefault(cell or f"column {column + 1}", column)
        self.lines = [
            Line(row, {heading: cell_at(cells, at) for heading, at in self._places.items()})
            for row, cells in rows[at + 1 :]
            if cells != self.written
        ]
        self.cells = self.cells_of([line for line in self.lines if self.filled(line) > 1])
        self._numbers: dict[str, dict[int, float]] = {}
        self.candidates = self._candidates()
        """The headings that could have each role, the likeliest first."""
        self.columns = {role: found[0] for role, found in self.candidates.items() if found}
        if self._has_signed_entries():
            del self.columns["direction"]

    def cells_of(self, lines: list[Line]) -> dict[str, list[str]]:
        """What these lines have under each heading, without the blanks."""
        return {
            heading: [cell for line in lines if not _is_blank(cell := line.cells[heading])]
            for heading in self._places
        }

    def filled(self, line: Line) -> int:
        return sum(not _is_blank(cell) for cell in line.cells.values())

    def text(self, line: Line, role: str) -> str:
        cell = line.cells.get(self.columns.get(role, ""), "")
        return "" if _is_blank(cell) else plain(cell)

    def has(self, line: Line, role: str) -> bool:
        return is_quantity(self.text(line, role))

    def number(self, line: Line, role: str) -> float:
        """NaN where there is none. It serves guesses, so a doubtful column has none at all."""
        if (heading := self.columns.get(role)) is None:
            return math.nan
        return self._numbers_under(heading).get(line.row, math.nan) * self._multiples[role]

    def size(self, line: Line) -> float:
        """The first that the line has, for its sign."""
        return next((self.number(line, role) for role in SIZES if self.has(line, role)), math.nan)

    def shown(self, line: Line, heading: str) -> str:
        """A cell as it is understood, so that a wrong decimal mark shows."""
        is_numeric = any(heading == self.columns.get(role) for role in _NUMERIC)
        number = self._numbers_under(heading).get(line.row, math.nan) if is_numeric else math.nan
        return line.cells[heading] if math.isnan(number) else f"{number:,.12g}"

    @cached_property
    def _multiples(self) -> dict[str, float]:
        return {role: _MULTIPLES[self.unit(role)] for role in self.columns}

    def _numbers_under(self, heading: str) -> dict[int, float]:
        if heading not in self._numbers:
            self._numbers[heading] = {}
            rows = np.array([each.row for each in self.lines], np.intp)
            reader = NumberReader(self.grid, rows, self.source.decimal)
            with suppress(InputError):
                values = reader.read(reader.column(self._places[heading], rows)).values
                self._numbers[heading] = dict(zip(rows.tolist(), values.tolist(), strict=True))
        return self._numbers[heading]

    def unit(self, role: str) -> str | None:
        """A title like `in thousands of dollars` is about money, and not about shares."""
        is_money = role in ("value", "amount", "local value") or (
            role == "quantity" and self.is_of_currencies
        )
        texts = [self.columns[role], *(self._titles_of_amounts if is_money else ())]
        return next(filter(None, map(unit_in, texts)), None)

    @cached_property
    def _titles_of_amounts(self) -> list[str]:
        return [title for title in self.titles if _OF_THE_AMOUNTS.match(title)]

    @cached_property
    def title_currency(self) -> str | None:
        """That of a title like `Exposures in USD`, unless the values' heading names their own."""
        titles = () if _is_converted(self.columns.get("value", "")) else self._titles_of_amounts
        ends = (re.split(r"(?i)\bin\b|\(", title, maxsplit=1)[1] for title in titles)
        return next(filter(None, map(currency_named_in, ends)), None)

    @property
    def is_a_book(self) -> bool:
        names = {"factor", "currency", "name"} & self.columns.keys() or self.is_headed("type")
        return bool(names and self.columns.keys() & {*SIZES})

    @property
    def is_of_currencies(self) -> bool:
        """Whether it holds only money. Beside names, a quantity or a value is of securities."""
        roles = self.columns.keys()
        if "currency" not in roles or roles & {"factor", "price", "maturity"}:
            return False
        return "name" not in roles or ("balance" in roles and "quantity" not in roles)

    def is_headed(self, key: str) -> bool:
        """Whether the table calls this key by its own name."""
        heading = self.heading_of(key)
        return heading is not None and (key != "factor" or heading == self.columns.get(key))

    def heading_of(self, key: str) -> str | None:
        return next((heading for heading in self.written if key_of(heading) == key), None)

    @cached_property
    def title_dates(self) -> list[date]:
        """Each reading of the day that the title gives for the holdings."""
        for title in filter(_OF_THE_BOOK.search, self.titles):
            for text in reversed(_DATE_IN_TEXT.findall(title)):
                if days := days_in(text):
                    return days
        return []

    def _candidates(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = defaultdict(list)
        others = [
            (role, heading)
            for role, pattern in _OTHER_HEADINGS.items()
            for heading in self.cells
            if re.fullmatch(pattern, words_of(heading))
        ]
        for role, heading in [*ranked_columns(self.cells), *others]:
            cells = self.cells[heading]
            is_numeric = 2 * sum(map(is_quantity, cells)) > len(cells)
            if is_numeric or role not in _NUMERIC or not self.lines:
                found[role].append(heading)
        if not found["factor"] and not found["amount"]:
            found["amount"] = [h for h in found["exposure"] if "exposure" in words_of(h)]
        found["balance"] = found["amount"]
        for role in ("amount", "quantity", "equivalent"):
            converted = [h for h in found[role] if _is_converted(h)]
            found["value"] += converted
            found[role] = [h for h in found[role] if h not in converted]
        # Of several values, one whose heading names a currency is not each line's own.
        found["value"].sort(key=lambda heading: not re.search(r"\b[A-Z]{3}\b|[Bb]ase", heading))
        found["currency"] = self._currency_columns(found["currency"])
        taken = {h for role in (*_NUMERIC, "currency", "direction") for h in found[role]}
        found["factor"] = self._factor_columns(found["factor"], taken)
        if found["factor"] and found["amount"] and found["value"] and not found["quantity"]:
            found["quantity"] = found.pop("amount")
        return found

    def _has_signed_entries(self) -> bool:
        """Whether what is owed is negative already, so that `Payable` or `Cr` is only a label."""
        sizes = defaultdict(list)
        for line in self.lines:
            if (word := folded(self.text(line, "direction"))) in LEDGER_SIDES:
                sizes[word].append(self.size(line))
        return any(
            any(size < 0 for size in own) and not any(size > 0 for size in own)
            for word, own in sizes.items()
            if not word.startswith(("receivable", "asset", "inflow"))
        )

    def _currency_columns(self, headed: list[str]) -> list[str]:
        """Without a heading to go by, a column of nothing but codes that are no tickers."""
        filled = [heading for heading in headed if self.cells[heading] or not self.lines]
        return filled or [
            heading
            for heading, cells in self.cells.items()
            if cells
            and all(map(code_of, cells))
            and ("factor", heading) not in ranked_columns({heading: cells})
        ]

    def _factor_columns(self, headed: list[str], taken: set[str]) -> list[str]:
        """First the one of which the histories have most cells. A fund's own ticker is one cell."""
        hits = {
            heading: sum(map(self.catalogue.has_price, set(cells)))
            for heading, cells in self.cells.items()
            if heading not in taken and self.catalogue.offers
        }
        # A bond's `Factor` is the share of it that is outstanding.
        headed = [
            h for h in headed if not any(re.fullmatch(r"\d[.,]\d+", c) for c in self.cells[h])
        ]
        found = dict.fromkeys([*headed, *(heading for heading in hits if hits[heading])])
        return sorted(found, key=lambda heading: -hits.get(heading, 0))


def days_in(text: str) -> list[date]:
    """The days that a text can mean, of which there are two for `01/02/2024`."""
    days = sorted(set(readings(text)[:2]) - {NO_DAY}) or sorted(set(readings(text)) - {NO_DAY})
    return [date(1970, 1, 1) + timedelta(day) for day in days]


def _is_converted(heading: str) -> bool:
    """`Balance (USD)` is a value in dollars, whichever currency or share the line holds."""
    is_in_one_currency = currency_named_in(heading) or _CONVERTED.search(heading)
    return bool(is_in_one_currency) and not _COUNTS.search(heading)


def _is_blank(cell: str) -> bool:
    """NA can be a ticker."""
    return is_missing(cell) and folded(cell) != "na"


def _are_words(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not any(map(is_quantity, cells))
