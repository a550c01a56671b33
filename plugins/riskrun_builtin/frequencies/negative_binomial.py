"""Events that come in good and bad years."""

from typing import Literal

from riskrun_builtin._counts import NegativeBinomialCounts


class NegativeBinomial(NegativeBinomialCounts):
    """A count that varies more than a Poisson count does.

    Periods are independent of each other, so the dispersion is the same over any horizon.
    """

    added_in_release = "0.2"
    warning_codes = ("underdispersed",)

    type: Literal["negative_binomial"] = "negative_binomial"
