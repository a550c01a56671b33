"""Two severities joined at a loss, each cut to its own side of it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import InstanceOf

from riskrun import Floats, Severity, SeverityPart
from riskrun_builtin.severities._closed_form import Frozen

_ENOUGH_FOR_FORMULAS = 1e-3
"""With less of the whole, its formulas lose their digits, and a cut's integrals are tabulated."""


class Cut(Severity):
    """The losses of `whole`, given that they lie from `least` to `most`."""

    type: str = "cut"
    whole: InstanceOf[Severity]
    least: float
    most: float | None

    @cached_property
    def _beyond(self) -> float:
        return 0.0 if self.most is None else float(self.whole.sf(np.array([self.most]))[0])

    @cached_property
    def share(self) -> float:
        """The whole's probability of such a loss."""
        return self.whole.share_reaching(self.least) - self._beyond

    def _holds(self, x: Floats) -> Any:
        return (x >= self.least) & (x <= (self.most or math.inf))

    def sf(self, x: Floats) -> Floats:
        return np.clip((self.whole.sf(x) - self._beyond) / self.share, 0, 1)

    def isf(self, q: Floats) -> Floats:
        losses = self.whole.isf(np.minimum(self._beyond + q * self.share, 1))
        # Negative losses stay, for the cell to refuse.
        return np.clip(losses, self.least or -math.inf, self.most)

    def logpdf(self, x: Floats) -> Floats:
        return np.where(self._holds(x), self.whole.logpdf(x) - math.log(self.share), -np.inf)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self.share < 0.5:
            return self.isf(1 - rng.random(size))
        losses = self.whole.sample(rng, size)
        outside = np.flatnonzero(~self._holds(losses))
        losses[outside] = self.isf(1 - rng.random(len(outside)))
        return losses

    def limited_mean(self, x: Floats) -> Floats:
        if self.share < _ENOUGH_FOR_FORMULAS:
            return super().limited_mean(x)
        inside = np.clip(x, self.least, self.most)
        area = self.whole.limited_mean(inside) - self.whole.limited_mean(np.array([self.least]))
        return (
            np.minimum(x, self.least) + (area - (inside - self.least) * self._beyond) / self.share
        )

    def expected_size(self) -> float:
        if self.most is not None:
            return float(self.limited_mean(np.array([self.most]))[0])
        mean = self.whole.expected_size()
        if self.share < _ENOUGH_FOR_FORMULAS and math.isfinite(mean):
            return super().expected_size()
        below = float(self.whole.limited_mean(np.array([self.least]))[0])
        return self.least + (mean - below) / self.share

    def has_atoms(self) -> bool:
        return self.whole.has_atoms() and self.whole.last_atom() >= self.least

    def last_atom(self) -> float:
        return min(self.whole.last_atom(), self.most or math.inf) if self.has_atoms() else 0.0


class Splice(Severity):
    """P(X > x) = (1 − `tail_share`) P(body > x) + `tail_share` P(tail > x)."""

    type: str = "spliced"
    at: float
    tail_share: float
    body: InstanceOf[Cut]
    tail: InstanceOf[Cut]
    parts: tuple[InstanceOf[SeverityPart], ...]

    def distribution(self) -> Any:
        return Frozen(self)

    def sf(self, x: Floats) -> Floats:
        # Each part is asked only on its own side, where a plugin's is sure to be defined.
        tails, in_tail = np.empty_like(x), x > self.at
        tails[in_tail] = self.tail_share * self.tail.sf(x[in_tail])
        tails[~in_tail] = self.tail_share + (1 - self.tail_share) * self.body.sf(x[~in_tail])
        return tails

    def isf(self, q: Floats) -> Floats:
        share = self.tail_share
        losses, in_tail = np.empty_like(q), q < share
        losses[in_tail] = self.tail.isf(q[in_tail] / share)
        losses[~in_tail] = self.body.isf((q[~in_tail] - share) / (1 - share))
        return losses

    def logpdf(self, x: Floats) -> Floats:
        logs, in_tail = np.empty_like(x), x > self.at
        logs[in_tail] = math.log(self.tail_share) + self.tail.logpdf(x[in_tail])
        logs[~in_tail] = math.log1p(-self.tail_share) + self.body.logpdf(x[~in_tail])
        return logs

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        losses = self.body.sample(rng, size)
        in_tail = rng.choice(
            size, rng.binomial(size, self.tail_share), replace=False, shuffle=False
        )
        losses[in_tail] = self.tail.sample(rng, len(in_tail))
        return losses

    def limited_mean(self, x: Floats) -> Floats:
        body, tail = self.body.limited_mean(x), self.tail.limited_mean(x)
        return (1 - self.tail_share) * body + self.tail_share * tail

    def expected_size(self) -> float:
        body, tail = self.body.expected_size(), self.tail.expected_size()
        return (1 - self.tail_share) * body + self.tail_share * tail

    def has_atoms(self) -> bool:
        return self.body.has_atoms() or self.tail.has_atoms()

    def last_atom(self) -> float:
        return max(self.body.last_atom(), self.tail.last_atom())

    def spliced_parts(self) -> Sequence[SeverityPart]:
        return self.parts
