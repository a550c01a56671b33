"""Exchange rates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

from pydantic import Field, model_validator

from riskrun import Factor, Observed, OwnCurrency, Run, Track, Wanted, invalid
from riskrun_builtin.factors._pair_quotes import PairQuotes
from riskrun_builtin.factors._pairs import VEHICLES, Pair, inverted, pair_of, product
from riskrun_builtin.factors._series_group import SeriesGroup


class Fx(SeriesGroup):
    """Exchange rates, named by currency code.

    However they are quoted, each factor is the value of one foreign unit in the scenario's
    currency.
    """

    type: Literal["fx"] = "fx"
    quote: Literal["direct", "indirect", "pairs"] = Field(
        description="`direct` is home currency per foreign unit; `indirect`, as the ECB quotes, "
        "is foreign units per home unit. Under `pairs`, a name like EURUSD says which."
    )
    against: OwnCurrency = Field(
        default=None,
        description="The home currency of the quotes, if it is not the scenario's. "
        "Cross rates follow.",
    )

    @model_validator(mode="after")
    def _is_quoted_soundly(self) -> Self:
        for name, level in (self.levels or {}).items():
            if level <= 0:
                message = f"an exchange rate cannot be {level:g}; give one above zero"
                raise invalid(message, "levels", name)
            if self.quote == "pairs" and not pair_of(name):
                raise invalid(f"'{name}' is not a pair; name it like EURUSD", "levels", name)
        if self.quote == "pairs" and isinstance(self.names, dict):
            for code, series in self.names.items():
                if code.upper() not in (pair_of(series) or ()):
                    fault = f"'{series}' is not a pair with {code.upper()}"
                    remedy = "put it in a group whose `quote` is direct or indirect"
                    raise invalid(f"{fault}; {remedy}", "names", code)
        return self

    @property
    def keys_levels_by_name(self) -> bool:
        return self.quote != "pairs"

    @classmethod
    def spelt(cls, name: str) -> str:
        return name.upper()

    def declare(self, wanted: Wanted, run: Run) -> list[Factor]:
        own, home = run.scenario.currency, self.against or run.scenario.currency
        codes = wanted.currencies | {name.upper() for name in wanted.names if len(name) == 3}
        if self.quote == "pairs":
            return [Factor(code, "fx") for code in self._in_pairs(codes, run)]
        names = self.chosen(codes - {own, home}, run, per_units=True)
        if home in codes - {own} and home not in names:
            names.append(home)
        if self.against is None and (names or codes - {own}) and self._is_quoted(own, names, run):
            raise self.error(
                f"these quotes include {own}, the scenario's own currency, so they must be against "
                f"another; name it with `against` (or write `against: {own}` if they are not)"
            )
        return [Factor(name, "fx") for name in names if name != own]

    def _in_pairs(self, codes: frozenset[str], run: Run) -> list[str]:
        if self.against not in (None, run.scenario.currency):
            raise self.error("each pair names both its currencies; leave `against` out", "against")
        quotes = PairQuotes(self, run)
        if self.names is not None:
            return quotes.named()
        return [code for code in quotes.currencies if code in codes | quotes.given()]

    def offered(self, run: Run) -> list[str]:
        if self.quote == "pairs" and self.names is None:
            return PairQuotes(self, run).currencies
        return super().offered(run)

    def factor_for(self, series: str, run: Run) -> str | None:
        name = super().factor_for(series, run)
        if self.quote == "pairs" and name and (pair := pair_of(name)):
            own = run.scenario.currency
            # A pair without the scenario's currency feeds two factors, and is neither.
            return next(code for code in pair if code != own) if own in pair else None
        return name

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
        if self.quote == "pairs":
            return PairQuotes(self, run).observe([factor.name for factor in factors])
        own, home = run.scenario.currency, self.against or run.scenario.currency
        quoted = [code for code in (*(factor.name for factor in factors), own) if code != home]
        tracks = self._tracks(quoted, run)
        for code in tracks:
            self._warn_if_contradicted(code, home, run)
        levels = {n: x if self.quote == "direct" else 1 / x for n, x in self.given_levels.items()}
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
                # The quotes' home currency has no track of its own.
                to_own = inverted(tracks[own])
                track = product(track, to_own) if track else to_own
                track = replace(track, label=f"{name} (crossed through {own})")
            observed.append(Observed(level, track))
        return observed

    def _warn_if_contradicted(self, code: str, home: str, run: Run) -> None:
        """A series that is named as a pair says what its numbers mean."""
        read_as = Pair(code, home) if self.quote == "direct" else Pair(home, code)
        column = self.history.value_column if self.history else None
        for name in filter(None, (self.series_by_name.get(code), column)):
            pair = pair_of(name)
            # Any six letters look like a pair, so both halves must be currencies.
            if pair and pair != read_as and code in pair and {*pair} <= {code, home, *VEHICLES}:
                run.warn(
                    "contradicted",
                    f"by its name, {name} is the price of one {pair.base} in {pair.counter}, but "
                    f"`quote: {self.quote}` reads it as that of one {read_as.base} in "
                    f"{read_as.counter}; write {self._mended(pair, read_as, name == column)}",
                    subjects=[name],
                    component=self,
                )

    def _mended(self, pair: Pair, read_as: Pair, is_a_column: bool) -> str:
        if not is_a_column:
            return "`quote: pairs`" + (", and leave `against` out" if self.against else "")
        code = read_as.base if self.quote == "direct" else read_as.counter
        quote, home = ("direct", pair.counter) if pair.base == code else ("indirect", pair.base)
        return f"`quote: {quote}` and `against: {home}`"

    def _tracks(self, codes: Sequence[str], run: Run) -> dict[str, Track]:
        """The value of one unit of each currency in the quotes' home currency."""
        tracks = self.tracks(codes, run, per_units=True)
        if self.quote == "direct":
            return tracks
        return {code: inverted(track) for code, track in tracks.items()}
