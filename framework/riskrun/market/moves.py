"""Today's levels, and moves away from them: all that a pricer sees of the market."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskrun.core.arrays import Flags, Floats


@dataclass(frozen=True)
class Spot:
    """Each factor's level, and whether its changes are log changes or absolute ones."""

    levels: Floats
    is_log: Flags


class Moves:
    """The factors' changes on each path (paths x factors), over which `years` have passed."""

    def __init__(self, spot: Spot, changes: Floats, years: float) -> None:
        self.spot, self.changes, self.years = spot, changes, years
        self._relative: Floats | None = None
        self._derived: dict[object, Floats] = {}

    @property
    def paths(self) -> int:
        return len(self.changes)

    @property
    def relative(self) -> Floats:
        """The relative change of each log factor, and the plain change of each other one."""
        # Not a cached_property, whose lock in Python 3.11 would make the threads queue here.
        if self._relative is None:
            if self.spot.is_log.all():
                self._relative = np.exp(self.changes)
                self._relative -= 1
            else:
                plain = self.changes.copy()
                self._relative = np.expm1(self.changes, out=plain, where=self.spot.is_log)
        return self._relative

    @property
    def levels(self) -> Floats:
        """Each factor's level at the horizon."""
        today = self.spot.levels
        return today + self.relative * np.where(self.spot.is_log, today, 1.0)

    def derived(self, key: object, make: Callable[[], Floats]) -> Floats:
        """A function of the levels that several pricers need, made only once. Do not change it."""
        if key not in self._derived:
            self._derived[key] = make()
        return self._derived[key]

    def at_once(self) -> "Moves":
        """The same changes, with no time passing."""
        instant = copy.copy(self)
        instant.years = 0.0
        return instant

    def part(self, start: int, stop: int) -> "Moves":
        return Moves(self.spot, self.changes[start:stop], self.years)
