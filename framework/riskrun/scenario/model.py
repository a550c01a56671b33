"""The top-level keys of a scenario."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PlainSerializer,
    PlainValidator,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    model_validator,
)

from riskrun.core import limits
from riskrun.core.component import SHORT_FORM, Component, Settings, invalid
from riskrun.core.fields import Confidence, Currency, Horizon, NotModel, WindowLength
from riskrun.core.formats import LATEST_FORMAT, FromFormat
from riskrun.core.memory_tables import is_table
from riskrun.losses.cell import LossProcess
from riskrun.losses.cover import Cover
from riskrun.losses.dependence import Dependence
from riskrun.market.covariance import Covariance, Decomposition
from riskrun.market.factor import FactorGroup
from riskrun.market.position import Position
from riskrun.market.process import MarketProcess
from riskrun.scenario.method import Method
from riskrun.scenario.report import Report
from riskrun.tables.source import TableSource

_PERIODS_PER_YEAR = {"day": 250.0, "week": 52.0, "month": 12.0}


def _check_format(version: object) -> object:
    if isinstance(version, int) and version > LATEST_FORMAT:
        known = f"formats up to {LATEST_FORMAT}, not {version}"
        raise invalid(f"this release reads {known}; install a later riskrun")
    return version


def _position_or_table(value: Any, info: ValidationInfo) -> Component:
    if isinstance(value, Position | TableSource):
        return value
    assert info.context is not None
    is_position = (
        isinstance(value, Mapping)
        and not is_table(value)
        and not ({"path", SHORT_FORM} & value.keys())
        and value.get("type") not in info.context.registry.names(TableSource.kind)
    )
    return (Position if is_position else TableSource).from_value(value, info.context)


PositionEntry = Annotated[
    Position | TableSource,
    PlainValidator(_position_or_table, json_schema_input_type=Position | TableSource),
    # The union would try each contract's own on what the other has dumped, and warn.
    PlainSerializer(lambda entry, info: entry.model_dump(mode=info.mode)),
]


def _slot(default: Any, description: str) -> Any:
    return Field(default=default, validate_default=True, description=description)


class Scenario(Settings):
    """A riskrun scenario: a book or event losses, their model, and what to report."""

    format: Annotated[Literal[1, 2], BeforeValidator(_check_format)] = Field(
        description="The scenario format, which decides some defaults. Write 2."
    )
    name: Annotated[str, NotModel()] = Field(description="The title of the run.")
    version: Annotated[str | None, NotModel()] = Field(
        default=None, description="The author's version of this scenario."
    )
    description: Annotated[str | None, NotModel()] = Field(
        default=None, description="What the scenario is for, and where its inputs come from."
    )
    currency: Currency = Field(description="Every result is in this currency.")
    as_of: Annotated[date | None, NotModel()] = Field(
        default=None,
        description="Today; later rows are never used. Default: the last date with a used value.",
    )
    period: Literal["day", "week", "month"] = Field(
        default="day", description="The spacing of the history, and the unit of horizons."
    )
    periods_per_year: PositiveFloat = Field(
        default=250.0, le=1e5, description="By default 250 days, 52 weeks or 12 months."
    )
    window: WindowLength = Field(
        default=250, description="How many recent changes to use, or `all`."
    )
    gaps: Literal["carry", "drop", "error"] = Field(
        default="carry", description="What to do on a date on which only some series have a value."
    )
    weekends: Annotated[Literal["keep", "auto", "drop"], FromFormat(2, "auto")] = Field(
        default="keep",
        description="What to do with Saturdays and Sundays. `auto` drops them if some used series "
        "has no values on them.",
    )
    max_age: NonNegativeInt = Field(
        default=5, description="How many periods old today's level may be."
    )
    nav: Annotated[PositiveFloat | None, NotModel()] = Field(
        default=None, description="The fund's value. Allows weights, and adds results in percent."
    )
    books: list[str] = Field(
        default=[], description="Books and nodes that exist even when they hold nothing today."
    )
    hierarchy: Annotated[list[str], NotModel()] = Field(
        default=[], description="The firm's tiers from the top down: labels, or `book`."
    )
    factors: list[FactorGroup] = Field(default=[], description="Groups of risk factors.")
    positions: Annotated[list[PositionEntry], NotModel()] = Field(
        default=[], description="Positions, and tables of positions."
    )
    benchmark: Annotated[list[PositionEntry], NotModel()] = Field(
        default=[], description="The positions against which a fund's relative VaR is measured."
    )
    table_keys: Annotated[Literal["original", "all"], FromFormat(2, "all")] = Field(
        default="original",
        description="Whether a column headed like any key is that key, or only one of format 1's.",
    )
    matured: Annotated[Literal["error", "settle"], FromFormat(2, "settle")] = Field(
        default="error", description="What to do with a contract that ends on `as_of`."
    )
    schedules: Annotated[Literal["years", "calendar"], FromFormat(2, "calendar")] = Field(
        default="years",
        description="Whether payments count back from a maturity's date in fractions of a year, or "
        "in months, with day counts and holidays.",
    )
    ageing: Annotated[bool, FromFormat(2, False)] = Field(
        default=True,
        description="Whether time passes for the positions until the horizon, or the market moves "
        "at once.",
    )
    tolerance: float = Field(
        default=0.2,
        ge=0,
        lt=1,
        description="By what fraction a position's value may differ from its `booked_value`.",
    )

    covariance: Covariance = _slot("sample", "How the factors' covariance is found.")
    decomposition: Decomposition = _slot("cholesky", "How the covariance is factored.")
    process: MarketProcess = _slot("gbm", "How the factors move until the horizon.")
    losses: list[LossProcess] = Field(default=[], description="Cells of event losses.")
    covers: list[Cover] = Field(
        default=[], description="Layers of cover over the cells' events. The total is net of them."
    )
    max_cells: Annotated[PositiveInt | None, FromFormat(2, 2_000)] = Field(
        default=None, description="The most cells that `losses` may make, as `by` makes many."
    )
    dependence: Dependence = _slot("independent", "What joins the cells and the market book.")
    methods: Annotated[list[Method], Field(min_length=1)] = _slot(
        ["monte_carlo"], "How the loss distribution is found. Reports use the first."
    )
    confidence: list[Confidence] = Field(
        default=[0.99], min_length=1, description="By default 0.99, or 0.999 for losses alone."
    )
    horizons: list[Horizon] = Field(
        default=[1], min_length=1, description="In periods. By default 1, or 1y for losses alone."
    )
    quantile: Literal["upper", "lower", "linear"] = Field(
        default="upper", description="Which of the ranked outcomes is the VaR."
    )
    seed: NonNegativeInt = Field(default=0, description="Fixes every random draw.")
    numerics: Annotated[Literal["original", "fast"], FromFormat(2, "fast")] = Field(
        default="original",
        description="`fast` allows short cuts that change the draws, or move a figure by more than "
        "rounding but far less than its standard error.",
    )
    reports: Annotated[list[Report], NotModel()] = _slot(["var"], "The tables and charts to make.")
    fail_on: list[str] = Field(
        default=[], description="Warning codes that end the run as bad input."
    )
    fail_on_findings: Annotated[Literal["original", "all"], FromFormat(2, "all")] = Field(
        default="original",
        description="Whether `fail_on` stops for all findings under a code, or only for those that "
        "format 1 made.",
    )
    allow: Annotated[Literal["all"] | list[str | dict[str, list[str]]], FromFormat(2, [])] = Field(
        default="all",
        description="Grave warnings that do not end the run: a code, or {code: [position ids or "
        "series]}.",
    )

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        if not (self.has_market or self.losses):
            raise invalid("the scenario holds nothing to measure; add `positions` or `losses`")
        if self.covers and not self.losses:
            raise invalid("`covers` are for event losses; add `losses`, or remove them", "covers")
        if self.benchmark and not self.has_market:
            raise invalid("a `benchmark` is for a market book; add `positions`", "benchmark")
        if self.benchmark and self.nav is None:
            fault = "a `benchmark` stands for the fund's value invested otherwise"
            raise invalid(f"{fault}, and there is no `nav`; set it", "benchmark")
        for at, level in enumerate(self.hierarchy):
            if level in self.hierarchy[:at]:
                raise invalid(f"the level '{level}' is listed twice; remove one", "hierarchy", at)
        # The model is frozen for everyone else, so its own fields are filled in underneath.
        fields = vars(self)
        if "periods_per_year" not in self.model_fields_set:
            fields["periods_per_year"] = _PERIODS_PER_YEAR[self.period]
        for key in ("confidence", "horizons"):
            if key not in self.model_fields_set:
                fields[key] = self.implied_defaults()[key]
        fields["horizons"] = list(dict.fromkeys(map(self.periods, self.horizons)))
        fields["confidence"] = list(dict.fromkeys(self.confidence))
        for at, horizon in enumerate(self.horizons):
            if self.has_market and not isinstance(horizon, int):
                fault = f"a market book moves in whole periods, not {horizon}"
                raise invalid(f"{fault}; round the horizon", "horizons", at)
        return self

    def implied_defaults(self) -> dict[str, Any]:
        """The defaults that depend on other keys, at which a digest leaves a key out."""
        only_losses = not self.has_market
        return {
            # From format 2 on, the data may refuse its default, so the digests always cover it.
            "periods_per_year": _PERIODS_PER_YEAR[self.period] if self.format == 1 else None,
            "confidence": [0.999 if only_losses else 0.99],
            "horizons": [self.periods("1y") if only_losses else 1],
        }

    @property
    def has_market(self) -> bool:
        """Whether there is a market book, even an empty one."""
        return bool(self.positions or (self.books and not self.losses))

    @property
    def parts(self) -> set[str]:
        """What there is to measure: `market`, `losses` or both."""
        has = {"market": self.has_market, "losses": self.losses}
        return {part for part in has if has[part]}

    @property
    def cell_limit(self) -> int:
        """`max_cells`, or without it as many cells as fit in memory."""
        return self.max_cells or limits.MAX_CELLS

    @property
    def longest_carry(self) -> int:
        """For how many periods a blank may repeat the last value."""
        return 5 if self.gaps == "carry" else 0

    @property
    def horizon_periods(self) -> list[float]:
        return [self.periods(horizon) for horizon in self.horizons]

    def periods(self, horizon: float | str) -> float:
        """A horizon as a number of periods: an `int` if it is whole."""
        if isinstance(horizon, str):
            horizon = float(Fraction(horizon[:-1]) * Fraction(str(self.periods_per_year)))
        return int(horizon) if horizon == int(horizon) else horizon
