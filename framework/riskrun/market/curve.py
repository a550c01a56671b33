"""The contract for a curve: zero rates, as a function of some factors."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.errors import InputError, KeyPath, PluginError
from riskrun.market.moves import Moves, Spot

_BUMP = 1e-6
_WIDE_BUMP = 1e-4


class Curve(ABC):
    """Continuously compounded zero rates at `times`: linear between them, and flat outside.

    It is sent to workers, so it must pickle.
    """

    times: Floats
    """They ascend, in years of 365 days."""
    is_derived: ClassVar[bool] = True
    """False if its factors are the zero rates themselves."""

    @abstractmethod
    def zero_rates(self, levels: Floats) -> Floats:
        """Paths x times, given its factors' levels (paths x factors). NaN where no rate fits."""

    def slopes(self, levels: Floats) -> Floats:
        """The rates' derivatives at one set of levels (times x factors), by central differences."""
        bumps = _BUMP * np.eye(len(levels))
        rise = self.zero_rates(levels + bumps) - self.zero_rates(levels - bumps)
        return rise.T / (2 * _BUMP)

    def curvatures(self, levels: Floats) -> Floats:
        """Their second derivatives (times x factors x factors), likewise."""
        bumps = _WIDE_BUMP * np.eye(len(levels))
        rises = [self.slopes(levels + bump) - self.slopes(levels - bump) for bump in bumps]
        return np.stack(rises, axis=2) / (2 * _WIDE_BUMP)


@dataclass(frozen=True, eq=False)
class ZeroCurve(Curve):
    """A curve whose factors are its zero rates."""

    times: Floats
    is_derived: ClassVar[bool] = False

    def zero_rates(self, levels: Floats) -> Floats:
        return levels


@dataclass(frozen=True, eq=False)
class MarketCurve:
    """A curve in one market, which knows where its factors stand."""

    name: str
    currency: str
    curve: Curve
    factors: Indices
    factor_names: tuple[str, ...] = field(repr=False)
    key: KeyPath = field(repr=False)
    """Where the scenario declares it."""
    _latest: dict[str, tuple[bytes, Floats]] = field(default_factory=dict, init=False, repr=False)
    """Each type of position asks for the same rates and slopes, on each day of a backtest."""

    def zero_rates(self, levels: Floats) -> Floats:
        """At `curve.times`, given the levels of all the market's factors."""
        remedy = "check the quotes, their `unit` and their `tenors`"
        return self._at(
            levels, "rates", lambda own: self._fitted(own[None], "these quotes", remedy)[0]
        )

    def on_paths(self, moves: Moves) -> Floats:
        """Paths x `curve.times`. The curve is built once, however many pricers ask."""

        def built() -> Floats:
            spot, own = moves.spot, self.factors
            levels = moves.changes[:, own]
            if (is_log := spot.is_log[own]).any():
                levels[:, is_log] = np.expm1(levels[:, is_log]) * spot.levels[own][is_log]
            levels += spot.levels[own]
            remedy = (
                "neighbouring quotes cannot move so far apart, so check the shocks, or the "
                "volatilities and correlations, or shorten the horizon"
            )
            return self._fitted(levels, "the quotes after one of the moves", remedy)

        return moves.derived(self, built)

    def slopes(self, spot: Spot) -> Floats:
        """The zero rates' derivatives by its factors' changes (times x factors)."""
        return self._at(spot.levels, "slopes", self.curve.slopes) * self._per_change(spot)

    def curvatures(self, spot: Spot) -> Floats:
        """Their second derivatives (times x factors x factors)."""
        scale = self._per_change(spot)
        found = self.curve.curvatures(spot.levels[self.factors]) * np.outer(scale, scale)
        # A level is the exponential of a log change, which has a curvature of its own.
        curvatures: Floats = found + self.slopes(spot)[..., None] * np.diag(
            spot.is_log[self.factors]
        )
        return curvatures

    def _at(self, levels: Floats, name: str, make: Callable[[Floats], Floats]) -> Floats:
        own = levels[self.factors]
        known = self._latest.get(name)
        if known is None or known[0] != own.tobytes():
            known = self._latest[name] = own.tobytes(), make(own)
        return known[1].copy()

    def _per_change(self, spot: Spot) -> Floats:
        return np.where(spot.is_log, spot.levels, 1.0)[self.factors]

    def _fitted(self, levels: Floats, quoted: str, remedy: str) -> Floats:
        rates: Any = self.curve.zero_rates(levels)
        if np.shape(rates) != (shape := (len(levels), len(self.curve.times))):
            fault = f"returned zero rates of shape {np.shape(rates)}, not {shape}"
            raise PluginError(fault, self.curve)
        if np.isfinite(rates).all():
            return np.asarray(rates, float)
        path, node = np.argwhere(~np.isfinite(rates))[0]
        quotes = (f"{n} {x:.3%}" for n, x in zip(self.factor_names, levels[path], strict=True))
        raise InputError(
            f"no {self.name} curve fits {quoted}, from {self.curve.times[node]:.3g} years on "
            f"({', '.join(quotes)}); {remedy}",
            key=self.key,
        )
