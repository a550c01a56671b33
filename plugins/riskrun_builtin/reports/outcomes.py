"""The outcomes themselves, for a user's own analysis."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from riskrun import Column, Floats, LossDistribution, Note, Run, Section, Table
from riskrun_builtin.reports._columns import basis_words, horizon_words, whole
from riskrun_builtin.reports._keys import HorizonReport

_NOTABLE_SHARE = 0.01


class OutcomesReport(HorizonReport):
    """The losses with their weights, which add up to 1.

    If there are more outcomes than `paths`, or a method has none, evenly spaced quantiles stand
    for them. Under `numerics: fast`, the worst stands at the mean of a far tail that they would cut
    off.
    """

    type: Literal["outcomes"] = "outcomes"
    paths: int = Field(default=10_000, ge=1, le=1_000_000, description="The most rows to give.")

    def build(self, run: Run) -> Iterable[Section]:
        method, horizon = self.chosen_method(run), self.chosen_horizon(run)
        (scope, distribution), remark = whole(run, method, horizon), ""
        losses, weights = distribution.outcomes(self.paths)
        if far := _far_tail(distribution, losses, weights, max(run.scenario.confidence)):
            if run.scenario.numerics == "fast":
                losses = losses.copy()
                losses[losses.argmax()] = far
                remark = " The worst is the mean of the far tail that it stands for."
            else:
                remark = (
                    f" The worst stands for a tail whose mean is {far:,.2f}, so their ES is low."
                )
        rows = [
            {"loss": loss, "weight": weight, "method": method.type, "horizon": horizon}
            for loss, weight in zip(losses.tolist(), weights.tolist(), strict=True)
        ]
        span = horizon_words(run, horizon) + basis_words(run, scope)
        title = f"Outcomes over {span} ({method.type})"
        columns = [Column("loss", style="money"), Column("weight", style="number")]
        yield Table("outcomes", title, columns, rows, keys=0, shown=0)
        yield Note(
            f"{title}: {len(rows):,} losses from {losses.min():,.2f} to {losses.max():,.2f}; "
            f"--json and --out give them all.{remark}"
        )


def _far_tail(
    full: LossDistribution, losses: Floats, weights: Floats, level: float
) -> float | None:
    """The mean loss that the worst of even quantiles stands for, if the ES needs it."""
    found, share = full.estimate(level), float(weights[0])
    are_quantiles = len(losses) != found.paths and (weights == share).all()
    if not are_quantiles or share >= 1 - level or found.es is None:
        return None
    far = full.es(1 - share)
    lost = 0.0 if far is None else (far - losses.max()) * share / (1 - level)
    return far if lost > _NOTABLE_SHARE * abs(found.es) else None
