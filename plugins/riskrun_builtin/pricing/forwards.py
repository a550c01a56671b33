"""The cash flows of currency forwards."""

from collections.abc import Mapping, Sequence

from riskrun import Market
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flows import FlowHoldings, Flows


def forwards_held(
    legs: Sequence[Sequence[Mapping[str, float]]], currencies: Sequence[str], market: Market
) -> FlowHoldings:
    """From the `curve`, `time` and `amount` of each forward's legs."""
    flows = [{"owner": row, "spread": 0.0, **leg} for row, pair in enumerate(legs) for leg in pair]
    return FlowHoldings(len(legs), Curves(currencies, market), Flows.of(flows))
