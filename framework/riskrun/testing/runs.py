"""The suites for methods, samplers, reports and tables."""

from collections.abc import Callable
from pathlib import Path
from statistics import NormalDist

import numpy as np

from riskrun.audit.integrity.figures import shapes_of, table_changes
from riskrun.audit.packs.layout import Shape
from riskrun.core.arrays import Flags, Floats
from riskrun.core.errors import InputError
from riskrun.core.files import Files, SealedFiles
from riskrun.record.sections import BarChart, Heatmap, Histogram, Plot, Section, Table
from riskrun.scenario.method import Method
from riskrun.scenario.report import Report
from riskrun.simulation.blocks import Block, Stream
from riskrun.simulation.distribution import LossDistribution
from riskrun.simulation.outcomes import mean_of
from riskrun.simulation.sampler import Design, Pilot, Sampler, SamplingTask
from riskrun.tables.grids import Grids
from riskrun.tables.source import TableSource
from riskrun.testing.expectations import ERRORS, expect, expect_array, expect_close, pickled
from riskrun.testing.setting import Setting, cell, market

_LEVELS = [0.9, 0.99]
_REPLICATES, _PATHS, _DIMENSION = 30, 8192, 3


def check_method(method: Method, setting: Setting) -> None:
    bases = {"market": market(), "losses": {"losses": [cell()]}}
    covers = set(method.covers)
    expect(covers and covers <= bases.keys(), "`covers` must name `market`, `losses` or both")
    for part in method.covers:
        runs = [setting.run(bases[part], methods=[method], confidence=_LEVELS) for _ in "12"]
        for distribution in runs[0].losses(method, runs[0].scenario.horizon_periods[0]).values():
            _check_distribution(distribution)
        expect(runs[0].results() == runs[1].results(), "two runs on one seed give other results")


def _check_distribution(distribution: LossDistribution) -> None:
    low, high = estimates = [distribution.estimate(level) for level in _LEVELS]
    expect(low.var <= high.var, "the VaR falls as the confidence rises")
    for level, found in zip(_LEVELS, estimates, strict=True):
        slack = 1e-6 * abs(found.var)
        expect(found.es is None or found.es >= found.var - slack, "the ES is below the VaR")
        expect(min(found.var_se or 0, found.es_se or 0) >= 0, "a standard error is negative")
        around = np.array([found.var - slack, found.var + slack])
        below, up_to = expect_array(distribution.cdf(around), (2,), "`cdf`")
        allowed = 0.1 * (1 - level) + 1 / (found.paths or np.inf)
        fault = "`cdf` at the VaR is not the confidence"
        expect_close(np.clip(level, below, up_to), level, allowed, fault)


def check_sampler(sampler: Sampler, setting: Setting) -> None:
    along = np.random.default_rng(0).standard_normal(_PATHS)
    pilot = (lambda: Pilot(along, along)) if "market" in sampler.serves else None
    design = sampler.design(SamplingTask(_DIMENSION, [0.99], pilot))
    expect(isinstance(design, Design), "`design` must return a `Design`")
    expect(getattr(design, "name", None), "its `Design` must have a `name`, for the record")
    design = pickled(design, "its `Design`")
    normal = NormalDist()
    probes: dict[str, tuple[Callable[[Floats], Flags], float]] = {
        "P(Z₁ > 2)": (lambda z: z[:, 0] > 2, normal.cdf(-2)),
        "P(Z₃ < -1)": (lambda z: z[:, 2] < -1, normal.cdf(-1)),
        "P(Z₁ + Z₂ + Z₃ > √3)": (lambda z: z.sum(axis=1) > 3**0.5, normal.cdf(-1)),
    }
    functions = [function for function, _ in probes.values()]
    found = np.array([_estimates(design, functions, seed) for seed in range(_REPLICATES)])
    fault = "`draw` differs between two calls on the same generator; draw only from `rng`"
    expect(np.array_equal(found[0], _estimates(design, functions, 0)), fault)
    for (name, (_, truth)), (means, errors) in zip(
        probes.items(), found.transpose(1, 2, 0), strict=True
    ):
        spread, claimed = means.std(ddof=1), np.sqrt(np.mean(errors**2))
        allowed = ERRORS * spread / np.sqrt(_REPLICATES) + 1 / _PATHS
        expect_close(means.mean(), truth, allowed, f"its normals give a biased {name}")
        fault = f"its `Layout` understates the error of {name}: {claimed:.2g}, not {spread:.2g}"
        expect(spread <= 1.6 * claimed + 1 / _PATHS, fault)


def _estimates(
    design: Design, functions: list[Callable[[Floats], Flags]], seed: int
) -> list[tuple[float, float]]:
    sizes, totals = design.block_sizes(_PATHS, _PATHS // 2), []
    for index, paths in enumerate(sizes):
        block, rng = Block(index, paths, sum(sizes)), Stream(seed).rng(index)
        normals, layout = design.draw(block, _DIMENSION, rng)
        normals = expect_array(normals, (paths, _DIMENSION), "`draw`")
        totals.append(
            [layout.total(paths, function(normals).astype(float)) for function in functions]
        )
    return [mean_of(column) for column in zip(*totals, strict=True)]


def check_report(report: Report, setting: Setting) -> None:
    methods = [{"type": "monte_carlo", "paths": 5000}]
    base = {**market(), "methods": methods}
    try:
        first = setting.record(base, reports=[report])
    except InputError:
        if setting.given:
            raise
        base = {"losses": [cell()], "methods": methods}
        first = setting.record(base, reports=[report])
    expect(first._chapters, "`build` gives no section")
    for section in first.sections:
        _check_section(section)
    second, shapes = setting.record(base, workers=2, reports=[report]), shapes_of(first)
    for name, rows in first.tables.items():
        changed = table_changes(rows, second.tables.get(name, ()), shapes.get(name, Shape()))
        columns = sorted({move.column for move in changed.moves})
        fault = f"a second run changes {columns or 'the rows'} of {name}"
        expect(not (columns or changed.lost_rows), f"{fault}; mark a time `replayable=False`")


def _check_section(section: Section) -> None:
    if isinstance(section, Table) and section.rows:
        for column in section.columns:
            is_held = any(column.name in row for row in section.rows)
            expect(is_held, f"no row of {section.name} holds its column `{column.name}`")
    elif isinstance(section, Histogram):
        edges = expect_array(np.array(section.edges), (len(section.probabilities) + 1,), "`edges`")
        expect((np.diff(edges) >= 0).all(), "a histogram's edges must ascend")
    elif isinstance(section, Plot):
        for trace in section.traces:
            expect_array(np.array(trace.y, float), (len(trace.x),), f"the trace '{trace.label}'")
    elif isinstance(section, BarChart):
        ends = np.array([bar.start + bar.value for bar in section.bars], float)
        expect_array(ends, ends.shape, f"the bars of '{section.title}'")
    elif isinstance(section, Heatmap):
        size = len(section.names)
        expect(np.shape(np.array(section.values, float)) == (size, size), "a heatmap is square")


def check_table(source: TableSource, setting: Setting) -> None:
    first, second = Files(Path()), Files(Path())
    for files in (first, second):
        Grids(files).grid(source)
    expect(first.inputs, "its data does not pass through `Files`, so no pack would hold it")
    expect(first.inputs == second.inputs, "two fetches give other data; sort the rows")
    sealed = SealedFiles(first.inputs)
    Grids(sealed).grid(source)
    expect(sealed.inputs == first.inputs, "a replay does not find the recorded table")
