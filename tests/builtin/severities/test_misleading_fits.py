"""A plugin's family cannot mislead, or end a run that other families could serve."""

import math
from typing import Literal

import numpy as np
import pytest
from pydantic import PositiveFloat, create_model
from scipy import stats

import riskrun
from loss_cases import DECADE, cell, fitted, parameters, register, registry, run, scenario
from plugin_families import Burr, DamageRatio, Exponentiated, Fisk, LogGamma, ShiftedGamma, failing
from support import codes, result

PLUGINS = Burr, DamageRatio, Fisk, LogGamma, ShiftedGamma


def ideal(law, count=120):
    return law.isf((np.random.default_rng(0).permutation(count) + 0.5) / count)


def past(severity, amounts, **keys):
    return cell(None, severity, events=register(amounts), observed=DECADE, **keys)


def fit(family, amounts, plugins=PLUGINS, **keys):
    severity = fitted(family, **keys.pop("options", {}))
    return run(past(severity, amounts), plugins=plugins, methods="fft", reports="fit", **keys)


def message(record, code):
    [found] = [warning["message"] for warning in record.warnings if warning["code"] == code]
    return found


@pytest.mark.parametrize("name", ["rate", "threshold", "events", "nll"])
def test_a_parameter_named_like_a_figure_of_the_cell_has_a_row_of_its_own(name):
    class Exponential(riskrun.Severity):
        type: Literal["exponential"] = "exponential"

        def distribution(self):
            return stats.expon(scale=1 / getattr(self, name))

    family = create_model("Named", __base__=Exponential, **{name: (PositiveFloat, ...)})
    amounts = ideal(stats.expon(1, 40), 50)
    entry = past(fitted("exponential"), amounts, threshold=1)
    found = parameters(run(entry, plugins=(family,), methods="fft", reports="fit"))
    assert found[f"severity.{name}"] == pytest.approx(1 / (amounts.mean() - 1), rel=1e-5)
    assert [found["rate"], found["threshold"], found["events"]] == pytest.approx([5, 1, 50], 1e-3)


class Redundant(riskrun.Severity):
    """Only the product of its parameters counts."""

    type: Literal["redundant"] = "redundant"
    a: PositiveFloat
    b: PositiveFloat

    def distribution(self):
        return stats.expon(scale=self.a * self.b)


def test_a_ridge_is_named_but_stops_no_run_of_format_1():
    amounts, keys = ideal(stats.expon(scale=9), 40), {"fail_on": ["fit_on_bound"]}
    record = fit("redundant", amounts, (Redundant,), **keys)
    assert record.tables["fit_families"][0]["on_bound"] == "a, b"
    with pytest.raises(riskrun.InputError, match="runs along a ridge"):
        fit("redundant", amounts, (Redundant,), format=2, **keys)


def test_a_burr_that_runs_away_is_named_and_a_true_one_is_not():
    """Its limit, as k and the scale grow together, is a Weibull."""
    record = fit("burr", ideal(stats.gamma(0.3, scale=10), 60))
    assert "scale" in record.tables["fit_families"][0]["on_bound"]
    assert "fit_on_bound" in codes(record)
    assert "fit_on_bound" not in codes(fit("burr", ideal(stats.burr12(2, 1.5, scale=10), 60)))


def test_a_fit_gains_nothing_from_a_tail_that_is_lost_in_rounding():
    """SciPy takes a log-logistic's tail as 1 − cdf. As its scale shrinks, it becomes a Pareto."""
    amounts = ideal(stats.pareto(1.7, scale=2e4), 40)
    entry = past(fitted("fisk"), amounts, threshold=2e4)
    record = run(entry, plugins=PLUGINS, methods="fft", reports="fit")
    pareto = stats.pareto.fit(amounts, floc=0, fscale=2e4)
    assert parameters(record)["nll"] == pytest.approx(stats.pareto.nnlf(pareto, amounts), abs=0.01)


@pytest.mark.parametrize(
    ("stage", "fault", "says"),
    [
        *(
            (stage, RuntimeError("no licence"), "it raised RuntimeError: no licence")
            for stage in (
                "fit_bounds",
                "fit_starts",
                "distribution",
                "logpdf",
                "sf",
                "isf",
                "sample",
            )
        ),
        ("limited_mean", KeyError("x"), "it raised KeyError"),
        ("distribution", ZeroDivisionError("by zero"), "ZeroDivisionError: by zero"),
        ("distribution", None, "without `logpdf`"),
        ("distribution", stats.fisk(-1), "gave no density"),
        ("expected_size", math.nan, "NaN as its mean"),
    ],
)
def test_a_family_that_fails_at_any_stage_is_left_out_and_named(stage, fault, says):
    amounts = ideal(stats.fisk(2, scale=10), 200)
    record = fit(["lognormal", "failing"], amounts, (failing(stage, fault),))
    assert [row["family"] for row in record.tables["fit_families"]] == ["lognormal"]
    assert message(record, "fit_failed").startswith("failing (from ")
    assert says in message(record, "fit_failed")


def test_a_lone_family_that_fails_is_blamed_itself():
    family = failing("logpdf", RuntimeError("no licence"))
    with pytest.raises(riskrun.PluginError, match=r"'failing' cannot be fitted.*no licence"):
        fit("failing", ideal(stats.fisk(2)), (family,))


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize("shape", [0.05, 0.5, 0.99, 3])
@pytest.mark.parametrize("index", [0.97, 1, 1.02, 1.2, 2])
def test_a_logarithmic_factor_does_not_hide_the_tail_index(index, shape, unit):
    class Scaled(LogGamma):
        def distribution(self):
            return Exponentiated(stats.gamma(self.shape, scale=1 / self.rate), unit)

    mean = unit * (index / (index - 1)) ** shape if index > 1 else math.inf
    assert Scaled(shape=shape, rate=index).expected_size() == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize(("c", "k"), [(0.1, 10), (0.1, 10.2), (5, 0.2), (5, 0.21)])
def test_nor_does_a_tail_that_nears_its_power_slowly(c, k):
    mean = stats.burr12(c, k).mean() if c * k > 1 else math.inf
    assert Burr(c=c, k=k, scale=1).expected_size() == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize("keys", [{}, {"threshold": 2}])
def test_a_tail_index_of_one_gives_no_es(keys):
    severity = {"type": "log_gamma", "shape": 0.5, "rate": 1}
    record = run(cell(3, severity, **keys), plugins=PLUGINS, methods="fft")
    assert (result(record)["es"], result(record)["expected_loss"]) == (None, None)
    assert "infinite_mean" in codes(record)


LOG_GAMMAS = np.exp(ideal(stats.gamma(1.5, scale=0.4))).round(2) + 0.01
RATIOS = ideal(stats.beta(2, 3, scale=100)).round()


@pytest.mark.parametrize(
    ("family", "amounts", "odd", "says"),
    [
        (
            "log_gamma",
            LOG_GAMMAS,
            1,
            "edge of its support.*`rounded_to: 0.01`.*`threshold` above 1;",
        ),
        ("log_gamma", LOG_GAMMAS, 0.5, "outside its support; set the `threshold` above 0.5;"),
        ("damage_ratio", RATIOS, 100, "edge of its support.*`rounded_to: 1`"),
        ("damage_ratio", RATIOS, 250, "outside its support; correct those rows"),
    ],
)
def test_amounts_that_a_family_rules_out_are_named(tmp_path, family, amounts, odd, says):
    rows = zip(*register(np.insert(amounts, [3, 7], odd)).values(), strict=True)
    (tmp_path / "a.csv").write_text("date,amount\n" + "".join(f"{d},{a:.2f}\n" for d, a in rows))
    mapping = scenario(cell(None, fitted(family), events=str(tmp_path / "a.csv")))
    with pytest.raises(riskrun.InputError, match=says) as refused:
        riskrun.run(mapping, registry=registry(*PLUGINS))
    assert "a.csv, lines 5, 10)" in str(refused.value)


def test_the_advice_for_an_edge_works():
    found = parameters(fit("damage_ratio", np.append(RATIOS, 100), options={"rounded_to": 1}))
    assert [found["a"], found["b"]] == pytest.approx([2, 3], rel=0.2)


def test_an_edge_that_runs_into_the_smallest_amount_is_named():
    record = fit("shifted_gamma", ideal(stats.gamma(0.4, 5, 10), 40))
    assert record.tables["fit_families"][0]["on_bound"] == "threshold"
    assert "no true maximum" in message(record, "fit_on_bound")


def test_a_parameter_may_be_the_upper_end_of_the_support():
    class Uniform(riskrun.Severity):
        type: Literal["uniform"] = "uniform"
        top: PositiveFloat

        def distribution(self):
            return stats.uniform(0, self.top)

    amounts = ideal(stats.uniform(0, 800), 40)
    record = fit("uniform", amounts, (Uniform,))
    assert parameters(record)["top"] == pytest.approx(amounts.max())
    assert "fit_on_bound" not in codes(record)
