"""Public names for event losses."""

from riskrun.components.dependence import Dependence
from riskrun.components.event_source import EventSource, LossEvents
from riskrun.components.loss_process import Cell, LossProcess
from riskrun.components.severity import Evidence, Severity
from riskrun.limits import MAX_EVENTS_A_YEAR
from riskrun.tables.quality import series_warnings

__all__ = [
    "MAX_EVENTS_A_YEAR",
    "Cell",
    "Dependence",
    "EventSource",
    "Evidence",
    "LossEvents",
    "LossProcess",
    "Severity",
    "series_warnings",
]
