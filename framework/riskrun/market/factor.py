"""The contract for a group of risk factors."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field

from riskrun.core.arrays import Dates, Flags, Floats
from riskrun.core.component import Component
from riskrun.core.errors import InputError, Place
from riskrun.core.later_keys import AddedLater, later_key
from riskrun.market.curve import Curve

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_CLASS_BY_ROLE = {"price": "equity", "rate": "rates", "spread": "credit"}


@dataclass(frozen=True)
class Factor:
    """One risk factor. An fx factor is the value of one foreign unit; rates are decimals."""

    name: str
    role: Literal["price", "fx", "rate", "spread", "volatility"] = "price"
    change: Literal["log", "absolute"] = "log"
    currency: str | None = None
    """The currency of a price, or of the curve that a rate is on. None is the scenario's."""
    tenor: float | None = None
    """In years, for a zero rate on its currency's curve."""

    @property
    def is_a_rate(self) -> bool:
        """Whether it is a decimal a year that the market quotes in basis points."""
        return self.role in ("rate", "spread")

    def is_priced_in(self, currency: str, home: str) -> bool:
        """Whether a position on it may be said to be in this currency. An fx factor has two."""
        return currency in (self.currency or home, self.name if self.role == "fx" else None)


def no_zero_rates(what: str) -> InputError:
    return InputError(
        f"a component takes {what} for zero rates, which they are not; give it zero rates with "
        "`tenors`, or have its author use `market.curves`",
        key=("factors",),
    )


def _refuse_tenor(factor: "CurveFactor") -> None:
    if factor.curve is None:
        raise no_zero_rates(f"{factor.name} and the other quotes of its curve")


@dataclass(frozen=True)
class CurveFactor(Factor):
    """A factor of a curve that its group builds, such as a par quote, or of a named curve.

    It has no `tenor`, and on a currency's own curve it refuses to be asked for one: whoever asks
    would price on it as on a zero rate.
    """

    role: Literal["rate"] = "rate"
    change: Literal["log", "absolute"] = "absolute"
    tenor: Any = field(default=property(_refuse_tenor), init=False, repr=False, compare=False)
    curve: str | None = None
    """The curve's name. None is its currency's own curve."""
    order: float = 0.0
    """Its place among the curve's factors, such as its term."""


@dataclass(frozen=True)
class Wanted:
    """What the positions refer to."""

    names: frozenset[str] = frozenset()
    currencies: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Track:
    """A factor's values on ascending dates, none of them after `as_of`."""

    dates: Dates
    values: Floats
    place: Callable[[int], Place | None] = lambda row: None
    carried: Flags | None = None
    """For a value derived from several series: where one of them was blank, and is repeated."""
    label: str = ""
    """How messages name it, if not by the factor's name."""
    legs: Sequence["Track"] = ()
    """For a value derived from several series: those, as the rounding of each is checked."""

    @property
    def seen(self) -> Dates:
        """The dates on which nothing was blank."""
        return self.dates if self.carried is None else self.dates[~self.carried]


@dataclass(frozen=True)
class Observed:
    """What is known of a factor: today's level, a history, or both."""

    level: float | None = None
    """Today's level. None takes it from `quoted`, or else from `history`."""
    history: Track | None = None
    holds_changes: bool = False
    """Whether the history holds each period's change, and not levels."""
    quoted: Track | None = None
    """The levels at which positions are valued, where the history is an adjusted one."""


class FactorGroup(Component):
    """A group of risk factors of one type."""

    kind: ClassVar[str] = "factor"
    owns_its_curve: ClassVar[bool] = False
    """Whether its rates with tenors are a curve, which no other such group may overlap."""

    calendar: Annotated[str | None, AddedLater()] = Field(
        default=None,
        description="A financial calendar of the `holidays` package, such as XNYS. A blank on one "
        "of its holidays is carried with no warning.",
    )
    proxy: Annotated[str | dict[str, str] | None, AddedLater()] = Field(
        default=None,
        description="A series of any group whose changes stand in before a series starts, or a "
        "mapping from name to such a series, with an optional `default`.",
    )
    risk_class: Annotated[str | None, AddedLater()] = Field(
        default=None,
        min_length=1,
        description="Any name, such as commodity, for shocks and contributions by class. Default: "
        "equity for a price, rates for a rate, credit for a spread, else fx or volatility.",
    )

    @abstractmethod
    def declare(self, wanted: Wanted, run: "Run") -> list[Factor]:
        """The factors that this group names, or else those of `wanted` that it has."""

    @abstractmethod
    def observe(self, factors: Sequence[Factor], run: "Run") -> list[Observed]:
        """The data for each of the declared factors."""

    def curve_through(
        self, factors: Sequence[Factor], as_of: date | None, run: "Run"
    ) -> Curve | None:
        """The curve of these `CurveFactor`s, which takes their levels in this order.

        For zero rates with a `tenor` it may be None; a curve's `times` then replace the tenors.
        """
        return None

    def class_of(self, factor: Factor) -> str:
        """The risk class of one of its factors."""
        return later_key(self, "risk_class") or _CLASS_BY_ROLE.get(factor.role, factor.role)

    def offered(self, run: "Run") -> list[str]:
        """Every name that this group could serve, for a message about an unknown one."""
        return [factor.name for factor in self.declare(Wanted(), run)]

    def factor_for(self, series: str, run: "Run") -> str | None:
        """The factor that a series of its data feeds, or would if it were used; else None."""
        return None
