"""Severities that are drawn from a table of their quantiles."""

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from riskrun import Floats, Indices
from riskrun_builtin.severities._closed_form import ClosedForm

if TYPE_CHECKING:
    from riskrun_builtin.kernels.inverse_table import TabulatedInverse


class Tabulated(ClosedForm):
    _WORTH_A_TABLE: ClassVar[int] = 0
    """Fewer draws than this are made without one."""

    @abstractmethod
    def _inverse(self, uniforms: Floats) -> Floats:
        """The loss for each uniform draw."""

    @abstractmethod
    def _tabulate(self) -> "TabulatedInverse":
        """A table of `_inverse`."""

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if size < self._WORTH_A_TABLE:
            return self._inverse(rng.random(size))
        return self._tabulated.sample(self._inverse, rng, size)

    def sample_sums(
        self, rng: np.random.Generator, counts: Indices
    ) -> tuple[Floats, Floats] | None:
        if type(self).sample is not Tabulated.sample:
            return None  # The table knows nothing of a subclass's own draws.
        return self._tabulated.sample_sums(self._inverse, rng, counts)

    @cached_property
    def _tabulated(self) -> "TabulatedInverse":
        return self._tabulate()
