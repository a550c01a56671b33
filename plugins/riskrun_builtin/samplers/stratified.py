"""Strata along the book's linear loss."""

from typing import ClassVar, Literal

from riskrun import Design, Sampler, SamplingTask


class Stratified(Sampler):
    """Spreads the paths over strata of the book's linear loss, with more of them near each VaR.

    A pilot decides how many paths go to the tail: most of them on a nearly linear book, and a
    fifth where the linear loss says little.
    """

    serves: ClassVar[tuple[str, ...]] = ("market",)
    type: Literal["stratified"] = "stratified"

    def design(self, task: SamplingTask) -> Design:
        from riskrun_builtin.analytics.strata import best_strata

        if task.pilot is None:
            raise self.error("`stratified` serves a market book, and there is none; use `auto`")
        return best_strata(task.pilot(), task.confidences)[0]
