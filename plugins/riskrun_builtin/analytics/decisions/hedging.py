"""The best hedges of a book, and its figures with them.

A simulation chooses on other paths than those that it reports on. On the same ones, a hedge would
be fitted to their noise, and would seem to save more than it does.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from riskrun import MARKET, Book, Flags, Floats, Indices, LossDistribution, Run
from riskrun_builtin.analytics.allocation.groups import part
from riskrun_builtin.analytics.decisions.cases import Case, Compared, Parts
from riskrun_builtin.analytics.decisions.chooser import NO_VARIANCE, Bounds, Choice, Chooser
from riskrun_builtin.analytics.decisions.comparison import AT_ONCE, Comparison
from riskrun_builtin.analytics.decisions.least_variance import LeastVariance
from riskrun_builtin.analytics.decisions.on_outcomes import MOST_CELLS, OnOutcomes
from riskrun_builtin.analytics.decisions.search import BySearch
from riskrun_builtin.analytics.decisions.simulated import hidden_tails

Status: TypeAlias = Literal["best", "at a bound", "no risk", "repeats others", "unbounded"]

_FEWEST_PATHS, _MOST_PATHS = 2**15, 2**19
_ALIKE = 1e-12
"""The share of a candidate's mean square loss that others may leave unexplained in a duplicate."""


class Hedge(NamedTuple):
    status: Status
    choice: Choice
    figures: Compared | None = None
    """None if there is no best size."""


class Hedging:
    def __init__(self, book: Comparison, candidates: Book, bounds: Bounds) -> None:
        self._book, self._candidates, self._bounds = book, candidates, bounds
        self._rows = np.arange(len(candidates.positions))
        self._run = book.run.replicate("choosing hedges")
        self._paths = min(max(book.total.paths or 0, _FEWEST_PATHS), _MOST_PATHS)

    def each_alone(self) -> list[Hedge]:
        chooser = self._chooser()
        choices = list(chooser.alone(self._rows))
        cases = [self._case(row, choice) for row, choice in enumerate(choices)]
        for row in np.flatnonzero(self._need_other_paths(chooser, cases)):
            (choices[row],) = self._aimed_at(cases[row]).alone(self._rows[[row]])
        cases = [self._case(row, choice) for row, choice in enumerate(choices)]
        figures = iter(self._book.figures([case for case in cases if math.isfinite(case.times)]))
        return [
            Hedge("unbounded", Choice(case.times))
            if math.isinf(case.times)
            else Hedge(self._status(choice), choice or Choice(case.times), next(figures))
            for case, choice in zip(cases, choices, strict=True)
        ]

    def all_together(self) -> list[Hedge]:
        self._paths = min(self._paths, max(MOST_CELLS // len(self._rows), _FEWEST_PATHS // 8))
        chooser = self._chooser()
        products = chooser.products(self._rows)
        has_risk = products.diagonal() > NO_VARIANCE
        repeats = has_risk & _are_repeats(products)
        # Under bounds, a duplicate lets the hedge go further than the first alone may.
        used = self._rows[has_risk & ~repeats if self._bounds == Bounds() else has_risk]
        found = chooser.together(used) if len(used) else []
        trial = self._mix(used, found) if found is not None else self._endless(chooser, used)
        if len(trial.added) and self._need_other_paths(chooser, [trial])[0]:
            found = self._aimed_at(trial).together(used)
        if found is None:
            return [Hedge("unbounded", Choice(math.inf))] * len(self._rows)
        (figures,) = self._book.figures([self._mix(used, found)])
        choices, idle = dict(zip(used.tolist(), found, strict=True)), self._bounds.nearest_to_zero
        return [
            Hedge(
                "repeats others" if repeats[row] else self._status(choices.get(row)),
                choices.get(row, Choice(idle)),
                figures,
            )
            for row in self._rows.tolist()
        ]

    def _chooser(self) -> Chooser:
        book, terms = self._book, (self._book, self._candidates, self._bounds)
        if (covariance := book.whole.normal_covariance()) is not None:
            return LeastVariance(*terms, covariance)
        if book.whole.moves:
            is_simulated = book.total.var_se is not None
            source = self._simulated(self._run.with_book(book.book)) if is_simulated else book.whole
            chooser = OnOutcomes(*terms, source)
            ours = chooser.book_alone(self._rows).estimate(book.level)
            if book.is_explained_by(ours, source.estimate(book.level)):
                return chooser
        return BySearch(*terms, self._run)

    def _simulated(self, run: Run) -> LossDistribution:
        book = self._book
        method = book.method.with_paths(self._paths) or book.method
        return run.losses(method, book.horizon)[MARKET]

    def _need_other_paths(self, chooser: Chooser, cases: Sequence[Case]) -> list[bool]:
        """Paths that never meet a candidate's far tail would take selling it for a free lunch."""
        book = self._book
        if book.total.var_se is None or not chooser.rests_on_paths:
            return [False] * len(cases)
        found = []
        for start in range(0, len(cases), AT_ONCE):
            some = [self._finite(case) for case in cases[start : start + AT_ONCE]]
            parts = Parts(book.run, book.book, some, book.horizon)
            hides = hidden_tails(book, parts)
            found += [hides[after] for _, after in parts.pairs]
        return found

    def _aimed_at(self, case: Case) -> Chooser:
        source = self._simulated(self._book.booked(self._finite(case), self._run))
        return OnOutcomes(self._book, self._candidates, self._bounds, source)

    def _finite(self, case: Case) -> Case:
        """Without a best size, the candidate alone stands for a very large one."""
        if math.isfinite(case.times):
            return case
        return replace(case, held=case.held[:0], times=math.copysign(1, case.times))

    def _case(self, row: int, choice: Choice | None) -> Case:
        times = choice.multiple if choice else self._bounds.nearest_to_zero
        about = f"with the hedge '{self._candidates.ids[row]}'"
        return Case(self._book.rows, self._candidates, self._rows[[row]], about, times)

    def _mix(self, rows: Indices, choices: Sequence[Choice]) -> Case:
        own = (self._candidates.select([row]) for row in rows)
        mix = Book.joined([part(one, c.multiple) for one, c in zip(own, choices, strict=True)])
        return Case(self._book.rows, mix, np.arange(len(rows)), "with the hedges")

    def _endless(self, chooser: Chooser, rows: Indices) -> Case:
        """Those of the candidates that have no best size even alone, without the book."""
        alone = zip(rows, chooser.alone(rows) if chooser.rests_on_paths else (), strict=False)
        ways = {
            row: np.sign(own.multiple) for row, own in alone if own and math.isinf(own.multiple)
        }
        mix = self._mix(np.array([*ways], np.intp), [Choice(way) for way in ways.values()])
        return replace(mix, held=mix.held[:0])

    def _status(self, choice: Choice | None) -> Status:
        if choice is None:
            return "no risk"
        is_held_back = any(math.isclose(choice.multiple, end) for end in self._bounds)
        return "at a bound" if is_held_back else "best"


def _are_repeats(products: Floats) -> Flags:
    """Whether each loss is a sum of multiples of earlier ones: Cholesky's pivot is then zero."""
    left, found = products.copy(), np.zeros(len(products), bool)
    for at in range(len(left)):
        found[at] = left[at, at] <= _ALIKE * products[at, at]
        if not found[at]:
            left[at:, at:] -= np.outer(left[at:, at], left[at, at:] / left[at, at])
    return found
