"""What a cell keeps of one loss, after its threshold, its cap and its insurance."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, InstanceOf, model_validator

from riskrun.core.arrays import Floats, Indices
from riskrun.core.checks import checked
from riskrun.core.component import Settings, invalid
from riskrun.losses.severity import Severity


class Truncated(Severity):
    """The losses of `whole` at or above `threshold`.

    Its integrals come from the table: the whole's formulas lose their digits far out in the tail.
    """

    type: str = "truncated"
    whole: InstanceOf[Severity]
    threshold: float

    @cached_property
    def _share(self) -> float:
        return self.whole.share_reaching(self.threshold)

    def sf(self, x: Floats) -> Floats:
        return np.minimum(self.whole.sf(x) / self._share, 1)

    def isf(self, q: Floats) -> Floats:
        return np.maximum(self.whole.isf(q * self._share), self.threshold)

    def logpdf(self, x: Floats) -> Floats:
        return np.where(x >= self.threshold, self.whole.logpdf(x) - np.log(self._share), -np.inf)

    def expected_size(self) -> float:
        return math.inf if math.isinf(self.whole.expected_size()) else super().expected_size()

    def has_atoms(self) -> bool:
        return self.whole.has_atoms()

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self._share < 0.5:
            return super().sample(rng, size)
        losses = self.whole.sample(rng, size)
        small = np.flatnonzero(losses < self.threshold)
        losses[small] = super().sample(rng, len(small))
        return losses


class Insurance(Settings):
    """Cover that pays min(max(loss − deductible, 0), limit) of each event."""

    deductible: float = Field(default=0, ge=0, description="What the cell bears of each loss.")
    limit: float | None = Field(
        default=None, gt=0, description="The most paid for one event. Default: no limit."
    )
    annual_limit: float | None = Field(
        default=None, gt=0, description="The most paid in each year from today, in order of time."
    )

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if not (self.deductible or self.limit or self.annual_limit):
            raise invalid("this cover would pay every loss in full; give a `deductible` or `limit`")
        return self


@dataclass(frozen=True, eq=False)
class NetLoss:
    """A severity under terms that apply to each event alone. No insurance is a `limit` of zero."""

    severity: Severity
    cap: float = math.inf
    deductible: float = math.inf
    limit: float = 0.0

    def sample_gross(self, rng: np.random.Generator, size: int) -> Floats:
        return checked(self.severity.sample(rng, size), (size,), self.severity, "losses")

    def sample_sums(self, rng: np.random.Generator, counts: Indices) -> Floats | None:
        """The severity's own two rows of sums and largest losses, if no term changes a loss."""
        is_gross = math.isinf(self.cap) and not self.limit
        found = self.severity.sample_sums(rng, counts) if is_gross else None
        return None if found is None else checked(found, (2, len(counts)), self.severity, "losses")

    def gross_at(self, tails: Floats) -> Floats:
        return checked(self.severity.isf(tails), tails.shape, self.severity, "quantiles")

    @cached_property
    def rough(self) -> "NetLoss":
        """Itself, or the same terms on the severity's `rough_copy`."""
        severity = self.severity.rough_copy()
        return self if severity is self.severity else replace(self, severity=severity)

    def sf(self, net: Floats) -> Floats:
        """P(net loss > `net`)."""
        gross = self.gross_beyond(net)
        return self.severity.sf(gross) * (gross < self.cap)

    def capped(self, gross: Floats) -> Floats:
        return gross if math.isinf(self.cap) else np.minimum(gross, self.cap)

    def claim(self, capped: Floats) -> Floats:
        """What the insurer pays, before any annual limit."""
        return np.clip(capped - self.deductible, 0, self.limit)

    def of(self, gross: Floats) -> Floats:
        capped = self.capped(gross)
        if not self.limit:
            return capped
        # Not `capped − claim`, whose rounding would smear the atom at the deductible.
        return np.maximum(np.minimum(capped, self.deductible), capped - self.limit)

    def gross_beyond(self, net: Floats) -> Floats:
        """The gross loss above which more than `net` is kept, if the cap is above that."""
        return np.where(net < self.deductible, net, net + self.limit) if self.limit else net

    def limited_mean(self, net: Floats) -> Floats:
        """E[min(net loss, `net`)]."""
        if not self.limit:
            return self._gross_mean(np.minimum(net, self.cap))
        kept = self._gross_mean(np.minimum(net, min(self.deductible, self.cap)))
        cover_end = self.deductible + self.limit
        if cover_end >= self.cap:
            return kept
        above = self._gross_mean(np.clip(net + self.limit, cover_end, self.cap))
        return kept + (above - self._gross_mean_to(cover_end))

    @cached_property
    def mean(self) -> float:
        cover_end = self.deductible + self.limit
        kept = self._gross_mean_to(min(self.deductible, self.cap))
        if cover_end >= self.cap:
            return kept
        return kept + self._gross_mean_to(self.cap) - self._gross_mean_to(cover_end)

    def _gross_mean(self, x: Floats) -> Floats:
        return checked(self.severity.limited_mean(x), x.shape, self.severity, "limited means")

    def _gross_mean_to(self, x: float) -> float:
        if math.isinf(x):
            return self.severity.expected_size()
        return float(self._gross_mean(np.array([x]))[0])
