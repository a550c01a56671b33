"""Keys that components of several kinds share."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from riskrun import Plausible, invalid

_DayCount = Literal["act/act", "30/360", "30e/360", "act/360", "act/365"]


def _has_variance(dof: float) -> float:
    if dof <= 2:
        raise invalid(f"with a `dof` of {dof:g} the variance is infinite; give more than 2")
    return dof


def _day_count_meant(written: Any) -> Any:
    """As systems spell them: Actual/360, A/365F, ACT/ACT (ICMA), 30E/360."""
    if not isinstance(written, str):
        return written
    plain = re.sub(r"\ba(?:ctual)?\b", "act", written.lower()).replace(" ", "")
    plain = re.sub(r"(?<=act/act)\(?i[cs]ma\)?$|(?<=365)\(?f(?:ixed)?\)?$", "", plain)
    plain = re.sub(r"(?<=^30/360)\(?bondbasis\)?$", "", plain)
    if plain not in get_args(_DayCount):
        known = "act/act (ICMA), 30/360 (bond basis), 30e/360, act/360 or act/365"
        raise invalid(f"riskrun has no day count '{written}'; write {known}")
    return plain


DayCount = Annotated[_DayCount, BeforeValidator(_day_count_meant)]
Dof = Annotated[
    float,
    AfterValidator(_has_variance),
    Field(description="The degrees of freedom, above 2. Fewer give fatter tails."),
]
Decay = Annotated[
    float,
    Field(gt=0, le=1, description="A change's weight over that of the next one."),
    Plausible("if that is the latest change's own weight, write {complement}", low=0.5),
]
