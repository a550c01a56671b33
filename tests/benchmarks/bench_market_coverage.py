"""How often a market figure ± 1.96 standard errors holds the exact value."""

from harness import Measure, coverage

import riskrun
from support import figures
from two_assets import HEDGED, LINEAR

SEEDS = 1000
METHODS = {
    **{name: {"sampler": name} for name in ("plain", "antithetic", "stratified", "sobol", "auto")},
    "auto to 0.1%": {"precision": 0.001},
}


def measure_coverage():
    registry = riskrun.Registry.installed()
    for name, book in (("linear", LINEAR), ("hedged", HEDGED)):
        exact = book.exact()
        for label, keys in METHODS.items():
            mapping = book.scenario(methods={"type": "monte_carlo", **keys})
            rows = [figures(mapping | {"seed": s}, registry=registry) for s in range(SEEDS)]
            for measure in ("var", "es"):
                covered = coverage(rows, exact[measure], measure)
                yield Measure(f"{name} book, {label}, {measure}, % covered", covered, 92, 98)
