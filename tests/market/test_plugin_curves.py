"""A plugin's curve serves the built-in instruments, and a plugin's instrument any curve."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest

import riskrun
from curve_cases import BOND, DOLLARS, ON_HISTORY, PAR, deltas_of, on_curve, on_levels, values_of
from riskrun.testing import check_component
from support import refusal, registry_with, result


class LevelAndSlope(riskrun.Curve):
    times = np.array([0.0, 5, 10, 20])

    def zero_rates(self, levels):
        return levels[:, [0]] + levels[:, [1]] * self.times / 10


class Straight(riskrun.FactorGroup):
    """A zero curve that is a straight line."""

    type: Literal["straight"] = "straight"
    change: Literal["log", "absolute"] = "absolute"

    def declare(self, wanted, run):
        return [riskrun.CurveFactor(name, change=self.change) for name in ("level", "slope")]

    def observe(self, factors, run):
        return [riskrun.Observed(0.03), riskrun.Observed(0.01)]

    def curve_through(self, factors, as_of, run):
        return LevelAndSlope()


@dataclass(frozen=True)
class Discounted(riskrun.Holdings):
    curve: riskrun.MarketCurve
    years: float

    def _values(self, rates):
        at_years = [np.interp(self.years, self.curve.curve.times, row) for row in rates]
        return 1e6 * np.exp(-np.array(at_years) * self.years)

    def values(self, spot):
        return self._values([self.curve.zero_rates(spot.levels)])

    def profits(self, moves):
        return (self._values(self.curve.on_paths(moves)) - self.values(moves.spot))[:, None]

    def select(self, rows):
        return self


class Strip(riskrun.Position):
    """A million dollars in seven years."""

    type: Literal["strip"] = "strip"
    reads: Literal["curves", "curve", "tenor"] = "curves"

    def wanted(self):
        return riskrun.Wanted()

    @classmethod
    def hold(cls, positions, market):
        if positions[0].reads == "curve":
            assert market.curve("USD")[0].tolist() == [366 / 365]
        elif positions[0].reads == "tenor":
            assert [f.tenor for f in market.factors if f.tenor is not None] == [366 / 365]
        return Discounted(market.curves["USD"], 7)


REGISTRY = registry_with(Straight, Strip)
SEVEN_YEARS = {"type": "bond", **DOLLARS, "coupon": 0, "maturity": 7}


@pytest.mark.parametrize("change", ["absolute", "log"])
def test_a_bond_prices_on_a_plugins_curve(change):
    factors, methods = [{"type": "straight", "change": change}], ["delta_gamma", "monte_carlo"]
    scenario = on_levels(SEVEN_YEARS, factors=factors, names=["level", "slope"], methods=methods)
    record = riskrun.run(scenario, registry=REGISTRY)
    value = 1e6 * math.exp(-7 * 0.037)
    rises = (1e-4, 1e-4) if change == "absolute" else (3e-4, 1e-4)
    assert values_of(record) == pytest.approx([value])
    expected = {"level": -7 * value * rises[0], "slope": -4.9 * value * rises[1]}
    assert deltas_of(record) == pytest.approx(expected)
    quadratic, simulated = (result(record, method=method)["var"] for method in methods)
    assert simulated == pytest.approx(quadratic, rel=1e-3)
    check_component(Straight(change=change))


def test_a_plugins_instrument_prices_on_par_quotes():
    own, built_in = (
        riskrun.run(on_curve(position), registry=REGISTRY)
        for position in ({"type": "strip"}, SEVEN_YEARS)
    )
    assert result(own)["var"] == pytest.approx(result(built_in)["var"], rel=1e-10)
    assert deltas_of(own) == pytest.approx(deltas_of(built_in), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("reads", ["curve", "tenor"])
def test_par_quotes_are_not_handed_out_as_zero_rates(reads):
    strip = {"type": "strip", "reads": reads}
    message = refusal(on_curve(strip, BOND), registry=REGISTRY)
    assert "for zero rates, which they are not" in message and "market.curves" in message
    zero = ON_HISTORY | {"quotes": "zero", "names": ["1Y"]}
    named = ON_HISTORY | PAR | {"curve": "SOFR"}
    record = riskrun.run(on_curve(strip, factors=[zero, named]), registry=REGISTRY)
    assert values_of(record) == pytest.approx([1e6 * math.exp(-7 * 0.0475)])
