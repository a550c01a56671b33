"""The entry of `losses` for a register of past losses."""

import math
import re
from pathlib import PurePath

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.errors import listing
from riskrun.drafting.currencies import code_of, currency_named_in
from riskrun.drafting.draft import UNKNOWN, Draft, shortest, table_of
from riskrun.drafting.uses import LOSS
from riskrun.tables.grids import Grids
from riskrun.tables.reader import Tables
from riskrun.tables.source import TableSource
from riskrun.tables.survey import amount_columns
from riskrun.tables.words import quoted

_FEWEST_TO_FIT = 10
_FEWEST_TO_SEE_A_CUT = 100


class Register:
    """A table of past losses."""

    def __init__(self, grids: Grids, source: TableSource) -> None:
        self._choices = amount_columns(grids, source)
        if len(self._choices) > 1:
            source = source.model_copy(update={"value_column": min(self._choices, key=_rank)})
        self._source, self._events = source, Tables(grids).events(source)
        self.table = table_of(source)
        section = grids.lookups(source)[0].section
        texts = {
            section.header.label(at): set(section.grid.column(at, section.rows).distinct()[0])
            - {""}
            for at in section.columns
            if section.holds(at) == "text"
        }
        self._currencies = next(
            ((h, cells) for h, cells in texts.items() if all(map(code_of, cells))), None
        )

    def own_currency(self) -> str | None:
        if self._currencies and len(self._currencies[1]) == 1:
            return code_of(min(self._currencies[1]))
        return currency_named_in(self._source.value_column or "".join(self._choices[:1]))

    def entry(self, home: str | None, name: str) -> Draft:
        dates, amounts = self._events.dates, self._events.amounts
        remark = f"{len(amounts):,} losses from {dates.min()} to {dates.max()}."
        draft, table = Draft(remark, name=name, type="compound_poisson"), dict(self.table)
        if len(self._choices) > 1:
            others = listing(quoted(c) for c in self._choices if c != table["value_column"])
            draft.remark(f"The amounts could also be those under {others}.", "events")
        own = self.own_currency()
        if self._currencies and (own is None or own != home) and home:
            heading, codes = self._currencies
            table["where"] = table.get("where", {}) | {heading: UNKNOWN}
            draft.ask(
                f"the losses are in {listing(sorted(codes))}. Convert them all to {home} and "
                f"delete `where`, or keep only those in {home}.",
                "events",
            )
        elif own and home and own != home:
            table["value_column"] = UNKNOWN
            draft.ask(f"the losses are in {own}; name a column of amounts in {home}.", "events")
        draft.set("events", shortest(table))
        draft.remark(
            "The rate a year comes from the first and last loss. If they were collected for "
            "longer, write `observed: [first day, last day]`.",
            "observed",
        )
        draft.set("threshold", *_threshold(amounts))
        if len(np.unique(amounts)) < _FEWEST_TO_FIT:
            draft.set("severity", "empirical", "There are too few different amounts for a fit.")
        else:
            fitted = {"type": "fitted", "family": ["lognormal", "lognormal_pareto"]}
            draft.set("severity", fitted, "The better fit wins, and the report `fit` shows it.")
        return draft

    @property
    def name(self) -> str:
        return PurePath(self.table["path"]).stem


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
