"""Three ways to the best multiples: a closed form, a programme over outcomes, and a search."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskrun import (
    MARKET,
    Book,
    EmpiricalLosses,
    Floats,
    Indices,
    LossDistribution,
    Moves,
    Outcomes,
    Run,
)
from riskrun_builtin.analytics.allocation.groups import part
from riskrun_builtin.analytics.decisions.baseline import Baseline
from riskrun_builtin.analytics.decisions.books import deltas_of_sets, losses_of_sets, netted_once
from riskrun_builtin.analytics.decisions.least_es import Sample

MOST_CELLS = 2**24
_EXACT, _FINE_ENOUGH = 1e-13, 1e-4
"""How near the least ES must come, in deviations of the hedged loss."""
_FARTHEST = 1e6
"""In sizes of the book's own risk. A search that gets so far has found no best size."""
_PROBES = 64


class Bounds(NamedTuple):
    low: float = -math.inf
    high: float = math.inf

    @property
    def nearest_to_zero(self) -> float:
        return min(max(0.0, self.low), self.high)


class Choice(NamedTuple):
    multiple: float
    """±inf if the ES falls for ever that way."""
    error: float | None = None


class Chooser(ABC):
    """Finds the multiples of `candidates` that make the ES of the compared book least."""

    rests_on_paths = False

    def __init__(self, book: Baseline, candidates: Book, bounds: Bounds) -> None:
        self._book, self._candidates, self._bounds = book, candidates, bounds
        self._spot, self._years = book.run.market.spot, book.run.market.years(book.horizon)

    @abstractmethod
    def alone(self, rows: Indices) -> Iterator[Choice | None]:
        """For each of these candidates by itself. None for one without risk."""

    @abstractmethod
    def products(self, rows: Indices) -> Floats:
        """The mean product of each two candidates' losses, which shows those that are alike."""

    @abstractmethod
    def together(self, rows: Indices) -> list[Choice] | None:
        """For candidates that all have risk. None if the ES falls for ever."""

    def _losses_under(self, moves: Moves, rows: Indices) -> Floats:
        """Candidates x paths, without what is only the rounding of a value."""
        own = losses_of_sets(self._candidates, list(rows[:, None]), self._spot, self._years)
        return self._without_rounding(np.array(own(moves)), rows)

    def _without_rounding(self, losses: Floats, rows: Indices) -> Floats:
        noise = 1e-13 * np.abs(self._candidates.values(self._spot)[rows])
        losses[np.ptp(losses, axis=1) + np.abs(losses[:, 0]) <= np.maximum(noise, 1e-100)] = 0
        return losses


class LeastVariance(Chooser):
    """A normal loss of mean zero has its least ES at its least variance: m = -(CΣCᵀ)⁻¹ CΣb."""

    def __init__(
        self, book: Baseline, candidates: Book, bounds: Bounds, covariance: Floats
    ) -> None:
        super().__init__(book, candidates, bounds)
        self._covariance, self._with_book = covariance, covariance @ book.book.deltas(self._spot)

    def alone(self, rows: Indices) -> Iterator[Choice | None]:
        deltas = self._deltas(rows)
        variances = np.einsum("cf,cf->c", deltas @ self._covariance, deltas)
        for joint, own in zip(deltas @ self._with_book, variances, strict=True):
            yield Choice(float(np.clip(-joint / own, *self._bounds))) if own > 1e-200 else None

    def products(self, rows: Indices) -> Floats:
        deltas = self._deltas(rows)
        return deltas @ self._covariance @ deltas.T

    def together(self, rows: Indices) -> list[Choice]:
        from scipy.optimize import lsq_linear

        products = self.products(rows)
        sizes = np.sqrt(products.diagonal())
        scales = (abs(self._book.total.var) or 1.0) / sizes
        values, axes = np.linalg.eigh(products / np.outer(sizes, sizes))
        is_real = values > 1e-14 * values.max()
        roots, axes = np.sqrt(values[is_real]), axes[:, is_real].T
        joint = axes @ (self._deltas(rows) @ self._with_book / sizes**2 / scales)
        ends = [end / scales for end in self._bounds]
        found = lsq_linear(roots[:, None] * axes, -joint / roots, ends, "bvls", tol=1e-14).x
        return [Choice(m) for m in np.clip(found * scales, *self._bounds).tolist()]

    def _deltas(self, rows: Indices) -> Floats:
        return deltas_of_sets(self._candidates, list(rows[:, None]), self._spot)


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
        return list(map(Choice, multiples.tolist(), errors.tolist()))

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


class BySearch(Chooser):
    """For a method that shows only its figures: it is run on the book with trial multiples."""

    def __init__(self, book: Baseline, candidates: Book, bounds: Bounds, run: Run) -> None:
        super().__init__(book, candidates, bounds)
        self._run = run

    def alone(self, rows: Indices) -> Iterator[Choice | None]:
        from scipy.optimize import minimize_scalar

        for row in rows:
            own = [netted_once(self._candidates.select([row]), self._spot)]
            sold, bought = (self._es(own, [way]) for way in (-1, 1))
            if max(abs(sold), abs(bought)) <= 1e-13 * abs(own[0].values(self._spot)[0]) + 1e-100:
                yield None
                continue
            # The ES is subadditive, so one beyond these ends is above that with the least hedge.
            least = self._bounds.nearest_to_zero
            reach = self._es(own, [least], self._book.book) + self._es_of_reverse
            ends = (
                (-reach / sold if sold > 0 else -math.inf),
                (reach / bought if bought > 0 else math.inf),
            )
            low, high = np.clip(ends, *self._bounds).tolist()
            if math.isinf(low) or math.isinf(high):
                yield Choice(low if math.isinf(low) else high)
                continue

            def es(multiple: float, own: list[Book] = own) -> float:
                return self._es(own, [multiple], self._book.book)

            options = {"xatol": 1e-8 * (high - low)}
            found = (
                minimize_scalar(es, bounds=(low, high), options=options).x if low < high else low
            )
            yield Choice(min(*{least, *self._bounds} & {least, low, high}, float(found), key=es))

    def products(self, rows: Indices) -> Floats:
        shape = len(rows) + _PROBES, len(self._spot.levels)
        sizes = np.where(self._spot.is_log, 1.0, np.maximum(np.abs(self._spot.levels), 0.01))
        changes = 0.02 * sizes * self._run.stream.named("probes").rng().standard_normal(shape)
        losses = self._losses_under(Moves(self._spot, changes, self._years), rows)
        return losses @ losses.T

    def together(self, rows: Indices) -> list[Choice] | None:
        from scipy.optimize import minimize

        own = [netted_once(self._candidates.select([row]), self._spot) for row in rows]
        size = max(abs(self._book.total.es or 0), abs(self._es_of_reverse)) or 1.0
        risks = [max(abs(self._es([one], [way])) for way in (-1, 1)) or size for one in own]
        scales = size / np.array(risks)
        ends = np.outer(1 / scales, self._bounds)
        box = np.where(np.isinf(ends), np.sign(ends) * _FARTHEST, ends)

        def es(at: Floats) -> float:
            return self._es(own, (at * scales).tolist(), self._book.book) / size

        start = self._bounds.nearest_to_zero / scales
        found = minimize(es, start, method="L-BFGS-B", jac="3-point", bounds=box, tol=1e-13).x
        # Gradients stall at a kink, as of a method that ranks outcomes without showing them.
        options = {"adaptive": True, "xatol": 1e-6, "fatol": 1e-10, "maxfev": 1000}
        found = minimize(es, found, method="Nelder-Mead", bounds=box, options=options).x
        if (np.isinf(ends) & np.isclose(found[:, None], box, rtol=0.5)).any():
            return None
        return [Choice(m) for m in np.clip(found * scales, *self._bounds).tolist()]

    @cached_property
    def _es_of_reverse(self) -> float:
        return self._es([self._book.book], [-1])

    def _es(self, own: list[Book], multiples: list[float], *held: Book) -> float:
        book = Book.joined([*held, *map(part, own, multiples)])
        found = self._run.with_book(book).losses(self._book.method, self._book.horizon)
        return found[MARKET].es(self._book.level) or 0.0
