"""Events whose number has any distribution."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, model_validator

from riskrun import Frequency, invalid
from riskrun_builtin.losses._compound import CompoundProcess


class Compound(CompoundProcess):
    """Independent losses, as many as a `frequency` says."""

    added_in_release = "0.2"

    type: Literal["compound"] = "compound"
    frequency: Frequency = Field(description="The number of events at or above `threshold`.")

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, keys: Any) -> Any:
        for key, owner in (("dispersion", "negative_binomial"), ("rate", "poisson")):
            if isinstance(keys, Mapping) and key in keys:
                remedy = f"write `frequency: {{type: {owner}, {key}: …}}`"
                raise invalid(f"in a `compound` cell this is the frequency's key; {remedy}", key)
        return keys

    def declared_frequency(self) -> Frequency:
        return self.frequency
