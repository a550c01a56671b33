"""The one-year 99.9% figure of the event losses."""

from riskrun import TOTAL, Estimate, Method, Run

CONFIDENCE = 0.999


def event_losses(run: Run, method: Method) -> Estimate | None:
    """None if the method cannot total the cells."""
    if run.scenario.has_market:
        events = run.narrowed("losses", confidence=[CONFIDENCE])
    else:
        events = run.with_confidence(CONFIDENCE)
    total = events.losses(method, run.scenario.periods("1y")).get(TOTAL)
    return total.estimate(CONFIDENCE) if total else None
