import pickle
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from quantlib_rates import ACT_365, as_ql, curve_of, par_coupons, term_date
from rate_cases import DAY_COUNTS, ECB, TREASURY, Quoted, published
from riskrun import Tenor
from riskrun_builtin.pricing.bootstrap import ParCurve

TERMS = ["1W", "6W", "2M", "6M", "9M", "1Y", "18M", "2Y", "31M", "5Y", "10Y", "30Y", "50Y"]
DAYS = [
    date.fromisoformat(day)
    for day in ("2008-02-29", "2020-02-28", "2020-04-30", "2023-01-31", "2023-02-28", "2023-08-30")
]


def built(day, quoted):
    tenors = [Tenor.named_in(term) for term in quoted.levels]
    return ParCurve(tenors, day, quoted.frequency, quoted.day_count)


@pytest.mark.parametrize("frequency", [1, 2, 3, 4, 6, 12])
@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_every_quote_is_the_coupon_of_a_bond_that_is_worth_par(day_count, frequency):
    rng = np.random.default_rng(frequency)
    for day, level in zip(DAYS, [0.04, -0.008, 0, 0.15] * 2, strict=False):
        quotes = level + rng.normal(0, 0.001, len(TERMS)).cumsum() / np.linspace(1, 40, len(TERMS))
        curve = ParCurve([Tenor.named_in(term) for term in TERMS], day, frequency, day_count)
        rates, today = curve.zero_rates(quotes[None])[0], as_ql(day)
        for term, quote in zip(TERMS, quotes, strict=True):
            coupons = par_coupons(today, term, quote, frequency, day_count)
            flows = [*coupons, ql.Redemption(100, term_date(today, term))]
            times = np.array([ACT_365.yearFraction(today, flow.date()) for flow in flows])
            discounts = np.exp(-times * np.interp(times, curve.times, rates))
            assert discounts @ [flow.amount() for flow in flows] == pytest.approx(100, abs=1e-10)


@pytest.mark.parametrize("source", [TREASURY, ECB], ids=["Treasury", "ECB"])
@pytest.mark.parametrize("day", DAYS, ids=str)
def test_the_zero_rates_are_those_of_quantlibs_bootstrap(day, source):
    quoted = Quoted("USD", "USD", published(source, day))
    today = ql.Settings.instance().evaluationDate = as_ql(day)
    theirs, ours = curve_of(today, quoted, quoted.factors), built(day, quoted)
    assert ours.times == pytest.approx(theirs.times()[1:-1], abs=1e-15)
    rates = ours.zero_rates(np.array([list(quoted.levels.values())]))[0]
    assert rates == pytest.approx(theirs.data()[1:-1], abs=1e-12)


def test_a_path_has_the_same_curve_alone_and_among_thousands():
    day = date(2023, 7, 3)
    quoted, rng = Quoted("USD", "USD", published(TREASURY, day)), np.random.default_rng(0)
    moves = rng.normal(0, 0.02, (9000, 1)) + rng.normal(0, 0.001, (9000, len(quoted.levels)))
    quotes, curve = moves + list(quoted.levels.values()), built(day, quoted)
    together = pickle.loads(pickle.dumps(curve)).zero_rates(quotes)
    for path in (0, 4095, 4096, 8999):
        assert together[path] == pytest.approx(curve.zero_rates(quotes[[path]])[0], abs=1e-13)


def test_only_the_path_that_no_curve_fits_has_no_rates():
    curve = built(date(2023, 7, 3), Quoted("USD", "USD", dict.fromkeys(["1Y", "20Y", "30Y"])))
    quotes = np.array([[0.04, 0.04, 0.04], [0.04, 0.04, 0.2], [-0.02, -0.02, -0.03]])
    assert np.argwhere(~np.isfinite(curve.zero_rates(quotes))).tolist() == [[1, 2]]
