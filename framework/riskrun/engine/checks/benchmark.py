"""Whether a benchmark is of the fund's size, and leaves the fund's own history as it is."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.errors import listing
from riskrun.market.builder import build_market
from riskrun.market.position import Position

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_LARGEST_MULTIPLE = 1.25


def review_benchmark(run: "Run", held: Sequence[Position]) -> None:
    market, scenario = run.market, run.scenario
    multiple = run.benchmark.values(market.spot).sum() / (scenario.nav or np.inf)
    if multiple > _LARGEST_MULTIPLE:
        run.warn(
            "suspect_benchmark",
            f"the `benchmark` is worth {multiple:.3g} times `nav`, which makes a relative VaR look "
            "smaller; size its positions by `weight`, adding up to 1",
        )
    if not market.has_history:
        return
    alone = build_market(run, held)
    if alone.has_history and alone.names != market.names:
        # One market serves both, and its dates are those that the gaps of all its series allow.
        own = alone.dates if scenario.window == "all" else alone.dates[-1 - int(scenario.window) :]
        if len(lost := np.setdiff1d(own, market.dates)):
            run.warn(
                "suspect_benchmark",
                f"the series of the `benchmark` lack {listing(lost, 3)}, so the fund's own figures "
                "leave those dates out too; fill them in, or write `gaps: carry` or a `proxy`",
            )
