"""The market on one day: its factors, their levels, and its conventions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.files import Files
from riskrun.core.findings import Warn
from riskrun.market.closures import business_days
from riskrun.market.curve import MarketCurve
from riskrun.market.factor import no_zero_rates
from riskrun.market.moves import Spot
from riskrun.market.source import Source
from riskrun.market.years import object_to_year
from riskrun.tables.words import folded

if TYPE_CHECKING:
    from riskrun.scenario.model import Scenario

FX_SUFFIX = " (fx)"
"""Sets a currency's factor apart from a price of the same name."""


def spellings(names: Sequence[str]) -> dict[str, str]:
    """Each name by its folded form, except names that differ only in case."""
    uses = Counter(map(folded, names))
    return {folded(name): name for name in names if uses[folded(name)] == 1}


class Snapshot:
    """What a `Market` knows without its past."""

    def __init__(
        self,
        scenario: "Scenario",
        sources: Sequence[Source],
        levels: Floats,
        as_of: date | None,
        curves: Mapping[str, MarketCurve],
        files: Files,
        warn: Warn,
    ) -> None:
        self.factors = tuple(source.factor for source in sources)
        self.names = [factor.name for factor in self.factors]
        self.risk_classes = [source.group.class_of(source.factor) for source in sources]
        self.spot = Spot(levels, np.array([f.change == "log" for f in self.factors], bool))
        self.as_of, self.currency, self.nav = as_of, scenario.currency, scenario.nav
        self.curves = curves
        """By name. A curve without a name of its own has its currency's."""
        self.settles = scenario.matured == "settle"
        """Whether a contract that ends today counts as the cash that it pays."""
        self.ages = scenario.ageing
        """Whether time passes for the positions until the horizon. `Book` sees to it."""
        self.schedules = scenario.schedules
        self.numerics = scenario.numerics
        """`fast` if a pricer may take a short cut that moves a figure by more than rounding."""
        self.is_year_in_doubt = False
        """Whether its series trade on all seven days, and `periods_per_year` is not written."""
        self._scenario, self._sources, self._files = scenario, sources, files
        self._warn: Warn | None = warn
        self._index = {name: index for index, name in enumerate(self.names)}
        self._spellings = spellings(self.names)

    def warn(self, code: str, message: str, **about: Any) -> None:
        """As `Run.warn`, unless this is an earlier or an altered market."""
        if self._warn:
            self._warn(code, message, **about)

    def spelt(self, name: str) -> str:
        """The factor's own name for one that a user wrote: as in tables, case does not count."""
        return name if name in self._index else self._spellings.get(folded(name), name)

    def find(self, name: str) -> int | None:
        """Where a factor stands, if the run has it."""
        return self._index.get(self.spelt(name))

    def index(self, name: str) -> int:
        return self._index[self.spelt(name)]

    def fx(self, currency: str | None) -> int | None:
        """The index of a currency's exchange rate, or None for the scenario's own currency."""
        if currency is None or currency == self.currency:
            return None
        apart = self._index.get(currency + FX_SUFFIX)
        return self._index[currency] if apart is None else apart

    def fx_rate(self, currency: str | None) -> float:
        """The value of one unit of a currency today."""
        index = self.fx(currency)
        return 1.0 if index is None else float(self.spot.levels[index])

    def curve(self, currency: str) -> tuple[Floats, Indices]:
        """The ascending tenors of a currency's zero rates and their factors; empty if it has none.

        Other quotes are refused. `curves` serves them too.
        """
        found = self.curves.get(currency)
        if found is None or found.currency != currency:
            return np.zeros(0), np.zeros(0, np.intp)
        if found.curve.is_derived:
            raise no_zero_rates(f"the quotes of the {currency} curve")
        return found.curve.times.copy(), found.factors.copy()

    def business_days(self, calendar: str, first_year: int, last_year: int) -> np.busdaycalendar:
        """A financial calendar of the `holidays` package, for `numpy.busday_offset`."""
        return business_days(self._files, calendar, first_year, last_year)

    def years(self, periods: float) -> float:
        return periods / self._scenario.periods_per_year

    def count_years(self, counter: str) -> float:
        """`periods_per_year`, for a report whose figure depends on it and is named by `counter`.

        It is refused where the series trade on all seven days, and the key is left to its default.
        """
        if self.is_year_in_doubt:
            object_to_year(self._scenario, self.warn, counter)
        return self._scenario.periods_per_year

    def has_level(self, name: str) -> bool:
        """False for a series of returns alone, whose level of 1 is no price."""
        observed = self._sources[self.index(name)].observed
        return not observed.holds_changes or observed.level is not None or bool(observed.quoted)
