"""The contract for the size of one loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.checks import checked
from riskrun.core.component import Component
from riskrun.core.errors import PluginError
from riskrun.core.findings import Warn
from riskrun.losses.event_source import LossEvents
from riskrun.losses.severity_table import SeverityTable


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """A family at its best parameters, before any truncation."""

    severity: "Severity"
    nll: float
    """The negative log-likelihood, truncated at the threshold, in the amounts' own unit."""
    aic: float
    method: str = "maximum likelihood"
    on_bound: tuple[str, ...] = ()
    """The parameters that the data do not fix."""
    truncation: tuple[float, float] | None = None
    """The least and the largest loss that could have been seen. Default: from the threshold up."""
    rounded_to: float = 0.0
    """The width of the interval that each amount stood for."""


@dataclass(frozen=True, eq=False)
class SeverityPart:
    """The `body` or `tail` of a splice: a severity, given that the loss lies `within` two sizes."""

    name: str
    severity: "Severity"
    within: tuple[float, float]
    """Above the first, and up to the second."""
    fits: Sequence[SeverityFit] = ()


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a cell knows, from which a severity or a frequency may take its parameters."""

    cell: str
    rate: float
    """Events a year."""
    amounts: Floats | None
    """The past losses at or above `threshold`, if the cell has any record of them."""
    threshold: float
    warn: Warn
    """Takes a warning's code and message."""
    events: LossEvents | None = None
    """Those losses with their dates. A bootstrap resamples only `rate` and `amounts`."""
    earlier: Sequence[SeverityFit] = ()
    """In a bootstrap, the fits to the real losses, from which a refit may set out."""
    earlier_parts: Sequence[SeverityPart] = ()
    """The same for a splice."""
    within: tuple[float, float] = (-math.inf, math.inf)
    """A part of a splice sees only the `amounts` above the first of these, and up to the second."""


class Severity(Component):
    """The distribution of one event's loss. A subclass needs only `distribution()`.

    Every other method is worked out from it, and may be overridden for speed. They take and
    return arrays of one dimension.
    """

    kind: ClassVar[str] = "severity"

    def distribution(self) -> Any:
        """A frozen SciPy distribution, or anything with its `sf`, `isf` and `logpdf`."""
        raise PluginError("is a severity without a `distribution()` method", self)

    def for_cell(self, evidence: Evidence) -> "Severity":
        """The severity that a cell uses. One that learns from the cell returns what it learnt."""
        fits = self.fit_ranking(evidence)
        return fits[0].severity if fits else self

    def fit_ranking(self, evidence: Evidence) -> Sequence[SeverityFit]:
        """Instead of `for_cell`, for one that fits densities: those it compared, the best first."""
        return ()

    def takes_zeros(self) -> bool:
        """Whether past losses of zero are usable. To one that fits densities they are not."""
        return type(self).fit_ranking is Severity.fit_ranking

    def sf(self, x: Floats) -> Floats:
        """P(X > x)."""
        return checked(self._ask(x, "sf", "ccdf"), x.shape, self, "tail probabilities")

    def share_reaching(self, threshold: float) -> float:
        """P(X ≥ threshold)."""
        return float(self.sf(np.nextafter([threshold], -np.inf))[0]) if threshold else 1.0

    def isf(self, q: Floats) -> Floats:
        """The loss that is exceeded with probability `q`."""
        return self._ask(q, "isf", "iccdf")

    def logpdf(self, x: Floats) -> Floats:
        """The logarithm of the density."""
        return self._ask(x, "logpdf")

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """`size` independent losses, in a new array."""
        if type(self).isf is Severity.isf and hasattr(self._frozen, "rvs"):
            return np.asarray(self._frozen.rvs(size=size, random_state=rng), dtype=np.float64)
        return self.isf(1.0 - rng.random(size))

    def sample_sums(
        self, rng: np.random.Generator, counts: Indices
    ) -> tuple[Floats, Floats] | None:
        """The sum and the largest of each count of losses, both 0 for none, if there is a quicker
        way than to add up `sample`. It must draw the losses that `sample` would, in their order."""
        return None

    def rough_copy(self) -> "Severity":
        """A stand-in that guides a simulation, for one whose `sf` and `isf` are slow."""
        return self

    def sample_by_rank(self, rng: np.random.Generator, q: Floats) -> Floats:
        """A loss for each tail probability, so that uniform `q` give the exact distribution. One
        with a `rough_copy` may draw them in any way that tends to give a small `q` a large loss."""
        return self.isf(q)

    def limited_mean(self, x: Floats) -> Floats:
        """E[min(X, x)], for finite x of zero or more."""
        return self._table.limited_mean(x)

    def expected_size(self) -> float:
        """E[X], which may be infinite."""
        return self._table.mean

    def has_atoms(self) -> bool:
        """Whether two losses can be exactly equal."""
        return self._table.has_atoms

    def last_atom(self) -> float:
        """A loss above which no two can be exactly equal, or infinity."""
        return math.inf if self.has_atoms() else 0.0

    def spliced_parts(self) -> Sequence[SeverityPart]:
        """What `for_cell` has joined into this one, which then starts at the threshold already."""
        return ()

    @classmethod
    def fit_obstacle(cls) -> str | None:
        """Why this is no family that can be fitted, if it is none."""
        for name, field in cls.model_fields.items():
            if field.is_required() and field.annotation is not float:
                return f"its key `{name}` is not a real number"
        learns = (cls.for_cell, cls.fit_ranking) != (Severity.for_cell, Severity.fit_ranking)
        if learns or not any(field.annotation is float for field in cls.model_fields.values()):
            return "it is not a family of distributions with parameters"
        return None

    @classmethod
    def fit_starts(cls, amounts: Floats, threshold: float) -> list[dict[str, float]]:
        """Parameters from which a fit sets out. With none, it searches a coarse grid for some."""
        return []

    @classmethod
    def fit_bounds(cls, amounts: Floats, threshold: float) -> dict[str, tuple[float, float]]:
        """Ranges for a fit that are narrower than the fields' own. Equal ends fix a parameter."""
        return {}

    @cached_property
    def _frozen(self) -> Any:
        return self.distribution()

    @cached_property
    def _table(self) -> SeverityTable:
        return SeverityTable(self)

    def _ask(self, at: Floats, *names: str) -> Floats:
        """Call the first of these methods that the distribution has; SciPy has two spellings."""
        method = next((getattr(self._frozen, n) for n in names if hasattr(self._frozen, n)), None)
        if method is None:
            raise PluginError(f"returned a distribution without `{names[0]}`", self)
        with np.errstate(all="ignore"):
            values = np.asarray(method(at), dtype=np.float64)
        if values.shape != at.shape:
            raise PluginError(
                f"returned `{names[0]}` of shape {values.shape}, not {at.shape}", self
            )
        return values

    def __getstate__(self) -> dict[Any, Any]:
        # A plugin's distribution need not pickle: a worker makes its own.
        state = super().__getstate__()
        fields = {key: value for key, value in state["__dict__"].items() if key != "_frozen"}
        return {**state, "__dict__": fields}
