"""Draws from a table of the inverse, which is quicker than a normal and its exponential."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from riskrun import Floats, Indices
from riskrun_builtin.kernels import draws, native

Inverse: TypeAlias = Callable[[Floats], Floats]
"""Turns uniforms into losses exactly."""


@dataclass(frozen=True, eq=False)
class TabulatedInverse:
    """A polynomial for each equal slice of probability (slices x terms, the highest power first).

    Where none is close enough, as in both tails, the table has NaN and the exact inverse is used.
    """

    table: Floats

    @classmethod
    def parabolas(cls, inverse: Inverse) -> Self:
        """Within one part in ten million."""
        a, b, c = nodes = _chebyshev(3)
        # A parabola through Chebyshev's points errs most at the ends.
        at_a, at_b, at_c, start = _in_slices(inverse, 2**13, np.append(nodes, 1e-9))
        slope = (at_b - at_a) / (b - a)
        square = ((at_c - at_b) / (c - b) - slope) / (c - a)
        linear = slope - square * (a + b)
        constant = at_a - a * (linear + a * square)
        constant[np.abs(constant - start) >= 1e-7 * start] = np.nan
        return cls(np.column_stack([square, linear, constant]))

    @classmethod
    def quintics(cls, inverse: Inverse) -> Self:
        """Within rounding: one part in 10^13."""
        nodes, checks = _chebyshev(6), np.array([0, 0.5, 1])
        with np.errstate(all="ignore"):
            at_nodes, exact = (_in_slices(inverse, 2**12, shares) for shares in (nodes, checks))
            # Fitted to the rise within each slice, as the level would cost it digits.
            terms = np.linalg.inv(np.vander(nodes)) @ (at_nodes - exact[1])
            terms[-1] += exact[1]
            is_close = np.abs(np.vander(checks, 6) @ terms - exact) < 1e-13 * exact
        return cls(np.ascontiguousarray(np.where(is_close.all(axis=0), terms, np.nan).T))

    def sample(self, inverse: Inverse, rng: np.random.Generator, size: int) -> Floats:
        if draws.can_draw_in_c(rng):
            losses = np.empty(size)
            missed, uniforms = self._in_c("table_losses", rng, size, losses)
        else:
            losses, missed, uniforms = self._in_numpy(rng, size)
        losses[missed] = inverse(uniforms)
        return losses

    def sample_sums(
        self, inverse: Inverse, rng: np.random.Generator, counts: Indices
    ) -> tuple[Floats, Floats] | None:
        """As `Severity.sample_sums`. Its twin is to add up what `sample` gives."""
        if not draws.can_draw_in_c(rng):
            return None
        sums, largest = np.empty((2, len(counts)))
        missed, uniforms = self._in_c("table_sums", rng, int(counts.sum()), counts, sums, largest)
        losses = inverse(uniforms)
        np.add.at(sums, missed, losses)
        np.maximum.at(largest, missed, losses)
        return sums, largest

    def _in_c(
        self, kernel: str, rng: np.random.Generator, size: int, *arrays: np.ndarray
    ) -> tuple[Indices, Floats]:
        """Where the table gave no loss, and the uniforms there."""
        missed, uniforms = np.empty(size, np.intp), np.empty(size)
        with draws.words_of(rng) as words:
            misses = native.call(kernel, words, self.table, *arrays, missed, uniforms)
        if misses < 0:
            raise ValueError(f"the table of shape {self.table.shape}, or a count, is unfit")
        return missed[:misses], uniforms[:misses]

    def _in_numpy(self, rng: np.random.Generator, size: int) -> tuple[Floats, Indices, Floats]:
        share, slices = rng.random(size), len(self.table)
        share *= slices
        index = share.astype(np.intp)
        share -= index
        losses = self._terms[0].take(index, mode="wrap")
        for term in self._terms[1:]:
            losses *= share
            losses += term.take(index, mode="wrap")
        missed = np.flatnonzero(np.isnan(losses))
        return losses, missed, (index[missed] + share[missed]) / slices

    @cached_property
    def _terms(self) -> Floats:
        return self.table.T.copy()


def _chebyshev(count: int) -> Floats:
    nodes: Floats = (1 - np.cos(np.pi * np.arange(1, 2 * count, 2) / (2 * count))) / 2
    return nodes


def _in_slices(inverse: Inverse, slices: int, shares: Floats) -> Floats:
    """The inverse at these shares of each slice (shares x slices)."""
    return np.array([inverse((np.arange(slices) + share) / slices) for share in shares])
