"""A frequency that SciPy has, so that it needs only `distribution`."""

from typing import Any, Literal

from pydantic import Field

import riskrun


class Polya(riskrun.Frequency):
    """Poisson events at a rate that is itself unknown: a gamma variable, the same in all years.

    Unlike `negative_binomial`, whose good and bad years even out, its dispersion grows with time.
    """

    type: Literal["polya"] = "polya"
    rate: float = Field(gt=0, description="The rate's mean, in events a year.")
    uncertainty: float = Field(gt=0, description="The rate's standard deviation over its mean.")

    def distribution(self, years: float) -> Any:
        from scipy import stats

        shape = self.uncertainty**-2
        return stats.nbinom(shape, shape / (shape + self.rate * years))
