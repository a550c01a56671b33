"""Public names."""

from riskrun.components.innovation import Innovation

__all__ = ["Innovation"]
