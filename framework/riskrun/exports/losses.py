"""Public names for event losses."""

from riskrun.components.dependence import Dependence
from riskrun.components.event_source import EventSource, LossEvents
from riskrun.components.loss_process import Cell, LossProcess
from riskrun.components.severity import Evidence, Severity

__all__ = ["Cell", "Dependence", "EventSource", "Evidence", "LossEvents", "LossProcess", "Severity"]
