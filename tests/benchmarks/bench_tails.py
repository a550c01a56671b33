"""Error bars on books whose tails a sampler can miss, and what `explore` costs on others."""

import os
from unittest import mock

import numpy as np
from bench_market import many_factors, parex
from harness import Measure, best_cpu_time

import awkward_books as books
import riskrun
from support import codes, one_asset, result
from two_assets import HEDGED

SEEDS = int(os.environ.get("RISKRUN_SEEDS", "1000"))
GENERATED_BOOKS = 60
METHODS = {"by paths": {}, "to 0.5%": {"precision": 0.005}}
WARNINGS = {"missed_tail", "es_error_understated"}
HARD = (books.jumps, books.written_options, books.capped_cell, books.short_asset)


def verdicts(book, seeds, registry, **keys):
    """For each seed: whether the bars hold the exact VaR and ES, and whether the run warned."""
    for seed in seeds:
        record = riskrun.run(book.scenario(seed, **keys), workers=1, registry=registry)
        row = result(record)
        holds = [abs(row[m] - x) <= 1.96 * row[f"{m}_se"] + 1e-9 * x for m, x in book.exact.items()]
        yield *holds, bool(codes(record) & WARNINGS)


def covered(what, found, least=92):
    var, es, warned = 100 * np.mean(list(found), axis=0)
    for name, share in (("var", var), ("es", es)):
        yield Measure(f"{what}, {name}, % covered", share, least, detail=f"{warned:.1f}% warned")


def measure_hard_books():
    registry = riskrun.Registry.installed()
    for book in (make() for make in HARD):
        for label, keys in METHODS.items():
            found = verdicts(book, range(SEEDS), registry, **keys)
            yield from covered(f"{book.name}, {label}", found)


def measure_generated_books():
    registry, each = riskrun.Registry.installed(), max(SEEDS // GENERATED_BOOKS, 1)
    generated = [books.generated(number) for number in range(GENERATED_BOOKS)]

    def over_all(**keys):
        for number, book in enumerate(generated):
            yield from verdicts(book, range(number * each, (number + 1) * each), registry, **keys)

    for label, keys in METHODS.items():
        # On a few books, 0.5% takes far more paths than this.
        most = {"max_paths": 5_000_000} if keys else {}
        yield from covered(f"generated books, {label}", over_all(**keys, **most))
    var, es, warned = np.array(list(over_all(format=1))).T
    detail = f"{100 * var.mean():.1f}% and {100 * es.mean():.1f}% covered"
    safe = 100 * np.mean((var & es) | warned)
    yield Measure("the same in format 1, % covered or warned", safe, 92, detail=detail)


def measure_cost_of_the_search():
    registry, plan = riskrun.Registry.installed(), "riskrun_builtin.analytics.market_risk.plan"
    for name, mapping in {
        "one asset": one_asset(),
        "a hedged pair": HEDGED.scenario(),
        "34 currencies": parex(),
        "44 factors over 250 days": many_factors(44)[0] | {"horizons": 250},
    }.items():

        def work(mapping=mapping):
            methods = {"type": "monte_carlo", "explore": True}
            riskrun.run(mapping, {"methods": methods}, workers=1, registry=registry)

        searching = best_cpu_time(work, 9)
        # Without `explore` a run still searches, in order to warn.
        with mock.patch(f"{plan}.MarketPlan._is_mild", return_value=True):
            ratio = searching / best_cpu_time(work, 9)
        yield Measure(f"{name}, CPU time over that without a search", ratio, at_most=1.25)
