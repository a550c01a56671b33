"""Where the risk comes from."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from riskrun import (
    MARKET,
    TOTAL,
    Confidence,
    Headline,
    Horizon,
    Indices,
    InputError,
    Method,
    Report,
    Run,
    Section,
    folded,
)
from riskrun_builtin.reports._books import rows_by_book, rows_by_name
from riskrun_builtin.reports._columns import horizon_words, part_names
from riskrun_builtin.reports._contribution_tables import Split, contribution_rows
from riskrun_builtin.reports._headlines import contributor_headlines
from riskrun_builtin.reports._keys import check_horizons, market_method, require_whole_periods
from riskrun_builtin.reports._labels import has_label, rows_by_label

if TYPE_CHECKING:
    from riskrun_builtin.analytics.allocation.contributions import Contributions as Figures

_NET = "Each cell is net of what the covers pay for its events."


class Contributions(Report):
    """Each part's Euler share of the VaR and the ES, with its standalone and incremental VaR.

    The shares add up to the whole. A negative share is a hedge. Under a historical method one
    day sets the VaR, so `var_smoothed` also weighs the days around it.
    """

    warning_codes = ("suspect_book",)

    type: Literal["contributions"] = "contributions"
    by: str | None = Field(
        default=None,
        description="`position`, `factor`, `risk_class`, `book`, a label, or `cell` for event "
        "losses beside any market book. Default: `cell` if the method measures event losses, else "
        "`position`.",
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
        require_whole_periods(self, run, self._horizons(run))
        if self._is_by_cell(run):
            self._check_total(run, self.chosen_method(run))
        elif not scenario.has_market:
            raise self.error(f"there are no positions to split by {by}; write `by: cell`", "by")
        else:
            check_horizons(run, market_method(self, run), self._horizons(run))
            if self._factors_by_name(run) is None:
                self._rows_by_name(run, by)

    def _check_total(self, run: Run, method: Method) -> None:
        dependence, scenario = run.dependence, run.scenario
        is_simple = len(run.cells) == 1 or dependence.independent or dependence.comonotonic
        lacks_market = scenario.has_market and "market" not in method.covers
        lacks_joins = not is_simple and method.with_paths(2) is None
        if "losses" not in method.covers or lacks_market or lacks_joins:
            raise self._no_total(method)

    def _no_total(self, method: Method) -> InputError:
        message = f"`{method.type}` gives no total to split by cell; use `monte_carlo`"
        return self.error(message, "method")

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
        others = ["position", "factor", "risk_class", "book"]
        return rows_by_label(self, run, by, [*others, "cell"] if run.scenario.losses else others)

    def _factors_by_name(self, run: Run) -> dict[str, Indices] | None:
        """None if the split is among positions."""
        if self.by == "factor":
            return rows_by_name(run.market.names)
        if self.by == "risk_class" and not has_label(run, self.by):
            first: dict[str, str] = {}
            return rows_by_name([first.setdefault(folded(c), c) for c in run.market.risk_classes])
        return None

    def build(self, run: Run) -> Iterable[Section | Headline]:
        levels = [self.confidence] if self.confidence else run.scenario.confidence
        is_listed = set(levels) <= set(run.scenario.confidence)
        given, run, by = run, run.with_confidence(*levels), self._by(run)
        scope = TOTAL if self._is_by_cell(run) else MARKET
        method = self.chosen_method(run) if scope == TOTAL else market_method(self, run)
        for horizon in self._horizons(run):
            names, found, remark = self._split(run, method, horizon)
            for level in levels:
                own = found[run.scenario.confidence.index(level)]
                total = run.losses(method, horizon)[scope].estimate(level)
                if not is_listed:
                    run.warn_of_few_outcomes(total, f"the {level * 100:g}% VaR that is split")
                where = {"by": by, "method": method.type, "scope": scope, "horizon": horizon}
                rows = contribution_rows(names, own, total, where | {"confidence": level})
                title = f"Contributions by {by}, {run.scenario.currency}: "
                title += f"{horizon_words(run, horizon)} at {level * 100:g}% ({method.type})"
                split = Split(run, rows, total, self.top)
                yield from split.tables(title, remark)
                if (horizon, level) == (self._horizons(run)[0], levels[0]) and len(rows) > 1:
                    yield split.chart(title)
                    yield from contributor_headlines(given, method, rows, by, "name", "var")

    def _split(
        self, run: Run, method: Method, horizon: float
    ) -> tuple[list[str], list["Figures"], str]:
        from riskrun_builtin.analytics.allocation import cells, groups, market

        if self._is_by_cell(run):
            if TOTAL not in run.losses(method, horizon):
                raise self._no_total(method)
            names = part_names(run)
            found, paths = cells.cell_contributions(run, method, horizon, names)
            remark = f"The split took {paths} of its own." if paths else ""
            return names, found, f"{_NET} {remark}".strip() if run.scenario.covers else remark
        chosen: groups.Groups
        if (factors := self._factors_by_name(run)) is not None:
            chosen = groups.FactorGroups(run.book, factors, run.market.spot)
        else:
            chosen = groups.PositionGroups(run.book, self._rows_by_name(run, self._by(run)))
        remark = "They are of the market book alone." if run.scenario.losses else ""
        return chosen.names, market.MarketAllocation(run, method, horizon).among(chosen), remark
