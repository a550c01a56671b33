"""Holds the currency signs in cells against the currencies that their keys are in."""

from collections.abc import Iterator, Mapping

from riskrun.core.errors import Problem
from riskrun.tables.cells.currency_signs import currencies_of
from riskrun.tables.layouts.records import Row

_IN_HOME_CURRENCY = ("value", "booked_value")
_CURRENCY_KEYS = {
    "amount": "currency",
    "notional": "currency",
    "counter_amount": "counter_currency",
}


class Signs:
    def __init__(self, currency: str | None) -> None:
        self._currency = self._home = currency

    def problems(self, row: Row, keys: Mapping[str, object]) -> Iterator[Problem]:
        for key, sign in row.signs().items():
            if key in _IN_HOME_CURRENCY:
                # Without a scenario, the values must at least agree with each other.
                wanted = self._home = self._home or sign
                rule = f"`{key}` is in the scenario's currency, {wanted}; convert it"
                if not self._currency:
                    rule = (
                        f"one above is in {wanted}; write each `{key}` in the scenario's currency"
                    )
            else:
                named_by = _CURRENCY_KEYS.get(key, "")
                wanted = str(keys.get(named_by, "")).upper()
                rule = f"`{key}` is in the row's `{named_by}`, {wanted}; correct one of them"
            if wanted and not currencies_of(sign) & currencies_of(wanted):
                yield Problem(f"this number is in {sign}, but {rule}", row.place(key))
