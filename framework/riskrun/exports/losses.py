"""Public names for event losses."""

from riskrun.components.dependence import Dependence
from riskrun.components.event_source import EventSource, LossEvents
from riskrun.components.loss_process import Cell, LossProcess
from riskrun.components.severity import Severity

__all__ = ["Cell", "Dependence", "EventSource", "LossEvents", "LossProcess", "Severity"]
