"""What the built-in factor groups share: names, and levels from a history or from the scenario."""

import unicodedata
from collections.abc import Collection, Sequence
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from riskrun import (
    FactorGroup,
    Nightly,
    NotModel,
    Run,
    TableSource,
    Track,
    folded,
    invalid,
)


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


class SeriesGroup(FactorGroup):
    history: Annotated[TableSource | None, Nightly()] = Field(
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
        if self.names is not None and self.keys_levels_by_name:
            named = self.series_by_name
            for written, name in zip(self.levels or (), self.given_levels, strict=True):
                if name not in named:
                    message = f"'{written}' is not among `names`; add it there"
                    raise invalid(message, "levels", written)
        return self

    @property
    def keys_levels_by_name(self) -> bool:
        """Whether the keys of `levels` are the factors' names."""
        return True

    @classmethod
    def spelt(cls, name: str) -> str:
        """The factor's name for what the scenario wrote."""
        return name

    @property
    def given_levels(self) -> dict[str, float]:
        """By each name as `names` spells it, which may compose its accents in another way."""
        named = {_composed(name): name for name in self.series_by_name} if self.levels else {}
        levels = {self.spelt(name): level for name, level in (self.levels or {}).items()}
        return {named.get(_composed(name), name): level for name, level in levels.items()}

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

    def tracks(self, names: Sequence[str], run: Run, **how: Any) -> dict[str, Track]:
        """Each name's history up to `as_of`, as the table writes it. `how` is for the reader."""
        renamed = self.series_by_name
        series = {name: renamed.get(name, name) for name in names}
        found = self.read(series.values(), run, **how)
        return {name: found[series[name]] for name in series if series[name] in found}

    def read(self, series: Collection[str], run: Run, **how: Any) -> dict[str, Track]:
        """As `tracks`, by the series' own names."""
        if self.history is None:
            return {}
        names = list(dict.fromkeys(series))
        found = run.tables.series(self.history, names, until=run.scenario.as_of, **how)
        return {name: Track(one.dates, one.values, one.place) for name, one in found.items()}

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
