"""Shares where a set of outcomes is the distribution itself, as in historical simulation."""

from fractions import Fraction

import numpy as np

from riskrun import EmpiricalLosses, Floats, Layout, LossDistribution, Outcomes, Run
from riskrun_builtin.analytics.allocation.figures import Figure, Shares
from riskrun_builtin.analytics.allocation.paths import Blocks, Drawn, Split
from riskrun_builtin.analytics.allocation.sub_portfolios import Mixes, Quantiles


def exact_shares(run: Run, whole: LossDistribution, blocks: Blocks, split: Split) -> list[Shares]:
    drawn, levels = _as_one(blocks), run.scenario.confidence
    weights = Outcomes(drawn.whole, drawn.layout).weights
    picks = np.column_stack([w for p in levels for w in _picks(drawn.whole, weights, whole, p)])
    means = np.concatenate([panel @ picks for panel in drawn.panels()])
    euler = [Figure(column).taken(split.shape, split.scale) for column in means.T]
    found = [Shares(var, es) for var, es in zip(euler[::2], euler[1::2], strict=True)]
    if not split.in_full:
        return found
    mixes, rule = Mixes(split.shape, split.scale), run.scenario.quantile
    ranker = _Ranker(weights, levels, rule)
    batches = (losses for _, some in drawn.mixed(mixes) for losses in some)
    quantiles = map(Quantiles.exact, np.vstack([ranker.vars(losses) for losses in batches]).T)
    return [
        Shares(euler.var, euler.es, mixes.standalone(own), mixes.incremental(own, euler.var))
        for euler, own in zip(found, quantiles, strict=True)
    ]


def _as_one(blocks: Blocks) -> Drawn:
    drawn = [block() for block in blocks]
    weights = np.concatenate([Outcomes(d.whole, d.layout).weights for d in drawn])
    return Drawn(
        np.concatenate([d.whole for d in drawn]),
        lambda: map(np.hstack, zip(*(d.panels() for d in drawn), strict=True)),
        Layout(weights),
    )


def _picks(
    losses: Floats, weights: Floats, whole: LossDistribution, level: float
) -> tuple[Floats, Floats]:
    """Each outcome's weight in the VaR and in the ES. Ties share theirs."""
    values, tie = np.unique(losses, return_inverse=True)
    tied = np.bincount(tie, weights)
    position = np.interp(whole.var(level), values, np.arange(len(values)))
    in_var = np.maximum(1 - np.abs(np.arange(len(values)) - position), 0)
    tail = float(1 - Fraction(repr(level))) * weights.sum()
    worse = np.cumsum(tied[::-1])[::-1] - tied
    in_es = np.clip(tail - worse, 0, tied) / tail
    part = np.divide(weights, tied[tie], out=np.zeros(len(weights)), where=weights > 0)
    return in_var[tie] * part, in_es[tie] * part


class _Ranker:
    """The VaRs of many rows of outcomes, by the scenario's rule."""

    def __init__(self, weights: Floats, levels: list[float], rule: str) -> None:
        self._layout, self._levels, self._rule = Layout(weights), levels, rule
        self._is_even = bool((weights == 1).all())
        self._ranks = np.array(self._vars_of(np.arange(len(weights), dtype=float)))

    def _vars_of(self, losses: Floats) -> list[float]:
        distribution = EmpiricalLosses([Outcomes(losses, self._layout)], self._rule)
        return [distribution.var(level) for level in self._levels]

    def vars(self, losses: Floats) -> Floats:
        if not self._is_even:
            return np.array([self._vars_of(row) for row in losses])
        ranked = np.sort(losses, axis=1)
        below, above = (ranked[:, to(self._ranks).astype(np.intp)] for to in (np.floor, np.ceil))
        found: Floats = below + self._ranks % 1 * (above - below)
        return found
