"""Each book's return on the capital that it takes."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import Field

from riskrun import Column, Problems, Run, Section, Table
from riskrun_builtin.reports import capital
from riskrun_builtin.reports._books import rows_by_book, unknown_book
from riskrun_builtin.reports._market_report import MarketReport


class Raroc(MarketReport):
    """Each book's income over its Euler share of the internal-model charge.

    The charge is that of the scenario's first `capital` report, if it has one.
    """

    warning_codes = ("suspect_book", "capital_incomplete")

    type: Literal["raroc"] = "raroc"
    income: dict[str, float] = Field(
        min_length=1, description="Each book's income in a year, after costs and expected losses."
    )

    def check(self, run: Run) -> None:
        super().check(run)
        books, problems = list(rows_by_book(run)), Problems()
        for book in self.income:
            if book not in books:
                problems.add(self.error(unknown_book(book, books), "income", book))
        problems.raise_any()
        if (period := run.scenario.period) != "day":
            message = (
                f"the capital needs daily data, and `period` is {period}; give a daily history"
            )
            raise self.error(message)
        self._capital(run).internal_model(run)

    def _capital(self, run: Run) -> capital.Capital:
        listed = (report for report in run.scenario.reports if isinstance(report, capital.Capital))
        found = next(listed, None) or run.with_defaults(capital.Capital())
        return found.model_copy(update={"method": self.method}) if self.method else found

    def build(self, run: Run) -> Iterable[Section]:
        from riskrun_builtin.analytics.allocation.groups import PositionGroups
        from riskrun_builtin.analytics.capital.allocation import allocated

        report, groups = self._capital(run), PositionGroups(run.book, rows_by_book(run))
        charge, model = report.charge(run), report.internal_model(run).model
        shares = allocated(charge, model, groups)
        if shares is None:
            message = "today's positions have no VaR by which to split the reported capital"
            raise self.error(f"{message}; add them, or remove this report")
        errors = [None] * len(groups.names) if shares.errors is None else shares.errors.tolist()
        figures = zip(groups.names, shares.values.tolist(), errors, strict=True)
        rows = [
            _row(book, self.income.get(book), share, error) | {"method": model.method.type}
            for book, share, error in figures
        ]
        total = _row("Total", sum(self.income.values()), charge.amount.value, charge.amount.error)
        columns = [
            Column("book"),
            Column("income", style="money"),
            Column("capital", style="money"),
        ]
        columns += [Column("capital_se", "± s.e.", "money")] * any(errors)
        columns.append(Column("raroc", "RAROC", "percent"))
        note = "A book's capital is its Euler share of the internal-model charge."
        if report.reported:
            note += " Reported figures are split like the model's VaR today."
        if (shares.values <= 0).any():
            note += " A book that takes no capital, or frees some as a hedge, has no RAROC."
        title = f"Risk-adjusted return on capital, {run.scenario.currency} ({model.method.type})"
        yield Table("raroc", title, columns, rows, shown=0)
        yield Table("raroc", title, columns, [*rows, total], note, shown=None, recorded=False)


def _row(book: str, income: float | None, share: float, error: float | None) -> dict[str, Any]:
    raroc = income / share if income is not None and share > 0 else None
    return {
        "book": book,
        "income": income,
        "capital": share,
        "capital_se": error,
        "raroc": raroc,
        "raroc_se": abs(raroc) * error / share if raroc is not None and error is not None else None,
    }
