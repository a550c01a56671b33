"""Events that come in good and bad years."""

from typing import Literal

from riskrun import Frequency
from riskrun_builtin._counts import Dispersion, NegativeBinomialCounts, Rate
from riskrun_builtin.losses._compound import CompoundProcess


class CompoundNegativeBinomial(CompoundProcess):
    """Independent losses whose number varies more than a Poisson count does.

    Periods are independent of each other, so the dispersion is the same over any horizon.
    """

    warning_codes = ("underdispersed",)

    type: Literal["compound_negative_binomial"] = "compound_negative_binomial"
    rate: Rate = None
    dispersion: Dispersion = None

    def declared_frequency(self) -> Frequency:
        return NegativeBinomialCounts(rate=self.rate, dispersion=self.dispersion)
