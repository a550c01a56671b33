"""Covers and event tables: what they cost, and whether their errors are true."""

import os
from functools import partial

import numpy as np
from harness import SCRATCH, Measure, coverage, cpu_times
from scipy import stats

from cover_cases import FIRE, LAYER, STORM
from loss_cases import cell, monte_carlo, run
from support import result

SEEDS = int(os.environ.get("RISKRUN_SEEDS", "1000"))
YEARS = ROWS = 100_000
TOWER = [
    {"name": "first", "deductible": 100, "limit": 400, "reinstatements": 2},
    {"name": "second", "deductible": 500, "limit": 1500, "reinstatements": 1, "share": 0.9},
    {"name": "third", "deductible": 2000, "limit": 8000, "annual_limit": 8000},
]
STOP_LOSS = {"name": "stop loss", "annual_deductible": 200, "annual_limit": 600}


def event_table(events_a_year):
    rng, path = np.random.default_rng(0), SCRATCH / "event_table.csv"
    rates, losses = rng.exponential(events_a_year / ROWS, ROWS), 1e3 + rng.lognormal(12, 1.6, ROWS)
    spreads = losses * rng.uniform([[0.3], [5]], [[1.5], [50]], (2, ROWS))
    rows = np.column_stack([np.arange(ROWS), rates, losses, *spreads])
    np.savetxt(path, rows, "E%d,%.6g,%d,%d,%d", header="event,rate,loss,sd,exposure", comments="")
    return path


def script(path):
    """Reads the table and finds the 99.9% VaR, as a good quant would write it."""
    rng = np.random.default_rng(0)
    rate, mean, sd, exposure = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 5)).T
    shapes = mean * (exposure - mean) / sd**2 - 1
    a, b = shapes * mean / exposure, shapes * (1 - mean / exposure)
    year = np.repeat(np.arange(YEARS), rng.poisson(rate.sum(), YEARS))
    row = rng.choice(ROWS, len(year), p=rate / rate.sum())
    return np.quantile(np.bincount(year, exposure[row] * rng.beta(a[row], b[row]), YEARS), 0.999)


def ratio(what, ours, other, target):
    seconds, theirs = cpu_times(ours, other, repeats=3)
    detail = f"{seconds:.3f} s of CPU against {theirs:.3f} s"
    return Measure(what, seconds / theirs, at_most=target, detail=detail)


def measure_event_table():
    for events in (10, 100):
        path = event_table(events)
        table = {"name": "cat", "type": "event_table", "events": str(path)}
        ours = partial(run, table, methods=monte_carlo(paths=YEARS), format=2)
        what = f"100,000 years of 100,000 rows, {events} events a year, times the script's time"
        yield ratio(what, ours, partial(script, path), 1.5)


def measure_three_covers():
    for events in (5, 100):
        for sampler in ("plain", "auto"):
            bare = partial(run, cell(events), methods=monte_carlo(sampler, 400_000), format=2)
            what = f"three covers, {events} events a year, {sampler}, times the time without"
            yield ratio(what, partial(bare, covers=TOWER), bare, 2)


def measure_what_exploring_buys():
    """`auto` explores the covers in a second simulation. An error falls with the root of time."""
    for events in (5, 100):
        runs = [
            partial(run, cell(events), covers=TOWER, methods=monte_carlo(s, 400_000), format=2)
            for s in ("plain", "auto")
        ]
        times, (plain, auto) = cpu_times(*runs, repeats=3), (result(each()) for each in runs)
        gain = times[0] / times[1] * (plain["es_se"] / auto["es_se"]) ** 2
        yield Measure(
            f"three covers, {events} events a year, auto's speed to the net's ES", gain, 1
        )


def exhausted_layer():
    """Each loss of 1,001 leaves 1, and from the third in a year on, all of it."""
    cells = [cell(0.015, {"type": "constant", "amount": 1001}, name) for name in "ab"]
    covers = [{"name": "cat", "deductible": 1, "limit": 1000, "reinstatements": 1}]
    count = np.arange(1, 20)
    net = count + 1000 * np.maximum(count - 2, 0)
    return cells, covers, {"total": (1, 1 + stats.poisson.pmf(count, 0.03) @ (net - 1) / 0.01)}


def stop_loss():
    """The net is min(S, 200) + max(S − 800, 0), so its VaR is the retention."""
    beyond = run(FIRE, covers=[{"name": "top", "annual_deductible": 800}], methods="fft")
    es = 200 + result(beyond, scope="top")["expected_loss"] / 0.01
    cells, covers, exact = by_fft([FIRE], [STOP_LOSS])
    return cells, covers, exact | {"total": (200, es)}


def by_fft(cells, covers):
    rows = run(*cells, covers=covers, methods="fft", confidence=0.99).results
    scopes = ["gross", "total", *(cover["name"] for cover in covers)]
    return cells, covers, {r["scope"]: (r["var"], r["es"]) for r in rows if r["scope"] in scopes}


def measure_coverage():
    cases = {
        "a shared layer": by_fft([FIRE, STORM], [LAYER]),
        "losses above a layer": by_fft([FIRE], [{"name": "xl", "deductible": 5, "limit": 5000}]),
        "an exhausted layer": exhausted_layer(),
        "a stop loss": stop_loss(),
    }
    for name, (cells, covers, exact) in cases.items():
        keys = {"covers": covers, "confidence": 0.99, "format": 2}
        records = [run(*cells, seed=seed, **keys) for seed in range(SEEDS)]
        for scope, (_, es) in exact.items():
            held = coverage([result(record, scope=scope) for record in records], es, "es")
            yield Measure(f"{name}, ES of '{scope}', % within 1.96 s.e.", held, 92, 98)
