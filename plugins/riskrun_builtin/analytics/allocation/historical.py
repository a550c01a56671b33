"""Contributions where a set of outcomes is the distribution itself, as in historical simulation."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from riskrun import EmpiricalLosses, Floats, Layout, LossDistribution, Outcomes, Run
from riskrun_builtin.analytics.allocation.contributions import (
    Contributions,
    Figure,
    Multiples,
    Quantiles,
    SubPortfolios,
)
from riskrun_builtin.analytics.allocation.simulated import BlockLosses, Blocks

_LARGEST_SCALE = 5


def exact_contributions(
    run: Run, whole: LossDistribution, blocks: Blocks, groups: Multiples, in_full: bool
) -> list[Contributions]:
    drawn, levels = [block() for block in blocks], run.scenario.confidence
    losses = np.concatenate([block.whole.losses for block in drawn])
    weights = np.concatenate([block.whole.weights for block in drawn])
    joined = BlockLosses(
        Outcomes(losses, Layout(weights)),
        lambda: map(np.hstack, zip(*(block.matrices() for block in drawn), strict=True)),
    )
    picks = np.column_stack([w for p in levels for w in _picks(losses, weights, whole.var(p), p)])
    means = np.concatenate([matrix @ picks for matrix in joined.matrices()])
    euler = [groups.of(Figure(column)) for column in means.T]
    found = [
        Contributions(var, es, var_smoothed=smoothed if whole.estimate(p).var_se is None else None)
        for p, var, es, smoothed in zip(levels, euler[::3], euler[1::3], euler[2::3], strict=True)
    ]
    if not in_full:
        return found
    parts, ranker = SubPortfolios(groups), _ranker(weights, levels, run.scenario.quantile)
    quantiles = np.vstack([ranker(few) for _, some in joined.with_parts(parts) for few in some])
    return list(map(parts.completed, found, map(Quantiles.exact, quantiles.T)))


def _picks(losses: Floats, weights: Floats, var: float, level: float) -> list[Floats]:
    """Each outcome's weight in the VaR, in the ES and in the smoothed VaR. Ties share theirs."""
    values, tie = np.unique(losses, return_inverse=True)
    tied = np.bincount(tie, weights).astype(float)
    position = np.interp(var, values, np.arange(len(values)))
    in_var = np.maximum(1 - np.abs(np.arange(len(values)) - position), 0)
    tail = float(1 - Fraction(repr(level))) * weights.sum()
    worse = np.cumsum(tied[::-1])[::-1] - tied
    in_es = np.clip(tail - worse, 0, tied) / tail
    part = np.divide(weights, tied[tie], out=np.zeros(len(weights)), where=weights > 0)
    smoothed = _harrell_davis(tied, weights.sum() ** 2 / (weights @ weights), level)
    # Around a VaR near zero the scale is wild or negative, and the gap is spread by size instead.
    middle = float(smoothed @ values)
    if middle and 0 <= var / middle <= _LARGEST_SCALE:
        smoothed *= var / middle
    return [own[tie] * part for own in (in_var, in_es, smoothed)]


def _harrell_davis(weights: Floats, count: float, level: float) -> Floats:
    """Of ascending outcomes: each one's part of a Beta((n + 1) p, (n + 1)(1 - p)) law on the ranks.

    Harrell and Davis, "A new distribution-free quantile estimator". Under unequal weights, n is the
    effective sample size, as in Akinshin, "Weighted quantile estimators".
    """
    from scipy.special import betainc

    reached = np.append(0, np.cumsum(weights))
    below: Floats = betainc((count + 1) * level, (count + 1) * (1 - level), reached / reached[-1])
    return np.diff(below)


def _ranker(weights: Floats, levels: list[float], rule: str) -> Callable[[Floats], Floats]:
    """The function from rows of outcomes to each row's VaRs, by the scenario's rule."""

    def of_any(rows: Floats) -> Floats:
        each = (EmpiricalLosses([Outcomes(losses, Layout(weights))], rule) for losses in rows)
        return np.array([[own.var(level) for level in levels] for own in each])

    def of_even(rows: Floats) -> Floats:
        ranked = np.sort(rows, axis=1)
        below, above = (ranked[:, to(ranks).astype(np.intp)] for to in (np.floor, np.ceil))
        found: Floats = below + ranks % 1 * (above - below)
        return found

    (ranks,) = of_any(np.arange(len(weights), dtype=float)[None])
    return of_even if (weights == 1).all() else of_any
