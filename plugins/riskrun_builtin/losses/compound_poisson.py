"""Events that arrive independently, at a steady rate."""

from typing import Literal

from riskrun import Frequency
from riskrun_builtin._counts import PoissonCounts, Rate
from riskrun_builtin.losses._compound import CompoundProcess


class CompoundPoisson(CompoundProcess):
    """Independent losses that arrive at a steady rate, as in Di Pierro and Nandy's model."""

    warning_codes = ("overdispersed",)

    type: Literal["compound_poisson"] = "compound_poisson"
    rate: Rate = None

    def declared_frequency(self) -> Frequency:
        return PoissonCounts(rate=self.rate)
