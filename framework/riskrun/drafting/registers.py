"""The entry of `losses` for a register of past losses."""

import math
import re
from pathlib import PurePath
from typing import Any

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.errors import InputError, listing
from riskrun.drafting.currencies import code_of, currency_named_in
from riskrun.drafting.draft import UNKNOWN, Draft, shortest, table_of
from riskrun.drafting.uses import LOSS
from riskrun.tables.cells.currency_names import currency_meant
from riskrun.tables.cells.numbers import joined
from riskrun.tables.cells.spelling import is_missing
from riskrun.tables.grids import Grids
from riskrun.tables.reader import blamed_on
from riskrun.tables.registers.bookings import Bookings, Labels
from riskrun.tables.registers.identifiers import Grouping
from riskrun.tables.registers.mixed import currency_columns
from riskrun.tables.registers.reading import bookings_of
from riskrun.tables.registers.repeats import identifier_columns
from riskrun.tables.source import REGISTER_KEYS, TableSource
from riskrun.tables.survey import amount_columns
from riskrun.tables.words import quoted

_FEWEST_TO_FIT = 10
_FEWEST_TO_SEE_A_CUT = 100
_YEARS_OF_STEADY_PRICES = 3
_RECOVERY = re.compile(r"recover|salvage|subrogat|regress|erstatt|récupér", re.I)
_NET = re.compile(r"(?<![a-z])net(?:to)?(?![a-z])", re.I)
_INSURANCE = re.compile(r"(?<!non.)insur|versicher|assur", re.I)


class Register:
    """A table of past losses, with a guess at each of its columns."""

    def __init__(self, grids: Grids, source: TableSource) -> None:
        self._choices = amount_columns(grids, source)
        if len(self._choices) > 1:
            source = source.model_copy(update={"value_column": min(self._choices, key=_rank)})
        self.table = table_of(source)
        self.bookings = self._read(grids, source)
        self._stated = currency_named_in(self.bookings.value_heading)
        self._currencies = self._currency_column()
        self._grouping = Grouping.singly(self.bookings)
        for heading, names in identifier_columns(self.bookings):
            grouping = Grouping.by(names, self.bookings)
            if len(grouping.earliest) < len(self._grouping.earliest):
                self.table["event_column"], self._grouping = heading, grouping

    def _read(self, grids: Grids, source: TableSource) -> Bookings:
        with blamed_on(source, takes=REGISTER_KEYS):
            sections, errors = grids.sections(source, is_history=False), list[InputError]()
            section, used = sections[0], source.value_column or "".join(self._choices)
            others = {section.header.label(at) for at in section.numeric_columns()} - {used}
            found = [h for h in others if _RECOVERY.search(h) and not _INSURANCE.search(h)]
            if len(found) == 1 and not _NET.search(used) and not _RECOVERY.search(used):
                self.table["recovery_column"] = found[0]
            # So that amounts in several currencies' signs are no error.
            keys = {"currency_column": used if section.header.columns(used) else None, **self.table}
            read = source.model_copy(update={key: keys.get(key) for key in REGISTER_KEYS})
            bookings = bookings_of(read, grids.sections(read, is_history=False), (), errors)
            if errors:
                raise joined(errors)
        return bookings

    def _currency_column(self) -> tuple[str, Labels] | None:
        """Beside amounts headed like `Loss (EUR)`, a column only says what was converted."""
        if self.bookings.has_signs and (signs := self.bookings.signs()).where(bool).any():
            return self.bookings.value_heading, signs
        return None if self._stated else next(currency_columns(self.bookings), None)

    def own_currency(self) -> str | None:
        if self._currencies is None:
            return self._stated
        texts = [text for text in self._currencies[1].texts if not is_missing(text)]
        codes = {code_of(currency_meant(text, None) or "") for text in texts}
        return codes.pop() if len(codes) == 1 else None

    def foreign_currencies(self, home: str | None) -> set[str]:
        """Those that need an exchange rate."""
        return {*self._codes(home).texts} - {home, UNKNOWN, ""}

    def _codes(self, home: str | None) -> Labels:
        """Each booking's currency: nothing where its cell is blank, or `UNKNOWN`."""
        if self._currencies is None:
            return Labels([""], np.zeros(len(self.bookings.rows), np.intp))
        return self._currencies[1].mapped(lambda text: _code(text, home))

    def entry(self, home: str | None, name: str) -> Draft:
        dates, count = self.bookings.dates, len(self._grouping.earliest)
        remark = f"{count:,} losses from {dates.min()} to {dates.max()}."
        draft, table = Draft(remark, name=name, type="compound_poisson"), dict(self.table)
        others = listing(quoted(c) for c in self._choices if c not in table.values())
        if others and len(self._choices) > 1:
            draft.remark(f"The amounts could also be those under {others}.", "events")
        table |= self._currency_keys(draft, home)
        if "recovery_column" in table:
            draft.remark("For gross losses, delete `recovery_column`.", "events")
        if "event_column" in table:
            draft.remark(f"The {len(dates):,} rows add up by their `event_column`.", "events")
        draft.set("events", shortest(table))
        draft.remark(
            "The rate a year comes from the first and last loss. If they were collected for "
            "longer, write `observed: [first day, last day]`.",
            "observed",
        )
        if np.ptp(dates).astype(int) > _YEARS_OF_STEADY_PRICES * 365:
            why = "Unless they are in today's prices, write `inflation`: a rate, or an index table."
            draft.remark(why, "inflation")
        amounts = self._grouping.sums(self.bookings.amounts - self.bookings.recoveries)
        is_foreign = self._codes(home).where(lambda code: code not in ("", home))
        # An event that is taken back in full is left out, and needs no threshold.
        is_void = (amounts == 0) & (self._grouping.sums(self.bookings.amounts != 0) > 0)
        is_shown = (self._grouping.sums(is_foreign) == 0) & ~is_void
        draft.set("threshold", *_threshold(amounts[is_shown]))
        if len(np.unique(amounts)) < _FEWEST_TO_FIT:
            draft.set("severity", "empirical", "There are too few different amounts for a fit.")
        else:
            fitted = {"type": "fitted", "family": ["lognormal", "lognormal_pareto"]}
            draft.set("severity", fitted, "The better fit wins, and the report `fit` shows it.")
        return draft

    def _currency_keys(self, draft: Draft, home: str | None) -> dict[str, Any]:
        if self._currencies is None:
            if home and self._stated not in (None, home):
                question = f"the losses are in {self._stated}; name a column of amounts in {home}."
                draft.ask(question, "events")
                return {"value_column": UNKNOWN}
            return {}
        heading, cells = self._currencies
        codes = {text: _code(text, home or self.own_currency()) for text in cells.texts}
        if {*codes.values()} <= {"", home or self.own_currency()}:
            return {}
        draft.remark("Each row is converted at the exchange rate of its date.", "events")
        if unclear := {text: UNKNOWN for text, code in codes.items() if code in ("", UNKNOWN)}:
            texts = listing(map(quoted, unclear))
            question = f"which currency is {texts}? Write its code in `translate`, and add it to an"
            draft.ask(f"{question} `fx` group if it is foreign.", "events")
            return {"currency_column": heading, "translate": {heading: unclear}}
        return {"currency_column": heading}

    @property
    def name(self) -> str:
        return PurePath(self.table["path"]).stem


def _code(text: str, home: str | None) -> str:
    if is_missing(text):
        return ""
    code = currency_meant(text, home) or ""
    return code if re.fullmatch("[A-Z]{3}", code) else UNKNOWN


def _threshold(amounts: Floats) -> tuple[float | None, str]:
    """Losses that crowd at their least were cut off there, which a fit must know."""
    if not len(positive := amounts[amounts > 0]):
        return None, ""
    least = float(positive.min())
    if len(positive) >= _FEWEST_TO_SEE_A_CUT and np.quantile(positive, 0.05) < 1.2 * least:
        step = 10.0 ** (math.floor(math.log10(least)) - 1)
        rounded = float(f"{math.floor(round(least / step, 9)) * step:.2g}")
        return min(rounded, least), "The losses crowd just above this, as if none below were kept."
    if len(positive) < len(amounts) and amounts.min() == 0:
        return least, "The least loss above 0, since no fitted law gives a loss of 0."
    return None, f"The least is {least:,.10g}. If smaller ones were not kept, write a `threshold`."


def _rank(heading: str) -> tuple[bool, bool, bool]:
    """Gross losses come first, since insurance is modelled apart."""
    is_no_loss = re.search(r"recover|\b(?:id|no|year|count)\b", heading, re.I)
    is_amount = LOSS.search(heading) or re.search("amount|betrag", heading, re.I)
    return bool(is_no_loss), not re.search("gross|brutto", heading, re.I), not is_amount
