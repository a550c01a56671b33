"""The sampler that picks a sampler."""

from typing import Literal

from riskrun import Design, PlainDesign, Sampler, SamplingTask

_FEWEST_PATHS = 4096
_STRATA_COST = 6
"""What strata add to a path's cost, counted in normals drawn."""


class Auto(Sampler):
    """Picks the sampler that gives the smallest error in the time; the record names its choice.

    For a market book a pilot of plain paths decides between `stratified` and `plain`, and is kept
    if `plain` wins. For event losses it is `conditional` where that is exact and pays.
    """

    type: Literal["auto"] = "auto"

    def design(self, task: SamplingTask) -> Design:
        if task.pilot is None:
            return _ConditionedIfItPays()
        from riskrun_builtin.analytics.strata import best_strata

        pilot = task.pilot()
        if len(pilot.losses) < _FEWEST_PATHS:
            return _PlainIfItServes()
        strata, variance_ratio = best_strata(pilot, task.confidences)
        # Counted, never timed: the same scenario must make the same choice on any machine.
        cost_ratio = 1.25 + _STRATA_COST / (task.dimension + 2)
        return strata if variance_ratio * cost_ratio < 0.9 else _PlainIfItServes()


class _PlainIfItServes(PlainDesign):
    explores = True


class _ConditionedIfItPays(_PlainIfItServes):
    name = "conditional"
    conditioning = "if_it_pays"
