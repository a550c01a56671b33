"""Windows, gaps, periods and the age of today's level."""

import numpy as np
import pytest

import riskrun
from riskrun.core.arrays import DAY
from support import codes, refusal, scenario, write_history

STEADY = [100 * 1.01**day * (1.02 if day % 2 else 1) for day in range(21)]


@pytest.fixture
def book(tmp_path):
    def of(columns, dates=None, group=None, **keys):
        history = write_history(tmp_path / "h.csv", columns, dates=dates)
        return scenario(
            factors={"type": "price", "history": history, **(group or {})},
            positions=[{"factor": name, "quantity": 1} for name in columns],
            **{"window": "all", "methods": "delta_normal", "reports": "factors", **keys},
        )

    return of


def factor(mapping, name="A"):
    return next(row for row in riskrun.run(mapping).tables["factors"] if row["factor"] == name)


def volatility(levels):
    return np.diff(np.log(levels)).std(ddof=1)


def blank(values, *rows):
    return [None if row in rows else value for row, value in enumerate(values)]


def test_the_window_is_the_latest_changes_up_to_as_of(book):
    row = factor(book({"A": STEADY}, window=5, as_of="2024-01-14"))
    assert (row["observations"], row["level"], row["last_date"]) == (5, STEADY[9], "2024-01-12")
    assert row["volatility"] == pytest.approx(volatility(STEADY[4:10]))


def test_a_components_own_window_wins(book):
    assert (
        factor(book({"A": STEADY}, covariance={"type": "sample", "window": 7}))["observations"] == 7
    )


def test_too_short_a_history_says_how_many_changes_there_are(book):
    message = refusal(book({"A": STEADY, "B": blank(STEADY, 0, 1, 2)}, window=20))
    assert "needs 20 changes" in message
    assert "has 17 (B starts on 2024-01-04)" in message


def test_a_date_that_no_used_series_has_is_skipped(book):
    mapping = book({"A": blank(STEADY, 4), "B": blank(STEADY, 4)}, gaps="error")
    assert factor(mapping)["volatility"] == pytest.approx(volatility(STEADY[:4] + STEADY[5:]))


def test_carry_repeats_up_to_five_values_and_says_so(book):
    mapping = book({"A": blank(STEADY, 4, 5, 6, 7, 8), "B": STEADY})
    carried = STEADY[:4] + [STEADY[3]] * 5 + STEADY[9:]
    assert factor(mapping)["volatility"] == pytest.approx(volatility(carried))
    (warning,) = riskrun.run(mapping).warnings
    assert warning["code"] == "gaps_filled"
    assert "A is blank on 2024-01-05" in warning["message"]


def test_a_longer_run_is_refused_only_inside_the_window(book):
    columns = {"A": blank(STEADY, *range(4, 10)), "B": STEADY}
    assert "A is blank for more than 5 periods after 2024-01-04" in refusal(book(columns))
    assert not riskrun.run(book(columns, window=10)).warnings


def test_drop_keeps_the_common_dates(book):
    mapping = book({"A": blank(STEADY, 4), "B": blank(STEADY, 7)}, gaps="drop")
    common = [level for row, level in enumerate(STEADY) if row not in (4, 7)]
    assert factor(mapping, "B")["volatility"] == pytest.approx(volatility(common))


def test_error_refuses_any_blank(book):
    message = refusal(book({"A": blank(STEADY, 4), "B": STEADY}, gaps="error"))
    assert "A is blank on 2024-01-05, after its value of 2024-01-04" in message


@pytest.mark.parametrize("gaps", ["carry", "drop", "error"])
def test_a_hole_of_more_than_a_month_is_no_days_move(book, gaps):
    levels = STEADY * 3
    message = refusal(book({"A": levels, "B": blank(levels, *range(10, 40))}, gaps=gaps))
    assert "B has no value between 2024-01-12 and 2024-02-26" in message


def test_a_long_hole_in_a_monthly_history_is_a_warning(book):
    months = np.delete(np.arange("2020-01", "2022-02", dtype="datetime64[M]"), range(5, 9))
    mapping = book({"A": STEADY}, dates=months.astype("datetime64[D]"), period="month")
    assert codes(riskrun.run(mapping)) == {"gaps_skipped"}


def test_max_age_does_not_count_weekends(book):
    assert factor(book({"A": STEADY}, as_of="2024-02-05"))["last_date"] == "2024-01-29"
    message = refusal(book({"A": STEADY}, as_of="2024-02-06"))
    assert "A was last seen on 2024-01-29, 6 days before 2024-02-06, and `max_age` is 5" in message
    assert factor(book({"A": STEADY}, as_of="2024-02-06", max_age=6))["level"] == STEADY[-1]


def test_another_spacing_than_the_period_is_refused(book):
    weeks = np.datetime64("2024-01-05") + 7 * DAY * np.arange(21)
    assert "set `period: week`" in refusal(book({"A": STEADY}, dates=weeks))
    assert factor(book({"A": STEADY}, dates=weeks, period="week"))["observations"] == 20
    assert "set `period: day`" in refusal(book({"A": STEADY}, period="month"))


def test_a_weekly_series_among_daily_ones_is_refused(book):
    weekly = [level if row % 5 == 0 else None for row, level in enumerate(STEADY)]
    assert "B has values typically 7 days apart" in refusal(book({"A": STEADY, "B": weekly}))


def test_a_price_below_zero_needs_absolute_changes_if_the_window_holds_it(book):
    levels = [*STEADY[:3], -5, *STEADY[4:]]
    assert "h.csv:5:" in refusal(book({"A": levels}))
    assert factor(book({"A": levels}, window=10))["observations"] == 10
    row = factor(book({"A": levels}, group={"change": "absolute"}))
    assert row["volatility"] == pytest.approx(np.diff(levels).std(ddof=1))


@pytest.mark.parametrize("values", ["returns", "log_returns"])
def test_each_row_of_returns_is_a_change(book, values):
    returns = [0.01, -0.02, 0.03, 0.005]
    row = factor(book({"A": returns}, group={"values": values}))
    changes = np.log1p(returns) if values == "returns" else np.array(returns)
    assert (row["level"], row["observations"]) == (1, 4)
    assert (row["mean"], row["volatility"]) == pytest.approx((changes.mean(), changes.std(ddof=1)))


def test_dropped_dates_keep_their_returns(book):
    columns = {"A": [0.01, 0.02, 0.04, 0.01], "B": [0.01, None, 0.02, 0.03]}
    row = factor(book(columns, group={"values": "log_returns"}, gaps="drop"))
    assert (row["observations"], row["mean"]) == (3, pytest.approx(0.08 / 3))


def test_a_constant_series_warns_and_fail_on_makes_that_an_error(book):
    columns = {"A": STEADY, "PEG": [2.0] * 21}
    assert codes(riskrun.run(book(columns))) == {"constant_series"}
    assert "PEG" in refusal(book(columns, fail_on="constant_series"))
    assert factor(book(columns, fail_on="jump"), "PEG")["skew"] is None


def monthly_pair(tmp_path, second_dates):
    ends = np.arange("2020-02", "2021-11", dtype="datetime64[M]").astype("datetime64[D]") - DAY
    files = [
        write_history(tmp_path / f"{name}.csv", {name: STEADY}, dates=dates)
        for name, dates in (("A", ends), ("B", second_dates(ends)))
    ]
    return scenario(
        factors=[{"type": "price", "history": file} for file in files],
        positions=[{"factor": "A", "value": 1}, {"factor": "B", "value": -1}],
        period="month",
        window="all",
        methods="historical",
    )


def test_calendar_and_business_month_ends_are_the_same_months(tmp_path):
    record = riskrun.run(monthly_pair(tmp_path, lambda ends: np.busday_offset(ends, 0, "backward")))
    assert (record.results[0]["var"], record.results[0]["paths"], record.warnings) == (0, 20, [])


@pytest.mark.parametrize("days", [1, -15])
def test_series_on_other_days_of_the_month_are_refused(tmp_path, days):
    message = refusal(monthly_pair(tmp_path, lambda ends: ends + days * DAY))
    assert "fall on different days of the month" in message
