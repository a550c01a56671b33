"""An innovation that SciPy has, so that it needs only `distribution`."""

from typing import Any, Literal

import riskrun


class Laplace(riskrun.Innovation):
    """Shocks with exponential tails on both sides: an excess kurtosis of 3."""

    type: Literal["laplace"] = "laplace"

    def distribution(self) -> Any:
        # Imported here, since every start of riskrun imports every plugin.
        from scipy import stats

        return stats.laplace()
