"""Tails so heavy that a simulated ES rests on a few paths."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskrun import CompoundLoss, Estimate, Floats, OutcomePool, Outcomes, mean_of

_HEAVY_TAIL_INDEX = 4
"""At or below it, the variance of a sample's tail has itself no finite variance."""


def is_heavy(cell: CompoundLoss, confidence: float, var: float) -> bool:
    """Whether the count falls off like a low power beyond the VaR; or whether single losses do, and
    matter beside it."""
    if cell.mean == math.inf or not var or not cell.counts.mean:
        return False
    tail = min((1 - confidence) / cell.counts.mean, 0.5)
    gross = cell.net.gross_at(np.array([tail, tail / 100]))
    near, far = cell.net.of(gross) if cell.annual_limit is None else cell.net.capped(gross)
    unexpected_loss = var - cell.counts.mean * cell.net.mean
    is_power = far > unexpected_loss / 2 and far > near * 100 ** (1 / _HEAVY_TAIL_INDEX)
    return bool(is_power) or cell.counts.is_heavy_beyond(confidence)


def looks_heavy(blocks: Sequence[Outcomes], confidence: float) -> bool:
    """The same for a cell that shows only its paths, by the shape ξ = 1 / index of their tail.

    The outcomes beyond the VaR are too few to tell, so the tail is widened for as long as its shape
    agrees with each narrower one's (Lepski's rule). A shape has an error of about 1.2 / √outcomes.
    """
    losses = np.sort(np.concatenate([block.losses for block in blocks]))
    beyond = min(max(round((1 - confidence) * len(losses)), 100), 1000)
    found: list[tuple[float, float]] = []
    for count in (beyond, 2 * beyond, 5 * beyond, 10 * beyond):
        floor = losses[-min(count, len(losses) // 4) - 1]
        excesses = losses[losses > floor] - floor
        if len(excesses) < 10:
            continue
        shape = _pareto_shape(excesses)
        if any(abs(shape - narrower) > 2.5 * error for narrower, error in found):
            break
        found.append((shape, 1.2 / math.sqrt(len(excesses))))
    return bool(found) and found[-1][0] > max(1 / _HEAVY_TAIL_INDEX, 3 * found[-1][1])


def _pareto_shape(excesses: Floats) -> float:
    """By L-moments: the Gini coefficient of generalised Pareto excesses is 1 / (2 − ξ)."""
    gini = np.linspace(-1, 1, len(excesses)) @ excesses / excesses.sum()
    return 2 - 1 / max(float(gini), 0.25)


class ScrambledPool(OutcomePool):
    """Sobol's paths. On a heavy tail, the ES's error is at least that of independent paths.

    Scrambling evens out every loss but each block's largest, so the spread of the blocks shows only
    those few, and is far too small whenever none of them is vast.
    """

    def __init__(
        self,
        kept: Sequence[Outcomes],
        confidences: Sequence[float],
        rule: str,
        cells: Sequence[CompoundLoss],
    ) -> None:
        super().__init__(kept, confidences, rule)
        self._cells = cells

    def estimate(self, confidence: float) -> Estimate:
        found = super().estimate(confidence)
        if not any(is_heavy(cell, confidence, found.var) for cell in self._cells):
            return found
        excesses = [Outcomes(block.losses).beyond(found.var)[1] for block in self.blocks]
        kept_share = self.kept_paths / (found.paths or self.kept_paths)
        independent = mean_of(excesses)[1] * math.sqrt(kept_share) / (1 - confidence)
        return replace(found, es_se=max(found.es_se or 0.0, independent))
