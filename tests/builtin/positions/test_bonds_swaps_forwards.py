import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

import riskrun
from revaluation_cases import (
    EUR_CURVE,
    USD_CURVE,
    bond,
    curve,
    forward,
    is_near,
    mixed_book,
    run_of,
    swap,
    tail_by_quadrature,
    values_of,
)
from support import codes, figures, one_asset, refusal, scenario

TODAY = ql.Date(15, 1, 2024)
BASIS = ql.Thirty360(ql.Thirty360.BondBasis)
"""Under it a month is a twelfth of a year, as in riskrun's schedules."""


def months_on(years):
    return TODAY + ql.Period(round(12 * years), ql.Months)


def quantlib_curve(rates):
    ql.Settings.instance().evaluationDate = TODAY
    levels = list(rates.values())
    dates = [TODAY, *map(months_on, rates), months_on(99)]
    return ql.ZeroCurve(dates, [levels[0], *levels, levels[-1]], BASIS)


def quantlib_schedule(maturity, frequency):
    start = maturity - np.ceil(maturity * frequency) / frequency
    count = round((maturity - start) * frequency)
    return ql.Schedule([months_on(start + at / frequency) for at in range(count + 1)])


def quantlib_bond(maturity, frequency):
    return ql.FixedRateBond(0, 100, quantlib_schedule(maturity, frequency), [0.04], BASIS)


def discount(rates, years):
    return np.exp(-years * np.interp(years, list(rates), list(rates.values())))


@pytest.mark.parametrize(("maturity", "frequency"), [(0.25, 1), (5, 2), (7.75, 2), (42.5, 12)])
def test_bond_matches_quantlib(maturity, frequency):
    rates, reference = quantlib_curve(EUR_CURVE), quantlib_bond(maturity, frequency)
    reference.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(rates)))
    found = values_of([bond(maturity=maturity, frequency=frequency)])
    assert found == pytest.approx([1e4 * reference.NPV()], rel=1e-12)


def test_a_clean_price_sets_quantlibs_spread():
    rates, reference = quantlib_curve(USD_CURVE), quantlib_bond(7.75, 2)
    terms = (BASIS, ql.Continuous, ql.Annual)
    price = ql.BondPrice(91, ql.BondPrice.Clean)
    spread = ql.BondFunctions.zSpread(reference, price, rates, *terms, TODAY, 1e-13)
    run = run_of(mixed_book([bond(currency="USD", maturity=7.75, clean_price=91)]))
    spot = run.market.spot
    assert run.book.values(spot) == pytest.approx([0.8e4 * (91 + reference.accruedAmount())])
    spreaded = ql.ZeroSpreadedTermStructure(
        ql.YieldTermStructureHandle(rates), ql.QuoteHandle(ql.SimpleQuote(spread + 0.01))
    )
    reference.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(spreaded)))
    shift = np.array([0.01 * (factor.role == "rate") for factor in run.market.factors])
    moved = run.book.values(riskrun.Spot(spot.levels + shift, spot.is_log))
    assert moved == pytest.approx([0.8e4 * reference.NPV()], rel=1e-9)


@pytest.mark.parametrize(("maturity", "fixing"), [(5, None), (4.75, 0.031), (0.25, -0.004)])
def test_swap_matches_quantlib(maturity, fixing):
    handle = ql.YieldTermStructureHandle(quantlib_curve(EUR_CURVE))
    conventions = (0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, BASIS)
    index, dates = (
        ql.IborIndex("x", ql.Period("6M"), *conventions, handle),
        quantlib_schedule(maturity, 2),
    )
    index.clearFixings()
    if fixing is not None:
        index.addFixing(dates[0], fixing)
    reference = ql.VanillaSwap(ql.Swap.Payer, 1e6, dates, 0.03, BASIS, dates, index, 0, BASIS)
    reference.setPricingEngine(ql.DiscountingSwapEngine(handle))
    sides = [swap(maturity=maturity, fixing=fixing, side=side) for side in ("pay", "receive")]
    assert values_of(sides) == pytest.approx([reference.NPV(), -reference.NPV()], rel=1e-10)


def test_forward_matches_quantlibs_discount_factors():
    eur, usd = (quantlib_curve(rates).discount(1.5) for rates in (EUR_CURVE, USD_CURVE))
    ticket = forward(strike=None, counter_currency="EUR", counter_amount=-780_000)
    assert values_of([forward(), ticket]) == pytest.approx([8e5 * usd - 7.8e5 * eur] * 2)


def on_a_flat_curve(positions, rate, volatility, **keys):
    covariance = {"type": "declared", "volatilities": {"EUR1": volatility}}
    factors = curve("EUR", {1: rate})
    return scenario(factors=factors, positions=positions, covariance=covariance, **keys)


def payer_swap(rate, years, maturity, fixing):
    """Period by period, `years` later on a flat curve: half-yearly, against 3% on a million."""
    value = 0
    for end in np.arange(maturity, 0, -0.5) - years:
        if end + years <= 0.5:
            floating = fixing
        elif 0 < end < 0.5:
            floating = np.expm1(rate * end) / end
        else:
            floating = np.expm1(rate * 0.5) / 0.5
        value += 1e6 * (floating - 0.03) / 2 * np.exp(-rate * max(end, 0))
    return value


@pytest.mark.parametrize(
    ("maturity", "horizon"), [(4.75, 10), (4.51, 10), (4.04, 10), (4.6, 300), (0.8, 300)]
)
def test_swap_var_with_and_without_resets_inside_the_horizon(maturity, horizon):
    held = swap(maturity=maturity, fixing=0.01)
    row = figures(on_a_flat_curve([held], -0.005, 5e-4, horizons=horizon))
    low = -0.005 - 5e-4 * np.sqrt(horizon) * stats.norm.ppf(0.99)
    exact = payer_swap(-0.005, 0, maturity, 0.01) - payer_swap(low, horizon / 250, maturity, 0.01)
    assert is_near(row, exact)
    assert row["var_se"] < 1e-4 * abs(exact)


def test_a_par_swap_earns_nothing_through_a_year_of_resets():
    par = swap(maturity=5, frequency=4, fixed_rate=4 * np.expm1(0.04 / 4))
    assert figures(on_a_flat_curve([par], 0.04, 0, horizons="1y"))["var"] == pytest.approx(
        0, abs=1e-6
    )


def test_a_bond_that_matures_inside_the_horizon_pays_its_face_value():
    row = figures(on_a_flat_curve([bond(maturity=0.02)], 0.03, 1e-3, horizons=10))
    assert row["var"] == pytest.approx(1.02e6 * np.expm1(-0.03 * 0.02))


def test_forward_var():
    volatilities = {"USD": 0.006, "USD1": 0.002, "EUR1": 0}
    mapping = scenario(
        factors=[
            curve("EUR", {1: 0.02}),
            curve("USD", {1: 0.05}),
            {"type": "fx", "quote": "indirect", "levels": {"USD": 1.25}},
        ],
        positions=[forward()],
        covariance={"type": "declared", "volatilities": volatilities},
        horizons=10,
    )

    def value(years, dollar, rate):
        return 1e6 * (dollar * np.exp(-rate * years) - 0.78 * np.exp(-0.02 * years))

    def loss(first, second):
        later = value(1.46, 0.8 * np.exp(0.006 * 10**0.5 * second), 0.05 + 0.002 * 10**0.5 * first)
        return value(1.5, 0.8, 0.05) - later

    row, exact = figures(mapping), tail_by_quadrature(loss)
    assert is_near(row, exact["var"], relative=2e-5)
    assert is_near(row, exact["es"], "es", relative=2e-5)


def test_collapsed_cash_flows_equal_each_flow_discounted_under_wild_moves():
    rng = np.random.default_rng(0)
    maturities = rng.uniform(0.01, 80, 60).tolist()
    run = run_of(mixed_book([bond(maturity=m, frequency=4) for m in maturities]))
    changes = rng.normal(0, 0.02, (20, len(run.market.names)))
    losses = run.book.revaluation(run.market.spot, 0.3)(
        riskrun.Moves(run.market.spot, changes, 0.3)
    )

    def value(shifts, years):
        rates = {t: r + shift for (t, r), shift in zip(EUR_CURVE.items(), shifts, strict=True)}
        left = [np.maximum(np.arange(m, 0, -0.25) - years, 0) for m in maturities]
        return sum(1e4 * discount(rates, t).sum() + 1e6 * discount(rates, t[0]) for t in left)

    exact = [value([0] * 4, 0) - value(row[:4], 0.3) for row in changes]
    assert losses == pytest.approx(exact, abs=1e-10 * value([0] * 4, 0))


@pytest.mark.parametrize("make", [bond, swap, forward])
def test_a_missing_curve_names_the_position(make):
    factors = {"type": "fx", "quote": "direct", "levels": {"USD": 0.8}}
    message = refusal(one_asset(factors=factors, positions=[make(id="x", currency="USD")]))
    assert "'x' needs a USD curve" in message


@pytest.mark.parametrize(
    ("held", "says"),
    [
        (bond(id="x", frequency=None), "'x' has no `frequency`"),
        (bond(coupon=4), "write a decimal: 0.04"),
        (swap(fixed_rate=3), "write a decimal: 0.03"),
        (forward(strike=None), "lacks its other side"),
        (forward(counter_currency="EUR"), "other side twice"),
        (forward(strike=None, counter_currency="EUR", counter_amount=5), "receives both"),
        (forward(currency="EUR"), "exchanges EUR for EUR"),
    ],
)
def test_bad_terms_are_refused(held, says):
    assert says in refusal(mixed_book([held]))


@pytest.mark.parametrize("held", [bond(clean_price=0.98), bond(coupon=0.25), swap(fixed_rate=-0.4)])
def test_a_figure_in_the_wrong_unit_is_a_warning(held):
    record = riskrun.run(mixed_book([held], methods="delta_normal"))
    assert "suspect_unit" in codes(record)


def test_a_rate_volatility_in_basis_points_is_bad_input():
    assert "a basis point" in refusal(on_a_flat_curve([bond()], 0.03, 6))
