"""Sets each day's VaR against the loss that followed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import (
    Column,
    Confidence,
    Method,
    Plot,
    Run,
    Section,
    Table,
    TableSource,
    Trace,
    each,
    invalid,
    method_labels,
)
from riskrun_builtin.reports._columns import METHOD, Rows, with_error
from riskrun_builtin.reports._keys import MarketReport, market_method

if TYPE_CHECKING:
    from riskrun_builtin.analytics.backtests.past import Forecasts, StaticBacktest

_REPORTED = "reported"
_COUNTS = [
    METHOD,
    Column("exceptions", style="count"),
    Column("expected", style="number"),
    Column("zone"),
    Column("plus_factor", style="number"),
    Column("mean_var", "Mean VaR", "money"),
]
_TESTS = [
    METHOD,
    Column("kupiec_lr", "Kupiec LR", "ratio"),
    Column("kupiec_p", "p", "ratio"),
    Column("independence_lr", "Independence LR", "ratio"),
    Column("independence_p", "p", "ratio"),
    Column("es_z2", "ES test Z2", "ratio"),
    Column("es_p", "p", "ratio"),
]
_DAY = [Column("date"), METHOD, Column("loss", style="money"), Column("var", "VaR", "money")]
_TESTS_NOTE = (
    "A p below 0.05 speaks against the model. Kupiec tests the number of exceptions, "
    "Christoffersen whether they follow one another, and Acerbi and Szekely whether the ES covers "
    "them."
)


class Backtest(MarketReport):
    """Counts the days on which the loss exceeded the VaR, and tests that count.

    It tests the figures that were `reported`, or else today's positions held fixed, with each
    day's model estimated from the data up to the day before.
    """

    warning_codes = ("not_reestimated", "stale_reported")

    type: Literal["backtest"] = "backtest"
    days: int = Field(default=250, ge=2, description="How many of the last periods to test.")
    confidence: Confidence = Field(default=0.99, description="The confidence of the VaR.")
    methods: list[Method] | None = Field(
        default=None, min_length=1, description="Several methods to compare, each as in `method`."
    )
    reported: TableSource | None = Field(
        default=None,
        description="A table of date, var (the forecast for that day), pnl (positive for a "
        "profit) and, for the ES test, es. A `method` or `methods` beside it is tested too.",
    )

    @model_validator(mode="after")
    def _names_methods_once(self) -> Self:
        if self.method and self.methods:
            raise invalid("`methods` takes the place of `method`; give one of them", "methods")
        return self

    def check(self, run: Run) -> None:
        if self.reported:
            self._reported(run, self.reported)
        each(self._static(run).values(), lambda test: self._check_static(run, test))

    def build(self, run: Run) -> Iterable[Section]:
        tested = {_REPORTED: self._reported(run, self.reported)} if self.reported else {}
        tested |= {label: test.forecasts() for label, test in self._static(run).items()}
        rows = [self._summary(run, label, found) for label, found in tested.items()]
        days = [row for label, found in tested.items() for row in self._days(label, found)]
        title = f"Backtest of the {self.confidence * 100:g}% VaR over {self.days:,} "
        title += f"{run.scenario.period}s"
        kinds = dict.fromkeys(row["portfolio"] for row in rows)
        titled = f"{title}: {' and '.join(kinds)} {'portfolio' if 'static' in kinds else 'figures'}"
        yield Table("backtest", titled, _COUNTS, rows, _note(rows))
        yield Table("backtest", "Tests of the model", _TESTS, rows, _TESTS_NOTE, recorded=False)
        yield _plot(run, tested)
        yield from _exceptions(days)
        yield Table("backtest_days", f"{title}, one by one", _DAY, days, keys=2, shown=0)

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

        if self.reported and not (self.method or self.methods):
            return {}
        super().check(run)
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

    def _check_static(self, run: Run, test: "StaticBacktest") -> None:
        method = test.model.method
        run.prepare(method)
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
            "method": label.partition(" #")[0],
            "label": label,
            "portfolio": _REPORTED if label == _REPORTED else "static",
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


def _note(rows: Rows) -> str:
    spans = dict.fromkeys(f"{row['from']} to {row['to']}" for row in rows)
    sentences = [f"From {', and from '.join(spans)}."]
    if any(row["portfolio"] == "static" for row in rows):
        sentences.append(
            "A static portfolio is today's quantities on every day, not what was held then. Each "
            "VaR uses only the data up to the day before."
        )
    if rows[0]["plus_factor"] is None:
        sentences.append("Basel gives a plus factor only for 250 days at 99%.")
    sentences += [
        f"Losses within two standard errors of the {row['label']} VaR: {row['close_calls']}."
        for row in rows
        if row["close_calls"]
    ]
    return " ".join(sentences)


def _exceptions(days: Rows) -> Iterator[Table]:
    rows = [{**day, "excess": day["loss"] - day["var"]} for day in days if day["exception"]]
    rows.sort(key=lambda row: row["date"])
    columns = [*_DAY[:-1], *with_error(rows, "var", "VaR"), Column("excess", style="money")]
    labels = list(dict.fromkeys(day["label"] for day in days))
    shown = 40 if len(labels) == 1 or _REPORTED in labels else 0
    yield Table("backtest_exceptions", "Exceptions", columns, rows, keys=2, shown=shown)
    if shown:
        return
    # The methods all meet the same losses, so a reader needs each day once.
    by_day: dict[str, dict[str, Any]] = {}
    for row in rows:
        by_day.setdefault(row["date"], dict(row))[row["label"]] = row["var"]
    columns = [Column("date"), Column("loss", style="money")]
    columns += [Column(label, label, "money") for label in labels]
    title = "Exceptions, with each VaR that the loss exceeded"
    yield Table("backtest_exceptions", title, columns, [*by_day.values()], shown=40, recorded=False)


def _plot(run: Run, tested: Mapping[str, "Forecasts"]) -> Plot:
    label, first = next(iter(tested.items()))
    dates, broke = first.dates, first.exceptions
    traces = [
        Trace("loss", dates[~broke].tolist(), first.losses[~broke].tolist(), "points"),
        *(Trace(name, own.dates.tolist(), own.var.tolist()) for name, own in tested.items()),
        Trace("exception", dates[broke].tolist(), first.losses[broke].tolist(), "alerts"),
    ]
    note = f"The losses and exceptions are those of {label}." if len(tested) > 1 else ""
    return Plot("Losses against the VaR", traces, "", f"Loss, {run.scenario.currency}", note=note)
