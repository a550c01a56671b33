"""Whether the time that passes until the horizon hides a market book's risk."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from riskrun.market.moves import Moves
from riskrun.scenario.method import MARKET, TOTAL

if TYPE_CHECKING:
    from riskrun.engine.run import Run


def warn_of_carry(run: "Run", results: Sequence[Mapping[str, Any]]) -> None:
    """Only where `ageing` is on by default, and the carry is more than it leaves of a VaR."""
    scenario = run.scenario
    if not (scenario.has_market and scenario.ageing) or "ageing" in scenario.model_fields_set:
        return
    if all(batch.holdings.linear_terms() for batch in run.book.batches):
        return
    spot, scope = run.market.spot, MARKET if scenario.losses else TOTAL
    for horizon in scenario.horizon_periods:
        still = Moves(spot, np.zeros((1, len(spot.levels))), run.market.years(horizon))
        carry = -run.book.revaluation(spot, still.years)(still).item()
        figures = [
            row["var"] for row in results if (row["scope"], row["horizon"]) == (scope, horizon)
        ]
        if figures and carry > max(min(figures), 1e-9 * np.abs(run.book.values(spot)).sum()):
            run.warn(
                "carry_hides_risk",
                f"over {horizon} {scenario.period}{'s' if horizon > 1 else ''}, the book earns "
                f"{carry:,.0f} by ageing alone, which a full revaluation sets against its losses "
                "although nothing pays for its funding; write `ageing: false` to measure the "
                "market's moves alone, or `ageing: true` if this is meant",
            )
            return
