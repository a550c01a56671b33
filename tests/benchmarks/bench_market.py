"""Market VaR: start-up, time to a precision, plain speed, and memory."""

import time
from functools import partial

import numpy as np
from harness import SCENARIOS, Measure, against_peers, best_time, riskrun_process, whole_process

import riskrun
from support import one_asset, result, scenario
from two_assets import HEDGED, LINEAR

PAREX = SCENARIOS / "models" / "parex_book.yaml"


def numpy_script(covariance, exposures, paths, seed=0):
    """What a good quant would write: vectorised, in chunks that stay in the cache."""
    rng, root = np.random.default_rng(seed), np.linalg.cholesky(covariance).T.copy()
    losses, chunk = np.empty(paths), 10_000
    for start in range(0, paths, chunk):
        normals = rng.standard_normal((min(chunk, paths - start), len(root)))
        losses[start : start + chunk] = exposures.sum() - np.exp(normals @ root) @ exposures
    var = np.quantile(losses, 0.99)
    return var, losses[losses >= var].mean()


def jax_script(covariance, exposures, paths, jax):
    """The same under `jit`. The quantile stays NumPy's, which selects where JAX would sort."""
    root, chunk = np.linalg.cholesky(covariance).T.copy(), 10_000

    def block(key):
        normals = jax.random.normal(key, (chunk, len(root)))
        return exposures.sum() - jax.numpy.exp(normals @ root) @ exposures

    simulate = jax.jit(lambda key: jax.lax.map(block, jax.random.split(key, paths // chunk)))

    def work():
        losses = np.ravel(simulate(jax.random.key(0)))
        var = np.quantile(losses, 0.99)
        return var, losses[losses >= var].mean()

    return work


def parex(**method):
    return {"extends": str(PAREX), "name": "x", "methods": {"type": "monte_carlo", **method}}


def many_factors(count, **method):
    """A synthetic long and short book; its scenario, covariance and exposures."""
    rng, names = np.random.default_rng(count), [f"F{at}" for at in range(count)]
    volatilities, exposures = rng.uniform(0.003, 0.01, count), rng.normal(3e5, 1e6, count)
    mapping = scenario(
        factors={"type": "price", "levels": dict.fromkeys(names, 1.0)},
        positions=[
            {"factor": n, "value": v} for n, v in zip(names, exposures.tolist(), strict=True)
        ],
        covariance={
            "type": "declared",
            "volatilities": dict(zip(names, volatilities.tolist(), strict=True)),
            "correlation": 0.3,
        },
        methods={"type": "monte_carlo", **method},
    )
    return mapping, np.outer(volatilities, volatilities) * (0.3 + 0.7 * np.eye(count)), exposures


def measure_start_up():
    numpy = whole_process("-c", "import numpy", repeats=9).seconds
    ours = whole_process("-m", "riskrun", SCENARIOS / "single_asset.yaml", repeats=9).seconds
    detail = f"{ours:.2f} s against {numpy:.3f} s"
    yield Measure("single asset, over `import numpy`", ours / numpy, at_most=8, detail=detail)


def measure_time_to_precision():
    paths = 2_000_000
    record = riskrun.run(
        {**parex(paths=paths, sampler="plain"), "reports": ["covariance", "positions"]}
    )
    names = list(dict.fromkeys(row["a"] for row in record.tables["covariance"]))
    covariance = np.reshape([row["value"] for row in record.tables["covariance"]], (34, 34))
    values = {row["id"]: row["value"] for row in record.tables["positions"]}
    # The script drops the pegged currencies, which its Cholesky factor cannot take.
    moving = np.flatnonzero(covariance.diagonal())
    exposures = np.array([values[names[at]] for at in moving])
    seconds = best_time(lambda: numpy_script(covariance[np.ix_(moving, moving)], exposures, paths))
    plain = result(record)
    script = seconds * (plain["var_se"] / plain["var"] / 1e-4) ** 2
    ours = riskrun_process(parex(precision=1e-4), repeats=5)
    row = ours.record["results"][-1]
    assert row["var_se"] <= 1e-4 * row["var"]
    detail = f"{ours.seconds:.2f} s on {row['paths']:,} paths; script {script:.0f} s, by 1/sqrt(n)"
    yield Measure("34 currencies to 0.01%, times sooner", script / ours.seconds, 100, detail=detail)


def variance_times_cpu(source, sampler, registry, paths=1_000_000, repeats=3):
    """Variance x CPU seconds of each non-zero VaR, and the sampler that ran."""
    seconds, variances = [], []
    for seed in range(repeats):
        method = {"type": "monte_carlo", "paths": paths, "sampler": sampler}
        overrides = {"methods": method, "reports": "var", "seed": seed}
        started = time.process_time()
        record = riskrun.run(source, overrides, registry=registry)
        seconds.append(time.process_time() - started)
        rows = [row for row in record.results if row["var"]]
        variances.append([row["var_se"] ** 2 for row in rows])
    return np.mean(variances, axis=0) * min(seconds), {row["sampler"] for row in rows}


def auto_gain(source, registry):
    """Plain's variance x CPU time over auto's, at the VaR where that is least."""
    plain, _ = variance_times_cpu(source, "plain", registry)
    auto, chosen = variance_times_cpu(source, "auto", registry)
    return float(np.min(plain / auto)), f"chose {' and '.join(sorted(chosen))}"


def measure_auto_against_plain():
    registry = riskrun.Registry.installed()
    gain, chosen = auto_gain(parex(), registry)
    yield Measure("34 currencies, times less variance x CPU", gain, 300, detail=chosen)
    books = {
        "one asset": one_asset(),
        "two long assets": LINEAR.scenario(horizons=[1, 10]),
        "a hedged pair": HEDGED.scenario(horizons=[1, 10]),
        "a hedge with only curvature left": HEDGED.scenario(horizons=10)
        | {"covariance": {**HEDGED.scenario()["covariance"], "correlation": 0.9999}},
        "20 Euler steps": SCENARIOS / "wu_index.yaml",
        "six currencies, eigen": SCENARIOS / "kovac_matrix.yaml",
    }
    for name, source in books.items():
        gain, chosen = auto_gain(source, registry)
        yield Measure(f"{name}, times less variance x CPU", gain, 1 / 1.25, detail=chosen)


def measure_one_core():
    mapping, covariance, exposures = many_factors(44, paths=1_000_000, sampler="plain")
    job, registry = (covariance, exposures, 1_000_000), riskrun.Registry.installed()
    for format in (1, 2):
        yield from against_peers(
            f"plain, 44 factors x 1M paths, format {format}",
            partial(riskrun.run, mapping | {"format": format}, workers=1, registry=registry),
            partial(numpy_script, *job),
            3.5,
            partial(jax_script, *job),
        )


def measure_plain_speed():
    for factors, paths, target in ((44, 1_000_000, 1.8), (500, 200_000, 1.4)):
        mapping, covariance, exposures = many_factors(factors, paths=paths, sampler="plain")
        script = best_time(lambda: numpy_script(covariance, exposures, paths), 5)  # noqa: B023
        ours = best_time(lambda: riskrun.run(mapping), 5)  # noqa: B023
        what = f"plain, {factors} factors x {paths:,} paths, times the script's speed"
        yield Measure(what, script / ours, target, detail=f"{ours:.2f} s against {script:.2f} s")


def measure_memory():
    for paths, most in ((20_000_000, 500), (200_000_000, 1000)):
        run = riskrun_process(many_factors(44, paths=paths)[0])
        what = f"44 factors x {paths:,} paths, peak MB"
        yield Measure(what, run.megabytes, at_most=most, detail=f"{run.seconds:.0f} s")
