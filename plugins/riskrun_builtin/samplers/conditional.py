"""Plain paths of event losses, with the largest loss integrated out."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from riskrun import Design, PlainDesign, Sampler, SamplingTask, paths_for_a_tail


class Conditional(Sampler):
    """Integrates the largest loss out of each path, after Asmussen and Kroese.

    Under a heavy tail that cuts the variance of the VaR and the ES thousands of times. Where it
    gains nothing, or where losses can tie, the same paths give the figure as `plain` would. It
    needs 20,000 paths, or 20 / (1 − confidence), for a true error bar.
    """

    serves: ClassVar[tuple[str, ...]] = ("losses",)
    type: Literal["conditional"] = "conditional"

    def design(self, task: SamplingTask) -> Design:
        return ConditionalDesign()


class ConditionalDesign(PlainDesign):
    name = "conditional"

    def least_paths(self, confidences: Sequence[float]) -> int:
        # The estimator's variance comes from rare paths, and its error is true once they appear.
        return max(20_000, paths_for_a_tail(confidences, outcomes=20))
