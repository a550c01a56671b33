"""Event losses without simulation."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal

from riskrun import (
    GROSS,
    TOTAL,
    CompoundCell,
    CompoundLoss,
    InputError,
    LossDistribution,
    Method,
    Run,
    listing,
)

if TYPE_CHECKING:
    from riskrun_builtin.analytics.aggregation.programme import Programme

_LONGEST_DECAY = 40


class Fft(Method):
    """The compound distribution by the fast Fourier transform, good to 0.02%.

    It chooses its grid, checks the answer on finer ones, and refuses a figure that does not settle.
    It totals independent or comonotonic cells, and cannot apply a cell's `annual_limit`. It gives
    the total net of covers unless one of them has annual terms.
    """

    warning_codes = ("infinite_mean", "no_total")

    type: Literal["fft"] = "fft"
    covers: ClassVar[tuple[str, ...]] = ("losses",)

    def prepare(self, run: Run) -> None:
        from riskrun_builtin.analytics.aggregation.quantiles import review_cells

        self._check_cells(run, 1.0)
        review_cells(run)
        if _has_total(run) and not _adds_up(run):
            run.warn(
                "no_total",
                f"fft gives each cell, but cannot join them by a `{run.dependence.type}` copula; "
                "use `monte_carlo` for the total",
            )
        for horizon in run.scenario.horizon_periods if run.scenario.covers else ():
            _warn_of_unserved_covers(run, self._programme(run, horizon))

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        from riskrun_builtin.analytics.aggregation import cover_grids
        from riskrun_builtin.analytics.aggregation.quantiles import CapitalLosses, Expected

        programme = self._programme(run, horizon)
        cells = programme.cells
        found = {name: self._sum(run, {name: [cell]}) for name, cell in cells.items()}
        is_added = not run.scenario.has_market and (len(cells) == 1 or _adds_up(run))
        if is_added and len(cells) > 1:
            whole = self._sum(run, {name: [cell] for name, cell in cells.items()})
            found[GROSS if programme.covers else TOTAL] = whole
        elif is_added and programme.covers:
            (found[GROSS],) = found.values()
        for cover in programme.covers:
            if cover_grids.can_grid(programme, cover):
                ceded = cover_grids.ceded_grid(programme, cover, self._refusal)
                found[cover.name] = CapitalLosses(ceded, Expected(ceded.mean))
        if is_added and programme.covers and not cover_grids.net_obstacle(programme):
            net = {n: programme.retained[n].applied_to([cell]) for n, cell in cells.items()}
            found[TOTAL] = self._sum(run, net)
        return found

    def serves(self, run: Run) -> bool:
        """Whether it would give all of this scenario's figures, with no refusal or warning."""

        def prepared(trial: Run) -> bool:
            self.prepare(trial)
            return True

        try:
            return not run.scenario.has_market and bool(run.rehearse(prepared))
        except InputError:
            return False

    def _sum(self, run: Run, parts: Mapping[str, Sequence[CompoundLoss]]) -> LossDistribution:
        from riskrun_builtin.analytics.aggregation.fft import GridLosses
        from riskrun_builtin.analytics.aggregation.quantiles import (
            CapitalLosses,
            ComonotonicSum,
            Expected,
        )

        if len(parts) == 1 or run.dependence.independent:
            grid = GridLosses([cell for part in parts.values() for cell in part], self._refusal)
            return CapitalLosses(grid, Expected(grid.mean))
        grids = {name: GridLosses(part, self._refusal) for name, part in parts.items()}
        mean = sum(grid.mean for grid in grids.values())
        return CapitalLosses(ComonotonicSum(grids), Expected(mean))

    def _programme(self, run: Run, horizon: float) -> "Programme":
        from riskrun_builtin.analytics.aggregation.programme import Programme

        years = horizon / run.scenario.periods_per_year
        self._check_cells(run, years)
        return Programme.of(run, years)

    def _check_cells(self, run: Run, years: float) -> None:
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

    def _refusal(self, reason: str) -> InputError:
        return self.error(f"fft has no answer here, as {reason}; use `monte_carlo`")


def _has_total(run: Run) -> bool:
    return len(run.cells) > 1 and not run.scenario.has_market


def _adds_up(run: Run) -> bool:
    return run.dependence.independent or run.dependence.comonotonic


def _warn_of_unserved_covers(run: Run, programme: "Programme") -> None:
    from riskrun_builtin.analytics.aggregation.cover_grids import can_grid, net_obstacle

    if names := [f"'{cover.name}'" for cover in programme.covers if not can_grid(programme, cover)]:
        fault = "as it applies annual terms only within one year and without discounting"
        run.warn("no_total", f"fft leaves out {listing(names)}, {fault}; use `monte_carlo`")
    if not run.scenario.has_market and (reason := net_obstacle(programme)):
        run.warn("no_total", f"fft gives no net total, as {reason}; use `monte_carlo`")
