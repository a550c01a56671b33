"""The contributions report's rows, and how a reader sees them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from riskrun import BarChart, Column, Estimate, Run, Table
from riskrun_builtin.reports._charts import largest_amounts
from riskrun_builtin.reports._columns import Rows, smoothing_note, with_error

if TYPE_CHECKING:
    from riskrun_builtin.analytics.allocation.contributions import Contributions

_FIGURES = {
    "var": "VaR",
    "es": "ES",
    "standalone_var": "Standalone VaR",
    "incremental_var": "Incremental VaR",
}
_SUMMED = ("share", "var", "es", "share_smoothed", "var_smoothed")
_MEANINGS = "Standalone is a row's VaR alone; incremental is what the VaR would fall by without it."
_NO_ERRORS = "The shares have no standard errors: the method shows too few of its paths, or none."


def contribution_rows(
    names: list[str], found: "Contributions", total: Estimate, where: dict[str, Any]
) -> Rows:
    blank: list[Any] = [None] * len(names)
    columns: dict[str, list[Any]] = {"name": names}
    for key in _FIGURES:
        figure = getattr(found, key)
        columns[key] = figure.values.tolist() if figure else blank
        errors = figure.errors if figure else None
        columns[f"{key}_se"] = blank if errors is None else errors.tolist()
    columns["var_smoothed"] = found.var_smoothed.values.tolist() if found.var_smoothed else blank
    for key, figure in (("share", found.var), ("share_smoothed", found.var_smoothed)):
        columns[key] = (figure.values / total.var).tolist() if figure and total.var else blank
    cells = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True), **where) for row in cells]


@dataclass(frozen=True)
class Split:
    """The rows of one horizon and confidence, of which the `top` largest are shown."""

    run: Run
    rows: Rows
    total: Estimate
    top: int

    @cached_property
    def is_smoothed(self) -> bool:
        return any(row["var_smoothed"] is not None for row in self.rows)

    @property
    def key(self) -> str:
        """The column by which a reader should judge."""
        return "var_smoothed" if self.is_smoothed else "var"

    def tables(self, title: str, remark: str) -> Iterator[Table]:
        rows, total = self.rows, self.total
        name = Column("name", rows[0]["by"].replace("_", " ").capitalize() if rows else "Name")
        var, es, alone, saved = (with_error(rows, *named) for named in _FIGURES.items())
        euler, others = [name, Column("share", "Share of VaR", "percent"), *var, *es], alone + saved
        if self.is_smoothed:
            euler[1:3] = [
                Column("share_smoothed", "Smoothed share", "percent"),
                Column("var_smoothed", "Smoothed VaR", "money"),
                Column("var", f"VaR from one {self.run.scenario.period}", "money"),
            ]
            remark = f"{smoothing_note(self.run)} {remark}".strip()
        yield Table("contributions", title, euler + others, rows, shown=0)
        shown, rest = self._largest(self.key)
        whole = {key: getattr(total, key) for key in ("var", "var_se", "es", "es_se")}
        whole |= {"name": "Total", "share": 1.0 if total.var else None}
        whole |= {"share_smoothed": whole["share"], "var_smoothed": total.var}
        if total.var_se and not any(row["var_se"] is not None for row in rows):
            remark = f"{remark} {_NO_ERRORS}".strip()
        view = partial(Table, "contributions", shown=None, recorded=False)
        if len(others) == 2:
            yield view(
                title, euler + others, [*shown, *rest, whole], f"{_MEANINGS} {remark}".strip()
            )
        else:
            # With their errors the figures are too many for one line.
            yield view(title, euler, [*shown, *rest, whole], remark)
            yield view("Standalone and incremental VaR", [name, *others], shown, _MEANINGS)
        if self.is_smoothed and rest:
            # An older page shows the rest by one outcome's split, and `verify` looks for its sums.
            yield view(title, euler, self._largest("var")[1], shown=0)

    def chart(self, title: str) -> BarChart:
        amounts = [(row["name"], row[self.key]) for row in self.rows]
        kind = "Smoothed contribution" if self.is_smoothed else "Contribution"
        return largest_amounts(title, amounts, f"{kind} to the VaR", self.top)

    def _largest(self, key: str) -> tuple[Rows, Rows]:
        """The rows to show, and one that sums any others."""
        largest = sorted(self.rows, key=lambda row: -abs(row[key]))
        shown, rest = sorted(largest[: self.top], key=lambda row: -row[key]), largest[self.top :]
        if not rest:
            return shown, []
        sums = {column: _sum(rest, column) for column in _SUMMED}
        return shown, [{"name": f"{len(rest):,} more", **sums}]


def _sum(rows: Rows, key: str) -> float | None:
    return None if rows[0][key] is None else float(sum(row[key] for row in rows))
