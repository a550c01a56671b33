"""The scenario's exchange rates on all their dates, for amounts that were booked in the past."""

from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.errors import InputError, PluginError
from riskrun.market.factor import FactorGroup, Observed, Wanted
from riskrun.tables.registers.exchange import Rates

if TYPE_CHECKING:
    from riskrun.engine.run import Run


def past_rates(run: "Run", codes: frozenset[str]) -> dict[str, Rates]:
    """Those of `codes` that some group serves."""
    found: dict[str, Rates] = {}
    for group in run.scenario.factors:
        declared = group.declare(Wanted(currencies=codes), run)
        factors = [factor for factor in declared if factor.role == "fx" and factor.name in codes]
        observed = group.observe(factors, run) if factors else []
        if len(observed) != len(factors):
            raise PluginError(f"observed {len(observed)} of {len(factors)} factors", group)
        for factor, data in zip(factors, observed, strict=True):
            if factor.name in found:
                message = f"an earlier group also has the factor {factor.name}"
                raise group.error(f"{message}; give each group its own `names`")
            if rates := _rates(factor.name, data, group):
                found[factor.name] = rates
    return found


def _rates(code: str, data: Observed, group: FactorGroup) -> Rates | None:
    track = data.quoted or (None if data.holds_changes else data.history)
    if track is None:
        never = np.empty(0, "datetime64[D]")
        return None if data.level is None else Rates(None, np.array([data.level]), never)
    for row in np.flatnonzero(~(track.values > 0))[:1].tolist():
        message = f"{code} is at or below zero on {track.dates[row]}; correct the value"
        raise InputError(message, place=track.place(row), component=group)
    return Rates(track.dates, track.values, track.seen if len(track.seen) else track.dates)
