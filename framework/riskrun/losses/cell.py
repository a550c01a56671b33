"""The contract for a source of event losses, and the cells that it makes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from riskrun.core.arrays import Floats
from riskrun.core.component import Component

if TYPE_CHECKING:
    from riskrun.engine.run import Run


@dataclass(frozen=True, eq=False)
class Cell(ABC):
    """One scope of event losses, ready to simulate. It must pickle, and read no file."""

    name: str

    @abstractmethod
    def draw(self, rng: np.random.Generator, paths: int, years: float) -> Floats:
        """The total loss over `years` on each of `paths` independent paths."""

    def expected_loss(self, years: float) -> float | None:
        """The mean of that total: infinity if it has none, and None to take it from the paths."""
        return None


class LossProcess(Component):
    """An entry of `losses`: it reads its data, fits what it must, and makes one or more cells."""

    kind: ClassVar[str] = "loss_process"
    name: str = Field(min_length=1, description="The cell's name, and the scope of its results.")

    @abstractmethod
    def cells(self, run: "Run") -> list[Cell]:
        """The cells, each with a name of its own."""
