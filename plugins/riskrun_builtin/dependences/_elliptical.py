"""The keys that the Gaussian and Student t copulas share."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import Dependence, Floats, invalid, listing, suggestion


class Elliptical(Dependence):
    """A copula with a correlation between each pair of parts."""

    correlation: float | list[list[float]] = Field(
        description="One number for every pair, or a matrix (full or lower triangle) with `names`."
    )
    names: list[str] | None = Field(
        default=None, description="The matrix's rows: every cell, and `market` if there is a book."
    )

    @model_validator(mode="after")
    def _check_correlation(self) -> Self:
        if not isinstance(self.correlation, list):
            if not -1 <= self.correlation <= 1:
                message = f"{self.correlation:g} is not between -1 and 1; write one like 0.3"
                raise invalid(message, "correlation")
            if self.names is not None:
                raise invalid("one correlation serves every pair; remove `names`", "names")
            return self
        size, widths = len(self.correlation), [len(row) for row in self.correlation]
        if not size or widths not in ([size] * size, list(range(1, size + 1))):
            message = "this is neither a square nor a lower triangle; check each row's length"
            raise invalid(message, "correlation")
        if self.names is None or len(self.names) != size or len(set(self.names)) != size:
            message = f"the matrix has {size} rows; give as many different `names`, in its order"
            raise invalid(message, "correlation")
        matrix = _filled(self.correlation)
        if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
            message = "this is not a correlation matrix; make it symmetric, with 1 on the diagonal"
            raise invalid(message, "correlation")
        return self

    def check(self, parts: Sequence[str]) -> None:
        for index, name in enumerate(self.names or ()):
            if name not in parts:
                message = f"there is no cell '{name}'; {suggestion(name, parts)}"
                raise self.error(message, "names", index)
        if self.names and (missing := [part for part in parts if part not in self.names]):
            raise self.error(f"the matrix lacks {listing(missing)}; add a row for each", "names")
        if np.linalg.eigvalsh(self._matrix(parts))[0] < -1e-10:
            remedy = (
                "weaken the ones that contradict each other"
                if self.names
                else f"the lowest possible is {-1 / (len(parts) - 1):.4g}"
            )
            message = f"no {len(parts)} parts can have these correlations together; {remedy}"
            raise self.error(message, "correlation")

    def marginal_copula(self, parts: Sequence[str], kept: Sequence[str]) -> Self:
        matrix = {"names": list(kept), "correlation": self._matrix(kept).tolist()}
        return self.model_copy(update=matrix)

    def _normals(self, rng: np.random.Generator, parts: Sequence[str], paths: int) -> Floats:
        # The symmetric root takes singular matrices, and is the same under any BLAS.
        values, vectors = np.linalg.eigh(self._matrix(parts))
        root = vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T
        return np.asarray(root @ rng.standard_normal((len(parts), paths)))

    def _matrix(self, parts: Sequence[str]) -> Floats:
        if not isinstance(self.correlation, list):
            return np.where(np.eye(len(parts), dtype=bool), 1.0, self.correlation)
        order = [(self.names or []).index(part) for part in parts]
        return _filled(self.correlation)[np.ix_(order, order)]


def _filled(rows: list[list[float]]) -> Floats:
    size = range(len(rows))
    return np.array([[rows[i][j] if j < len(rows[i]) else rows[j][i] for j in size] for i in size])
