"""Tenors, par quotes, named curves and spreads, as a scenario declares them."""

import math
from datetime import date

import numpy as np
import pytest

import riskrun
from curve_cases import (
    BOND,
    DOLLARS,
    ON_HISTORY,
    PAR,
    QUOTES,
    TREASURY,
    deltas_of,
    on_curve,
    on_levels,
    values_of,
)
from support import codes, refusal, write_history

ZERO = PAR | {"quotes": "zero"}
NAMES = [f"USD {term}" for term in QUOTES]


def zero_bond(maturity, **keys):
    return {"type": "bond", **DOLLARS, "coupon": 0, "maturity": maturity, **keys}


@pytest.mark.parametrize(
    ("name", "term"),
    [
        *[(name, "3M") for name in ("3M", "3 Mo", "DGS3MO", "USD_3m", "3-Month", "0.25Y")],
        *[(name, "10Y") for name in ("10 Yr", "DGS10", "SR_10Y", "BC_10YEAR", "120M", "EUR10Y")],
        *[("SR_1Y6M", "18M"), ("1.5 Month", "6W"), ("52 WK", "52W"), ("O/N", "1D")],
        *[(name, "None") for name in ("5Y5Y", "1Y1Y", "2Y-10Y", "BBB", "10", "2030 yield")],
        *[(name, "None") for name in ("T10Y3M", "BC_1_5MONTH", "ZC025YR", "1 1/2 Yr", "5Yx5Y")],
        *[(name, "None") for name in ("BAMLC1A0C13Y", "IF_10Y", "1-3Y")],
        *[("RIFLGFCM03_N.B", "3M"), ("RIFLGFCY10_N.B", "10Y"), ("YC.B.U2.EUR.4F.SR_10Y", "10Y")],
    ],
)
def test_a_series_name_gives_its_term(name, term):
    assert str(riskrun.Tenor.named_in(name)) == term


@pytest.mark.parametrize(
    ("today", "term", "end"),
    [
        ("2023-05-12", "3M", "2023-08-12"),
        ("2023-02-28", "1Y", "2024-02-29"),
        ("2023-01-30", "1M", "2023-02-28"),
        ("2023-05-12", "2W", "2023-05-26"),
    ],
)
def test_a_term_ends_on_its_date(today, term, end):
    curve = ZERO | {"tenors": {"a": 0.01, "b": term, "c": 5}, "levels": {"a": 1, "b": 9, "c": 2}}
    record = riskrun.run(on_levels(zero_bond(end), factors=[curve], names="abc", as_of=today))
    years = (date.fromisoformat(end) - date.fromisoformat(today)).days / 365
    assert values_of(record) == pytest.approx([1e6 * math.exp(-0.09 * years)], rel=1e-13)


@pytest.mark.parametrize(
    ("today", "left_out"),
    [
        ("2023-05-12", ["4M"]),
        ("2006-06-30", ["2M", "4M", "30Y"]),
        ("2003-06-30", ["2M", "4M", "30Y"]),
    ],
)
def test_auto_takes_the_series_that_fill_the_window(today, left_out):
    record = riskrun.run(on_curve(BOND, factors=[PAR | {"history": TREASURY}], as_of=today))
    terms = ["1M", "2M", "3M", "4M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
    assert list(deltas_of(record)) == [f"USD {term}" for term in terms if term not in left_out]
    (warning,) = [w["message"] for w in record.warnings if w["code"] == "tenors_left_out"]
    assert f"({', '.join(left_out)})" in warning


def test_auto_reads_the_treasurys_own_headings(tmp_path):
    lines = ["Date,1.5 Month,6 Mo,10 Yr,Note", "05/12/2023,5.5,5.16,3.46,1", "04/28/2023,5,5,3,2"]
    lines[2:2] = [f"05/{day:02}/2023,5,5,3,2" for day in (11, 10, 9, 8, 5, 4, 3, 2, 1)]
    (tmp_path / "curve.csv").write_text("\n".join(lines))
    names = ["USD 1.5 Month", "USD 6 Mo", "USD 10 Yr"]
    factors = [PAR | {"history": str(tmp_path / "curve.csv")}]
    record = riskrun.run(on_levels(zero_bond("2023-06-23"), factors=factors, names=names))
    assert list(deltas_of(record)) == names and codes(record) == {"tenors_left_out"}
    assert values_of(record) == pytest.approx([1e6 / (1 + 0.055 * 42 / 365)], rel=1e-13)


def test_own_names_are_kept_and_shocks_take_either_name():
    own = ON_HISTORY | {"names": {"short": "1Y", "long": "10Y"}}
    assert list(deltas_of(riskrun.run(on_curve(BOND, factors=[own])))) == ["short", "long"]
    stress = {"type": "stress", "worst_days": 0, "shocks": {"up": {"usd 5y": 1e-6}}}
    record = riskrun.run(on_curve(BOND, reports=[stress, "sensitivities"]))
    loss = record.tables["stress"][0]["loss"]
    assert loss == pytest.approx(-deltas_of(record)["USD 5Y"] / 100, rel=1e-4)


def test_par_tenors_in_years_are_months():
    years = {"a": 0.083, "b": 0.5, "c": 1.5, "d": 10}
    terms = {"a": "1M", "b": "6M", "c": "18M", "d": "10 Yr"}
    curve = PAR | {"levels": {"a": 5, "b": 4.8, "c": 4, "d": 3.5}}
    one, other = (
        riskrun.run(on_levels(BOND, factors=[curve | {"tenors": tenors}], names="abcd"))
        for tenors in (years, terms)
    )
    assert values_of(one) == values_of(other)


def test_a_position_chooses_its_curve_by_name():
    curves = [ZERO | {"levels": {"5Y": 3}}, ZERO | {"levels": {"5Y": 4}, "curve": "SOFR"}]
    option = {"type": "option", "factor": "A", "right": "call", "strike": 1, "expiry": 2}
    option |= {"quantity": 1, "volatility": 0.1, "curve": "SOFR"}
    positions = zero_bond(2), zero_bond(2, curve="sofr"), zero_bond(2, curve="USD"), option
    factors = [*curves, {"type": "price", "levels": {"A": 100}}]
    record = riskrun.run(
        on_levels(*positions, factors=factors, names=["USD 5Y", "SOFR 5Y", "A"], allow="all")
    )
    own, named = math.exp(-0.06), math.exp(-0.08)
    assert values_of(record) == pytest.approx([1e6 * own, 1e6 * named, 1e6 * own, 100 - named])


def test_an_options_dv01_moves_the_par_quotes():
    option = {"type": "option", "factor": "A", "right": "put", "strike": 100, "expiry": 4}
    option |= {"quantity": 1e4, "premium": 12}

    def run(shift, **terms):
        curve = PAR | {"levels": {term: quote + shift for term, quote in QUOTES.items()}}
        factors = [curve, {"type": "price", "levels": {"A": 100}}]
        return riskrun.run(on_levels(option | terms, factors=factors, names=[*NAMES, "A"]))

    assert values_of(run(0)) == pytest.approx([12e4])
    fixed = {"premium": None, "volatility": 0.2}
    (up,), (down,) = (values_of(run(shift, **fixed)) for shift in (0.001, -0.001))
    assert run(0, **fixed).tables["positions"][0]["dv01"] == pytest.approx(
        (up - down) * 5, rel=1e-6
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"levels": {"20Y": 4, "30Y": 20}}, "no USD curve fits these quotes, from 30 years on"),
        ({"levels": {"1Y": 4, "12M": 4}}, "1Y and 12M have the same tenor"),
        ({"levels": {"2Y": 4, "10Y": 0.035, "30Y": 4}}, "10Y is 0.035% today beside 4%"),
        ({"levels": {"2Y": 4, "USD 2Y": 5}}, "write 2Y for USD 2Y"),
        ({"levels": {"long": 4}}, "'long' does not say its term"),
        ({"levels": {"a": 4}, "tenors": {"a": "soon"}}, "'soon' is no tenor"),
        ({"levels": {"a": 4}, "tenors": {"a": 0.3}}, "a par quote needs whole months"),
        ({"levels": {"a": 4}, "tenors": None}, "a curve needs `tenors`"),
        ({"levels": {"1Y": 4}, "quotes": "zero", "frequency": 1}, "set `quotes: par`"),
        ({"levels": {"1Y": 4}, "curve": "SOFR"}, "give it a `curve`, as those in USD have names"),
    ],
)
def test_a_curve_that_cannot_be_used_says_why(keys, words):
    names = [f"USD {name}" for name in keys["levels"]]
    assert words in refusal(on_levels(BOND, factors=[PAR | keys], names=names))


@pytest.mark.parametrize(
    ("keys", "expected"), [({}, {"likely_par_quotes"}), ({"quotes": "zero"}, set())]
)
def test_the_treasurys_series_are_not_taken_for_zero_rates_unasked(tmp_path, keys, expected):
    history = write_history(tmp_path / "rates.csv", {"DGS2": [4], "DGS10": [3.5]}, "2023-05-12")
    curve = {"type": "rate", "unit": "percent", "tenors": "auto", "history": history, **keys}
    scenario = on_levels(BOND, factors=[curve], names=["USD DGS2", "USD DGS10"])
    assert codes(riskrun.run(scenario)) == expected


@pytest.mark.parametrize("tenors", ["auto", {"4M": "4M", "1Y": 1}])
def test_a_young_tenor_may_take_one_off_the_curve_as_its_proxy(tenors):
    curve = ON_HISTORY | {"names": ["4M", "1Y"], "tenors": tenors, "proxy": "3M"}
    record = riskrun.run(on_curve(zero_bond("2023-09-12"), factors=[curve]))
    assert "proxied" in codes(record) and len(deltas_of(record)) == 2


def test_terms_need_today():
    scenario = on_curve(zero_bond(2), factors=[PAR | {"levels": QUOTES}], as_of=None)
    assert "set `as_of`" in refusal(scenario)


@pytest.mark.parametrize("second", [PAR, ZERO])
def test_a_currency_has_one_curve_without_a_name(second):
    factors = [PAR | {"levels": {"1Y": 4}}, second | {"levels": {"5Y": 4}}]
    assert "`curve: SOFR`" in refusal(on_curve(BOND, factors=factors))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_path_that_no_curve_fits_ends_the_run(workers):
    curve = PAR | {"levels": {"20Y": 4, "30Y": 4}}
    covariance = {"type": "declared", "volatilities": {"USD 20Y": 0.001, "USD 30Y": 0.001}}
    keys = {"covariance": covariance, "methods": "monte_carlo", "horizons": 250}
    message = refusal(on_curve(BOND, factors=[curve], **keys), workers=workers)
    assert "no USD curve fits the quotes after one of the moves" in message
    assert "USD 30Y" in message and "correlations" in message


def test_a_spread_factor_adds_its_level_or_only_its_change(tmp_path):
    spreads = 150 + np.cumsum(np.random.default_rng(1).normal(0, 2, 260))
    history = write_history(tmp_path / "spreads.csv", {"BBB": spreads}, "2022-05-16")
    factors = [ZERO | {"levels": {"5Y": 3}}, {"type": "spread", "unit": "bp", "history": history}]
    bonds = zero_bond(4, spread_factor="bbb"), zero_bond(4, spread_factor="bbb", clean_price=80)
    reports = ["positions", {"type": "stress", "worst_days": 0, "shocks": {"wide": {"BBB": 0.02}}}]
    record = riskrun.run(
        on_levels(*bonds, factors=factors, names=["USD 5Y", "bbb"], reports=reports)
    )
    values = np.array([1e6 * math.exp(-4 * (0.03 + spreads[-1] / 1e4)), 8e5])
    assert values_of(record) == pytest.approx(values) and not codes(record)
    assert [row["cs01"] for row in record.tables["positions"]] == pytest.approx(-4e-4 * values)
    assert record.tables["stress"][0]["loss"] == pytest.approx(-values.sum() * math.expm1(-0.08))


@pytest.mark.parametrize(("level", "unit"), [(150, "percent"), (1.5, "bp"), (1.5, "decimal")])
def test_a_spread_in_another_unit_is_refused(tmp_path, level, unit):
    spreads = level * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.01, 260)))
    history = write_history(tmp_path / "spreads.csv", {"BBB": spreads}, "2022-05-16")
    factors = [ON_HISTORY, {"type": "spread", "unit": unit, "history": history}]
    assert "suspect_unit" in refusal(on_curve(BOND | {"spread_factor": "BBB"}, factors=factors))
