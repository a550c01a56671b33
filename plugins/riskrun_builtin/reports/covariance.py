"""The covariance, its correlations and its principal components."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from riskrun import Column, Floats, Heatmap, Run, Section, Table
from riskrun_builtin.reports._keys import MarketReport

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
        from riskrun_builtin.analytics.covariance import correlations, principal_components

        names, covariance = run.market.names, run.covariance
        pairs = _pairs(names, covariance.tolist())
        yield Table("covariance", "Covariance", _PAIR_COLUMNS, pairs, keys=2, shown=0)
        if len(names) <= _MOST_DRAWN:
            yield _matrix(f"Covariance per {run.scenario.period}", names, names, covariance)
        found = correlations(covariance)
        correlation = np.where(np.isnan(found), np.array(None), found).tolist()
        pairs = _pairs(names, correlation)
        yield Table("correlation", "Correlation", _PAIR_COLUMNS, pairs, keys=2, shown=0)
        yield Heatmap("Correlation", names, correlation)
        yield from _components(names, *principal_components(covariance))


def _pairs(names: Sequence[str], matrix: Sequence[Sequence[float | None]]) -> list[dict[str, Any]]:
    return [
        {"a": a, "b": b, "value": value}
        for a, row in zip(names, matrix, strict=True)
        for b, value in zip(names, row, strict=True)
    ]


def _matrix(title: str, names: Sequence[str], heads: Sequence[str], values: Floats) -> Table:
    columns = [Column("factor"), *(Column(str(at), h, "number") for at, h in enumerate(heads))]
    rows = [
        {"factor": name, **{str(at): value for at, value in enumerate(row)}}
        for name, row in zip(names, values, strict=True)
    ]
    return Table("matrix", title, columns, rows, recorded=False)


def _components(names: Sequence[str], values: Floats, loadings: Floats) -> Iterable[Table]:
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
