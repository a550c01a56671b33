"""An implied volatility's ordinary range depends on what it is the volatility of."""

from collections.abc import Sequence

from riskrun.market.factor import Factor, Wanted
from riskrun.market.market import Market
from riskrun.market.source import Source

_STILLEST_PRICE = 0.01
_STILLEST_FLOATING_CURRENCY = 0.005
"""Format 1 warned below this, whatever the underlying."""
_PEGGED = "AED BAM BGN BHD BND DKK HKD JOD KWD MOP OMR PAB QAR SAR XAF XOF XPF"


def warn_of_still_underlyings(
    market: Market, sources: Sequence[Source], needs: Sequence[Wanted]
) -> None:
    """A position that names a volatility beside a price or a currency shows what that is for."""
    for names in dict.fromkeys(need.names for need in needs if len(need.names) > 1):
        columns = sorted(map(market.index, names))
        least, underlying = max((_least(market.factors[at], market), at) for at in columns)
        for at in columns:
            factor, level = market.factors[at], market.spot.levels[at]
            if factor.role == "volatility" and level < least:
                market.warn(
                    "suspect_unit",
                    f"{factor.name} is {100 * level:.4g}% today, and {market.names[underlying]} is "
                    "not likely to be so still; if its values are decimals, write `unit: decimal`",
                    subjects=[factor.name],
                    component=sources[at].group,
                    wider=level >= _STILLEST_FLOATING_CURRENCY,
                )


def _least(underlying: Factor, market: Market) -> float:
    if underlying.role == "price":
        return _STILLEST_PRICE
    if underlying.role == "fx" and not {underlying.name, market.currency} & {*_PEGGED.split()}:
        return _STILLEST_FLOATING_CURRENCY
    return 0.0
