"""The covariance, its correlations and its principal components."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from riskrun import Column, Floats, Heatmap, Run, Section, Table
from riskrun_builtin.reports._market_report import MarketReport

_PAIR_COLUMNS = [Column("a"), Column("b"), Column("value", style="number")]
_MOST_DRAWN = 8
_MOST_FACTORS = 1000


class CovarianceReport(MarketReport):
    """The covariance per period, the correlations, the eigenvalues, and the loadings Q √Λ."""

    type: Literal["covariance"] = "covariance"

    def check(self, run: Run) -> None:
        super().check(run)
        if (count := len(run.covariance)) > _MOST_FACTORS:
            raise self.error(
                f"this report lists every pair, so it takes {_MOST_FACTORS:,} factors at most, "
                f"not {count:,}; remove it"
            )

    def build(self, run: Run) -> Iterable[Section]:
        names, covariance = run.market.names, run.covariance
        pairs = _pairs(names, covariance.tolist())
        yield Table("covariance", "Covariance", _PAIR_COLUMNS, pairs, keys=2, shown=0)
        if len(names) <= _MOST_DRAWN:
            yield _matrix(f"Covariance per {run.scenario.period}", names, names, covariance)
        correlation = _correlation(covariance)
        pairs = _pairs(names, correlation)
        yield Table("correlation", "Correlation", _PAIR_COLUMNS, pairs, keys=2, shown=0)
        yield Heatmap("Correlation", names, correlation)
        yield from _components(names, covariance)


def _pairs(names: Sequence[str], matrix: Sequence[Sequence[float | None]]) -> list[dict[str, Any]]:
    return [
        {"a": a, "b": b, "value": value}
        for a, row in zip(names, matrix, strict=True)
        for b, value in zip(names, row, strict=True)
    ]


def _correlation(covariance: Floats) -> list[list[float | None]]:
    """A factor that never moves has no correlation."""
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    correlation = np.clip(covariance / np.where(scale > 0, scale, 1), -1, 1).astype(object)
    correlation[scale == 0] = None
    rows: list[list[float | None]] = correlation.tolist()
    return rows


def _matrix(title: str, names: Sequence[str], heads: Sequence[str], values: Floats) -> Table:
    columns = [Column("factor"), *(Column(str(at), h, "number") for at, h in enumerate(heads))]
    rows = [
        {"factor": name, **{str(at): value for at, value in enumerate(row)}}
        for name, row in zip(names, values, strict=True)
    ]
    return Table("matrix", title, columns, rows, recorded=False)


def _components(names: Sequence[str], covariance: Floats) -> Iterable[Table]:
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1]
    values[values < 1e-14 * values.max(initial=0)] = 0
    # An eigenvector's sign is free, so its first large entry is made positive.
    for vector in vectors.T:
        vector *= np.sign(vector[np.argmax(np.abs(vector) > 0.9 * np.abs(vector).max())])
    shares = np.cumsum(values) / (values.sum() or 1)
    rows = [
        {"rank": at + 1, "value": value, "explained": share}
        for at, (value, share) in enumerate(zip(values, shares, strict=True))
    ]
    columns = [
        Column("rank", style="count"),
        Column("value", "Eigenvalue", "number"),
        Column("explained", "Variance explained so far", "percent"),
    ]
    yield Table("eigenvalues", "Eigenvalues", columns, rows, shown=10)
    loadings = vectors * np.sqrt(values)
    rows = [
        {"factor": name, "rank": at + 1, "value": value}
        for name, row in zip(names, loadings.tolist(), strict=True)
        for at, value in enumerate(row)
    ]
    columns = [Column("factor"), Column("rank", style="count"), Column("value", style="number")]
    yield Table("loadings", "Loadings", columns, rows, keys=2, shown=0)
    if len(names) <= _MOST_DRAWN:
        ranks = [str(rank + 1) for rank in range(len(names))]
        yield _matrix("Loadings on each principal component", names, ranks, loadings)
