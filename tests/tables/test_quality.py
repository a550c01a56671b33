import numpy as np
import pytest

from riskrun.core.arrays import DAY
from riskrun.tables.quality import series_warnings

WALK = 100 * np.exp(np.random.default_rng(5).normal(0, 0.02, 60).cumsum())
DAYS = np.busday_offset("2024-01-01", np.arange(60))


def warnings(values, dates=DAYS, log=True, price=True):
    return dict(
        series_warnings("ACME", dates[: len(values)], np.array(values, float), log=log, price=price)
    )


def test_a_clean_series_and_a_crash_raise_none():
    assert warnings(WALK) == warnings([100, 101, 76, 77]) == {}


@pytest.mark.parametrize(
    ("values", "says"),
    [
        ([100, 101, 50.2, 51], "2-for-1 split"),
        ([100, 101, 67, 68], "3-for-2 split"),
        ([10, 10.1, 99, 98], "1-for-10 reverse split"),
        ([1400, 1410, 14.2, 14.1], "100x error"),
        ([14, 14.1, 1420, 14.3], "100x error"),
        ([1.8e6, 1.81e6, 1.82, 1.83], "redenomination of 1,000,000 to 1"),
        ([100, 101, 201, 102], "and back again"),
        ([100, 101, 58, 57], "or a real move"),
    ],
)
def test_a_jump_says_what_it_looks_like(values, says):
    message = warnings(values)["jump"]
    assert says in message
    assert message.startswith("ACME goes from") and "on 2024-01-03" in message


def test_a_jump_is_more_than_1_4_times_and_only_for_log_changes():
    assert warnings([100, 139, 100]) == warnings([1, 3, 2], log=False) == {}
    assert "jump" in warnings([100, 141]) and "jump" in warnings([141, 100])


def test_a_price_is_stale_after_five_unchanged_days():
    assert warnings([9, *[10] * 5, 11]) == warnings([9, *[10] * 6, 11], price=False) == {}
    assert "from 2024-01-02 to 2024-01-09" in warnings([9, *[10] * 6, 11])["stale_prices"]


def test_a_constant_series_is_only_that():
    assert list(warnings([7] * 20)) == ["constant_series"]


def test_weekends_that_repeat_friday_warn_and_traded_ones_do_not():
    every_day = np.datetime64("2024-01-01") + np.arange(60) * DAY
    filled = WALK[np.searchsorted(DAYS, every_day, "right") - 1]
    assert (
        "16 of 16 weekend days, first on 2024-01-06" in warnings(filled, every_day)["weekend_rows"]
    )
    assert warnings(WALK, every_day) == {}
