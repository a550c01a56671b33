"""The delta-gamma method."""

import math
from collections.abc import Mapping
from typing import Literal

from riskrun import MARKET, LossDistribution, Method, Run


class DeltaGamma(Method):
    """The book as quadratic in normal changes of mean zero, with that distribution's exact tail.

    It sees curvature, but no drift and no ageing, and it is only as good as a parabola through
    today's value: poor for options near expiry.
    """

    type: Literal["delta_gamma"] = "delta_gamma"

    def prepare(self, run: Run) -> None:
        _ = run.root

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        from riskrun_builtin.analytics.market_risk.parametric import QuadraticLosses

        return {MARKET: QuadraticLosses(run.book, run.market.spot, run.root * math.sqrt(horizon))}
