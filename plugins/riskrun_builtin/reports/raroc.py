"""Each book's return on the capital that it takes."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import Field

from riskrun import Column, Report, Run, Section, Table, each
from riskrun_builtin.reports._books import rows_by_book
from riskrun_builtin.reports._columns import with_error
from riskrun_builtin.reports._keys import MarketReport, market_method
from riskrun_builtin.reports.capital import Capital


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
        rows_by_book(run)
        each(self.income, lambda name: run.hierarchy.rows(name, self, "income", name))
        if (period := run.scenario.period) != "day":
            fault = f"the capital needs daily data, and `period` is {period}"
            raise self.error(f"{fault}; give a daily history")
        self._capital(run).check(run)

    def _capital(self, run: Run) -> Report:
        listed = (report for report in run.scenario.reports if report.allocates_capital)
        found = next(listed, None) or run.with_defaults(Capital())
        return found.model_copy(update={"method": self.method}) if self.method else found

    def build(self, run: Run) -> Iterable[Section]:
        report, books = self._capital(run), rows_by_book(run)
        if (found := report.capital_by_book(run, books)) is None:
            message = "today's positions have no VaR by which to split the reported capital"
            raise self.error(f"{message}; add them, or remove this report")
        (*amounts, whole), note = found
        method = market_method(report, run).type
        rows = [
            _row(book, self.income.get(book), *amount) | {"method": method}
            for book, amount in zip(books, amounts, strict=True)
        ]
        total = _row("Total", sum(self.income.values()), *whole)
        columns = [Column("book"), Column("income", style="money"), *with_error(rows, "capital")]
        columns.append(Column("raroc", "RAROC", "percent"))
        if any(amount <= 0 for amount, _ in amounts):
            note += " A book that takes no capital, or frees some as a hedge, has no RAROC."
        title = f"Risk-adjusted return on capital, {run.scenario.currency} ({method})"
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
