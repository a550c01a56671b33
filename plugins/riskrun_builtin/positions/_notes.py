"""What bonds and floaters share: a price, and a spread over the curve."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, PositiveFloat

from riskrun import AddedLater, Holdings, Market, Wanted, listing
from riskrun_builtin.positions._scheduled import Scheduled, Start
from riskrun_builtin.positions._terms import called, named_factor, warn_of_unit

if TYPE_CHECKING:
    from riskrun_builtin.pricing.curves import Curves
    from riskrun_builtin.pricing.flows import Flows
    from riskrun_builtin.pricing.notes import Spreads

_CREDIT_SPREAD = 0.005
"""A government's own bonds stay closer to its curve."""
_WIDE_SPREAD = 0.5


class Note(Scheduled):
    """Coupons and a principal. The value includes accrued interest."""

    warning_codes = ("no_spread_risk",)
    unmeasured_codes = warning_codes

    start: Annotated[Start, AddedLater()] = None
    clean_price: PositiveFloat | None = Field(
        default=None,
        description="Today's price per 100, without accrued interest. It sets today's spread over "
        "the curve.",
    )
    spread_factor: Annotated[str | None, AddedLater()] = Field(
        default=None,
        description="A `spread` factor, by whose changes its spread moves. Without a "
        "`clean_price`, its level is the spread.",
    )

    def wanted(self) -> Wanted:
        names = frozenset([self.spread_factor] if self.spread_factor else [])
        return Wanted(names, frozenset([self.currency]))

    def note_terms(self, curves: list[str], market: Market) -> dict[str, Any]:
        index = (
            named_factor(self, "spread_factor", "spread", market) if self.spread_factor else None
        )
        own = {"clean_price": self.clean_price or math.nan, "spread_factor": index}
        return self.curve_terms(curves, market) | own | {"notional": self.notional}

    @classmethod
    def held(
        cls,
        notes: Sequence[Self],
        flows: "Flows",
        implied: "Spreads",
        curves: "Curves",
        market: Market,
    ) -> Holdings:
        from riskrun_builtin.pricing.flow_holdings import FlowHoldings
        from riskrun_builtin.pricing.quoted import on_quotes

        # A long zero-coupon bond is cheap at an ordinary spread; one quoted per 25 or 1,000 is not.
        prices = np.array([note.clean_price or math.nan for note in notes])
        spreads, discounts = implied.yearly, implied.discounts
        is_odd = ((prices < 40) & (spreads > 0.08)) | ((prices > 200) & (spreads < -0.03))
        is_odd |= (spreads < -0.08) & (discounts < -0.1)
        is_odd |= ~(np.abs(spreads) < _WIDE_SPREAD)
        for row in np.flatnonzero(is_odd).tolist():
            notes[row]._report_spread(spreads[row], market)
        # Days from its maturity, a few cents make a wide spread.
        rows = np.flatnonzero((spreads > _CREDIT_SPREAD) & (discounts > 0.002) & ~is_odd).tolist()
        if still := [(notes[row], spreads[row]) for row in rows if not notes[row].spread_factor]:
            _warn_of_still_spreads(still, market)
        return on_quotes(FlowHoldings(len(notes), curves, flows), curves)

    def _report_spread(self, spread: float, market: Market) -> None:
        fault = f"{called(self)} has a `clean_price` of {self.clean_price:g}"
        if not np.isfinite(spread):
            raise self.error(f"{fault}, which no spread gives; write it per 100", "clean_price")
        message = f"{fault}, a spread of {spread:.0%} a year; write the price per 100 of face"
        warn_of_unit(self, message, market, wider=abs(spread) < _WIDE_SPREAD)


def _warn_of_still_spreads(still: Sequence[tuple[Note, float]], market: Market) -> None:
    found = listing((f"{called(note)} ({1e4 * spread:,.0f} bp)" for note, spread in still), 4)
    market.warn(
        "no_spread_risk",
        f"a `clean_price` puts these well over the curve: {found}. That spread never moves, so "
        "its risk is not measured; give each a `spread_factor` from a `spread` group",
        subjects=[note.id or note.subject() for note, _ in still],
        component=still[0][0],
    )
