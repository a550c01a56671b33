"""The volatility at which an option is worth its premium."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize.elementwise import find_root

from riskrun import Flags, Floats, Indices
from riskrun_builtin.kernels.american import American
from riskrun_builtin.kernels.black_scholes import BlackScholes

_WIDEST = 12.0
"""A deviation to expiry beyond which no option gains value to speak of."""
_ROUNDING = 1e-13
"""Of a premium that is the difference of a price and a strike, as a share of the strike."""


@dataclass(frozen=True)
class Implied:
    volatility: Floats
    """NaN where the premium is not above `least`, or is above what any volatility gives."""
    least: Floats
    """The value with no volatility."""
    most: Floats
    """What no arbitrage allows: the price for a call and the strike for a put, or their worth."""


def implied(options: BlackScholes, is_american: Flags, prices: Floats, premiums: Floats) -> Implied:
    """The volatilities of `options` are not read."""
    shares = prices * np.exp(-options.carry_yield * options.expiry)
    cash = options.strike * np.exp(-options.rate * options.expiry)
    least = np.maximum(options.sign * (shares - cash), 0)
    least[is_american] = American.among(options, is_american).still_values(prices[is_american])
    at_once = np.where(options.sign > 0, prices, options.strike) * is_american
    most = np.maximum(np.where(options.sign > 0, shares, cash), at_once)

    def solved(formula: type[BlackScholes], rows: Indices, highest: Floats) -> Floats:
        def excess(volatility: Floats, rows: Indices) -> Floats:
            trial = replace(formula.among(options, rows), volatility=volatility)
            return trial.values(prices[rows]) - premiums[rows]

        root = find_root(excess, (0.0, highest[rows]), args=(rows,), tolerances={"xrtol": 1e-12})
        return np.where(root.success, root.x, np.nan)

    volatility, highest = np.full(len(prices), np.nan), _WIDEST / np.sqrt(options.expiry)
    rows = np.flatnonzero(premiums > least + _ROUNDING * options.strike * (least > 0))
    volatility[rows] = solved(BlackScholes, rows, highest)
    # The right to exercise early explains some of a premium, and leaves less to the volatility.
    if len(rows := rows[is_american[rows]]):
        volatility[rows] = solved(American, rows, np.fmin(1.01 * volatility, highest))
    return Implied(volatility, least, most)
