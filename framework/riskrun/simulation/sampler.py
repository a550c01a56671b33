"""The contract for a way to draw the normals that drive a simulation."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, final

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.component import Component
from riskrun.simulation.blocks import Block, cut_into_blocks, paths_for_a_tail
from riskrun.simulation.outcomes import Layout


@dataclass(frozen=True)
class Pilot:
    """Plain paths to learn from: each one's loss, and its normal along the linear loss."""

    along: Floats
    losses: Floats


@dataclass(frozen=True)
class SamplingTask:
    """What a sampler is asked to serve."""

    dimension: int
    confidences: Sequence[float]
    pilot: Callable[[], Pilot] | None = None
    """Runs the pilot. Only a market book has one."""


class Design(ABC):
    """A sampler, fitted to a task. It is sent to workers, so it must pickle."""

    name: str
    """The type of the sampler that gives this design; the record names it."""
    follows_loss: bool = False
    """Whether to rotate the normals so that the first one follows the book's linear loss."""
    explores: bool = False
    """Whether the method's `explore` may put other paths in its place, where it misses a tail."""

    @abstractmethod
    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        """Standard normals (paths x dimension), and how the paths depend on each other."""

    def block_sizes(self, paths: int, usual: int) -> list[int]:
        """How to cut a round of `paths`. The sizes may add up to slightly more."""
        return cut_into_blocks(paths, usual)

    def least_paths(self, confidences: Sequence[float]) -> int:
        """The fewest paths on which this design's error bar can be trusted."""
        return paths_for_a_tail(confidences, outcomes=200)


class Sampler(Component):
    """Chooses the paths of a Monte Carlo run."""

    kind: ClassVar[str] = "sampler"
    serves: ClassVar[tuple[str, ...]] = ("market", "losses")

    @abstractmethod
    def design(self, task: SamplingTask) -> Design:
        """Fit the sampler to the task."""


class PlainDesign(Design):
    """Independent paths.

    A simulation may draw these by its own quickest means, and keep those of its pilot. So a
    subclass may change anything but its draws.
    """

    name = "plain"
    conditioning: Literal["never", "always", "if_it_pays"] = "never"
    """Whether event losses have their largest loss integrated out. A pilot tells if it pays."""

    @final
    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        return rng.standard_normal((block.paths, dimension)), Layout()
