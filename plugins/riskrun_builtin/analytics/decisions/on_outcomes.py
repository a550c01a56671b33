"""The best hedges over the past or simulated moves that a method shows."""

import math
from collections.abc import Iterator

import numpy as np

from riskrun import Book, EmpiricalLosses, Floats, Indices, LossDistribution, Outcomes
from riskrun_builtin.analytics.decisions.baseline import Baseline
from riskrun_builtin.analytics.decisions.books import losses_of_sets
from riskrun_builtin.analytics.decisions.chooser import Bounds, Choice, Chooser
from riskrun_builtin.analytics.decisions.least_es import Sample

MOST_CELLS = 2**24
_EXACT, _FINE_ENOUGH = 1e-13, 1e-4
"""How near the least ES must come, in deviations of the hedged loss."""


class OnOutcomes(Chooser):
    """Over the moves of `source`, which may be another book's distribution."""

    rests_on_paths = True

    def __init__(
        self, book: Baseline, candidates: Book, bounds: Bounds, source: LossDistribution
    ) -> None:
        super().__init__(book, candidates, bounds)
        self._draws, self._is_simulated = source.moves, book.total.var_se is not None
        self._book_losses = book.book.revaluation(self._spot, self._years)
        self._paths = source.estimate(book.level).paths or 1
        self._drawn: tuple[Indices, list[Outcomes], Floats] | None = None

    def book_alone(self, rows: Indices) -> EmpiricalLosses:
        """The book's distribution on these outcomes, which the first of `rows` will need too."""
        return EmpiricalLosses(
            self._draw(self._chunks(rows)[0])[0], self._book.run.scenario.quantile
        )

    def alone(self, rows: Indices) -> Iterator[Choice | None]:
        tolerance = _FINE_ENOUGH if self._is_simulated else _EXACT
        for some in self._chunks(rows):
            sample, losses = self._sample(some)
            for own in losses:
                if not own.any():
                    yield None
                    continue
                multiple = sample.least_alone(own, *self._bounds, tolerance)
                yield from self._with_errors(sample, own[None], np.array([multiple]))

    def products(self, rows: Indices) -> Floats:
        sample, losses = self._sample(rows)
        return (losses * sample.weights) @ losses.T

    def together(self, rows: Indices) -> list[Choice] | None:
        sample, losses = self._sample(rows)
        multiples = sample.least_together(losses, *self._bounds)
        return None if multiples is None else self._with_errors(sample, losses, multiples)

    def _with_errors(self, sample: Sample, losses: Floats, multiples: Floats) -> list[Choice]:
        if not (self._is_simulated and np.isfinite(multiples).all()):
            return [Choice(m) for m in multiples.tolist()]
        errors = np.zeros(len(multiples))
        is_free = ~np.isclose(multiples[:, None], self._bounds, rtol=1e-9, atol=0).any(axis=1)
        if is_free.any():
            errors[is_free] = sample.errors(sample.losses + multiples @ losses, losses[is_free])
        return [
            Choice(m, None if math.isnan(e) else e)
            for m, e in zip(multiples.tolist(), errors.tolist(), strict=True)
        ]

    def _chunks(self, rows: Indices) -> list[Indices]:
        step = max(MOST_CELLS // self._paths, 1)
        return [rows[start : start + step] for start in range(0, len(rows), step)]

    def _sample(self, rows: Indices) -> tuple[Sample, Floats]:
        blocks, losses = self._draw(rows)
        layouts = [(len(block.losses), block.layout) for block in blocks]
        own = np.concatenate([block.losses for block in blocks])
        return Sample(own, layouts, self._book.level), losses

    def _draw(self, rows: Indices) -> tuple[list[Outcomes], Floats]:
        """The book's outcomes, and these candidates' losses on them. The latest are kept."""
        if self._drawn is None or not np.array_equal(self._drawn[0], rows):
            self._drawn = None
            own = losses_of_sets(self._candidates, list(rows[:, None]), self._spot, self._years)

            def block(at: int) -> tuple[Outcomes, Floats]:
                moves, layout = self._draws[at]()
                return Outcomes(self._book_losses(moves), layout), np.array(own(moves))

            drawn = self._book.run.workers.map_here(block, range(len(self._draws)))
            blocks, losses = zip(*drawn, strict=True)
            self._drawn = rows, list(blocks), self._without_rounding(np.hstack(losses), rows)
        return self._drawn[1:]
