"""Cuts a simulation into independent batches, whose scatter gives many errors at little cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskrun import Floats, Indices, Layout

BATCHES = 32


class BatchWeights(NamedTuple):
    """How each path of a block counts: in the whole run, and in its batch."""

    weights: Floats
    batch: Indices
    batch_weights: Floats
    """Zero for a path that belongs to no batch."""
    counts: Floats
    """The number of paths in each batch, and last in the whole block."""

    @classmethod
    def of(cls, layout: Layout, paths: int, block: int) -> "BatchWeights":
        weights = np.ones(paths) if layout.weights is None else layout.weights
        path, share = np.arange(paths), np.ones(paths)
        if layout.joint:
            draw = np.full(paths, block)
        elif layout.strata > 1:
            # A row has one path from each stratum, so a full row is a fair sample on its own.
            rows, extra = divmod(paths, layout.strata)
            row, stratum = np.divmod(path, layout.strata)
            share = (row < rows) * (rows + (stratum < extra)) * layout.strata / paths
            draw = row + block * rows
        else:
            draw = path % (paths // 2) if layout.paired else path
        batch = draw % BATCHES
        counts = np.append(np.bincount(batch, share > 0, BATCHES), paths).astype(float)
        return cls(weights, batch, weights * share, counts)

    @classmethod
    def joined(cls, blocks: Sequence["BatchWeights"]) -> "BatchWeights":
        *by_path, counts = zip(*blocks, strict=True)
        weights, batch, batch_weights = map(np.concatenate, by_path)
        return cls(weights, batch, batch_weights, np.sum(counts, axis=0))

    def by_batch(self, paths: Indices) -> Floats:
        """The weight of these paths in each batch."""
        return np.bincount(self.batch[paths], self.batch_weights[paths], BATCHES).astype(float)

    def summing(self) -> Floats:
        """Values on the paths, times this, are their sum in each batch and last in all."""
        summing = np.zeros((len(self.weights), BATCHES + 1))
        summing[np.arange(len(summing)), self.batch] = self.batch_weights
        summing[:, -1] = self.weights
        return summing


def influence_terms(sums: Floats, counts: Floats) -> Floats:
    """Each batch's part in the error of a sum: their squares add up to its variance."""
    used = np.flatnonzero(counts[:-1])
    sums, sizes = sums[..., used], counts[used]
    off = sums - sums.sum(axis=-1, keepdims=True) * sizes / sizes.sum()
    scaled: Floats = off * np.sqrt(len(used) / max(len(used) - 1, 1) * counts[-1] / sizes.sum())
    return scaled
