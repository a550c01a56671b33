"""The delta-normal, or variance-covariance, method."""

from collections.abc import Mapping
from typing import Literal

from riskrun import MARKET, LossDistribution, Method, Run


class DeltaNormal(Method):
    """The book as linear in normal changes of mean zero: VaR = z √(h δᵀΣδ).

    It ignores curvature, drift and ageing, so it suits books without options over short horizons.
    """

    type: Literal["delta_normal"] = "delta_normal"

    def prepare(self, run: Run) -> None:
        _ = run.covariance

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        from riskrun_builtin.analytics.market_risk.parametric import NormalLosses

        return {MARKET: NormalLosses(run.book.deltas(run.market.spot), run.covariance, horizon)}
