"""Covers simulated event by event, from the contract's words and with nothing of riskrun's."""

import math

import numpy as np

from loss_cases import cell

FIRE = cell(3, {"type": "lognormal", "mu": 2.5, "sigma": 1.2}, "fire")
STORM = cell(2, {"type": "lognormal", "mu": 3, "sigma": 1.2}, "storm")
LAYER = {"name": "layer", "deductible": 50, "limit": 150, "reinstatements": 1, "share": 0.8}


def simulated(cells, covers, years=1.0, paths=200_000, seed=0):
    """Each scope's total and largest event on each path, for cells of lognormal losses."""
    rng, rows = np.random.default_rng(seed), []
    for at, keys in enumerate(cells):
        for year in range(math.ceil(years)):
            length = min(years - year, 1)
            path = np.repeat(np.arange(paths), _counts(rng, keys, length, paths))
            loss = rng.lognormal(keys["severity"]["mu"], keys["severity"]["sigma"], len(path))
            rows.append([path * 0 + at, path, year + length * rng.random(len(path)), loss])
    events = np.concatenate(rows, axis=1)
    which, path, time, loss = events[:, np.lexsort((events[2], events[1]))]
    path = path.astype(int)
    policy, discount, found = path * math.ceil(years) + time.astype(int), np.ones(len(path)), {}
    for at, keys in enumerate(cells):
        own = which == at
        loss[own] = np.minimum(loss[own], keys.get("max_loss", math.inf))
        if "insurance" in keys:
            loss[own] -= _recoveries(keys["insurance"], loss[own], policy[own])
        discount[own] = np.exp(-keys.get("discount_rate", 0) * time[own])
        found[keys["name"]] = loss * own
    found["gross"], net = loss, loss.copy()
    for terms in covers:
        covered = sum(found[name] for name in terms.get("cells", [c["name"] for c in cells]))
        found[terms["name"]] = _recoveries(terms, covered, policy)
        net -= found[terms["name"]]
    found["total"] = net
    totals, largest = {}, {scope: np.zeros(paths) for scope in found}
    for scope, amounts in found.items():
        totals[scope] = np.bincount(path, amounts * discount, paths)
        np.maximum.at(largest[scope], path, amounts * discount)
    return totals, largest


def _counts(rng, keys, years, paths):
    mean, dispersion = keys["rate"] * years, keys.get("dispersion", 1)
    if dispersion == 1:
        return rng.poisson(mean, paths)
    return rng.negative_binomial(mean / (dispersion - 1), 1 / dispersion, paths)


def _recoveries(terms, losses, policy):
    limit, most = terms.get("limit", math.inf), terms.get("annual_limit", math.inf)
    if "reinstatements" in terms:
        most = limit * (1 + terms["reinstatements"])
    claims = np.clip(losses - terms.get("deductible", 0), 0, limit)
    running = np.cumsum(claims)
    running -= (running - claims)[np.searchsorted(policy, policy)]
    after, before = (
        np.clip(sums - terms.get("annual_deductible", 0), 0, most)
        for sums in (running, running - claims)
    )
    return terms.get("share", 1) * (after - before)


def assert_quantile(found, error, losses, confidence):
    """Within four of its standard errors of where the reference's own paths could put it."""
    reach = 4 * math.sqrt(confidence * (1 - confidence) / len(losses))
    low, high = np.quantile(losses, [confidence - reach, confidence + reach])
    slack = 4 * (error or 0) + 2e-4 * abs(high) + 1e-6
    assert low - slack <= found <= high + slack


def assert_like(row, losses):
    """The row's VaR, ES and expected loss are those of these paths, within both their errors."""
    confidence, root = row["confidence"], math.sqrt(len(losses))
    assert_quantile(row["var"], row["var_se"], losses, confidence)
    var = np.quantile(losses, confidence)
    shortfalls = var + np.maximum(losses - var, 0) / (1 - confidence)
    for name, values in (("es", shortfalls), ("expected_loss", losses)):
        error = math.hypot(row.get(f"{name}_se") or 0, values.std() / root)
        assert abs(row[name] - values.mean()) <= 4 * error + 2e-4 * abs(row[name]) + 1e-6, (
            name,
            row,
        )
