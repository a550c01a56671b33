"""Tails so heavy that a simulated ES rests on a few paths."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskrun import CompoundLoss, Estimate, OutcomePool, Outcomes, mean_of

_HEAVY_TAIL_INDEX = 4
"""At or below it, the variance of a sample's tail has itself no finite variance."""


def is_heavy(cell: CompoundLoss, confidence: float, var: float) -> bool:
    """Whether the count falls off like a low power beyond the VaR; or whether single losses do, and
    matter beside it."""
    if cell.mean == math.inf or not var or not cell.counts.mean:
        return False
    tail = min((1 - confidence) / cell.counts.mean, 0.5)
    gross = cell.net.rough.gross_at(np.array([tail, tail / 100]))
    near, far = cell.net.of(gross) if cell.annual_limit is None else cell.net.capped(gross)
    unexpected_loss = var - cell.counts.mean * cell.net.mean
    is_power = far > unexpected_loss / 2 and far > near * 100 ** (1 / _HEAVY_TAIL_INDEX)
    return bool(is_power) or cell.counts.is_heavy_beyond(confidence)


def looks_heavy(blocks: Sequence[Outcomes]) -> bool:
    """The same for a cell that shows only its paths, by the shape ξ = 1 / index of their tail.

    Some number of the worst outcomes must show a large ξ clearly. No smaller number may contradict
    it, as those of a light shock far above a light body would (Lepski's rule).
    """
    losses = np.sort(np.concatenate([block.losses for block in blocks]))
    median, ceiling = losses[len(losses) // 2], math.inf
    if len(losses) < 400 or losses[-1] - median <= 2 * (losses[-100] - median):
        return False
    for count in (30, 100, 300, 1000):
        floor = losses[-min(count, len(losses) // 4) - 1]
        if len(excesses := losses[losses > floor] - floor) < 10:
            break
        # By L-moments: the Gini coefficient of generalised Pareto excesses is 1 / (2 − ξ).
        gini = np.linspace(-1, 1, len(excesses)) @ excesses / excesses.sum()
        shape, error = 2 - 1 / max(gini, 0.25), 1.2 / math.sqrt(len(excesses))
        if max(1 / _HEAVY_TAIL_INDEX, 5 * error) < shape < ceiling:
            return True
        ceiling = min(ceiling, shape + 3.5 * error)
    return False


class ScrambledPool(OutcomePool):
    """Sobol's paths. On a heavy tail, the ES's error is at least that of independent paths.

    Scrambling evens out every loss but each block's largest, so the spread of the blocks shows only
    those few, and is far too small whenever none of them is vast.
    """

    cells: Sequence[CompoundLoss] = ()

    def estimate(self, confidence: float) -> Estimate:
        found = super().estimate(confidence)
        if not any(is_heavy(cell, confidence, found.var) for cell in self.cells):
            return found
        excesses = [Outcomes(block.losses).beyond(found.var)[1] for block in self.blocks]
        kept_share = self.kept_paths / (found.paths or self.kept_paths)
        independent = mean_of(excesses)[1] * math.sqrt(kept_share) / (1 - confidence)
        return replace(found, es_se=max(found.es_se or 0.0, independent))
