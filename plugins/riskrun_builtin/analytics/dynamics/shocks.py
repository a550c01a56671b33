"""Correlated shocks that have an innovation's distribution."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from riskrun import Floats, Innovation
from riskrun_builtin.innovations.normal import Normal
from riskrun_builtin.kernels.correlate import correlate

Innovations = Annotated[
    Innovation,
    Field(
        default="normal",
        validate_default=True,
        description="The distribution of each factor's shock in a step, scaled to variance 1.",
    ),
]


@dataclass(frozen=True)
class Shocks:
    """Each has variance 1, except that of a constant factor, which the caller scales to nothing."""

    root: Floats
    """A root of the normals' correlation matrix."""
    innovation: Innovation | None
    """None for normal shocks."""

    @classmethod
    def of(cls, root: Floats, innovation: Innovation) -> Self:
        # The first use fills the table: here a fault is found before any path, and only once.
        innovation.shocks(np.zeros(1))
        lengths = np.linalg.norm(root, axis=1, keepdims=True)
        unit_root = np.divide(root, lengths, out=np.zeros_like(root), where=lengths > 0)
        return cls(unit_root, None if isinstance(innovation, Normal) else innovation)

    def __call__(self, normals: Floats) -> Floats:
        correlated = correlate(normals, self.root)
        return correlated if self.innovation is None else self.innovation.shocks(correlated)
