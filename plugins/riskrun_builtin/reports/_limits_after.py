"""The figure that each limit would be on after each of some trades."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from riskrun import MARKET, TOTAL, Book, Run, Trade
from riskrun_builtin.reports._limit import MEASURES, Limit
from riskrun_builtin.reports._limit_figures import LimitFigures, Reading

if TYPE_CHECKING:
    from riskrun_builtin.analytics.decisions.cases import Case
    from riskrun_builtin.analytics.decisions.comparison import Comparison

_CLEAR_ERRORS = 3


class LimitsAfter:
    """`figures` gives the limits' own in a run. A limit that a trade passes by keeps today's."""

    def __init__(
        self, run: Run, limits: Sequence[Limit], figures: Callable[[Run], LimitFigures]
    ) -> None:
        self._run, self._limits, self._figures = run, limits, figures

    def rows(self, trades: Mapping[str, Trade]) -> Iterator[dict[str, Any]]:
        from riskrun_builtin.analytics.decisions.nodes import Placed

        placed = {name: Placed(self._run, name, trade) for name, trade in trades.items()}
        cases = [(n, limit, placed[n].under(limit.book)) for n in trades for limit in self._limits]
        # All at once, so that a simulation is drawn again once and not for each.
        together: dict[Comparison, list[Case]] = defaultdict(list)
        for name, limit, case in cases:
            if _is_touched(limit, case) and limit.risk and not self._has_events(limit):
                together[self._comparison(trades[name], limit)].append(case)
        for comparison, own in together.items():
            comparison.figures(own)
        for name, limit, case in cases:
            yield {"name": name, **self._row(trades[name], limit, case)}

    def _row(self, trade: Trade, limit: Limit, case: "Case") -> dict[str, Any]:
        today = self._figures(self._run).reading(limit)
        if _is_touched(limit, case):
            found = self._after(trade, limit, case)
        elif trade.difference or limit.stress:  # New factors may alter a stress too.
            found = self._figures(trade.run).reading(limit)
        else:
            found = today
        value = found.value
        return {
            "limit": limit.name,
            "unit": MEASURES[limit.measure].unit.format(currency=self._run.scenario.currency),
            "before": today.value,
            "before_se": today.error,
            "value": value,
            "value_se": found.error,
            "amount": limit.limit,
            "use": limit.use(value),
            "status": limit.status(value),
            "breached": limit.status(value) == "red",
            "undecided": found.is_near(limit, errors=2),
        }

    def _after(self, trade: Trade, limit: Limit, case: "Case") -> Reading:
        figures = self._figures(trade.run)
        if not limit.risk:
            own = trade.run.remembered(id(trade), lambda: trade.run.with_book(trade.book))
            held = figures.by_position(limit)[case.held].sum()
            return Reading.of_sum(
                limit, held + self._figures(own).by_position(limit)[case.added].sum()
            )
        if self._has_events(limit):
            book = Book.joined([trade.run.book, trade.book])
            return self._figures(trade.run.with_book(book, about=case.about)).reading(limit)
        comparison = self._comparison(trade, limit)
        found = figures.reading_of(limit, comparison.figures([case])[0].after)
        if not found.is_near(limit, errors=_CLEAR_ERRORS):
            return found
        # A close call is made as the limit itself would make it, on paths that are aimed at it.
        booked = comparison.losses(comparison.booked(case))
        return figures.reading_of(limit, booked.estimate(comparison.level))

    def _has_events(self, limit: Limit) -> bool:
        return limit.measured_scope == TOTAL and bool(self._run.scenario.losses)

    def _comparison(self, trade: Trade, limit: Limit) -> "Comparison":
        from riskrun_builtin.analytics.decisions.comparison import Comparison

        run = trade.run
        method = self._figures(self._run).method(limit)
        return Comparison.of(run, method, limit.periods(run), limit.level(run))


def _is_touched(limit: Limit, case: "Case") -> bool:
    return limit.measured_scope in (TOTAL, MARKET) and len(case.added) > 0
