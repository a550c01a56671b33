"""Event losses without simulation."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from riskrun import TOTAL, CompoundCell, CompoundLoss, InputError, LossDistribution, Method, Run

_LONGEST_DECAY = 40


class Fft(Method):
    """The compound distribution by the fast Fourier transform, good to 0.02%.

    It chooses its grid, checks the answer on finer ones, and refuses a figure that does not settle.
    It totals independent or comonotonic cells, and cannot apply an `annual_limit`.
    """

    warning_codes = ("infinite_mean", "no_total")

    type: Literal["fft"] = "fft"
    covers: ClassVar[tuple[str, ...]] = ("losses",)

    def prepare(self, run: Run) -> None:
        from riskrun_builtin.analytics.aggregation.quantiles import review_cells

        self._cells(run, 1.0)
        review_cells(run)
        if _has_total(run) and not (run.dependence.independent or run.dependence.comonotonic):
            run.warn(
                "no_total",
                f"fft gives each cell, but cannot join them by a `{run.dependence.type}` copula; "
                "use `monte_carlo` for the total",
            )

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        from riskrun_builtin.analytics.aggregation.fft import GridLosses
        from riskrun_builtin.analytics.aggregation.quantiles import (
            CapitalLosses,
            ComonotonicSum,
            Expected,
        )

        cells = self._cells(run, horizon / run.scenario.periods_per_year)
        grids = {name: GridLosses([cell], self._refusal) for name, cell in cells.items()}
        found: dict[str, LossDistribution] = dict(grids)
        if _has_total(run) and run.dependence.independent:
            found[TOTAL] = GridLosses(list(cells.values()), self._refusal)
        elif _has_total(run) and run.dependence.comonotonic:
            found[TOTAL] = ComonotonicSum(grids)
        means = {name: grid.mean for name, grid in grids.items()}
        means[TOTAL] = sum(means.values())
        return {scope: CapitalLosses(one, Expected(means[scope])) for scope, one in found.items()}

    def _cells(self, run: Run, years: float) -> dict[str, CompoundLoss]:
        cells = {}
        for cell in run.cells:
            if not isinstance(cell, CompoundCell):
                raise self._refusal(
                    f"the cell '{cell.name}' can only be simulated: its process gives totals, and "
                    "no frequency and severity"
                )
            if cell.insurance and cell.insurance.annual_limit:
                raise self._refusal(
                    f"the `annual_limit` of '{cell.name}' makes its net losses depend on each other"
                )
            if abs(cell.discount_rate) * years > _LONGEST_DECAY:
                raise self._refusal(
                    f"discounting over {years:g} years spans too many sizes of loss"
                )
            cells[cell.name] = cell.over(years)
        return cells

    def _refusal(self, reason: str) -> InputError:
        return self.error(f"fft has no answer here, as {reason}; use `monte_carlo`")


def _has_total(run: Run) -> bool:
    return len(run.cells) > 1 and not run.scenario.has_market
