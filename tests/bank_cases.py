"""Many loss cells, with their exact contributions by a transform that shares no code with ours."""

import numpy as np
from scipy import stats

from loss_cases import cell


def lognormal_cells(terms):
    """From each cell's rate, mu and sigma."""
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
