"""Geometric Brownian motion."""

from typing import Literal

from riskrun_builtin.processes._keys import Diffusion


class Gbm(Diffusion):
    """Geometric Brownian motion: dS/S = μ dt + σ dW, with the scenario's covariance.

    Factors with absolute changes follow Brownian motion.
    """

    type: Literal["gbm"] = "gbm"
