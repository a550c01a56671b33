"""Paths in mirrored pairs."""

from typing import Literal

from riskrun import Design, Sampler, SamplingTask


class Antithetic(Sampler):
    """Each path comes with its mirror image, which halves the random numbers to draw.

    It does little for a far quantile. An odd number of paths is rounded up.
    """

    type: Literal["antithetic"] = "antithetic"

    def design(self, task: SamplingTask) -> Design:
        from riskrun_builtin.analytics.sampling.designs import Pairs

        return Pairs()
