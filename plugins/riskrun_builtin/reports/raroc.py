"""Each book's return on the capital that it takes."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from riskrun import Column, Indices, Report, Run, Section, Table, each
from riskrun_builtin.reports._books import rows_by_book, rows_named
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
        min_length=1,
        description="Each book's or node's income in a year, after costs and expected losses.",
    )

    def check(self, run: Run) -> None:
        super().check(run)
        rows_by_book(run)
        each(self.income, lambda name: rows_named(run, name, self, "income", name))
        self._layers(run)
        if (period := run.scenario.period) != "day":
            fault = f"the capital needs daily data, and `period` is {period}"
            raise self.error(f"{fault}; give a daily history")
        self._capital(run).check(run)

    def _capital(self, run: Run) -> Report:
        listed = (report for report in run.scenario.reports if report.allocates_capital)
        found = next(listed, None) or run.with_defaults(Capital())
        return found.model_copy(update={"method": self.method}) if self.method else found

    def _layers(self, run: Run) -> list[dict[str, Indices]]:
        """The rows to show, in sets that share no position. The first set has all positions."""
        tree = run.hierarchy
        named = {name: tree.rows(name) for name in self.income}
        layers: list[dict[str, Indices]] = [{}]
        # From the largest down, each position's last owner is the name that a new one lies under.
        names = sorted(named, key=lambda name: -len(named[name]))
        owner, depth = np.full(len(tree.root.rows), -1), {-1: -1}
        for at, name in enumerate(names):
            *others, parent = np.unique(owner[named[name]]).tolist() or [-1]
            if others:
                fault = f"'{name}' and '{names[parent]}' share some positions, but not all"
                raise self.error(
                    f"{fault}; name each by its path in the `hierarchy`", "income", name
                )
            owner[named[name]], depth[at] = at, depth[parent] + 1
            layers += [{} for _ in range(len(layers), depth[at] + 1)]
            layers[depth[at]][name] = named[name]
        books = {}
        for book, rows in tree.books.items():
            left = rows[owner[rows] < 0]
            if book in layers[0] or (book not in named and len(left) == len(rows)):
                books[book] = rows
            elif len(left):
                books[f"{book}, the rest"] = left
        return [books | layers[0], *layers[1:]]

    def build(self, run: Run) -> Iterable[Section]:
        report, layers = self._capital(run), self._layers(run)
        amounts: dict[str, tuple[float, float | None]] = {}
        for layer in layers:
            if (found := report.capital_by_book(run, _with_the_rest(run, layer))) is None:
                message = "today's positions have no VaR by which to split the reported capital"
                raise self.error(f"{message}; add them, or remove this report")
            (*shares, whole), note = found
            amounts |= zip(layer, shares, strict=False)
        method = market_method(report, run).type
        # With nodes, the order in which the incomes are written shows the tree.
        order = amounts if set(self.income) <= set(run.hierarchy.books) else self.income | amounts
        rows = [
            _row(name, self.income.get(name), *amounts[name]) | {"method": method} for name in order
        ]
        total = _row(
            "Total", sum(x for name, x in self.income.items() if name in layers[0]), *whole
        )
        if len(layers) > 1:
            note += " A node's income includes that of the rows under it."
        columns = [Column("book"), Column("income", style="money"), *with_error(rows, "capital")]
        columns.append(Column("raroc", "RAROC", "percent"))
        if any(amount <= 0 for amount, _ in amounts.values()):
            note += " A book that takes no capital, or frees some as a hedge, has no RAROC."
        title = f"Risk-adjusted return on capital, {run.scenario.currency} ({method})"
        yield Table("raroc", title, columns, rows, shown=0)
        yield Table("raroc", title, columns, [*rows, total], note, shown=None, recorded=False)


def _with_the_rest(run: Run, layer: Mapping[str, Indices]) -> Mapping[str, Indices]:
    """Capital is shared out among all positions."""
    rest = np.setdiff1d(run.hierarchy.root.rows, np.concatenate(list(layer.values())))
    return {**layer, "(the rest)": rest} if len(rest) else layer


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
