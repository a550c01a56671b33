"""Many loss cells, with exact contributions that share no code with ours, and many books."""

import numpy as np
from scipy import stats

from loss_cases import cell
from revaluation_cases import option
from support import scenario

# Each cell's rate, mu and sigma.
HEAVY_CELLS = [(3, 0, 2), (1, 1, 1.8), (0.02, 4.5, 1.2), (5, 0, 1.5), (4, 0, 1)]
LIGHT_CELLS = [(10, 0, 0.8), (3, 1, 0.5), (0.1, 2, 0.5), (5, 0, 1), (2, -1, 1)]


def lognormal_cells(terms):
    return [
        cell(rate, {"type": "lognormal", "mu": mu, "sigma": sigma}, f"cell {at}")
        for at, (rate, mu, sigma) in enumerate(terms)
    ]


def exact_cell_figures(terms, top, confidence=0.999, nodes=2**18):
    """By Mecke's formula, a Poisson cell's mean on S = s is its rate x E[X f(s - X)]."""
    grid, step = np.linspace(0, top, nodes, endpoint=False, retstep=True)
    damping = np.exp(-20 * grid / top)  # What wraps round the grid is damped away.

    def back(transform):
        return np.fft.irfft(transform) / damping

    def edge(density):
        return np.interp(confidence, density.cumsum()[: nodes // 2], grid[: nodes // 2] + step / 2)

    logs, sized, means = [], [], []
    for rate, mu, sigma in terms:
        law = stats.lognorm(sigma, scale=np.exp(mu))
        masses = rate * np.diff(law.cdf(grid + step / 2), prepend=0) * damping
        logs.append(np.fft.rfft(masses) - rate)
        sized.append(np.fft.rfft(masses * grid))
        means.append(rate * law.mean())
    whole = np.exp(sum(logs))
    var, parts = edge(back(whole)), np.array([back(whole * own) for own in sized])
    at = round(var / step)
    below = parts[:, :at].sum(axis=1) + parts[:, at] * (var / step - at + 0.5)
    return {
        "var": parts[:, at] / back(whole)[at],
        "es": (means - below) / (1 - confidence),
        "incremental_var": var - np.array([edge(back(np.exp(sum(logs) - own))) for own in logs]),
    }


def option_books(count, **keys):
    """Books of three options and a holding on four shares, with a VaR and an ES limit on each."""
    rng, names, positions, limits = np.random.default_rng(5), ["A", "B", "C", "D"], [], []
    for book in (f"B{at}" for at in range(count)):
        positions.append({"factor": "A", "quantity": rng.normal(0, 500), "book": book})
        for factor in rng.choice(names, 3).tolist():
            strike, expiry, size = rng.uniform([85, 0.05, -1000], [115, 1, 1000]).tolist()
            terms = {"strike": strike, "expiry": expiry, "quantity": size, "rate": 0.02}
            positions.append(option(factor=factor, book=book, **terms))
        for measure in ("var", "es"):
            name = f"{measure} of {book}"
            limits.append({"name": name, "book": book, "measure": measure, "limit": 1e9})
    volatilities = dict.fromkeys(names, 0.02)
    return scenario(
        factors={"type": "price", "levels": dict.fromkeys(names, 100)},
        positions=positions,
        covariance={"type": "declared", "volatilities": volatilities, "correlation": 0.4},
        reports={"type": "limits", "limits": limits},
        **{"horizons": 10, "numerics": "fast", **keys},
    )
