"""Today's book, as one method measures it, and the runs that put a case in its place."""

import numpy as np

from riskrun import MARKET, Book, Estimate, LossDistribution, Method, Run
from riskrun_builtin.analytics.allocation.shared_paths import agree
from riskrun_builtin.analytics.decisions.books import lumped, netted_once
from riskrun_builtin.analytics.decisions.cases import Case


class Baseline:
    """A run's book at one horizon and confidence: its `whole` distribution, and its `total`."""

    def __init__(self, run: Run, method: Method, horizon: float, level: float) -> None:
        self.run, self.method = run.with_confidence(level), method
        self.horizon, self.level = horizon, level
        self.whole = self.losses(self.run)
        self.total = self.whole.estimate(level)
        self.book, self.rows = self._quickest(run.book), np.arange(len(run.book.ids))
        self._books = {self.rows.tobytes(): self.book}

    def _quickest(self, book: Book) -> Book:
        """A formula that must be worked out again for each case may need only the book's totals."""
        whole, spot = self.whole, self.run.market.spot
        if not whole.moves and whole.normal_covariance() is None and self.total.var_se is None:
            totals = lumped(book, spot)
            found = self.losses(self.run.replicate().with_book(totals)).estimate(self.level)
            if self.is_explained_by(found, self.total):
                return totals
        return netted_once(book, spot)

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
