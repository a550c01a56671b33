"""The one-year 99.9% figure of the event losses."""

from riskrun import MARKET, TOTAL, Estimate, Method, Run
from riskrun_builtin.analytics.backtests.past import narrowed
from riskrun_builtin.dependences._elliptical import Elliptical

CONFIDENCE = 0.999


def event_losses(run: Run, method: Method) -> Estimate | None:
    """None if the method cannot total the cells."""
    events = _without_market(run) if run.scenario.has_market else run.with_confidence(CONFIDENCE)
    total = events.losses(method, run.scenario.periods("1y")).get(TOTAL)
    return total.estimate(CONFIDENCE) if total else None


def _without_market(run: Run) -> Run:
    dependence = run.scenario.dependence
    if isinstance(dependence, Elliptical) and dependence.names:
        assert isinstance(dependence.correlation, list)
        kept = [at for at, name in enumerate(dependence.names) if name != MARKET]
        lower = [[dependence.correlation[i][j] for j in kept if j <= i] for i in kept]
        names = [dependence.names[at] for at in kept]
        run = run.variant("events", {"dependence.names": names, "dependence.correlation": lower})
    return narrowed(run, positions=[], books=[], confidence=[CONFIDENCE])
