"""Exchange rates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import Factor, Floats, Observed, OwnCurrency, Run, Track, Wanted
from riskrun_builtin.factors._series_group import SeriesGroup


class Fx(SeriesGroup):
    """Exchange rates, named by currency code.

    However they are quoted, each factor is the value of one foreign unit in the scenario's
    currency.
    """

    type: Literal["fx"] = "fx"
    quote: Literal["direct", "indirect"] = Field(
        description="`direct` is home currency per foreign unit; `indirect`, as the ECB quotes, "
        "is foreign units per home unit."
    )
    against: OwnCurrency = Field(
        default=None,
        description="The home currency of the quotes, if it is not the scenario's. "
        "Cross rates follow.",
    )

    @classmethod
    def spelt(cls, name: str) -> str:
        return name.upper()

    def declare(self, wanted: Wanted, run: Run) -> list[Factor]:
        own, home = run.scenario.currency, self.against or run.scenario.currency
        codes = wanted.currencies | {name.upper() for name in wanted.names if len(name) == 3}
        names = self.chosen(codes - {own, home}, run, per_units=True)
        if home in codes - {own} and home not in names:
            names.append(home)
        if self.against is None and (names or codes - {own}) and self._is_quoted(own, names, run):
            raise self.error(
                f"these quotes include {own}, the scenario's own currency, so they must be against "
                f"another; name it with `against` (or write `against: {own}` if they are not)"
            )
        return [Factor(name, "fx") for name in names if name != own]

    def _is_quoted(self, own: str, names: Sequence[str], run: Run) -> bool:
        """Whether the scenario's own currency has a quote, which must be against some other."""
        if own in self.given_levels:
            return self.given_levels[own] != 1
        if self.history is None or (isinstance(self.names, dict) and own not in names):
            return False
        if not run.tables.find(self.history, [self.series_by_name.get(own, own)], per_units=True):
            return False
        listed = [name for name in names if name != own and name not in self.given_levels]
        tracks = self._tracks([own, *listed[:1]], run)
        if not (tracks[own].values != 1).any():
            return False
        # A long table of one pair names both of its currencies in every row.
        return not any(
            tracks[name].place(0) == tracks[own].place(0)
            for name in listed[:1]
            if len(tracks[name].dates)
        )

    def observe(self, factors: Sequence[Factor], run: Run) -> list[Observed]:
        own, home = run.scenario.currency, self.against or run.scenario.currency
        quoted = [code for code in (*(factor.name for factor in factors), own) if code != home]
        tracks = self._tracks(quoted, run)
        levels = self._levels()
        if levels and home != own:
            # A given level of either leg moves the cross; the other leg is the history's latest.
            latest = {code: float(t.values[-1]) for code, t in tracks.items() if len(t.values)}
            levels = {code: level for code, level in latest.items() if level > 0} | levels
            if own not in levels:
                message = f"cross rates need the level of {own} against {home}; add it"
                raise self.error(message, "levels")
        levels[home] = 1.0
        observed = []
        for name in (factor.name for factor in factors):
            level = levels[name] / levels[own] if name in levels and own in levels else None
            track = tracks.get(name)
            if home != own and tracks:
                track = _cross(track, tracks[own], f"{name} (crossed through {own})")
            observed.append(Observed(level, track))
        return observed

    def _levels(self) -> dict[str, float]:
        for name, level in (self.levels or {}).items():
            if level <= 0:
                message = f"an exchange rate cannot be {level:g}; give one above zero"
                raise self.error(message, "levels", name)
        return {n: x if self.quote == "direct" else 1 / x for n, x in self.given_levels.items()}

    def _tracks(self, codes: Sequence[str], run: Run) -> dict[str, Track]:
        """The value of one unit of each currency in the quotes' home currency."""
        tracks = self.tracks(codes, run, per_units=True)
        if self.quote == "direct":
            return tracks
        return {code: replace(t, values=_inverse(t.values)) for code, t in tracks.items()}


def _inverse(values: Floats) -> Floats:
    """A quote of zero or less stays impossible, to be refused if a window uses it."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def _cross(foreign: Track | None, own: Track, label: str) -> Track:
    """The foreign currency in the scenario's. None stands for the quotes' home currency."""
    if foreign is None:
        return replace(own, values=_inverse(own.values), label=label)
    dates = np.union1d(foreign.dates, own.dates)
    rows, own_rows = (np.searchsorted(leg.dates, dates, "right") - 1 for leg in (foreign, own))
    begun = (rows >= 0) & (own_rows >= 0)
    dates, rows, own_rows = dates[begun], rows[begun], own_rows[begun]
    values = foreign.values[rows] * _inverse(own.values[own_rows])
    carried = foreign.dates[rows] != own.dates[own_rows]
    return Track(dates, values, lambda row: foreign.place(int(rows[row])), carried, label)
