"""Every day of a leap year and its neighbours, often enough that dates come from a table."""

import numpy as np
import pytest
import QuantLib as ql

from quantlib_rates import as_ql, term_date
from riskrun_builtin.pricing.dates import add_months
from riskrun_builtin.pricing.schedules import Calendars

DAYS = np.arange("2023-12-01", "2025-03-02", dtype="datetime64[D]")


def test_whole_months_keep_to_month_ends():
    days, months = np.tile(DAYS, 4), np.repeat([-12, -1, 3, 6], len(DAYS))
    pairs = zip(days.tolist(), months.tolist(), strict=True)
    expected = [term_date(as_ql(day), f"{count}M").to_date() for day, count in pairs]
    assert add_months(days, months).tolist() == expected


@pytest.mark.parametrize(
    ("rule", "convention"),
    [("following", ql.Following), ("modifiedfollowing", ql.ModifiedFollowing)],
)
def test_each_date_moves_by_its_own_contracts_calendar(rule, convention):
    closed = [day.to_date() for day in ql.TARGET().holidayList(*map(as_ql, DAYS[[0, -1]].tolist()))]
    calendars = Calendars(None, {"XECB": np.busdaycalendar(holidays=closed)})
    days, owner = np.tile(DAYS, 3), np.repeat([0, 1, 2], len(DAYS))
    moved = [ql.TARGET().adjust(as_ql(day), convention).to_date() for day in DAYS.tolist()]
    rolled = calendars.rolled(days, owner, np.array(["XECB", "", "XECB"]), rule)
    assert rolled.tolist() == moved + DAYS.tolist() + moved
