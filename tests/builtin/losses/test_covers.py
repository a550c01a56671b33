"""Gross, ceded and net figures, against an independent simulation and closed forms."""

import math
from functools import cache
from typing import ClassVar, Literal

import numpy as np
import pytest
from scipy import stats

import riskrun
import support
from cover_cases import FIRE, LAYER, STORM, assert_like, simulated
from loss_cases import (
    DECADE,
    LIGHT,
    assert_close,
    cell,
    gamma_sum,
    monte_carlo,
    refusal,
    register,
    run,
)
from support import codes, result

TOWER = [
    LAYER,
    {"name": "top", "cells": ["storm"], "deductible": 200, "limit": 400},
    {"name": "working", "deductible": 20, "limit": 30, "annual_deductible": 25, "share": 0.5},
]
PER_EVENT = [{"name": "low", "deductible": 30, "limit": 70, "share": 0.6}, TOWER[1]]
PARETO = {"type": "gpd", "shape": 2, "scale": 1}
SOME = {"format": 2, "confidence": 0.99}


@cache
def tower():
    return simulated([FIRE, STORM], TOWER, paths=100_000)[0]


def scopes(record, label=None):
    return [row["scope"] for row in record.results if label in (None, row["label"])]


def rows_checked(cells, covers, methods, years=1.0, **keys):
    record = run(*cells, covers=covers, methods=methods, horizons=[f"{years}y"], **SOME, **keys)
    reference = simulated(cells, covers, years, 40_000)[0]
    for row in record.results:
        assert_like(row, reference[row["scope"]])
    return record


@pytest.mark.parametrize("sampler", ["plain", "antithetic", "sobol", "conditional", "auto"])
def test_every_sampler_gives_every_scope(sampler):
    record = run(FIRE, STORM, covers=TOWER, methods=monte_carlo(sampler, 40_000), **SOME)
    assert scopes(record) == ["fire", "storm", "gross", "layer", "top", "working", "total"]
    for row in record.results:
        assert_like(row, tower()[row["scope"]])
    mean = {row["scope"]: row["expected_loss"] for row in record.results}
    assert mean["gross"] == pytest.approx(mean["total"] + sum(mean[c["name"]] for c in TOWER))
    assert ("sampler_fallback" in codes(record)) == (sampler == "conditional")


def test_a_precision_holds_for_each_scope():
    record = run(FIRE, STORM, covers=TOWER, methods=monte_carlo(precision=0.02), **SOME)
    for row in record.results:
        assert row["var_se"] <= 0.02 * row["var"]
        assert_like(row, tower()[row["scope"]])


@pytest.mark.parametrize(
    ("keys", "years"),
    [
        ({"discount_rate": 0.4}, 2.5),
        ({"type": "compound_negative_binomial", "dispersion": 8}, 2),
        ({"max_loss": 300, "insurance": {"deductible": 60, "limit": 40}}, 0.5),
        ({"insurance": {"deductible": 10, "annual_limit": 60}, "discount_rate": 0.3}, 1.5),
    ],
)
def test_covers_apply_year_by_year_to_what_a_cell_keeps_before_discounting(keys, years):
    rows_checked(
        [FIRE, STORM | keys], TOWER, [monte_carlo(s, 20_000) for s in ("auto", "sobol")], years
    )


class Paths(riskrun.Report):
    """Keeps the paths of each scope."""

    type: Literal["paths"] = "paths"
    seen: ClassVar[dict] = {}

    def build(self, run):
        found = run.losses(self.chosen_method(run), run.scenario.horizon_periods[0])
        self.seen.update({scope: own.outcomes(10**6)[0] for scope, own in found.items()})
        self.seen["net cells"] = np.concatenate(
            [sum(draw()[0].values()) for draw in found["total"].parts]
        )
        return []


@pytest.mark.parametrize("keys", [{}, {"discount_rate": 0.2}])
def test_gross_is_ceded_plus_net_on_every_path(keys):
    covers = [*TOWER, {"name": "quota", "share": 0.3, "annual_limit": 200}]
    method, seen = monte_carlo("plain", 20_000), Paths.seen
    reporting = {"reports": ["paths"], "plugins": [Paths]}
    run(FIRE, STORM | keys, covers=covers, horizons=["2y"], methods=method, **reporting)
    ceded = sum(seen[cover["name"]] for cover in covers)
    np.testing.assert_allclose(ceded + seen["total"], seen["gross"], rtol=1e-10)
    np.testing.assert_allclose(seen["fire"] + seen["storm"], seen["gross"], rtol=1e-12)
    np.testing.assert_allclose(seen["net cells"], seen["total"], atol=1e-6)


def test_covers_move_no_digit_of_plain_cells_and_belong_to_the_model():
    method = monte_carlo("plain", 20_000)
    bare, covered = (run(FIRE, STORM, methods=method, covers=c) for c in ([], [LAYER]))
    assert result(covered, scope="gross")["var"] == pytest.approx(
        result(bare, scope="total")["var"]
    )
    assert covered.scenario["model_digest"] != bare.scenario["model_digest"]
    assert run(FIRE, STORM, methods=method).scenario["digest"] == bare.scenario["digest"]
    assert covered.tables["diversification"] == [pytest.approx(bare.tables["diversification"][0])]


def test_the_workers_change_no_digit():
    keys = {"covers": TOWER, "methods": monte_carlo(paths=40_000), **SOME}
    one, two = (run(FIRE, STORM, workers=n, **keys).results for n in (1, 2))
    assert one == two


# Tails that plain paths miss

UNIT = {"type": "empirical", "amounts": [1001]}
CAT = {"name": "cat", "deductible": 1, "limit": 1000, "reinstatements": 1}


@pytest.mark.parametrize("cells", [1, 2])
def test_explore_finds_the_years_that_exhaust_a_layer(cells):
    """Each loss leaves 1, and from the third on all 1,001. One in 770,000 years has three."""
    record = run(
        *(cell(0.02 / cells, UNIT, f"cell {n}") for n in range(cells)), covers=[CAT], **SOME
    )
    count = np.arange(20)
    chances = stats.poisson.pmf(count, 0.02)
    net = count + 1000 * np.maximum(count - 2, 0)
    for scope, losses in (("total", net), ("cat", 1001 * count - net)):
        row, var = result(record, scope=scope), losses[1]
        assert_close(row, var, var + chances @ np.maximum(losses - var, 0) / 0.01, slack=1e-9)
        assert row["es_se"] < 0.01 * row["es"]
        assert row["expected_loss"] == pytest.approx(chances @ losses, rel=1e-2)


def test_plain_paths_say_that_they_miss_those_years():
    record = run(cell(0.02, UNIT), covers=[CAT], methods=monte_carlo("plain", 400_000), **SOME)
    assert any(w["code"] == "missed_tail" and "'total'" in w["message"] for w in record.warnings)


def test_a_layer_that_no_path_reaches_has_its_exact_es():
    high = {"name": "high", "deductible": 2e4, "limit": 1e4, "reinstatements": 0}
    record = run(FIRE, covers=[high], methods=monte_carlo("plain", 20_000), **SOME)
    claim = stats.lognorm(1.2, scale=math.exp(2.5)).sf(np.linspace(2e4, 3e4, 10_001)).mean() * 1e4
    row = result(record, scope="high")
    assert (row["var"], row["es"]) == (0, pytest.approx(3 * claim / 0.01, rel=2e-3))


@pytest.mark.parametrize("method", ["fft", monte_carlo(paths=20_000)])
def test_an_infinite_mean_stays_with_whoever_has_the_tail(method):
    """E[min(X, d)] = √(1 + 2d) − 1."""

    def means(**terms):
        covers = [{"name": "xl", "deductible": 12, **terms}]
        record = run(cell(3, PARETO), covers=covers, methods=method, **SOME)
        assert all((row["es"] is None) == (row["expected_loss"] is None) for row in record.results)
        return [result(record, scope=s)["expected_loss"] for s in ("gross", "xl", "total")]

    assert means() == [None, None, pytest.approx(12)]
    assert means(limit=12) == [None, pytest.approx(6), None]
    assert means(share=0.5) == [None, None, None]


def test_a_vast_loss_does_not_round_the_net_away():
    stop_loss = [{"name": "stop loss", "annual_deductible": 5}]
    record = run(
        cell(3, {**PARETO, "shape": 5}), covers=stop_loss, methods=monte_carlo(paths=20_000)
    )
    total = result(record, scope="total")
    assert (total["var"], total["es"], total["es_se"]) == (5, 5, 0)
    assert codes(record) == {"infinite_mean"}


# fft


def test_fft_gives_all_of_covers_without_annual_terms():
    record = rows_checked([FIRE, STORM | {"discount_rate": 0.3}], PER_EVENT, "fft", 2)
    assert scopes(record) == ["fire", "storm", "gross", "low", "top", "total"]
    assert not record.warnings


def test_fft_gives_what_annual_terms_pay_and_says_what_it_leaves_out():
    record = run(FIRE, STORM, covers=TOWER, methods="fft", **SOME)
    assert scopes(record) == ["fire", "storm", "gross", "layer", "top", "working"]
    for row in record.results:
        assert_like(row, tower()[row["scope"]])
    assert "no net total" in record.warnings[0]["message"]
    longer = run(FIRE, covers=[LAYER], methods="fft", horizons=["2y"])
    assert scopes(longer) == ["fire", "gross"]
    assert "leaves out 'layer'" in longer.warnings[0]["message"]


# Beside other parts


@pytest.mark.parametrize("dependence", ["comonotonic", {"type": "gaussian", "correlation": 0.6}])
def test_under_a_dependence_a_cover_does_what_the_cells_own_insurance_would(dependence):
    terms = {"deductible": 50, "limit": 150, "annual_limit": 200}
    keys = {"dependence": dependence, "methods": monte_carlo(paths=50_000), **SOME}
    covers = [{"name": "layer", "cells": ["storm"], **terms}]
    covered = run(FIRE, STORM, covers=covers, reports=["contributions"], **keys)
    for scope, storm in (("total", STORM | {"insurance": terms}), ("gross", STORM)):
        ours, other = result(covered, scope=scope), result(run(FIRE, storm, **keys), scope="total")
        assert abs(ours["var"] - other["var"]) < 4 * math.hypot(ours["var_se"], other["var_se"])
    shares = sum(row["var"] for row in covered.tables["contributions"])
    assert shares == pytest.approx(result(covered, scope="total")["var"])


@pytest.mark.parametrize("method", ["fft", monte_carlo(paths=20_000)])
def test_comonotonic_cells_contribute_their_own_net_vars(method):
    keys = {"dependence": "comonotonic", "methods": method, "reports": ["contributions"], **SOME}
    record = run(FIRE, STORM, covers=[{"name": "quota", "cells": ["fire"], "share": 0.75}], **keys)
    fire, storm = record.tables["contributions"]
    assert storm["var"] == pytest.approx(result(record, scope="storm")["var"])
    assert fire["var"] == pytest.approx(result(record, scope="quota")["var"] / 3, rel=2e-4)


@pytest.mark.parametrize("sampler", ["auto", "stratified"])
def test_a_market_book_is_in_the_gross_and_the_net(sampler):
    book = support.one_asset(0.0002, 20_000, losses=[FIRE, STORM], covers=TOWER, **SOME)
    keys = {"horizons": [250], "methods": monte_carlo(sampler, 40_000)}
    record = riskrun.run(book | keys | {"reports": ["var", "contributions"]}, workers=1)
    market = np.random.default_rng(1).normal(0, 4 * math.sqrt(250), len(tower()["total"]))
    for scope in ("gross", "total"):
        assert_like(result(record, scope=scope), tower()[scope] + market)
    assert_like(result(record, scope="layer"), tower()["layer"])
    assert [row["name"] for row in record.tables["contributions"]] == ["market", "fire", "storm"]


def test_blocks_shrink_where_every_event_reaches_a_cover():
    class Blocks(riskrun.Report):
        """Counts the blocks."""

        type: Literal["blocks"] = "blocks"

        def build(self, run):
            counted.append(len(run.losses(self.chosen_method(run), 250)["total"].parts))
            return []

    counted, quota = [], [{"name": "quota", "share": 0.25}]
    keys = {"horizons": [250], "methods": monte_carlo("stratified", 5000), "reports": ["blocks"]}
    book = support.one_asset(1e-9, 1, losses=[cell(500, LIGHT)], covers=quota, **keys, **SOME)
    record = riskrun.run(book, workers=1, registry=support.registry_with(Blocks))
    assert counted == [5]
    assert_close(result(record, scope="quota"), gamma_sum(stats.poisson(500), 2, 0.75, 0.99)[0])


def test_reports_read_the_net_total_and_limits_any_scope():
    limits = [{"name": s, "scope": s, "limit": 1e6} for s in ("gross", "layer", "total")]
    reports = ["contributions", "capital", "histogram", {"type": "limits", "limits": limits}]
    covers = [{"name": "xl", "cells": ["storm"], "deductible": 5}, LAYER | {"cells": ["fire"]}]
    record = run(FIRE, STORM, covers=covers, reports=reports, format=2)
    var = {row["scope"]: row["var"] for row in record.results}
    fire, storm = record.tables["contributions"]
    assert fire["var"] + storm["var"] == pytest.approx(var["total"])
    assert 30 < storm["standalone_var"] <= 40  # It keeps 5 of each of about eight losses.
    assert record.tables["capital"][0]["value"] == var["total"]
    assert {row["scope"] for row in record.tables["histogram"]} == {"total"}
    assert [row["value"] for row in record.tables["limits"]] == [var[x["scope"]] for x in limits]


def test_a_name_covers_the_cells_that_by_makes():
    events = register(np.arange(1.0, 61)) | {"line": ["a", "b"] * 30}
    lines = cell(None, "empirical", "ops", events=events, by="line", observed=DECADE)
    covers = [{"name": n, "cells": [c], "share": 0.5} for n, c in (("all", "ops"), ("a", "ops/a"))]
    record = run(lines, FIRE | {"name": "ops/other"}, covers=covers, methods="fft")
    mean = {row["scope"]: row["expected_loss"] for row in record.results}
    assert mean["all"] == pytest.approx((mean["ops/a"] + mean["ops/b"]) / 2)
    assert mean["a"] == pytest.approx(mean["ops/a"] / 2)


def test_layers_that_overlap_warn_and_follow_the_formula():
    twice = [{"name": "a", "deductible": 5, "limit": 95}, {"name": "b", "deductible": 10}]
    record = rows_checked([FIRE], twice, monte_carlo(paths=20_000))
    [message] = (w["message"] for w in record.warnings if w["code"] == "overlapping_covers")
    assert "200% of the part of a loss from 10 to 100" in message
    backup = LAYER | {"name": "backup", "annual_deductible": 300}
    assert "overlapping_covers" not in codes(run(FIRE, covers=[LAYER, backup], methods="fft"))


# Plugins, and bad input


class Lump(riskrun.Cell):
    def draw(self, rng, paths, years):
        return rng.exponential(10, paths)


class Lumps(riskrun.LossProcess):
    """Totals without events."""

    type: Literal["lumps"] = "lumps"

    def cells(self, run):
        return [Lump(self.name)]


class Unaware(riskrun.Method):
    """Adds up the cells, and knows of no cover."""

    type: Literal["unaware"] = "unaware"
    covers: ClassVar = ("losses",)

    def losses(self, run, horizon):
        drawn = {c.name: c.draw(run.stream.rng(), 1000, 1.0) for c in run.cells}
        return {name: riskrun.EmpiricalLosses([riskrun.Outcomes(x)]) for name, x in drawn.items()}


def test_a_cell_without_events_joins_the_total_but_takes_no_cover():
    lump, keys = {"name": "lump", "type": "lumps"}, {"plugins": [Lumps], **SOME}
    record = run(FIRE, lump, covers=[LAYER | {"cells": ["fire"]}], **keys)
    net = simulated([FIRE], [LAYER])[0]["total"]
    assert_like(result(record, scope="total"), net + stats.expon(0, 10).rvs(len(net), 1))
    with pytest.raises(riskrun.InputError, match=r"'lump' gives only totals.*`cells`"):
        run(FIRE, lump, covers=[LAYER], **keys)


def test_the_total_of_a_method_that_knows_no_covers_is_gross():
    record = run(FIRE, covers=[LAYER], methods="unaware", plugins=[Unaware])
    assert (scopes(record), codes(record)) == (["fire", "gross"], {"no_total"})


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (
            {"cells": ["fier"]},
            "`cells` names 'fier', and `losses` makes no such cell; did you mean",
        ),
        ({"name": "fire"}, "'fire' is taken"),
        ({"name": "gross"}, "'gross' is taken"),
        ({"name": "total"}, "'total' is taken"),
        ({"share": 80}, "write 0.8"),
        ({"limit": None}, "`reinstatements` restore a `limit`"),
        ({"annual_limit": 100}, "make the annual limit 300"),
    ],
)
def test_bad_covers_are_refused(terms, words):
    assert words in refusal(FIRE, covers=[LAYER | terms])


def test_covers_need_cells_that_they_can_serve():
    assert "is taken" in refusal(FIRE, covers=[LAYER, LAYER])
    assert "use another name" in refusal(FIRE | {"name": "gross"}, covers=[LAYER])
    assert "one cell under `cells`" in refusal(
        FIRE, STORM, covers=[LAYER], dependence="comonotonic"
    )
    assert "add `losses`" in support.refusal(support.one_asset(covers=[LAYER]))


def test_the_expected_losses_add_up_where_a_cell_has_an_annual_limit_of_its_own():
    insured = FIRE | {"insurance": {"deductible": 20, "limit": 30, "annual_limit": 40}}
    covers = [LAYER | {"cells": ["storm"]}, {"name": "quota", "cells": ["fire"], "share": 0.5}]
    record = run(insured, STORM, covers=covers, methods=monte_carlo("plain", 20_000))
    mean = {row["scope"]: row["expected_loss"] for row in record.results}
    assert mean["gross"] == pytest.approx(mean["layer"] + mean["quota"] + mean["total"])


def test_a_layer_that_is_always_full_has_its_limit_as_the_mean_of_weighted_paths():
    covers = [{"name": "full", "annual_limit": 1}]
    keys = {"horizons": "1.5y", "format": 2, "methods": monte_carlo(paths=66_000)}
    row = result(
        run(cell(20, {"type": "gpd", "shape": 0.6, "scale": 9}), covers=covers, **keys),
        scope="full",
    )
    assert row["sampler"] == "explored"
    assert row["expected_loss"] == pytest.approx(2, rel=1e-3)


def test_the_mean_below_a_cover_has_none_of_the_noise_of_the_tail_above_it():
    heavy = cell(2, {"type": "gpd", "shape": 0.9, "scale": 10}, insurance={"annual_limit": 1e-9})
    covers = [{"name": "top", "deductible": 30}]
    row = result(run(heavy, covers=covers, methods=monte_carlo("plain", 20_000)))
    assert row["expected_loss_se"] < 0.3
    assert row["expected_loss"] == pytest.approx(200 * (1 - 3.7 ** (-1 / 9)), abs=1)


def test_a_layer_has_its_exact_mean_over_whole_years():
    rare = cell(0.02, {"type": "constant", "amount": 1000})
    covers = [{"name": "cat", "deductible": 100, "limit": 900, "reinstatements": 0}]
    record = run(rare, covers=covers, horizons="3y", methods=monte_carlo("plain", 20_000))
    paid = 3 * 900 * -np.expm1(-0.02)
    assert result(record, scope="cat")["expected_loss"] == pytest.approx(paid, rel=1e-5)
    assert result(record)["expected_loss"] == pytest.approx(60 - paid, rel=1e-4)
