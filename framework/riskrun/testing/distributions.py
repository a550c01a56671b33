"""The suites for severities, innovations and frequencies."""

import math
from itertools import pairwise

import numpy as np

from riskrun.core.arrays import DAY, Floats
from riskrun.losses.event_source import LossEvents
from riskrun.losses.frequency import Frequency
from riskrun.losses.severity import Evidence, Severity
from riskrun.losses.severity_table import SeverityTable
from riskrun.market.innovation import Innovation
from riskrun.simulation.blocks import Stream
from riskrun.testing.expectations import (
    ERRORS,
    expect,
    expect_array,
    expect_close,
    pickled,
    repeatable_draws,
)
from riskrun.testing.setting import Setting

_TAILS = np.array([1 - 1e-4, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.01, 1e-3, 1e-4, 1e-6])
_DRAWS = 100_000


def check_severity(declared: Severity, setting: Setting) -> None:
    amounts = np.random.default_rng(0).lognormal(9, 1, 300)
    severity = declared.for_cell(Evidence("cell", 12.0, amounts, 0.0, lambda *_, **__: None))
    sizes = expect_array(severity.isf(_TAILS.copy()), _TAILS.shape, "`isf`")
    expect((np.diff(sizes) >= 0).all(), "`isf` must rise as the probability falls")
    expect(sizes[0] >= 0, f"a loss cannot be negative, but `isf` gives {sizes[0]:.4g}")
    # Between the two, an atom's probability lies.
    above, reaching = (
        expect_array(severity.sf(x), x.shape, "`sf`") for x in (sizes * (1 + 1e-9), _below(sizes))
    )
    fault = "`isf` is not the inverse of `sf`: sf(isf(q)) is not q"
    expect_close(np.clip(_TAILS, above, reaching), _TAILS, 1e-4 * np.minimum(_TAILS, 0.1), fault)
    if np.allclose(above, reaching, rtol=1e-3, atol=0):
        _check_density(severity, sizes)
    _check_sample(severity, sizes, above)
    _check_sums(severity)
    _check_ties(severity)
    _check_means(severity, sizes)
    copy = pickled(severity, "the severity")
    expect(np.array_equal(copy.isf(_TAILS.copy()), sizes), "a pickled copy has other quantiles")


def _below(sizes: Floats) -> Floats:
    return np.where(sizes > 0, sizes * (1 - 1e-9), -1.0)


def _grid(low: float, high: float) -> tuple[Floats, Floats]:
    """Midpoints and widths, even in the logarithm."""
    edges = np.geomspace(max(low, 1e-12 * high, 1e-300), max(high, 1e-300), 4001)
    return np.sqrt(edges[1:]) * np.sqrt(edges[:-1]), np.diff(edges)


def _check_density(severity: Severity, sizes: Floats) -> None:
    masses = []
    for low, high in pairwise(sizes):
        x, widths = _grid(low, high)
        masses.append(expect_array(np.exp(severity.logpdf(x)), x.shape, "`logpdf`") @ widths)
    wanted = -np.diff(_TAILS)
    total = sum(masses) + 1 - wanted.sum()
    expect_close(total, 1, 2e-3, "the density does not integrate to 1")
    expect_close(masses, wanted, 5e-3 * wanted, "the density is not the slope of `sf`")


def _check_sample(severity: Severity, sizes: Floats, above: Floats) -> None:
    draws = repeatable_draws(lambda rng: severity.sample(rng, _DRAWS), (_DRAWS,), "`sample`")
    shares = (draws[:, None] > sizes * (1 + 1e-9)).mean(axis=0)
    allowed = ERRORS * (np.sqrt(above * (1 - above) / _DRAWS) + 1 / _DRAWS)
    expect_close(shares, above, allowed, "the share of `sample` above a loss is not its `sf`")


def _check_ties(severity: Severity) -> None:
    draws = severity.sample(np.random.default_rng(1), _DRAWS)
    values, counts = np.unique(draws[draws > severity.last_atom()], return_counts=True)
    # Rounding also makes equal draws, where the density is infinite at an edge.
    atoms = values[(counts > 10) & (values > np.quantile(draws, 0.01)) & severity.has_atoms()]
    expect(not len(atoms), "losses above `last_atom` are exactly equal")


def _check_sums(severity: Severity) -> None:
    counts = np.arange(200) % 50
    if (found := severity.sample_sums(Stream(0).rng(), counts)) is not None:
        runs = np.split(severity.sample(Stream(0).rng(), int(counts.sum())), counts.cumsum()[:-1])
        wanted = np.transpose([(run.sum(), run.max(initial=0)) for run in runs])
        fault = "`sample_sums` does not give the sums and the largest of `sample`"
        expect_close(
            expect_array(np.array(found), wanted.shape, "`sample_sums`"),
            wanted,
            1e-12 * wanted,
            fault,
        )


def _check_means(severity: Severity, sizes: Floats) -> None:
    grids = [_grid(low, high) for low, high in pairwise([0.0, *sizes])]
    wanted = np.cumsum([severity.sf(x) @ widths for x, widths in grids])
    limited = expect_array(severity.limited_mean(sizes.copy()), sizes.shape, "`limited_mean`")
    fault = "`limited_mean` is not the integral of `sf`"
    expect_close(limited, wanted, 5e-3 * wanted + 1e-9 * sizes[-1], fault)
    mean = severity.expected_size()
    expect(mean >= 0.995 * wanted[-1], f"`expected_size` is {mean:.6g}, below {wanted[-1]:.6g}")
    # What `sf` and `isf` alone give, out to a probability of 1e-60 and by a power law beyond.
    implied = SeverityTable(severity).mean
    fault = f"`expected_size` is {mean:.6g}, but its tail gives a mean of {implied:.6g}"
    expect(math.isinf(mean) == math.isinf(implied), fault)
    # Only a light tail says how much of the mean lies past the last quantile.
    if sizes[-1] * _TAILS[-1] < 1e-3 * wanted[-1] and sizes[-1] < 20 * sizes[-2]:
        expect_close(mean, wanted[-1], 0.01 * wanted[-1], "`expected_size` is not the mean")


def check_innovation(innovation: Innovation, setting: Setting) -> None:
    normals = np.linspace(-8, 8, 32_001)
    weights = np.exp(-(normals**2) / 2)
    weights /= weights.sum()
    shocks = expect_array(innovation.shocks(normals.copy()), normals.shape, "`shocks`")
    expect((np.diff(shocks) > -1e-6 * (1 + np.abs(shocks[1:]))).all(), "its quantiles must rise")
    expect_close(shocks @ weights, 0, 2e-3, "its shocks must have the mean 0")
    expect_close(shocks**2 @ weights, 1, 0.01, "its shocks must have the variance 1")
    block = normals[:32_000].reshape(-1, 4)
    again = expect_array(pickled(innovation, "it").shocks(block.copy()), block.shape, "`shocks`")
    expect(
        np.array_equal(again.ravel(), shocks[:32_000]), "a shock must depend on its normal alone"
    )
    if type(innovation).distribution is not Innovation.distribution:
        _check_inverse(innovation.distribution())


def _check_inverse(distribution: object) -> None:
    levels = 1 - _TAILS[1:-2]
    cdf, ppf, isf = (getattr(distribution, name, None) for name in ("cdf", "ppf", "isf"))
    if cdf and ppf:
        expect_close(cdf(ppf(levels)), levels, 1e-5, "`ppf` is not the inverse of `cdf`")
    if isf and ppf:
        allowed = 1e-4 * np.ptp(ppf(levels))
        expect_close(isf(1 - levels), ppf(levels), allowed, "`isf(q)` is not `ppf(1 - q)`")


def check_frequency(declared: Frequency, setting: Setting) -> None:
    dates = np.datetime64("2015-01-01") + np.random.default_rng(0).integers(3650, size=120) * DAY
    events = LossEvents(np.sort(dates), np.full(len(dates), 1e4))
    rate = declared.own_rate() or 12.0
    evidence = Evidence("cell", rate, events.amounts, 0.0, lambda *_, **__: None, events)
    frequency, earlier = pickled(declared.for_cell(evidence), "the frequency"), 0.0
    for years in (0.25, 1.0, 3.0):
        law, counts = frequency.distribution(years), frequency.counts(years)
        fault = f"over {years:g} years its `mean` is not that of its `pmf`"
        expect_close(law.mean(), counts.mean, 1e-4 * counts.mean, fault)
        expect(counts.mean >= earlier * (1 - 1e-9), "a longer time has fewer events")
        seen, times = np.unique(counts.draw(np.random.default_rng(1), _DRAWS), return_counts=True)
        wanted = _DRAWS * law.pmf(seen)
        fault = "its `counts` are not drawn from its `distribution`"
        expect_close(times, wanted, ERRORS * (np.sqrt(wanted) + 1), fault)
        earlier = counts.mean
