"""Basel's terms, and the charges that need no history: standardised FX, and event losses."""

import numpy as np

from riskrun import TOTAL, Method, Run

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


def event_losses(run: Run, method: Method | None) -> tuple[float | None, float | None]:
    """Their one-year figure and its error, which are left out unless a method totals the cells."""
    if run.scenario.has_market:
        events = run.narrowed("losses", confidence=[_EVENT_CONFIDENCE])
    else:
        events = run.with_confidence(_EVENT_CONFIDENCE)
    total = events.losses(method, run.scenario.periods("1y")).get(TOTAL) if method else None
    if total is None:
        leave_out(run, "the event losses", "no method gives their total; use `monte_carlo`")
        return None, None
    found = total.estimate(_EVENT_CONFIDENCE)
    run.warn_of_few_outcomes(found, "the capital for event losses")
    return found.var, found.var_se
