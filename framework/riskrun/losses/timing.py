"""When in the horizon a cell's events happen."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from riskrun.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Timing:
    """Operational time: a clock on which events are uniform, and which also ends at the horizon.

    It shows `clocks` at these `times`, in years, and runs evenly between them.
    """

    times: Floats
    clocks: Floats

    @classmethod
    def uniform(cls, years: float) -> "Timing":
        return cls(np.array([0, years]), np.array([0, years]))

    @property
    def is_uniform(self) -> bool:
        return len(self.times) == 2

    def clock_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.clocks))

    def times_at(self, clocks: Floats) -> Floats:
        return clocks if self.is_uniform else np.interp(clocks, self.clocks, self.times)

    def mean_discount(self, rate: float) -> float:
        """E[exp(−rate T)]."""
        factors = [
            math.exp(-rate * start) * -math.expm1(-decay) / decay if decay else 1.0
            for start, end in itertools.pairwise(self.times.tolist())
            for decay in [rate * (end - start)]
        ]
        return float(np.diff(self.clocks) / self.clocks[-1] @ factors) if rate else 1.0

    def weights(self, steps: int) -> Floats:
        """The share of the events at each of `steps` + 1 evenly spaced times, when each event is
        split between its two neighbours so as to keep its mean time."""
        nodes = np.linspace(0, self.times[-1], steps + 1)
        times = np.union1d(nodes, self.times)
        reached = np.interp(times, self.times, self.clocks / self.clocks[-1])
        areas = np.append(0, np.cumsum(np.diff(times) * (reached[1:] + reached[:-1]) / 2))
        means: Floats = np.diff(np.interp(nodes, times, areas)) / nodes[1]
        return np.diff(means, prepend=0, append=1)
