"""Basel's terms, and the charges that need no history: standardised FX, and event losses."""

import numpy as np

from riskrun import TOTAL, Estimate, Method, Run

HORIZON, CONFIDENCE = 10, 0.99
_EVENT_CONFIDENCE = 0.999
_FX_WEIGHT = 0.08


def leave_out(run: Run, what: str, why: str) -> None:
    run.warn("capital_incomplete", f"the capital leaves out {what}, as {why}")


def standardised_fx(run: Run) -> float:
    """The net position in a currency is the value's derivative by that rate's log change."""
    is_fx = np.array([factor.role == "fx" for factor in run.market.factors], bool)
    net = run.book.deltas(run.market.spot)[is_fx]
    return _FX_WEIGHT * float(max(net[net > 0].sum(), -net[net < 0].sum()))


def event_losses(run: Run, method: Method) -> Estimate | None:
    """Their one-year figure. None if the method cannot total the cells."""
    if run.scenario.has_market:
        events = run.narrowed("losses", confidence=[_EVENT_CONFIDENCE])
    else:
        events = run.with_confidence(_EVENT_CONFIDENCE)
    total = events.losses(method, run.scenario.periods("1y")).get(TOTAL)
    return total.estimate(_EVENT_CONFIDENCE) if total else None
