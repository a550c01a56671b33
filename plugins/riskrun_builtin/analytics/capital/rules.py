"""Basel's terms, and the charges that need no history: standardised FX, and event losses."""

import math

import numpy as np

from riskrun import TOTAL, Floats, Method, Run

HORIZON, CONFIDENCE = 10, 0.99
_EVENT_CONFIDENCE = 0.999
_FX_WEIGHT = 0.08
_GOLD = "XAU"


def leave_out(run: Run, what: str, why: str) -> None:
    run.warn("capital_incomplete", f"the capital leaves out {what}, as {why}")


def standardised_fx(run: Run, *, gold_apart: bool) -> float:
    """The net position in a currency is the value's derivative by that rate's log change.

    Basel adds the net position in gold to the larger side, whatever its sign.
    """
    market = run.market
    deltas = run.book.deltas(market.spot)
    is_fx = np.array([factor.role == "fx" for factor in market.factors], bool)
    is_gold = np.isin(market.names, [_GOLD, f"{_GOLD} (fx)"])
    netted = _FX_WEIGHT * _larger_side(deltas[is_fx])
    gold = abs(float(deltas[is_fx & is_gold].sum()))
    apart = _FX_WEIGHT * (_larger_side(deltas[is_fx & ~is_gold]) + gold)
    if not gold_apart and not math.isclose(netted, apart):
        run.warn(
            "gold_netted",
            f"the standardised charge nets gold with the currencies and is {netted:,.2f}, where "
            f"Basel's rule gives {apart:,.2f}; set `gold: apart` in the `capital` report",
        )
    if deltas[is_gold & ~is_fx].any():
        message = f"the standardised charge leaves out {_GOLD}, as it is no currency here"
        run.warn("capital_incomplete", f"{message}; for gold, use an `fx` group", wider=True)
    return apart if gold_apart else netted


def _larger_side(net: Floats) -> float:
    return float(max(net[net > 0].sum(), -net[net < 0].sum()))


def holds_currencies_alone(run: Run) -> bool:
    """Only then do the standardised charge and the VaR cover the same risk."""
    held = np.unique(run.book.position_deltas(run.market.spot).factors)
    return all(run.market.factors[at].role == "fx" for at in held)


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
