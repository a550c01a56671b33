"""Keys that components of several kinds share."""

from typing import Annotated

from pydantic import AfterValidator, Field

from riskrun import Plausible, invalid


def _has_variance(dof: float) -> float:
    if dof <= 2:
        raise invalid(f"with a `dof` of {dof:g} the variance is infinite; give more than 2")
    return dof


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
