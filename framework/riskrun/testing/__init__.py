"""A conformance suite for components, riskrun's own and a plugin's alike."""

from riskrun.testing.expectations import ConformanceError
from riskrun.testing.suite import check_component

__all__ = ["ConformanceError", "check_component"]
