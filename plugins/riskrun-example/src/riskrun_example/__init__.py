"""An example plugin for riskrun. Its entry point names this module."""

import riskrun
from riskrun_example.exceedance import Exceedance
from riskrun_example.g_and_h import GAndH
from riskrun_example.laplace import Laplace
from riskrun_example.polya import Polya
from riskrun_example.two_regimes import TwoRegimes

__all__ = ["Exceedance", "GAndH", "Laplace", "Polya", "TwoRegimes"]


@riskrun.hookimpl
def riskrun_components() -> list[type[riskrun.Component]]:
    return [GAndH, Polya, Laplace, TwoRegimes, Exceedance]
