"""The contract for the distribution of a market factor's shock."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.checks import checked
from riskrun.core.component import Component
from riskrun.core.errors import PluginError

_REACH = 8.5
"""A normal lies further out once in 10^17 draws. Past it the table goes on in a straight line."""
_POINTS = 2**14 + 1
_PER_UNIT = (_POINTS - 1) / (2 * _REACH)


class Innovation(Component):
    """The shape of a factor's shock in one step. A subclass needs only `distribution()`.

    Its location and scale do not matter: riskrun standardises it to mean 0 and variance 1.
    """

    kind: ClassVar[str] = "innovation"
    is_standard_normal: ClassVar[bool] = False
    """Whether its shocks are the normals themselves, so that a diffusion needs no steps."""

    def distribution(self) -> Any:
        """A frozen SciPy distribution with a finite variance, or anything with its `ppf`."""
        raise PluginError("is an innovation without a `distribution()` method", self)

    def quantiles(self, normals: Floats) -> Floats:
        """The standardised quantile at Φ(z), for ascending z. It is asked once, to fill a table."""
        from riskrun.market.innovation_quantiles import standardised_quantiles

        return standardised_quantiles(self.distribution(), normals, self)

    def shocks(self, normals: Floats) -> Floats:
        """The shock that each standard normal stands for, in an array of any shape."""
        if self.is_standard_normal:
            return normals.copy()
        values, slopes = self._table
        at = normals * _PER_UNIT
        at += (_POINTS - 1) / 2
        cells = at.astype(np.intp).clip(0, _POINTS - 2)
        at -= cells
        at *= slopes.take(cells)
        at += values.take(cells)
        return at

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        normals = np.linspace(-_REACH, _REACH, _POINTS)
        values = checked(self.quantiles(normals), normals.shape, self, "quantiles")
        slopes = np.diff(values)
        if (slopes < -1e-6 * (1 + np.abs(values[1:]))).any():
            raise PluginError("has quantiles that fall as the probability rises", self)
        return values, slopes
