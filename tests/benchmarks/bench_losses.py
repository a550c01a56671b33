"""Event losses: speed against a NumPy script, what `auto` gains, and whether errors are true."""

import math
import os
from functools import partial

import numpy as np
from harness import Measure, against_peers, best_cpu_time, best_time, coverage, riskrun_process
from scipy import stats

from loss_cases import HEAVY_LAW, LIGHT, cell, gamma_sum, monte_carlo, panjer, run, scenario
from support import result

SEEDS = int(os.environ.get("RISKRUN_SEEDS", "1000"))
HUNDRED = cell(100)
SPLICE = {"type": "lognormal_pareto", "mu": 9, "sigma": 0.8, "x0": 20_000, "beta": 3.5}
OBSERVED = {"type": "empirical", "amounts": stats.lomax(1.4).rvs(2000, random_state=0).tolist()}
PAIR = [cell(5, name="a"), cell(5, name="b")]
OTHERS = {
    "rare": scenario(cell(0.1)),
    "ten a year": scenario(cell(10)),
    "infinite mean": scenario(cell(10, {"type": "gpd", "shape": 1, "scale": 1})),
    "lognormal-Pareto": scenario(cell(12, SPLICE)),
    "discounted": scenario(cell(10, discount_rate=0.2)),
    "insured": scenario(cell(10, insurance={"deductible": 100, "limit": 500})),
    "capped": scenario(cell(10, max_loss=500)),
    "clustered gamma": scenario(cell(20, LIGHT, type="compound_negative_binomial", dispersion=5)),
    "narrow lognormal": scenario(cell(11, {"type": "lognormal", "mu": 9, "sigma": 0.5})),
    "empirical": scenario(cell(200, OBSERVED)),
    "two cells": scenario(*PAIR),
    "comonotonic": scenario(*PAIR, dependence="comonotonic"),
}


def script(paths, seed=0):
    """The 99.9% VaR of Poisson(100) x lognormal(0, 2), as a good quant would write it."""
    rng = np.random.default_rng(seed)
    totals = []
    for _ in range(paths // 10_000):
        counts = rng.poisson(100, 10_000)
        totals.append(np.add.reduceat(rng.lognormal(0, 2, counts.sum()), counts.cumsum() - counts))
    return np.quantile(np.concatenate(totals), 0.999)


def jax_script(paths, jax):
    """The same under `jit`, whose fixed shapes need room for more events than will ever come."""
    jnp, years, room = jax.numpy, 1000, 102_000

    def block(key):
        for_counts, for_losses = jax.random.split(key)
        ends = jax.random.poisson(for_counts, 100, (years,)).cumsum()
        sums = jax.random.lognormal(for_losses, 2, (room,)).cumsum()
        return jnp.diff(sums[ends - 1], prepend=0)

    simulate = jax.jit(lambda key: jax.lax.map(block, jax.random.split(key, paths // years)))
    return lambda: np.quantile(np.ravel(simulate(jax.random.key(0))), 0.999)


def measure_one_core():
    for format in (1, 2):
        yield from against_peers(
            f"200,000 plain years, format {format}",
            partial(run, HUNDRED, methods=monte_carlo("plain", 200_000), format=format),
            partial(script, 200_000),
            3.5,
            partial(jax_script, 200_000),
        )


def measure_memory():
    method = monte_carlo("plain", 200_000)
    memory = riskrun_process(scenario(HUNDRED, methods=method)).megabytes
    yield Measure("200,000 plain years, MB", memory, at_most=200)
    busiest = scenario(cell(1e7), methods=monte_carlo("plain", 20), confidence=0.5)
    yield Measure("10M events a year, MB", riskrun_process(busiest).megabytes, at_most=200)


def measure_precision_on_demand():
    plain = result(run(HUNDRED, methods=monte_carlo("plain", 2_000_000)))
    needed = plain["paths"] * (plain["var_se"] / plain["var"] / 0.0005) ** 2
    theirs = best_time(lambda: script(200_000)) * needed / 200_000
    ours = riskrun_process(scenario(HUNDRED, methods=monte_carlo(precision=0.0005)), repeats=3)
    detail = f"{ours.seconds:.2f} s; the script's {theirs:,.0f} s is extrapolated by 1/√n"
    yield Measure("99.9% VaR to 0.05%, times sooner", theirs / ours.seconds, 800, None, detail)


def gains(mapping):
    """By scope, how many times less variance x CPU time `auto` takes than `plain`."""
    records, seconds = {}, {"plain": math.inf, "auto": math.inf}
    keys = {key: value for key, value in mapping.items() if key != "losses"}
    for sampler in [*seconds] * 3:

        def work(sampler=sampler):
            records[sampler] = run(*mapping["losses"], methods=monte_carlo(sampler, 10**6), **keys)

        seconds[sampler] = min(seconds[sampler], best_cpu_time(work, 1))
    rows = zip(records["plain"].results, records["auto"].results, strict=True)
    speed = seconds["plain"] / seconds["auto"]
    found = [speed * (plain["var_se"] / auto["var_se"]) ** 2 for plain, auto in rows]
    return min(found), records["auto"].results[0]["sampler"]


def measure_auto():
    gain, sampler = gains(scenario(HUNDRED))
    yield Measure("a hundred a year, variance x CPU, times less", gain, 4000, None, sampler)
    for name, mapping in OTHERS.items():
        gain, sampler = gains(mapping)
        yield Measure(f"{name}, the same for its worst VaR", gain, 1 / 1.25, None, sampler)


def covered(name, cells, exact, least_for_es, **keys):
    rows = [result(run(*cells, seed=seed, **keys)) for seed in range(SEEDS)]
    for measure, value, least in zip(("var", "es"), exact, (92, least_for_es), strict=True):
        yield Measure(f"{name}, {measure}, % covered", coverage(rows, value, measure), least, 98)


def measure_coverage():
    light = gamma_sum(stats.poisson(5), 2, 3, 0.999)
    heavy = panjer(5, HEAVY_LAW.cdf, top=1300, mean=HEAVY_LAW.mean(), nodes=60_000)
    methods = {s: monte_carlo(s) for s in ("plain", "antithetic", "sobol", "conditional", "auto")}
    methods["conditional on 20,000 paths"] = monte_carlo("conditional", 20_000)
    for label, method in methods.items():
        if "paths" not in label:
            yield from covered(f"light tail, {label}", [cell(5, LIGHT)], light, 92, methods=method)
        least = 88 if label in ("plain", "antithetic", "sobol") else 92
        yield from covered(f"heavy tail, {label}", [cell(5)], heavy, least, methods=method)
    precise = monte_carlo(precision=0.0002)
    yield from covered("heavy tail, auto to 0.02%", [cell(5)], heavy, 92, methods=precise)


def measure_coverage_of_totals():
    """Copulas with a known answer: no correlation merges two cells, and full correlation adds."""
    cells = [cell(2, LIGHT, "a"), cell(2, LIGHT, "b")]
    merged, single = (gamma_sum(stats.poisson(rate), 2, 3, 0.999) for rate in (4, 2))
    for name, dependence, exact in [
        ("comonotonic", "comonotonic", 2 * np.array(single)),
        ("gaussian at 0", {"type": "gaussian", "correlation": 0}, merged),
        ("gaussian at 1", {"type": "gaussian", "correlation": 1}, 2 * np.array(single)),
    ]:
        yield from covered(name, cells, exact, 92, dependence=dependence)
