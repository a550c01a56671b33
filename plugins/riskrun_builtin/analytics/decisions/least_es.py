"""The multiples m of candidates c that make the ES of the loss b + Σ m c least, over outcomes.

Rockafellar and Uryasev, "Optimization of conditional value-at-risk": the ES is the least
v + E(L - v)⁺ / (1 - p) over v, so the best multiples solve a linear programme. Its dual is solved
here, which has a row for each candidate, and not one for each outcome: the ES is the greatest
Σ q L over weights q that add up to 1 and are each at most the outcome's probability over 1 - p.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskrun import Floats, Indices, Layout, mean_of

_MOST_STEPS = 200
_MARGIN = 2
"""How many times the tail's weight of the worst outcomes are looked at first."""
_WINDOW = 0.5
"""The share of the tail's weight, on each side of the VaR, that stands for the outcomes at it."""


class _Tangent(NamedTuple):
    at: float
    es: float
    slope: float


class Sample:
    """The book's losses on some outcomes, in blocks of the given sizes and layouts."""

    def __init__(self, losses: Floats, blocks: Sequence[tuple[int, Layout]], level: float) -> None:
        self.losses, self._blocks = losses, blocks
        weights = [np.ones(n) if own.weights is None else own.weights for n, own in blocks]
        self.weights = np.concatenate(weights) / len(losses)
        self._caps, self._level = self.weights / (1 - level), level
        self._floor = -math.inf
        self._unhedged = self.es(losses)

    def least_alone(self, candidate: Floats, low: float, high: float, tolerance: float) -> float:
        """The best multiple of one candidate, or ±inf if the ES falls for ever that way.

        The programme is then a convex broken line, whose lowest point is found where tangents
        meet (Kelley, "The cutting-plane method for solving convex programs").
        """

        def tangent(at: float) -> _Tangent:
            losses = self.losses + at * candidate
            rows, shares = self._tail(losses)
            return _Tangent(at, float(shares @ losses[rows]), float(shares @ candidate[rows]))

        weighed = self.weights * candidate
        square = float(weighed @ candidate)
        start = min(max(-float(weighed @ self.losses) / square, low), high)
        left_over = math.sqrt(self.weights @ np.square(self.losses + start * candidate))
        near = far = tangent(start)
        way, end = (1, high) if near.slope < 0 else (-1, low)
        step = way * (0.2 * left_over / math.sqrt(square) or 1.0)
        for turn in range(_MOST_STEPS):
            if way * far.slope >= 0 or far.at == end:
                break
            # Far out, the slope is the ES of the candidate alone.
            if turn == 2 and math.isinf(end) and self.es(way * candidate) < 0:
                return end
            near, far, step = far, tangent(min(max(far.at + step, low), high)), 4 * step
        best = min(far, near, key=lambda own: own.es)
        for _ in range(_MOST_STEPS if way * near.slope < 0 < way * far.slope else 0):
            rise = far.es - near.es - far.slope * (far.at - near.at)
            meeting = tangent(near.at + rise / (near.slope - far.slope))
            best = min(meeting, best, key=lambda own: own.es)
            least = near.es + near.slope * (meeting.at - near.at)
            if best.es - least <= tolerance * left_over or not meeting.slope:
                break
            near, far = (meeting, far) if way * meeting.slope < 0 else (near, meeting)
        # Where the line is flat, no hedge is as good as any.
        is_idle = low <= 0 <= high and self._unhedged <= best.es + 1e-13 * abs(best.es)
        return 0.0 if is_idle else best.at

    def least_together(self, candidates: Floats, low: float, high: float) -> Floats | None:
        """The best multiples of all (candidates x outcomes), or None if the ES falls for ever.

        Only the worst outcomes enter the programme, and more for as long as others would matter.
        """
        sizes = np.sqrt(np.square(candidates) @ self.weights)
        size = math.sqrt(self.weights @ np.square(self.losses)) or 1.0
        units, losses, scales = candidates / sizes[:, None], self.losses / size, size / sizes
        weighed = units * self.weights
        multiples = -np.linalg.lstsq(weighed @ units.T, weighed @ losses)[0]
        multiples = np.clip(multiples, low / scales, high / scales)
        is_in, margin = np.zeros(len(losses), bool), _MARGIN
        while True:
            is_in[self._worst(losses + multiples @ units, margin)] = True
            caps = self._caps[is_in]
            found = _programme(losses[is_in], units[:, is_in], caps, low / scales, high / scales)
            if found is None:
                if is_in.all():
                    return None
                margin *= 4
                continue
            multiples = found
            if is_in[self._worst(losses + multiples @ units, 1)].all():
                return np.clip(multiples * scales, low, high)

    def errors(self, hedged: Floats, candidates: Floats) -> Floats:
        """The standard errors of the best multiples, at which the losses are `hedged`, or NaN.

        There each candidate's mean loss in the tail is zero. Its derivative by the multiples is
        the density at the VaR, over 1 - p, times the candidates' covariance at the VaR.
        """
        worst = self._worst(hedged, 1 + _WINDOW)
        reached = np.cumsum(self._caps[worst])
        near, tail = worst[reached >= 1 - _WINDOW], np.sort(worst[reached <= 1])
        width = float(np.ptp(hedged[near]))
        if width <= 1e-9 * np.abs(self.losses).max():
            return np.zeros(len(candidates))  # Nothing is left to chance.
        rows, weights = np.vstack([hedged[near], candidates[:, near]]), self.weights[near]
        joint = np.cov(rows, aweights=weights, ddof=0)
        at_var = joint[1:, 1:] - np.outer(joint[0, 1:], joint[0, 1:]) / joint[0, 0]
        sizes = np.sqrt(np.square(candidates) @ self.weights)[:, None]
        inverse = np.linalg.pinv(at_var / sizes / sizes.T, hermitian=True) / sizes / sizes.T
        centred = candidates[:, tail] - np.average(rows[1:], axis=1, weights=weights)[:, None]
        influences = inverse @ centred * width / weights.sum()
        errors = np.array([self._error_of_mean(own, tail) for own in influences])
        return np.where(errors > 0, errors, np.nan)

    def es(self, losses: Floats) -> float:
        rows, shares = self._tail(losses)
        return float(shares @ losses[rows])

    def _error_of_mean(self, values: Floats, rows: Indices) -> float:
        start, totals = 0, []
        for paths, layout in self._blocks:
            own = slice(*np.searchsorted(rows, [start, start + paths]))
            totals.append(layout.total(paths, values[own], rows[own] - start))
            start += paths
        return mean_of(totals)[1]

    def _tail(self, losses: Floats) -> tuple[Indices, Floats]:
        """The outcomes that make the ES, and their shares of it."""
        rows = self._worst(losses, 1)
        return rows, np.diff(np.minimum(np.cumsum(self._caps[rows]), 1), prepend=0)

    def _worst(self, losses: Floats, tails: float) -> Indices:
        """From the worst outcome down, until they weigh so many times the tail."""
        # Sorting them all would cost most of the time, and the last call's floor mostly serves.
        rows = np.flatnonzero(losses >= self._floor)
        if self._caps[rows].sum() <= tails:
            rows = np.arange(len(losses))
        rows = rows[np.argsort(-losses[rows])]
        reached = np.cumsum(self._caps[rows])
        last, spare = np.minimum(np.searchsorted(reached, [tails, 2 * tails]), len(rows) - 1)
        self._floor = float(losses[rows[spare]])
        return rows[: last + 1]


def _programme(
    losses: Floats, candidates: Floats, caps: Floats, lows: Floats, highs: Floats
) -> Floats | None:
    """Max Σ q b + low·u - high·v, given Σ q = 1 and Σ q c = u - v, whose multipliers are the m."""
    from scipy.optimize import linprog

    identity, has_low, has_high = np.eye(len(lows)), np.isfinite(lows), np.isfinite(highs)
    rows = np.hstack([candidates, -identity[:, has_low], identity[:, has_high]])
    is_weight = np.arange(rows.shape[1]) < len(losses)
    most = np.append(caps, np.full(rows.shape[1] - len(losses), np.inf))
    solved = linprog(
        np.concatenate([-losses, -lows[has_low], highs[has_high]]),
        A_eq=np.vstack([rows, is_weight]),
        b_eq=np.append(np.zeros(len(lows)), 1),
        bounds=np.column_stack([np.zeros(len(most)), most]),
        options={"presolve": False},
    )
    if solved.status == 2:  # No weights fit, so the multiples have no bound.
        return None
    if not solved.success:
        raise ArithmeticError(f"the hedges' linear programme failed: {solved.message}")
    multiples: Floats = solved.eqlin.marginals[:-1]
    return multiples
