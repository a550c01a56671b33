"""Options at the horizon, with each input's change as a weighted sum of the factors' changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun import Flags, Floats, Indices, Spot
from riskrun_builtin.kernels.black_scholes import BlackScholes
from riskrun_builtin.pricing.chain import Input
from riskrun_builtin.pricing.columns import NONE
from riskrun_builtin.pricing.options import AgedOptions

SHARPEST, _SHARP = 1 / 128, 1 / 32
_LOG_INPUTS = ("price", "volatility", "fx")


def sharpness(deviations: Floats) -> Indices:
    """0 below `SHARPEST`, and then 1 or 2. A table's cells are as narrow as its least deviation, so
    the options that are about to expire are kept apart from the others."""
    return np.searchsorted([SHARPEST, _SHARP], deviations)


@dataclass(frozen=True)
class MovingOptions:
    terms: BlackScholes
    """If the market stands still, like `prices`."""
    prices: Floats
    sizes: Floats
    """Each position's units x today's exchange rate."""
    today: Floats
    """Each position's value."""
    changes: Mapping[str, Input]
    """Of the rate and the yield, and of the logs of the price, the volatility and `fx`."""
    is_linear: Flags
    """False where the factors' changes are of another kind, and `changes` do not hold."""

    @classmethod
    def of(cls, aged: AgedOptions, spot: Spot, today: Floats) -> Self:
        changes, is_linear = {}, np.ones(len(today), bool)
        for name, one in aged.inputs.items():
            is_used, is_log = one.weights != 0, name in _LOG_INPUTS
            is_linear &= ~(is_used & (spot.is_log[one.factors] != is_log)).any(axis=0)
            weights = is_used * 1.0 if is_log else one.weights
            changes[name] = Input(
                np.zeros(len(today)), np.where(is_used, one.factors, NONE), weights
            )
        changes["price"] += changes["fx"].times(np.where(aged.terms.is_pair, -1.0, 0.0))
        sizes = aged.terms.units * aged.inputs["fx"].today(spot)
        return cls(aged.european(spot), aged.prices(spot), sizes, today, changes, is_linear)
