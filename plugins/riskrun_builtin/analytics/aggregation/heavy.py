"""Tails so heavy that a simulated ES rests on a few paths."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskrun import Cell, Estimate, OutcomePool, Outcomes, mean_of
from riskrun_builtin.losses._cell import CompoundCell

_HEAVY_TAIL_INDEX = 4
"""At or below it, the variance of a sample's tail has itself no finite variance."""


def is_heavy(cell: Cell, years: float, confidence: float, var: float) -> bool:
    """Whether single losses beyond the VaR fall off like a low power, and matter beside it."""
    if not isinstance(cell, CompoundCell) or cell.expected_loss(years) == math.inf or not var:
        return False
    tail = min((1 - confidence) / (cell.rate * years), 0.5)
    gross = cell.net.gross_at(np.array([tail, tail / 100]))
    near, far = cell.net.of(gross) if cell.annual_limit is None else cell.net.capped(gross)
    swing = var - cell.rate * years * cell.net.mean
    return bool(far > swing / 2 and far > near * 100 ** (1 / _HEAVY_TAIL_INDEX))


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
        cells: Sequence[Cell],
        years: float,
    ) -> None:
        super().__init__(kept, confidences, rule)
        self._cells, self._years = cells, years

    def estimate(self, confidence: float) -> Estimate:
        found = super().estimate(confidence)
        if not any(is_heavy(cell, self._years, confidence, found.var) for cell in self._cells):
            return found
        excesses = [Outcomes(block.losses).beyond(found.var)[1] for block in self.blocks]
        kept_share = self.kept_paths / (found.paths or self.kept_paths)
        independent = mean_of(excesses)[1] * math.sqrt(kept_share) / (1 - confidence)
        return replace(found, es_se=max(found.es_se or 0.0, independent))
