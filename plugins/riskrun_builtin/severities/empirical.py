"""Past losses, drawn again."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from riskrun import Evidence, Floats, Severity
from riskrun_builtin.severities._closed_form import Frozen


class Empirical(Severity):
    """Each loss is one of the cell's past `events`, all equally likely.

    No loss is ever larger than the largest seen, so a far quantile tends to be too low.
    """

    type: Literal["empirical"] = "empirical"
    amounts: list[NonNegativeFloat] | None = Field(
        default=None, min_length=1, description="Amounts to use instead of the cell's `events`."
    )

    def for_cell(self, evidence: Evidence) -> Severity:
        if self.amounts is not None:
            return self
        if evidence.amounts is None or not len(evidence.amounts):
            raise self.error(
                f"the cell '{evidence.cell}' has no past losses to draw from; give it `events`, or "
                "list `amounts` here"
            )
        return Empirical(amounts=evidence.amounts.tolist())

    @cached_property
    def _sorted(self) -> Floats:
        if self.amounts is None:
            raise self.error("there are no losses to draw from; list `amounts`")
        return np.sort(np.array(self.amounts))

    def distribution(self) -> Any:
        return Frozen(self)

    def sf(self, x: Floats) -> Floats:
        count = len(self._sorted)
        return (count - np.searchsorted(self._sorted, x, side="right")) / count

    def isf(self, q: Floats) -> Floats:
        count = len(self._sorted)
        return self._sorted[np.maximum(count - 1 - (q * count).astype(np.intp), 0)]

    def logpdf(self, x: Floats) -> Floats:
        """The logarithm of each amount's own probability, as there is no density."""
        with np.errstate(divide="ignore"):
            return np.log(self.sf(np.nextafter(x, -np.inf)) - self.sf(x))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._sorted[rng.integers(len(self._sorted), size=size)]

    def limited_mean(self, x: Floats) -> Floats:
        sums = np.concatenate([[0.0], np.cumsum(self._sorted)]) / len(self._sorted)
        return np.asarray(sums[np.searchsorted(self._sorted, x, side="right")] + x * self.sf(x))

    def expected_size(self) -> float:
        return float(self._sorted.mean())

    def has_atoms(self) -> bool:
        return True
