"""A third party's group of factors gets the checks that the built-in ones get."""

from typing import Literal

import pytest

import riskrun
from support import one_asset, refusal, registry_with, scenario


class Feed(riskrun.FactorGroup):
    """The price A, from a vendor who calls it AAA and also has ZZZ."""

    type: Literal["feed"] = "feed"

    def declare(self, wanted, run):
        return [riskrun.Factor("A")]

    def observe(self, factors, run):
        return [riskrun.Observed(100.0)]

    def factor_for(self, series, run):
        return {"AAA": "A", "ZZZ": "ZZZ"}.get(series)


class Point(riskrun.FactorGroup):
    """One zero rate."""

    type: Literal["point"] = "point"
    tenor: float

    def declare(self, wanted, run):
        return [riskrun.Factor("mine", "rate", "absolute", "EUR", self.tenor)]

    def observe(self, factors, run):
        return [riskrun.Observed(0.0)]


class OwnCurve(Point):
    owns_its_curve = True
    type: Literal["own_curve"] = "own_curve"


PLUGINS = registry_with(Feed, Point, OwnCurve)


def shocked(series):
    return one_asset(
        factors="feed",
        methods="delta_normal",
        reports={"type": "stress", "shocks": {"fall": {series: -0.1}}},
    )


def test_a_shock_to_a_renamed_series_names_its_factor():
    assert "'AAA' is the factor A here" in refusal(shocked("AAA"), registry=PLUGINS)


def test_a_shock_to_an_unused_series_loses_nothing():
    assert riskrun.run(shocked("ZZZ"), registry=PLUGINS).tables["stress"][0]["loss"] == 0
    assert "no factor 'YYY'" in refusal(shocked("YYY"), registry=PLUGINS)


def zero_bond(group, tenor):
    curve = {"tenors": {"1y": 1, "10y": 10}, "levels": {"1y": 3, "10y": 4}}
    return scenario(
        factors=[
            {"type": group, "tenor": tenor},
            {"type": "rate", "unit": "percent", "currency": "EUR", **curve},
        ],
        positions=[
            {"type": "bond", "currency": "EUR", "notional": 100, "coupon": 0, "maturity": tenor}
        ],
        covariance={"type": "declared", "volatilities": dict.fromkeys(["mine", "1y", "10y"], 1e-4)},
        methods="delta_normal",
        reports="positions",
    )


def test_a_curve_inside_another_is_refused():
    assert "the EUR curve already" in refusal(zero_bond("own_curve", 5), registry=PLUGINS)


@pytest.mark.parametrize(("group", "tenor"), [("own_curve", 30), ("point", 5)])
def test_a_further_stretch_or_a_mere_point_joins_the_curve(group, tenor):
    record = riskrun.run(zero_bond(group, tenor), registry=PLUGINS)
    assert record.tables["positions"][0]["value"] == pytest.approx(100)
