"""The chain rule, from derivatives by a formula's inputs to those by the factors' changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun import Deltas, Flags, Floats, Gammas, Indices, Spot
from riskrun_builtin.pricing.columns import NONE


@dataclass(frozen=True)
class Input:
    """One input of many contracts: for each, a constant plus some factors' weighted levels."""

    constant: Floats
    factors: Indices
    """Terms x contracts, like `weights`. `NONE` has a weight of zero."""
    weights: Floats

    @classmethod
    def of(cls, factors: Indices, otherwise: Floats | float) -> Self:
        """A factor's level, or a constant where there is no factor."""
        is_factor = factors != NONE
        return cls(np.where(is_factor, 0.0, otherwise), factors[None], is_factor[None] * 1.0)

    def __add__(self, other: "Input") -> "Input":
        used = other.weights.any(axis=1)
        factors = np.vstack([self.factors, other.factors[used]])
        weights = np.vstack([self.weights, other.weights[used]])
        return Input(self.constant + other.constant, factors, weights)

    def times(self, scale: Floats | float) -> "Input":
        return Input(self.constant * scale, self.factors, self.weights * scale)

    def as_matrix(self) -> tuple[Indices, Floats]:
        """The factors that it uses, and their weights (factors x contracts)."""
        terms, contracts = np.nonzero(self.weights)
        factors, rows = np.unique(self.factors[terms, contracts], return_inverse=True)
        matrix = np.zeros((len(factors), len(self.constant)))
        np.add.at(matrix, (rows, contracts), self.weights[terms, contracts])
        return factors, matrix

    def today(self, spot: Spot) -> Floats:
        levels = np.append(spot.levels, 0.0)
        values: Floats = self.constant + (self.weights * levels[self.factors]).sum(axis=0)
        return values

    def on_paths(self, levels: Floats, rows: slice | Indices) -> Floats:
        """Contracts x paths, given factors x paths; only one column if no factor is involved."""
        values = self.constant[rows, None]
        for factors, weights in zip(self.factors[:, rows], self.weights[:, rows], strict=True):
            if weights.any():
                term = levels[factors]
                term *= weights[:, None]
                term += values
                values = term
        return values

    @property
    def moves(self) -> Flags:
        """Which contracts' input depends on a factor."""
        return np.asarray(self.weights.any(axis=0))

    def take(self, rows: Indices) -> "Input":
        return Input(self.constant[rows], self.factors[:, rows], self.weights[:, rows])


@dataclass(frozen=True)
class Chain:
    """Contracts' derivatives by their named inputs. Each belongs to a position in `owners`."""

    owners: Indices
    inputs: Mapping[str, Input]
    spot: Spot
    gradient: Mapping[str, Floats]
    hessian: Mapping[tuple[str, str], Floats]
    """It has each pair of inputs in one order, and may leave out zeros."""

    def deltas(self) -> Deltas:
        parts = []
        for name, derivative in self.gradient.items():
            for factors, slopes in self._slopes(name):
                rows = np.flatnonzero(slopes)
                parts.append((self.owners[rows], factors[rows], (derivative * slopes)[rows]))
        return Deltas.joined(parts)

    def gammas(self) -> Gammas:
        first = self.deltas()
        # A level is the exponential of a log change, which has a curvature of its own.
        is_log = self.spot.is_log[first.factors]
        logs = first.factors[is_log]
        parts = [(first.positions[is_log], logs, logs, first.values[is_log])]
        mirrored = {(other, one): values for (one, other), values in self.hessian.items()}
        for (one, other), derivative in {**self.hessian, **mirrored}.items():
            for factors, slopes in self._slopes(one):
                for other_factors, other_slopes in self._slopes(other):
                    values = derivative * slopes * other_slopes
                    rows = np.flatnonzero(values)
                    parts.append(
                        (self.owners[rows], factors[rows], other_factors[rows], values[rows])
                    )
        return Gammas.joined(parts)

    def _slopes(self, name: str) -> Iterator[tuple[Indices, Floats]]:
        """For each term of an input, its factor and the input's slope by that one's change."""
        found = self.inputs[name]
        per_change = np.append(np.where(self.spot.is_log, self.spot.levels, 1.0), 0.0)
        return zip(found.factors, found.weights * per_change[found.factors], strict=True)
