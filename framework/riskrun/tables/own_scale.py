"""A series judged by its own usual change: moves far above it, and a last digit as large."""

import math
from dataclasses import dataclass

import numpy as np

from riskrun.core.arrays import Flags, Floats

_FEWEST_CHANGES = 20
CONTEXT, _NEIGHBOURS = 125, 8
"""How many changes on each side give the usual one, and how many show a turbulent market."""
_FAR, _FAR_IF_UNDONE = 15, 10
_TURBULENT, _FAR_IN_TURBULENCE = 2.5, 25
_NORMAL_NINTH_DECILE = 1.645
_COARSE = 1.5
"""With a usual change of 1.5 last digits, rounding adds about 4% to the volatility."""


@dataclass(frozen=True)
class Outlier:
    at: int
    multiple: float
    """Its size in usual changes. Infinite in a series that is otherwise still."""
    is_undone: bool
    """Whether the next change takes it back, as it does after one wrong value."""


def outliers(changes: Floats, within: slice, least: Floats) -> list[Outlier]:
    """The changes `within` that are far outside those around them, and larger than `least`.

    Real shocks come in clusters, and a split or a wrong value comes alone. So in a turbulent
    stretch a change must stand out from its neighbours too. If undone, a third of `least` will do.
    """
    sizes = _sizes(changes)
    large = within.start + np.flatnonzero(sizes[within] > least[within] / 3)
    if len(changes) < _FEWEST_CHANGES or not len(large):
        return []
    large = large[sizes[large] > _FAR_IF_UNDONE * _calmest(sizes)].tolist()
    found: list[Outlier] = []
    for at in large:
        if at - 1 in large and _undoes(changes, at - 1):
            continue
        is_undone = _undoes(changes, at)
        if not is_undone and sizes[at] <= least[at]:
            continue
        before, after = sizes[:at], sizes[at + 1 + is_undone :]
        usual = _usual(np.concatenate([before[-CONTEXT:], after[:CONTEXT]]))
        bound = (_FAR_IF_UNDONE if is_undone else _FAR) * usual
        if sizes[at] <= bound:
            continue
        nearby = max(_typical(before[-_NEIGHBOURS:]), _typical(after[:_NEIGHBOURS]))
        if nearby <= _TURBULENT * usual or sizes[at] > _FAR_IN_TURBULENCE * nearby:
            found.append(Outlier(at, sizes[at] / usual if usual else math.inf, is_undone))
    return found


def may_have_outliers(path: Floats, within: slice) -> Flags:
    """For each column of a path, whether a change `within` is worth a closer look. It is quick."""
    sizes = _sizes(np.diff(path, axis=0))
    found: Flags = sizes[within].max(axis=0, initial=0) > _FAR_IF_UNDONE * _calmest(sizes)
    return found


def _sizes(changes: Floats) -> Floats:
    """An impossible change counts as none."""
    return np.fmax(np.abs(changes), 0)


def _calmest(sizes: Floats) -> Floats:
    """A floor for any usual change: the median size in the calmest stretch."""
    length = min(len(sizes), CONTEXT)
    stretches = sizes[: len(sizes) // length * length].reshape(-1, length, *sizes.shape[1:])
    least: Floats = np.sort(stretches, axis=1)[:, length // 2].min(axis=0)
    return least


def _undoes(changes: Floats, at: int) -> bool:
    return at + 1 < len(changes) and bool(abs(1 + changes[at + 1] / changes[at]) < 0.2)


def _usual(sizes: Floats) -> float:
    """A standard deviation that a few wrong values do not move.

    A series that moves only now and then, like a policy rate, is judged by the moves that it makes.
    """
    deviation = float(np.sort(sizes)[int(0.9 * (len(sizes) - 1))]) / _NORMAL_NINTH_DECILE
    return deviation or (float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0)


def _typical(sizes: Floats) -> float:
    """The deviation of a few changes, without the two that another wrong value would make."""
    kept = np.sort(sizes)[:-2]
    # The least six of eight normal sizes have a mean of 0.57 deviations.
    return float(kept.mean()) / 0.57 if len(kept) else 0.0


def coarse_digit(levels: Floats) -> float | None:
    """The worth of the levels' last digit, if that is about as large as a usual change."""
    steps = np.abs(np.diff(levels))
    if len(steps) < _FEWEST_CHANGES or not steps.any() or not np.isfinite(steps).all():
        return None
    least = float(steps[steps > 0].min())
    digit: float = 10.0 ** round(math.log10(least))
    if math.sqrt(steps @ steps / len(steps)) > _COARSE * digit:
        return None
    digits = levels / digit
    return digit if np.abs(digits - np.round(digits)).max() < 1e-3 else None
