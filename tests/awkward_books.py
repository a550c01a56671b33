"""Synthetic books whose tails a sampler can miss, with their exact VaR and ES.

A market book is a long asset A, and beside it parts that are independent of A and of each other.
Their losses are convolved on a grid, and given their sum the tail is that of a put on A.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import optimize, signal, stats
from scipy.special import ndtr, ndtri

from support import scenario

PERIODS = 250
_VALUE = 1e6
_EDGES = np.linspace(-9, 9, 36_001)
NORMALS, CHANCES = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(ndtr(_EDGES))


@dataclass(frozen=True)
class Awkward:
    name: str
    keys: dict = field(repr=False)
    exact: dict

    def scenario(self, seed=0, format=2, **method):
        methods = {"type": "monte_carlo", **method}
        keys = {"periods_per_year": PERIODS, "allow": "all"} | self.keys
        return scenario(format=format, seed=seed, methods=methods, **keys)


def _solved(tail, confidence, low, high):
    """From the function x -> P(L > x), E(L - x)+."""
    var = optimize.brentq(lambda x: tail(x)[0] - 1 + confidence, low, high, xtol=1e-7)
    return {"var": var, "es": var + tail(var)[1] / (1 - confidence)}


def beside_a_long_asset(losses, chances, mean, deviation, confidence):
    """Given each of `losses`, A's log change is normal with this mean and deviation."""

    def tail(x):
        strike = np.maximum(1 + (losses - x) / _VALUE, 1e-300)
        d = (np.log(strike) - mean) / deviation
        put = strike * ndtr(d) - np.exp(mean + deviation**2 / 2) * ndtr(d - deviation)
        return np.sum(chances * ndtr(d)), _VALUE * np.sum(chances * put)

    return _solved(tail, confidence, -_VALUE, 100 * _VALUE)


def _market(volatilities, positions, confidence, correlation=0.0, **keys):
    covariance = {"type": "declared", "volatilities": volatilities, "correlation": correlation}
    return {
        "factors": {"type": "price", "levels": dict.fromkeys(volatilities, 100)},
        "positions": [{"factor": "A", "value": _VALUE}, *positions],
        "covariance": covariance,
        "confidence": confidence,
        **keys,
    }


def jumps(rate=0.01, mean=-0.7, spread=0.0, volatility=0.02, confidence=0.99):
    """One asset that jumps: a Poisson mixture of lognormals."""
    counts = np.arange(12)
    chances = stats.poisson.pmf(counts, rate / PERIODS)
    deviation = np.sqrt(volatility**2 + counts * spread**2)
    stream = {"factors": ["A"], "rate": rate, "mean": mean, "volatility": spread}
    process = {"type": "jump_diffusion", "jumps": [stream]}
    return Awkward(
        f"a jump of {mean:.2f} ± {spread:.2f} once in {1 / rate:.0f} years",
        _market({"A": volatility}, [], confidence, process=process),
        beside_a_long_asset(0.0, chances, counts * mean, deviation, confidence),
    )


def written(factor, strike, quantity):
    """Options near their expiry on a factor that moves 2% a day, and their loss at each normal."""
    right, sign = ("call", 1) if strike > 100 else ("put", -1)
    terms = {"right": right, "strike": strike, "expiry": 1e-4, "volatility": 0.3, "rate": 0}
    spot, deviation = 100 * np.exp(0.02 * NORMALS), 0.3 * np.sqrt(1e-4)
    d = np.log(spot / strike) / deviation + deviation / 2
    losses = quantity * sign * (spot * ndtr(sign * d) - strike * ndtr(sign * (d - deviation)))
    return {"type": "option", "factor": factor, "quantity": -quantity, **terms}, losses


def written_options(strike=108.5, quantity=5e6, correlation=0.0, confidence=0.99):
    """A share, and far-out written options on another factor."""
    option, losses = written("B", strike, quantity)
    mean, deviation = 0.01 * correlation * NORMALS, 0.01 * np.sqrt(1 - correlation**2)
    return Awkward(
        f"options written at {strike:.1f}, correlation {correlation:.1f}",
        _market({"A": 0.01, "B": 0.02}, [option], confidence, correlation),
        beside_a_long_asset(losses, CHANCES, mean, deviation, confidence),
    )


def many_tails(strikes, quantities, confidence=0.99):
    """The same on many independent factors."""
    names, step, nodes = [f"B{at}" for at in range(len(strikes))], 50.0, 2**16
    options, losses = zip(*map(written, names, strikes, quantities), strict=True)
    chances, beyond = np.eye(1, nodes)[0], 0.0
    for own in losses:
        # Each loss is split between its two nodes, so that its mean is kept.
        capped = np.minimum(own, step * (nodes - 2))
        node, part = np.divmod(capped / step, 1)
        masses = np.bincount(node.astype(int), CHANCES * (1 - part), nodes)
        masses += np.bincount(node.astype(int) + 1, CHANCES * part, nodes)
        summed = signal.fftconvolve(chances, masses)
        chances = np.append(summed[: nodes - 1], summed[nodes - 1 :].sum())
        beyond += CHANCES @ own
    grid = step * np.arange(nodes)
    exact = beside_a_long_asset(grid, chances, 0.0, 0.01, confidence)
    exact["es"] += (beyond - grid @ chances) / (1 - confidence)
    volatilities = {"A": 0.01} | dict.fromkeys(names, 0.02)
    keys = _market(volatilities, options, confidence)
    return Awkward(f"options written on {len(names)} factors", keys, exact)


def short_asset(volatility=0.19, horizon=250, confidence=0.99):
    deviation, z = volatility * np.sqrt(horizon), ndtri(confidence)
    keys = _market({"A": volatility}, [], confidence, horizons=horizon)
    keys["positions"] = [{"factor": "A", "value": -_VALUE}]
    growth = np.exp(deviation**2 / 2) * ndtr(deviation - z) / (1 - confidence)
    exact = {"var": _VALUE * np.expm1(deviation * z), "es": _VALUE * (growth - 1)}
    return Awkward(f"a short asset at {volatility:.0%} a day over {horizon} days", keys, exact)


def _lattice(rate, kept, top, nodes=2**19):
    """A compound Poisson total on a grid to `top`, from the severity's limited mean `kept`."""
    step = top / nodes
    means = np.diff(kept(step * np.arange(nodes + 1))) / step
    damping = np.exp(-20 * np.arange(nodes) / nodes)
    transform = np.fft.rfft(-np.diff(means, prepend=1) * damping)
    return step * np.arange(nodes), np.fft.irfft(np.exp(rate * (transform - 1))) / damping


def _lognormal_limited_mean(x, sigma):
    d = (np.log(np.clip(x, 1e-300, 1e300)) - 10) / sigma
    return np.exp(10 + sigma**2 / 2) * ndtr(d - sigma) + np.minimum(x, 1e300) * ndtr(-d)


def _cell(name, rate, sigma, kept, top, confidence, **terms):
    grid, chances = _lattice(rate, kept, top)
    below = np.cumsum(chances)
    at = np.searchsorted(below, confidence)
    var = grid[at]
    if chances[at] < 100 * chances[at - 1]:  # Not an atom: the node's mass lies all around it.
        var += grid[1] * (0.5 - (below[at] - confidence) / chances[at])
    excess = rate * kept(np.inf) - var + chances @ np.maximum(var - grid, 0)
    severity = {"type": "lognormal", "mu": 10, "sigma": sigma}
    cell = {"name": "cell", "type": "compound_poisson", "rate": rate, "severity": severity, **terms}
    keys = {"losses": [cell], "confidence": confidence}
    return Awkward(name, keys, {"var": var, "es": var + excess / (1 - confidence)})


def capped_cell(rate=2, sigma=2.5, cap=8e7, confidence=0.999):
    def kept(x):
        return _lognormal_limited_mean(np.minimum(x, cap), sigma)

    name = f"a cell of {rate:.2g} events a year, capped at {cap:.2g}"
    return _cell(name, rate, sigma, kept, 4 * cap, confidence, max_loss=cap)


def insured_cell(rate=3, sigma=2, deductible=1e5, limit=3e8, confidence=0.999):
    def kept(x):
        above = _lognormal_limited_mean(np.maximum(x, deductible) + limit, sigma)
        below = _lognormal_limited_mean(np.minimum(x, deductible), sigma)
        return below + above - _lognormal_limited_mean(deductible + limit, sigma)

    name = f"a cell of {rate:.2g} events a year, insured to {limit:.2g}"
    cover = {"deductible": deductible, "limit": limit}
    return _cell(name, rate, sigma, kept, 64 * deductible, confidence, insurance=cover)


def generated(seed):
    """One book of each kind in turn, with random terms."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def strike():
        return float(100 * np.exp(0.02 * rng.choice([-1, 1]) * rng.uniform(3.3, 5)))

    confidence = float(rng.choice([0.975, 0.99, 0.99, 0.999]))
    rate, sigma = between(0.3, 8), float(rng.uniform(1.8, 2.6))

    def loss_once_in(years):
        return float(f"{np.exp(10 - sigma * ndtri(1 / years / rate)):.3g}")

    match seed % 6:
        case 0:
            mean, spread = [(-between(0.03, 1), 0.0), (0.0, between(0.1, 0.5)), (-0.2, 0.1)][
                seed // 6 % 3
            ]
            return jumps(between(3e-4, 0.1), mean, spread, between(0.005, 0.03), confidence)
        case 1:
            correlation = float(rng.uniform(-0.8, 0.8))
            return written_options(strike(), between(1e4, 1e7), correlation, confidence)
        case 2:
            count = range(int(between(3, 40)))
            quantities = [between(1e4, 2e6) for _ in count]
            return many_tails([strike() for _ in count], quantities, confidence)
        case 3:
            return short_asset(between(0.05, 0.25), 250, confidence)
        case 4:
            return capped_cell(rate, sigma, loss_once_in(between(700, 1200)))
        case _:
            return insured_cell(rate, sigma, between(3e4, 3e5), loss_once_in(between(2e4, 3e6)))
