"""Sets each day's VaR against the loss that followed."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import (
    Confidence,
    Headline,
    Method,
    Nightly,
    Run,
    Section,
    TableSource,
    each,
    invalid,
    method_labels,
)
from riskrun_builtin.reports._backtest_views import REPORTED, backtest_sections
from riskrun_builtin.reports._books import rows_named
from riskrun_builtin.reports._columns import Rows
from riskrun_builtin.reports._headlines import backtest_headlines
from riskrun_builtin.reports._keys import MarketReport, market_method
from riskrun_builtin.reports._variants import varied

if TYPE_CHECKING:
    from riskrun_builtin.analytics.backtests.past import Forecasts, StaticBacktest


class Backtest(MarketReport):
    """Counts the days on which the loss exceeded the VaR, and tests that count.

    It tests the figures that were `reported`, or else today's positions held fixed, with each
    day's model estimated from the data up to the day before.
    """

    warning_codes = ("not_reestimated", "stale_reported", "suspect_book")

    type: Literal["backtest"] = "backtest"
    days: int = Field(default=250, ge=2, description="How many of the last periods to test.")
    confidence: Confidence = Field(default=0.99, description="The confidence of the VaR.")
    methods: list[Method] | None = Field(
        default=None, min_length=1, description="Several methods to compare, each as in `method`."
    )
    reported: Annotated[TableSource | None, Nightly()] = Field(
        default=None,
        description="A table of date, var (the forecast for that day), pnl (positive for a "
        "profit) and, for the ES test, es. A `method` or `methods` beside it is tested too.",
    )
    book: str | None = Field(
        default=None, description="The book or node whose positions are tested. Default: the whole."
    )
    variants: dict[str, dict[str, Any]] | None = Field(
        default=None, min_length=1, description="Several models to compare, as in `compare`."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.method and self.methods:
            raise invalid("`methods` takes the place of `method`; give one of them", "methods")
        if self.book is not None and not self._tests_a_model:
            fault = "`book` chooses positions, and `reported` figures are tested as they are"
            raise invalid(f"{fault}; remove it, or add a `method` to test beside them", "book")
        return self

    @property
    def _tests_a_model(self) -> bool:
        return bool(self.method or self.methods or self.variants or not self.reported)

    def check(self, run: Run) -> None:
        if self.reported:
            self._reported(run, self.reported)

        def check_model(variant: str | None) -> None:
            with self._varied(run, variant) as own:
                if variant is not None:
                    own.check()
                each(self._static(own).values(), self._check_static)

        each(self._models, check_model)

    @property
    def _models(self) -> Sequence[str | None]:
        """Each variant's name, or None for the scenario itself."""
        return [*(self.variants or [None])] if self._tests_a_model else []

    def _varied(self, run: Run, name: str | None) -> AbstractContextManager[Run]:
        if name is None or not self.variants:
            return nullcontext(run)
        return varied(self, run, name, self.variants[name])

    def quicker_way(self, run: Run) -> str:
        return "the backtest is quicker on fewer `days`, or by the method `delta_normal`"

    def build(self, run: Run) -> Iterable[Section | Headline]:
        tested = {REPORTED: self._reported(run, self.reported)} if self.reported else {}
        rows = [self._summary(run, REPORTED, found) for found in tested.values()]
        for variant in self._models:
            with self._varied(run, variant) as own:
                for method, test in self._static(own).items():
                    label = method if variant is None else f"{variant} ({method})"
                    tested[label] = test.forecasts()
                    keys = {"method": test.model.method.type, "variant": variant}
                    rows.append(self._summary(run, label, tested[label]) | keys)
        days = [row for label, found in tested.items() for row in self._days(label, found)]
        title = f"Backtest of the {self.confidence * 100:g}% VaR over {self.days:,} "
        title += f"{run.scenario.period}s" + ("" if self.book is None else f", {self.book}")
        yield from backtest_sections(run, title, rows, days, tested)
        yield from backtest_headlines(run, rows)

    def _reported(self, run: Run, source: TableSource) -> "Forecasts":
        from riskrun_builtin.analytics.backtests.reported import Reported

        table = Reported.read(source, run)
        if (count := len(table.dates)) < self.days:
            raise self.error(
                f"the backtest needs {self.days} rows, but {count} were reported from "
                f"{table.dates[0]} to {table.dates[-1]}; {_fewer_days(count)}give a longer table",
                "days",
            )
        return table.forecasts(self.days)

    def _static(self, run: Run) -> dict[str, "StaticBacktest"]:
        from riskrun_builtin.analytics.backtests.past import StaticBacktest

        super().check(run)
        if self.book is not None:
            run = run.with_book(run.book.select(rows_named(run, self.book, self, "book")))
        if not run.market.factors:
            raise self.error(
                "the book depends on no factor, so there are no days to test; give the factors "
                "their `names`, or give the `reported` figures"
            )
        if not run.market.has_history:
            raise self.error(
                "a backtest needs past changes of every factor; give the factors a `history`, or "
                "give the `reported` figures"
            )
        methods = []
        named: Sequence[Method | None] = self.methods or ()
        for method in named or [self.method]:
            if method and "market" not in method.covers:
                raise method.error(f"`{method.type}` does not measure a market book; remove it")
            methods.append(market_method(self.model_copy(update={"method": method}), run))
        tests = (StaticBacktest(run, method, self.confidence, self.days) for method in methods)
        return dict(zip(method_labels(methods), tests, strict=True))

    def _check_static(self, test: "StaticBacktest") -> None:
        method = test.model.method
        test.run.prepare(method)
        if test.most_days < self.days:
            raise self.error(
                f"the backtest of `{method.type}` needs {self.days} changes to test, but "
                f"{test.available}; {_fewer_days(test.most_days)}give a longer history",
                "days",
            )
        test.check()

    def _summary(self, run: Run, label: str, found: "Forecasts") -> dict[str, Any]:
        from riskrun_builtin.analytics.backtests.coverage import CoverageTests, ShortfallTest

        run.warn_of_few_outcomes(found.estimates[-1], f"each VaR in the backtest of {label}")
        es = np.array([estimate.es or 0.0 for estimate in found.estimates])
        errors = np.array([estimate.var_se or 0.0 for estimate in found.estimates])
        rng = run.stream.named("es test").rng()
        return {
            "method": label,
            "label": label,
            "variant": None,
            "book": self.book,
            "portfolio": REPORTED if label == REPORTED else "static",
            "from": found.dates[0].item(),
            "to": found.dates[-1].item(),
            "days": self.days,
            "confidence": self.confidence,
            **vars(CoverageTests(found.exceptions, self.confidence)),
            **vars(ShortfallTest(found.losses, found.var, es, self.confidence, rng)),
            "mean_var": found.var.mean(),
            "close_calls": np.count_nonzero(np.abs(found.losses - found.var) < 2 * errors),
        }

    def _days(self, label: str, found: "Forecasts") -> Rows:
        days = zip(found.dates.tolist(), found.losses.tolist(), found.estimates, strict=True)
        return [
            {
                "date": day.isoformat(),
                "label": label,
                "book": self.book,
                "confidence": self.confidence,
                "loss": loss,
                "var": forecast.var,
                "var_se": forecast.var_se,
                "es": forecast.es,
                "exception": loss > forecast.var,
            }
            for day, loss, forecast in days
        ]


def _fewer_days(most: int) -> str:
    return f"set `days` to {most} or fewer, or " if most >= 2 else ""
