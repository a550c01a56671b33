"""Normal inverse Gaussian shocks."""

from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from riskrun import Innovation, invalid


class Nig(Innovation):
    """The normal inverse Gaussian distribution: skewed, with exponential tails.

    The parameters are those of SciPy's `norminvgauss`.
    """

    type: Literal["nig"] = "nig"
    a: PositiveFloat = Field(description="The tails' steepness. Smaller is fatter.")
    b: float = Field(
        default=0.0, description="The asymmetry, between -a and a. Negative makes falls larger."
    )

    @model_validator(mode="after")
    def _exists(self) -> Self:
        if abs(self.b) >= self.a:
            raise invalid(f"`b` must lie between -{self.a:g} and {self.a:g}; make it smaller", "b")
        return self

    def distribution(self) -> Any:
        from scipy import stats

        return stats.norminvgauss(self.a, self.b)
