"""A cell of a random number of independent losses."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, final

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.checks import checked
from riskrun.core.findings import Warn
from riskrun.losses.cell import Cell
from riskrun.losses.compound_loss import CompoundLoss
from riskrun.losses.event_source import LossEvents
from riskrun.losses.frequency import Frequency
from riskrun.losses.net_loss import Insurance, NetLoss, Truncated
from riskrun.losses.severity import Evidence, Severity, SeverityFit

_LARGEST_LOSS = 1e80
"""For one event in 1e12. Rarer losses can then be squared and summed without overflow."""


@final
@dataclass(frozen=True, eq=False)
class CompoundCell(Cell):
    """A `frequency` of independent losses of one `severity`, which every method and report serves.

    Its other arguments mean what the keys of `compound` do. A loss process builds it from what the
    user declared, and returns its `estimated(run.warn)`.
    """

    frequency: Frequency
    severity: Severity
    _: KW_ONLY
    threshold: float = 0.0
    max_loss: float | None = None
    insurance: Insurance | None = None
    discount_rate: float = 0.0
    events: LossEvents | None = None
    """Its past losses, of which it keeps those that reach the threshold, in order of time."""
    fits: Sequence[SeverityFit] = ()
    """The families that `estimated` compared, the best first."""
    _declared: "CompoundCell | None" = None
    _horizons: dict[tuple[float, bool], CompoundLoss] = field(
        default_factory=dict, init=False, repr=False
    )

    def __init_subclass__(cls) -> None:
        raise TypeError("methods work from a CompoundCell's parts, not its `draw`; subclass Cell")

    def __post_init__(self) -> None:
        if past := self.events:
            dates = np.asarray(past.dates, "datetime64[D]")
            amounts = checked(past.amounts, dates.shape, self, "past losses")
            order = np.lexsort((amounts, dates))
            kept = order[amounts[order] >= self.threshold]
            booked = None if past.booked is None else past.booked[kept]
            past = replace(past, dates=dates[kept], amounts=amounts[kept], booked=booked)
            vars(self)["events"] = past

    def estimated(self, warn: Warn, resample: Floats | None = None) -> "CompoundCell":
        """The cell with what its frequency and its severity learn from its events.

        A bootstrap gives a `resample` of their amounts, whose number also scales a learnt rate.
        """
        declared, past = self._declared or self, self.events
        if (rate := declared.frequency.own_rate()) is None:
            if past is None or (rate := past.events_a_year()) is None:
                message = "the cell does not say how often it loses; give a `rate` or `events`"
                raise declared.frequency.error(message)
            if resample is not None:
                rate = rate * len(resample) / len(past.dates)
        amounts = past.amounts if past else None
        evidence = Evidence(self.name, rate, amounts, self.threshold, warn, past)
        if resample is not None:
            parts = self.severity.spliced_parts()
            evidence = replace(evidence, amounts=resample, earlier=self.fits, earlier_parts=parts)
        placed = partial(warn, subjects=[self.name], component=declared.severity)
        own = replace(evidence, warn=placed)
        fits = declared.severity.fit_ranking(own)
        severity = fits[0].severity if fits else declared.severity.for_cell(own)
        frequency = declared.frequency.for_cell(evidence)
        cell = replace(self, frequency=frequency, severity=severity, fits=fits, _declared=declared)
        cell.over(1.0)  # Refuses now what cannot be computed with.
        return cell

    @property
    def rate(self) -> float:
        """The expected number of events in the first year."""
        return self.over(1.0).counts.mean

    @cached_property
    def net(self) -> NetLoss:
        """What the cell keeps of one loss: `of(gross)`, `mean` and `limited_mean(x)`."""
        severity, cap = self.severity, self.max_loss or math.inf
        if fault := _fault_of(severity.rough_copy(), self.threshold):
            raise (self._declared or self).severity.error(fault)
        # The events that are counted may start below the threshold, if they were rounded up to it.
        truncation = self.fits[0].truncation if self.fits else None
        least = truncation[0] if truncation else self.threshold
        if severity.share_reaching(least) < 1 and not severity.spliced_parts():
            severity = Truncated(whole=severity, threshold=least)
        if self.insurance is None:
            return NetLoss(severity, cap)
        return NetLoss(severity, cap, self.insurance.deductible, self.insurance.limit or math.inf)

    def over(self, years: float, *, by_year: bool = False) -> CompoundLoss:
        """The cell over one horizon, for a method that works from its parts.

        `by_year` spreads its events over single years, for a cover with annual terms.
        """
        limit = self.insurance.annual_limit if self.insurance else None
        renews = years > 1 and (by_year or limit is not None)
        if (years, renews) not in self._horizons:
            rate = self.discount_rate
            counts, timing = self.frequency._over(years, is_timed=bool(rate), renews=renews)
            found = CompoundLoss(years, counts, timing, self.net, rate, limit, renews)
            self._horizons[years, renews] = found
        return self._horizons[years, renews]

    def draw(self, rng: np.random.Generator, paths: int, years: float) -> Floats:
        loss = self.over(years)
        return loss.add_up(rng, loss.counts.draw(rng, paths))[0]

    def expected_loss(self, years: float) -> float | None:
        return self.over(years).mean

    def __getstate__(self) -> dict[str, Any]:
        # A worker needs none of the evidence.
        return vars(self) | {"events": None, "fits": (), "_declared": None}


def _fault_of(severity: Severity, threshold: float) -> str | None:
    with np.errstate(over="ignore"):
        least, far = severity.isf(np.array([1 - 1e-9, 1e-12])).tolist()
    if math.isnan(least):
        checked([least], (1,), severity, "quantiles")
    if least < 0:
        return f"this severity gives losses as low as {least:.4g}; use one that starts at 0"
    if far > _LARGEST_LOSS or _mean_overflows(severity):
        return (
            "this severity's losses are too extreme to compute with; check its parameters (a "
            "lognormal's `mu` and `sigma` describe the logarithm, not the amount)"
        )
    if severity.share_reaching(threshold) < 1e-100:
        return "this severity never reaches the `threshold`; lower that, or check the unit"
    return None


def _mean_overflows(severity: Severity) -> bool:
    try:
        severity.expected_size()
    except OverflowError:
        return True
    return False
