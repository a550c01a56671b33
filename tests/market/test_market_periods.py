"""The markets that reports derive from today's, seen through a report of the tests' own."""

from typing import Literal

import numpy as np
import pytest
from pytest import approx

import riskrun
from support import registry_with, scenario, write_history

DAYS = np.busday_offset("2024-01-01", np.arange(100))


def look(folder, prices, ask, **keys):
    """What `ask(market)` gives, and the run's warning codes in order."""
    found = []

    class Look(riskrun.Report):
        type: Literal["look"] = "look"

        def build(self, run):
            found.append(ask(run.market))
            return []

    history = write_history(folder / "h.csv", prices)
    book = scenario(
        factors={"type": "price", "history": history, **keys},
        positions=[{"factor": name, "value": 1} for name in prices],
        window=2,
        methods="historical",
        reports="look",
    )
    record = riskrun.run(book, registry=registry_with(Look))
    return found[0], [warning["code"] for warning in record.warnings]


def test_a_period_takes_the_place_of_every_window_and_the_levels_stay(tmp_path):
    def ask(market):
        stressed = market.with_changes(market.changes_between(DAYS[0], DAYS[3]))
        return stressed.changes(window=500), stressed.spot.levels, stressed.on(DAYS[4])

    (changes, levels, earlier), _ = look(
        tmp_path, {"A": [1, 2, 4, 7, 11, 16]}, ask, change="absolute"
    )
    assert (changes.values.ravel().tolist(), levels.tolist()) == ([1, 2, 3], [16])
    assert (earlier.changes().values.ravel().tolist(), earlier.spot.levels[0]) == ([1, 2, 3], 11)


def test_each_window_is_resampled_from_its_own_rows(tmp_path):
    def ask(market):
        other = market.resampled(lambda count: np.zeros(count, int))
        return [
            other.changes(window=n).values.ravel().tolist() for n in (2, 4)
        ], other.windows_asked

    found, _ = look(tmp_path, {"A": [1, 2, 4, 7, 11, 16]}, ask, change="absolute")
    assert found == ([[4, 4], [2, 2, 2, 2]], {2, 4})


def test_an_impossible_price_spoils_only_the_changes_that_touch_it(tmp_path):
    def ask(market):
        with pytest.raises(riskrun.InputError, match="at or below zero on 2024-01-03"):
            market.move_between(DAYS[0], DAYS[2])
        return market.all_changes().dates, market.move_between(DAYS[0], DAYS[3])

    (dates, move), _ = look(tmp_path, {"A": [10, 11, -5, 12, 13, 14]}, ask)
    assert dates.tolist() == DAYS[[1, 4, 5]].tolist()
    assert move == approx([np.log(1.2)])


def test_a_move_in_a_history_of_returns_compounds_them_all(tmp_path):
    returns = {"A": [0.01, 0.02, -0.03, 0.04, 0.01]}
    move, _ = look(tmp_path, returns, lambda m: m.move_between(DAYS[0], DAYS[3]), values="returns")
    assert np.exp(move) == approx([1.02 * 0.97 * 1.04])


def test_a_peg_is_warned_of_once(tmp_path):
    prices = {"A": np.ones(100), "B": np.append(np.ones(80), 1 + np.arange(20) / 100)}
    _, warnings = look(tmp_path, prices, lambda market: market.changes_between(DAYS[0], DAYS[70]))
    assert warnings == ["constant_series"] * 2
