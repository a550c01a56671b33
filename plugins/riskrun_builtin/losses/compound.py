"""Events whose number has any distribution."""

from typing import Literal

from pydantic import Field

from riskrun import Frequency
from riskrun_builtin.losses._compound import CompoundProcess


class Compound(CompoundProcess):
    """Independent losses, as many as a `frequency` says."""

    added_in_release = "0.2"

    type: Literal["compound"] = "compound"
    frequency: Frequency = Field(description="The number of events at or above `threshold`.")

    def declared_frequency(self) -> Frequency:
        return self.frequency
