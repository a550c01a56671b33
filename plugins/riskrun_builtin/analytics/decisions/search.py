"""The best hedges under a method that shows neither its moves nor a normal covariance."""

import math
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from riskrun import MARKET, Book, Floats, Indices, Moves, Run
from riskrun_builtin.analytics.allocation.groups import part
from riskrun_builtin.analytics.decisions.baseline import Baseline
from riskrun_builtin.analytics.decisions.books import losses_of_sets, netted_once
from riskrun_builtin.analytics.decisions.chooser import Bounds, Choice, Chooser

_FARTHEST = 1e6
"""In sizes of the book's own risk. A search that gets so far has found no best size."""
_PROBES = 64


class BySearch(Chooser):
    """For a method that shows only its figures: it is run on the book with trial multiples."""

    def __init__(self, book: Baseline, candidates: Book, bounds: Bounds, run: Run) -> None:
        super().__init__(book, candidates, bounds)
        self._run = run

    def alone(self, rows: Indices) -> Iterator[Choice | None]:
        return (self._alone(netted_once(self._candidates.select([r]), self._spot)) for r in rows)

    def _alone(self, candidate: Book) -> Choice | None:
        from scipy.optimize import minimize_scalar

        @cache
        def es(multiple: float) -> float:
            if not multiple:
                return self._unhedged
            return self._es([candidate], [multiple], self._book.book)

        sold, bought = (self._es([candidate], [way]) for way in (-1, 1))
        if max(abs(sold), abs(bought)) <= self._rounding(candidate.values(self._spot))[0]:
            return None
        # ES(b + m c) ≥ ES(m c) - ES(-b), so any multiple beyond these is worse than the least one.
        least = self._bounds.nearest_to_zero
        reach = es(least) + self._es_of_reverse
        ends = -reach / sold if sold > 0 else -math.inf, reach / bought if bought > 0 else math.inf
        low, high = np.clip(ends, *self._bounds).tolist()
        if math.isinf(low) or math.isinf(high):
            return Choice(low if math.isinf(low) else high)
        if low >= high:
            return Choice(least)
        # The square of an ES is nearly a parabola, which Brent's method fits in few steps.
        options = {"xatol": 1e-6 * (high - low)}
        found = minimize_scalar(lambda m: es(m) * abs(es(m)), bounds=(low, high), options=options)
        at_bounds = [end for end in (low, high) if end in self._bounds]
        return Choice(min(least, *at_bounds, float(found.x), key=es))

    def products(self, rows: Indices) -> Floats:
        own = losses_of_sets(self._candidates, list(rows[:, None]), self._spot, self._years)
        losses = self._without_rounding(
            np.array(own(Moves(self._spot, self._probes(len(rows) + _PROBES), self._years))), rows
        )
        return losses @ losses.T

    def together(self, rows: Indices) -> list[Choice] | None:
        from riskrun_builtin.analytics.decisions.descent import lowest_point

        own = [netted_once(self._candidates.select([row]), self._spot) for row in rows]
        size = max(abs(self._book.total.es or 0), abs(self._es_of_reverse)) or 1.0
        risks = [max(abs(self._es([one], [way])) for way in (-1, 1)) or size for one in own]
        scales = size / np.array(risks)
        ends = np.outer(1 / scales, self._bounds)
        box = np.where(np.isinf(ends), np.sign(ends) * _FARTHEST, ends)

        def es(at: Floats) -> float:
            return self._es(own, (at * scales).tolist(), self._book.book) / size

        start, rng = self._bounds.nearest_to_zero / scales, self._run.stream.named("kinks").rng()
        found = lowest_point(es, start, box, rng)
        if (np.isinf(ends) & np.isclose(found[:, None], box, rtol=0.5)).any():
            return None
        return [Choice(m) for m in np.clip(found * scales, *self._bounds).tolist()]

    def _probes(self, count: int) -> Floats:
        """The method shows no moves, so these are of the kind that it takes its risk from."""
        run, rng = self._book.run, self._run.stream.named("probes").rng()
        reads, spot = run.reads(self._book.method), self._spot
        if "covariance" in reads.parts:
            means = np.zeros(len(spot.levels))
            return rng.multivariate_normal(means, run.covariance, count, "ignore", method="eigh")
        if reads.windows:
            return np.vstack(
                [run.market.changes(window=w).values for w in sorted(reads.windows, key=str)]
            )
        sizes = np.where(spot.is_log, 1.0, np.maximum(np.abs(spot.levels), 0.01))
        return 0.02 * sizes * rng.standard_normal((count, len(sizes)))

    @cached_property
    def _unhedged(self) -> float:
        return self._es([], [], self._book.book)

    @cached_property
    def _es_of_reverse(self) -> float:
        return self._es([self._book.book], [-1])

    def _es(self, own: list[Book], multiples: list[float], *held: Book) -> float:
        book = Book.joined([*held, *map(part, own, multiples)])
        found = self._run.with_book(book).losses(self._book.method, self._book.horizon)
        return found[MARKET].es(self._book.level) or 0.0
