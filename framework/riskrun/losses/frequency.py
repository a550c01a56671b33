"""The contract for the number of a cell's events."""

import math
import warnings
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from riskrun.core.checks import checked
from riskrun.core.component import Component
from riskrun.core.errors import PluginError
from riskrun.core.limits import MAX_EVENTS_A_YEAR
from riskrun.losses.counts import Counts, CountTable, SteadyCounts
from riskrun.losses.severity import Evidence
from riskrun.losses.timing import Timing

_REACHES = [4**power for power in range(3, 12)]
"""How far to either side of its mean a table of counts may go."""
_KNOTS = np.append(1e-9, np.linspace(0, 1, 65)[1:] ** 2)
"""The shares of a horizon at which the mean count is read. A high hazard needs the early ones."""


class Frequency(Component):
    """How many events a cell has. A subclass needs only `distribution(years)`.

    Given their number, events fall at independent times, spread as the mean count grows from zero
    with `years`. If it does not grow so, they are spread evenly.
    """

    kind: ClassVar[str] = "frequency"

    def distribution(self, years: float) -> Any:
        """The count from today until then: a frozen SciPy distribution, or its `pmf` and `mean`."""
        raise PluginError("is a frequency without a `distribution(years)` method", self)

    def own_rate(self) -> float | None:
        """The expected count in the first year, or None to take it from the cell's events."""
        return self.counts(1.0).mean

    def for_cell(self, evidence: Evidence) -> "Frequency":
        """The frequency that a cell uses. One that learns from the cell returns what it learnt."""
        return self

    def counts(self, years: float) -> Counts:
        """The count in the form that methods use: `mean`, `dispersion`, `draw`, `at`, `log_pgf`."""
        law = self.distribution(years)
        if not (hasattr(law, "pmf") and hasattr(law, "mean")):
            raise PluginError("returned a distribution without `pmf` and `mean`", self)
        mean = _mean_of(law)
        if not 0 <= mean <= MAX_EVENTS_A_YEAR * max(years, 1):
            raise self.error(
                f"this frequency expects {mean:,.10g} events in {years:g} years, and the limit is "
                f"{MAX_EVENTS_A_YEAR:,} a year; check its parameters"
            )
        for reach in _REACHES:
            counts = np.arange(max(int(mean) - reach, 0), int(mean) + reach)
            chances = checked(law.pmf(counts), counts.shape, self, "probabilities")
            if chances.min() < 0:
                raise PluginError("returned a negative probability", self)
            # The rounding in a `pmf` grows with the count.
            if abs(chances.sum() - 1) > 1e-13 * counts[-1]:
                continue
            if chances[-reach // 2 :].sum() < 1e-13:
                return CountTable.trimmed(int(counts[0]), chances)
            if reach == _REACHES[-1] and (rest := (mean - counts @ chances) / counts[-1]) < 1e-9:
                # What a power tail has beyond the table goes to its last count, keeping the mean.
                return CountTable.trimmed(int(counts[0]), np.append(chances, max(rest, 0)))
        raise self.error(
            f"this frequency's count over {years:g} years is not a whole number of 0 or more, or "
            f"too often strays from its mean by over {_REACHES[-1]:,}; check its parameters"
        )

    def _over(self, years: float, *, is_timed: bool, renews: bool) -> tuple[Counts, Timing]:
        """The count, and its timing if a discount or a cover that `renews` each year needs that."""
        counts = self.counts(years)
        timing = self._timing(years, counts.mean) if is_timed or renews else Timing.uniform(years)
        if renews:
            # Independent times thin the count, and that must give the first year's own.
            first, share = self.counts(1.0), timing.clock_at(1.0) / years
            thinned = share * counts.mean, 1 + share * (counts.dispersion - 1)
            if not np.allclose((first.mean, first.dispersion), thinned, rtol=2e-3, atol=1e-3):
                raise self.error(
                    f"this frequency does not say how the events of {years:g} years fall into "
                    "single years, which an `annual_limit` or a cover's other annual terms need; "
                    "keep the horizons within 1y"
                )
        return counts, timing

    def _timing(self, years: float, mean: float) -> Timing:
        try:
            means = np.array([_mean_of(self.distribution(time)) for time in years * _KNOTS])
        except Exception:  # One that was written for whole horizons alone may fail in any way.
            return Timing.uniform(years)
        slack = 1e-7 * mean
        grows = means[0] < 1e-4 * mean and np.diff(means).min() > -slack
        is_sound = grows and math.isclose(means[-1], mean, rel_tol=1e-4)
        if not is_sound or np.abs(means - means[-1] * _KNOTS).max() < slack:
            return Timing.uniform(years)
        from scipy.interpolate import PchipInterpolator

        # Straight lines between so few knots could move a VaR by more than `fft` may err.
        fine = np.linspace(0, 1, 1025) ** 2
        shares = np.maximum.accumulate(PchipInterpolator(_KNOTS, means)(fine))
        return Timing(years * fine, years * ((shares - shares[0]) / (shares[-1] - shares[0])))


class SteadyFrequency(Frequency):
    """Poisson counts, or negative binomial ones, in periods that are independent of each other.

    Their closed forms need no table, and no SciPy.
    """

    type: str = "steady"
    rate: float = Field(gt=0, description="Events a year.")
    dispersion: float = Field(default=1, ge=1, description="The count's variance over its mean.")

    def __init_subclass__(cls, **options: Any) -> None:
        raise TypeError("its closed forms would ignore another `distribution`; subclass Frequency")

    def distribution(self, years: float) -> Any:
        from scipy import stats

        if self.dispersion == 1:
            return stats.poisson(self.rate * years)
        return stats.nbinom(self.rate * years / (self.dispersion - 1), 1 / self.dispersion)

    def counts(self, years: float) -> SteadyCounts:
        return SteadyCounts(self.rate, years, self.dispersion)

    def _over(self, years: float, *, is_timed: bool, renews: bool) -> tuple[Counts, Timing]:
        return self.counts(years), Timing.uniform(years)


def _mean_of(law: Any) -> float:
    # Without a formula SciPy sums, and may warn that it stopped short. The table then decides.
    with warnings.catch_warnings(action="ignore"):
        return float(law.mean())
