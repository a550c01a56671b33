"""One period of GARCH(1,1) on every path."""

import numpy as np

from riskrun import Floats
from riskrun_builtin.kernels import native


def garch_step(
    shocks: Floats, omega: Floats, alpha: Floats, beta: Floats, variances: Floats, changes: Floats
) -> None:
    """Adds the period's residuals to `changes`, and moves `variances` on to the next period."""
    if native.is_compiled():
        native.call("garch_step", shocks, omega, alpha, beta, variances, changes)
        return
    residuals = np.sqrt(variances)
    residuals *= shocks
    changes += residuals
    variances *= beta
    variances += omega + alpha * residuals**2
