"""Holdings that price on zero rates, in a market whose factors are the curves' quotes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riskrun import Deltas, Floats, Gammas, Holdings, Indices, Market, Moves, Payments, Pricer, Spot
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.sparse import pairs_with_equal, summed

_POSITIONS = 1000


def on_quotes(holdings: Holdings, curves: Curves) -> Holdings:
    """`holdings` take their levels and moves as `curves` extends them."""
    return _OnQuotes(holdings, curves) if curves.derived else holdings


@dataclass(frozen=True)
class _Slopes:
    """The derivative of each extended factor's change by the market's factors' changes."""

    extended: Indices
    factors: Indices
    values: Floats

    def carried(self, values: Floats, by: Indices, *keys: Indices) -> tuple[Floats, list[Indices]]:
        """Derivatives `by` extended factors, as those by the market's. `keys` go with them."""
        rows, at = pairs_with_equal(by, self.extended)
        return summed(values[rows] * self.values[at], self.factors[at], *(k[rows] for k in keys))


@dataclass(frozen=True)
class _OnQuotes(Holdings):
    inner: Holdings
    curves: Curves

    @property
    def depends_on_levels_alone(self) -> bool:
        return self.inner.depends_on_levels_alone

    def select(self, rows: Indices) -> "_OnQuotes":
        return replace(self, inner=self.inner.select(rows))

    def values(self, spot: Spot) -> Floats:
        return self.inner.values(self.curves.extended(spot))

    def profits(self, moves: Moves) -> Floats:
        return _extended(self.inner.profits, self.curves, self.curves.extended(moves.spot), moves)

    def netted(self, spot: Spot, years: float) -> Pricer:
        extended = self.curves.extended(spot)
        return partial(_extended, self.inner.netted(extended, years), self.curves, extended)

    def netted_by_group(self, spot: Spot, years: float, groups: Indices, count: int) -> Pricer:
        extended = self.curves.extended(spot)
        pricer = self.inner.netted_by_group(extended, years, groups, count)
        return partial(_extended, pricer, self.curves, extended)

    def projected_payments(self, spot: Spot) -> Payments | None:
        return self.inner.projected_payments(self.curves.extended(spot))

    def carried_forward(
        self, spot: Spot, years: float, market: Market
    ) -> tuple[Holdings, Mapping[int, int]] | None:
        found = self.inner.carried_forward(self.curves.extended(spot), years, market)
        return found and (_OnQuotes(found[0], Curves(self.curves.names, market)), found[1])

    def deltas(self, spot: Spot) -> Deltas:
        values, (factors, positions) = self._slopes(spot).carried(*self._inner_deltas(spot))
        return Deltas(positions, factors, values)

    def gammas(self, spot: Spot) -> Gammas:
        """Some positions at a time, since each flow's gammas spread over many pairs of quotes."""
        count = len(self.values(spot))
        slices = np.array_split(np.arange(count), count // _POSITIONS + 1)
        curvatures = [one.curvatures(spot) for one in self.curves.derived]
        parts = []
        for rows in slices:
            found = self.select(rows)._gammas(spot, curvatures)
            values, keys = summed(found.values, found.positions, found.first, found.second)
            parts.append((rows[keys[0]], keys[1], keys[2], values))
        return Gammas.joined(parts)

    def _gammas(self, spot: Spot, curvatures: list[Floats]) -> Gammas:
        inner, slopes = self.inner.gammas(self.curves.extended(spot)), self._slopes(spot)
        values, keys = summed(inner.values, inner.first, inner.second, inner.positions)
        values, (first, second, positions) = slopes.carried(values, *keys)
        values, (second, first, positions) = slopes.carried(values, second, first, positions)
        bent = self._from_curvature(spot, curvatures)
        return Gammas.joined([(positions, first, second, values), *bent])

    def sensitivities(self, spot: Spot) -> Mapping[str, Floats]:
        found = dict(self.inner.sensitivities(self.curves.extended(spot)))
        if "dv01" in found:
            # It moved each zero rate by a basis point, and is to move each quote by one.
            curves, count = self.curves.derived, len(spot.levels)
            rises = [one.curve.slopes(spot.levels[one.factors]).sum(axis=1) - 1 for one in curves]
            values, factors, positions = self._inner_deltas(spot)
            more = values * np.concatenate([np.zeros(count), *rises])[factors] / 1e4
            found["dv01"] = found["dv01"] + np.bincount(positions, more, len(found["dv01"]))
        return found

    def _inner_deltas(self, spot: Spot) -> tuple[Floats, Indices, Indices]:
        inner = self.inner.deltas(self.curves.extended(spot))
        values, (factors, positions) = summed(inner.values, inner.factors, inner.positions)
        return values, factors, positions

    def _slopes(self, spot: Spot) -> _Slopes:
        count = len(spot.levels)
        parts = [(np.arange(count), np.arange(count), np.ones(count))]
        for one in self.curves.derived:
            slopes = one.slopes(spot)
            nodes, quotes = np.nonzero(slopes)
            parts.append((count + nodes, one.factors[quotes], slopes[nodes, quotes]))
            count += len(slopes)
        return _Slopes(*map(np.concatenate, zip(*parts, strict=True)))

    def _from_curvature(
        self, spot: Spot, by_curve: list[Floats]
    ) -> list[tuple[Indices, Indices, Indices, Floats]]:
        """What the gammas gain because a zero rate is not linear in the quotes."""
        values, factors, positions = self._inner_deltas(spot)
        parts, start = [], len(spot.levels)
        for one, curvatures in zip(self.curves.derived, by_curve, strict=True):
            rows = np.flatnonzero((factors >= start) & (factors < start + len(curvatures)))
            owners, at = np.unique(positions[rows], return_inverse=True)
            by_node = np.zeros((len(owners), len(curvatures)))
            by_node[at, factors[rows] - start] = values[rows]
            gammas = np.tensordot(by_node, curvatures, 1)
            at, first, second = np.nonzero(gammas)
            found = gammas[at, first, second]
            parts.append((owners[at], one.factors[first], one.factors[second], found))
            start += len(curvatures)
        return parts


def _extended(pricer: Pricer, curves: Curves, extended: Spot, moves: Moves) -> Floats:
    return pricer(curves.extended_moves(moves, extended))
