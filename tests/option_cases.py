"""References for options that share no code with riskrun."""

import numpy as np
import QuantLib as ql

from revaluation_cases import black_scholes


def quantlib_option(right, price, strike, days, volatility, rate, carry, american=False):
    today = ql.Settings.instance().evaluationDate = ql.Date(2, 1, 2024)
    basis, expiry = ql.Actual365Fixed(), today + int(days)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(price)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, x, basis)) for x in (carry, rate)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, basis)
        ),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
    if american:
        priced = ql.VanillaOption(payoff, ql.AmericanExercise(today, expiry))
        scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
        priced.setPricingEngine(ql.QdFpAmericanEngine(process, scheme))
    else:
        priced = ql.VanillaOption(payoff, ql.EuropeanExercise(expiry))
        priced.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return priced


def american_value(*terms):
    return quantlib_option(*terms, american=True).NPV()


def american_by_tree(sign, price, strike, expiry, volatility, rate, carry, steps=800):
    """Broadie and Detemple's tree, for the two boundaries that QuantLib's engine refuses."""

    def tree(steps):
        step = expiry / steps
        drift, spread = (rate - carry - volatility**2 / 2) * step, volatility * np.sqrt(step)
        up = (np.exp((rate - carry) * step - drift) - np.exp(-spread)) / (2 * np.sinh(spread))
        prices = price * np.exp((steps - 1) * drift + spread * np.arange(1 - steps, steps, 2))
        held = black_scholes(sign, prices, strike, step, volatility, rate, carry)
        while len(values := np.maximum(held, sign * (prices - strike))) > 1:
            held = np.exp(-rate * step) * (up * values[1:] + (1 - up) * values[:-1])
            prices = prices[:-1] * np.exp(spread - drift)
        return values[0]

    return 2 * tree(2 * steps) - tree(steps)


def random_terms(rng):
    """Right, price, strike, days, volatility, rate and yield, with one boundary at most."""
    days, volatility = int(np.exp(rng.uniform(0, 8.2))), np.exp(rng.uniform(-4.5, 0.3))
    rate = rng.choice([0, rng.uniform(-0.01, 0.1), rng.uniform(0, 0.1), rng.uniform(0.1, 0.45)])
    carry = rng.choice([0, rate * (rate > 0), rng.uniform(-0.03 * (rate >= 0), 0.12)])
    strike = 100 * np.exp(rng.normal(0, 1.2) * min(volatility * np.sqrt(days / 365), 0.7))
    return str(rng.choice(["call", "put"])), 100.0, strike, days, volatility, rate, carry
