"""What `numerics: fast` saves the daily reports, against exact figures and the direct way."""

import numpy as np
import pytest
from pytest import approx

import loss_cases
import riskrun
from bank_cases import exact_cell_figures, lognormal_cells
from loss_cases import LIGHT, cell, compound, monte_carlo
from riskrun_builtin.analytics.allocation.large_losses import LargeLosses
from support import result

TERMS = [(3, 0, 2), (1, 1, 1.8), (0.02, 4.5, 1.2), (4, 0, 1)]


def split(*cells, **keys):
    keys = {"numerics": "fast", "methods": "fft", "reports": "contributions", **keys}
    record = loss_cases.run(*cells, **keys)
    notes = " ".join(section.note for section in record.sections if section.name == "contributions")
    return record.tables["contributions"], notes, record


def test_weighted_paths_split_heavy_cells_as_the_exact_formula_does():
    rows, notes, record = split(*lognormal_cells(TERMS))
    assert "65,536 weighted paths" in notes
    for key, exact in exact_cell_figures(TERMS, top=8000).items():
        for row, value in zip(rows, exact, strict=True):
            assert row[key] == approx(value, abs=4 * row[f"{key}_se"])
            assert row[f"{key}_se"] < 0.015 * result(record)["var"]
    assert split(*lognormal_cells(TERMS), workers=2)[0] == rows


def test_weighted_paths_agree_with_plain_ones_under_any_terms():
    cells = [
        cell(2, name="capped", max_loss=300),
        cell(2, name="insured", insurance={"deductible": 20, "limit": 200}, discount_rate=0.2),
        cell(3, LIGHT, "limited", insurance={"deductible": 2, "annual_limit": 10}),
        cell(0.5, {"type": "log_logistic", "shape": 2.5, "scale": 30}, "a plugin's"),
        compound({"type": "negative_binomial", "rate": 0.3, "dispersion": 4}, name="clustered"),
    ]
    keys = {"methods": monte_carlo("plain", 60_000), "confidence": 0.998}
    (fast, notes, _), (direct, plain, _) = (
        split(*cells, numerics=numerics, **keys) for numerics in ("fast", "original")
    )
    assert "weighted paths" in notes
    assert "500,000 plain paths" in plain
    for one, other in zip(fast, direct, strict=True):
        for key in ("var", "es", "incremental_var"):
            error = np.hypot(one[f"{key}_se"], other[f"{key}_se"])
            assert one[key] == approx(other[key], abs=4 * error)


@pytest.mark.parametrize("corner", [1e-4, 0.01, 0.9])
def test_the_weights_are_unbiased_wherever_the_corners_lie(corner):
    severity = riskrun.Registry.installed().find("severity", "gamma")(**LIGHT)
    poisson = riskrun.Registry.installed().find("frequency", "poisson")
    cells = [
        riskrun.CompoundCell(name="a", frequency=poisson(rate=rate), severity=severity).over(1)
        for rate in (0.1, 3)
    ]
    sampler = LargeLosses(cells, corner * np.array([[0.1, 1], [0.02, 0]]), riskrun.Stream(1))
    losses, layout = sampler.parts(0)
    for values, mean in zip([1, *losses], [1, 0.6, 18], strict=True):
        weighted = layout.weights * values
        assert weighted.mean() == approx(mean, abs=4 * weighted.std() / len(weighted) ** 0.5)


def test_light_tails_keep_their_plain_paths():
    _, notes, _ = split(cell(9, LIGHT, "a"), cell(9, LIGHT, "b"), confidence=0.99)
    assert "100,000 plain paths" in notes
