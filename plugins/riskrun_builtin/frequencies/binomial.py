"""Events among a fixed number of exposures."""

import math
from typing import Any, Literal

from pydantic import Field

from riskrun import Frequency


class Binomial(Frequency):
    """Independent `trials`, such as loans, each of which has at most one loss, ever.

    The hazard is constant: a trial loses within t years with the chance 1 − (1 − probability)^t.
    """

    added_in_release = "0.2"

    type: Literal["binomial"] = "binomial"
    trials: int = Field(ge=1, le=10**12, description="How many there are today. None is replaced.")
    probability: float = Field(gt=0, le=1, description="The chance that one loses within a year.")

    def distribution(self, years: float) -> Any:
        from scipy import stats

        hazard = -math.log1p(-self.probability) if self.probability < 1 else math.inf
        return stats.binom(self.trials, -math.expm1(-hazard * years))
