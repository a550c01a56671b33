"""The contract for how market factors move until the horizon."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from riskrun.core import limits
from riskrun.core.arrays import Floats
from riskrun.core.component import Component

if TYPE_CHECKING:
    from riskrun.engine.run import Run


class Dynamics(ABC):
    """A process with its parameters estimated. It is sent to workers, so it must pickle."""

    dimension: int
    """How many terminal normals a path takes."""

    @abstractmethod
    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        """The factors' changes over `horizon` periods (paths x factors).

        `normals` (paths x dimension) are independent standard normals: where the driving Brownian
        motion ends, over √horizon, and any other draw that decides the tail. Draw all else from
        `rng`, and every sampler is unbiased.
        """

    def loadings(self, horizon: int) -> Floats:
        """The mean response of each factor to each normal, which shows samplers where to look."""
        repeats = max(1, 4096 // self.dimension)
        units = np.tile(np.eye(self.dimension), (repeats, 1))
        up, down = (self.changes(z, horizon, np.random.default_rng(0)) for z in (units, -units))
        response: Floats = (up - down).reshape(repeats, self.dimension, -1).mean(axis=0).T / 2
        return response

    def mean_if_linear(self, horizon: int) -> Floats | None:
        """The mean changes, if a path's are exactly those plus `normals @ loadings(horizon).T`."""
        return None

    def parameters(self) -> list[tuple[str | None, str, float]]:
        """Rows of factor (None for all), parameter and value, for the `process` report."""
        return []


class MarketProcess(Component):
    """A model of the factors' changes."""

    kind: ClassVar[str] = "process"

    @abstractmethod
    def prepare(self, run: "Run") -> Dynamics:
        """Estimate the process. `run.root` is the decomposed covariance of one period."""

    def steps_in(self, horizon: int) -> int:
        """How many steps a path takes. A process's key `steps`, if any, is those in a period."""
        return horizon * int(getattr(self, "steps", 1))

    def check_horizon(self, horizon: int) -> None:
        if (steps := self.steps_in(horizon)) > limits.MAX_STEPS:
            raise self.error(
                f"{steps:,} steps in a path are over the limit of {limits.MAX_STEPS:,}; "
                "take fewer steps or a shorter horizon",
                "steps",
            )


def bridge(normals: Floats, steps: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Independent standard normals for each step, which add up to `normals` x √steps."""
    remaining = normals * np.sqrt(steps)
    for left in range(steps, 1, -1):
        shock = rng.standard_normal(normals.shape)
        shock *= np.sqrt((left - 1) / left)
        shock += remaining / left
        remaining -= shock
        yield shock
    yield remaining
