"""Books of options against a NumPy script and JAX, on few paths too, and the tables' error."""

from functools import partial

import numpy as np
from harness import Measure, against_peers, cpu_times
from scipy.special import ndtr

import riskrun
from revaluation_cases import curve, option, run_of
from support import figures, scenario

PATHS, CONTRACTS, SHARES = 100_000, 1000, 50
PLAIN = {"type": "monte_carlo", "paths": PATHS, "sampler": "plain"}
SHARE, VOLATILITY, RATE = 0.02, 0.05, 6e-4
"""Each kind of factor's deviation a day. All correlations are 0.4."""
CURVE = {0.25: 0.03, 0.5: 0.031, 1: 0.032, 2: 0.03}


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


def book(terms, exercise="european", widens=False, on_curve=False, **keys):
    mapping = option_book(terms) | {"format": 2, "ageing": True, **keys}
    factors = [mapping["factors"]]
    sizes = dict.fromkeys(factors[0]["levels"], SHARE)
    for held in mapping["positions"]:
        held["exercise"] = exercise
        if widens:
            held["volatility_factor"] = f"V{held['factor']}"
        if on_curve:
            del held["rate"]
    if widens:
        levels = {f"V{name}": 20 for name in sizes}
        factors.append({"type": "volatility", "unit": "percent", "levels": levels})
        sizes |= dict.fromkeys(levels, VOLATILITY)
    if on_curve:
        factors.append(curve("EUR", CURVE))
        sizes |= dict.fromkeys(factors[-1]["levels"], RATE)
    covariance = declared([], 0, 0.4) | {"volatilities": sizes}
    return mapping | {"factors": factors, "covariance": covariance}


def valuer(terms, widens=False, on_curve=False, xp=np, cdf=ndtr):
    """The root of the ten-day covariance, and the book's value after some changes and years."""
    on, sign, strike, expiry, volatility, quantity = terms
    sizes = np.array([SHARE] * SHARES + [VOLATILITY] * SHARES * widens + [RATE] * 4 * on_curve)
    root = np.linalg.cholesky(10 * np.outer(sizes, sizes) * (0.4 + 0.6 * np.eye(len(sizes)))).T

    def value(changes, years):
        left, rate = expiry - years, 0.03
        deviation = volatility * np.sqrt(left)
        if widens:
            deviation = deviation * xp.exp(changes[:, SHARES : 2 * SHARES])[:, on]
        if on_curve:
            weights = np.array([np.interp(left, list(CURVE), unit) for unit in np.eye(4)])
            rate = (np.array(list(CURVE.values())) + changes[:, -4:]) @ weights
        d1 = (changes[:, on] + (np.log(100 / strike) + rate * left)) / deviation + deviation / 2
        shares = (100 * xp.exp(changes[:, :SHARES]))[:, on] * cdf(sign * d1)
        cash = strike * xp.exp(-rate * left) * cdf(sign * (d1 - deviation))
        return (shares - cash) @ (sign * quantity)

    return root, value


def option_script(terms, **kind):
    """What a good quant would write: logs taken once a share, in chunks that stay in the cache."""
    (root, value), rng = valuer(terms, **kind), np.random.default_rng(0)
    later = [value(rng.standard_normal((50, len(root))) @ root, 0.04) for _ in range(PATHS // 50)]
    return np.quantile(value(np.zeros((1, len(root))), 0) - np.concatenate(later), 0.99)


def jax_script(terms, jax, **kind):
    """The same under `jit`, with Φ by way of erf, which is much quicker there than `ndtr`."""

    def cdf(score):
        return (1 + jax.scipy.special.erf(score * 0.5**0.5)) / 2

    (root, value), chunk = valuer(terms, **kind, xp=jax.numpy, cdf=cdf), 200

    def block(key):
        return value(jax.random.normal(key, (chunk, len(root))) @ root, 0.04)

    def losses(key):
        later = jax.lax.map(block, jax.random.split(key, PATHS // chunk))
        return value(np.zeros((1, len(root))), 0) - later

    simulate = jax.jit(losses)
    return lambda: np.quantile(np.ravel(simulate(jax.random.key(0))), 0.99)


def measure_one_core():
    terms, registry = option_terms(), riskrun.Registry.installed()
    rows = {
        "1,000 European options": ("european", {}, 10),
        "American, against the European job": ("american", {}, 1.5),
        "a volatility factor for each share": ("european", {"widens": True}, 5),
        "rates from a curve, and no two expiries alike": ("european", {"on_curve": True}, 1),
    }
    for name, (exercise, kind, target) in rows.items():
        ours = partial(figures, book(terms, exercise, **kind), workers=1, registry=registry)
        theirs, row = partial(option_script, terms, **kind), ours()
        assert exercise == "american" or abs(theirs() - row["var"]) < 6 * row["var_se"]
        yield from against_peers(name, ours, theirs, target, partial(jax_script, terms, **kind), 3)


def drawn(run, paths, days):
    kinds = {"price": SHARE, "volatility": VOLATILITY, "rate": RATE}
    sizes = [kinds[factor.role] * days**0.5 for factor in run.market.factors]
    changes = np.random.default_rng(0).normal(0, sizes, (paths, len(sizes)))
    return riskrun.Moves(run.market.spot, changes, days / 250)


def revalued(run, moves):
    """From the start, as on each day of a backtest."""
    fresh = run.book.select(np.arange(len(run.book.ids)))
    return fresh.revaluation(moves.spot, moves.years)(moves)


def measure_few_paths():
    for count, shares in ((2, 1), (40, 10), (400, 80), (600, 50), (1000, 50)):
        for name, kind in {"": {}, ", volatility factors": {"widens": True}}.items():
            terms = option_terms(count, shares)
            runs = [run_of(book(terms, **kind, numerics=n)) for n in ("fast", "original")]
            moves = drawn(runs[0], 250, 1)
            fast, direct = cpu_times(*(partial(revalued, run, moves) for run in runs), repeats=5)
            what = f"{count:,} on {shares}{name}, 250 days, CPU over direct pricing's and 0.5 ms"
            detail = f"{1e3 * fast:.2f} ms against {1e3 * direct:.2f} ms"
            yield Measure(what, fast / (direct + 5e-4), at_most=1, detail=detail)


def measure_tables_error():
    kinds = {
        "European": {},
        "European, volatility factors": {"widens": True},
        "American": {"exercise": "american"},
        "American, volatility factors": {"exercise": "american", "widens": True},
        "American, rates from a curve": {"exercise": "american", "on_curve": True},
    }
    for name, kind in kinds.items():
        run = run_of(book(option_terms(), **kind))
        moves = drawn(run, 200, 10)
        exact = run.book.position_losses(moves).sum(axis=1)
        error = np.abs(revalued(run, moves) - exact).max() / exact.std()
        target = 1e-3 if "exercise" in kind else 1e-6
        yield Measure(f"{name}, largest error over the book's deviation", error, at_most=target)
