"""The suites for factors, covariances, decompositions and market processes."""

import numpy as np

from riskrun.engine.run import Run
from riskrun.market.covariance import Covariance, Decomposition
from riskrun.market.curve import Curve
from riskrun.market.factor import CurveFactor, Factor, FactorGroup, Observed, Wanted
from riskrun.market.process import Dynamics, MarketProcess
from riskrun.testing.expectations import (
    expect,
    expect_array,
    expect_close,
    pickled,
    repeatable_draws,
)
from riskrun.testing.setting import Setting, market

_PATHS = 20_000


def check_factor_group(group: FactorGroup, setting: Setting) -> None:
    run = setting.run({"books": ["empty"]}, factors=[group])
    offered = frozenset(group.offered(run))
    factors = group.declare(Wanted(offered, offered), run)
    expect(factors, "`declare` gives no factor, even of those that are `offered`")
    expect(all(isinstance(factor, Factor) for factor in factors), "`declare` must give `Factor`s")
    expect(len({factor.name for factor in factors}) == len(factors), "two factors share a name")
    observed = group.observe(factors, run)
    expect(len(observed) == len(factors), "`observe` must give one `Observed` for each factor")
    for factor, data in zip(factors, observed, strict=True):
        _check_observed(factor, data)
    if any(isinstance(factor, CurveFactor) for factor in factors):
        _check_curves(setting.run({"books": ["empty"], "as_of": "2024-12-31"}, factors=[group]))


def _check_curves(run: Run) -> None:
    for found in run.market.curves.values():
        curve, levels = pickled(found.curve, "its curve"), run.market.spot.levels[found.factors]
        expect((np.diff(curve.times) > 0).all(), "its curve's `times` must ascend")
        paths = levels + 1e-4 * np.random.default_rng(0).standard_normal((5, len(levels)))
        alone = np.vstack([curve.zero_rates(path[None]) for path in paths])
        expect_close(curve.zero_rates(paths), alone, 1e-12, "a path's rates depend on other paths")
        fault = "its curve's `slopes` are not the derivatives of `zero_rates`"
        expect_close(curve.slopes(levels), Curve.slopes(curve, levels), 1e-6, fault)


def _check_observed(factor: Factor, data: Observed) -> None:
    tracks = [track for track in (data.history, data.quoted) if track is not None]
    expect(tracks or data.level is not None, f"{factor.name} has neither a level nor a history")
    if data.level is not None:
        is_usable = np.isfinite(data.level) and (data.level > 0 or factor.change != "log")
        expect(is_usable, f"{factor.name} cannot have the level {data.level}")
    for track in tracks:
        expect(track.dates.dtype == "datetime64[D]", "a track's dates must be `datetime64[D]`")
        expect((track.dates[1:] > track.dates[:-1]).all(), "a track's dates must ascend")
        expect_array(track.values, track.dates.shape, f"the track of {factor.name}")


def check_covariance(estimator: Covariance, setting: Setting) -> None:
    run = setting.run(market(), covariance=estimator)
    matrix = run.covariance
    expect(matrix.any(), "it finds no variance in a market that moves")
    least = np.linalg.eigvalsh(matrix)[0]
    expect(least >= -1e-10 * matrix.max(), f"the matrix has the negative eigenvalue {least:.3g}")
    expect(np.array_equal(estimator.estimate(run), matrix), "two calls of `estimate` differ")
    if (root := estimator.thin_root(run)) is not None:
        expect_array(root, (len(matrix), np.shape(root)[-1]), "`thin_root`")
        is_root = np.allclose(root @ root.T, matrix, rtol=0, atol=1e-10 * matrix.max())
        expect(is_root, "`thin_root` does not give the matrix of `estimate` back")


def check_decomposition(decomposition: Decomposition, setting: Setting) -> None:
    loadings = np.random.default_rng(0).standard_normal((5, 8))
    roots = {
        "a regular matrix": loadings,
        "a single factor": loadings[:1],
        "a singular matrix": loadings[:, :2],
        "a factor that never moves": loadings * np.array([[1], [0], [1], [1], [1]]),
        "very unlike volatilities": loadings * np.array([[1e-4], [1], [1e-2], [1], [10]]),
    }
    for case, root in roots.items():
        covariance = root @ root.T
        covariance.setflags(write=False)
        try:
            found = decomposition.root(covariance)
        except np.linalg.LinAlgError as error:
            expect(False, f"`root` fails on {case} ({error})")
        columns = np.shape(found)[1] if np.ndim(found) == 2 else len(root)
        found = expect_array(found, (len(root), columns), f"`root` of {case}")
        volatilities = np.sqrt(covariance.diagonal())
        allowed = 1e-5 * np.outer(volatilities, volatilities) + 1e-14 * covariance.max()
        expect_close(
            found @ found.T, covariance, allowed, f"A Aᵀ is not the covariance, for {case}"
        )


def check_process(process: MarketProcess, setting: Setting) -> None:
    run = setting.run(market(), process=process)
    expect(isinstance(run.dynamics, Dynamics), "`prepare` must return `Dynamics`")
    dimension = getattr(run.dynamics, "dimension", 0)
    expect(dimension >= 1, "its `Dynamics` must set `dimension`")
    for horizon in (1, 5):
        _check_changes(run.dynamics, len(run.market.factors), horizon)
    for _, name, value in run.dynamics.parameters():
        expect(np.isfinite(value), f"the parameter {name} is {value}")


def _check_changes(dynamics: Dynamics, factors: int, horizon: int) -> None:
    normals = np.random.default_rng(0).standard_normal((_PATHS, dynamics.dimension))
    changes = repeatable_draws(
        lambda rng: dynamics.changes(normals.copy(), horizon, rng), (_PATHS, factors), "`changes`"
    )
    copy = pickled(dynamics, "its `Dynamics`")
    again = copy.changes(normals.copy(), horizon, np.random.default_rng(1))
    expect(np.array_equal(again, changes), "a pickled copy gives other changes")
    if (mean := dynamics.mean_if_linear(horizon)) is not None:
        fault = "`mean_if_linear` and `loadings` do not give its `changes`"
        linear = normals @ dynamics.loadings(horizon).T + mean
        expect_close(linear, changes, 1e-12 * np.abs(changes).max(), fault)
    # A sampler hands over blocks that are no fair sample, so paths must not lean on each other.
    shifted = normals.copy()
    shifted[_PATHS // 2 :] += 3
    half = dynamics.changes(shifted, horizon, np.random.default_rng(1))[: _PATHS // 2]
    spread = changes.std(axis=0)
    fault = "a path's changes depend on the other paths' normals"
    expect_close(half.mean(axis=0), changes[: _PATHS // 2].mean(axis=0), 0.1 * spread, fault)
    expect_array(dynamics.loadings(horizon), (factors, dynamics.dimension), "`loadings`")
