"""The figure that each limit is on, in the limit's own unit."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from riskrun import Estimate, Floats, Indices, Method, Run
from riskrun_builtin.reports._limit import Limit
from riskrun_builtin.reports._stresses import named_stress

_CLEAR_ERRORS = 6


class Reading(NamedTuple):
    value: float | None
    """None for an ES that does not exist, which is infinite."""
    error: float | None = None
    paths: int | None = None

    @classmethod
    def of_sum(cls, limit: Limit, total: float) -> "Reading":
        """From the sum over positions of a figure that adds up."""
        return cls(float(total if limit.measure == "stress_loss" else abs(total)))

    def is_near(self, limit: Limit, errors: float) -> bool:
        return self.value is not None and abs(self.value - limit.limit) < errors * (self.error or 0)

    def is_clear_of(self, limit: Limit) -> bool:
        """Whether no further paths could change the status."""
        if self.value is None or self.error is None:
            return False
        edges = limit.limit, limit.warn_at * limit.limit
        return all(abs(self.value - edge) > _CLEAR_ERRORS * self.error for edge in edges)


class LimitFigures:
    """Limits on the same positions share their runs."""

    def __init__(
        self, run: Run, limits: Sequence[Limit], method: Callable[[Limit], Method]
    ) -> None:
        self._run, self._limits, self.method = run, limits, method
        self._runs: dict[tuple[str | None, float], Run] = {}
        self._benchmarks: dict[float, Run] = {}
        self._stress_losses: dict[str, Floats] = {}

    def reading(self, limit: Limit) -> Reading:
        if not limit.risk:
            return Reading.of_sum(limit, self.by_position(limit)[self._rows(limit)].sum())
        return self.reading_of(limit, self.settled_early.get(limit.name) or self._estimate(limit))

    def reading_of(self, limit: Limit, found: Estimate) -> Reading:
        self._run.warn_of_few_outcomes(found, f"the figure for the limit '{limit.name}'")
        return self._relative(limit, found) if limit.is_relative else self._in_unit(limit, found)

    def _rows(self, limit: Limit) -> Indices:
        tree = self._run.hierarchy
        return tree.root.rows if limit.book is None else tree.rows(limit.book)

    def _in_unit(self, limit: Limit, found: Estimate) -> Reading:
        value, error = (found.var, found.var_se) if limit.risk == "var" else (found.es, found.es_se)
        if limit.is_in_percent and (nav := self._run.scenario.nav):
            value, error = (amount and 100 * amount / nav for amount in (value, error))
        return Reading(value, error, found.paths)

    def _estimate(self, limit: Limit) -> Estimate:
        run, key = self._run, (limit.book, limit.level(self._run))
        if limit.book is not None and not len(self._rows(limit)):
            return Estimate(0.0, 0.0)
        if key not in self._runs:
            held = run if limit.book is None else run.with_book(run.book.select(self._rows(limit)))
            self._runs[key] = held.with_confidence(limit.level(run))
        return self._measured(self._runs[key], limit)

    def _measured(self, run: Run, limit: Limit) -> Estimate:
        method, scope = self.method(limit), limit.measured_scope
        by_scope = run.losses(method, limit.periods(self._run))
        if scope not in by_scope:
            raise limit.error(f"`{method.type}` gives no figure for '{scope}'; use `monte_carlo`")
        return by_scope[scope].estimate(limit.level(self._run))

    def _relative(self, limit: Limit, own: Estimate) -> Reading:
        run, level = self._run, limit.level(self._run)
        if level not in self._benchmarks:
            other = self._benchmarks[level] = run.with_book(run.benchmark).with_confidence(level)
            # On random numbers of its own, the two errors are independent and so can be combined.
            other.stream = run.stream.named("benchmark")
        theirs = self._measured(self._benchmarks[level], limit)
        run.warn_of_few_outcomes(theirs, "the benchmark's VaR")
        if theirs.var <= 0:
            fault = f"the benchmark's VaR is {theirs.var + 0:,.0f}, so none can be relative to it"
            raise limit.error(f"{fault}; give it positions with risk, or use `var_pct`", "measure")
        ratio = own.var / theirs.var
        if own.var_se is None and theirs.var_se is None:
            return Reading(ratio, None, own.paths)
        error = math.hypot(own.var_se or 0, ratio * (theirs.var_se or 0)) / theirs.var
        return Reading(ratio, error, own.paths)

    def by_position(self, limit: Limit) -> Floats:
        from riskrun_builtin.analytics.stress.losses import position_losses

        run = self._run
        if limit.stress is None:
            is_value = limit.measure == "value"
            return run.book.values(run.market.spot) if is_value else self._greeks[limit.measure]
        if limit.stress not in self._stress_losses:
            changes = named_stress(limit, run, limit.stress, "stress")
            self._stress_losses[limit.stress] = position_losses(run.book, run.market.spot, changes)
        return self._stress_losses[limit.stress]

    @cached_property
    def _greeks(self) -> dict[str, Floats]:
        from riskrun_builtin.analytics.sensitivities import sensitivities

        return sensitivities(self._run.book, self._run.market)

    @cached_property
    def settled_early(self) -> dict[str, Estimate]:
        """By name, the estimates of those limits on books whose status a brief run settles."""
        from riskrun_builtin.analytics.allocation.standalone import Standalone, brief_estimates

        run = self._run
        wanted = [
            (limit, Standalone(tuple(rows), limit.periods(run), limit.level(run)))
            for limit in self._limits
            if limit.book is not None and not limit.needs_positions
            if len(rows := self._rows(limit))
        ]
        if not wanted:
            return {}
        found = brief_estimates(run, self.method(wanted[0][0]), [one for _, one in wanted])
        return {
            limit.name: found[one]
            for limit, one in wanted
            if one in found and self._in_unit(limit, found[one]).is_clear_of(limit)
        }
