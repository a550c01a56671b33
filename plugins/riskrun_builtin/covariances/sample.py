"""The sample covariance."""

from typing import Literal

from riskrun import Covariance, Floats, Run, Window


class Sample(Covariance):
    """The sample covariance: every change in the window weighs the same.

    The mean is removed, and the sum is divided by n - 1.
    """

    type: Literal["sample"] = "sample"
    window: Window = None

    def estimate(self, run: Run) -> Floats:
        changes = run.market.changes(self).values
        centred = changes - changes.mean(axis=0)
        covariance: Floats = centred.T @ centred / (len(changes) - 1)
        return covariance
