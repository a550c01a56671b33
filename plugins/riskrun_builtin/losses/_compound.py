"""The keys that the compound processes share, and how they become cells."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from riskrun import (
    MAX_EVENTS_A_YEAR,
    Cell,
    CompoundCell,
    Frequency,
    InputError,
    Insurance,
    LossEvents,
    Run,
    each,
    invalid,
)
from riskrun_builtin.losses._register import Register


def _check_discount(rate: float) -> float:
    if abs(rate) >= 1:
        raise invalid(f"a discount rate is a fraction, not a percentage; write {rate / 100:.10g}")
    return rate


class CompoundProcess(Register):
    """A random number of independent losses."""

    max_loss: float | None = Field(
        default=None, gt=0, description="A cap on each event's loss, before insurance."
    )
    insurance: Insurance | None = Field(default=None, description="Cover for each cell's losses.")
    discount_rate: Annotated[float, AfterValidator(_check_discount)] = Field(
        default=0, description="Continuous, a year. Each loss is discounted from its own time."
    )

    @model_validator(mode="after")
    def _check_cap(self) -> Self:
        if self.max_loss is not None and self.max_loss < self.threshold:
            raise invalid("this is below the `threshold`; raise it", "max_loss")
        return self

    @abstractmethod
    def declared_frequency(self) -> Frequency:
        """The frequency, before it learns from any events."""

    def cells(self, run: Run) -> list[Cell]:
        if self.by and self.declared_frequency().own_rate() is not None:
            raise self.error(
                "with `by`, each cell's rate comes from its events, but here it is declared; "
                "remove the `rate`, or write an entry for each cell and choose its rows by `where`",
                "by",
            )
        pasts, threshold = self.events_by_cell(run)
        if self.max_loss is not None and self.max_loss < threshold:
            fault = f"this is below the `threshold`, which `inflation` brings to {threshold:,.10g}"
            raise self.error(f"{fault}; raise it", "max_loss")
        return each(pasts.items(), lambda past: self._cell(*past, threshold, run))

    def _cell(self, name: str, events: LossEvents | None, threshold: float, run: Run) -> Cell:
        frequency = self.declared_frequency()
        fault = self._fault_in_rate(name, events, threshold) if events else None
        if fault and not frequency.own_rate():
            raise fault
        cell = CompoundCell(
            name,
            frequency,
            self.severity,
            threshold=threshold,
            max_loss=self.max_loss,
            insurance=self.insurance,
            discount_rate=self.discount_rate,
            events=events,
        )
        try:
            return cell.estimated(run.warn)
        except InputError as error:
            # A frequency that was made from this entry's keys has no place of its own in the file.
            if error.problems[0].component is frequency and frequency not in vars(self).values():
                raise self.error(str(error)) from None
            raise

    def _fault_in_rate(self, name: str, events: LossEvents, threshold: float) -> InputError | None:
        if not len(events.dates):
            message = f"no event of '{name}' reaches {threshold:,.10g}; lower the `threshold`"
            return self.error(message, "threshold")
        if (rate := events.events_a_year()) is None:
            message = f"too few events for a rate: those of '{name}' fall on one day"
            return self.error(f"{message}; give `observed`", "events")
        message = f"these make over {MAX_EVENTS_A_YEAR:,} events a year; set a `threshold`"
        return self.error(message, "events") if rate > MAX_EVENTS_A_YEAR else None
