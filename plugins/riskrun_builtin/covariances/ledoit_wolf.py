"""Ledoit and Wolf's shrinkage, on correlations."""

from typing import Literal

import numpy as np

from riskrun import Covariance, Floats, Run, Window


class LedoitWolf(Covariance):
    """The sample covariance, with its correlations shrunk toward zero.

    The intensity is that of Ledoit and Wolf (2004), on standardised changes. Each variance stays
    the sample's, so a pegged currency stays pegged.
    """

    type: Literal["ledoit_wolf"] = "ledoit_wolf"
    window: Window = None

    def estimate(self, run: Run) -> Floats:
        changes = run.market.changes(self).values
        centred = changes - changes.mean(axis=0)
        sample = centred.T @ centred / (len(changes) - 1)
        deviations = centred.std(axis=0)
        moving = deviations > 0
        intensity = _intensity(centred[:, moving] / deviations[moving])
        shrunk: Floats = (1 - intensity) * sample + intensity * np.diag(sample.diagonal())
        return shrunk

    def unadjusted(self, run: Run) -> tuple[str, Floats]:
        sample = np.cov(run.market.changes(self).values, rowvar=False)
        return "the `sample` covariance", np.atleast_2d(sample)


def _intensity(standardised: Floats) -> float:
    """The correlations' sampling noise over their distance from the identity, at most 1."""
    periods, factors = standardised.shape
    correlation = standardised.T @ standardised / periods
    distance = np.square(correlation - np.eye(factors)).sum()
    fourth_moment = np.square(np.square(standardised).sum(axis=1)).mean()
    noise = (fourth_moment - np.square(correlation).sum()) / periods
    return float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0
