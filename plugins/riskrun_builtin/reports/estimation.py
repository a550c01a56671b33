"""How far the VaR could be off because the history is short."""

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from riskrun import MARKET, Column, Estimate, Floats, Indices, Run, Section, Table
from riskrun_builtin.reports._books import market_method
from riskrun_builtin.reports._columns import CONFIDENCE, horizon_column
from riskrun_builtin.reports._market_report import MarketReport

if TYPE_CHECKING:
    from riskrun_builtin.analytics.backtests.past import Model

_TAIL = 0.05


class Estimation(MarketReport):
    """The 90% range of the market VaR when the history is resampled and the model estimated again.

    This error comes from having few observations. More paths do not make it smaller.
    """

    type: Literal["estimation"] = "estimation"
    bootstrap: int = Field(
        default=200, ge=20, le=100_000, description="How many times to resample the history."
    )

    def check(self, run: Run) -> None:
        super().check(run)
        model = self._model(run)
        if run.market.factors and not model.is_estimated:
            raise self.error(
                f"`{model.method.type}` takes no risk from a history here, so there "
                "is none to resample; estimate the covariance, or remove this report"
            )

    def build(self, run: Run) -> Iterable[Section]:
        model, scenario = self._model(run), run.scenario
        aims = [(h, p) for h in scenario.horizon_periods for p in scenario.confidence]

        def figures(pick: Callable[[int], Indices]) -> Floats:
            # On the same random numbers, lest the simulation's error widen the range.
            other = model.on(run.market.resampled(pick), "estimation")
            return np.array([model.losses(other, h).var(p) for h, p in aims])

        def resampled(index: int) -> Floats:
            return figures(lambda count: stream.rng(index).integers(count, size=count))

        stream = run.stream.named("bootstrap")
        in_order = figures(np.arange)
        shuffled = figures(lambda count: stream.named("order").rng().permutation(count))
        draws = np.array(list(model.each("estimation", resampled, range(self.bootstrap))))
        rows = []
        for at, (horizon, level) in enumerate(aims):
            found = run.losses(model.method, horizon)[MARKET].estimate(level)
            noise = 1e-6 * abs(found.var) + (found.var_se or 0) / 10
            is_ordered = bool(abs(shuffled[at] - in_order[at]) > noise)
            # The simulation's error that all the draws share is not that of today's VaR.
            own = draws[:, at] * (found.var / in_order[at] if found.var * in_order[at] > 0 else 1)
            where = {"method": model.method.type, "horizon": horizon, "confidence": level}
            rows.append(where | _range(found, own, is_ordered))
        yield self._table(run, rows)

    def _model(self, run: Run) -> "Model":
        from riskrun_builtin.analytics.backtests.past import Model

        scenario = run.scenario
        return Model(run, market_method(self, run), scenario.horizon_periods, scenario.confidence)

    def _table(self, run: Run, rows: list[dict[str, Any]]) -> Table:
        columns = [
            horizon_column(run),
            CONFIDENCE,
            Column("var", "VaR", "money"),
            Column("low", "90% range from", "money"),
            Column("high", "To", "money"),
            Column("history_error", "Error from history", "percent"),
            Column("simulation_error", "Error from simulation", "percent"),
        ]
        note = (
            f"The history was resampled {self.bootstrap:,} times. Both errors are standard errors, "
            "as shares of the VaR. More paths shrink only that of the simulation, and neither "
            "covers a wrong model."
        )
        if any(row["centred"] for row in rows):
            note += (
                " This model weighs the order of the days, which resampling loses, so the range "
                "is centred on today's VaR."
            )
        title = f"How far the VaR could be off, {run.scenario.currency} ({rows[0]['method']})"
        return Table("estimation", title, columns, rows, note, keys=2)


def _range(found: Estimate, draws: Floats, is_ordered: bool) -> dict[str, Any]:
    if is_ordered:
        # Shuffled days have the window's average volatility, and not today's.
        middle = float(np.median(draws))
        draws = draws * found.var / middle if middle * found.var > 0 else draws + found.var - middle
    # A quantile of the draws is off by about this much probability.
    reach = math.sqrt(_TAIL * (1 - _TAIL) / len(draws))
    figures: dict[str, Any] = {"var": found.var, "var_se": found.var_se}
    for name, level in (("low", _TAIL), ("high", 1 - _TAIL)):
        below, at, above = np.quantile(draws, [level - reach, level, level + reach])
        figures |= {name: at, f"{name}_se": math.hypot((above - below) / 2, found.var_se or 0)}
    size = abs(found.var)
    return figures | {
        "history_error": draws.std(ddof=1) / size if size else None,
        "simulation_error": found.var_se / size if size and found.var_se is not None else None,
        "centred": is_ordered,
    }
