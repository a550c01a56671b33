"""The volatility of an option on a rate."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from riskrun import Market, Plausible, Run, Wanted, invalid
from riskrun_builtin.positions._ranges import pays_much
from riskrun_builtin.positions._scheduled import Scheduled
from riskrun_builtin.positions._terms import called, named_factor, warn_of_unit

_LOWEST, _HIGHEST = 5e-4, 0.05
_UNIT = "it is the rate's own deviation a year, not a lognormal one, and 0.01 is 100 basis points"


def _check(volatility: float | str) -> float | str:
    if str(volatility).lower().endswith(("%", "bp")) or (
        isinstance(volatility, float) and volatility < 0
    ):
        raise invalid(f"{volatility} is no `normal_volatility`; write a decimal, such as 0.0085")
    return volatility


def _highest(option: Scheduled) -> float:
    return 6 * _HIGHEST if pays_much(option.currency) else _HIGHEST


def _may_move_much(option: Any, run: Run) -> bool:
    return bool(option.normal_volatility <= _highest(option))


NormalVolatility = Annotated[
    float | str,
    AfterValidator(_check),
    Plausible(_UNIT, high=_HIGHEST, unless=_may_move_much),
    Plausible(_UNIT, low=_LOWEST, unless=lambda option, run: option.normal_volatility == 0),
    Field(description="The rate's implied deviation a year: a decimal, or a factor's name."),
]


def wanted_with(option: Scheduled, volatility: float | str) -> Wanted:
    names = frozenset([volatility] if isinstance(volatility, str) else [])
    return Wanted(names, frozenset([option.currency]))


def volatility_terms(option: Scheduled, volatility: float | str, market: Market) -> dict[str, Any]:
    """Those of `RateOptions`."""
    if not isinstance(volatility, str):
        return {"volatility": volatility, "volatility_factor": None}
    index = named_factor(option, "normal_volatility", "volatility", market, ", or write a number")
    if (level := market.spot.levels[index]) > _highest(option):
        fault = f"{called(option)} takes its volatility from {volatility}, which is {level:.4g}"
        warn_of_unit(option, f"{fault}; {_UNIT}", market, wider=True)
    return {"volatility": 0.0, "volatility_factor": index}
