"""Plain paths of event losses, with the largest loss integrated out."""

from typing import ClassVar, Literal

from riskrun import Design, PlainDesign, Sampler, SamplingTask


class Conditional(Sampler):
    """Integrates the largest loss out of each path, after Asmussen and Kroese.

    Under a heavy tail that cuts the variance of the VaR and the ES thousands of times. Where it
    gains nothing, or where losses can tie, the same paths give the figure as `plain` would. It
    needs 20,000 paths, or 20 / (1 − confidence), for a true error bar.
    """

    serves: ClassVar[tuple[str, ...]] = ("losses",)
    type: Literal["conditional"] = "conditional"

    def design(self, task: SamplingTask) -> Design:
        return _Conditioned()


class _Conditioned(PlainDesign):
    name = "conditional"
    conditioning = "always"
    explores = True
