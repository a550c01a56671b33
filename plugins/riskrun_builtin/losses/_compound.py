"""The keys that the compound processes share, and how they become cells."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, model_validator

from riskrun import (
    MAX_EVENTS_A_YEAR,
    Cell,
    EventSource,
    Evidence,
    LossProcess,
    Problems,
    Settings,
    Severity,
    TableSource,
    checked,
    invalid,
)
from riskrun_builtin.analytics.fitting.likelihood import Fit
from riskrun_builtin.analytics.fitting.truncated import at_or_above, share_reaching
from riskrun_builtin.losses._cell import CompoundCell
from riskrun_builtin.losses._history import History
from riskrun_builtin.losses._net import NetLoss
from riskrun_builtin.losses._register import histories
from riskrun_builtin.severities.fitted import Fitted

if TYPE_CHECKING:
    from riskrun import Run

_LARGEST_LOSS = 1e80
"""For one event in 1e12. Rarer losses can then be squared and summed without overflow."""


def _source_or_table(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, EventSource | TableSource):
        return value
    if info.context is None:
        raise invalid("outside a scenario, give an instance of EventSource or TableSource")
    named = value.get("type") if isinstance(value, Mapping) else None
    tables = info.context.registry.names(TableSource.kind)
    is_source = isinstance(named, str) and named not in tables and "path" not in value
    return (EventSource if is_source else TableSource).from_value(value, info.context)


def _mean_overflows(severity: Severity) -> bool:
    try:
        severity.expected_size()
    except OverflowError:
        return True
    return False


def _check_rate(rate: float) -> float:
    if rate > MAX_EVENTS_A_YEAR:
        raise invalid(
            f"{rate:,.10g} is over the limit of {MAX_EVENTS_A_YEAR:,} events a year; leave the "
            "small losses out with a `threshold`"
        )
    return rate


def _check_discount(rate: float) -> float:
    if abs(rate) >= 1:
        raise invalid(f"a discount rate is a fraction, not a percentage; write {rate / 100:.10g}")
    return rate


Events = Annotated[
    TableSource | EventSource,
    PlainValidator(_source_or_table, json_schema_input_type=TableSource | EventSource),
]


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


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelledCell(CompoundCell):
    """A cell, with what it was made from, for reports."""

    process: "Compound"
    severity: Severity
    """Before it is cut at the threshold."""
    history: History | None
    fits: Sequence[Fit]
    """The families that were compared, the best first."""

    def bare(self) -> CompoundCell:
        """The cell alone, which is all that a worker needs."""
        terms = self.discount_rate, self.annual_limit
        return CompoundCell(self.name, self.rate, self.dispersion, self.net, *terms)


class Compound(LossProcess):
    """A random number of independent losses."""

    warning_codes: ClassVar[tuple[str, ...]] = ("few_events", "observed_shortened", "suspect_cell")

    rate: Annotated[float, Field(gt=0), AfterValidator(_check_rate)] | None = Field(
        default=None, description="Events a year, at or above `threshold`. Default: from `events`."
    )
    severity: Severity = Field(description="The distribution of one loss.")
    events: Events | None = Field(
        default=None, description="Past losses: a table of dates and amounts, or an event source."
    )
    observed: list[date] | None = Field(
        default=None,
        description="The first and last day on which `events` were collected. Default: the time "
        "from the first event to the last.",
    )
    threshold: float = Field(
        default=0, ge=0, description="Smaller losses are left out, of the data and of the model."
    )
    by: list[str] = Field(default=[], description="Columns of `events` that split it into cells.")
    max_loss: float | None = Field(
        default=None, gt=0, description="A cap on each event's loss, before insurance."
    )
    insurance: Insurance | None = Field(default=None, description="Cover for each cell's losses.")
    discount_rate: Annotated[float, AfterValidator(_check_discount)] = Field(
        default=0, description="Continuous, a year. Each loss is discounted from its own time."
    )

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.rate is None and self.events is None:
            raise invalid("the cell does not say how often it loses; give a `rate` or `events`")
        for key in ("observed", "by"):
            if getattr(self, key) and self.events is None:
                raise invalid(f"`{key}` describes `events`; give those, or remove it", key)
        observed = self.observed
        if observed is not None and (len(observed) != 2 or observed[0] > observed[1]):
            raise invalid("this is not a period; write [first day, last day]", "observed")
        if self.by and self.observed is None:
            raise invalid(
                "`by` needs `observed`; give the days on which events were collected", "by"
            )
        if self.by and self.rate is not None:
            raise invalid("with `by`, each cell's rate comes from its events; remove this", "rate")
        if self.by and isinstance(self.events, EventSource):
            raise invalid(f"'{self.events.type}' has no columns to split by; remove this", "by")
        if self.max_loss is not None and self.max_loss < self.threshold:
            raise invalid("this is below the `threshold`; raise it", "max_loss")
        return self

    @property
    def fits_severity(self) -> bool:
        return isinstance(self.severity, Fitted)

    @abstractmethod
    def dispersion_of(self, cell: str, history: History | None, run: "Run") -> float:
        """The variance of a cell's count over its mean."""

    def cells(self, run: "Run") -> list[Cell]:
        pasts: Mapping[str, History | None] = {self.name: None}
        if self.events is not None:
            pasts = histories(self, run)
        cells: list[Cell] = []
        problems = Problems()
        for name, history in pasts.items():
            with problems.gathered():
                cells.append(self._cell(name, history, run))
        problems.raise_any()
        return cells

    def _cell(self, name: str, history: History | None, run: "Run") -> ModelledCell:
        rate = self._rate(name, history)
        amounts = history.amounts if history else None
        evidence = Evidence(name, rate, amounts, self.threshold, run.warn)
        fits = self.severity.ranking(evidence) if isinstance(self.severity, Fitted) else []
        severity = fits[0].severity if fits else self.severity.for_cell(evidence)
        return ModelledCell(
            name,
            rate,
            self.dispersion_of(name, history, run),
            self.net_loss(severity),
            self.discount_rate,
            self.insurance.annual_limit if self.insurance else None,
            process=self,
            severity=severity,
            history=history,
            fits=fits,
        )

    def _rate(self, name: str, history: History | None) -> float:
        rate = self.rate or (history.rate if history else None)
        if rate is not None and rate <= MAX_EVENTS_A_YEAR:
            return rate
        if rate is not None:
            message = f"these make over {MAX_EVENTS_A_YEAR:,} events a year; set a `threshold`"
            raise self.error(message, "events")
        if history and len(history.dates):
            message = (
                f"too few events for a rate: those of '{name}' fall on one day; give `observed`"
            )
            raise self.error(message, "events")
        message = f"no event of '{name}' reaches {self.threshold:,.10g}; lower the `threshold`"
        raise self.error(message, "threshold")

    def net_loss(self, severity: Severity) -> NetLoss:
        """A severity under this process's threshold, cap and insurance."""
        self._check_range(severity)
        modelled, cap = at_or_above(severity, self.threshold), self.max_loss or math.inf
        if self.insurance is None:
            return NetLoss(modelled, cap)
        return NetLoss(modelled, cap, self.insurance.deductible, self.insurance.limit or math.inf)

    def _check_range(self, severity: Severity) -> None:
        with np.errstate(over="ignore"):
            least, far = severity.isf(np.array([1 - 1e-9, 1e-12])).tolist()
        if math.isnan(least):
            checked([least], (1,), severity, "quantiles")
        if least < 0:
            message = f"this severity gives losses as low as {least:.4g}; use one that starts at 0"
            raise self.error(message, "severity")
        if far > _LARGEST_LOSS or _mean_overflows(severity):
            raise self.error(
                "this severity's losses are too extreme to compute with; check its parameters (a "
                "lognormal's `mu` and `sigma` describe the logarithm, not the amount)",
                "severity",
            )
        if share_reaching(severity, self.threshold) < 1e-100:
            message = "the severity never reaches this; lower it, or check the severity's unit"
            raise self.error(message, "threshold")
