"""The contract for a type of position, and for valuing a batch of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from riskrun.core.arrays import Floats, Indices
from riskrun.core.component import Component, invalid
from riskrun.core.later_keys import AddedLater, added_later, later_key
from riskrun.market.factor import Wanted
from riskrun.market.market import Market
from riskrun.market.moves import Moves, Spot
from riskrun.tables.words import folded

Pricer: TypeAlias = Callable[[Moves], Floats]
"""Gives the summed profit on each path. It is sent to workers, so it must pickle."""

DIRECTIONS = dict.fromkeys(["long", "buy", "l", "b"], "long") | dict.fromkeys(
    ["short", "sell", "s"], "short"
)
_MOST_CELLS = 2**18
_BUMP = 1e-5
_WIDE_BUMP = 1e-4


@dataclass(frozen=True)
class Deltas:
    """Sparse first derivatives of positions' values by factors' changes. Repeats add up."""

    positions: Indices
    factors: Indices
    values: Floats

    @classmethod
    def joined(cls, parts: Sequence[tuple[Indices, Indices, Floats]]) -> Self:
        empty = np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)
        return cls(*map(np.concatenate, zip(*(parts or [empty]), strict=True)))


@dataclass(frozen=True)
class Gammas:
    """Sparse second derivatives, with each pair of factors in both orders. Repeats add up."""

    positions: Indices
    first: Indices
    second: Indices
    values: Floats

    @classmethod
    def joined(cls, parts: Iterable[tuple[Indices, Indices, Indices, Floats]]) -> Self:
        none = np.zeros(0, np.intp)
        return cls(*map(np.concatenate, zip((none, none, none, np.zeros(0)), *parts, strict=True)))


@dataclass(frozen=True)
class Payments:
    """What positions will receive, or pay if it is negative. Repeats add up."""

    positions: Indices
    years: Floats
    """From today, in years of 365 days."""
    currencies: NDArray[np.str_]
    amounts: Floats


class Holdings(ABC):
    """Positions of one type with their quantities fixed, which can be valued in any market."""

    @abstractmethod
    def values(self, spot: Spot) -> Floats:
        """Each position's value, in the scenario's currency."""

    @abstractmethod
    def profits(self, moves: Moves) -> Floats:
        """Each position's profit on each path (paths x positions), `moves.years` later."""

    @abstractmethod
    def select(self, rows: Indices) -> "Holdings":
        """Only these positions."""

    def netted(self, spot: Spot, years: float) -> Pricer:
        """A pricer of the summed profit. Override it to net positions before paths are drawn."""
        return partial(_summed_profits, self, len(self.values(spot)))

    def netted_by_group(self, spot: Spot, years: float, groups: Indices, count: int) -> Pricer:
        """A pricer of each group's summed profit (paths x `count`), given each position's group.

        Every group has a position. Override it where the groups can share work on a path.
        """
        selections = (self.select(np.flatnonzero(groups == group)) for group in range(count))
        return partial(_side_by_side, [own.netted(spot, years) for own in selections])

    @property
    def depends_on_levels_alone(self) -> bool:
        """Whether each profit is the change in a value that the levels and the age alone decide.

        A backtest may then net it once for all days. A future's profit is no such change.
        """
        return False

    def deltas(self, spot: Spot) -> Deltas:
        """The sensitivities without ageing. By default they are central differences."""
        count, found = len(spot.levels), []
        size = _BUMP * _typical_sizes(spot)
        for factor in range(count):
            bumps = np.zeros((2, count))
            bumps[:, factor] = size[factor], -size[factor]
            up, down = self.profits(Moves(spot, bumps, 0.0))
            rows = np.flatnonzero(up != down)
            found.append((rows, np.full(len(rows), factor), (up - down)[rows] / (2 * size[factor])))
        return Deltas.joined(found)

    def gammas(self, spot: Spot) -> Gammas:
        """The second derivatives without ageing. By default they are central differences."""
        size = _WIDE_BUMP * _typical_sizes(spot)
        bumps, parts = np.diag(size), []
        # Tested away from today, where a product of two changes responds to each.
        shifted = self.profits(Moves(spot, size[None], 0.0))
        used = [
            factor
            for factor, bump in enumerate(bumps)
            if (self.profits(Moves(spot, (size + bump)[None], 0.0)) != shifted).any()
        ]
        for first, second in product(used, repeat=2):
            same, opposed = bumps[first] + bumps[second], bumps[first] - bumps[second]
            a, b, c, d = self.profits(Moves(spot, np.array([same, -same, opposed, -opposed]), 0.0))
            values = ((a + b) - (c + d)) / (4 * size[first] * size[second])
            rows = np.flatnonzero(values)
            parts.append(
                (rows, np.full_like(rows, first), np.full_like(rows, second), values[rows])
            )
        return Gammas.joined(parts)

    def sensitivities(self, spot: Spot) -> Mapping[str, Floats]:
        """Figures for the `positions` report that the factors alone do not give.

        An option whose volatility is a number has a `vega` all the same.
        """
        return {}

    def projected_payments(self, spot: Spot) -> Payments | None:
        """For the `cash_flows` report, with floating rates as today's curves imply them."""
        return None

    def carried_forward(self, spot: Spot, years: float, market: Market) -> "Carried | None":
        """These holdings `years` later, in a market of the same factors. `spot` is today's.

        What was paid meanwhile stays among them as cash, and a rate that was reset is today's
        forward rate. Beside them it maps the row of each that has expired to an exchange rate's
        index, or -1: that one becomes its value, in that currency. By default `profits` decide.
        """
        return None

    def linear_terms(self) -> tuple[Floats, Indices, Indices, Floats, Floats] | None:
        """For linear holdings, which reports split faster: quantity, price, fx, beta and funded.

        A profit is quantity x (funded x P₀ x (X₁ - X₀) + beta x (P₁ - P₀) x X₁), where P and X are
        the levels of the factors `price` and `fx`, or 1 for an index of -1. A future is not funded.
        """
        return None


Carried: TypeAlias = tuple[Holdings, Mapping[int, int]]


def _typical_sizes(spot: Spot) -> Floats:
    return np.where(spot.is_log, 1.0, np.maximum(np.abs(spot.levels), 0.01))


def _summed_profits(holdings: Holdings, positions: int, moves: Moves) -> Floats:
    step = max(1, _MOST_CELLS // max(positions, 1))
    slices = (moves.part(start, start + step) for start in range(0, moves.paths, step))
    return np.concatenate([holdings.profits(part).sum(axis=1) for part in slices])


def _side_by_side(pricers: Sequence[Pricer], moves: Moves) -> Floats:
    return np.array([pricer(moves) for pricer in pricers]).T


def _direction_meant(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    if folded(written) not in DIRECTIONS:
        remedy = "write long, buy, L or B, or short, sell or S; in a table, use `translate`"
        raise invalid(f"'{written}' is no `direction`; {remedy}")
    return DIRECTIONS[folded(written)]


Direction = Annotated[Literal["long", "short"], BeforeValidator(_direction_meant)]


class Position(Component):
    """A holding in the market book."""

    kind: ClassVar[str] = "position"
    size_keys: ClassVar[tuple[str, ...]] = (
        "quantity",
        "amount",
        "notional",
        "size",
        "value",
        "weight",
    )
    """Whichever of these keys it has give its size, and take their sign from `direction`."""

    id: str | None = Field(default=None, description="The position's name in reports.")
    book: str | None = Field(default=None, description="The book that holds it.")
    labels: dict[str, str] = Field(default_factory=dict, description="Names to group it by.")

    direction: Annotated[Direction | None, AddedLater()] = Field(
        default=None, description="Long or short, also as buy and sell. A short size is negative."
    )
    booked_value: Annotated[float | None, AddedLater()] = Field(
        default=None,
        description="Its worth in the source system, in the scenario's currency, as a check.",
    )

    @model_validator(mode="after")
    def _sign_by_direction(self) -> Self:
        if (direction := later_key(self, "direction")) is None:
            return self
        fields = vars(self)
        if not fields.keys() & self.size_keys:
            fault = f"a `{self.type}` has no size for `direction` to sign"
            raise invalid(f"{fault}; remove it, and use the keys of that type", "direction")
        for key in (*self.size_keys, *added_later(type(self)) & {"booked_value"}):
            if not isinstance(size := fields.get(key), int | float):
                continue
            if direction == "short":
                fields[key] = -abs(size)
            elif size < 0 and key in self.size_keys:
                fault = f"this position is long, but its `{key}` is {size:,.10g}"
                raise invalid(f"{fault}; correct the sign, or the `direction`", key)
        return self

    @classmethod
    def spelt_out(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and "type" not in value:
            return {"type": "asset" if "factor" in value else "cash", **value}
        return value

    @abstractmethod
    def wanted(self) -> Wanted:
        """The factors and currencies that this position names. A price's currency follows."""

    @classmethod
    @abstractmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        """Fix the quantities of all positions of this type, at today's levels."""

    def paid_if_ending_today(self, market: Market) -> Mapping[str, float] | None:
        """What it pays, by currency, if it ends today. Under `matured: settle` it is that cash."""
        return None

    def subject(self) -> str:
        """A short name for a position without an `id`."""
        wanted = self.wanted()
        return min(wanted.names or wanted.currencies or [self.type])
