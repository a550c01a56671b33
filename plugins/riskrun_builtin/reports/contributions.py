"""Where the risk comes from."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from riskrun import (
    MARKET,
    TOTAL,
    Column,
    Confidence,
    Estimate,
    Horizon,
    Indices,
    Method,
    Report,
    Run,
    Section,
    Table,
    suggestion,
)
from riskrun_builtin.analytics.tail_outcomes import warn_of_few_outcomes
from riskrun_builtin.reports._books import check_horizons, market_method, rows_by_book, rows_by_name
from riskrun_builtin.reports._columns import Rows, horizon_words

if TYPE_CHECKING:
    from riskrun_builtin.analytics.allocation.figures import Shares

_FIGURES = {
    "var": "VaR",
    "es": "ES",
    "standalone_var": "Standalone VaR",
    "incremental_var": "Incremental VaR",
}
_MEANINGS = "Standalone is a row's VaR alone; incremental is what the VaR would fall by without it."
_NO_ERRORS = "The shares have no standard errors: the method shows too few of its paths, or none."


class Contributions(Report):
    """Each part's Euler share of the VaR and the ES, with its standalone and incremental VaR.

    The shares add up to the whole. A negative share is a hedge.
    """

    warning_codes = ("suspect_book",)

    type: Literal["contributions"] = "contributions"
    by: str | None = Field(
        default=None,
        description="`position`, `factor`, `book`, a label, or `cell` for event losses beside any "
        "market book. Default: `cell` if the method measures event losses, else `position`.",
    )
    horizon: Horizon | None = Field(default=None, description="Default: each of the scenario's.")
    confidence: Confidence | None = Field(
        default=None, description="Default: each of the scenario's."
    )
    top: int = Field(
        default=20, ge=1, description="How many of the largest to print. The record has all."
    )

    def check(self, run: Run) -> None:
        scenario, by = run.scenario, self._by(run)
        if scenario.has_market and not all(isinstance(h, int) for h in self._horizons(run)):
            raise self.error("a market book moves in whole periods; round the horizon", "horizon")
        if self._is_by_cell(run):
            self._check_total(run, self.chosen_method(run))
        elif not scenario.has_market:
            raise self.error(f"there are no positions to split by {by}; write `by: cell`", "by")
        else:
            check_horizons(run, market_method(self, run), self._horizons(run))
            if by != "factor":
                self._rows_by_name(run, by)

    def _check_total(self, run: Run, method: Method) -> None:
        dependence, scenario = run.dependence, run.scenario
        is_simple = len(run.cells) == 1 or dependence.independent or dependence.comonotonic
        lacks_market = scenario.has_market and "market" not in method.covers
        lacks_joins = not is_simple and method.with_paths(2) is None
        if "losses" not in method.covers or lacks_market or lacks_joins:
            message = f"`{method.type}` gives no total to split by cell; use `monte_carlo`"
            raise self.error(message, "method")

    def _by(self, run: Run) -> str:
        has_cells = run.scenario.losses and "losses" in self.chosen_method(run).covers
        return self.by or ("cell" if has_cells else "position")

    def _is_by_cell(self, run: Run) -> bool:
        return self._by(run) == "cell" and bool(run.scenario.losses)

    def _horizons(self, run: Run) -> list[float]:
        scenario = run.scenario
        return [scenario.periods(self.horizon)] if self.horizon else scenario.horizon_periods

    def _rows_by_name(self, run: Run, by: str) -> dict[str, Indices]:
        if by == "position":
            return rows_by_name(list(run.book.ids))
        if by == "book":
            return rows_by_book(run)
        positions = run.book.positions
        labels = [{key.casefold(): text for key, text in p.labels.items()} for p in positions]
        if positions and not any(by.casefold() in own for own in labels):
            known = ["position", "factor", "book", *["cell"] * bool(run.scenario.losses)]
            known += dict.fromkeys(key for position in positions for key in position.labels)
            raise self.error(f"no position has the label '{by}'; {suggestion(by, known)}", "by")
        return rows_by_name([own.get(by.casefold()) or f"(no {by})" for own in labels])

    def build(self, run: Run) -> Iterable[Section]:
        levels = [self.confidence] if self.confidence else run.scenario.confidence
        is_listed = set(levels) <= set(run.scenario.confidence)
        run, by = run.with_confidence(*levels), self._by(run)
        scope = TOTAL if self._is_by_cell(run) else MARKET
        method = self.chosen_method(run) if scope == TOTAL else market_method(self, run)
        for horizon in self._horizons(run):
            names, found, remark = self._split(run, method, horizon)
            for level in levels:
                shares = found[run.scenario.confidence.index(level)]
                total = run.losses(method, horizon)[scope].estimate(level)
                if not is_listed:
                    warn_of_few_outcomes(run, total, f"the {level * 100:g}% VaR that is split")
                where = {"by": by, "method": method.type, "scope": scope, "horizon": horizon}
                rows = _rows(names, shares, total, where | {"confidence": level})
                title = f"Contributions by {by}, {run.scenario.currency}: "
                title += f"{horizon_words(run, horizon)} at {level * 100:g}% ({method.type})"
                yield from self._tables(title, rows, total, remark)

    def _split(
        self, run: Run, method: Method, horizon: float
    ) -> tuple[list[str], list["Shares"], str]:
        from riskrun_builtin.analytics.allocation.cells import cell_shares
        from riskrun_builtin.analytics.allocation.groups import FactorGroups, Groups, PositionGroups
        from riskrun_builtin.analytics.allocation.market import market_shares

        if self._is_by_cell(run):
            names = [MARKET] * run.scenario.has_market + [cell.name for cell in run.cells]
            found, paths = cell_shares(run, method, horizon, names)
            remark = f"The split took {paths:,} plain paths of its own." if paths else ""
            return names, found, remark
        groups: Groups
        if self.by == "factor":
            groups = FactorGroups(run.book, run.market.names, run.market.spot)
        else:
            groups = PositionGroups(run.book, self._rows_by_name(run, self._by(run)))
        remark = "They are of the market book alone." * bool(run.scenario.losses)
        return groups.names, market_shares(run, method, horizon, groups), remark

    def _tables(self, title: str, rows: Rows, total: Estimate, remark: str) -> Iterator[Table]:
        name = Column("name", rows[0]["by"].capitalize() if rows else "Name")
        euler = [name, Column("share", "Share of VaR", "percent"), *_columns(rows, "var", "es")]
        others = _columns(rows, "standalone_var", "incremental_var")
        yield Table("contributions", title, euler + others, rows, shown=0)
        largest = sorted(rows, key=lambda row: -abs(row["var"]))
        shown = sorted(largest[: self.top], key=lambda row: -row["var"])
        sums: list[dict[str, object]] = []
        if rest := largest[self.top :]:
            sums.append({key: _sum(rest, key) for key in ("share", "var", "es")})
            sums[0]["name"] = f"{len(rest):,} more"
        whole = {key: getattr(total, key) for key in ("var", "var_se", "es", "es_se")}
        sums.append({"name": "Total", "share": 1.0 if total.var else None, **whole})
        if total.var_se and not any(row["var_se"] is not None for row in rows):
            remark = f"{remark} {_NO_ERRORS}".strip()
        view = partial(Table, "contributions", shown=None, recorded=False)
        if len(others) == 2:
            yield view(title, euler + others, [*shown, *sums], f"{_MEANINGS} {remark}".strip())
        else:
            # With their errors the figures are too many for one line.
            yield view(title, euler, [*shown, *sums], remark)
            yield view("Standalone and incremental VaR", [name, *others], shown, _MEANINGS)


def _columns(rows: Rows, *keys: str) -> list[Column]:
    columns = []
    for key in keys:
        columns.append(Column(key, _FIGURES[key], "money"))
        if any(row[f"{key}_se"] for row in rows):
            columns.append(Column(f"{key}_se", "± s.e.", "money"))
    return columns


def _rows(names: list[str], shares: "Shares", total: Estimate, where: dict[str, object]) -> Rows:
    columns = shares.columns()
    fractions = (shares.var.values / total.var).tolist() if total.var else [None] * len(names)
    keys = ["name", *columns, "share"]
    cells = zip(names, *columns.values(), fractions, strict=True)
    return [dict(zip(keys, row, strict=True), **where) for row in cells]


def _sum(rows: Rows, key: str) -> float | None:
    return None if rows[0][key] is None else float(sum(row[key] for row in rows))
