"""A covariance that the scenario states."""

import re
from collections import Counter
from difflib import get_close_matches
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from riskrun import Covariance, Floats, Run, TableSource, invalid, listing

_ROUNDING = 1e-8
_HIGHEST_A_YEAR = {
    ("price", "log"): 1.25,
    ("fx", "log"): 0.6,
    ("volatility", "log"): 4.0,
    ("rate", "absolute"): 0.08,
    ("spread", "absolute"): 0.15,
}
"""By role and change. A figure a year that is read as one a day is 16 times too large."""


class Declared(Covariance):
    """A covariance given as `matrix` with `names`, or as `volatilities` with `correlation`.

    A matrix is full, a lower triangle, or a table. It may hold more factors than the run uses.
    """

    warning_codes = ("large_volatility", "matrix_repaired")

    type: Literal["declared"] = "declared"
    matrix: list[list[float]] | TableSource | None = Field(
        default=None, description="The covariances, in the order of `names`."
    )
    names: list[str] | None = Field(
        default=None, description="The factors of `matrix`. A table with labels needs none."
    )
    volatilities: dict[str, NonNegativeFloat] | None = Field(
        default=None, description="Each factor's standard deviation, as a decimal."
    )
    correlation: float | list[list[float]] | TableSource = Field(
        default=0.0,
        union_mode="left_to_right",
        description="One number for all pairs, or a matrix in the order of `volatilities`.",
    )
    per: Literal["period", "year"] = Field(
        default="period", description="The time over which these figures hold."
    )
    repair: Literal["none", "nearest"] = Field(
        default="none",
        description="`nearest` replaces an indefinite matrix by the nearest correlation matrix.",
    )

    @field_validator("correlation", mode="before")
    @classmethod
    def _is_no_mistyped_number(cls, value: object) -> object:
        """Any other text is the path of a table."""
        if (
            isinstance(value, str)
            and re.fullmatch(r"[-+\d.,% ]+", value)
            and {",", "%"} & set(value)
        ):
            raise invalid(f"`correlation` cannot be '{value}'; write a decimal like 0.3")
        return value

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.matrix is None) == (self.volatilities is None):
            raise invalid("a declared covariance takes either `matrix` or `volatilities`; give one")
        if self.matrix is not None and self.correlation != 0:
            raise invalid("`matrix` holds the correlations already; remove this", "correlation")
        if self.matrix is None and self.names is not None:
            raise invalid("`volatilities` names the factors already; remove this", "names")
        if isinstance(self.matrix, list) and self.names is None:
            raise invalid("`matrix` does not say which factor each row is; add `names`", "matrix")
        if isinstance(self.correlation, float) and abs(self.correlation) > 1:
            raise invalid("a correlation lies from -1 to 1; write it as a decimal", "correlation")
        return self

    def ordered_keys(self) -> tuple[str, ...]:
        return () if isinstance(self.correlation, float) else ("volatilities",)

    def estimate(self, run: Run) -> Floats:
        names, volatilities, correlation = self._as_written(run)
        matrix = self._per_period(names, volatilities, self._made_definite(correlation, run), run)
        self._warn_if_yearly(np.sqrt(matrix.diagonal()), run)
        return matrix

    def before_adjustment(self, run: Run) -> tuple[str, Floats] | None:
        if self.repair == "none":
            return None
        return "the matrix as it is declared", self._per_period(*self._as_written(run), run)

    def _per_period(
        self, names: list[str], volatilities: Floats, correlation: Floats, run: Run
    ) -> Floats:
        if self.per == "year":
            volatilities = volatilities / np.sqrt(run.scenario.periods_per_year)
        rows = self._rows_of_factors(names, run)
        return (correlation * np.outer(volatilities, volatilities))[np.ix_(rows, rows)]

    def _warn_if_yearly(self, volatilities: Floats, run: Run) -> None:
        scenario = run.scenario
        for factor, volatility in zip(run.market.factors, volatilities, strict=True):
            is_huge = factor.change == "log" and volatility >= 1
            yearly = volatility * np.sqrt(scenario.periods_per_year)
            highest = _HIGHEST_A_YEAR.get((factor.role, factor.change), np.inf)
            if is_huge or (self.per == "period" and yearly > highest):
                run.warn(
                    "large_volatility",
                    f"{factor.name} has a volatility of {100 * volatility:.3g}% a {scenario.period}"
                    "; check that it is a decimal, and whether it needs `per: year`",
                    wider=not is_huge,
                )

    @property
    def _key(self) -> str:
        return "correlation" if self.matrix is None else "matrix"

    def _as_written(self, run: Run) -> tuple[list[str], Floats, Floats]:
        if self.volatilities is not None:
            names = list(self.volatilities)
            volatilities = np.array(list(self.volatilities.values()), float)
            if isinstance(self.correlation, float):
                correlation = np.full((len(names), len(names)), self.correlation)
                np.fill_diagonal(correlation, 1)
                return names, volatilities, correlation
            _, correlation = self._square(self.correlation, names, run)
            if (np.abs(correlation.diagonal() - 1) > 1e-6).any():
                message = "a correlation matrix has 1 all along its diagonal; correct it"
                raise self.error(message, "correlation")
            return names, volatilities, correlation
        names, covariance = self._square(self.matrix or [], self.names, run)
        variances = covariance.diagonal()
        if (impossible := (variances < 0) | ((variances == 0) & covariance.any(axis=0))).any():
            row = int(np.argmax(impossible))
            message = f"{names[row]} cannot have a variance of {variances[row]:g}; correct it"
            raise self.error(message, "matrix", row)
        scale = np.sqrt(np.where(variances > 0, variances, 1))
        correlation = covariance / np.outer(scale, scale)
        np.fill_diagonal(correlation, 1)
        return names, np.sqrt(variances), correlation

    def _square(
        self, written: list[list[float]] | TableSource, names: list[str] | None, run: Run
    ) -> tuple[list[str], Floats]:
        """A symmetric matrix, in the order of `names` or else of its own labels."""
        key = self._key
        labels, rows = (
            run.tables.matrix(written) if isinstance(written, TableSource) else (None, written)
        )
        order = labels or names
        if order is None:
            raise self.error("this table has no labels; add `names`", key)
        if repeated := [name for name, count in Counter(order).items() if count > 1]:
            raise self.error(f"{listing(repeated)} stands twice among the names; keep one", key)
        matrix = self._filled(rows, order)
        if names is None or names == order:
            return order, matrix
        if missing := [name for name in names if name not in order]:
            raise self.error(f"this table lacks {listing(missing)}; it has {listing(order)}", key)
        picked = [order.index(name) for name in names]
        return names, matrix[np.ix_(picked, picked)]

    def _filled(self, rows: list[list[float]], names: list[str]) -> Floats:
        """From all its rows, or from a lower triangle."""
        key, size = self._key, len(names)
        if len(rows) != size:
            message = f"there are {len(rows)} rows for {size} names; give one row for each"
            raise self.error(message, key)
        is_triangle = size > 1 and len(rows[0]) == 1
        matrix = np.zeros((size, size))
        for at, row in enumerate(rows):
            if len(row) != (needed := at + 1 if is_triangle else size):
                message = f"the row of {names[at]} has {len(row)} numbers; give it {needed}"
                raise self.error(message, key, at)
            matrix[at, :needed] = row
        if is_triangle:
            return matrix + np.tril(matrix, -1).T
        scale = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
        for row, column in np.argwhere(np.tril(np.abs(matrix - matrix.T) > 1e-6 * scale))[:1]:
            raise self.error(
                f"{names[row]} with {names[column]} is {matrix[row, column]:g}, but the other way "
                f"round it is {matrix[column, row]:g}; make them equal, or write a lower triangle",
                key,
                int(row),
                int(column),
            )
        return (matrix + matrix.T) / 2

    def _made_definite(self, correlation: Floats, run: Run) -> Floats:
        from riskrun_builtin.analytics.covariance import nearest_correlation

        least = float(np.linalg.eigvalsh(correlation).min(initial=0))
        if least > -_ROUNDING:
            return correlation
        if self.repair == "none":
            raise self.error(
                f"no factors can have these correlations together (an eigenvalue is {least:.3g}); "
                "correct them, or set `repair: nearest`",
                self._key,
            )
        nearest = nearest_correlation(correlation)
        run.warn(
            "matrix_repaired",
            f"the declared correlations had an eigenvalue of {least:.3g}, so the nearest valid "
            f"ones are used; the largest change is {np.abs(nearest - correlation).max():.3g}",
        )
        return nearest

    def _rows_of_factors(self, names: list[str], run: Run) -> list[int]:
        row_of = {run.market.spelt(name): row for row, name in enumerate(names)}
        if missing := [name for name in run.market.names if name not in row_of]:
            spare = [name for name in names if name not in run.market.names]
            near = get_close_matches(missing[0], spare, n=1)
            remedy = f"add it, or rename '{near[0]}'" if near else "add it"
            key = "volatilities" if self.matrix is None else "names"
            raise self.error(f"the declared covariance lacks {listing(missing)}; {remedy}", key)
        return [row_of[name] for name in run.market.names]
