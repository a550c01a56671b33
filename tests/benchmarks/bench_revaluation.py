"""Full revaluation: speed, memory, the `auto` sampler, and the error bars' coverage."""

import numpy as np
from bench_market import auto_gain
from bench_options import CONTRACTS, PLAIN, declared, option_book, option_script, option_terms
from harness import SCENARIOS, Measure, best_cpu_time, best_time, coverage, riskrun_process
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

SEEDS = 1000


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
        assert abs(option_script(terms) - row["var"]) < 6 * row["var_se"]
        script = best_cpu_time(lambda: option_script(terms))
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
