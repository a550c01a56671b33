"""Events that arrive independently, at a steady rate."""

from typing import TYPE_CHECKING, Literal

from riskrun_builtin.losses._compound import Compound
from riskrun_builtin.losses._history import History

if TYPE_CHECKING:
    from riskrun import Run


class CompoundPoisson(Compound):
    """Independent losses that arrive at a steady rate, as in Di Pierro and Nandy's model."""

    warning_codes = ("overdispersed",)

    type: Literal["compound_poisson"] = "compound_poisson"

    def dispersion_of(self, cell: str, history: History | None, run: "Run") -> float:
        test = history.count_test() if history else None
        if test and test.p_value < 0.01:
            run.warn(
                "overdispersed",
                f"the yearly counts of '{cell}' vary {test.dispersion:.1f} times as much as "
                f"Poisson counts would (p = {test.p_value:.1g}), so its VaR may be too low; try "
                "`type: compound_negative_binomial`, and look for a trend in the `fit` report",
            )
        return 1.0
