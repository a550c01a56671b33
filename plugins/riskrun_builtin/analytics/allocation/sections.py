"""Cuts a simulation into independent sections, whose scatter gives many errors at little cost."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun import Floats, Indices, Layout

SECTIONS = 32


@dataclass(frozen=True)
class Tally:
    """How each path of a block counts: in the whole run, and in its section."""

    weights: Floats
    section: Indices
    section_weights: Floats
    """Zero for a path that belongs to no section."""
    counts: Floats
    """The number of paths in each section, and last in the whole block."""

    @classmethod
    def of(cls, layout: Layout, paths: int, block: int) -> Self:
        weights = np.ones(paths) if layout.weights is None else layout.weights
        path, share = np.arange(paths), np.ones(paths)
        if layout.joint:
            unit = np.full(paths, block)
        elif layout.strata > 1:
            # A row has one path from each stratum, so a full row is a fair sample on its own.
            rows, extra = divmod(paths, layout.strata)
            row, stratum = np.divmod(path, layout.strata)
            share = (row < rows) * (rows + (stratum < extra)) * layout.strata / paths
            unit = row + block * rows
        else:
            unit = path % (paths // 2) if layout.paired else path
        section = unit % SECTIONS
        counts = np.append(np.bincount(section, share > 0, SECTIONS), paths).astype(float)
        return cls(weights, section, weights * share, counts)

    def matrix(self) -> Floats:
        """Values on the paths, times this, are their sum in each section and last in all."""
        matrix = np.zeros((len(self.weights), SECTIONS + 1))
        matrix[np.arange(len(matrix)), self.section] = self.section_weights
        matrix[:, -1] = self.weights
        return matrix


def sways(sums: Floats, counts: Floats) -> Floats:
    """Each section's part in the error of a sum: their squares add up to its variance."""
    used = np.flatnonzero(counts[:-1])
    sums, sizes = sums[..., used], counts[used]
    off = sums - sums.sum(axis=-1, keepdims=True) * sizes / sizes.sum()
    scaled: Floats = off * np.sqrt(len(used) / max(len(used) - 1, 1) * counts[-1] / sizes.sum())
    return scaled
