"""Which parts of a book have large, rare losses that paths aimed at the whole may never meet.

Normals that are some times too wide pass far-out strikes and set off rare jumps. A loss that is
nearly linear in the normals grows by about that factor, and one with a far tail by much more.
A long position cannot lose that much, so what the process adds beyond that factor is tried alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskrun import Flags, Floats, InputError, Moves, PluginError, Run

_WIDE, _PATHS = 3.5, 512
_MOST_EXCESS = 2.5
_ROUNDING = 1e-9


class Reach(NamedTuple):
    """How far each part's loss goes from its median."""

    usual: Floats
    far: Floats
    """On the wide normals, over their width. So it is about `usual` for a linear loss."""

    @property
    def has_far_tail(self) -> Flags:
        found: Flags = self.far > _MOST_EXCESS * self.usual + _ROUNDING * self.usual.max()
        return found


def have_far_tails(run: Run, horizon: int, losses: Callable[[Moves], Floats], parts: int) -> Flags:
    return reach_of(run, horizon, losses, parts).has_far_tail


def reach_of(run: Run, horizon: int, losses: Callable[[Moves], Floats], parts: int) -> Reach:
    """`losses` gives each part's loss on each path (parts x paths)."""
    if not run.uses("process"):
        return Reach(np.zeros(parts), np.zeros(parts))
    stream, spot, years = run.stream.named("far tails"), run.market.spot, run.market.years(horizon)
    normals = stream.rng(0).standard_normal((_PATHS, run.dynamics.dimension))

    def changes_at(width: float) -> Floats:
        return run.dynamics.changes(width * normals, horizon, stream.rng(1))

    near = changes_at(1.0)
    usual = losses(Moves(spot, near, years))
    try:
        with np.errstate(all="ignore"):
            far = changes_at(_WIDE)
            leaps = far - _WIDE * near
            wide, leapt = (losses(Moves(spot, own, years)) for own in (far, near + leaps))
    except (InputError, PluginError, ArithmeticError, ValueError):
        # A model need not hold so far out, and then nothing is known.
        return Reach(np.zeros(parts), np.full(parts, np.inf))
    middle = np.median(usual, axis=1)
    reach = np.abs(usual - middle[:, None]).max(axis=1)
    excess = np.maximum((wide.max(axis=1) - middle) / _WIDE, leapt.max(axis=1) - middle)
    return Reach(reach, excess)
