"""Public names."""

from riskrun.components.innovation import Innovation
from riskrun.components.position import Gammas

__all__ = ["Gammas", "Innovation"]
