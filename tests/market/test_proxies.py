"""A series that starts late, filled in from its proxy."""

from typing import Literal

import numpy as np
import pytest
from scipy import stats

import riskrun
from history_cases import holding, prices, said, walk, weekdays
from riskrun.market.backfill import dated_normals
from support import codes, figures, refusal, registry_with, write_history

DAYS, START = weekdays(700), 600
INDEX = walk(700)
NEW = INDEX**1.5 * walk(700, seed=1) / 1e3
X, Y = np.diff(np.log(INDEX)), np.diff(np.log(NEW))


def late(values, start=START):
    return [None] * start + list(values[start:])


@pytest.fixture
def history(tmp_path):
    return write_history(tmp_path / "h.csv", {"IDX": INDEX, "NEW": late(NEW)}, dates=DAYS)


def market_of(mapping):
    markets = []

    class Peek(riskrun.Report):
        type: Literal["peek"] = "peek"

        def build(self, run):
            markets.append(run.market)
            return []

    riskrun.run({**mapping, "reports": "peek"}, registry=registry_with(Peek))
    return markets[0]


def filled(rows, fitted):
    """The changes that should stand in `rows`, by a regression on the rows `fitted`."""
    fit = stats.linregress(X[fitted], Y[fitted])
    deviation = np.std(Y[fitted] - fit.slope * X[fitted], ddof=2)
    return fit.slope * X[rows] + deviation * dated_normals("NEW", DAYS[1:][rows])


def test_early_changes_are_beta_times_the_proxys_plus_a_residual(history):
    market = market_of(holding(prices(history, proxy="IDX"), "NEW"))
    assert market.names == ["NEW"]
    expected = np.append(filled(slice(449, START), slice(START, None)), Y[START:])
    assert market.changes().values[:, 0] == pytest.approx(expected)


def test_the_regression_takes_at_most_the_window(history):
    market = market_of(holding(prices(history, proxy="IDX"), "NEW", window=40))
    expected = filled(slice(START), slice(-40, None))
    assert market.all_changes().values[:START, 0] == pytest.approx(expected)


def test_an_earlier_day_knows_only_the_changes_up_to_it(history):
    market = market_of(holding(prices(history, proxy="IDX"), "NEW"))
    expected = np.append(filled(slice(380, START), slice(START, 630)), Y[START:630])
    assert market.on(DAYS[630]).changes().values[:, 0] == pytest.approx(expected)


def test_the_residuals_are_standard_normals_fixed_by_name_and_date():
    days = weekdays(5000)
    normals = dated_normals("A", days)
    assert stats.kstest(normals, "norm").pvalue > 0.01
    assert np.array_equal(dated_normals("a", days[100::3]), normals[100::3])
    assert abs(np.corrcoef(normals, dated_normals("B", days))[0, 1]) < 0.04
    assert abs(np.corrcoef(normals[1:], normals[:-1])[0, 1]) < 0.04


@pytest.mark.parametrize("as_returns", [(), ("NEW",), ("IDX",), ("NEW", "IDX")])
def test_an_episode_takes_no_residual_whatever_the_histories_hold(tmp_path, as_returns):
    groups = []
    for name, levels, changes, start in (("IDX", INDEX, X, 0), ("NEW", NEW, Y, START)):
        values = late([0, *changes], start + 1) if name in as_returns else late(levels, start)
        path = write_history(tmp_path / f"{name}.csv", {name: values}, dates=DAYS)
        kind = "log_returns" if name in as_returns else "levels"
        groups.append(prices(path, values=kind, proxy={name: "IDX"}))
    stress = {"type": "stress", "episodes": {"fall": [str(DAYS[590]), str(DAYS[610])]}}
    record = riskrun.run(holding(groups, "NEW", reports=stress))
    move = stats.linregress(X[START:], Y[START:]).slope * X[590:START].sum() + Y[START:610].sum()
    assert record.tables["stress"][0]["loss"] == pytest.approx(-1e6 * np.expm1(move))


def test_it_warns_only_where_the_proxy_is_used(history):
    (message,) = said(holding(prices(history, proxy="IDX"), "NEW", "IDX"), "proxied")
    assert f"NEW starts on {DAYS[START]}" in message
    assert not said(holding(prices(history, proxy="IDX"), "NEW", window=99), "proxied")


@pytest.mark.parametrize(
    "keys",
    [
        {"proxy": {"new": "idx"}},
        {"proxy": {"default": "IDX"}},
        {"proxy": "IDX", "names": ["NEW"]},
        {"proxy": "IDX", "names": {"NEW": "NEW", "Market": "IDX"}},
    ],
)
def test_each_way_to_name_it_and_any_seed_give_one_figure(history, keys):
    expected = figures(holding(prices(history, proxy="IDX"), "NEW"))["var"]
    assert figures(holding(prices(history, **keys), "NEW", seed=7))["var"] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("held", [["NEW"], ["NEW", "IDX"]])
def test_a_split_in_the_proxy_is_told_once_whether_or_not_it_is_held(tmp_path, held):
    split = INDEX * np.where(np.arange(700) < 500, 2, 1)
    path = write_history(tmp_path / "h.csv", {"IDX": split, "NEW": late(NEW)}, dates=DAYS)
    (message,) = said(holding(prices(path, proxy="IDX"), *held), "jump")
    assert "IDX goes from" in message


def test_errors_name_the_key(history, tmp_path):
    assert "give its group a `proxy`" in refusal(holding(prices(history), "NEW"))
    assert "did you mean 'IDX'" in refusal(holding(prices(history, proxy="IDXX"), "NEW"))
    misspelt = prices(history, proxy={"NEWW": "IDX", "default": "IDX"})
    assert "did you mean 'NEW'" in refusal(holding(misspelt, "NEW"))
    young = write_history(tmp_path / "y.csv", {"IDX": INDEX, "NEW": late(NEW, 680)}, dates=DAYS)
    message = refusal(holding(prices(young, proxy="IDX"), "NEW"))
    assert "needs 20 changes in common, and has 19" in message


def test_the_search_for_a_stressed_year_reaches_back_or_names_the_series(history):
    def capital(**keys):
        return holding(prices(history, **keys), "NEW", "IDX", reports="capital", window=50)

    assert any("as NEW has no values then" in m for m in said(capital(), "capital_incomplete"))
    assert "capital_incomplete" not in codes(riskrun.run(capital(proxy="IDX")))


class Feed(riskrun.FactorGroup):
    """As a plugin of the first release was written."""

    type: Literal["feed"] = "feed"

    def declare(self, wanted, run):
        return [riskrun.Factor(name) for name in ("IDX", "NEW") if name in wanted.names]

    def observe(self, factors, run):
        tracks = {"IDX": (DAYS, INDEX), "NEW": (DAYS[START:], NEW[START:])}
        return [riskrun.Observed(history=riskrun.Track(*tracks[f.name])) for f in factors]


class WebFeed(Feed):
    type: Literal["web_feed"] = "web_feed"
    proxy: str = "the office's gateway"
    calendar: int = 3


def test_a_plugins_group_gets_the_key_unless_it_has_its_own(history):
    registry = registry_with(Feed, WebFeed)
    expected = figures(holding(prices(history, proxy="IDX"), "NEW"))["var"]
    found = figures(holding({"type": "feed", "proxy": "IDX"}, "NEW"), registry=registry)
    assert found["var"] == pytest.approx(expected)
    assert figures(holding("web_feed", "IDX"), registry=registry)["var"] > 0
