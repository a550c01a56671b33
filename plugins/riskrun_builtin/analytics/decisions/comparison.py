"""The figures before and after trades, in the best way that the method allows."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from riskrun import EmpiricalLosses, Estimate, Floats, Method, Outcomes, Run
from riskrun_builtin.analytics.decisions.baseline import Baseline
from riskrun_builtin.analytics.decisions.cases import Case, Compared, Parts
from riskrun_builtin.analytics.decisions.simulated import on_paths
from riskrun_builtin.analytics.market_risk.parametric import standard_normal_risk

AT_ONCE = 256
_REPLICATES = 20


class Comparison(Baseline):
    """One method's figures for cases of one run's book, at one horizon and confidence."""

    def __init__(self, run: Run, method: Method, horizon: float, level: float) -> None:
        super().__init__(run, method, horizon, level)
        self._known: dict[Hashable, tuple[Case, Compared]] = {}
        self._befores = {(self.rows.tobytes(), self.run.stream): self.total}

    @classmethod
    def of(cls, run: Run, method: Method, horizon: float, level: float) -> Self:
        """The one that all reports of this run share."""
        key = "comparison", id(method), horizon, level
        return run.remembered(key, lambda: cls(run, method, horizon, level))

    def figures(self, cases: Sequence[Case]) -> list[Compared]:
        distinct: dict[Hashable, Case] = {}
        for case in cases:
            distinct.setdefault(case.key, case)
        new = [case for key, case in distinct.items() if key not in self._known]
        for start in range(0, len(new), AT_ONCE):
            some = new[start : start + AT_ONCE]
            for case, found in zip(some, self._measured(some), strict=True):
                self._known[case.key] = case, found  # Held, so that no other trade takes its id.
        return [self._known[case.key][1] for case in cases]

    def _measured(self, cases: Sequence[Case]) -> list[Compared]:
        parts = Parts(self.run, self.book, cases, self.horizon)
        found = None
        if (covariance := self.whole.normal_covariance()) is not None:
            found = parts.compared(self._normal(parts, covariance))
        elif self.whole.moves:
            is_simulated = self.total.var_se is not None
            found = (
                on_paths(self, cases, parts, self._in_node)
                if is_simulated
                else self._on_outcomes(parts)
            )
        return found or [self._by_reruns(case) for case in cases]

    def _in_node(self, cases: Sequence[Case]) -> list[Compared]:
        """For cases that hold the same rows, with those as the whole book."""
        run = self.run.with_book(self.held(cases[0]))
        node = Comparison(run, self.method, self.horizon, self.level)
        return node.figures([replace(case, held=node.rows) for case in cases])

    def _normal(self, parts: Parts, covariance: Floats) -> list[Estimate]:
        deltas, (var, es) = parts.deltas(), standard_normal_risk(self.level)
        variances = np.einsum("pf,pf->p", deltas @ covariance, deltas)
        return [Estimate(var * s, es * s) for s in np.sqrt(np.maximum(variances, 0)).tolist()]

    def _on_outcomes(self, parts: Parts) -> list[Compared] | None:
        drawn = (draw() for draw in self.whole.moves)
        blocks = ([Outcomes(own, layout) for own in parts.losses(moves)] for moves, layout in drawn)
        estimates = [
            EmpiricalLosses(own, self.run.scenario.quantile).estimate(self.level)
            for own in zip(*blocks, strict=True)
        ]
        return parts.compared(estimates) if self.is_explained_by(estimates[0], self.total) else None

    def _by_reruns(self, case: Case) -> Compared:
        """Where no paths can be paired, a change's error is its scatter over other seeds."""
        found = self._rerun(case, self.run)
        if not found.before.var_se:
            return found._replace(var_change_se=found.after.var_se, es_change_se=found.after.es_se)
        others = [self._rerun(case, self.run.replicate("again", at)) for at in range(_REPLICATES)]
        var, es = np.std([(x.var_change, x.es_change or 0.0) for x in others], axis=0, ddof=1)
        return found._replace(var_change_se=float(var), es_change_se=float(es))

    def _rerun(self, case: Case, run: Run) -> Compared:
        key = case.held_key, run.stream
        if len(case.held) and key not in self._befores:
            self._befores[key] = self.losses(run.with_book(self.held(case))).estimate(self.level)
        after = self.losses(self.booked(case, run)).estimate(self.level)
        return Compared(self._befores.get(key, Estimate(0.0, 0.0)), after)
