"""Scrambled Sobol points."""

from typing import Literal

from riskrun import Design, Sampler, SamplingTask


class Sobol(Sampler):
    """Scrambled Sobol points, which fill the space more evenly than independent ones.

    The error comes from 48 or more independent scramblings, each of a power of two points, so the
    number of paths may be rounded up by 2%.
    """

    type: Literal["sobol"] = "sobol"

    def design(self, task: SamplingTask) -> Design:
        from riskrun_builtin.analytics.sampling.designs import Scramblings

        return Scramblings()
