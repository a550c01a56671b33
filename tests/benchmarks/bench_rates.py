"""A large book of dated bonds and swaps on the Treasury's par curve: speed, memory and growth."""

import csv
from datetime import date, timedelta
from functools import cache, partial

import numpy as np
import pandas as pd
from bench_tables import growth
from harness import SCRATCH, Measure, cpu_times, riskrun_process

import riskrun
from quantlib_rates import Contract, Market
from rate_cases import TREASURY, Quoted
from revaluation_cases import run_of
from riskrun.market.book import Book
from support import figures

TODAY, DAYS, POSITIONS, PATHS = date(2023, 7, 3), 250, 10_000, 100_000
TERMS = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
SAMPLED_POSITIONS, SAMPLED_DAYS = 1000, 10
SIMULATION = {"type": "monte_carlo", "paths": PATHS, "sampler": "plain"}


def positions(count):
    """Synthetic half-yearly bonds, and yearly against quarterly swaps, of up to thirty years."""
    rng = np.random.default_rng(13)
    bond = {"type": "bond", "frequency": 2}
    swap = {"type": "swap", "side": "pay", "frequency": 1, "float_frequency": 4, "fixing": 0.052}
    for at in range(count):
        rate = round(rng.uniform(0.01, 0.06), 4)
        own = swap | {"fixed_rate": rate} if at % 2 else bond | {"coupon": rate}
        yield own | {
            "id": f"P{at}",
            "currency": "USD",
            "notional": round(rng.normal(2e5, 1e6)),
            "maturity": TODAY + timedelta(int(rng.integers(30, 30 * 365))),
            "calendar": "USGS",
        }


@cache
def positions_file(count):
    path, rows = SCRATCH / f"rates-{count}.csv", list(positions(count))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0] | rows[1])
        writer.writeheader()
        writer.writerows(rows)
    return path


def book(count=POSITIONS, quotes="par", methods="historical"):
    curve = {"type": "rate", "quotes": quotes, "unit": "percent", "history": str(TREASURY)}
    return {
        "format": 2,
        "name": "rates",
        "currency": "USD",
        "as_of": TODAY,
        "window": DAYS,
        "factors": curve | {"names": TERMS, "tenors": "auto"},
        "positions": str(positions_file(count)),
        "methods": methods,
    }


def whole_run(mapping):
    return partial(figures, mapping, workers=1, registry=riskrun.Registry.installed())


def our_losses(run, changes):
    """From the positions' terms: schedules, netting, a curve for each day and the losses."""
    spot = run.market.spot
    revaluation = Book.of(run.book.positions, run.market).revaluation(spot, 0.0)
    return revaluation(riskrun.Moves(spot, changes, 0.0))


def quantlib_values(market, instruments, days):
    values = []
    for levels in days:
        market.move_to(levels)
        values.append(sum(one.NPV() for one in instruments))
    return np.array(values)


def measure_speed_beside_quantlib():
    """QuantLib is timed on a sample, and is not charged for making its instruments."""
    quotes = pd.read_csv(TREASURY, index_col="date").loc[: TODAY.isoformat(), TERMS] / 100
    curve, changes = Quoted("USD", "USD", quotes.iloc[-1].to_dict()), quotes.diff().tail(DAYS)
    days = (changes + quotes.iloc[-1]).add_prefix("USD ").to_dict("records")[:SAMPLED_DAYS]
    market, empty = (Market(TODAY, [curve], curve.factors) for _ in range(2))
    instruments = [Contract(keys, market).instrument for keys in positions(SAMPLED_POSITIONS)]
    today, *later = quantlib_values(market, instruments, [curve.factors, *days])
    losses = our_losses(run_of(book(SAMPLED_POSITIONS)), changes.to_numpy()[:SAMPLED_DAYS])
    assert np.allclose(losses, today - later, rtol=0, atol=0.01), "both must do the same job"

    curves, sample, ours, whole = cpu_times(
        partial(quantlib_values, empty, [], days),
        partial(quantlib_values, market, instruments, days),
        partial(our_losses, run_of(book()), changes.to_numpy()),
        whole_run(book()),
    )
    theirs = (curves + (sample - curves) * POSITIONS / SAMPLED_POSITIONS) * DAYS / SAMPLED_DAYS
    detail = (
        f"{ours:.2f} s of CPU against {theirs:.0f} s, extrapolated from {SAMPLED_POSITIONS:,} "
        f"positions on {SAMPLED_DAYS} days"
    )
    what = "revaluing 10,000 bonds and swaps on 250 days, times as fast as QuantLib"
    yield Measure(what, theirs / ours, at_least=100, detail=detail)
    yield Measure("the whole run, with reading the files", theirs / whole, detail=f"{whole:.2f} s")


def measure_a_curve_on_every_path():
    books = [book(quotes=quotes, methods=SIMULATION) for quotes in ("par", "zero")]
    par, zero = cpu_times(*map(whole_run, books))
    detail = f"{par:.2f} s against {zero:.2f} s"
    yield Measure("100,000 paths, CPU over that on zero quotes", par / zero, None, 3, detail)
    megabytes = riskrun_process(books[0], "--workers", 2).megabytes
    yield Measure("100,000 paths, MB", megabytes, at_most=500)


def measure_ten_times_the_positions():
    small, large = (whole_run(book(count)) for count in (POSITIONS, 10 * POSITIONS))
    yield from growth("10,000 bonds and swaps", small, large)
