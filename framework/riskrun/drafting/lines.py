"""What each line of an export is: a holding, cash, a derivative, or no position at all."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from riskrun.drafting.currencies import code_of, is_near, split_ticker
from riskrun.drafting.export import SIZES, Export, Line, days_in
from riskrun.drafting.histories import Offer
from riskrun.drafting.instruments import CLASSES, Kind, class_of, derivative_called
from riskrun.tables.cells.spelling import is_missing, is_quantity, is_word
from riskrun.tables.words import COUNT, JUST_TOTAL, NOTE, RULE, TOTAL, folded

NO_POSITIONS: tuple[Kind, ...] = ("total", "note", "lot")

_CUSIP_LENGTH = 9
_ACCOUNT_TYPES = {"cash", "margin", "short", "financing"}
_CASH = re.compile(
    r"(?<![a-z])cash(?![a-z])|money m(?:ar)?ke?t|mmkt|sweep|pending activity|liquidit|\*\*$"
    r"|net (?:other|current) assets|other assets|govt? (?:\w+ )?(?:oblig|mm)|trsy oblig"
    r"|^(?:\w+\.?\w*\.? ){0,2}(?:dollars?|euro|sterling|pounds?|yen|francs?|kron[ae]r?)$"
)
_SECTION = re.compile(r"longs?|shorts?|payables|receivables|assets|liabilities|derivatives")
_OF_A_PRODUCT = re.compile(r"total return|total .+ (?:fund|etf|trust|index)$")
_OPTION_SYMBOLS = {
    r"-?(?P<factor>[A-Z.]+) *(?P<expiry>\d{6})(?P<right>[CP])(?P<strike>[\d.]+)": "%y%m%d",
    r"(?P<factor>\S+) (?P<expiry>\d\d[A-Z]{3}\d\d) (?P<strike>[\d.]+) (?P<right>[CP])": "%d%b%y",
    r"(?P<factor>\S+) (?P<expiry>\d\d/\d\d/\d{4}) (?P<strike>[\d.]+) (?P<right>[CP])": "%m/%d/%Y",
}
"""As the OCC and Fidelity, Interactive Brokers, and Schwab write them."""


@dataclass(frozen=True)
class Day:
    """The day of a table that has a column of them."""

    heading: str
    cell: str
    readings: list[date]
    among: int
    """How many days the table holds the book on."""


class Lines:
    """Sorts the lines of an export."""

    def __init__(self, export: Export) -> None:
        self.export = export
        self.class_columns = list(filter(self._holds_classes, export.candidates["class"]))
        # A broker lists each lot below the line that sums them up.
        self._lot_column = next(
            (h for h, cells in export.cells.items() if {"summary", "lot"} <= {*map(folded, cells)}),
            None,
        )
        self.kinds: dict[int, Kind] = {}
        self.titles: dict[int, str] = {}
        """The note that each line stands below, back to the last total."""
        title = ""
        for line in export.lines:
            self.titles[line.row] = title
            kind = self.kinds[line.row] = self._kind(line)
            if kind == "total":
                title = ""
            elif kind == "note" and not RULE.fullmatch(line.text):
                title = line.text
        self.day = self._latest_day()
        self.all = [line for line in export.lines if self._is_of_the_day(line)]
        self.held = [line for line in self.all if self.kinds[line.row] not in NO_POSITIONS]
        self.cells = export.cells_of(self.held)

    def of(self, *kinds: Kind) -> list[Line]:
        return [line for line in self.all if self.kinds[line.row] in kinds]

    def factor(self, line: Line) -> str:
        return self.option_terms(line).get("factor") or self.export.text(line, "factor")

    def offer(self, line: Line) -> Offer | None:
        """A fund lists a bond under its issuer's ticker, whose history is that of the shares."""
        export, factor = self.export, self.factor(line)
        is_a_bond = export.text(line, "maturity") and export.has(line, "coupon")
        return None if is_a_bond and len(factor) < _CUSIP_LENGTH else export.catalogue.find(factor)

    def called(self, line: Line) -> str:
        export = self.export
        number = f"line {export.grid.place(line.row).line}"
        return export.text(line, "factor") or export.text(line, "name") or number

    def option_terms(self, line: Line) -> dict[str, str]:
        """What a symbol like `AAPL 17JAN27 200 C` says."""
        symbol = self.export.text(line, "factor")
        for pattern, date_format in _OPTION_SYMBOLS.items() if len(symbol) > 8 else ():
            if parts := re.fullmatch(pattern, symbol):
                try:
                    expiry, strike = (
                        datetime.strptime(parts["expiry"], date_format),
                        float(parts["strike"]),
                    )
                except ValueError:
                    continue
                is_in_thousandths = re.fullmatch(r"\d{8}", parts["strike"])
                return {
                    "factor": parts["factor"],
                    "right": "call" if parts["right"] == "C" else "put",
                    "strike": f"{strike / 1000 if is_in_thousandths else strike:.10g}",
                    "expiry": str(expiry.date()),
                }
        return {}

    def _holds_classes(self, heading: str) -> bool:
        """Fidelity's `Type` is that of the account, and `Product` may be a name."""
        cells = {folded(cell) for cell in self.export.cells[heading]}
        if folded(heading) == "product":
            return all(len(cell.split()) <= 2 for cell in cells) and any(map(class_of, cells))
        return not (folded(heading) == "type" and cells <= _ACCOUNT_TYPES)

    def _kind(self, line: Line) -> Kind:
        export, offer = self.export, self.offer(line)
        is_priced = offer is not None and offer.history.kind != "exchange rates"
        if self._lot_column and folded(line.cells[self._lot_column]) == "lot":
            return "lot"
        if not is_priced and self._is_total(line):
            return "total"
        if not is_priced and self._is_note(line):
            return "note"
        classes = {class_of(folded(line.cells[heading])) for heading in self.class_columns}
        stated = next((kind for kind in CLASSES if kind in classes), None)
        has_terms = export.text(line, "right") or export.number(line, "strike") > 0
        if has_terms or self.option_terms(line):
            return "option"
        if stated == "cash" and is_priced and not code_of(self.factor(line)):
            return self._derivative(line) or "asset"
        if stated is None and export.is_of_currencies:
            return "cash"
        if stated in (None, "asset") and not is_priced and self._is_cash(line, stated):
            return "cash"
        if stated is None and export.text(line, "expiry"):
            return "future"
        if stated is None and export.text(line, "maturity"):
            return "bond"
        return stated or self._derivative(line) or "asset"

    def _derivative(self, line: Line) -> Kind | None:
        names = (line.cells[heading] for heading in self.export.candidates["name"])
        return derivative_called(self.factor(line), names, self.titles[line.row])

    def _is_total(self, line: Line) -> bool:
        """TotalEnergies has a ticker or a price, and a total return swap is no sum."""
        export, factor = self.export, self.export.text(line, "factor")
        if factor and not TOTAL.search(factor):
            return False
        labels = [cell for cell in line.cells.values() if TOTAL.search(cell)]
        if not labels:
            is_bare = not any(map(is_word, line.cells.values()))
            return is_bare and self._adds_up(line)
        is_called_so = any(JUST_TOTAL.fullmatch(label.split()[-1]) for label in labels)
        has_size = export.has(line, "quantity") or export.has(line, "price")
        return (is_called_so and not has_size) or self._adds_up(line)

    def _adds_up(self, line: Line) -> bool:
        """Whether a size is the sum of those of the last lines above, or of all the others."""
        export = self.export
        others = [x for x in export.lines if x is not line and self.kinds.get(x.row) != "total"]
        above = [other for other in reversed(others) if other.row < line.row]
        for role in SIZES:
            if not abs(stated := export.number(line, role)) > 0:
                continue
            last, every = ([export.number(x, role) for x in part] for part in (above, others))
            sums = [*np.nancumsum(last), np.nansum(every)]
            terms = [*np.cumsum(np.isfinite(last)), np.isfinite(every).sum()]
            matched = np.array(terms)[np.isclose(sums, stated, rtol=1e-4)]
            if (matched > 1).any() or (matched.size and self._repeats(line, above or others)):
                return True
        return False

    def _repeats(self, line: Line, others: list[Line]) -> bool:
        """Two holdings may be worth the same, so the total of one line must have all its sizes."""
        export = self.export
        if any(_OF_A_PRODUCT.match(folded(cell)) for cell in line.cells.values()):
            return False
        one = next((other for other in others if np.isfinite(export.size(other))), line)
        pairs = ((export.number(line, role), export.number(one, role)) for role in SIZES)
        return not any(abs(own - its) > 0.01 * abs(its) for own, its in pairs)

    def _is_note(self, line: Line) -> bool:
        """A line with a number, or one that looks like a holding, stays to be refused."""
        export = self.export
        first, *others = [cell for cell in line.cells.values() if cell] or [""]
        if any(export.has(line, role) for role in SIZES) or any(map(is_quantity, others)):
            return len(others) == 1 and bool(COUNT.match(first))
        factor = export.text(line, "factor") or export.text(line, "currency")
        is_ticker = factor and (" " not in factor or split_ticker(factor)[1]) and factor[-1] != ":"
        is_a_class = factor.istitle() and class_of(folded(factor)) and not split_ticker(factor)[1]
        if export.filled(line) == 1 and (is_a_class or _SECTION.fullmatch(folded(factor))):
            return True  # Such as `Equities`, above them.
        if all(map(RULE.fullmatch, line.cells.values())):
            return True
        if is_ticker or (self._lacks_only_a_size(line) and not NOTE.match(first)):
            return False
        return export.filled(line) <= max(1, len(export.written) // 3)

    def _lacks_only_a_size(self, line: Line) -> bool:
        """It has both a ticker and a name, or `#N/A` where its size would be."""
        export = self.export
        sizes = (line.cells[export.columns[role]] for role in SIZES if role in export.columns)
        has_failed = any(
            cell.startswith("#") or (is_missing(cell) and any(map(str.isalpha, cell)))
            for cell in sizes
        )
        names = {export.text(line, "factor"), export.text(line, "name")} - {""}
        return has_failed or len(names) == 2

    def _is_cash(self, line: Line, stated: Kind | None) -> bool:
        """A fund of cash cows has a ticker and a price, whatever its name."""
        export, factor = self.export, self.export.text(line, "factor")
        names = [factor, *(line.cells[heading] for heading in export.candidates["name"])]
        is_named_so = any(_CASH.search(folded(name)) for name in names)
        value, quantity = export.number(line, "value"), export.number(line, "quantity")
        is_at_par = export.number(line, "price") == 1 or (
            quantity != 0 and is_near(value / quantity, 1, 1.005)
        )
        if stated:
            return is_named_so and is_at_par
        if code := code_of(factor):
            return is_named_so or is_at_par or code == code_of(export.text(line, "currency"))
        has_no_ticker = not factor or bool(_CASH.search(folded(factor)))
        # The tickers of American money market funds end in XX.
        return (is_named_so and has_no_ticker) or (
            is_at_par and (is_named_so or factor.endswith("XX"))
        )

    def _latest_day(self) -> Day | None:
        """Lots have dates too, so several days count only if the book recurs on them."""
        export = self.export
        if (heading := export.columns.get("date")) is None:
            return None
        held: dict[str, set[str]] = defaultdict(set)
        for line in export.lines:
            if self.kinds[line.row] not in NO_POSITIONS:
                held[line.cells[heading]].add(self.factor(line) or export.text(line, "currency"))
        days = {cell: days_in(cell) for cell in held}
        if not days or not all(days.values()):
            return None
        # Under the right order of day and month, the days of one book lie closest together.
        cells = min((_in_order(days, side) for side in (0, 1)), key=lambda found: found[0])[1]
        if len(cells) > 1:
            before, latest = held[cells[-2]], held[cells[-1]]
            recurs = 2 * len(before & latest) >= len(before | latest) and len(latest) > 1
            are_trades = {"buy", "sell", "b"} & {
                folded(export.text(line, "direction")) for line in export.lines
            }
            is_plain = folded(heading) in ("date", "datum")
            if not before & latest or (is_plain and (are_trades or not recurs)):
                return None
        return Day(heading, cells[-1], days[cells[-1]], len(cells))

    def _is_of_the_day(self, line: Line) -> bool:
        day = self.day
        return day is None or day.among == 1 or line.cells[day.heading] == day.cell


def _in_order(days: dict[str, list[date]], side: int) -> tuple[int, list[str]]:
    """The span of some dates if the day comes first or second, and their cells in order."""
    meant = {}
    for cell, found in days.items():
        day = re.findall(r"\d+", cell)[side : side + 1]
        meant[cell] = next((each for each in found if [each.day] == [*map(int, day)]), found[0])
    return (max(meant.values()) - min(meant.values())).days, sorted(meant, key=meant.__getitem__)
