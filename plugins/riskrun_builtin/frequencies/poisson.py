"""Events that arrive independently, at a steady rate."""

from typing import Literal

from riskrun_builtin._counts import PoissonCounts


class Poisson(PoissonCounts):
    """Events that arrive independently, at a steady `rate`. The count's variance is its mean."""

    added_in_release = "0.2"
    warning_codes = ("overdispersed",)
    alternative = "negative_binomial"

    type: Literal["poisson"] = "poisson"
