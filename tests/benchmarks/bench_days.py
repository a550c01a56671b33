"""What `explain` costs in ordinary runs, and what `trend` costs as its packs grow in number."""

from unittest import mock

import numpy as np
from harness import SCENARIOS, SCRATCH, Measure, cpu_times, whole_process

import riskrun
from riskrun.audit.nights.explanation import explain
from riskrun.audit.nights.night import Choice
from riskrun.audit.nights.trend import trend
from riskrun.engine.run import Run
from riskrun.simulation.workers import Workers
from support import write_history

NIGHTS, FEW = 250, 25


def _explained(what, scenario, earlier, later):
    """In process, so that no start-up flatters the ratio."""
    packs = [SCRATCH / f"{what} {side}" for side in "AB"]
    for pack, overrides in zip(packs, (earlier, later), strict=True):
        riskrun.run(scenario, {"reports": ["var"], **overrides}, out=pack)
    plain, explained = cpu_times(
        lambda: riskrun.run(scenario, {"reports": ["var"], **later}, workers=1),
        lambda: explain(*packs, Choice(), workers=lambda: Workers(1)),
        repeats=3,
    )
    detail = f"{explained:.2f} s of CPU against {plain:.2f} s"
    return Measure(f"{what}, in ordinary runs", explained / plain, at_most=6, detail=detail)


def measure_explain():
    """The model changes too, so that all five VaRs are measured."""
    earlier, later = {"as_of": "2023-06-29"}, {"as_of": "2023-06-30", "window": 200}
    for method in ("historical", "delta_normal", "monte_carlo"):
        both = ({**night, "methods": method} for night in (earlier, later))
        yield _explained(f"the bank under {method}", SCENARIOS / "bank.yaml", *both)
    methods = {"type": "monte_carlo", "paths": 1_000_000}
    nights = {"as_of": "2007-12-28"}, {"as_of": "2007-12-31", "window": 200}
    both = ({**night, "methods": methods, "horizons": 1} for night in nights)
    yield _explained("34 currencies on 1M paths", SCENARIOS / "parex_fx.yaml", *both)


def measure_trend():
    names, days = [f"S{n}" for n in range(50)], np.busday_offset("2022-01-03", np.arange(600))
    prices = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, (50, 600)).cumsum(axis=1))
    history = write_history(
        SCRATCH / "nights.csv", dict(zip(names, prices, strict=True)), dates=days
    )
    scenario = {"format": 2, "name": "nights", "currency": "EUR"}
    scenario |= {"factors": {"type": "price", "history": history}}
    scenario |= {"positions": [{"factor": name, "value": 1e4} for name in names]}
    scenario |= {"methods": {"type": "monte_carlo", "paths": 2000}}
    packs = [SCRATCH / "nights" / str(day) for day in days[-NIGHTS:]]
    for pack in packs:
        riskrun.run(scenario, {"as_of": pack.name}, out=pack)
    with mock.patch.object(Run, "losses", autospec=True, side_effect=Run.losses) as measured:
        trend(packs[:FEW], Choice())
    yield Measure("VaRs that trend measures again", measured.call_count, at_most=0)
    few, every = (
        whole_process("-m", "riskrun", "trend", *packs[:n], "--json") for n in (FEW, NIGHTS)
    )
    detail = f"{every.megabytes:.0f} MB against {few.megabytes:.0f} MB, in {every.seconds:.0f} s"
    what = f"memory for {NIGHTS} packs over that for {FEW}"
    yield Measure(what, every.megabytes / few.megabytes, at_most=1.1, detail=detail)
