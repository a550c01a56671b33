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
        from riskrun_builtin.analytics.covariance import sample_covariance

        return sample_covariance(run.market.changes(self).values)

    def thin_root(self, run: Run) -> Floats | None:
        from riskrun_builtin.analytics.covariance import sample_root

        if type(self).estimate is not Sample.estimate:
            return None  # A subclass's own matrix has another root.
        return sample_root(run.market.changes(self).values)
