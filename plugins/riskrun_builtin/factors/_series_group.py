"""What the built-in factor groups share: names, and levels from a history or from the scenario."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from riskrun import (
    Factor,
    FactorGroup,
    NotModel,
    Observed,
    Run,
    TableSource,
    Track,
    folded,
    invalid,
)

_PER_UNIT = {"decimal": 1, "percent": 100, "bp": 10_000}


class SeriesGroup(FactorGroup):
    history: TableSource | None = Field(
        default=None, description="A table with a date and the series' values in each row."
    )
    levels: Annotated[dict[str, float] | None, NotModel()] = Field(
        default=None, description="Today's levels by name. They take the place of the history's."
    )
    names: list[str] | dict[str, str] | None = Field(
        default=None,
        description="The series to use, or a mapping from factor name to series. "
        "Default: those that the positions use.",
    )

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        if self.history is None and self.levels is None:
            raise invalid("these factors have no data; add `history` or `levels`")
        if isinstance(self.names, list) and len(set(map(self.spelt, self.names))) < len(self.names):
            raise invalid("a name is repeated; keep one", "names")
        if len(self.given_levels) < len(self.levels or ()):
            raise invalid("a name is repeated in another case; keep one", "levels")
        for name in self.levels or ():
            if self.names is not None and self.spelt(name) not in self.series_by_name:
                raise invalid(f"'{name}' is not among `names`; add it there", "levels", name)
        return self

    @classmethod
    def spelt(cls, name: str) -> str:
        """The factor's name for what the scenario wrote."""
        return name

    @property
    def given_levels(self) -> dict[str, float]:
        return {self.spelt(name): level for name, level in (self.levels or {}).items()}

    @property
    def series_by_name(self) -> dict[str, str]:
        pairs = self.names if isinstance(self.names, dict) else {n: n for n in self.names or ()}
        return {self.spelt(name): series for name, series in pairs.items()}

    def chosen(self, wanted: Collection[str], run: Run, *, per_units: bool = False) -> list[str]:
        """The names that the group gives, or else those of `wanted` that its history has."""
        if self.names is not None:
            return list(self.series_by_name)
        found = []
        if self.history is not None and wanted:
            found = run.tables.find(self.history, sorted(wanted), per_units=per_units)
        # A table ignores case, so two spellings of one series must not become two factors.
        names, taken = list(self.given_levels), set(map(folded, self.given_levels))
        for name in found:
            if folded(name) not in taken:
                names.append(name)
                taken.add(folded(name))
        return names

    def tracks(
        self,
        names: Sequence[str],
        run: Run,
        *,
        value_column: str | None = None,
        per_units: bool = False,
    ) -> dict[str, Track]:
        """Each name's history up to `as_of`, as the table writes it."""
        if self.history is None:
            return {}
        renamed = self.series_by_name
        series = {name: renamed.get(name, name) for name in names}
        found = run.tables.series(
            self.history,
            list(dict.fromkeys(series.values())),
            until=run.scenario.as_of,
            value_column=value_column,
            per_units=per_units,
        )
        return {
            n: Track(found[s].dates, found[s].values, found[s].place) for n, s in series.items()
        }

    def offered(self, run: Run) -> list[str]:
        names = super().offered(run)
        if self.history is not None and self.names is None:
            names += run.tables.series_names(self.history)
        return names

    def factor_for(self, series: str, run: Run) -> str | None:
        for name, written in self.series_by_name.items():
            if folded(written) == folded(series):
                return name
        return series if self.history and run.tables.find(self.history, [series]) else None


class UnitGroup(SeriesGroup):
    """Factors that are written in percent or basis points, and used as decimals."""

    plausible: ClassVar[tuple[float, float]]
    """A level outside this range was probably written in another unit."""

    unit: Literal["decimal", "percent", "bp"] = Field(
        description="How `history` and `levels` are written. Everywhere else these are decimals."
    )

    def observe(self, factors: Sequence[Factor], run: Run) -> list[Observed]:
        names, per_unit = [factor.name for factor in factors], _PER_UNIT[self.unit]
        levels = {name: level / per_unit for name, level in self.given_levels.items()}
        tracks = {
            name: replace(track, values=track.values / per_unit)
            for name, track in self.tracks(names, run).items()
        }
        latest = {name: t.values[-1] for name, t in tracks.items() if len(t.values)}
        low, high = self.plausible
        for name, level in (latest | levels).items():
            if not low <= level <= high:
                message = f"with `unit: {self.unit}`, {name} is {100 * level:.4g}% today"
                run.warn("suspect_unit", f"{message}; check the unit")
        return [Observed(levels.get(name), tracks.get(name)) for name in names]
