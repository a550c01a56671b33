"""The delta-normal, or variance-covariance, method."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from riskrun import MARKET, Estimate, Floats, LossDistribution, Method, Run


class DeltaNormal(Method):
    """The book as linear in normal changes of mean zero: VaR = z √(h δᵀΣδ).

    It ignores curvature, drift and ageing, so it suits books without options over short horizons.
    """

    type: Literal["delta_normal"] = "delta_normal"

    def prepare(self, run: Run) -> None:
        _ = run.covariance

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        deltas = run.book.deltas(run.market.spot)
        variance = horizon * float(deltas @ run.covariance @ deltas)
        return {MARKET: NormalLosses(math.sqrt(max(variance, 0)))}


@dataclass
class NormalLosses(LossDistribution):
    deviation: float

    def estimate(self, confidence: float) -> Estimate:
        normal = NormalDist()
        z = normal.inv_cdf(confidence)
        return Estimate(z * self.deviation, normal.pdf(z) / (1 - confidence) * self.deviation)

    def cdf(self, losses: Floats) -> Floats:
        if self.deviation == 0:
            return (losses >= 0).astype(float)
        return np.array([NormalDist(0, self.deviation).cdf(loss) for loss in losses])
