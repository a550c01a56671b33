"""How fast tables are read, beside pandas, and how the cost grows with their size."""

import gc
import tracemalloc
from functools import partial
from timeit import timeit

import numpy as np
import pandas as pd
from harness import SCENARIOS, SCRATCH, Measure, best_cpu_time

import riskrun
from riskrun.core.component import Loading
from riskrun.market.position_tables.reading import read_positions
from riskrun.tables.grids import Grids
from riskrun.tables.reader import Tables
from riskrun_builtin.tables.file import File

NAMES = [f"S{number}" for number in range(500)]


def history_file(days, digits):
    path = SCRATCH / f"history-{days}-{digits[1:]}.csv"
    # A longer walk would stray further, and its numbers would have more digits.
    changes = np.random.default_rng(0).normal(0, 0.5 / days**0.5, (days, len(NAMES)))
    levels = 100 * np.exp(changes.cumsum(0))
    dates = np.busday_offset("2024-12-31", np.arange(1 - days, 1))
    template = "%s" + f",{digits}" * len(NAMES) + "\n"
    with path.open("w") as file:
        file.write(",".join(["date", *NAMES]) + "\n")
        file.writelines(
            template % (day, *row.tolist()) for day, row in zip(dates, levels, strict=True)
        )
    return path


def positions_file(count):
    path = SCRATCH / f"positions-{count}.csv"
    rows = (f"P{n},{NAMES[n % 500]},{n % 997 - 400.5},Desk {n % 7}\n" for n in range(count))
    path.write_text("id,factor,quantity,book\n" + "".join(rows))
    return path


def read_history(path, names=NAMES):
    return Tables(Grids(riskrun.Files(path.parent))).series(File(path=path.name), names)


def read_book(path, registry):
    files = riskrun.Files(path.parent)
    return read_positions(File(path=path.name), Grids(files), Loading(registry, files))


def peak_megabytes(work):
    gc.collect()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def in_turns(one, other, repeats):
    """The least CPU time of each. Taking turns, they meet the same state of the machine."""
    return np.min([[best_cpu_time(work, 1) for work in (one, other)] for _ in range(repeats)], 0)


def beside_pandas(what, path, names, at_most):
    ours, theirs = in_turns(partial(read_history, path, names), partial(pd.read_csv, path), 9)
    detail = f"{ours * 1e3:.0f} ms and {theirs * 1e3:.0f} ms"
    return Measure(
        f"{what}, time over pandas.read_csv", ours / theirs, at_most=at_most, detail=detail
    )


def growth(what, small, large):
    # Ten small runs are timed as one, since a short run more often escapes a busy machine's noise.
    ten_small, one_large = in_turns(
        partial(timeit, small, "gc.enable()", number=10, globals={"gc": gc}), large, 3
    )
    costs = {
        "time": (ten_small / 10, one_large, "s"),
        "memory": (peak_megabytes(small), peak_megabytes(large), "MB"),
    }
    for cost, (before, after, unit) in costs.items():
        detail = f"{before:.3g} {unit} to {after:.3g} {unit}"
        yield Measure(f"ten times {what}, {cost}", after / before, at_most=12, detail=detail)


def measure_a_wide_history():
    for digits, what in (("%.2f", "2 decimals"), ("%.6f", "6 decimals"), ("%r", "every digit")):
        yield beside_pandas(f"2,500 x 500 with {what}", history_file(2_500, digits), NAMES, 5)


def measure_the_ecb_history():
    path = SCENARIOS / "data" / "eurofxref-hist.zip"
    yield beside_pandas("34 zipped ECB series", path, list(pd.read_csv(path, nrows=0))[1:35], None)


def measure_ten_times_the_rows():
    paths = [history_file(days, "%.4f") for days in (2_500, 25_000)]
    # Time follows the bytes, so wider cells in the longer file would pass for worse scaling.
    size = paths[1].stat().st_size / paths[0].stat().st_size
    assert abs(size - 10) < 0.1, "the two files must have equally wide cells"
    small, large = (partial(read_history, path) for path in paths)
    yield from growth("2,500 days of 500 series, in equally wide cells", small, large)


def measure_ten_times_the_positions():
    registry = riskrun.Registry.installed()
    small, large = (partial(read_book, positions_file(n), registry) for n in (10_000, 100_000))
    yield from growth("10,000 positions", small, large)
