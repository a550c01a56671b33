"""Full revaluation: speed, memory, the `auto` sampler, and the error bars' coverage."""

import numpy as np
from bench_market import auto_gain
from harness import SCENARIOS, Measure, best_cpu_time, best_time, coverage, riskrun_process
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import riskrun
from revaluation_cases import (
    DELTA_HEDGED,
    DIRECTIONAL,
    FREQUENT_JUMPS,
    RARE_JUMPS,
    bond,
    curve,
    mixed_book,
    option,
    swap,
)
from support import figures, fx_book, one_asset, scenario

PATHS, CONTRACTS, SHARES, SEEDS = 100_000, 1000, 50, 1000
PLAIN = {"type": "monte_carlo", "paths": PATHS, "sampler": "plain"}


def declared(names, volatility, correlation):
    volatilities = dict.fromkeys(names, volatility)
    return {"type": "declared", "volatilities": volatilities, "correlation": correlation}


def option_terms(contracts=CONTRACTS, shares=SHARES):
    """Share, sign, strike, expiry, volatility and quantity of a synthetic book, mostly bullish."""
    rng = np.random.default_rng(7)
    sign = rng.choice([1, -1], contracts)
    return (
        np.arange(contracts) % shares,
        sign,
        rng.uniform(80, 120, contracts),
        rng.uniform(0.1, 2, contracts),
        rng.uniform(0.15, 0.45, contracts),
        sign * rng.uniform(-30, 100, contracts),
    )


def option_book(terms):
    names = [f"S{at}" for at in range(terms[0].max() + 1)]
    positions = [
        option(factor=names[on], right="call" if sign > 0 else "put", strike=strike, rate=0.03)
        | {"expiry": expiry, "volatility": volatility, "quantity": quantity}
        for on, sign, strike, expiry, volatility, quantity in zip(
            *(column.tolist() for column in terms), strict=True
        )
    ]
    return scenario(
        factors={"type": "price", "levels": dict.fromkeys(names, 100)},
        positions=positions,
        covariance=declared(names, 0.02, 0.4),
        methods=PLAIN,
        horizons=10,
    )


def option_script(on, sign, strike, expiry, volatility, quantity):
    """What a good quant would write: logs taken once a share, in chunks that stay in the cache."""

    def value(changes, left):
        deviation = volatility * np.sqrt(left)
        d1 = (changes[:, on] + (np.log(100 / strike) + 0.03 * left)) / deviation + deviation / 2
        shares = (100 * np.exp(changes))[:, on] * ndtr(sign * d1)
        cash = strike * np.exp(-0.03 * left) * ndtr(sign * (d1 - deviation))
        return (shares - cash) @ (sign * quantity)

    rng = np.random.default_rng(0)
    root = np.linalg.cholesky(10 * 0.02**2 * (0.4 + 0.6 * np.eye(SHARES))).T
    later = [
        value(rng.standard_normal((50, SHARES)) @ root, expiry - 0.04) for _ in range(PATHS // 50)
    ]
    return np.quantile(value(np.zeros((1, SHARES)), expiry) - np.concatenate(later), 0.99)


def treasury_book():
    rng = np.random.default_rng(8)
    group = curve("EUR", {t: 0.02 + t / 2000 for t in (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)})
    positions = [
        (bond, swap)[at % 2](maturity=rng.uniform(0.1, 30), notional=rng.normal(0, 1e6))
        for at in range(CONTRACTS)
    ]
    covariance = declared(group["levels"], 6e-4, 0.8)
    return scenario(
        factors=group, positions=positions, covariance=covariance, methods=PLAIN, horizons=10
    )


def measure_speed():
    terms, registry = option_terms(), riskrun.Registry.installed()
    options, treasury = option_book(terms), treasury_book()
    row = figures(options, registry=registry)
    with threadpool_limits(1):
        assert abs(option_script(*terms) - row["var"]) < 6 * row["var_se"]
        script = best_cpu_time(lambda: option_script(*terms))
    one = best_cpu_time(lambda: figures(options, workers=1, registry=registry))
    two = best_time(lambda: figures(options, workers=2, registry=registry))
    flows = best_cpu_time(lambda: figures(treasury, workers=1, registry=registry))
    detail = f"{one:.2f} s against {script:.2f} s"
    yield Measure("1,000 options, CPU over a script's", one / script, at_most=1, detail=detail)
    yield Measure("on two threads, times as fast as it", script / two, 1.5, detail=f"{two:.2f} s")
    detail = f"{flows:.2f} s"
    yield Measure("1,000 bonds and swaps, CPU over the options'", flows / one, None, 0.25, detail)


def measure_memory():
    megabytes = riskrun_process(option_book(option_terms()), "--workers", 2).megabytes
    yield Measure("1,000 options, MB", megabytes, at_most=500)


def measure_auto_on_options():
    registry = riskrun.Registry.installed()
    books = {
        "directional, 2 shares": (DIRECTIONAL.scenario(), 5),
        "directional, 10 shares": (option_book(option_terms(40, 10)), 5),
        "delta-hedged": (DELTA_HEDGED.scenario(), 1 / 1.25),
        "the example's hedged book": (SCENARIOS / "option_book.yaml", 1 / 1.25),
    }
    for name, (source, target) in books.items():
        gain, chosen = auto_gain(source, registry)
        yield Measure(f"{name}, times less variance x CPU", gain, target, detail=chosen)


def measure_auto_on_processes():
    registry, nig = riskrun.Registry.installed(), {"type": "nig", "a": 1, "b": -0.3}
    heston = {"type": "heston", "reversion": 8, "vol_of_variance": 3, "leverage": {"A": -0.6}}
    straddle = [
        option(right=right, quantity=-1000, rate=0, strike=102) for right in ("call", "put")
    ]
    books = {
        "a written straddle": one_asset(positions=straddle, horizons=10),
        "every instrument": mixed_book(horizons=10),
        "nig innovations": one_asset(process={"type": "gbm", "innovations": nig}),
        "student_t": one_asset(process={"type": "student_t", "dof": 4}, horizons=[1, 10]),
        "frequent jumps": FREQUENT_JUMPS.scenario(),
        "rare jumps": RARE_JUMPS.scenario(),
        "heston": one_asset(process=heston, horizons=20),
        "garch": fx_book(process="garch", window=1000, horizons=[1, 10]),
    }
    for name, source in books.items():
        gain, chosen = auto_gain(source, registry)
        yield Measure(f"{name}, times less variance x CPU", gain, 1 / 1.25, detail=chosen)


def measure_coverage():
    registry = riskrun.Registry.installed()
    books = {
        "directional": DIRECTIONAL,
        "delta-hedged": DELTA_HEDGED,
        "frequent jumps": FREQUENT_JUMPS,
        "rare jumps": RARE_JUMPS,
    }
    for name, book in books.items():
        exact = book.exact()
        for sampler in ("auto", "stratified"):
            mapping = book.scenario(methods={"type": "monte_carlo", "sampler": sampler})
            rows = [figures(mapping | {"seed": seed}, registry=registry) for seed in range(SEEDS)]
            for measure in ("var", "es"):
                covered = coverage(rows, exact[measure], measure)
                yield Measure(f"{name}, {sampler}, {measure}, % covered", covered, 92, 98)
