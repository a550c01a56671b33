"""Public names for reports that compare methods."""

from riskrun.engine.results import method_labels

__all__ = ["method_labels"]
