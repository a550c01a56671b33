"""Every sampler gives the right figure, with an error bar that is true."""

import numpy as np
import pytest

import riskrun
from support import codes, figures, fx_book, one_asset, refusal, result, scenario
from two_assets import HEDGED, LINEAR

SAMPLERS = ["plain", "antithetic", "stratified", "sobol"]


def simulated(book, **keys):
    return book.scenario(methods={"type": "monte_carlo", **keys})


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("book", [LINEAR, HEDGED], ids=["linear", "hedged"])
def test_error_bars_cover_the_exact_figures(book, sampler):
    """A quick form of the benchmark's study, with bounds that suit 100 seeds."""
    mapping, exact = simulated(book, sampler=sampler, paths=20_000), book.exact()
    registry = riskrun.Registry.installed()
    rows = [figures(mapping | {"seed": s}, registry=registry, workers=1) for s in range(100)]
    for measure, value in exact.items():
        scores = np.array([(row[measure] - value) / row[f"{measure}_se"] for row in rows])
        assert np.mean(np.abs(scores) < 1.96) >= 0.88
        assert 0.75 < scores.std() < 1.3
        assert abs(scores.mean()) < 0.5


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_long_runs_are_right_at_every_level_and_horizon(sampler):
    mapping = simulated(HEDGED, sampler=sampler, paths=700_000)
    record = riskrun.run(mapping | {"confidence": [0.3, 0.95, 0.999], "horizons": [1, 10]})
    for row in record.results:
        for measure, value in HEDGED.exact(row["confidence"], row["horizon"]).items():
            assert abs(row[measure] - value) < 4 * row[f"{measure}_se"]
        assert 700_000 <= row["paths"] <= 714_000


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_histogram_and_the_outcomes_stay_right(sampler):
    reports = ["histogram", {"type": "outcomes", "paths": 500}]
    record = riskrun.run(simulated(LINEAR, sampler=sampler) | {"reports": reports})
    assert sum(row["probability"] for row in record.tables["histogram"]) == pytest.approx(1)
    for row in record.tables["histogram"]:
        exact = LINEAR.tail(row["from"])[0] - LINEAR.tail(row["to"])[0]
        assert abs(row["probability"] - exact) < 4 * row["probability_se"] + 5e-4
    losses, weights = np.array([[r["loss"], r["weight"]] for r in record.tables["outcomes"]]).T
    assert (len(losses), weights.sum()) == (500, pytest.approx(1))
    assert weights[losses > LINEAR.exact(0.9)["var"]].sum() == pytest.approx(0.1, abs=0.005)


def test_auto_stratifies_a_linear_book_and_cuts_its_variance():
    plain = figures(fx_book(methods={"type": "monte_carlo", "sampler": "plain"}))
    auto = figures(fx_book())
    assert auto["sampler"] == "stratified"
    assert auto["var_se"] ** 2 < plain["var_se"] ** 2 / 1000


def curvature_only():
    """Many hedged pairs, whose losses have nothing to do with any one direction."""
    names = [f"{side}{pair}" for pair in range(6) for side in "LS"]
    return scenario(
        factors={"type": "price", "levels": dict.fromkeys(names, 1)},
        positions=[{"factor": n, "value": 2 if n[0] == "L" else -1} for n in names],
        covariance={
            "type": "declared",
            "volatilities": {n: 0.01 if n[0] == "L" else 0.02 for n in names},
            "correlation": np.kron(np.eye(6), np.ones((2, 2))),
        },
    )


@pytest.mark.parametrize(
    ("mapping", "choice"), [(one_asset(), "stratified"), (curvature_only(), "plain")]
)
@pytest.mark.parametrize("keys", [{}, {"precision": 0.003}])
def test_naming_autos_choice_gives_the_same_digits(mapping, choice, keys):
    auto = figures(mapping | {"methods": {"type": "monte_carlo", **keys}})
    assert auto["sampler"] == choice
    assert (
        figures(mapping | {"methods": {"type": "monte_carlo", "sampler": choice, **keys}}) == auto
    )


@pytest.mark.parametrize(
    ("sampler", "precision"), [("plain", 0.003), ("auto", 5e-4), ("sobol", 1e-3)]
)
def test_precision_holds_for_every_var_without_much_waste(sampler, precision):
    mapping = simulated(HEDGED, sampler=sampler, precision=precision)
    record = riskrun.run(mapping | {"confidence": [0.95, 0.99], "horizons": [1, 10]})
    errors = [row["var_se"] / row["var"] / precision for row in record.results]
    assert max(errors) <= 1
    assert max(errors) > 0.5
    assert not record.warnings


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_precision_out_of_reach_stops_at_max_paths_and_warns(sampler):
    record = riskrun.run(simulated(HEDGED, sampler=sampler, precision=1e-7, max_paths=50_000))
    assert codes(record) == {"precision_not_reached"}
    assert 48_000 < result(record)["paths"] <= 50_000


@pytest.mark.parametrize(("paths", "warned"), [(2, True), (999, True), (1000, False)])
def test_few_tail_outcomes(paths, warned):
    record = riskrun.run(simulated(LINEAR, paths=paths))
    assert ("few_tail_outcomes" in codes(record)) == warned
    assert result(record)["var_se"] > 0


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("paths", [2, 3, 17, 16_385])
def test_awkward_numbers_of_paths(sampler, paths):
    row = figures(simulated(LINEAR, sampler=sampler, paths=paths))
    assert paths <= row["paths"] <= 1.02 * paths + 1
    assert row["es"] >= row["var"]


def test_a_sampler_for_losses_is_refused_on_a_market_book():
    assert "serves event losses" in refusal(simulated(LINEAR, sampler="conditional"))
