from typing import Annotated, Literal

import pytest

import riskrun
from book_cases import allowed_by, refused, run
from plugin_kinds import Power
from support import codes, fx_book, refusal, registry_with, scenario, write_history

OPTION = {"type": "option", "factor": "AAA", "right": "call", "strike": 100, "expiry": 1}
OPTION |= {"quantity": 1, "volatility": 0.3, "rate": 0.04}
BOND = {"type": "bond", "currency": "USD", "notional": 100, "coupon": 0.06, "frequency": 2}
BOND |= {"maturity": 10}
ASSET = {"factor": "AAA", "quantity": 1}
CELL = {"name": "fraud", "type": "compound_poisson", "rate": 2}
CELL |= {"severity": {"type": "lognormal", "mu": 50, "sigma": 1}}


def book(*positions, rate=4, **keys):
    factors = [
        {"type": "price", "levels": {"AAA": 100}},
        {"type": "fx", "quote": "direct", "levels": {"HKD": 0.128}},
        {"type": "rate", "unit": "percent", "levels": {"Y": rate}, "tenors": {"Y": 10}},
    ]
    volatilities = {"AAA": 0.01, "HKD": 0.0003, "Y": 0.0006}
    covariance = {"type": "declared", "volatilities": volatilities}
    about = {"format": 2, "name": "ranges", "currency": "USD", "methods": "delta_normal"}
    return {**about, "factors": factors, "covariance": covariance, "positions": positions, **keys}


def weights(*sizes):
    return book(*({"factor": "AAA", "weight": size} for size in sizes), nav=1e6)


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        (weights(61.5, 38.5), "add up to 100;"),
        (weights(50, -50), "`units: {weight: percent}`"),
        (book(BOND | {"clean_price": 24.6}), "per 100"),
        (book(BOND | {"clean_price": 985}), "per 100"),
        (book(BOND | {"clean_price": 985, "maturity": 30}), "per 100"),
        (book(BOND | {"coupon": 0.5}), "write 0.005"),
        (book(OPTION | {"volatility": 0.001}), "`volatility` of 0.001"),
        (book(OPTION | {"volatility": 30}), "write 0.3"),
        (book(OPTION | {"carry_yield": 0.45}), "write 0.0045"),
        (book(OPTION | {"rate": 0.25}), "write 0.0025"),
        (book(ASSET | {"beta": 110}), "write 1.1"),
        (scenario(format=2, losses=CELL), "logarithm"),
        (fx_book(format=2, covariance={"type": "ewma", "decay": 0.06}), "write 0.94"),
        (book(ASSET, confidence=[0.99, 0.05]), "write 0.95"),
    ],
)
def test_a_number_in_another_unit_stops_format_2_and_warns_format_1(mapping, words):
    message = refusal(mapping)
    assert words in message
    assert codes(riskrun.run({**mapping, "allow": allowed_by(message)})) == {"suspect_unit"}
    assert codes(riskrun.run({**mapping, "format": 1})) == {"suspect_unit"}


@pytest.mark.parametrize(
    "mapping",
    [
        weights(1.3, -0.3),
        weights(3, -2, 2),
        book(BOND | {"coupon": 0, "maturity": 30, "clean_price": 30}),
        book(BOND | {"coupon": 0, "maturity": 40, "clean_price": 6}),
        book(BOND | {"clean_price": 62}),
        book(BOND | {"coupon": 0.12, "maturity": 30, "clean_price": 235}),
        book(OPTION | {"factor": "HKD", "strike": 0.128, "volatility": 0.004, "carry_yield": 0.03}),
        book(OPTION | {"rate": 0.45}, currency="TRY"),
        book(BOND | {"currency": "TRY", "coupon": 0.45}, currency="TRY", rate=45),
    ],
)
def test_what_is_ordinary_raises_nothing(mapping):
    assert codes(riskrun.run(mapping)) <= {"no_spread_risk"}


def test_format_1_fails_only_on_the_ranges_that_it_had():
    keys = {"format": 1, "fail_on": "suspect_unit"}
    assert codes(riskrun.run(book(OPTION | {"carry_yield": 0.45}, **keys))) == {"suspect_unit"}
    assert "`fail_on` lists" in refusal(book(OPTION | {"volatility": 30}, **keys))


def test_a_series_of_returns_gives_a_quantity_no_price(tmp_path):
    history = write_history(tmp_path / "r.csv", {"AAA": [0.01, -0.01] * 5})
    factors = {"type": "price", "history": history, "values": "returns"}
    keys = {"covariance": "sample", "window": "all"}
    text = "factor,quantity\nAAA,1000\n"
    assert "give the position a `value`" in refused(tmp_path, text, factors=factors, **keys)
    assert not codes(run(tmp_path, text, factors={**factors, "levels": {"AAA": 50}}, **keys))


class Geared(Power):
    type: Literal["geared"] = "geared"
    gearing: Annotated[float, riskrun.Plausible("it may be {hundredth}", high=5)] = 1


def test_a_plugins_field_declares_its_range_and_many_rows_make_few_messages(tmp_path):
    text = "id,type,factor,size,gearing\n" + "".join(f"p{n},geared,AAA,1,150\n" for n in range(40))
    message = refused(tmp_path, text, registry=registry_with(Geared))
    assert "book.csv:2:1: the geared 'p0' has a `gearing` of 150; it may be 1.5" in message
    assert "28 more are like it" in message.splitlines()[11]
    assert len(message.splitlines()) == 12
