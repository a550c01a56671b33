"""Independent paths."""

from typing import Literal

from riskrun import Design, PlainDesign, Sampler, SamplingTask


class Plain(Sampler):
    """Independent paths, as in the textbooks. The error falls as 1/√paths."""

    type: Literal["plain"] = "plain"

    def design(self, task: SamplingTask) -> Design:
        return PlainDesign()
