"""Today's book, as one method measures it, and the runs that put a case in its place."""

import numpy as np

from riskrun import MARKET, Book, Estimate, LossDistribution, Method, Run
from riskrun_builtin.analytics.allocation.shared_paths import agree
from riskrun_builtin.analytics.decisions.books import netted_once
from riskrun_builtin.analytics.decisions.cases import Case


class Baseline:
    """A run's book at one horizon and confidence: its `whole` distribution, and its `total`."""

    def __init__(self, run: Run, method: Method, horizon: float, level: float) -> None:
        self.run, self.method = run.with_confidence(level), method
        self.horizon, self.level = horizon, level
        self.book, self.rows = netted_once(run.book, run.market.spot), np.arange(len(run.book.ids))
        self.whole = self.losses(self.run)
        self.total = self.whole.estimate(level)
        self._books = {self.rows.tobytes(): self.book}

    def losses(self, run: Run) -> LossDistribution:
        return run.losses(self.method, self.horizon)[MARKET]

    def held(self, case: Case) -> Book:
        if case.held_key not in self._books:
            own = self.book.select(case.held)
            self._books[case.held_key] = netted_once(own, self.run.market.spot)
        return self._books[case.held_key]

    def booked(self, case: Case, run: Run | None = None) -> Run:
        """This run or one derived from it, as if the case were the book."""
        book = Book.joined([self.held(case), case.addition()])
        return (run or self.run).with_book(book, about=case.about)

    def is_explained_by(self, ours: Estimate, theirs: Estimate) -> bool:
        """Whether the method only ranks the losses under its moves. Zeros would prove nothing."""
        return bool(theirs.var or theirs.es) and agree(ours, theirs)
