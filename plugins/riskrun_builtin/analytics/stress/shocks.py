"""A shock as the factors' changes: log changes for log factors, and absolute ones for the rest."""

import math
from dataclasses import dataclass

import numpy as np

from riskrun import Flags, Floats, Market

RUIN = math.log(1e-12)
"""Stands for a fall of 100%, since zero has no logarithm."""
_LARGE_FOR_A_RATE, _LARGE_RISE, _MANY_TIMES = 0.25, 5, 10
_SMALL_SHARE_OF_A_RATE = 0.1
_NO_VARIANCE = 1e-10
"""Of a correlation matrix's largest eigenvalue. Any smaller one is rounding."""


@dataclass(frozen=True)
class FactorShock:
    """One factor's shock. `size` is a decimal, and `unit` is `%`, `pt`, `bp` or nothing."""

    market: Market
    index: int
    size: float
    unit: str
    is_by_class: bool

    @property
    def is_relative(self) -> bool:
        if self.unit:
            return self.unit == "%"
        factor = self.market.factors[self.index]
        return factor.change == "log" or (self.is_by_class and factor.role == "price")

    @property
    def change(self) -> float:
        level = float(self.market.spot.levels[self.index])
        if not self.market.spot.is_log[self.index]:
            return self.size * level if self.is_relative else self.size
        relative = self.size if self.is_relative else self.size / level
        return math.log1p(max(relative, math.expm1(RUIN)))

    def fault(self) -> str | None:
        """Why the factor cannot move so, and the remedy."""
        factor, size = self.market.factors[self.index], self.size
        name, is_log = factor.name, factor.change == "log"
        if self.unit in ("pt", "bp") and factor.role in ("price", "fx"):
            fault = f"`{self.unit}` is for a rate, a spread or a volatility, and {name} is none"
            return f"{fault}; write a relative change, like -10%"
        if self.is_relative != is_log and not self.market.has_level(name):
            return f"{name} has only changes, and this shock needs its level; give it in `levels`"
        if self.is_relative and size < -1 and (is_log or not self.unit):
            fault = f"{name} cannot fall by {-size:.0%}"
            return f"{fault}; write the relative change as -10%, or as -0.1 for a fall of 10%"
        if not self.is_relative and is_log and size <= -self.market.spot.levels[self.index]:
            today = f"{name} is {self.market.spot.levels[self.index]:.2%} today"
            return f"{today}, and cannot fall by {-100 * size:g} points; write a smaller fall"
        if not self.is_relative and factor.is_a_rate and abs(size) >= 1:
            fault = f"{name} cannot move by {100 * size:g} percentage points"
            return f"{fault}; write 1bp, or a decimal whatever the `unit`, as 0.0001 for that"
        return None

    def excess(self) -> str | None:
        """What it does, if it is so large that it may be in the wrong unit."""
        factor, size = self.market.factors[self.index], self.size
        if factor.is_a_rate and self.unit != "%" and abs(size) >= _LARGE_FOR_A_RATE:
            effect = f"moves {factor.name} by {size * 100:g} percentage points"
            if self.unit:
                return f"{effect}; 100bp is one point, so check its unit"
            return f"{effect}; 0.01 is one point, so check that it is a decimal"
        # Points that suit a share's volatility dwarf a rate's normal one, in the same class.
        level = self.market.spot.levels[self.index]
        if factor.role == "volatility" and not self.is_relative and size >= _MANY_TIMES * level:
            effect = f"raises {factor.name} from {level:.2%} to {level + size:.2%}"
            return f"{effect}; check its unit, or give that factor an entry of its own"
        if self.is_relative and not self.unit and size >= _LARGE_RISE:
            effect = f"raises {factor.name} by {size:.0%}"
            return f"{effect}; 0.1 is a rise of 10%, so check that it is a decimal"
        return None

    def ambiguity(self) -> str | None:
        """What it does, if it is relative where a desk would take it for points."""
        factor, level = self.market.factors[self.index], self.market.spot.levels[self.index]
        is_bare_volatility = factor.role == "volatility" and not self.unit
        is_slight = factor.is_a_rate and abs(self.size) < _SMALL_SHARE_OF_A_RATE
        if not (self.is_relative and self.size and (is_bare_volatility or is_slight)):
            return None
        percent = f"{100 * self.size:g}"
        effect = f"moves {factor.name} by {percent}% of its level"
        effect += f", from {100 * level:.4g}% to {100 * level * (1 + self.size):.4g}%"
        remedy = f"write {percent}pt to add points"
        return f"{effect}; {remedy}" + ("" if self.unit else f", or {percent}% if that is meant")


def principal_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """A root A with A Aᵀ = covariance and a column for each dimension that it has, and A's inverse.

    They come from the correlations, so that a rate's small variance is not taken for rounding.
    """
    deviations = np.sqrt(covariance.diagonal())
    scale = np.divide(1, deviations, out=np.zeros_like(deviations), where=deviations > 0)
    variances, axes = np.linalg.eigh(covariance * np.outer(scale, scale))
    kept = variances > _NO_VARIANCE * variances.max(initial=0)
    axes, lengths = axes[:, kept], np.sqrt(variances[kept])
    return deviations[:, None] * axes * lengths, (axes / lengths).T * scale


def propagated(changes: Floats, is_named: Flags, covariance: Floats) -> tuple[Floats, Flags]:
    """The others at their mean given the named changes x, which is Σ₂₁ Σ₁₁⁻¹ x.

    A singular Σ₁₁ may rule x out, and then they follow the nearest move that it allows. The flags
    mark the named factors on which that move differs from x.
    """
    named, given = np.flatnonzero(is_named), changes[is_named]
    _, inverse = principal_axes(covariance[np.ix_(named, named)])
    mean = covariance[:, named] @ (inverse.T @ (inverse @ given))
    is_off = np.abs(mean - changes) > 1e-4 * np.abs(given).max(initial=0)
    return np.where(is_named, changes, mean), is_named & is_off
