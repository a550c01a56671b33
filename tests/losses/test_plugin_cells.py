"""A third party's cells, fitting severities and samplers get what the built-in ones do."""

import pickle
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pytest
from scipy import stats

import riskrun
from loss_cases import (
    DECADE,
    HEAVY,
    LIGHT,
    LogLogistic,
    cell,
    fitted,
    monte_carlo,
    parameters,
    register,
    registry,
    run,
    scenario,
)
from riskrun.audit.verifying.grading import Verdict
from riskrun.audit.verifying.verification import verify
from support import codes, one_asset, refusal, result

AMOUNTS = stats.lognorm(2, scale=50).rvs(80, random_state=1)
EVENTS = register(AMOUNTS)
TERMS = {"threshold": 5, "max_loss": 1e6, "discount_rate": 0.1}


class Claims(riskrun.LossProcess):
    """Six claims a year, with a record of past ones that is in no order."""

    type: Literal["claims"] = "claims"
    severity: riskrun.Severity
    insurance: riskrun.Insurance | None = None

    def cells(self, run):
        past = riskrun.LossEvents(np.array(EVENTS["date"], "datetime64[s]")[::-1], AMOUNTS[::-1])
        parts = self.name, riskrun.SteadyFrequency(rate=6), self.severity
        made = riskrun.CompoundCell(*parts, insurance=self.insurance, events=past, **TERMS)
        return [made.estimated(run.warn)]


@pytest.mark.parametrize("severity", [HEAVY, fitted("lognormal")])
def test_a_plugins_compound_cell_gives_all_that_a_built_in_one_does(severity):
    keys = {"name": "cell", "severity": severity, "insurance": {"deductible": 9, "limit": 90}}
    options = {
        "methods": [*(monte_carlo(s, 20_000) for s in ("auto", "plain", "sobol")), "fft"],
        "reports": {"type": "fit", "bootstrap": 20},
    }
    theirs = run({"type": "claims", **keys}, plugins=[Claims], **options)
    ours = run(cell(6, events=EVENTS, **keys, **TERMS), **options)
    assert (theirs.results, theirs.tables) == (ours.results, ours.tables)
    assert theirs.warnings == ours.warnings
    assert theirs.results[0]["sampler"] == "conditional"
    assert "es_error_understated" in codes(theirs)


def test_a_worker_gets_the_model_without_its_evidence():
    past = riskrun.LossEvents(np.array(EVENTS["date"], "datetime64[D]"), AMOUNTS)
    parts = "a", riskrun.SteadyFrequency(rate=6), LogLogistic(shape=3, scale=1)
    made = riskrun.CompoundCell(*parts, events=past, threshold=1).estimated(print)
    copy = pickle.loads(pickle.dumps(made))
    assert copy.events is None
    draws = [one.draw(np.random.default_rng(0), 9, 0.5).tolist() for one in (made, copy)]
    assert draws[0] == draws[1]


def test_a_subclass_is_refused_as_fft_would_not_see_its_draw():
    with pytest.raises(TypeError, match="subclass Cell"):
        type("Doubled", (riskrun.CompoundCell,), {})


def compound_poisson(rng, paths, rate, sizes):
    counts = rng.poisson(rate, paths)
    return np.bincount(np.repeat(np.arange(paths), counts), sizes(counts.sum()), paths)


HEAVY_TOTALS = {
    "pareto": lambda rng, n: rng.pareto(2.5, n),
    "no mean": lambda rng, n: rng.pareto(0.8, n),
    "lognormals": lambda rng, n: compound_poisson(rng, n, 10, lambda k: rng.lognormal(0, 2, k)),
    "rare": lambda rng, n: compound_poisson(rng, n, 0.01, lambda k: rng.lognormal(0, 2, k)),
}
LIGHT_TOTALS = {
    "normal": lambda rng, n: rng.normal(0, 1, n),
    "exponential": lambda rng, n: rng.exponential(1, n),
    "narrow lognormal": lambda rng, n: rng.lognormal(0, 0.5, n),
    "rare gammas": lambda rng, n: compound_poisson(rng, n, 0.1, lambda k: rng.gamma(0.7, 1, k)),
    "lumps": lambda rng, n: 100 * rng.poisson(3, n) + rng.normal(0, 1, n),
    "light shock": lambda rng, n: (
        rng.gamma(5, 1, n) + (rng.random(n) < 0.003) * rng.gamma(4, 99, n)
    ),
    "capped": lambda rng, n: np.minimum(rng.pareto(1.5, n), 150),
    "constant": lambda rng, n: np.ones(n),
}


@dataclass(frozen=True, eq=False)
class Totals(riskrun.Cell):
    def draw(self, rng, paths, years):
        return (HEAVY_TOTALS | LIGHT_TOTALS)[self.name](rng, paths)


class Opaque(riskrun.LossProcess):
    """As in the first release: a `draw`, and nothing declared."""

    type: Literal["opaque"] = "opaque"

    def cells(self, run):
        return [Totals(self.name)]


def opaque(name):
    return {"type": "opaque", "name": name}


def heavy_warnings(record):
    return [w["message"] for w in record.warnings if "is so heavy" in w["message"]]


@pytest.mark.parametrize("confidence", [0.99, 0.999])
@pytest.mark.parametrize("name", [*HEAVY_TOTALS, *LIGHT_TOTALS])
def test_a_plain_cells_tail_is_judged_by_its_paths(name, confidence):
    for seed in range(3):
        record = run(opaque(name), plugins=[Opaque], confidence=confidence, seed=seed)
        assert len(heavy_warnings(record)) == (name in HEAVY_TOTALS)


def test_that_finding_stands_apart_and_does_not_stop_a_format_1_run():
    record = run(opaque("pareto"), cell(2), plugins=[Opaque], methods=monte_carlo("plain"))
    known, seen = heavy_warnings(record)
    assert "of 'cell', 'total' is" in known
    assert "of 'pareto', 'total' is" in seen
    strict = scenario(opaque("pareto"), fail_on="es_error_understated")
    assert heavy_warnings(riskrun.run(strict, registry=registry(Opaque)))
    assert "is so heavy" in refusal({**strict, "format": 2}, registry=registry(Opaque))


def test_fft_says_why_it_cannot_serve_a_plain_cell():
    message = refusal(scenario(opaque("normal"), methods="fft"), registry=registry(Opaque))
    assert "'normal' can only be simulated: its process gives totals" in message
    assert "use `monte_carlo`" in message


class Moments(riskrun.Severity):
    """A log-logistic whose logarithm has the moments of the past losses'."""

    type: Literal["moments"] = "moments"

    def fit_ranking(self, evidence):
        logs = np.log(evidence.amounts)
        found = LogLogistic(shape=np.pi / 3**0.5 / logs.std(), scale=np.exp(logs.mean()))
        nll = -found.logpdf(evidence.amounts).sum()
        return [riskrun.SeverityFit(found, nll, 4 + 2 * nll, "moments")]


def test_a_plugins_fitting_severity_is_reported_and_resampled():
    amounts, report = AMOUNTS**0.25, {"type": "fit", "bootstrap": 20}
    one = cell(None, "moments", events=register(amounts), observed=DECADE)
    record = run(one, plugins=[Moments], methods="fft", reports=report)
    found, [span] = parameters(record), record.tables["fit_range"]
    assert found["nll"] == pytest.approx(
        stats.fisk.nnlf((found["shape"], 0, found["scale"]), amounts)
    )
    assert record.tables["fit_families"][0]["aic"] == pytest.approx(4 + 2 * found["nll"])
    assert record.sections[0].title.endswith("fitted by moments")
    assert span["low"] < span["var"] < span["high"]
    with_zero = scenario(cell(None, "moments", events=register([0, *amounts])))
    assert "is zero" in refusal(with_zero, registry=registry(Moments))


class Picky(riskrun.Sampler):
    """Asks for conditioning."""

    type: Literal["picky"] = "picky"
    conditioning: str
    has_changed_its_mind: ClassVar[bool] = False

    def design(self, task):
        design = riskrun.PlainDesign()
        if not self.has_changed_its_mind:
            design.name, design.conditioning = "conditional", self.conditioning
        return design


@pytest.mark.parametrize(
    ("conditioning", "twin"), [("always", "conditional"), ("if_it_pays", "auto")]
)
@pytest.mark.parametrize("severity", [HEAVY, LIGHT])
def test_a_plugins_sampler_may_ask_for_conditioning(conditioning, twin, severity):
    def under(sampler):
        keys = {"losses": cell(30, severity), "horizons": "1y", "confidence": 0.999}
        mapping = one_asset(value=100, methods=monte_carlo(sampler, 20_000), **keys)
        record = riskrun.run(mapping, registry=registry(Picky))
        return record.results, record.warnings

    assert under({"type": "picky", "conditioning": conditioning}) == under(twin)


def test_a_replay_puts_back_what_a_plugins_sampler_chose(tmp_path, monkeypatch):
    method = monte_carlo({"type": "picky", "conditioning": "if_it_pays"}, 20_000)
    record = riskrun.run(scenario(cell(3), methods=method), out=tmp_path, registry=registry(Picky))
    assert result(record)["sampler"] == "conditional"
    monkeypatch.setattr(Picky, "has_changed_its_mind", True)
    assert verify(tmp_path, registry=registry(Picky)).verdict == Verdict.IDENTICAL
