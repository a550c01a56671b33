"""One limit's keys, and the measures that it may be on."""

from typing import Literal, NamedTuple, Self

from pydantic import Field, NonNegativeFloat, model_validator

from riskrun import MARKET, TOTAL, Confidence, Horizon, Run, Settings, invalid


class Measure(NamedTuple):
    heading: str
    unit: str = "{currency}"
    risk: Literal["var", "es"] | None = None
    """The figure of a loss distribution that it rests on, if any."""


MEASURES = {
    "var": Measure("VaR", risk="var"),
    "es": Measure("ES", risk="es"),
    "var_pct": Measure("VaR", "% of NAV", "var"),
    "es_pct": Measure("ES", "% of NAV", "es"),
    "relative_var": Measure("VaR", "times the benchmark's", "var"),
    "stress_loss": Measure("Stress"),
    "dv01": Measure("Net DV01", "{currency} per basis point"),
    "cs01": Measure("Net CS01", "{currency} per basis point"),
    "vega": Measure("Net vega", "{currency} per point of volatility"),
    "value": Measure("Net value"),
}


class Limit(Settings):
    """The most risk that the whole, a book, a node or a part may carry."""

    name: str = Field(description="What the limit is called.")
    limit: NonNegativeFloat = Field(
        description="The amount, in the measure's unit. A figure above it is a breach."
    )
    measure: Literal[
        "var",
        "es",
        "var_pct",
        "es_pct",
        "relative_var",
        "stress_loss",
        "dv01",
        "cs01",
        "vega",
        "value",
    ] = Field(default="var", description="The figure that is limited.")
    stress: str | None = Field(
        default=None, description="For `stress_loss`: a shock or an episode of a `stress` report."
    )
    horizon: Horizon | None = Field(default=None, description="Default: the scenario's first.")
    confidence: Confidence | None = Field(
        default=None, description="Default: the scenario's first."
    )
    book: str | None = Field(
        default=None,
        description="The book or node whose standalone figure is limited. Default: the whole.",
    )
    scope: str | None = Field(
        default=None, description="In the place of a book: `market`, or a cell of event losses."
    )
    warn_at: float = Field(
        default=0.8, gt=0, description="The fraction of the limit from which it shows amber."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.book is not None and self.scope is not None:
            raise invalid("a limit is on a `book` or on a `scope`; give one of them", "scope")
        if self.warn_at > 1:
            raise invalid("`warn_at` is a fraction of the limit; write one like 0.8", "warn_at")
        if self.measure == "stress_loss" and self.stress is None:
            raise invalid("`stress_loss` needs a scenario; name one in `stress`", "measure")
        if self.measure != "stress_loss" and self.stress is not None:
            raise invalid(
                "`stress` is for `measure: stress_loss`; add that, or remove it", "stress"
            )
        for key in () if self.risk else ("horizon", "confidence"):
            if getattr(self, key) is not None:
                raise invalid(f"`{self.measure}` has no `{key}`; remove it", key)
        if self.needs_positions and self.scope not in (None, MARKET):
            raise invalid(f"`{self.measure}` is of the market book; remove `scope`", "scope")
        return self

    @property
    def risk(self) -> Literal["var", "es"] | None:
        return MEASURES[self.measure].risk

    @property
    def is_in_percent(self) -> bool:
        return self.measure in ("var_pct", "es_pct")

    @property
    def is_relative(self) -> bool:
        return self.measure == "relative_var"

    @property
    def needs_positions(self) -> bool:
        """Whether event losses have no such measure."""
        return self.is_relative or not self.risk

    @property
    def measured_scope(self) -> str:
        return MARKET if self.book is not None or self.needs_positions else self.scope or TOTAL

    def use(self, value: float | None) -> float | None:
        return value / self.limit if value is not None and self.limit else None

    def status(self, value: float | None) -> Literal["green", "amber", "red"]:
        """None stands for a figure that is infinite."""
        if value is None or value > self.limit:
            return "red"
        return "amber" if value > 0 and value >= self.warn_at * self.limit else "green"

    def periods(self, run: Run) -> float:
        return run.scenario.periods(self.horizon or run.scenario.horizons[0])

    def level(self, run: Run) -> float:
        return self.confidence or run.scenario.confidence[0]
