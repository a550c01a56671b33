"""Event losses without simulation."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Literal

from riskrun import TOTAL, InputError, LossDistribution, Method
from riskrun_builtin.analytics.aggregation.expected import (
    CapitalLosses,
    Expected,
    warn_of_infinite_means,
)
from riskrun_builtin.analytics.aggregation.fft import GridLosses
from riskrun_builtin.analytics.aggregation.quantiles import ComonotonicSum
from riskrun_builtin.losses._cell import CompoundCell

if TYPE_CHECKING:
    from riskrun import Run

_LONGEST_DECAY = 40


class Fft(Method):
    """The compound distribution by the fast Fourier transform, good to 0.02%.

    It chooses its grid, checks the answer on finer ones, and refuses a figure that does not settle.
    It totals independent or comonotonic cells, and cannot apply an `annual_limit`.
    """

    warning_codes = ("infinite_mean", "no_total")

    type: Literal["fft"] = "fft"
    covers: ClassVar[tuple[str, ...]] = ("losses",)

    def prepare(self, run: "Run") -> None:
        cells = self._cells(run)
        warn_of_infinite_means(run)
        if len(cells) > 1 and not run.scenario.has_market and not _can_total(run):
            run.warn(
                "no_total",
                f"fft gives each cell, but cannot join them by a `{run.dependence.type}` copula; "
                "use `monte_carlo` for the total",
            )

    def losses(self, run: "Run", horizon: float) -> Mapping[str, LossDistribution]:
        cells, years = self._cells(run), horizon / run.scenario.periods_per_year
        if any(abs(cell.discount_rate) * years > _LONGEST_DECAY for cell in cells):
            raise self._refusal(f"discounting over {years:g} years spans too many sizes of loss")
        grids = {cell.name: GridLosses([cell], years, self._refusal) for cell in cells}
        means = {cell.name: Expected(cell.expected_loss(years) or 0.0) for cell in cells}
        found = {name: CapitalLosses(grid, means[name]) for name, grid in grids.items()}
        if len(cells) > 1 and not run.scenario.has_market and _can_total(run):
            total: LossDistribution = ComonotonicSum(grids)
            if run.dependence.independent:
                total = GridLosses(cells, years, self._refusal)
            mean = Expected.of_sum(list(means.values()))
            found[TOTAL] = CapitalLosses(total, mean)
        return found

    def _cells(self, run: "Run") -> list[CompoundCell]:
        cells = []
        for cell in run.cells:
            if not isinstance(cell, CompoundCell):
                raise self._refusal(f"the cell '{cell.name}' can only be simulated")
            if cell.annual_limit is not None:
                raise self._refusal(
                    f"the `annual_limit` of '{cell.name}' makes its net losses depend on each other"
                )
            cells.append(cell)
        return cells

    def _refusal(self, reason: str) -> InputError:
        return self.error(f"fft has no answer here, as {reason}; use `monte_carlo`")


def _can_total(run: "Run") -> bool:
    return run.dependence.independent or run.dependence.comonotonic
