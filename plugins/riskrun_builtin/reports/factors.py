"""The factors' levels and statistics."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from riskrun import Column, Floats, Run, Section, Table
from riskrun_builtin.reports._keys import MarketReport

_COLUMNS = [
    Column("factor"),
    Column("level", style="number"),
    Column("last_date"),
    Column("volatility", style="number"),
    Column("skew", style="ratio"),
    Column("kurtosis", "Excess kurtosis", "ratio"),
    Column("jarque_bera_p", "Normality p", "ratio"),
]


class Factors(MarketReport):
    """Each factor's level, and the statistics of the changes that the method used.

    The volatility is the model's where there is a covariance, and otherwise the sample's.
    """

    type: Literal["factors"] = "factors"

    def check(self, run: Run) -> None:
        super().check(run)
        self._model(run)

    def build(self, run: Run) -> Iterable[Section]:
        from riskrun_builtin.analytics.statistics import Moments

        market, (changes, covariance) = run.market, self._model(run)
        rows = []
        for at, factor in enumerate(market.factors):
            row = {
                "factor": factor.name,
                "level": market.spot.levels[at],
                "last_date": market.last_date(factor.name),
                "change": factor.change,
                **vars(Moments(changes[:, at])),
            }
            row["volatility"] = row["sample_volatility"]
            if covariance is not None:
                row["volatility"] = math.sqrt(covariance[at, at])
            rows.append(row)
        columns = [c for c in _COLUMNS if any(row[c.name] is not None for row in rows)]
        note = f"Volatilities are per {run.scenario.period}."
        if len(changes):
            note += f" From {len(changes):,} changes;"
            note += " a small Jarque-Bera p speaks against normality."
        if any(factor.role == "fx" for factor in market.factors):
            note += f" An exchange rate is the value of one foreign unit in {market.currency}."
        yield Table("factors", "Risk factors", columns or _COLUMNS, rows, note)

    def _model(self, run: Run) -> tuple[Floats, Floats | None]:
        """The changes behind the method's figures, and its covariance if it has one."""
        scenario, method, market = run.scenario, self.chosen_method(run), run.market
        reads = [run.reads(m) for m in (method, *scenario.methods) if "market" in m.covers]
        windows = reads[0].windows if reads else frozenset()
        covariance = None
        reads_changes_itself = bool(windows) and not reads[0].parts
        estimator = next((each for each in reads if "covariance" in each.parts), None)
        if estimator and not reads_changes_itself:
            covariance, windows = run.covariance, estimator.covariance_windows
        elif not market.has_history:
            covariance = run.covariance
        # A declared covariance needs no history, so a short one must not stop the run.
        available = len(market.dates) - 1 if market.has_history else 0
        if available < 2:
            return np.zeros((0, len(market.factors))), covariance
        count = max(available if size == "all" else size for size in windows or [scenario.window])
        return market.changes(self, min(count, available)).values, covariance
