"""Terms that several instruments share, and the checks on them."""

import math
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from riskrun import Market, Position, invalid

_LONGEST_TERM = 200
_FAR_FROM_LEVEL = 0.12
_OTHER_UNIT = 20


def _folded(word: Any) -> Any:
    return word.strip().lower() if isinstance(word, str) else word


def _check_decimal(rate: float) -> float:
    if abs(rate) >= 1:
        raise invalid(f"{rate:g} would be {100 * rate:g}% a year; write a decimal: {rate / 100:g}")
    return rate


def _check_term(term: Any) -> Any:
    if isinstance(term, str):
        raise invalid(f"'{term}' is no date or number; write years like 0.5, or 2030-06-28")
    return term


ANY_CASE = BeforeValidator(_folded)
YearlyRate = Annotated[float, AfterValidator(_check_decimal)]
Term = Annotated[float | date, BeforeValidator(_check_term)]
Frequency = Annotated[int, Field(ge=1, le=365)]


def called(position: Position) -> str:
    """How a message names a position."""
    if position.id:
        return f"the {position.type} '{position.id}'"
    return f"the {position.subject()} {position.type}"


def ends_today(term: float | date, market: Market) -> bool:
    return term in (0, market.as_of)


def warn_of_unit(position: Position, message: str, market: Market, wider: bool = False) -> None:
    """For a range that depends on the market, which a field cannot declare."""
    name = position.id or position.subject()
    market.warn("suspect_unit", message, subjects=[name], component=position, wider=wider)


def years_left(position: Position, key: str, market: Market) -> float:
    """The time to the position's `expiry` or `maturity`. A date counts actual/365."""
    term: float | date = getattr(position, key)
    if not isinstance(term, date):
        years, when = term, f"{term:g} years"
    elif market.as_of is None:
        message = f"{called(position)} has a date as its `{key}`, but today's is unknown"
        raise position.error(f"{message}; set `as_of`", key)
    else:
        years, when = (term - market.as_of).days / 365, f"{term}, and today is {market.as_of}"
    if years <= 0:
        message = f"{called(position)} has expired: its `{key}` is {when}"
        remedy = f"correct the `{key}`" if years else "set `matured: settle` to count what it pays"
        raise position.error(f"{message}; remove it, or {remedy}", key)
    if years > _LONGEST_TERM:
        message = f"{called(position)} would run for {years:,.0f} years"
        raise position.error(f"{message}; write the years left, or a date like 2030-06-28", key)
    return years


def priced_factor(position: Position, name: str, market: Market) -> int:
    """The index of a factor that can be bought: a price or a currency."""
    index = market.index(name)
    if (role := market.factors[index].role) not in ("price", "fx"):
        message = f"{called(position)} is on {name}, a {role}, which cannot be held"
        raise position.error(f"{message}; name a price or a currency", "factor")
    return index


def named_factor(position: Position, key: str, role: str, market: Market, or_else: str = "") -> int:
    """The index of the volatility or the spread that `key` names. `or_else` is a second remedy."""
    name = getattr(position, key)
    index = market.index(name)
    if market.factors[index].role != role:
        fault = f"{called(position)} takes its {role} from {name}, which is not one"
        raise position.error(f"{fault}; name a factor of a `{role}` group{or_else}", key)
    return index


def check_strike(position: Position, strike: float, level: float, market: Market) -> None:
    """Warn of a strike that is far from today's level, and much nearer to its inverse."""
    from_level = abs(math.log(strike) - math.log(level))
    from_inverse = abs(math.log(strike) + math.log(level))
    if from_level > _FAR_FROM_LEVEL and from_inverse < min(from_level / 4, math.log(2)):
        market.warn(
            "inverted_strike",
            f"{called(position)} has a strike of {strike:.6g}, far from today's {level:.6g} but "
            f"near its inverse; if it is quoted the other way round, it should be {1 / strike:.6g}",
        )
    elif from_level > math.log(_OTHER_UNIT):
        fault = f"{called(position)} has a strike of {strike:.6g} beside a level of {level:.6g}"
        warn_of_unit(position, f"{fault}; write both in one unit", market)
