"""What the built-in factor groups share: names, and levels from a history or from the scenario."""

from collections.abc import Collection, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from riskrun import FactorGroup, NotModel, Run, TableSource, Track, Wanted, folded, invalid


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
        names = [factor.name for factor in self.declare(Wanted(), run)]
        if self.history is not None and self.names is None:
            names += run.tables.series_names(self.history)
        return names
